"""Identities with known answers, so that equators and backends are checked on their own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from certhier.algebra.polynomial import Monomial, Polynomial, variable
from certhier.core.identity import SONC, SOS, Identity, Nonnegative, Term, monomials, products
from certhier.core.interfaces import Certificate
from certhier.core.parts import quadratic_module
from certhier.model.definitions import Definition
from certhier.model.problem import Problem
from certhier.relaxation.job import Job
from certhier.testing.common import is_close, require, solved


@dataclass(frozen=True)
class Example(Certificate):
    """A problem, and terms, or a whole identity, that certify its `minimum`."""

    problem: Problem
    terms: Callable[[Problem], list[Term] | Identity]
    minimum: float
    cones: frozenset[str] = frozenset({"free", "nonnegative", "psd"})

    def identity(self, problem: Problem) -> Identity:
        made = self.terms(problem)
        return made if isinstance(made, Identity) else Identity(problem.objective, made)

    def require_solved(self, job: Job) -> None:
        result = solved(job)
        require(result.bound is not None, f"the status is {result.status}: {result.message}")
        for label, value in (("value", result.relaxation_value), ("verified bound", result.bound)):
            require(is_close(value, self.minimum), f"the {label} is {value}, not {self.minimum}")


def _squares(problem: Problem) -> list[Term]:
    return quadratic_module(problem, 2)


def _circuits(problem: Problem) -> list[Term]:
    names = problem.variables
    terms = [Term(SONC(monomials(names, 4)))]
    return terms + [Term(SONC(monomials(names, 2)), [g]) for g in problem.inequalities]


def _products(problem: Problem) -> list[Term]:
    factors = problem.inequalities
    return [Term(Nonnegative(), factors, products(len(factors), 2))]


def _squares_by_constraint(problem: Problem) -> list[Term]:
    return [
        term
        for g in problem.inequalities
        for term in (
            Term(SOS(monomials(g.variables, 2))),
            Term(SOS(monomials(g.variables, 1)), [g]),
        )
    ]


def examples() -> dict[str, Example]:
    """In `products` the span is smaller than the set of monomials; `sparse` has many blocks."""
    links = [(f"x{k}", f"x{k + 1}") for k in range(1, 36)]
    chain = Problem(
        " + ".join(f"({a} - {b})^2 + ({a}^2 - 1/4)^2 + ({b} - 1/2)^2" for a, b in links),
        [f"{a}^2 + {b}^2 <= 1" for a, b in links],
    )
    rings = Problem("-(x^2 + y)*(x + y^2)", ["0 <= x^2 + y <= 1", "0 <= x + y^2 <= 1"])
    return {
        "squares": Example(Problem("x^4 + y^4 - 4*x - 4*y", ["x^2 + y^2 <= 4"]), _squares, -6),
        "equality": Example(Problem("x + y", ["x^2 + y^2 == 2"]), _squares, -2),
        "products": Example(rings, _products, -1, frozenset({"free", "nonnegative"})),
        "circuits": Example(
            Problem("x^4 - 4*x - 2*y", ["y^2 <= 1"]),
            _circuits,
            -5,
            frozenset({"free", "nonnegative", "exponential"}),
        ),
        "sparse": Example(chain, _squares_by_constraint, 0),
    }


def _shifted_basis(problem: Problem) -> list[Term]:
    def cone(basis: Sequence[Monomial]) -> SOS:
        return SOS([Polynomial({monomial: 2}) - 1 for monomial in basis])

    return quadratic_module(problem, 2, cone)


def _forms(problem: Problem) -> Identity:
    """Every term is of degree 2, like the left side once the simplex's sum stands for 1."""
    x, y = map(variable, problem.variables)
    terms = [Term(Nonnegative(), [x, y], products(2, 2, 2))]
    return Identity(problem.objective, terms, weight=x + y, denominator=x + y)


def _with_a_root(problem: Problem) -> Identity:
    [x] = map(variable, problem.variables)
    root = Definition("s", x, root=2)
    wider = Problem(problem.objective, root.constraints)
    return Identity(problem.objective, quadratic_module(wider, 2), definitions=[root])


def wider_examples() -> dict[str, Example]:
    """Identities with further features, which matter to an equator but not to a backend."""
    simplex = Problem("x + 2*y", ["x >= 0", "y >= 0", "x + y == 1"])
    return {
        "basis of polynomials": replace(examples()["squares"], terms=_shifted_basis),
        "left side": Example(simplex, _forms, 1),
        "new variable": Example(Problem("x^2 - 2*x", ["0 <= x <= 3"]), _with_a_root, -1),
        "matrix": Example(
            Problem("x + y", ["[[1, x, y], [x, 2, 0], [y, 0, 2]] >= 0"]), _squares, -2
        ),
    }
