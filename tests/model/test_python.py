"""What Python, NumPy and sympy users type is understood whole, or refused."""

import subprocess
import sys

import numpy as np
import pytest
import sympy

import certhier
from certhier import Constraint, InputError, Problem

x, y, z = v = certhier.variables("x y z")
A, b = np.array([[1, 2, 0], [0, 1, -1]]), np.array([3.0, 0.5])
n, p = sympy.Symbol("n", integer=True), sympy.Symbol("p", nonnegative=True)


@pytest.mark.parametrize(
    "typed, advice",
    [
        (lambda: [x == y == z], "one by one"),
        (lambda: [x == 1 and y == 1], "one by one"),
        (lambda: x == 1 and y >= 1, "one by one"),
        (lambda: [x == 0 or x == 1], r"x\*\(x - 1\) == 0"),
        (lambda: [(x == 0 and y == 0) or x >= 1], "last part"),
        (lambda: [w == 0 or w == 1 or w == 2 for w in v], "last part"),
        (lambda: [(x, y) >= (1, 1)], "zip"),
        (lambda: [v[:2] <= (1, 1)], "zip"),
        (lambda: [x == 0 or b[0] == x], "last part"),
        (lambda: [0 <= v <= 1], "cannot chain"),
        (lambda: [v >= (1, 1)], "3 variables"),
        (lambda: [x ^ 2 <= 1], r"x\*\*2"),
        (lambda: [min(x, y) >= 0], "certhier.minimum"),
        (lambda: [x >= np.inf], "finite"),
        (lambda: [sympy.Eq(sympy.Symbol("c", complex=True) ** 2, -1)], "declared complex"),
        (lambda: [sympy.Symbol("k", odd=True) >= 0], "declared odd"),
        (lambda: [n >= sympy.Symbol("n")], "both named n"),
    ],
)
def test_what_would_be_misread_is_refused(typed, advice):
    with pytest.raises(InputError, match=advice):
        Problem(x, typed())


def test_equality_is_still_a_test():
    assert y in [x, y] and z not in (x, y) and (x, y) != (x, z) and {x: 1}[x + 0] == 1
    either, both = x == y or y == y, x == x and y == z
    assert either and not both
    rules = [w == 1 if w == y or z - w == 0 else w >= 0 for w in v if w not in [x + y]]
    assert not rules[1]
    assert Problem(x, rules) == Problem(x, ["x >= 0", "y == 1", "z == 1"])


@pytest.mark.parametrize(
    "typed, meaning",
    [
        (lambda: v >= (1, 2, 3), "x >= 1; y >= 2; z >= 3"),
        (lambda: [v >= 0], "x >= 0; y >= 0; z >= 0"),
        (lambda: [A @ v <= b], "x + 2y <= 3; y - z <= 0.5"),
        (lambda: A @ np.asanyarray(v) == b, "x + 2y == 3; y - z == 0.5"),
        (lambda: [np.asanyarray(v) <= [1, np.inf, 2]], "x <= 1; z <= 2"),
        (lambda: [[x >= 0, [y >= 0]], (z <= np.inf,)], "x >= 0; y >= 0"),
        (lambda: [b * x <= 1, x / b >= y], "3x <= 1; x/2 <= 1; x/3 >= y; 2x >= y"),
        (lambda: [np.float64(0.1) * x >= np.int64(1), np.float64(2) >= y], "x/10 >= 1; y <= 2"),
        (lambda: [x <= b], "x <= 3; x <= 0.5"),
    ],
)
def test_arrays_and_lists_of_constraints(typed, meaning):
    assert Problem(x, typed()) == Problem(x, meaning.split(";"))


def test_sympy_assumptions_are_constraints():
    assert Problem((2 * n - 1) ** 2) == Problem("(2n - 1)^2", integer="n")
    assert Problem(sympy.Matrix([[(p + 1) ** 2]])) == Problem("(p + 1)^2", "p >= 0")
    expected = Problem(0, ["0 <= p + n <= 1", "p >= 0"], integer="n")
    assert Problem(0, [Constraint(p + n, 0, 1)]) == expected
    k = sympy.Symbol("k", integer=True, negative=True)
    assert Problem(k) == Problem("k", "k <= -1", integer="k")
    column = sympy.MatrixSymbol("X", 2, 1)
    assert Problem(column.T * column) == Problem('"X[0, 0]"^2 + "X[1, 0]"^2')
    w = sympy.IndexedBase("w", nonnegative=True)
    assert Problem(w[n]) == Problem('"w[n]"', '"w[n]" >= 0')


def test_a_comma_in_an_index_does_not_end_a_name():
    assert list(map(str, certhier.variables("x[1,2] x[2,1], y"))) == ["x[1,2]", "x[2,1]", "y"]


def test_derivatives():
    f = 3 * x**3 * y - x + y**2
    assert [f.derivative(name) for name in "xyz"] == [9 * x**2 * y - 1, 3 * x**3 + 2 * y, 0]


def test_a_string_may_state_several_constraints_or_none():
    assert Problem(x, ["0 <= x <= y", "x <= inf"]) == Problem(x, [x >= 0, x <= y])


def test_a_constraint_reads_its_body_even_as_the_first_thing_used():
    code = "import certhier; assert str(certhier.Constraint('x + 1', 0)) == 'x >= -1'"
    subprocess.run([sys.executable, "-c", code], check=True)
