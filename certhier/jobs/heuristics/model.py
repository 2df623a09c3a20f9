"""A derivation in floating point, as the search for points sees it."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from certhier.algebra.intervals import EVERYTHING, Box, is_idle
from certhier.algebra.polynomial import Polynomial, replaced, variable
from certhier.core.conic import Floats
from certhier.jobs.heuristics.extraction import Point
from certhier.jobs.heuristics.isolated import IsolatedRoots
from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Derivation, Fact
from certhier.reductions.presolve.simplification import lists_values
from certhier.reductions.scaling import balancing_sizes, choose_frame
from certhier.verification.points.functions import Functions
from certhier.verification.points.matrix_factors import MatrixFactors

# A box wider than this may be loose, and then says little of its variable's size.
_WIDE = 30
# An unbounded variable's steps may grow to this many times its expected size.
_ROOM = 1e6
# A start is kept off the singular matrices, from which the factor's last column cannot move.
_LEAST_EIGENVALUE = 1e-6
# Of the size of a polynomial's terms: its rounding errors, and a value that has lost many digits.
_ROUNDING, _CANCELLATION = 1e-12, 1e6


class Model:
    """Function 0 is minimised, and the others are zero where `is_equality`, or else nonnegative.

    A point is an array: the variables `names`, then the factors of matrix inequalities. It is
    measured from `origin`, which lies in any box that is far from 0, so that little cancels.
    """

    def __init__(self, derivation: Derivation) -> None:
        self.derivation, self.names = derivation, tuple(derivation.box)
        centre, scale = choose_frame(derivation).arrays(self.names)
        whole = np.array([name in derivation.integers for name in self.names], dtype=bool)
        self.origin = np.where(whole, np.round(centre), centre) * (np.abs(centre) > 4 * scale)
        places = zip(self.names, self.origin.tolist(), strict=True)
        self._shifts = {name: variable(name) + Fraction(c) for name, c in places if c}
        matrices = [
            [[self._shifted(derivation.reduced(entry)) for entry in row] for row in matrix.rows]
            for matrix in derivation.original.matrix_inequalities
        ]
        self._factors = MatrixFactors(matrices, self.names)
        # Bounds are kept by the box, and integrality by rounding.
        numbers = [n for n in derivation.stated() if not lists_values(derivation, n)]
        stated = [derivation.facts[n] for n in numbers if derivation.facts[n].polynomial.degree]
        bounds = {fact for fact in stated if _is_bound(fact, derivation.box)}
        facts = [fact for fact in stated if fact not in bounds]
        goal, *sides = map(self._shifted, [derivation.objective, *(f.polynomial for f in facts)])
        self._constant = float(goal.constant)
        self.functions = Functions(
            [goal - goal.constant, *sides, *self._factors.equalities],
            [*self.names, *self._factors.names],
        )
        equalities = (side for side, fact in zip(sides, facts, strict=True) if fact.is_equality)
        self.isolated = IsolatedRoots(equalities, self.names)
        extra = len(self._factors.names)
        self.is_equality = np.array([False, *(f.is_equality for f in facts), *[True] * extra])
        self.whole = np.append(whole, np.zeros(extra, dtype=bool))
        self.low, self.high = self.limits(derivation.box)
        stated_box = Problem(0, [fact.polynomial >= 0 for fact in bounds]).box
        self._stated = self.limits({v: stated_box.get(v, EVERYTHING) for v in self.names})
        self.centre, self.scale = centre - self.origin, scale
        usual = scale
        if scale.max(initial=0) > _WIDE:
            usual = np.minimum(scale, 4 * np.array(list(balancing_sizes(derivation).values())))
        factors = np.abs(self._factors.extended(self.centre + usual / 2)[len(scale) :])
        factors = np.full(extra, factors.max(initial=0) or 1.0)
        self.usual, widest = np.append(usual, factors), np.append(scale, factors)
        self._widest = np.where(np.isfinite(self.high - self.low), widest, _ROOM * widest)
        self.size = self.objective(self.usual)[1] or 1.0
        self._has_reals = self.functions.lengths(1.0 * ~self.whole[self.functions.columns]) > 0

    def limits(self, box: Box) -> tuple[Floats, Floats]:
        """The lower and upper ends of a point in this box, which may leave variables out."""
        ends = np.array([box.get(v, self.derivation.box[v]) for v in self.names], float)
        low, high = ends.reshape(-1, 2).T - self.origin
        endless = np.full(len(self._factors.names), np.inf)
        return np.append(low, -endless), np.append(high, endless)

    def loosened(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The box with room at the ends that presolve derived from the constraints.

        Such an end touches the feasible set, as x <= 1 does a circle, and would block the way.
        """
        room = np.nan_to_num(high - low, posinf=0) * ~self.whole / 10
        lower = np.where(low == self.low, np.maximum(low - room, self._stated[0]), low)
        upper = np.where(high == self.high, np.minimum(high + room, self._stated[1]), high)
        return lower, upper

    def fixing(self, x: Floats) -> tuple[Floats, Floats]:
        """The box in which only the real variables can move."""
        return np.where(self.whole, x, self.low), np.where(self.whole, x, self.high)

    def objective(self, x: Floats) -> tuple[float, float]:
        """Its value, and the size of its terms apart from the constant."""
        return self._constant + float(self.functions.values(x)[0]), self.functions.sizes(x)[0]

    def breaks_integer_constraint(self, x: Floats) -> bool:
        """Whether a constraint with no real variable is clearly broken."""
        wrong = np.abs(self.violations(self.functions.values(x))) * ~self._has_reals
        return bool((wrong > _ROUNDING * self.functions.sizes(x)).any())

    def scale_at(self, x: Floats) -> Floats:
        """The unit of each variable's steps: its current size, within reason."""
        return np.minimum(self._widest, np.maximum(self.usual, 2 * np.abs(x)))

    def violations(self, values: Floats) -> Floats:
        """By how much each function's value is wrong, with its sign; the objective's never is."""
        wrong = np.where(self.is_equality, values, np.minimum(values, 0))
        wrong[0] = 0
        return wrong

    def inward(self, point: Mapping[str, float]) -> Floats:
        return self.started(np.array([point[name] for name in self.names], float) - self.origin)

    def started(self, x: Floats) -> Floats:
        """A whole point in the box, from values of the named variables."""
        x = np.clip(np.nan_to_num(x), self.low[: len(x)], self.high[: len(x)])
        return self._factors.extended(x, _LEAST_EIGENVALUE)

    def outward(self, x: Floats) -> Point:
        """The point in all of the original variables."""
        values = (self.origin + x[: len(self.names)]).tolist()
        # Far from 0, the terms that define an eliminated variable can cancel in every digit.
        value, size = self.objective(x)
        noisy = self.origin.any() or size > _CANCELLATION * max(1.0, abs(value))
        coordinates = map(Fraction, values) if noisy else values
        return self.derivation.complete(dict(zip(self.names, coordinates, strict=True)))

    def _shifted(self, polynomial: Polynomial) -> Polynomial:
        return replaced(polynomial, self._shifts) if self._shifts else polynomial


def _is_bound(fact: Fact, box: Box) -> bool:
    """Whether this is a limit on one variable, which the box keeps."""
    g = fact.polynomial
    return not fact.is_equality and len(g.variables) == 1 and is_idle(g, box)
