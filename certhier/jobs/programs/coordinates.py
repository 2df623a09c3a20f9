"""The origin and the units in which a program is well conditioned, and can be made exact.

A claim that is tight at a point has no interior, and its face is as long as that point's
coordinates. With the point for the origin, the face is plain: some monomials are missing.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from certhier.algebra.intervals import is_bounded
from certhier.algebra.polynomial import Monomial, Polynomial, from_terms, lift, replaced, variable
from certhier.algebra.recognition import short_fraction
from certhier.jobs.programs.obligation import Obligation, by_factor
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


@dataclass(frozen=True)
class Coordinates:
    """A frame and a positive scale for each obligation, and a scale for the objective.

    The `obligations` are in new unknowns, which keep the names. `images` gives the old by the new.
    """

    obligations: Sequence[Obligation]
    frames: Sequence[Frame]
    scales: Sequence[Fraction]
    objective_scale: Fraction = Fraction(1)
    images: dict[str, Polynomial] = field(default_factory=dict)

    def is_like(self, other: Coordinates) -> bool:
        """Whether a solver would hardly tell the two apart."""
        ratios: list[Any] = [[a / b for a, b in zip(self.scales, other.scales, strict=True)] or [1]]
        for mine, theirs in zip(self.frames, other.frames, strict=True):
            for name in {*mine.axes, *theirs.axes}:
                (a, unit), (b, other_unit) = (f.axes.get(name, (0, 1)) for f in (mine, theirs))
                if a != b:
                    return False
                ratios.append([unit**2, other_unit**2])
        return all(max(pair) <= 2**_NOTICEABLE * min(pair) for pair in ratios)


def joint_coordinates(
    program: PositivityProgram,
    obligations: Sequence[Obligation],
    invariances: Sequence[str],
    objective: Polynomial,
) -> Coordinates:
    """Chosen for all claims together, as far as the certificate of each allows."""
    origins = [
        _origin(o) if kind == "affine" else {}
        for o, kind in zip(obligations, invariances, strict=True)
    ]
    shared = {name: x for origin in reversed(origins) for name, x in origin.items()}
    frames = [
        _frame(o, kind, shared | origin)
        for o, kind, origin in zip(obligations, invariances, origins, strict=True)
    ]
    shifts = {name: axis[0] for frame in reversed(frames) for name, axis in frame.axes.items()}
    images = _about(program, {name: x for name, x in (shifts | shared).items() if x})

    if images:
        obligations = [replace(o, polynomial=replaced(o.polynomial, images)) for o in obligations]

    balance = _Balance()
    balance.add(by_factor(replaced(objective, images), program.coefficients), "objective", {})
    columns = [
        _unsized(o, k) if kind != "none" else {}
        for k, (o, kind) in enumerate(zip(obligations, invariances, strict=True))
    ]
    for k, (o, frame) in enumerate(zip(obligations, frames, strict=True)):
        balance.add({u: frame.inward(p) for u, p in o.parts.items()}, k, columns[k])
        for g in _conditions(o):
            balance.add({(): frame.inward(g)}, g, columns[k], weight_of_known=1.0)
    exponents = balance.exponents()

    def sized(frame: Frame, unsized: dict[str, Hashable]) -> Frame:
        axes = dict(frame.axes)
        for name, column in unsized.items():
            shift, unit = axes.get(name, (Fraction(0), Fraction(1)))
            bits = round(np.clip(exponents[column], -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
            axes[name] = shift, unit * Fraction(2) ** bits
        return Frame({name: axis for name, axis in axes.items() if axis != (0, 1)})

    def scale(key: Hashable) -> Fraction:
        return Fraction(2) ** (_NOTICEABLE * round(exponents["level", key] / _NOTICEABLE))

    scales = list(map(scale, range(len(obligations))))
    sizes = [abs(exponents[column]) for unsized in columns for column in unsized.values()]
    if max(sizes, default=0) > _NOTICEABLE / 2:
        frames = list(map(sized, frames, columns))
    return Coordinates(obligations, frames, scales, scale("objective"), images)


def separate_coordinates(
    obligations: Sequence[Obligation], invariances: Sequence[str]
) -> Coordinates:
    """Each claim in the frame that it would have as a problem: for a second try."""
    frames = [
        choose_frame(o.derivation, kind, None, False, balancing_sizes(Derivation(o.problem)))
        for o, kind in zip(obligations, invariances, strict=True)
    ]
    return Coordinates(obligations, frames, [Fraction(1)] * len(frames))


class _Balance:
    """Powers of 2 for variables, unknowns and polynomials that bring all terms nearest to 1."""

    def __init__(self) -> None:
        self._columns: dict[Hashable, int] = defaultdict(lambda: len(self._columns))
        self._places: list[list[int]] = []  # for each term, the columns of its factors
        self._logs: list[float] = []
        self._weights: list[float] = []

    def add(
        self,
        parts: Mapping[Monomial, Polynomial],
        key: Hashable,
        variables: dict[str, Hashable],
        weight_of_known: float = _WEIGHT_OF_KNOWN_TERMS,
    ) -> None:
        """A polynomial, by what each unknown multiplies in it."""
        columns = {name: self._columns[column] for name, column in variables.items()}
        for unknown, part in parts.items():
            levels = [self._columns[name] for name in (("level", key), *unknown)]
            self._places += [levels + [columns[v] for v in m if v in columns] for m in part.terms]
            ratios = map(Fraction.as_integer_ratio, part.terms.values())
            self._logs += [math.log2(abs(above)) - math.log2(below) for above, below in ratios]
            self._weights += [1.0 if unknown else weight_of_known] * len(part.terms)

    def exponents(self) -> dict[Hashable, float]:
        """By least squares. Whatever was never met has 0."""
        lengths, count = list(map(len, self._places)), len(self._columns)
        entries = np.repeat(self._weights, lengths), np.concatenate([[], *self._places])
        matrix = sparse.csr_array((*entries, np.cumsum([0, *lengths])), (len(lengths), count))
        damping = [
            _DAMPING if isinstance(key, tuple) and key[0] != "level" else _DAMPING**3
            for key in self._columns
        ]
        normal = matrix.T @ matrix + sparse.diags_array(damping)
        found = spsolve(normal.tocsc(), -matrix.T @ np.multiply(self._weights, self._logs))
        return defaultdict(float, zip(self._columns, np.atleast_1d(found).tolist(), strict=True))


def _unsized(obligation: Obligation, number: int) -> dict[str, Hashable]:
    """The variables that no box gives a unit. Claims share theirs, but not the rows of a matrix."""
    box = obligation.derivation.box
    unbounded = {name: ("variable", name) for name in box if not is_bounded(box[name])}
    return {**unbounded, **{z: ("row", number, z) for z in obligation.vector}}


def _conditions(obligation: Obligation) -> list[Polynomial]:
    """Without the bounds, since a loose one says nothing of a variable's size."""
    known = obligation.derivation
    facts = (known.facts[number].polynomial for number in known.stated())
    return [g for g in facts if g.degree > 1 or len(g.variables) > 1]


