"""The solver behind Pyomo's `SolverFactory("certhier")`. The model travels as `.nl` text."""

from __future__ import annotations

import io
import math
from typing import Any

from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core import SOSConstraint
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import (
    OptSolver,
    ProblemSense,
    Solution,
    SolutionStatus,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)
from pyomo.repn.plugins.nl_writer import NLWriter

import certhier
from certhier.api import solve
from certhier.bridges.common import Ending, arguments, ending, headline
from certhier.errors import InputError
from certhier.formats import nl
from certhier.model.problem import Problem
from certhier.relaxation.result import Result

_ENDINGS = {
    "optimal": (SolverStatus.ok, TerminationCondition.optimal),
    "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
    "unbounded": (SolverStatus.warning, TerminationCondition.unbounded),
    "limit": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    "gap": (SolverStatus.warning, TerminationCondition.other),
    "error": (SolverStatus.error, TerminationCondition.error),
}
_CAPABILITIES = ("linear", "integer", "quadratic_objective", "quadratic_constraint", "sos1", "sos2")
# These steer the files and the labels of other solvers, and there are none here.
_IDLE = {"symbolic_solver_labels", "keepfiles", "report_timing", "warmstart"}


class Solver(OptSolver):
    """`result` is certhier's own answer to the last `solve`."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**{"type": "certhier", **settings})
        self._capabilities.update(dict.fromkeys(_CAPABILITIES, True))
        self.result: Result | None = None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in certhier.__version__.split(".") if part.isdigit())

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = None,
        options: dict[str, Any] | None = None,
        options_string: str = "",
        load_solutions: bool = True,
        **more: Any,
    ) -> SolverResults:
        chosen = arguments(self.options) | arguments(self._options_string_to_dict(options_string))
        chosen |= arguments(options or {}) | arguments({"time_limit": timelimit})
        chosen |= arguments({key: value for key, value in more.items() if key not in _IDLE})
        problem, variables = _translated(model)
        self.result = result = solve(problem, progress=tee, **chosen)
        if tee:
            print(result)
        results = _reported(problem, result, ending(result, "certificate" not in chosen))
        if result.minimizers and load_solutions:
            for name, value in result.minimizers[0].items():
                variables[name].set_value(value, skip_validation=True)
        elif result.minimizers:
            _attach_point(results, result, variables)
        return results


def _translated(model: Any) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the model's variables by their names in it."""
    _check_sets(model)
    # Pyomo adds up fixed variables in floating point, so it is to judge rows that have no others.
    try:
        text, written = _as_nl(model, skip_trivial_constraints=True)
    except InfeasibleConstraintException:
        text, written = _as_nl(model, skip_trivial_constraints=False)
    variables = {variable.name: variable for variable in written.variables}
    if not variables:
        raise InputError("the model has no variable that is free to move")
    labels = [part.name for part in (*written.constraints, *written.objectives)]
    try:
        return nl.read(text, model.name or "model", list(variables), labels), variables
    except InputError as error:  # its line is in text that the user never sees
        raise InputError(error.cause) from None


def _as_nl(model: Any, **settings: bool) -> tuple[str, Any]:
    text = io.StringIO()
    written = NLWriter().write(model, text, linear_presolve=False, scale_model=False, **settings)
    return text.getvalue(), written


def _check_sets(model: Any) -> None:
    """An `.nl` file gives a variable one set, and Pyomo's writer keeps the last without a word."""
    seen: set[int] = set()
    for members in model.component_data_objects(SOSConstraint, active=True):
        for variable in members.variables:
            if variable.fixed or id(variable) in seen:
                raise InputError(
                    f"{variable.name} in the set {members.name} is fixed, or is in another set "
                    "too: state the set as products that are 0"
                )
            seen.add(id(variable))


def _reported(problem: Problem, result: Result, how: Ending) -> SolverResults:
    results = SolverResults()
    solver, stated = results.solver, results.problem
    solver.name, solver.message = f"certhier {certhier.__version__}", headline(result)
    solver.status, solver.termination_condition = _ENDINGS[how]
    if how == "gap" and result.minimizers:
        solver.status, solver.termination_condition = SolverStatus.ok, TerminationCondition.feasible
    solver.termination_message = result.message
    solver.time = solver.wallclock_time = result.seconds["total"]
    stated.name, stated.number_of_objectives = problem.name, 1
    stated.number_of_variables = len(problem.variables)
    stated.number_of_binary_variables = len(problem.binary)
    stated.number_of_integer_variables = len(problem.integer)
    is_minimum = problem.sense == "min"
    stated.sense = ProblemSense.minimize if is_minimum else ProblemSense.maximize
    lower, upper = (result.bound, result.best_value)[:: 1 if is_minimum else -1]
    stated.lower_bound = -math.inf if lower is None else lower
    stated.upper_bound = math.inf if upper is None else upper
    return results


def _attach_point(results: SolverResults, result: Result, variables: dict[str, Any]) -> None:
    """In the form that `model.solutions.load_from(results)` takes."""
    solution, symbols = Solution(), SymbolMap()
    is_optimal = result.status == "optimal"
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    solution.gap = result.gap
    for name, value in result.minimizers[0].items():
        symbols.addSymbol(variables[name], name)
        solution.variable[name] = {"Value": value}
    results.solution.insert(solution)
    results._smap = symbols
