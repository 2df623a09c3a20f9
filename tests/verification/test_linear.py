"""Floating-point propagation and safe bounds, against exact arithmetic at points of the box."""

import random
from fractions import Fraction

import numpy as np
import pytest

from certhier import Polynomial, Problem
from certhier.reductions.presolve.derivation import Derivation
from certhier.verification.linear.bound import SafeBound
from certhier.verification.linear.columns import Columns
from certhier.verification.linear.propagation import Propagator
from certhier.verification.linear.rows import TANGENTS, Template
from certhier.verification.linear.squares import definite_blocks

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
NAMES = ["x", "y", "z"]


def planted(seed):
    """Every constraint is tight at the point, which is often at an end: no rounding is to spare."""
    rng = random.Random(seed)

    def number():
        return Fraction(rng.randint(-9, 9), rng.choice([1, 3, 7])) * Fraction(10) ** rng.randint(
            -3, 3
        )

    def polynomial(degree):
        monomials = (tuple(sorted(rng.choices(NAMES, k=rng.randint(1, degree)))) for _ in range(3))
        return Polynomial({m: number() or 1 for m in monomials})

    point = {name: number() for name in NAMES}
    bodies = [polynomial(5), polynomial(2), polynomial(1) ** 2 + polynomial(1) ** 2]
    rules = [f"{g - g(point)} {rng.choice(['>=', '<=', '=='])} 0" for g in bodies]
    for name, value in point.items():
        for sign, relation in ((-1, ">="), (1, "<=")):
            if rng.random() < 0.9:
                rules.append(
                    f"{name} {relation} {value + sign * abs(number()) * rng.randint(0, 1)}"
                )
    return Derivation(Problem(polynomial(3), rules, variables=NAMES)), point


def holds(low, high, values):
    return all(
        a <= value <= b for a, b, value in zip(low.tolist(), high.tolist(), values, strict=True)
    )


@pytest.mark.parametrize("seed", range(150))
def test_no_rounding_cuts_off_a_feasible_point(seed):
    derivation, point = planted(seed)
    columns, value = Columns(derivation), derivation.objective(point)
    template, exact = Template(columns, whole=True), [p(point) for p in columns.polynomials]
    cutoff = float(np.nextafter(float(value), np.inf))
    facts = template.facts(cutoff)
    low, high = Propagator(columns, facts).narrowed(*columns.ranges(derivation.box), rounds=30)
    assert holds(low, high, exact)

    rng = np.random.default_rng(seed)
    touch = np.repeat([float(exact[a]) for a in template.curved[:, 1]], TANGENTS)
    rows = template.on(low, high, touch, facts).rows
    for row in rng.choice(len(rows.valid), 20):
        # The cost is a multiple of one row, so that all of the bound is in the rounding.
        duals = np.eye(1, len(rows.valid), row)[0] * rng.uniform(0.1, 1e3)
        cost = np.bincount(rows.column, rows.value * duals[rows.row], columns.count)
        cost[np.abs(cost) < 1e-60] = 0
        reached = sum(Fraction(c) * z for c, z in zip(cost.tolist(), exact, strict=True))
        assert SafeBound.of(cost, rows, duals, low, high).value <= reached
    safe = SafeBound.of(template.cost, rows, np.zeros(len(rows.valid)), low, high)
    assert safe.value <= value
    assert safe.value == -np.inf or holds(*safe.tightened(cutoff, low, high), exact)


def test_propagation_passes_through_products_and_powers():
    derivation = Derivation(Problem("x", ["x*y >= 6", "y^3 <= 8", "y >= 0", "z^2 + x <= 7"]))
    columns = Columns(derivation)
    propagator = Propagator(columns, Template(columns, whole=True).facts(np.inf))
    low, high = propagator.narrowed(*columns.ranges(derivation.box), rounds=30)
    assert low[columns.variables] == pytest.approx([3, 6 / 7, -2])
    assert high[columns.variables] == pytest.approx([7, 2, 2])


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("x^2 + x*y + y^2 + 3*y", 2),
        ("-(x - y/3 + 2*z)^2 + z", 1),
        ("x^2 + 3*x*y + y^2", 0),
        ("x^2 + (2 + 1e-20)*x*y + y^2", 2),  # indefinite, but too slightly for floats to see
    ],
)
def test_squares_are_completed_exactly(text, count):
    p = Problem(text).objective
    found = list(definite_blocks(p, dict.fromkeys(p.variables, (0, 1))))
    assert sum(len(squares) for squares, _, _ in found) == count
    for squares, block, rest in found:
        assert Polynomial.sum(weight * form**2 for weight, form in squares) + rest == block
