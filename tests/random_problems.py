"""Seeded problems that come with a feasible point, for property tests."""

import random
from fractions import Fraction

from certhier import Constraint, Polynomial, Problem, monomials


def polynomial(rng, names, degree, density=0.6):
    chosen = [m for m in monomials(names, degree) if m and rng.random() < density]
    return Polynomial({m: Fraction(rng.randint(-20, 20), 10) for m in chosen})


def planted(seed, size=2, degree=4, kinds=("low", "high", "both", "equal"), wild=False):
    """A boxed problem and a rational point that satisfies it exactly.

    A `wild` one has shifted boxes of many sizes, some open ends, and either sense.
    """
    rng = random.Random(seed)
    names = [f"x{k}" for k in range(1, size + 1)]
    point, constraints = {}, []
    for name in names:
        width = Fraction(10) ** rng.randint(-2, 2) if wild else Fraction(1)
        low = width * (rng.randint(-3, 3) if wild else -rng.randint(0, 1))
        point[name] = low + width * Fraction(rng.randint(1, 9), 10)
        high = None if wild and rng.random() < 0.2 else low + width
        constraints.append(Constraint(Polynomial({(name,): 1}), low, high))
    for _ in range(rng.randint(1, 2)):
        g, kind = polynomial(rng, names, rng.randint(1, 2), 0.9), rng.choice(kinds)
        room = 0 if kind == "equal" else Fraction(rng.randint(1, 30), 10)
        low = None if kind == "high" else g(point) - room
        constraints.append(Constraint(g, low, None if kind == "low" else g(point) + room))
    sense = rng.choice(["min", "max"]) if wild else "min"
    return Problem(polynomial(rng, names, degree), constraints, sense), point


def violation(problem, point):
    wrong = [-g(point) for g in problem.inequalities] + [abs(h(point)) for h in problem.equalities]
    return max([0, *wrong])
