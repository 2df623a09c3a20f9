"""The origin and the units in which a program is well conditioned, and can be made exact.

A claim that is tight at a point has no interior, and its face is as long as that point's
coordinates. With the point for the origin, the face is plain: some monomials are missing.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from certhier.algebra.intervals import is_bounded
from certhier.algebra.polynomial import (
    Monomial,
    Polynomial,
    by_factor,
    lift,
    term_sizes,
    variable,
)
from certhier.algebra.recognition import short_fraction
from certhier.jobs.programs.obligation import Obligation, member
from certhier.model.positivity import PositivityProgram
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.scaling import Frame, balancing_sizes, choose_frame

Point = dict[str, Fraction]

_MOST_ENTRIES = 5000  # terms times variables, for which Newton's method in fractions is quick
_NEWTON_STEPS = 25  # near a simple zero, each gains some fifteen digits
_LONGEST_DENOMINATOR = 10**40
_CANCELLATION = 1000  # a point at which the terms cancel to this degree is far from the origin
# Known terms are often only a margin, such as 1e-6*x^2, so they say less than those with unknowns.
_WEIGHT_OF_KNOWN_TERMS = 0.1
_DAMPING = 1e-3  # draws a unit that the coefficients leave open toward 1
_LARGEST_EXPONENT = 60  # of 2 in a variable's unit, so that its powers are still floats
_NOTICEABLE = 4  # bits: solvers cope with units that are off by less


def placed(
    program: PositivityProgram, obligations: Sequence[Obligation]
) -> tuple[list[Obligation], dict[str, Polynomial]]:
    """The obligations with frames and scales, chosen together as far as their certificates allow.

    They are in new unknowns, which keep the names. The old ones are returned in terms of those.
    """
    origins = [_origin(o) if o.invariance == "affine" else {} for o in obligations]
    shared = {name: x for origin in reversed(origins) for name, x in origin.items()}
    moved = [_about(o, shared | origin) for o, origin in zip(obligations, origins, strict=True)]
    shifts = {name: axis[0] for o in reversed(moved) for name, axis in o.frame.axes.items()}
    images = _expanded(program, {name: x for name, x in (shifts | shared).items() if x})
    if images:
        values = {name: images.get(name, variable(name)) for name in program.coefficients}
        moved = [replace(o, parts=by_factor(member(o.parts, values), values)) for o in moved]
    return _balanced(moved), images


def placed_apart(obligations: Sequence[Obligation]) -> list[Obligation]:
    """For a second try: each obligation in the frame that it would have as a problem of its own."""

    def frame(o: Obligation) -> Frame:
        sizes = balancing_sizes(Derivation(o.problem))
        return choose_frame(o.derivation, o.invariance, None, False, sizes)

    return [replace(o, frame=frame(o)) for o in obligations]


def are_alike(first: Sequence[Obligation], second: Sequence[Obligation]) -> bool:
    """Whether a solver would hardly tell the two placings apart."""
    ratios = [a.scale / b.scale for a, b in zip(first, second, strict=True) if a.parts]
    for a, b in zip(first, second, strict=True):
        for name in {*a.frame.axes, *b.frame.axes}:
            (shift, unit), (other_shift, other) = (o.frame.axes.get(name, (0, 1)) for o in (a, b))
            if shift != other_shift or abs(math.log2(unit / other)) > _NOTICEABLE / 2:
                return False
    return max(ratios, default=1) <= 2**_NOTICEABLE * min(ratios, default=1)


def _balanced(obligations: Sequence[Obligation]) -> list[Obligation]:
    """Scale by the powers of 2 that bring all terms nearest to 1, by least squares on logarithms.

    Each variable with no box, each unknown and each polynomial has such a power: a column.
    """
    columns: dict[Hashable, int] = defaultdict(lambda: len(columns))
    places: list[tuple[int, ...]] = []  # for each term, the columns of its factors
    logs, weights, units = list[float](), list[float](), list[dict[str, int]]()
    for k, o in enumerate(obligations):
        box = o.derivation.box
        # Claims share their variables, but not the rows of their matrices.
        keys = {v: (v,) for v in box if not is_bounded(box[v])} | {z: (z, k) for z in o.vector}
        units.append({name: columns[key] for name, key in keys.items() if o.invariance != "none"})
        rows = [((k, *u), p, 1.0 if u else _WEIGHT_OF_KNOWN_TERMS) for u, p in o.parts.items()]
        for owners, p, weight in [*rows, *(((g,), g, 1.0) for g in _conditions(o))]:
            terms, levels = o.frame.inward(p).terms, [columns["level", key] for key in owners]
            places += [(*levels, *[units[k][v] for v in m if v in units[k]]) for m in terms]
            logs += map(binary_log, terms.values())
            weights += [weight] * len(terms)
    if not places:
        return list(obligations)
    lengths, damping = list(map(len, places)), np.full(len(columns), _DAMPING**3)
    flat = np.fromiter(itertools.chain.from_iterable(places), int)
    entries = np.repeat(weights, lengths), flat, np.cumsum([0, *lengths])
    matrix = sparse.csr_array(entries, (len(places), len(columns)))
    damping[variables := [column for unit in units for column in unit.values()]] = _DAMPING
    normal = sparse.csc_array(matrix.T @ matrix + sparse.diags_array(damping))
    bits = np.atleast_1d(spsolve(normal, -matrix.T @ np.multiply(weights, logs)))
    if np.abs(bits[variables]).max(initial=0) <= _NOTICEABLE / 2:
        bits[variables] = 0

    def scaled(k: int, o: Obligation) -> Obligation:
        axes = dict(o.frame.axes)
        for name, column in units[k].items():
            shift, unit = axes.get(name, (Fraction(0), Fraction(1)))
            power = round(np.clip(bits[column], -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
            axes[name] = shift, unit * Fraction(2) ** power
        steps = round(bits[columns["level", k]] / _NOTICEABLE) if o.parts else 0
        return replace(o, frame=_frame(axes), scale=Fraction(2**_NOTICEABLE) ** steps)

    return list(itertools.starmap(scaled, enumerate(obligations)))


def binary_log(value: Fraction) -> float:
    """The logarithm of the absolute value, which may itself be beyond the range of floats."""
    return math.log2(abs(value.numerator)) - math.log2(value.denominator)


def _frame(axes: dict[str, tuple[Fraction, Fraction]]) -> Frame:
    return Frame({name: axis for name, axis in axes.items() if axis != (0, 1)})


def _conditions(obligation: Obligation) -> list[Polynomial]:
    """Its conditions other than bounds, since a loose bound says nothing of a variable's size."""
    known = obligation.derivation
    facts = (known.facts[number].polynomial for number in known.stated())
    return [g for g in facts if g.degree > 1 or len(g.variables) > 1]


