"""The `cvxpy` backend: any conic solver that CVXPY reaches, such as MOSEK."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from certhier import Backend, ConicProgram, Settings, Solution, hookimpl

from . import _conelp
from ._plain import ALL_CONES, Deadline, PlainProgram, Wrapper, missing_library, written_out
from .clarabel import SHORT_STEPS
from .scs import pass_on_interrupt

# CVXPY is given the dual program, which is the form that it hands to MOSEK and SCS unchanged in
# size. So its "infeasible" is our "unbounded".
MAY_HAVE_RAY = ("infeasible", "infeasible_inaccurate", "infeasible_or_unbounded")
# Listed here, since importing CVXPY to ask would slow every run.
TAKE_EXPONENTIAL = {"CLARABEL", "COPT", "COSMO", "CUCLARABEL", "ECOS", "KNITRO", "MOSEK", "SCS"}
TAKE_PSD = {"CLARABEL", "COPT", "COSMO", "CVXOPT", "KNITRO", "MOREAU", "MOSEK", "SCS", "SDPA"}
# (u, v, w) is in the dual of the exponential cone if (u - v, -u, w) is in the cone itself.
FROM_DUAL_CONE = np.array([[1.0, -1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
# Each solver's names for its tolerances, and for its time limit. Others keep their defaults.
OPTIONS = {
    "CLARABEL": (("tol_feas", "tol_gap_abs", "tol_gap_rel"), "time_limit"),
    "CVXOPT": (("feastol", "abstol", "reltol"), None),
    "HIGHS": (("primal_feasibility_tolerance", "dual_feasibility_tolerance"), "time_limit"),
    "MOSEK": (
        tuple(f"MSK_DPAR_INTPNT_CO_TOL_{error}" for error in ("PFEAS", "DFEAS", "REL_GAP")),
        "MSK_DPAR_OPTIMIZER_MAX_TIME",
    ),
    "SCS": (("eps_abs", "eps_rel"), "time_limit_secs"),
}


class Cvxpy(Wrapper):
    """Any conic solver that CVXPY reaches, as in cvxpy:solver=MOSEK; needs cvxpy."""

    name = "cvxpy"
    cones = ALL_CONES
    known = (*_conelp.OPTIONS, "max_iters", "kktsolver", "kktreg")

    def __init__(self, solver: str = "CLARABEL", **options: Any) -> None:
        self.solver = solver
        takers = {"psd": TAKE_PSD, "exponential": TAKE_EXPONENTIAL}
        lacking = {cone for cone in takers if solver.upper() not in takers[cone]}
        self.cones = ALL_CONES - lacking  # type: ignore[misc]
        super().__init__(options)

    def check_option(self, name: str, value: Any) -> None:
        """By a solve of a tiny problem. Only CVXOPT is known to pass over a wrong name."""
        solver = self.solver.upper()
        if solver == "CVXOPT":
            super().check_option(name, value)
        elif not self.why_unavailable():
            import cvxpy

            x: Any = cvxpy.Variable()
            problem = cvxpy.Problem(cvxpy.Minimize(x), [x >= 0])
            data, chain, _ = problem.get_problem_data(solver, solver_opts={})
            chain.solve_via_data(problem, data, solver_opts=_handed(solver, {name: value}))

    def why_unavailable(self) -> str | None:
        if reason := missing_library("cvxpy"):
            return reason
        import cvxpy

        if self.solver.upper() in (found := cvxpy.installed_solvers()):
            return None
        return (
            f"CVXPY finds no solver {self.solver}; install that solver's Python package, "
            f"or choose from {', '.join(found)}"
        )

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        import cvxpy

        plain = PlainProgram(program)
        model = _Model(plain.program, self.solver.upper(), settings, self.own_options)
        said = model.minimise(plain.program.rhs @ model.y, weight=1.0)
        status: Any = {"optimal": "optimal", "unbounded": "infeasible"}.get(said, "stalled")
        if said in MAY_HAVE_RAY:
            # Few solvers hand their rays to CVXPY. This is the dual of: maximise c'x with A x = 0
            # and c'x <= 1, whose value is 1 if there is a ray, and else 0.
            gain: Any = cvxpy.Variable(nonneg=True)
            solved = model.minimise(gain, weight=1 - gain).startswith("optimal")
            if solved and gain.value > 0.5:
                return plain.restored(model.solution("unbounded"))
        if status == "stalled" and model.deadline.passed():
            status = "limit"
        message = "" if status == "optimal" else f"{self.solver} through CVXPY: {said}"
        if said not in cvxpy.settings.SOLUTION_PRESENT or model.y.value is None:
            return Solution(status, iterations=model.iterations, message=message)
        found = model.solution(status, model.y.value, message)
        return plain.restored(found)


class _Model:
    """The constraints `A'y - weight * c` in the dual cones, whose multipliers are `x`."""

    def __init__(
        self, program: ConicProgram, solver: str, settings: Settings, own: dict[str, Any]
    ) -> None:
        import cvxpy

        self._program, self._solver, self._settings = program, solver, settings
        self._own_options = own
        self.deadline, self.iterations = Deadline(settings), 0
        self.y: Any = cvxpy.Variable(program.rows)

    def minimise(self, objective: Any, weight: Any) -> str:
        """Solve, and return CVXPY's status or the text of its error."""
        import cvxpy

        self._state_constraints(weight)
        stated = self._free, self._nonnegative, *self._blocks, self._exponential
        constraints = [c for c in stated if c is not None]
        problem = cvxpy.Problem(cvxpy.Minimize(objective), constraints)
        self._settings.report(f"{self._solver} is solving")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # they repeat the status
                data, chain, inverse = problem.get_problem_data(self._solver, solver_opts={})
                answer = chain.solve_via_data(problem, data, solver_opts=self._options())
                if self._solver == "SCS":
                    pass_on_interrupt(answer)
                problem.unpack_results(answer, chain, inverse)
        except (cvxpy.SolverError, ArithmeticError) as error:
            return str(error)
        self.iterations += problem.solver_stats.num_iters or 0
        return problem.status

    def solution(self, status: Any, dual: Any = None, message: str = "") -> Solution:
        """With the `x` of the last solve."""
        free, nonnegative = (
            np.zeros(0) if c is None else np.ravel(c.dual_value)
            for c in (self._free, self._nonnegative)
        )
        blocks, triples = [np.atleast_2d(c.dual_value) for c in self._blocks], None
        if self._exponential is not None:
            triples = np.column_stack(self._exponential.dual_value) @ FROM_DUAL_CONE
        return Solution(status, -free, nonnegative, blocks, dual, self.iterations, message, triples)

    def _state_constraints(self, weight: Any) -> None:
        import cvxpy

        def slack(matrix: Any, cost: Any) -> Any:
            return sparse.csr_array(matrix) @ self.y - weight * cost

        program = self._program
        free, signed = program.free, program.nonnegative
        self._free = slack(free.plain().T, free.objective) == 0 if len(free) else None
        self._nonnegative = slack(signed.plain().T, signed.objective) >= 0 if len(signed) else None
        self._blocks = [
            slack(*written_out(block, program.rows)).reshape((block.order,) * 2, order="F") >> 0
            for block in program.blocks
        ]
        self._exponential: Any = None
        if triples := program.exponential:
            turn = sparse.kron(sparse.eye_array(program.exponential_cones), FROM_DUAL_CONE)
            turned = slack(turn @ sparse.csr_array(triples.plain().T), turn @ triples.objective)
            self._exponential = cvxpy.ExpCone(turned[0::3], turned[1::3], turned[2::3])

    def _options(self) -> dict[str, Any]:
        tolerances, time_limit = OPTIONS.get(self._solver, ((), None))
        options = dict.fromkeys(tolerances, self._settings.tolerance)
        if time_limit and self._settings.time_limit is not None:
            options[time_limit] = self.deadline.left()
        if self._solver == "CLARABEL" and self._program.exponential:
            options |= SHORT_STEPS
        return _handed(self._solver, options | self._own_options)


def _handed(solver: str, options: dict[str, Any]) -> dict[str, Any]:
    return {"mosek_params": options} if solver == "MOSEK" else options


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Cvxpy]
