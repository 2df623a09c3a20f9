import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import certhier
from certhier import Constraint, InputError, Problem, sqrt
from random_problems import polynomial

x, y = certhier.variables("x y")
seeds = st.integers(0, 10**6)


@given(seeds)
def test_arithmetic_commutes_with_evaluation(seed):
    rng = random.Random(seed)
    p, q = polynomial(rng, "xy", 3), polynomial(rng, "xy", 2)
    at = {name: Fraction(rng.randint(-9, 9), 7) for name in "xy"}
    assert (p * q - q**2 + 3)(at) == p(at) * q(at) - q(at) ** 2 + 3
    assert p.substitute({"x": q})(at) == p(at | {"x": q(at)})


@given(seeds)
def test_a_range_holds_every_value_on_the_box(seed):
    rng = random.Random(seed)
    p = polynomial(rng, "xy", 4)
    low, high = Problem(p, [x >= -2, x <= 1, y >= 0.5, y <= 3]).range_of(p)
    for _ in range(20):
        assert (
            low
            <= p({"x": Fraction(rng.randint(-4, 2), 2), "y": Fraction(rng.randint(1, 6), 2)})
            <= high
        )


def test_a_quadratic_has_its_exact_range_without_bounds():
    assert Problem(x).range_of(x**2 - 2 * x) == (-1, math.inf)


@given(seeds)
def test_dense_products_agree_with_their_values(seed):
    rng = random.Random(seed)
    p, q = (polynomial(rng, "xy", 3) + x - y / 3 + 1 for _ in range(2))
    at = {name: Fraction(rng.randint(-9, 9), 7) for name in "xy"}
    assert (p**4 * q**4)(at) == (p(at) * q(at)) ** 4


@pytest.mark.parametrize("keys", [("x", "y"), (x, y), sympy.symbols("x y"), np.array(["x", "y"])])
def test_a_variable_serves_wherever_its_name_does(keys):
    p, (first, second) = x * x + y, keys
    point = {first: 2, second: 1, "absent": 7}
    assert p(point) == 5 and p.substitute(point) == 5
    assert p({f"v{i}": 0 for i in range(500)} | point) == 5
    assert (sqrt(x) + y).substitute({first: 4 * y**2}) == sqrt(4 * y**2) + y
    assert p.derivative(first) == 2 * x
    assert certhier.Polynomial({(first, first): 1, second: 1}) == p


def test_values_may_be_sympys_too():
    a, b = sympy.symbols("x y")
    assert (x * x + y).substitute({a: 3 * b, b: a}) == 9 * y**2 + x


@pytest.mark.parametrize("key", [0, None, 2 * x, x + y, abs(x), (x, y), sympy.Symbol("x") ** 2])
def test_other_keys_are_refused(key):
    for use in (x.substitute, x, lambda keys: certhier.Polynomial({tuple(keys): 1})):
        with pytest.raises(InputError, match="a variable or its name"):
            use({"x": 1, key: 2})
    with pytest.raises(InputError, match="a variable or its name"):
        x.derivative(key)


def test_floats_mean_what_was_typed():
    assert (0.1 * x).terms == (np.float64(0.1) * x).terms == {("x",): Fraction(1, 10)}


def test_variables_are_in_natural_order():
    assert Problem("x10 + x2 + x1").variables == ("x1", "x2", "x10")


def test_polynomials_are_keys_even_after_pickling():
    assert {x * y + 1: "found"}[pickle.loads(pickle.dumps(1 + y * x))] == "found"
    assert x != y


def test_a_constraint_moves_its_constant():
    assert (x + 1 <= y + 3) == Constraint(x - y, upper=2)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: 0 <= x <= 1, "cannot chain"),
        (lambda: certhier.Problem(x, [x > 0]), "strict"),
        (lambda: x.substitute({x: 1, "x": 2}), "given twice"),
        (lambda: x.substitute([(x, 1)]), "a mapping"),
        (lambda: x([1]), "a mapping"),
        (lambda: (x / y)({x: 1}), "no value for y"),
        (lambda: certhier.Polynomial({"x1": 1}), "tuple of variables"),
        (lambda: certhier.Polynomial("x + 1"), "from a mapping"),
        (lambda: x / 0, "division by zero"),
        (lambda: x**x, "not a rational number"),
        (lambda: x * math.nan, "finite"),
        (lambda: Problem(x, sense="best"), "sense"),
    ],
)
def test_mistakes_are_named(mistake, words):
    with pytest.raises(InputError, match=words):
        mistake()