def _about(obligation: Obligation, origin: Point) -> Obligation:
    """Centre its frame on `origin`, if that is in the box. With no box, the unit is 1."""
    known, invariance, box = obligation.derivation, obligation.invariance, obligation.derivation.box
    axes = dict(choose_frame(known, invariance, None, False, dict.fromkeys(box, 1.0)).axes)
    inside = {name: x for name, x in origin.items() if name in box}
    if invariance == "affine" and all(box[v][0] <= x <= box[v][1] for v, x in inside.items()):
        for name, x in inside.items():
            reach = max(x - box[name][0], box[name][1] - x)
            axes[name] = x, Fraction(2) ** (round(math.log2(reach)) if 0 < reach < math.inf else 0)
    return replace(obligation, frame=_frame(axes))


def _expanded(program: PositivityProgram, origin: Point) -> dict[str, Polynomial]:
    """The coefficients of each unknown polynomial, from those of its expansion about the origin.

    Terms below its lowest degree are left out. The change stays triangular, so nothing is lost.
    """
    back = {name: variable(name) - x for name, x in origin.items()}
    images: dict[str, Polynomial] = {}
    for unknown in program.unknowns:
        if not unknown.basis and not back.keys().isdisjoint(unknown.arguments):
            parts = by_factor(unknown.substitute(back), unknown.arguments)
            images |= {name: parts[monomial] for name, monomial in unknown.coefficients.items()}
    return images


