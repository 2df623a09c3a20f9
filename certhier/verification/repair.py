"""Make an identity hold exactly, where no box can absorb its residual (after Peyrl and Parrilo).

The multipliers are rounded, then corrected in rational arithmetic. That succeeds if they lay far
enough inside their cones, or if rounding happens to land on the face that they must lie on.
"""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from certhier.expansion.system import System
from certhier.intervals import Interval, is_finite, rounded
from certhier.polynomial import Monomial, Polynomial, lift
from certhier.problem import Problem
from certhier.verification.multipliers import Multipliers
from certhier.verification.summands import Summand, free_summands, square_summand

Column = dict[Monomial, Fraction]

_MOST_TERMS = 400_000
_MOST_UPDATES = 300_000
_LARGEST_EXACT_FACTORISATION = 45


def is_loose(ends: Interval) -> bool:
    """Whether a scaled variable ranges so far that a residual in it must vanish, not be bounded."""
    return max(-ends[0], ends[1]) > 4


def is_affordable(system: System, needed: bool) -> bool:
    scalars = system.scalar_columns
    return scalars is not None and system.values.nnz + 3 * scalars.nnz <= _MOST_TERMS / (
        1 if needed else 20
    )


class Repair:
    """The identity's columns in exact arithmetic: free ones, then scalars, then Gram entries."""

    def __init__(self, problem: Problem, system: System, ray: bool) -> None:
        self.problem, self.layout, self.weight = problem, system.layout, system.identity.weight
        self.ray, self.objective = ray, lift(0) if ray else system.identity.objective
        layout = self.layout
        products: dict[tuple[int, ...], Polynomial] = {(): lift(1)}

        def product(factors: tuple[int, ...]) -> Polynomial:
            if factors not in products:
                products[factors] = product(factors[:-1]) * layout.factors[factors[-1]]
            return products[factors]

        def column(row: np.ndarray, monomial: Monomial = (), times: int = 1) -> Column:
            terms = product(tuple(layout.generator(row))).terms.items()
            return {tuple(sorted(m + monomial)): c * times if times > 1 else c for m, c in terms}

        self.columns = list(
            map(column, layout.free_generators, layout.monomials(layout.free_monomials))
        )
        self.free_count = len(self.columns)
        self.columns += map(column, layout.scalars)
        self.gram_start = len(self.columns)
        self.bases = [layout.basis(block) for block in range(len(layout.orders))]
        self.entries = list(zip(*(index.tolist() for index in layout.entries), strict=True))
        # Entries of an unweighted square change one coefficient each, and so can mend it directly.
        self.menders: dict[Monomial, list[int]] = defaultdict(list)
        for block, i, j in self.entries:
            monomial = tuple(sorted(self.bases[block][i] + self.bases[block][j]))
            if not layout.block_generators[block].any():
                self.menders[monomial].append(len(self.columns))
            self.columns.append(column(layout.block_generators[block], monomial, 1 + (i != j)))

    def attempts(
        self, multipliers: Multipliers, deadline: float
    ) -> Iterator[tuple[Fraction, list[Summand]]]:
        """Exact bounds with their terms: from the digits as they are, then from short fractions."""
        grams = [root @ root.T for root in multipliers.roots]
        values = [*multipliers.free.tolist(), *multipliers.scalars.tolist()]
        values += [float(grams[block][i, j]) for block, i, j in self.entries]
        # What each unknown can give up and stay in its cone.
        room = [math.inf] * self.free_count + multipliers.scalars.tolist()
        smallest = [float(np.linalg.eigvalsh(gram)[0]) for gram in grams]
        room += [smallest[block] for block, _, _ in self.entries]
        largest = max(map(abs, values), default=0) or 1.0
        roundings: list[Callable[[float], Fraction]] = [
            Fraction,
            lambda v: Fraction(v) if abs(v) > 1e-8 * largest else Fraction(0),
            lambda v: Fraction(v).limit_denominator(3000),
            lambda v: Fraction(v).limit_denominator(40),
            lambda v: Fraction(v).limit_denominator(4),
        ]
        slack = (0.25 if self.ray else 1e-7) * max(1.0, abs(multipliers.t))
        for k, rounding in enumerate(roundings):
            # On a face the solver's t is less accurate, so short fractions get more slack.
            t = rounded(
                multipliers.t - slack * (20 if k > 1 and not self.ray else 1), slack / 4, up=False
            )
            if found := self._corrected(list(map(rounding, values)), room, t):
                yield found
            if time.monotonic() > deadline:
                return

    def _corrected(
        self, values: list[Fraction], room: list[float], t: Fraction
    ) -> tuple[Fraction, list[Summand]] | None:
        residual: Column = defaultdict(Fraction, (self.weight * (self.objective - t)).terms)

        def add(k: int, amount: Fraction) -> None:
            for monomial, c in self.columns[k].items() if amount else ():
                residual[monomial] -= amount * c

        for k, value in enumerate(values):
            add(k, value)
        changes = self._solve(
            residual,
            sorted(
                range(len(values)), key=lambda k: (not values[k] and k >= self.free_count, -room[k])
            ),
        )
        if changes is None:
            return None
        for k, change in changes.items():
            values[k] += change
            add(k, change)
        for monomial, menders in self.menders.items():
            if gap := residual.pop(monomial, None):
                # Entries that rounding made zero may well have to stay so.
                chosen = [k for k in menders if values[k]] or menders
                share = gap / sum(self.columns[k][monomial] for k in chosen)
                for k in chosen:
                    values[k] += share
        least = self.problem.range_of(Polynomial(residual))[0]
        summands = self._summands(values) if is_finite(least) else None
        if summands is None:
            return None
        weakest, strongest = self.problem.range_of(self.weight)
        return t + Fraction(least / (weakest if least < 0 else strongest)), summands

    def _solve(self, residual: Column, preferred: list[int]) -> dict[int, Fraction] | None:
        """Changes that clear the unbounded monomials which no mender reaches, by elimination."""
        endless = {name for name, ends in self.problem.box.items() if is_loose(ends)}

        def hard(column: Column) -> Column:
            items = column.items()
            return {
                m: c for m, c in items if c and m not in self.menders and endless.intersection(m)
            }

        goal, changes = hard(residual), defaultdict(Fraction)  # type: Column, dict[int, Fraction]
        pivots: list[tuple[Monomial, Column, dict[int, Fraction]]] = []
        updates = 0
        for k in preferred:
            if not goal or updates > _MOST_UPDATES:
                break
            column, recipe = hard(self.columns[k]), {k: Fraction(1)}
            for monomial, other, steps in pivots if column else ():
                if monomial in column:
                    ratio = column[monomial] / other[monomial]
                    updates += _subtract(column, other, ratio) + _subtract(recipe, steps, ratio)
            if column:
                monomial = max(column, key=lambda m: abs(column[m]))
                pivots.append((monomial, column, recipe))
                ratio = goal.get(monomial, 0) / column[monomial]
                _subtract(goal, column, ratio)
                _subtract(changes, recipe, -ratio)
        return None if goal else changes

    def _summands(self, values: list[Fraction]) -> list[Summand] | None:
        layout = self.layout
        scalars = values[self.free_count : self.gram_start]
        if any(value < 0 for value in scalars):
            return None
        grams = [np.zeros((len(basis), len(basis)), dtype=object) for basis in self.bases]
        for (block, i, j), value in zip(self.entries, values[self.gram_start :], strict=True):
            grams[block][i, j] = grams[block][j, i] = value
        summands = []
        for gram, basis, row in zip(grams, self.bases, layout.block_generators, strict=True):
            squares = _nearly_cholesky(gram) or _exact_ldl(gram)
            if squares is None:
                return None
            for places, vectors, scale in squares:
                summands.append(
                    square_summand(
                        layout.generator(row), [basis[p] for p in places], vectors, scale
                    )
                )
        pairs = zip(layout.scalars, scalars, strict=True)
        summands += [{"product": layout.generator(row), "scalar": v} for row, v in pairs if v]
        return summands + free_summands(layout, values[: self.free_count])


