import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import certhier
from certhier import Constraint, InputError, Problem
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
        (lambda: x > 0, "strict"),
        (lambda: x / 0, "division by zero"),
        (lambda: x**x, "not a rational number"),
        (lambda: x * math.nan, "finite"),
        (lambda: Problem(x, sense="best"), "sense"),
    ],
)
def test_mistakes_are_named(mistake, words):
    with pytest.raises(InputError, match=words):
        mistake()
