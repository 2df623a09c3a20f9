"""Warm-started simplex on HiGHS. Nothing that it says is trusted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from certhier.core.conic import Floats
from certhier.verification.linear.rows import Rows

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, which costs nothing to start from a basis
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
# A column's unit is its width, kept within this factor of its usual size.
_SPREAD = 1e3
_LARGEST_COST = 1e4
_ITERATIONS_PER_ROW = 20


@dataclass(frozen=True)
class Vertex:
    """With no point `z`, the `duals` are a ray that should show the rows to be infeasible."""

    z: Floats | None
    duals: Floats
    basis: Any = None


class Simplex:
    def __init__(self) -> None:
        import highspy

        self._highs: Any = highspy.Highs()
        self._statuses = highspy.HighsModelStatus
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

    def load(self, rows: Rows, low: Floats, high: Floats, usual: Floats) -> None:
        """Shift and scale to this box, which leaves a basis of any other box a basis."""
        width = high - low
        self._shift = shift = np.minimum(np.maximum(low, 0.0), high)
        unit = np.minimum(np.maximum(width, usual / _SPREAD), usual * _SPREAD)
        self._unit = unit = np.where(np.isfinite(width), unit, usual)
        count, kept = len(rows.valid), (rows.column > 0) & (rows.value != 0)
        row, column = rows.row[kept], rows.column[kept]
        value = rows.value[kept] * unit[column]
        self._norm = norm = np.sqrt(np.bincount(row, value * value, count))
        norm[norm == 0] = 1.0
        side = -np.bincount(rows.row, rows.value * shift[rows.column], count) / norm
        self._highs.passModel(
            *(len(low), count, len(row), 2, 1, 0.0),  # by rows, minimising, with no offset
            *(np.zeros(len(low)), (low - shift) / unit, (high - shift) / unit),
            *(np.where(rows.valid, side, -np.inf), np.where(rows.is_equality, side, np.inf)),
            *(np.searchsorted(row, np.arange(count)), column, value / norm[row]),
            np.zeros(len(low), np.int32),
        )
        self._highs.setOptionValue("simplex_iteration_limit", _ITERATIONS_PER_ROW * (count + 50))

    def minimise(self, cost: Floats, size: float, basis: Any, seconds: float) -> Vertex | None:
        """`size` is that of the value. With no `basis`, it goes on from the last solve."""
        highs, scaled = self._highs, cost * self._unit
        scaled[0] = 0.0
        largest = np.abs(scaled).max() or 1.0
        size = max(min(size, largest), largest / _LARGEST_COST)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), scaled / size)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 1e-3))
        if basis is not None:
            highs.setBasis(basis)
        for _ in range(2):
            highs.run()
            status = highs.getModelStatus()
            if status == self._statuses.kOptimal:
                found = highs.getSolution()
                z = self._shift + self._unit * np.array(found.col_value)
                return Vertex(z, size * np.array(found.row_dual) / self._norm, highs.getBasis())
            if status == self._statuses.kInfeasible:
                _, exists, ray = highs.getDualRay()
                return Vertex(None, ray / self._norm) if exists else None
            if status in (self._statuses.kUnbounded, self._statuses.kTimeLimit):
                break
            highs.clearSolver()  # the basis was too nearly singular
        return None
