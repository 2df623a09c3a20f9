"""The solver behind the newer `SolverFactory` of `pyomo.contrib.solver`."""

from __future__ import annotations

from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common import base, config, results, solution_loader, util

from certhier.api import solve
from certhier.bridges import pyomo_model
from certhier.bridges.common import VERSION, arguments, ending

_CONDITIONS = {
    "optimal": results.TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": results.TerminationCondition.provenInfeasible,
    "unbounded": results.TerminationCondition.unbounded,
    "limit": results.TerminationCondition.maxTimeLimit,
    "error": results.TerminationCondition.error,
}


class Solver(base.SolverBase):
    """`result` is certhier's own answer to the last `solve`."""

    CONFIG = config.BranchAndBoundConfig()
    name = "certhier"

    def available(self) -> Any:
        return base.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return VERSION

    def solve(self, model: Any, **settings: Any) -> Any:
        asked = self.config(value=settings, preserve_implicit=True)
        common = {key: asked[key] for key in ("time_limit", "rel_gap", "abs_gap", "threads")}
        chosen = arguments(asked.solver_options.value(), common)
        problem, variables = pyomo_model.read(model)
        self.result = result = solve(problem, progress=bool(asked.tee), **chosen)
        for stream in asked.tee:
            print(result, file=stream)
        found, how = results.Results(), ending(result, chosen)
        found.solver_name, found.solver_version, found.solver_config = self.name, VERSION, asked
        found.termination_condition = _CONDITIONS.get(how, results.TerminationCondition.unknown)
        found.objective_bound, found.incumbent_objective = result.bound, result.best_value
        found.timing_info.wall_time = result.seconds["total"]
        found.solution_loader = _Loader(model, variables, result.minimizers)
        if result.minimizers:
            found.solution_status = results.SolutionStatus[how if how == "optimal" else "feasible"]
        if asked.raise_exception_on_nonoptimal_result and how != "optimal":
            raise util.NoOptimalSolutionError
        if asked.load_solutions:
            found.solution_loader.load_solution()
        return found


class _Loader(solution_loader.SolutionLoader):
    def __init__(self, model: Any, variables: dict[str, Any], points: Any) -> None:
        self._pyomo_model, self._variables, self._points = model, variables, points[:1]

    def get_number_of_solutions(self) -> int:
        return len(self._points)

    def get_vars(self, vars_to_load: Any = None) -> Any:
        if not self._points:
            raise util.NoSolutionError
        values = ComponentMap((v, self._points[0][name]) for name, v in self._variables.items())
        return (
            values if vars_to_load is None else ComponentMap((v, values[v]) for v in vars_to_load)
        )

    def load_import_suffixes(self) -> None:
        self._collect_and_clear_import_suffixes()  # there are no duals to put in their place
