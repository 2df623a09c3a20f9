"""Interval propagation over the columns, in floats that are rounded outward."""

from __future__ import annotations

import itertools

import numpy as np

from certhier.core.conic import Floats
from certhier.verification.linear.columns import Columns
from certhier.verification.linear.outward import EPSILON, SMALLEST, corners, down
from certhier.verification.linear.rows import Rows

Ends = tuple[Floats, Floats]

_WORTHWHILE = 0.9  # another round follows if some width falls below this share of itself
_PETTY = 1e-12  # of an end: a smaller gain is only the last rounding, undone


class Propagator:
    """It works on `floors`: the lower ends of the columns, followed by those of their negatives.

    Each rule gives places in `floors`, and values for them that still need rounding down.
    """

    def __init__(self, columns: Columns, facts: Rows) -> None:
        n = self._count = columns.count
        self._is_whole = np.tile(columns.is_whole, 2)
        kept = facts.valid[facts.row] & (facts.value != 0)
        mirrored = kept & facts.is_equality[facts.row]
        self._row = np.concatenate([facts.row[kept], facts.row[mirrored] + len(facts.valid)])
        value = np.concatenate([facts.value[kept], -facts.value[mirrored]])
        column = np.concatenate([facts.column[kept], facts.column[mirrored]])
        self._size = np.abs(value)
        self._own, self._opposite = column + n * (value < 0), column + n * (value > 0)
        self._error = (np.bincount(self._row) + 4) * EPSILON

        w, a, b = columns.products[columns.products[:, 1] != columns.products[:, 2]].T
        self._product = np.array([a, a + n, b, b + n]), np.concatenate([w, w + n])
        # w = a * b is also -w = (-a) * b, w = (-a) * (-b) and -w = a * (-b), with a and b swapped.
        w, a, b = np.tile(w, 2), np.concatenate([a, b]), np.concatenate([b, a])
        divisor = np.concatenate([b, b, b + n, b + n])
        self._quotient = (
            np.concatenate([a, a + n, a + n, a]),
            np.concatenate([w, w + n, w, w + n]),
            divisor,
            (divisor + n) % (2 * n),
        )
        w, a, k = columns.powers.T
        self._power = np.array([w, w + n, a, a + n]), k.astype(float), k % 2 == 0
        rules = self._by_products, self._by_powers, self._by_rows, self._by_quotients
        self._rules = list(itertools.compress(rules, map(len, (divisor, k, self._row, divisor))))

    def narrowed(self, low: Floats, high: Floats, rounds: int) -> Ends | None:
        """A box that holds every feasible point of this one, or `None` if there is none."""
        n, floors = self._count, np.concatenate([low, -high])
        for _ in range(rounds):
            before = floors.copy()
            for rule in self._rules:
                places, values = rule(floors)
                known = floors[places]
                if len(new := np.flatnonzero(values > known * (1 + np.copysign(_PETTY, known)))):
                    np.maximum.at(floors, places[new], down(values[new]))
            floors = np.where(self._is_whole, np.ceil(floors), floors)
            excess = floors[:n] + floors[n:]  # minus the width
            if (excess > 0).any():
                return None
            shrunk = excess > _WORTHWHILE * (before[:n] + before[n:])
            if not (shrunk.any() or (np.isinf(before) != np.isinf(floors)).any()):
                break
        return floors[:n], -floors[n:]

    def _by_rows(self, floors: Floats) -> tuple[np.ndarray, Floats]:
        """In `sum a*z >= 0`, each term is at least minus the sum of the others' greatest values.

        A sum of `n` terms with rounded coefficients, less one of them, errs by no more than
        `(n + 4) * EPSILON` times the sum of their sizes.
        """
        row, least = self._row, self._size * floors[self._opposite]  # of minus each term
        endless = np.isinf(least)
        least[endless] = 0.0
        total = np.bincount(row, least) - self._error * np.bincount(row, np.abs(least))
        known = np.bincount(row, endless)[row] == endless
        return self._own[known], ((total[row] - least) / self._size)[known]

    def _by_products(self, floors: Floats) -> tuple[np.ndarray, Floats]:
        factors, places = self._product
        a_low, a_top, b_low, b_top = floors[factors]
        values = corners(a_low, -a_top, b_low, -b_top)
        return places, np.concatenate([values.min(axis=0), -values.max(axis=0)])

    def _by_quotients(self, floors: Floats) -> tuple[np.ndarray, Floats]:
        """From `a*b >= w` and `b >= 0`: `a >= w / max b` if `w > 0`, else `w / min b` if not 0."""
        places, product, divisor, opposite = self._quotient
        w, least = floors[product], floors[divisor]
        known = (least > 0) | ((least == 0) & (w > 0))
        return places[known], (w / np.where(w > 0, np.abs(floors[opposite]), least))[known]

    def _by_powers(self, floors: Floats) -> tuple[np.ndarray, Floats]:
        """An odd power is monotone in `a`, and an even one in `abs(a)`."""
        places, k, even = self._power
        w, a = floors[places[:2]], floors[places[2:]]
        # A power that underflows must not pass for 0.
        raised = np.sign(a) * np.abs(a) ** k - SMALLEST * (a < 0)
        of_even = np.array([np.maximum(raised.max(axis=0), 0.0), raised.min(axis=0)])
        roots = np.sign(w) * np.abs(w) ** (1 / k)
        # An even power leaves a gap around 0, which `a` crosses only if it reaches the far side.
        gap = down(roots[0])
        beyond = np.where((gap > 0) & (a > -gap), gap, roots[1])
        values = [np.where(even, of_even, raised), np.where(even, beyond, roots)]
        return places.ravel(), np.concatenate(values).ravel()