def _subtract(target: dict, other: dict, ratio: Fraction) -> int:
    for key, value in other.items() if ratio else ():
        if new := target.get(key, 0) - ratio * value:
            target[key] = new
        else:
            target.pop(key, None)
    return len(other)


Squares = list[tuple[list[int], list[list[int]], Fraction]]  # places in the basis, vectors, scale


def _nearly_cholesky(gram: np.ndarray) -> Squares | None:
    """A rounded factor of slightly less than the matrix, plus a diagonally dominant remainder."""
    floats, order = gram.astype(float), len(gram)
    largest = floats.diagonal().max()
    try:
        root = np.linalg.cholesky(floats - 4e-16 * (order + 4) * largest * np.eye(order))
    except np.linalg.LinAlgError:
        return None
    spacing = 2.0 ** (math.frexp(math.sqrt(largest))[1] - 58)
    vectors = np.round(root.T / spacing).astype(np.int64).astype(object)
    rest = gram - (vectors.T @ vectors) * Fraction(spacing) ** 2
    spare = 2 * rest.diagonal() - np.abs(rest).sum(axis=1)
    if (spare < 0).any():
        return None
    squares: Squares = [(list(range(order)), vectors.tolist(), Fraction(spacing) ** 2)]
    squares += [([i], [[1]], spare[i]) for i in range(order)]
    for i, j in zip(*np.nonzero(np.triu(rest, 1)), strict=True):
        squares.append(([i, j], [[1, 1 if rest[i, j] > 0 else -1]], abs(rest[i, j])))
    return squares


def _exact_ldl(gram: np.ndarray) -> Squares | None:
    """Exact elimination, which copes with a singular matrix but gives long numbers."""
    floats = gram.astype(float)
    if (
        len(gram) > _LARGEST_EXACT_FACTORISATION
        or np.linalg.eigvalsh(floats)[0] < -1e-13 * np.abs(floats).max()
    ):
        return None
    squares: Squares = []
    while gram.any():
        k = int(np.argmax(gram.diagonal()))
        if gram[k, k] <= 0:
            return None
        line = gram[k] / gram[k, k]
        common = math.lcm(*(value.denominator for value in line))
        if common.bit_length() > 3000:
            return None
        squares.append(
            (list(range(len(gram))), [[int(v * common) for v in line]], gram[k, k] / common**2)
        )
        gram = gram - np.outer(line, gram[k])
    return squares
