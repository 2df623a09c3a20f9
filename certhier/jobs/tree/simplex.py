"""Warm-started simplex on HiGHS. Nothing that it says is trusted."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from certhier.core.conic import Floats
from certhier.jobs import tuning
from certhier.relaxation.budget import Budget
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
_ITERATIONS_PER_ROW = 20  # more would be cycling
# The least work, and that for each row.
_WORK_OF_A_SOLVE, _WORK_OF_A_PIVOT = (1e-4, 5e-7), (5e-6, 2e-8)


@dataclass(frozen=True)
class Vertex:
    """With no point `z`, the `duals` are a ray that should show the rows to be infeasible."""

    z: Floats | None
    duals: Floats
    basis: Any = None


class Simplex:
    def __init__(self, budget: Budget) -> None:
        import highspy

        self._budget = budget
        self._highs: Any = highspy.Highs()
        self._statuses = highspy.HighsModelStatus
        ends = "kUnbounded", "kTimeLimit", "kIterationLimit"
        self._hopeless = [getattr(self._statuses, name) for name in ends]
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
        self._work_of_a_solve = _WORK_OF_A_SOLVE[0] + _WORK_OF_A_SOLVE[1] * count
        self._work_of_a_pivot = _WORK_OF_A_PIVOT[0] + _WORK_OF_A_PIVOT[1] * count
        # A tree of programs that take longer would get nowhere.
        affordable = tuning.SIDE_TASK / 2 * self._budget.left / self._work_of_a_pivot
        most = int(min(affordable, _ITERATIONS_PER_ROW * (count + 50)))
        self._highs.setOptionValue("simplex_iteration_limit", most)

    def minimise(self, cost: Floats, size: float, basis: Any) -> Vertex | None:
        """`size` is that of the value. With no `basis`, it goes on from the last solve."""
        highs, scaled = self._highs, cost * self._unit
        scaled[0] = 0.0
        largest = np.abs(scaled).max() or 1.0
        size = max(min(size, largest), largest / _LARGEST_COST)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), scaled / size)
        seconds = self._budget.time_limit() or math.inf
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        if basis is not None:
            highs.setBasis(basis)
        for _ in range(2):
            highs.run()
            iterations = highs.getInfo().simplex_iteration_count
            self._budget.charge(self._work_of_a_solve + iterations * self._work_of_a_pivot)
            status = highs.getModelStatus()
            if status == self._statuses.kOptimal:
                found = highs.getSolution()
                z = self._shift + self._unit * np.array(found.col_value)
                return Vertex(z, size * np.array(found.row_dual) / self._norm, highs.getBasis())
            if status == self._statuses.kInfeasible:
                _, exists, ray = highs.getDualRay()
                return Vertex(None, ray / self._norm) if exists else None
            if status in self._hopeless:
                break
            highs.clearSolver()  # the basis was too nearly singular
        return None
