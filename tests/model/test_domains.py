"""No simplification loses the domain of a root or a quotient."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import certhier
from certhier import MatrixInequality, Polynomial, Problem, maximum, minimum, sqrt
from certhier.formats import pop

x, y = certhier.variables("x y")
a, b = sympy.symbols("x y")

# Each part, with where it is defined.
PARTS = {
    "sqrt(x)": lambda at: at["x"] >= 0,
    "(x + 1)**1.5": lambda at: at["x"] >= -1,
    "(1/x)": lambda at: at["x"] != 0,
    "(y/(x - y))": lambda at: at["x"] != at["y"],
    "y**-2": lambda at: at["y"] != 0,
    "x": lambda at: True,
    "3": lambda at: True,
}
# Each of these is defined wherever its operands are, and most make one of them vanish.
FORMS = ["({0} - {0} + {1})", "(0*{0} + {1})", "({0}*0*{1})", "(({0})**0*{1})", "({0}*{1})"]
FORMS += ["(({0} + {1})*({0} - {1}) - ({0})**2)", "(max({0}, {0}, 1) - max({0}, 1) + {1})"]
FORMS += ["(min({0} - {0}, {1}))", "(abs({0}) - abs(-{0}) + {1})", "(({0} - {0})/7 + {1})"]
FORMULAS = st.recursive(
    st.sampled_from(list(PARTS)).map(lambda part: (part, {part})),
    lambda inner: st.builds(
        lambda form, p, q: (form.format(p[0], q[0]), p[1] | q[1]),
        st.sampled_from(FORMS),
        inner,
        inner,
    ),
    max_leaves=4,
)
POINTS = [{"x": Fraction(p), "y": Fraction(q)} for p in (-2, -1, 0, 1) for q in (0, 1)]
STATEMENTS = {
    "objective": lambda p, text: Problem(p),
    "string": lambda p, text: Problem(text),
    "no limit": lambda p, text: Problem(0, [p <= math.inf]),
    "no limit in an array": lambda p, text: Problem(0, [np.array([-np.inf]) <= p]),
    "no limit in a chain": lambda p, text: Problem(0, [f"-inf <= {text} <= inf"]),
    "itself": lambda p, text: Problem(0, [p == p]),
    "itself in a string": lambda p, text: Problem(0, [f"{text} <= {text} <= {text}"]),
    "matrix": lambda p, text: Problem(0, [MatrixInequality([[1, p - p], [0 * p, 1]])]),
    "matrices": lambda p, text: Problem(0, [f"[[{text}, 0], [0, 1]] >= [[{text}, 0], [0, 1]]"]),
    "substituted": lambda p, text: Problem((p * Polynomial({("t",): 1})).substitute({"t": 0})),
    "substituted in": lambda p, text: Problem((x - y).substitute({x: p, y: p})),
    "derivative": lambda p, text: Problem((p + Polynomial({("t",): 1})).derivative("t")),
    "mapping": lambda p, text: Problem(Polynomial(dict.fromkeys(p.terms, 0))),
    "sympy": lambda p, text: Problem((p * (x + 1) - p * x).to_sympy()),
}


def is_defined(problem, point):
    entries = [p for matrix in problem.matrix_inequalities for row in matrix.rows for p in row]
    parts = [problem.objective, *entries, *(rule.body for rule in problem.constraints)]
    return not any(math.isnan(p(point)) for p in parts)


@pytest.mark.parametrize("statement", STATEMENTS)
@settings(max_examples=15)
@given(FORMULAS)
def test_a_problem_is_defined_exactly_where_all_that_was_typed_is(statement, formula):
    text, parts = formula
    p = eval(text, {"x": x, "y": y, "sqrt": sqrt, "max": maximum, "min": minimum})
    assume(isinstance(p, Polynomial))
    problem = STATEMENTS[statement](p, text)
    for copy in (problem, pop.read(pop.write(problem)), pickle.loads(pickle.dumps(problem))):
        for point in POINTS:
            assert is_defined(copy, point) == all(PARTS[part](point) for part in parts)


@pytest.mark.parametrize(
    "rule",
    [
        sqrt(x) == sqrt(x),
        sqrt(x) <= math.inf,
        "sqrt(x) <= inf",
        sympy.Le(sympy.sqrt(a), sympy.oo, evaluate=False),
        sympy.Eq(*[sympy.ImmutableMatrix([sympy.sqrt(a), b])] * 2, evaluate=False),
    ],
)
def test_a_constraint_that_is_always_true_still_limits_the_domain(rule):
    result = certhier.solve(Problem(x, [rule, x >= -1]), "putinar:d=1")
    assert result.bound == pytest.approx(0, abs=1e-5)


def test_a_root_equals_itself_as_a_test():
    assert sqrt(x) == sqrt(x) and {sqrt(x): 1}[sqrt(x)] == 1 and sqrt(x) in [x, sqrt(x)]
    assert 0 * sqrt(x) != 0


@pytest.mark.parametrize("p", [x / x, sqrt(x) ** 2, (x / y) * y, 0 * sqrt(x) + y])
def test_sympy_is_not_left_to_cancel_a_domain(p):
    assert math.isnan(Problem(p.to_sympy()).objective({"x": -1 if "sqrt" in str(p) else 0, "y": 0}))


def test_what_keeps_its_domain_is_plain_in_sympy():
    assert (x / y + sqrt(x) / 2).to_sympy() == a / b + sympy.sqrt(a) / 2


def test_a_dense_product_keeps_the_domain_of_a_cancelled_term():
    problem = Problem("((1 + x + y)^12 + 0*sqrt(x)) * (1 - x + y)^12")
    assert math.isnan(problem.objective({"x": -1, "y": 0}))
    assert problem.objective({"x": 1, "y": 1}) == 3**12


def test_a_program_does_not_drop_a_root():
    [rule] = pop.read("unknown V(x) degree 0\nfor all x: V(sqrt(x)) >= 1").constraints
    assert "(0*sqrt(x))" in repr(rule)
