"""Seeded small problems, and the value of a level on one."""

import itertools
import math
import random

import certhier
from certhier import Constraint, Polynomial, Problem, monomials

TOLERANCE = 1e-6


def polynomial(rng, names, degree, terms):
    chosen = rng.sample(monomials(names, degree)[1:], terms)
    return Polynomial({monomial: rng.choice([-3, -2, -1, 1, 2, 3]) for monomial in chosen})


def on_ball(seed, n=3, degree=4):
    """A few terms on a ball, cut by inequalities that hold strictly at the origin."""
    rng, x = random.Random(seed), certhier.variables(f"x1..x{n}")
    names = [str(v) for v in x]
    cuts = [polynomial(rng, names, 1, 2) <= 1, Constraint(polynomial(rng, names, 2, 2), -1, 2)]
    return Problem(polynomial(rng, names, degree, 7), [sum(v**2 for v in x) <= 2, *cuts])


def on_polytope(seed, n=3):
    rng, x = random.Random(seed), certhier.variables(f"x1..x{n}")
    names = [str(v) for v in x]
    box = [Constraint(v, -1, 2) for v in x]
    return Problem(polynomial(rng, names, 2, 6), [*box, polynomial(rng, names, 1, 2) <= 1])


def on_cycle(seed, n=5, degree=4, equality=False):
    """Terms and discs on the edges of a cycle, whose graph is not chordal."""
    rng, x = random.Random(seed), certhier.variables(f"x1..x{n}")
    edges = list(itertools.pairwise([*x, x[0]]))
    objective = sum(polynomial(rng, [str(a), str(b)], degree, 3) + a * b / 2 for a, b in edges)
    discs = [a**2 + b**2 <= 1 for a, b in edges]
    return Problem(objective, discs + [x[0] ** 2 + x[0] * x[1] == 0.25] * equality)


def value(problem, certificate, **options):
    """The level's value, which its verified bound must match; minus infinity if it has none."""
    result = certhier.solve(problem, certificate, **options)
    if result.status == "no_certificate":
        return -math.inf
    assert result.status in ("optimal", "bound"), result.message
    assert result.guarantee == "validated"
    found = result.relaxation_value
    assert abs(found - result.bound) <= 1e-5 * max(1, abs(found))
    return found


def assert_rising(problem, *certificates):
    values = [value(problem, certificate) for certificate in certificates]
    for low, high in itertools.pairwise(values):
        assert low <= high or low - high <= TOLERANCE * max(1, abs(low)), values
    assert values[-1] > -math.inf
    return values
