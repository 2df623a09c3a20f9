"""Coordinates in which a relaxation is well conditioned, and the way back from them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from certhier.algebra import intervals
from certhier.algebra.intervals import Interval, is_bounded, is_idle, rounded
from certhier.algebra.polynomial import (
    Constraint,
    Polynomial,
    Substitution,
    from_terms,
    powers,
    term_sizes,
    variable,
)
from certhier.model.problem import Problem, variant, with_box
from certhier.model.syntax import MatrixInequality
from certhier.reductions.presolve.derivation import Derivation, substituted

_MARGIN = 1.25  # of a frame beyond a point, so that the point is not on its edge
_TICKS = 32  # to an interval: shifts and scales are rounded to one, which keeps coefficients short
_RELATIVE_TICK, _ABSOLUTE_TICK = 1e-9, 1e-12  # the same for the centre of a close-up
_DAMPING = 0.3  # draws a size that the coefficients leave open toward 1
_FREE_LEVEL = 100.0  # the weight of a polynomial's own level, which damping must not hold back
_LARGEST_EXPONENT = 60  # of 2 in a size, so that its powers are still floats
_WIDER = 32  # a term of degree 4 grows a millionfold, and the others are still seen


@dataclass(frozen=True)
class Frame:
    """`x = shift + scale * u` for each `x: (shift, scale)`. The new variable keeps the name."""

    axes: Mapping[str, tuple[Fraction, Fraction]]

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return Frame, (self.axes,)  # without the images that it has cached

    @cached_property
    def _substitution(self) -> Substitution:
        axes = self.axes.items()
        return Substitution({v: from_terms({(): shift, (v,): scale}) for v, (shift, scale) in axes})

    def inward(self, polynomial: Polynomial) -> Polynomial:
        return self._substitution(polynomial) if self.axes else polynomial

    def inward_matrix(self, matrix: MatrixInequality) -> MatrixInequality:
        return substituted(matrix, self._substitution) if self.axes else matrix

    def interval(self, name: str, ends: Interval) -> Interval:
        if name not in self.axes:
            return ends
        shift, scale = self.axes[name]
        return intervals.scaled(
            (intervals.add(ends[0], -shift), intervals.add(ends[1], -shift)), 1 / scale
        )

    def inverse(self) -> Frame:
        return Frame(
            {name: (-shift / scale, 1 / scale) for name, (shift, scale) in self.axes.items()}
        )

    def arrays(self, names: tuple[str, ...]) -> np.ndarray:
        """The shifts and the scales of these variables, as two rows of floats."""
        return np.array([self.axes.get(name, (0, 1)) for name in names], float).reshape(-1, 2).T


def tempered(ratio: float, degree: int) -> float:
    """A ratio of lengths, lessened so that it changes a term no more than one of degree 6."""
    return float(ratio ** (6 / max(degree, 6)))


def choose_frame(
    derivation: Derivation,
    invariance: str = "affine",
    near: Mapping[str, float] | None = None,
    centred: bool = True,
    sizes: Mapping[str, float] | None = None,
) -> Frame:
    """Map the box into [-1, 1], and size unbounded variables by the coefficients.

    Unless `centred`, an interval near 0 is only scaled. That keeps polynomials sparse, and suits a
    weak relaxation, whose moments roam over the stated bounds and not the propagated ones.
    It also ignores a box far larger than the surroundings of a point `near` the optimum.
    """
    if invariance == "none":
        return Frame({})
    boxed = all(map(is_bounded, derivation.box.values()))
    if sizes is None:
        sizes = {} if boxed and (centred or not near) else balancing_sizes(derivation)
    axes, margin = {}, tempered(_MARGIN, derivation.objective.degree)
    for name, (low, high) in derivation.box.items():
        if (near and not centred) or not is_bounded((low, high)):
            anchor = min(max(Fraction(near[name] if near else 0), low), high)
            reach = Fraction(max(sizes[name], margin * abs(anchor)))
            low, high = max(low, -reach), min(high, reach)
        stated = derivation.original.box[name]
        by_zero = stated[0] <= 0 <= stated[1] and max(low, -high) < 3 * (high - low)
        if invariance == "scaling" or low == high or (by_zero and not centred):
            high = max(abs(low), abs(high)) or Fraction(1)
            low = -high
        unit = float(high - low) / _TICKS
        middle = rounded((low + high) / 2, unit, up=False)
        if (axis := (middle, rounded(high - middle, unit, up=True))) != (0, 1):
            axes[name] = axis
    return Frame(axes)


def other_frames(derivation: Derivation, invariance: str, near: Mapping[str, float]) -> list[Frame]:
    """Frames for when the box hides the optimum: the point's surroundings, then a close-up."""
    frames = [choose_frame(derivation, invariance, near, centred=False)]
    if invariance != "affine":
        return frames
    # In the close-up, no variable alone changes the objective by more than the objective's size.
    ticks = {v: _RELATIVE_TICK * abs(near[v]) + _ABSOLUTE_TICK for v in derivation.box}
    centre = {v: rounded(near[v], tick, up=False) for v, tick in ticks.items()}
    local = Frame({name: (x, Fraction(1)) for name, x in centre.items()}).inward(
        derivation.objective
    )
    scales = {name: float(frames[0].axes.get(name, (0, 1))[1]) for name in centre}
    for monomial, c in local.terms.items():
        if len(set(monomial)) == 1:
            ratio = min(max(Fraction(1), abs(local.constant)) / abs(c), Fraction(10**200))
            scales[monomial[0]] = min(scales[monomial[0]], float(ratio) ** (1 / len(monomial)))
    axes = {name: (centre[name], rounded(s, s, up=True)) for name, s in scales.items()}
    return [*frames, Frame(axes)] if all(scales.values()) else frames


