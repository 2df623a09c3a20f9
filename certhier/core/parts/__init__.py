"""Parts that certificates are made of, which the built-in ones share with anybody's."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from certhier.algebra.arguments import whole_number
from certhier.algebra.polynomial import Polynomial
from certhier.core.identity import SOS, Cone, Free, MatrixSOS, Term, monomials
from certhier.core.interfaces import Certificate
from certhier.core.registry import installed
from certhier.model.problem import Problem


def certificate(spec: str) -> Certificate:
    """The installed certificate that a spec such as `"bsos:d=2,k=1"` names."""
    return installed().create(Certificate, spec)  # type: ignore[type-abstract]


def quadratic_module(
    problem: Problem, d: int, cone: Callable[[Sequence[Any]], Cone] = SOS
) -> list[Term]:
    """`sigma_0 + sum sigma_j g_j + sum q_i h_i + sum trace(S_k G_k)`, each of degree at most `2d`.

    `cone` makes the cone of each `sigma` from its monomials. Matrix inequalities `G_k` are used
    only if that is `SOS` itself. For operators, the monomials are the problem's `words`.
    """
    d = whole_number(d, "d", least=-math.inf)
    basis = cache(problem.words if problem.operators else partial(monomials, problem.variables))

    def roots(degree: int) -> Sequence[Any]:
        return basis((2 * d - degree) // 2)

    terms = [Term(cone(roots(0)))]
    terms += [Term(cone(roots(g.degree)), [g]) for g in problem.inequalities]
    terms += [Term(Free(basis(2 * d - h.degree)), [h]) for h in problem.equalities]
    matrices = problem.matrix_inequalities if cone is SOS else ()
    return terms + [Term(MatrixSOS(roots(matrix.degree), matrix)) for matrix in matrices]


def normalised_constraints(problem: Problem) -> list[tuple[Polynomial, ...]]:
    """For each inequality, `(g, 1 - g)` with `g` scaled to lie in [0, 1] on the feasible set.

    A one-sided constraint whose range on the box has no top gives `(g,)`, as it stands. One whose
    limits leave no room gives its sides.
    """
    found = []
    for constraint in problem.constraints:
        if not constraint.is_equality:
            g, *other = sides = constraint.sides
            top = g.constant + other[0].constant if other else problem.range_of(g)[1]
            if 0 < top < math.inf:
                sides = g, *(other or [top - g])
                sides = sides if top == 1 else tuple(side / top for side in sides)
            found.append(sides)
    return found
