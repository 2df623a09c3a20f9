"""The solver behind Pyomo's `SolverFactory("certhier")`."""

from __future__ import annotations

import math
import warnings
from typing import Any

from pyomo.core.base.PyomoModel import Model, ModelSolutions
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import OptSolver, ProblemSense, Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition

import certhier
from certhier.api import solve
from certhier.bridges import pyomo_model
from certhier.bridges.common import VERSION, arguments, ending, headline
from certhier.jobs.files import check_writable, write_atomically
from certhier.model.problem import Problem
from certhier.relaxation.result import Result

_ENDINGS = {
    "optimal": (SolverStatus.ok, Condition.optimal),
    "feasible": (SolverStatus.ok, Condition.feasible),
    "infeasible": (SolverStatus.warning, Condition.infeasible),
    "unbounded": (SolverStatus.warning, Condition.unbounded),
    "limit": (SolverStatus.aborted, Condition.maxTimeLimit),
    "no point": (SolverStatus.warning, Condition.other),
    "error": (SolverStatus.error, Condition.error),
}
_CAPABILITIES = ("linear", "integer", "quadratic_objective", "quadratic_constraint", "sos1", "sos2")
# Other solvers take these, but there are no files, duals or starting points here.
_IDLE = ("keepfiles", "solnfile", "report_timing", "suffixes", "warmstart")


class Solver(OptSolver):
    """`result` is certhier's own answer to the last `solve`."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**{"type": "certhier", **settings})
        self._capabilities.update(dict.fromkeys(_CAPABILITIES, True))
        self.result: Result | None = None

    def version(self) -> tuple[int, ...]:
        return VERSION

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = None,
        options: dict[str, Any] | None = None,
        options_string: str = "",
        load_solutions: bool = True,
        logfile: str | None = None,
        symbolic_solver_labels: bool = True,  # variables always keep their names
        **more: Any,
    ) -> SolverResults:
        for key in _IDLE:
            if more.pop(key, None):
                warnings.warn(f"{key} has no effect on certhier", stacklevel=2)
        in_string = self._options_string_to_dict(options_string)
        chosen = arguments(self.options, in_string, options or {}, {"time_limit": timelimit}, more)
        if logfile is not None:
            check_writable(logfile)
        problem, variables = pyomo_model.read(model)
        self.result = result = solve(problem, progress=tee, **chosen)
        if tee:
            print(result)
        results = SolverResults()
        if result.minimizers:
            _attach_point(results, result, variables)
        if load_solutions:  # first, since Pyomo would refuse a point beside some statuses
            _load(model, results)
        results.solver.status, results.solver.termination_condition = _ENDINGS[
            ending(result, chosen)
        ]
        _describe(results, problem, result)
        if logfile is not None:
            write_atomically(logfile, f"{result}\n")
        return results


def _attach_point(results: SolverResults, result: Result, variables: dict[str, Any]) -> None:
    solution = Solution()
    solution.symbol_map = results._smap = SymbolMap()  # where Pyomo looks for it
    is_optimal = result.status == "optimal"
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    solution.gap = result.gap
    for name, variable in variables.items():
        solution.symbol_map.addSymbol(variable, name)
        solution.variable[name] = {"Value": result.minimizers[0][name]}
    results.solution.insert(solution)


def _load(model: Any, results: SolverResults) -> None:
    """Pyomo's own way, which also drops old duals and lets `store_to` find the solution."""
    if not hasattr(model, "load_solution"):
        if not isinstance(model, Model):  # a block within a model
            model.solutions = ModelSolutions(model)
        model.solutions.load_from(results)
    elif len(results.solution):  # a block of the kernel library
        model.load_solution(results.solution(0))
    results.solution.clear()


def _describe(results: SolverResults, problem: Problem, result: Result) -> None:
    solver, stated = results.solver, results.problem
    solver.name, solver.message = f"certhier {certhier.__version__}", headline(result)
    solver.termination_message = result.message
    solver.time = solver.wallclock_time = result.seconds["total"]
    stated.name, stated.number_of_objectives = problem.name, 1
    stated.number_of_variables = len(problem.variables)
    stated.number_of_binary_variables = len(problem.binary)
    stated.number_of_integer_variables = len(problem.integer)
    if problem.sense == "min":
        stated.sense, lower, upper = ProblemSense.minimize, result.bound, result.best_value
    else:
        stated.sense, lower, upper = ProblemSense.maximize, result.best_value, result.bound
    stated.lower_bound = -math.inf if lower is None else lower
    stated.upper_bound = math.inf if upper is None else upper
