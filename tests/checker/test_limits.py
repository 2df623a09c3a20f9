"""A short proof or problem cannot ask for work without end."""

import pytest

import certhier
from certhier import InputError, Problem, check

NAMES = [f"x{k}" for k in range(3000)]
SUM = [["1", [name]] for name in NAMES]
TEXT = " + ".join(NAMES)
CONCLUDE = {"rule": "conclude"}
ONE = [["1", []]]


def proof(text, *steps):
    header = {"format": "certhier-proof", "version": 2, "problem": text.replace(";", "\n")}
    return header | {"bound": "0", "steps": [*steps, CONCLUDE]}


def eliminate(fact, name):
    return {"rule": "eliminate", "fact": fact, "variable": name}


def term(**multiplier):
    return CONCLUDE | {"terms": [{"product": [], **multiplier}]}


POWER = {"factors": [{"fact": 0, "scale": "1"}], "terms": [{"product": [0] * 9, "scalar": "1"}]}
DEFINE = {"rule": "define", "variable": "y", "root": 1000, "numerator": ONE}
LONG = 10**3900
OUTER = [["1", ["x"] * 1000, "1/1000"], ["1", [], "999/1000"]]
TOO_LARGE = {
    "power": proof("minimize (x^999.5)^1000"),
    "product": proof(f"minimize x0;{TEXT} >= 0", CONCLUDE | POWER),
    "weight": proof(
        f"minimize {TEXT}", CONCLUDE | {"weight": [*ONE, *([c, m * 2] for c, m in SUM)]}
    ),
    "frame": proof("minimize x^1000", CONCLUDE | {"frame": {"x": [f"1/{LONG}", "1"]}}),
    "substituted terms": proof(f"minimize y^9;{TEXT} - y == 0", eliminate(0, "y")),
    "substituted degree": proof("minimize a^1000;a - b^1000 == 0", eliminate(0, "a")),
    "substituted number": proof(
        "minimize a^1000;a - b^1000 == 0;b == 3",
        {"rule": "fix", "variables": ["b"]},
        eliminate(0, "a"),
    ),
    "least value": proof(f"minimize x^1000 + x^999 + x^998;x >= {LONG}"),
    "define": proof("minimize x", DEFINE | {"denominator": [*ONE, ["1", ["x"] * 9500]]}),
    "integer": proof(
        f"minimize x;{LONG} <= x <= {LONG + 999};integer x", {"rule": "integer", "variable": "x"}
    ),
    "factor": proof("minimize x;x*y == 0", {"rule": "factor", "fact": 0, "factors": [SUM] * 2}),
    "squares": proof("minimize x", term(basis=[[]] * 5000, squares=[], scale="1")),
    "circuit": proof("minimize x", term(outer=OUTER, inner=[str(LONG) * 5, ["x"]])),
    "unknown": proof("unknown V(a, b, c, d, e, f) degree 99..99"),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_each_way_to_blow_up_is_refused(name):
    with pytest.raises(InputError, match="would pass the limit"):
        check(TOO_LARGE[name])


def test_the_highest_degrees_of_a_problem_are_not_refused():
    values = {"rule": "integer", "variable": "x"}
    assert check(proof("minimize x;0 <= x <= 999;integer x", values))
    assert check(proof("minimize " + " + ".join(f"({name}^999.5)^2" for name in NAMES[:20])))


def test_each_case_of_a_split_has_the_whole_allowance():
    """Each leaf takes the least value of a power with 10^6 binary digits, which is quick for 2."""
    steps = [CONCLUDE]
    for _ in range(8):
        steps = [{"rule": "split", "variable": "y", "at": "0", "cases": [steps, steps]}]
    assert check(proof(f"minimize x^1000 + y^2;x >= {2**1000}", *steps))


@pytest.mark.parametrize("objective", ["(x^999.5)^1000", "(1e999*x)^999.5"])
def test_a_problem_whose_lifting_would_blow_up_is_bad_input(objective):
    with pytest.raises(InputError, match="would pass the limit"):
        certhier.solve(Problem(objective), "putinar:d=1")


def test_a_root_with_many_large_primes_is_lifted_in_few_steps():
    problem = Problem(f"x^({7**40 // 3 - 7**35}/{7**40})")
    assert len(problem.lifted.variables) < 40 * 7
    assert check(proof(f"minimize {problem.objective}"), problem)
