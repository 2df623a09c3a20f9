import random
from fractions import Fraction

import pytest

from certhier import Constraint, InputError, Polynomial, Problem, variables
from certhier.model.syntax import as_constraints, as_names, as_polynomial

x, y = variables("x y")


@pytest.mark.parametrize(
    "text, expected",
    [
        ("2 x y", 2 * x * y),
        ("2x", 2 * x),
        ("x**2 + y^2", x * x + y * y),
        (".5x + 5e-1 + 2.", x / 2 + Fraction(5, 2)),
        ("0.1 + 0.2", Polynomial({(): Fraction(3, 10)})),
        ("-x^2", -(x * x)),
        ("2^3^2 x", 512 * x),
        ("2^-1 x", x / 2),
        ("x^2y", x * x * y),
        ("1/2x", x / 2),
        ("x/2/4", x / 8),
        ("x*-y - -1", 1 - x * y),
        ("(x + 1)(x - 1)", x * x - 1),
        ("x(1 - x)", x - x * x),
        ("[x + {y}]^2", x * x + 2 * x * y + y * y),
        ("(x/2 + 1/3)^2", x * x / 4 + x / 3 + Fraction(1, 9)),
        ("x^0 + 0*y", x**0),
        ("x² − 3·y³ × x¹⁰", x**2 - 3 * y**3 * x**10),
        ("𝑥\u00a0+ y₁", x + variables("y1")),
        ("x +\n (y\n + 1)\n", x + y + 1),
        ('"a#1 ²" * α', Polynomial({("a#1 ²", "α"): 1})),
    ],
)
def test_polynomials(text, expected):
    assert as_polynomial(text).terms == expected.terms


@pytest.mark.parametrize(
    "text, expected",
    [
        ("x >= y", x - y >= 0),
        ("0 <= x", x >= 0),
        ("1 ≥ x ≥ 0", Constraint(x, 0, 1)),
        ("0 =< x + 1 =< 3", Constraint(x, -1, 2)),
        ("x + y = 1", x + y == 1),
        ("-inf <= x <= 2", x <= 2),
        ("0 ≤ x ≤ ∞", x >= 0),
    ],
)
def test_constraints(text, expected):
    assert as_constraints(text) == [expected]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("tan(x) >= 0", "function 'tan'"),
        ("sqrt x >= 0", "sqrt needs brackets"),
        ("erf(x) >= 0", "function 'erf'"),
        ("x(1) >= 0", "index"),
        ("x < 1", "strict"),
        ("x != 1", "strict"),
        ("x/(1 - 1) >= 0", "division by zero"),
        ("2^x >= 0", "power 'x'"),
        ("0,5 x >= 0", "decimal comma"),
        ("x <= 1 000", "operator is missing"),
        ("x <= 1_000", "expected a number"),
        ("x <= 1½", "expected"),
        ("x1 + ... + x9 >= 0", "written out"),
        ("0 <= x and y <= 1", "'and'"),
        ("x >= 0 y >= 0", "two constraints"),
        ("0 <= x >= 1", "mix"),
        ("x >= inf", "infinite"),
        ("x >= nan", "'nan'"),
        ("(x >= 0", "not closed"),
        ("x#1 >= 0", '"x#1"'),
        ("x + y", "<=, >= or =="),
        ("__import__('os') >= 0", "function"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError) as caught:
        as_constraints(text)
    assert cause in caught.value.cause


def test_run_together_names_are_ambiguous_across_a_problem():
    with pytest.raises(InputError, match=r"x1x2 is ambiguous.*x1\*x2"):
        Problem("x1x2", ["x1 >= 0", "x2 >= 0"])
    assert Problem("xy + x + y", variables="xy").variables == ("x", "xy", "y")
    assert Problem('"xy" + x + y').variables == ("x", "xy", "y")
    assert Problem("x1 + x11 + x").variables == ("x", "x1", "x11")


def test_random_expressions_agree_with_direct_arithmetic():
    rng = random.Random(0)
    point = {"x": Fraction(3, 7), "y": Fraction(-5, 2)}

    def expression(depth):
        if not depth:
            leaf = rng.choice(["x", "y", "3", "0.25"])
            return leaf, point.get(leaf) or Fraction(leaf)
        (a, u), (b, v) = expression(depth - 1), expression(rng.randrange(depth))
        forms = [
            (f"{a} + {b}", u + v),
            (f"{a} - ({b})", u - v),
            (f"({a})({b})/3", u * v / 3),
            (f"-({a})^2*({b})", -(u**2) * v),
        ]
        return rng.choice(forms)

    for _ in range(200):
        text, value = expression(4)
        assert as_polynomial(text)(point) == value


@pytest.mark.parametrize(
    "text, names",
    [
        ("x, y  z", "x y z"),
        ("x8..x11 y", "x8 x9 x10 x11 y"),
        ("x1..2", "x1 x2"),
        ("x08..x10", "x08 x09 x10"),
        ("x:2 y1:3", "x0 x1 y1 y2"),
        ("x,", "x"),
        ("x1..x1", "x1"),
        (["x", "y"], "x y"),
    ],
)
def test_variables(text, names):
    assert [str(v) for v in variables(text)] == names.split()


def test_one_name_gives_one_variable():
    assert variables(" x ").terms == {("x",): 1}


@pytest.mark.parametrize("value", ["", "x3..x1", "x1..y3", "a:c", "x1..x999999999", 3, [x + y]])
def test_bad_names(value):
    with pytest.raises(InputError):
        variables(value)


def test_names_in_a_list_are_taken_whole():
    assert as_names(["x(1,2)", y]) == ("x(1,2)", "y")
    assert as_names(x) == ("x",)


@pytest.mark.parametrize("value", [True, None, [x], x >= 0, float("nan")])
def test_not_a_polynomial(value):
    with pytest.raises(InputError):
        as_polynomial(value)


@pytest.mark.parametrize("value", [True, x, 3, None])
def test_not_a_constraint(value):
    with pytest.raises(InputError, match="constraint"):
        as_constraints(value)
