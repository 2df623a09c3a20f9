"""The `cvxopt` backend: CVXOPT's cone solver, called directly."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from certhier import Backend, ConicProgram, Cost, Settings, Shape, Solution, hookimpl

from . import _conelp
from ._plain import check_options


@dataclass(frozen=True)
class Cvxopt(Backend):
    """Dense interior-point solver: accurate, for small programs."""

    name = "cvxopt"

    iterations: int = 100

    def __post_init__(self) -> None:
        check_options(None, self.iterations)

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        from cvxopt import solvers

        lp = _conelp.ConeLP(program, settings)

        def conelp(tolerance: float, kktsolver: Any) -> dict[str, Any]:
            options = dict.fromkeys(("abstol", "reltol", "feastol"), tolerance)
            options.update(maxiters=self.iterations, show_progress=False)
            data = lp.rhs, lp.G, lp.h, lp.dims, lp.equalities, lp.targets
            return solvers.conelp(*data, kktsolver=kktsolver, options=options)

        return lp.solve(conelp)

    def estimate(self, shape: Shape) -> Cost:
        return _conelp.estimate(shape)


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Cvxopt]