def _frame(obligation: Obligation, invariance: str, origin: Point) -> Frame:
    """About the origin if that is in the box, and with the unit 1 where there is no box."""
    box = obligation.derivation.box
    axes = dict(
        choose_frame(obligation.derivation, invariance, None, False, dict.fromkeys(box, 1.0)).axes
    )
    inside = {name: x for name, x in origin.items() if name in box}
    if invariance == "affine" and all(box[v][0] <= x <= box[v][1] for v, x in inside.items()):
        for name, x in inside.items():
            reach = max(x - box[name][0], box[name][1] - x)
            axes[name] = x, Fraction(2) ** (round(math.log2(reach)) if 0 < reach < math.inf else 0)
    return Frame({name: axis for name, axis in axes.items() if axis != (0, 1)})


def _about(program: PositivityProgram, origin: Point) -> dict[str, Polynomial]:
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
    if known.degree > 1:
        return _zero((known,), tuple(conditions), is_double=True)
    others = sorted(filter(None, parts.values()), key=lambda p: (p.degree, len(p.terms)))
    return _zero(tuple(others), tuple(conditions), is_double=False) if others else {}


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
    sizes = from_terms({monomial: abs(c) for monomial, c in first.terms.items()})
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
    """Those of degree 1. They vanish at the centre of a ball, and at `a` for `(x - a)^4 + x`."""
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
