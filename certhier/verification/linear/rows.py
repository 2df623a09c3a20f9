"""The rows of the linear relaxation on one box."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certhier.core.conic import Floats
from certhier.verification.linear.columns import Columns, Form
from certhier.verification.linear.outward import LARGEST, SMALLEST, flushed

TANGENTS = 4  # for each power
HIGHEST_TANGENT = 15  # the highest power with tangents of its own
# Each entry is its true value to within this many roundings. A tangent's take the most.
ROUNDINGS = HIGHEST_TANGENT + 4


@dataclass(frozen=True)
class Rows:
    """`A z >= 0`, or `= 0`, by entries in the order of the rows. Only `valid` rows hold."""

    row: np.ndarray
    column: np.ndarray
    value: Floats
    is_equality: np.ndarray
    valid: np.ndarray


@dataclass(frozen=True)
class Envelope:
    """What the rows of one box were made from, as `Template` writes it."""

    rows: Rows
    p: Floats
    q: Floats
    t: Floats
    bend: Floats


class Template:
    """Every box has the same rows in the same order, so that a basis can be handed down:

    facts     the `Columns.rows`
    cutoff    `cutoff - objective >= 0`
    bounds    `sign * (a - p) * (b - q) >= 0` for each product `a * b` (McCormick), where `p` and
              `q` are ends of `a` and `b`, and `sign` is 1 if both are lower or both upper
    tangents  `bend * (a^k - k * t^(k-1) * a + (k-1) * t^k) >= 0` at any `t`, for a square with
              `bend` 1, and for an odd power where `a` and `t` have the sign of `bend`

    With `whole`, the tangent to the square of an integer at `t = n + 1/2` is raised by 1/4, to
    `(a - n) * (a - n - 1) >= 0`. No justification can show that.
    """

    def __init__(self, columns: Columns, whole: bool) -> None:
        self.columns = columns
        self.cost = np.zeros(columns.count)
        self.cost[list(columns.objective)] = list(map(float, columns.objective.values()))
        margin = {column: -c for column, c in columns.objective.items()}
        row, column, self._fixed = _entries([*(r.form for r in columns.rows), margin])
        self.cutoff_row = len(columns.rows)

        w, a, b = np.tile(columns.products, (4, 1)).T
        a_side, b_side = np.repeat([[0, 1, 0, 1], [0, 1, 1, 0]], len(columns.products), axis=1)
        new = (a != b) | (a_side <= b_side)
        self.w, self.a, self.b, self.a_side, self.b_side = (
            v[new] for v in (w, a, b, a_side, b_side)
        )
        self._sign = np.where(self.a_side == self.b_side, 1.0, -1.0)
        self._is_square = self.a == self.b

        k = columns.powers[:, 2]
        self.curved = columns.powers[(k == 2) | ((k % 2 == 1) & (k <= HIGHEST_TANGENT))]
        self.power, self.base, self.k = np.repeat(self.curved, TANGENTS, axis=0).T
        self._is_chord = whole & (self.k == 2) & columns.is_whole[self.base]

        self.bounds = slice(self.cutoff_row + 1, self.cutoff_row + 1 + len(self.w))
        self.tangents = slice(self.bounds.stop, self.bounds.stop + len(self.k))
        every = np.arange(self.tangents.stop)
        self._row = np.concatenate(
            [row, [self.cutoff_row], every[self.bounds].repeat(4), every[self.tangents].repeat(3)]
        )
        self._column = np.concatenate(
            [
                column,
                [0],
                np.array([self.w, self.a, self.b, 0 * self.w]).T.ravel(),
                np.array([self.power, self.base, 0 * self.k]).T.ravel(),
            ]
        )
        self._is_equality = np.zeros(len(every), bool)
        self._is_equality[: self.cutoff_row] = [r.is_equality for r in columns.rows]

    def facts(self, cutoff: float) -> Rows:
        """The rows that are the same on every box. The cutoff is the last entry."""
        size, count = len(self._fixed) + 1, self.cutoff_row + 1
        valid = np.append(np.ones(self.cutoff_row, bool), abs(cutoff) < LARGEST)
        value = np.append(self._fixed, max(cutoff, SMALLEST) if abs(cutoff) < SMALLEST else cutoff)
        value[-1] = value[-1] if valid[-1] else 0.0
        return Rows(self._row[:size], self._column[:size], value, self._is_equality[:count], valid)

    def on(self, low: Floats, high: Floats, touch: Floats, facts: Rows) -> Envelope:
        """All rows, with tangents at `touch` or as near to there as the box allows."""
        ends = np.array([low, high])
        p, q = ends[self.a_side, self.a], ends[self.b_side, self.b]
        finite = np.isfinite(p + q)
        p, q = np.where(finite, p, 0.0), np.where(finite, q, 0.0)
        on_a, on_b = q + p * self._is_square, p * ~self._is_square
        bounds = self._sign * np.array([np.ones(len(p)), -on_a, -on_b, p * q])

        k, least, most = self.k, low[self.base], high[self.base]
        t = flushed(np.minimum(np.maximum(touch.ravel(), least), most))
        chord = self._is_chord & (np.abs(t) < 2**20)  # so that t^2 - 1/4 is exact
        t = np.where(chord, np.floor(t) + 0.5, t)
        bend = np.where((k == 2) | (least >= 0), 1.0, np.where(most <= 0, -1.0, 0.0))
        t = np.where(flushed(t**k) == 0, 0.0, t)  # never a chord's, which is at least 1/2 in size
        slope = t ** (k - 1)
        tangents = bend * np.array([np.ones(len(t)), -k * slope, (k - 1) * slope * t - chord / 4])

        value = np.concatenate([facts.value, bounds.T.ravel(), tangents.T.ravel()])
        valid = np.concatenate([facts.valid, finite, bend != 0])
        return Envelope(
            Rows(self._row, self._column, value, self._is_equality, valid), p, q, t, bend
        )


def _entries(forms: Sequence[Form]) -> tuple[np.ndarray, np.ndarray, Floats]:
    row = np.repeat(np.arange(len(forms)), [len(form) for form in forms])
    column = np.array([j for form in forms for j in form], int)
    return row, column, np.array([float(c) for form in forms for c in form.values()])