def _origin(obligation: Obligation) -> Point:
    """A point at which the claim is likely to be tight, whatever the solution.

    That is a double zero of its known part, such as a margin, or else a zero of all other parts.
    """
    parts = {u: _trace(part, obligation.vector) for u, part in obligation.parts.items()}
    known, conditions = parts.pop((), lift(0)), _conditions(obligation)
    others = sorted(filter(None, parts.values()), key=lambda p: (p.degree, len(p.terms)))
    is_double = known.degree > 1 or not others
    try:
        return _zero((known,) if is_double else tuple(others), tuple(conditions), is_double)
    except OverflowError:  # Newton's method has run off
        return {}


def _trace(form: Polynomial, vector: Sequence[str]) -> Polynomial:
    entries = by_factor(form, vector)
    return Polynomial.sum(p for z, p in entries.items() if z[:1] == z[1:]) if vector else form


@functools.lru_cache(maxsize=64)
def _zero(
    polynomials: tuple[Polynomial, ...], conditions: tuple[Polynomial, ...], is_double: bool
) -> Point:
    """A rational zero of them all, or else a far point at which the first nearly vanishes."""
    first, far = polynomials[0], {}
    origin = {name: Fraction(0) for p in polynomials for name in p.variables}
    if not first.degree or len(first.terms) * len(origin) > _MOST_ENTRIES:
        return {}
    equations = list(map(first.derivative, origin) if is_double else polynomials[: 2 * len(origin)])
    if not any(p.constant for p in equations):
        return {} if any(p.constant for p in polynomials) else origin
    sizes = term_sizes(first)
    for guides in (polynomials[: len(origin)], conditions):
        centring = [q for guide in guides for q in _last_derivatives(guide)]
        start = _newton([q for q in centring if origin.keys() >= {*q.variables}], origin)
        for point in (_newton(equations, start), start):
            if not any(p(point) for p in (*polynomials, *equations)):
                return point
            if sizes({v: abs(x) for v, x in point.items()}) > _CANCELLATION * abs(first(point)):
                far = {name: Fraction(repr(float(x))) for name, x in point.items()}
    return far


def _last_derivatives(p: Polynomial) -> list[Polynomial]:
    """The derivatives of degree 1, which vanish at a ball's centre, or at `a` in `(x - a)^4`."""
    found: dict[Monomial, Polynomial] = {(): p}
    for _ in range(p.degree - 1):
        found = {
            (*taken, name): q.derivative(name)
            for taken, q in found.items()
            for name in q.variables
            if (name,) >= taken[-1:]
        }
    return [q for q in found.values() if q.degree]


def _newton(equations: Sequence[Polynomial], point: Point) -> Point:
    """A rational zero, or else the last iterate. Values are exact, and only steps are in floats."""
    slopes = [[p.derivative(name) for name in point] for p in equations]
    for _ in range(_NEWTON_STEPS if equations else 0):
        table = np.array(
            [[q(point) for q in (p, *row)] for p, row in zip(equations, slopes, strict=True)], float
        )
        for axis in (1, 0):
            sizes = np.abs(table[:, 1:]).max(axis=axis, keepdims=True)
            sizes[sizes == 0] = 1
            table[:, 1 - axis :] /= sizes
        step = np.linalg.lstsq(table[:, 1:], -table[:, 0])[0] / sizes[0]
        error = np.abs(step).max()
        point = {name: x + Fraction(s) for (name, x), s in zip(point.items(), step, strict=True)}
        short = {name: short_fraction(x, error, _LONGEST_DENOMINATOR) for name, x in point.items()}
        if None not in short.values() and not any(p(short) for p in equations):
            return short  # type: ignore[return-value]
        if not _LONGEST_DENOMINATOR**-2 < error < _LONGEST_DENOMINATOR:
            break
    return point
