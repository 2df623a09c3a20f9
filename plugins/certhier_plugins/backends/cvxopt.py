"""The `cvxopt` backend: CVXOPT's cone solver, called directly."""

from __future__ import annotations

from typing import Any

from certhier import Backend, ConicProgram, Cost, Settings, Shape, Solution, hookimpl

from . import _conelp
from ._plain import Wrapper, check_options


class Cvxopt(Wrapper):
    """Dense interior-point solver: accurate, for small programs."""

    name = "cvxopt"
    known = _conelp.OPTIONS

    def __init__(self, iterations: int = 100, **options: Any) -> None:
        check_options(None, iterations)
        self.iterations = iterations
        super().__init__(options)

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        from cvxopt import solvers

        lp = _conelp.ConeLP(program, settings)

        def conelp(tolerance: float, kktsolver: Any) -> dict[str, Any]:
            options = dict.fromkeys(("abstol", "reltol", "feastol"), tolerance)
            options.update(maxiters=self.iterations, show_progress=False)
            data = lp.rhs, lp.G, lp.h, lp.dims, lp.equalities, lp.targets
            return solvers.conelp(*data, kktsolver=kktsolver, options=options | self.own_options)

        return lp.solve(conelp)

    def estimate(self, shape: Shape) -> Cost:
        return _conelp.estimate(shape)


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Cvxopt]
