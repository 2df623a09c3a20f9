"""The `clarabel` backend: an interior-point method on a sparse factorisation of the KKT system."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import numpy as np
from scipy import sparse

from certhier import Backend, ConicProgram, Cost, Settings, Shape, Solution, hookimpl

from ._plain import ALL_CONES, Deadline, PlainProgram, Wrapper, check_options, plain_entries

# A rough ray is worth having, since rays are verified. Nothing checks a claim of infeasibility, so
# "AlmostPrimalInfeasible" is a stall.
STATUS = {
    "Solved": "optimal",
    "MaxTime": "limit",
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "AlmostDualInfeasible": "unbounded",
}
# Among thousands of exponential cones a few steps are short. By default Clarabel then gives up.
SHORT_STEPS = {"min_switch_step_length": 1e-3, "min_terminate_step_length": 1e-6}
EXPONENTIAL_ENTRIES = 100  # what one such cone costs, with its share of the rows that tie it in
REGULARISATION = 1e-7  # dense rows break Clarabel's default of 1e-8
# Its error adds up over this many exponential cones, so on sparse rows it is made lighter.
MANY_CONES, LIGHT_REGULARISATION = 3000, 1e-10
SPARSE_COLUMN = 10  # entries, on average


class Clarabel(Wrapper):
    """Interior-point solver for programs with small blocks; memory grows as a block's order^4."""

    name = "clarabel"
    cones = ALL_CONES

    def __init__(self, iterations: int = 200, **options: Any) -> None:
        check_options(None, iterations)
        self.iterations = iterations
        super().__init__(options)

    def check_option(self, name: str, value: Any) -> None:
        import clarabel

        settings = clarabel.DefaultSettings()
        if not hasattr(settings, name):
            raise ValueError("Clarabel has no such setting")
        setattr(settings, name, value)

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        import clarabel

        deadline, plain = Deadline(settings), PlainProgram(program)
        program = plain.program
        matrix, objective = program.packed("upper")
        cones = [
            clarabel.ZeroConeT(program.rows),
            clarabel.NonnegativeConeT(len(program.nonnegative)),
            *(clarabel.PSDTriangleConeT(block.order) for block in program.blocks),
            *(clarabel.ExponentialConeT() for _ in range(program.exponential_cones)),
        ]
        options = clarabel.DefaultSettings()
        options.verbose = False
        options.max_iter = self.iterations
        options.time_limit = deadline.left()
        options.tol_feas = options.tol_gap_abs = options.tol_gap_rel = settings.tolerance
        options.static_regularization_constant = _regularisation(program)
        for key, value in ((SHORT_STEPS if program.exponential else {}) | self.own_options).items():
            setattr(options, key, value)
        # The primal form: given the dual one, Clarabel often fails at once on dense rows.
        size, free = len(objective), len(program.free)
        rows = sparse.vstack([matrix, -sparse.eye_array(size, format="csr")[free:]], format="csc")
        rhs = np.r_[program.rhs, np.zeros(size - free)]
        no_quadratic = sparse.csc_array((size, size))
        solver = clarabel.DefaultSolver(no_quadratic, -objective, rows, rhs, cones, options)
        answer = _run(solver, settings)
        said = str(answer.status)
        status = STATUS.get(said, "limit" if deadline.passed() else "stalled")
        x = np.r_[answer.x[:free], answer.s[program.rows :]]  # the slacks are exactly in the cones
        x, y = (None, None) if "PrimalInfeasible" in said else (x, answer.z[: program.rows])
        return plain.solution(status, x, y, "upper", answer.iterations, f"Clarabel: {said}")

    def estimate(self, shape: Shape) -> Cost:
        triangles = [n * (n + 1) / 2 for n in shape.psd_blocks]
        entries = plain_entries(shape) + sum(t**2 for t in triangles) + shape.schur_entries
        entries += EXPONENTIAL_ENTRIES * shape.exponential
        flops = shape.schur_entries**2 / max(shape.rows, 1) + sum(t**3 for t in triangles)
        return Cost(0.05 + 25 * (1e-7 * entries + flops / 1e10), 60.0 * entries)


def _regularisation(program: ConicProgram) -> float:
    if program.exponential_cones < MANY_CONES or program.blocks:
        return REGULARISATION
    scalars = sparse.csc_array(program.nonnegative.plain())
    return (
        LIGHT_REGULARISATION if scalars.nnz <= SPARSE_COLUMN * scalars.shape[1] else REGULARISATION
    )


def _run(solver: Any, settings: Settings) -> Any:
    """Solve and report. Clarabel ignores what its callback raises, so that is raised afterwards."""
    raised: list[BaseException] = []

    def should_stop() -> Generator[bool, Any, None]:
        # A generator resumes inside its `try`. A function would meet a waiting Ctrl-C before it.
        try:
            while True:
                info = yield False
                settings.report(f"iteration {info.iterations}: value {-info.cost_primal:.8g}")
        except GeneratorExit:
            return
        except BaseException as error:
            raised.append(error)
        yield True

    callback = should_stop()
    next(callback)
    solver.set_termination_callback(callback.send)
    answer = solver.solve()
    if raised:
        raise raised[0]
    return answer


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Clarabel]
