from fractions import Fraction

import pytest
import sympy

from certhier import InputError, Problem, variables
from certhier.model.syntax import as_constraints, as_names, as_polynomial

a, b = sympy.symbols("x y")
x, y = variables("x y")


def test_expressions_are_read_exactly():
    expected = (x + y) ** 3 / 3 - Fraction(1, 10) * x
    assert as_polynomial((a + b) ** 3 / 3 - 0.1 * a).terms == expected.terms
    assert as_polynomial(sympy.Poly(a**2 - b)).terms == (x * x - y).terms
    assert as_polynomial(expected.to_sympy()).terms == expected.terms


def test_relations_and_names():
    problem = Problem(a * b, [a >= b, a**2 <= 4, sympy.Eq(a + b, 1)], binary=[b])
    assert problem == Problem("x y", ["x >= y", "x^2 <= 4", "x + y == 1"], binary="y")
    assert as_names(sympy.IndexedBase("z")[1]) == ("z[1]",)


@pytest.mark.parametrize(
    "value, cause",
    [
        (sympy.tan(a) >= 0, "tan"),
        (sympy.E * a >= 0, "not a rational"),
        (a > 0, "strict"),
        (sympy.Ne(a, 0), "strict"),
        (a == b, "Eq"),
        (sympy.true, "decided"),
        (a + b, "not a constraint"),
        ((a >= 0) | (b >= 0), "not a constraint"),
        (sum(sympy.symbols("z:50")) ** 50 >= 0, "limit"),
    ],
)
def test_refusals_name_the_cause(value, cause):
    with pytest.raises(InputError, match=cause):
        as_constraints(value)
