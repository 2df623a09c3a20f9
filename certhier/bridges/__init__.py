"""certhier as the solver of a modelling system: of Pyomo, and of all that speak AMPL's protocol."""

from typing import Any

from certhier._compat.import_hook import after_import

_ENTRY: dict[str, Any] = {"name": "certhier", "doc": "Verified global polynomial optimisation"}


def register_with_pyomo() -> None:
    """Enter both of Pyomo's solver factories, without importing Pyomo."""
    after_import("pyomo.opt.base.solvers", lambda m: m.SolverFactory.register(**_ENTRY)(_solver))
    after_import("pyomo.contrib.solver.common.factory", _register_in_contrib)


def _register_in_contrib(module: Any) -> None:
    from pyomo.version import version_info

    if version_info >= (6, 10, 1):  # this interface was still changing before
        module.SolverFactory.register(**_ENTRY)(_contrib_solver, _solver)


def _solver(**settings: Any) -> Any:
    from certhier.bridges.pyomo import Solver

    return Solver(**settings)


def _contrib_solver(**settings: Any) -> Any:
    from certhier.bridges.pyomo_contrib import Solver

    return Solver(**settings)