def wider_frames(frame: Frame, derivation: Derivation) -> list[Frame]:
    """For when an optimum lies far outside: unbounded variables as stated, then in larger units."""
    free = {name for name, ends in derivation.box.items() if not is_bounded(ends)}
    stated = {name: axis for name, axis in frame.axes.items() if name not in free}
    axes = {name: frame.axes.get(name, (Fraction(0), Fraction(1))) for name in sorted(free)}
    larger = {name: (shift, _WIDER * unit) for name, (shift, unit) in axes.items()}
    return [Frame(stated), Frame(stated | larger)]


def balancing_sizes(derivation: Derivation) -> dict[str, float]:
    """Sizes of the variables at which the terms of each polynomial are most nearly equal."""
    column = {name: k for k, name in enumerate(derivation.box)}
    polynomials = [derivation.objective - derivation.objective.constant]
    polynomials += [derivation.facts[number].polynomial for number in derivation.stated()]
    for matrix in derivation.matrices:  # each counts as one polynomial
        polynomials.append(Polynomial.sum(term_sizes(p) for row in matrix.rows for p in row))
    # Bounds are left out: a loose one says nothing of a variable's size.
    polynomials = [p for p in polynomials if p.degree > 1 or len(p.variables) > 1]
    entries: list[tuple[int, int, float]] = []
    logs: list[float] = []
    for k, polynomial in enumerate(polynomials, len(column)):
        for monomial, c in polynomial.terms.items():
            entries += [(len(logs), column[name], power) for name, power in powers(monomial)]
            entries.append((len(logs), k, _FREE_LEVEL))
            logs.append(math.log2(c.denominator) - math.log2(abs(c.numerator)))
    if not entries:
        return dict.fromkeys(column, 1.0)
    rows, columns, values = zip(*entries, strict=True)
    matrix = sparse.csr_array(
        (values, (rows, columns)), (len(logs), len(column) + len(polynomials))
    )
    exponents = lsqr(matrix, np.array(logs), damp=_DAMPING, atol=1e-9, btol=1e-9, iter_lim=300)[0]
    exponents = np.clip(exponents, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    return {name: 2.0 ** round(exponents[k]) for name, k in column.items()}


class Framed:
    """A derivation's problem in a frame: what a `Certificate` is given.

    `on_box` strengthens it: the box joins the constraints, and replaces those that it implies.
    A cutoff is left out unless the `goal` is something other than the objective. `facts` holds
    the framed facts behind the constraints, by number, and `matrices` the number of each
    framed matrix, for verification. So does `box`, since a plugin could change the problem's.
    A problem in operators is given as it was typed, unless it is asked for `in_moments`.
    """

    def __init__(
        self,
        derivation: Derivation,
        frame: Frame,
        goal: Polynomial | None = None,
        on_box: bool = False,
        in_moments: bool = False,
    ) -> None:
        self.derivation, self.frame, self.goal = derivation, frame, goal
        self.matrices = {frame.inward_matrix(m): k for k, m in enumerate(derivation.matrices)}
        self.facts: dict[int, Polynomial] = {}
        self.equalities = {n for n in derivation.stated() if derivation.facts[n].is_equality}
        box = self.box = {name: frame.interval(name, ends) for name, ends in derivation.box.items()}
        constraints = []
        for sides in derivation.constraints:
            if sides == derivation.cutoff_sides and goal is None:
                continue
            if on_box and sides[0] not in self.equalities:
                sides = tuple(
                    n for n in sides if not is_idle(derivation.facts[n].polynomial, derivation.box)
                )
            self.facts |= {n: frame.inward(derivation.facts[n].polynomial) for n in sides}
            if sides:
                g = self.facts[sides[0]]
                width = g.constant + self.facts[sides[1]].constant if len(sides) == 2 else None
                constraints.append(
                    Constraint(
                        g, Fraction(0), Fraction(0) if sides[0] in self.equalities else width
                    )
                )
        if on_box:
            limited = {name: ends for name, ends in box.items() if ends != intervals.EVERYTHING}
            # An interval of one point would be read as an equality, which is not among the facts.
            constraints += [
                Constraint(variable(name), low, high + (low == high))
                for name, (low, high) in limited.items()
            ]
        objective = frame.inward(derivation.objective if goal is None else goal)
        problem = Problem(
            objective,
            [*constraints, *self.matrices],
            variables=list(box),
            name=derivation.original.name,
        )
        parts = derivation.original.complex_parts.items()
        whole = {z: pair for z, pair in parts if all(p.variables[0] in box for p in pair)}
        framed_parts = {z: (frame.inward(x), frame.inward(y)) for z, (x, y) in whole.items()}
        self.problem = variant(with_box(problem, box), complex_parts=framed_parts)
        typed = derivation.original.typed
        if typed.operators and not in_moments:
            self.problem = variant(typed, objective=derivation.sign * typed.objective, sense="min")
