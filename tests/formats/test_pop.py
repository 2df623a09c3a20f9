import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certhier import Constraint, InputError, Polynomial, Problem, variables
from certhier.formats import pop

x, y, z = variables("x y z")
EXPECTED = Problem(x**2 - x * y / 2, [Constraint(x, 0, 1), x + y >= -1], binary="z")


@pytest.mark.parametrize(
    "text",
    [
        "# note\nminimize x^2 - 0.5*x*y  # note\nsubject to\n0 <= x <= 1\nx + y >= -1\nbinary z\n",
        "MIN x**2 - .5 x y\r\n\r\nS.T.\r\n1 >= x >= 0\r\n-1 <= x + y\r\nBIN z",
        "\ufeffMinimise: x² − 5e-1·x·y\rSubject To:\r0 ≤ x ≤ 1\rx + y ≥ −1\rBinaries z\rEnd",
        "min x^2 - x y/2 s.t. 0 <= x <= 1, x + y >= -1; binary z",
        "binary z\nminimize\n f: x^2 -\n\n (x*y\n / 2)\nst\n c1: 0 <= x <=\n 1\n c2: x + y => -1",
    ],
)
def test_spellings(text):
    assert pop.read(text) == EXPECTED


def test_declarations():
    problem = pop.read("max 1\ninteger n1..n3, k\nvariables u,\n v\nw <= inf")
    assert (problem.sense, problem.integer) == ("max", ("k", "n1", "n2", "n3"))
    assert problem.variables == ("k", "n1", "n2", "n3", "u", "v", "w")


def test_a_chain_of_variables_is_several_constraints():
    assert pop.read("min x\n0 <= x <= y <= 1") == Problem(x, [x >= 0, x <= y, y <= 1])


def test_short_keywords_can_be_variables():
    assert pop.read("min max\nmax >= var\nvar + end <= 1").variables == ("end", "max", "var")


@pytest.mark.parametrize(
    "text, line, cause",
    [
        ("", None, "no objective"),
        ("x >= 0", None, "no objective"),
        ("minimize", 1, "the end"),
        ("min x\nmax y", 2, "second objective"),
        ("min x\n + y\ns.t.\nx >= 0", 2, "goes on only after an operator"),
        ("min x +\nsubject to\nx >= 0", 2, "subject to"),
        ("min x\nx >=\nbinary x", 3, "'binary'"),
        ("min x\n\n(x + 1\nx >= 0", 3, "not closed"),
        ("min x + y\n# 1,5\nxy <= 1", 3, "xy is ambiguous"),
        ("min x\nx <= 1,5", 2, "decimal comma"),
        ("min x\nx, y >= 0", 2, "','"),
        ("min x\n0 <= x, y <= 1", 2, "'x, y' is ambiguous"),
        ("min x^2 over x", 1, "'over'"),
        ("min x\nst -x >= 0", 2, "ambiguous"),
        ("min x\nbinary 3", 2, "name of a variable"),
        ("min x\nx\ufffd <= 1", 2, "UTF-8"),
        ('min "x', 1, "two quotes"),
    ],
)
def test_refusals_give_the_line(text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        pop.read(text, "a.pop")
    assert (caught.value.source, caught.value.line) == ("a.pop", line)


def test_written_text():
    assert pop.write(EXPECTED) == (
        "minimize x^2 - 0.5*x*y\nsubject to\n  0 <= x <= 1\n  x + y >= -1\nbinary z\n"
    )


AWKWARD = ["x", "y", "xy", "e1", "x#1", "e(p,1)", "min", "ST", "inf", "s.t.", "x²", "α", '"', "2"]
NAMES = st.sampled_from(AWKWARD) | st.text(max_size=3)
NUMBERS = st.fractions() | st.sampled_from([Fraction(10**3000, 7), Fraction(-3, 10**3000)])
POLYNOMIALS = st.dictionaries(st.lists(NAMES, max_size=3).map(tuple), NUMBERS, max_size=3)


@st.composite
def constraints(draw):
    a, b = draw(NUMBERS), draw(NUMBERS)
    terms = {m: c for m, c in draw(POLYNOMIALS).items() if m}
    limits = draw(st.sampled_from([(a, None), (None, a), (a, a), (a, b)]))
    return Constraint(Polynomial(terms), *limits)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.builds(
        Problem,
        POLYNOMIALS.map(Polynomial),
        st.lists(constraints(), max_size=3),
        st.sampled_from(["min", "max"]),
        binary=st.lists(NAMES, max_size=2),
        integer=st.lists(NAMES, max_size=2),
        variables=st.lists(NAMES, max_size=3),
    )
)
def test_any_problem_survives_a_round_trip(problem):
    assert pop.read(pop.write(problem).encode().decode()) == problem


def test_a_keyword_is_not_mistaken_for_a_product():
    problem = Problem('"minimize" + mini + mize')
    assert pop.read(pop.write(problem)) == problem


def test_nothing_numerical_is_imported():
    code = "import sys, certhier.formats.pop; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "sympy", "pluggy", "certhier_plugins"} & set(loaded)
