"""The `highs` backend: linear programs on HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from certhier import Backend, ConicProgram, Cost, Settings, Shape, Solution, hookimpl

from ._plain import Deadline, PlainProgram, Wrapper

METHODS = ("choose", "simplex", "ipm")
STATUS = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kTimeLimit": "limit"}
TOLERANCE_SHARE = 0.1  # HiGHS's tolerances are absolute, and hold for each row alone
LEAST_TOLERANCE = 1e-10  # it refuses less
SMALLEST_ENTRY = 1e-12  # by default, entries up to 1e-9 vanish silently


class Highs(Wrapper):
    """Simplex and interior-point solver for linear programs; its answers are vertices."""

    name = "highs"
    cones = frozenset({"free", "nonnegative"})

    def __init__(self, method: str = "ipm", **options: Any) -> None:
        if method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}")
        self.method = method
        super().__init__(options)

    def check_option(self, name: str, value: Any) -> None:
        _highs({name: value})

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        if program.blocks:
            raise ValueError("HiGHS takes no PSD blocks")
        deadline, plain = Deadline(settings), PlainProgram(program)
        matrix, objective = plain.program.packed("lower")
        lower = np.zeros(len(objective))
        lower[: len(plain.program.free)] = -np.inf
        tolerance = max(TOLERANCE_SHARE * settings.tolerance, LEAST_TOLERANCE)
        options = {
            "solver": self.method,
            "primal_feasibility_tolerance": tolerance,
            "dual_feasibility_tolerance": tolerance,
            "small_matrix_value": SMALLEST_ENTRY,
        }

        def maximise(gain: Any, rows: Any, rhs: Any) -> tuple[str, Any]:
            highs = _highs(options | {"time_limit": deadline.left()} | self.own_options)
            rows, count = sparse.csc_array(rows), len(gain)
            highs.passModel(
                *(count, len(rhs), rows.nnz, 1, 1, 0.0),  # by columns, minimising, with no offset
                *(-gain, lower, np.full(count, np.inf), rhs, rhs),
                *(rows.indptr[:-1], rows.indices, rows.data, np.zeros(count, np.int32)),
            )
            highs.run()
            return highs.getModelStatus().name, highs

        settings.report("HiGHS is solving")
        said, highs = maximise(objective, matrix, plain.program.rhs)
        status, x, y, info = STATUS.get(said, "stalled"), None, None, highs.getInfo()
        if status == "optimal":
            x, y = highs.getSolution().col_value, -np.array(highs.getSolution().row_dual)
        if "Unbounded" in said:
            settings.report("HiGHS is looking for a ray")
            with_objective = sparse.vstack([matrix, sparse.csr_array(objective[None])])
            found, ray = maximise(
                0 * objective, with_objective, np.r_[np.zeros(matrix.shape[0]), 1]
            )
            if found == "kOptimal":
                status, x = "unbounded", ray.getSolution().col_value
            elif found == "kTimeLimit" or said == "kUnboundedOrInfeasible":
                status = STATUS.get(found, "stalled")
        iterations = max(0, info.simplex_iteration_count, info.ipm_iteration_count)
        return plain.solution(status, x, y, "lower", iterations, f"HiGHS: {said[1:]}")

    def estimate(self, shape: Shape) -> Cost:
        # The constant leaves small programs to a backend that needs no further library.
        seconds = 0.3 + 2e-5 * shape.entries + 2e-9 * shape.rows * shape.schur_entries
        return Cost(seconds, 400.0 * (shape.entries + shape.nonnegative) + 16 * shape.schur_entries)


def _highs(options: dict[str, Any]) -> Any:
    import highspy

    highs = highspy.Highs()
    for name, value in ({"output_flag": False} | options).items():
        if highs.setOptionValue(name, str(value)) != highspy.HighsStatus.kOk:
            raise ValueError("HiGHS has no such option, or it has no such value")
    return highs


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Highs]
