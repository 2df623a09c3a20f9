"""Seeded problems on which the reductions have something to do, each with a feasible point."""

import inspect
import random
from fractions import Fraction

import pytest

import certhier
from certhier import Certificate, Constraint, Problem
from certhier.core.registry import installed
from random_problems import planted, polynomial

x, y, z = certhier.variables("x y z")
SWITCHES = ("presolve", "scaling", "quotient", "facial", "pricing", "dualise")
TEXTBOOK = ",".join(f"{name}=off" for name in SWITCHES)
ORIGIN = {"x": 0, "y": 0, "z": 0}


def levels():
    """One low level of every installed certificate."""
    for plugin in installed().classes(Certificate):
        options = inspect.signature(plugin).parameters.values()
        yield plugin(**{o.name: 1 if o.name == "r" else 2 for o in options if o.default is o.empty})


def boxed(seed):
    return planted(seed, degree=2 + seed % 2, kinds=("low", "high", "both"))


def with_an_equality(seed):
    rng = random.Random(seed)
    rules = [Constraint(x, 0, 1), Constraint(y, 1, 3), Constraint(z, 0, 1), x**2 + y * z == 1]
    return Problem(polynomial(rng, "xyz", 2), rules), {"x": 1, "y": 1, "z": 0}


def binary(seed):
    objective = polynomial(random.Random(seed), "xyz", 2)
    return Problem(objective, [x + y + z <= 2], "max", binary=[x, y, z]), ORIGIN


def with_a_fixed_variable(seed):
    rng = random.Random(seed)
    rules = [Constraint(x, -1, 2), Constraint(y, 0, 3), z == 1, x + y + z <= 3]
    return Problem(polynomial(rng, "xy", 2) + z * x, rules), ORIGIN | {"z": 1}


def with_an_objective_variable(seed):
    rules = [
        Constraint(x, -1, 1),
        Constraint(y, 0, 1),
        z == polynomial(random.Random(seed), "xy", 2),
    ]
    return Problem(z, rules), ORIGIN


def with_no_box(seed):
    """Nothing can match `y^4`, so the textbook program has no interior."""
    rng = random.Random(seed)
    objective = x**4 + (x * y - rng.randint(1, 3)) ** 2 + y**2 + polynomial(rng, "xy", 1, 1)
    return Problem(objective), {"x": 0, "y": 0}


def on_a_curve(seed):
    rng = random.Random(seed)
    objective = x**2 + y**2 + x * y * Fraction(rng.randint(-9, 9), 10) + polynomial(rng, "xy", 1, 1)
    return Problem(objective, [x * y == 1]), {"x": 1, "y": 1}


def on_a_simplex(seed):
    objective = polynomial(random.Random(seed), "xyz", 2)
    return Problem(objective, [x >= 0, y >= 0, z >= 0, x + y + z <= 1]), ORIGIN


def on_a_complex_ball(seed):
    rng, (u, v) = random.Random(seed), certhier.complex_variables("u v")
    objective = (u**2 * v.conjugate() * complex(rng.randint(1, 3), rng.randint(1, 3)) + v).real
    return Problem(objective, [abs(u) <= 1, abs(v) == 2]), {"u": 0, "v": 2}


def in_operators(seed):
    rng, (a, b) = random.Random(seed), certhier.operators("a b")
    objective = a * b * a + rng.randint(1, 5) * (a * b + b * a) - b
    return Problem(objective, [a**2 == 1, b**2 <= 4]), {"a": 1, "b": 0}


KINDS = (
    boxed,
    with_an_equality,
    binary,
    with_a_fixed_variable,
    with_an_objective_variable,
    with_no_box,
    on_a_curve,
    on_a_simplex,
    on_a_complex_ball,
    in_operators,
)
# Without these variables, a constraint may have a lower degree, or the rest may form a simplex. So
# presolve can strengthen a level, except one like Putinar's that can substitute for them itself.
WITH_NEEDLESS_VARIABLES = (with_a_fixed_variable, with_an_objective_variable)


def at_random(rng):
    return ",".join(f"{name}={rng.choice(['on', 'off'])}" for name in SWITCHES)


def compared(kind, seed, certificate, equator, formulation):
    """Hold a formulation to the default one. False if the level has no value to compare."""
    problem, point = kind(seed)
    usual = certhier.solve(problem, certificate, equator=equator)
    if kind in WITH_NEEDLESS_VARIABLES and certificate.name != "putinar":
        formulation = formulation.replace("presolve=off", "presolve=on")
    other = certhier.solve(problem, certificate, equator=equator, formulation=formulation)
    sign = 1 if problem.sense == "min" else -1
    best = min(sign * v for v in (problem.objective(point), usual.best_value) if v is not None)
    assert other.status not in ("error", "infeasible"), other.message
    assert other.bound is None or sign * other.bound <= best + 1e-9 * max(1, abs(best))
    assert not {part for part in formulation.split(",") if part.endswith("off")} & {
        f"{step['name']}=off" for step in other.reductions
    }
    again = certhier.solve(problem, certificate, equator=equator, formulation=usual.formulation)
    assert (again.sizes, again.formulation) == (usual.sizes, usual.formulation)
    if usual.bound is None or "stopped early" in usual.message:
        return False
    assert other.bound == pytest.approx(usual.bound, rel=1e-4, abs=1e-4), (other.bound, usual.bound)
    return True
