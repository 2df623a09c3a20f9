"""The `picos` backend: the program as a PICOS model, solved by CVXOPT."""

from __future__ import annotations

from typing import Any

from certhier import Backend, ConicProgram, Cost, Settings, Shape, Solution, hookimpl

from . import _conelp
from ._plain import Wrapper, check_options

# The answer is read from CVXOPT, whatever it is, and our KKT solver knows only the model as stated.
NEEDED = {"solver": "cvxopt", "primals": None, "apply_solution": False, "dualize": False}
NEEDED["cvxopt_kktsolver"] = None


class Picos(Wrapper):
    """The PICOS modelling layer over CVXOPT, for small programs."""

    name = "picos"

    def __init__(self, iterations: int = 100, **options: Any) -> None:
        check_options(None, iterations)
        self.iterations = iterations
        super().__init__(options)

    def check_option(self, name: str, value: Any) -> None:
        import picos

        picos.Options(**{name: value})
        if name in NEEDED:
            raise ValueError("this backend has to set that one itself")

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        from cvxopt import solvers

        lp = _conelp.ConeLP(program, settings)
        model = _model(lp)

        def conelp(tolerance: float, kktsolver: Any) -> dict[str, Any]:
            model.options.update(**{"*_fsb_tol": tolerance, "*_ipm_opt_tol": tolerance})
            model.options.update(**{"max_iterations": self.iterations} | self.own_options)
            solution = model.solve(**NEEDED | {"cvxopt_kktsolver": kktsolver})
            return solution.info["cvxopt_sol"]

        users_options = dict(solvers.options)  # PICOS overwrites them
        try:
            return lp.solve(conelp)
        finally:
            solvers.options.clear()
            solvers.options.update(users_options)

    def estimate(self, shape: Shape) -> Cost:
        cost = _conelp.estimate(shape)
        return Cost(0.5 + 1.2 * cost.seconds, 2 * cost.memory)


def _model(lp: _conelp.ConeLP) -> Any:
    """One constraint for each cone, in the order of `lp`, whose KKT solver relies on that."""
    import picos
    from picos.constraints import LMIConstraint
    from picos.expressions import AffineExpression

    y = picos.RealVariable("y", len(lp.rhs))

    def affine(matrix: Any, offset: Any, shape: tuple[int, int]) -> Any:
        return AffineExpression("A'y - c", shape, {y: matrix, (): -offset})

    model = picos.Problem()
    model.set_objective("min", affine(lp.rhs.T, 0 * lp.rhs[:1], (1, 1)))
    if len(lp.targets):
        model.add_constraint(affine(lp.equalities, lp.targets, lp.targets.size) == 0)
    (matrix, offset), *blocks = lp.cones
    if len(offset):
        model.add_constraint(affine(matrix, offset, offset.size) >= 0)
    for (matrix, offset), n in zip(blocks, lp.dims["s"], strict=True):
        zero = AffineExpression.zero((n, n))
        model.add_constraint(LMIConstraint(affine(matrix, offset, (n, n)), LMIConstraint.GE, zero))
    return model


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Picos]
