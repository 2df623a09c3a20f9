"""Division, rational powers, abs, min and max: one meaning in every notation."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import certhier
from certhier import InputError, Problem, maximum, minimum, sqrt
from certhier.formats import poema, pop
from certhier.model.definitions import extended
from certhier.model.problem import lifting_of

x, y = certhier.variables("x y")
a, b = sympy.symbols("x y")


@pytest.mark.parametrize(
    "text, python, symbolic",
    [
        ("3x/(2y) + 1/(x + 1)", 3 * x / (2 * y) + (x + 1) ** -1, 3 * a / (2 * b) + 1 / (a + 1)),
        ("sqrt(x + y) - y^1.5", np.sqrt(x + y) - y**1.5, sympy.sqrt(a + b) - b**1.5),
        ("x^(1/3) + y^-0.5", x ** (1 / 3) + 1 / sqrt(y), sympy.cbrt(a) + 1 / sympy.sqrt(b)),
        ("abs(y - x) + ABS(-2x)", abs(x - y) + 2 * abs(x), abs(a - b) + abs(2 * a)),
        ("max(0,1-x,y)", maximum([y, 1 - x], -1, 0), sympy.Max(0, 1 - a, b)),
        ("[min(x, y^2)]*sqrt(2)", sqrt(2) * minimum(x, y**2), sympy.sqrt(2) * sympy.Min(a, b**2)),
        ("8^(2/3)*x + sqrt(0.25)", 4 * x + 0.5, 4 * a + 0.5),
    ],
)
def test_the_notations_agree(text, python, symbolic):
    problem = Problem(text)
    assert problem == Problem(python) == Problem(symbolic) == pickle.loads(pickle.dumps(problem))
    assert set(problem.variables) <= {"x", "y"}
    assert Problem(problem.objective.to_sympy()) == problem


def test_min_and_max_still_start_objectives_and_name_variables():
    problem = pop.read("max (x - max(y, 0))\nmax(x, y) <= 1\nmin >= 0")
    assert problem == Problem(x - maximum(y, 0), [maximum(x, y) <= 1, '"min" >= 0'], "max")
    assert pop.read("min max(x,y)") == Problem(maximum(x, y))


def test_a_variable_is_not_the_function_that_it_spells():
    problem = Problem('"abs(x)" - abs(x)')
    assert problem.objective({"abs(x)": 5, "x": -2}) == 3
    assert len(problem.lifted.variables) == 3
    assert pop.read(pop.write(problem)) == problem


@pytest.mark.parametrize(
    "text",
    ["sqrt(x) - sqrt(x)", "0*sqrt(x)", "0/(x + 1)", "(sqrt(x) - sqrt(x) + 2)^2", "(x^1.5)^0"],
)
def test_what_cancels_is_still_undefined(text):
    problem = Problem(text)
    assert math.isnan(problem.objective({"x": -1})) and problem.objective({"x": 4}) in (0, 1, 4)
    assert pop.read(pop.write(problem)) == problem


def test_equal_parts_share_a_variable():
    problem = Problem("2*x/y + sqrt(x)", ["3*x/y + x^1.5 + 1/y <= 9"])
    assert set(problem.lifted.variables) == {"x", "y", "(x/y)", "(1/y)", "sqrt(x)"}


@pytest.mark.parametrize("exponent", ["0.6", "1.852", "3/7", "123/997", "100/77", "9/14"])
def test_a_power_is_a_short_chain_of_low_degree(exponent):
    lifted = Problem(f"x^({exponent})").lifted
    assert lifted.degree <= 5 and len(lifted.variables) <= 25
    point = extended({"x": 3.0}, lifting_of(lifted).definitions.values())
    assert lifted.objective(point) == pytest.approx(3 ** float(Fraction(exponent)))
    assert all(abs(h(point)) < 1e-9 for h in lifted.equalities)
    assert all(g(point) >= 0 for g in lifted.inequalities)


FORMS = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "max({}, {})", "min({}, 1, {})"]
FORMS += ["abs({} - {})", "sqrt({} + {})", "(({})^0.6 + {})", "(({})^(-3/7) * {})"]
FORMS += ["(sqrt(50*({})^2) + {})"]
FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "(2*x)", "(y - 1)", "3"]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=5,
)


@settings(max_examples=120, deadline=None, derandomize=True)
@given(FORMULAS, st.sampled_from([-1.5, 0.0, 0.3, 2.0]), st.sampled_from([-0.7, 0.0, 1.0, 4.1]))
def test_the_lifted_problem_is_the_typed_one(text, at_x, at_y):
    try:
        problem = Problem(text, variables="x y")
    except InputError as error:
        assert "zero" in error.cause or "negative number" in error.cause
        return
    assert pop.read(pop.write(problem)) == problem
    lifted, start = problem.lifted, {"x": at_x, "y": at_y}
    lifting = lifting_of(lifted)
    point = extended(start, lifting.definitions.values() if lifting else ())
    feasible = point is not None and all(g(point) > -1e-9 for g in lifted.inequalities)
    try:
        expected = eval(text.replace("^", "**"), {"sqrt": math.sqrt, **start})
        defined = not math.isnan(problem.objective(start))  # Python's powers go complex
    except (ValueError, ZeroDivisionError, TypeError):
        defined = False
    assert feasible == defined
    if defined:
        assert lifted.objective(point) == pytest.approx(expected, abs=1e-9)
        assert all(abs(h(point)) < 1e-7 for h in lifted.equalities)


@pytest.mark.parametrize(
    "typed, cause",
    [
        (lambda: pop.read("min x\nexp(x) <= 1"), "line 2: the function 'exp'"),
        (lambda: pop.read("min x\n\ntanh(x) <= 1"), "line 3: the function 'tanh'"),
        (lambda: np.log(x), "the function 'log'"),
        (lambda: Problem(sympy.tan(a)), "the function 'tan'"),
        (lambda: 2**x, "not a rational number"),
        (lambda: Problem("sqrt(-4)"), "negative number"),
        (lambda: Problem("sqrt(x, y)"), "1 argument"),
        (lambda: Problem("1 + max(x)"), "two arguments"),
        (lambda: Problem("max(0,5, x)"), "decimal comma"),
        (lambda: Problem("x^(1/1009)"), "denominator"),
        (lambda: Problem(x, binary=[abs(x)]), "expected a variable"),
        (lambda: abs(y).derivative("y"), "no derivative"),
        (lambda: poema.write(Problem(x / y)), "no algebraic functions"),
        (lambda: pop.read("unknown t\nfor all x: abs(x - t) >= t"), "the unknown t stands in"),
    ],
)
def test_refusals_name_the_cause(typed, cause):
    with pytest.raises(InputError, match=cause):
        typed()
