"""The `clarabel` backend: an interior-point method on a sparse factorisation of the KKT system."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from scipy import sparse

from certhier import Backend, ConicProgram, Cost, Settings, Shape, Solution, hookimpl

from ._plain import Deadline, PlainProgram, check_options, plain_entries

# Clarabel is given the dual program, so its "primal infeasible" is our "unbounded".
STATUS = {
    "Solved": "optimal",
    "PrimalInfeasible": "unbounded",
    "AlmostPrimalInfeasible": "unbounded",
    "DualInfeasible": "infeasible",
    "AlmostDualInfeasible": "infeasible",
}


@dataclass(frozen=True)
class Clarabel(Backend):
    """Interior-point solver for programs with small blocks; memory grows as a block's order^4."""

    name = "clarabel"

    iterations: int = 200

    def __post_init__(self) -> None:
        check_options(None, self.iterations)

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        import clarabel

        deadline, plain = Deadline(settings), PlainProgram(program)
        program = plain.program
        matrix, objective = program.packed("upper")
        cones = [
            clarabel.ZeroConeT(len(program.free)),
            clarabel.NonnegativeConeT(len(program.nonnegative)),
            *(clarabel.PSDTriangleConeT(block.order) for block in program.blocks),
        ]
        options = clarabel.DefaultSettings()
        options.verbose = False
        options.max_iter = self.iterations
        options.time_limit = deadline.left()
        options.tol_feas = options.tol_gap_abs = options.tol_gap_rel = settings.tolerance
        options.chordal_decomposition_enable = False  # its completion of `x` loses accuracy
        no_quadratic = sparse.csc_array((program.rows, program.rows))
        solver = clarabel.DefaultSolver(
            no_quadratic, program.rhs, (-matrix.T).tocsc(), -objective, cones, options
        )

        def report(info: Any) -> bool:
            settings.report(f"iteration {info.iterations}: value {info.cost_dual:.8g}")
            return False

        if hasattr(solver, "set_termination_callback"):  # from Clarabel 0.11
            solver.set_termination_callback(report)
        answer = solver.solve()
        said = str(answer.status)
        status = STATUS.get(said, "limit" if deadline.passed() else "stalled")
        message = f"Clarabel: {said}"
        return plain.solution(status, answer.z, answer.x, "upper", answer.iterations, message)

    def estimate(self, shape: Shape) -> Cost:
        triangles = [n * (n + 1) / 2 for n in shape.psd_blocks]
        entries = plain_entries(shape) + sum(t**2 for t in triangles) + shape.schur_entries
        flops = shape.schur_entries**2 / max(shape.rows, 1) + sum(t**3 for t in triangles)
        return Cost(0.05 + 25 * (1e-7 * entries + flops / 1e10), 60.0 * entries)


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Clarabel]
