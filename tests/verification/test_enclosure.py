import random
from fractions import Fraction

import pytest
import sympy

from certhier import Problem
from certhier.verification.points.enclosure import Enclosure, Undefined

EXPRESSIONS = [
    "sqrt(x)*y - 1/(x + y)",
    "(x^2 + y)^0.01 - abs(x - y)^(7/3)",
    "max(x/y, y^1.852, 1) - min(x, y)^(-1/7)",
    "x^0.123456789 + 0*sqrt(y)",
]


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_the_interval_holds_the_value_at_every_point_of_the_box(text):
    draw, expression = random.Random(0), Problem(text).objective
    reference = sympy.sympify(text, rational=True)
    for width in (0, 0, Fraction(1, 1000), 1):
        corner = {name: Fraction(draw.randint(1, 50), 7) for name in "xy"}
        low, high = Enclosure({v: (a, a + width) for v, a in corner.items()}).of(expression)
        inside = {sympy.Symbol(v): a + width * Fraction(draw.random()) for v, a in corner.items()}
        value = Fraction(str(reference.evalf(90, subs=inside, maxn=300)))
        assert low - Fraction(1, 10**80) <= value <= high + Fraction(1, 10**80)
        assert width or high - low < 1e-50


def test_a_rational_power_is_exact():
    values = Enclosure.at({"x": Fraction(8, 27)})
    assert values.of(Problem("x^(2/3)").objective) == (Fraction(4, 9), Fraction(4, 9))


@pytest.mark.parametrize("text", ["1/x", "sqrt(x)", "0*sqrt(x)", "abs(x)^(-1/2)"])
def test_a_function_must_be_defined_throughout(text):
    with pytest.raises(Undefined):
        Enclosure({"x": (Fraction(-1, 10**40), Fraction(1))}).of(Problem(text).objective)


@pytest.mark.parametrize(
    ("rule", "surely", "possibly"),
    [
        ("[[sqrt(x), 1], [1, 1]] >= 0", True, True),
        ("[[2, sqrt(x)], [sqrt(x), 1]] >= 0", False, True),
        ("[[1, sqrt(x)], [sqrt(x), 1]] >= 0", False, False),
        ("[[0, x], [x, 0]] >= 0", False, False),
        ("sqrt(x)*sqrt(2) == 2", False, True),
        ("sqrt(x) == 1.4", False, False),
    ],
)
def test_what_surely_holds_and_what_may(rule, surely, possibly):
    values, problem = Enclosure.at({"x": Fraction(2)}), Problem("x", [rule])
    assert values.satisfies(problem) == surely
    assert values.satisfies(problem, surely=False) == possibly
