"""Classical inequalities are proved, their tiny falsifications refuted, and all is exact."""

import json
import re
from fractions import Fraction
from functools import partial

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy.combinatorics import Permutation, PermutationGroup
from typer.testing import CliRunner

import certhier
from certhier import InputError, Problem
from certhier.cli import app
from certhier.jobs.proving.cases import by_order
from certhier.jobs.proving.claims import Claim
from certhier.jobs.proving.identities import argued, at_a_first_level
from certhier.relaxation.job import Job
from certhier.relaxation.run import Run
from certhier.verification.proof import write_proof
from jobs.proving.deciding import decide

POSITIVE = ["a >= 0", "b >= 0", "c >= 0"]
SCHUR = "a*(a - b)*(a - c) + b*(b - a)*(b - c) + c*(c - a)*(c - b)"
MOTZKIN = "a^4*b^2 + a^2*b^4 + c^6 - 3*a^2*b^2*c^2"
# Each is nonnegative under its conditions, and zero at the point given.
TIGHT = {
    "means": ("a^3 + b^3 + c^3 - 3*a*b*c", POSITIVE, (1, 1, 1)),
    "cauchy": ("(a^2 + b^2)*(1 + c^2) - (a + b*c)^2", [], (1, 2, 2)),
    "schur": (SCHUR, POSITIVE, (1, 1, 0)),
    "motzkin": (MOTZKIN, [], (1, 1, 1)),
    "simplex": ("1/27 - a*b*c", [*POSITIVE, "a + b + c == 1"], ("1/3", "1/3", "1/3")),
    "product": ("a + b + c - 3", [*POSITIVE, "a*b*c == 1"], (1, 1, 1)),
    "sphere": ("7 - 2*a - 3*b - 6*c", ["a^2 + b^2 + c^2 <= 1"], ("2/7", "3/7", "6/7")),
    "vasc": ("(a^2 + b^2 + c^2)^2 - 3*(a^3*b + b^3*c + c^3*a)", [], (1, 1, 1)),
}


def decided(objective, where=(), certificate=None, seconds=30):
    asked, found = decide(f"{objective} >= 0", where, certificate, seconds)
    return asked.problem, found


def summed(legend, match):
    """The distinct images of a term in a, b and c, by sympy's own groups."""
    cycles = re.findall(r"\((.*?)\)", legend)
    moves = [Permutation([list(map("abc".index, cycle.split()))], size=3) for cycle in cycles]
    tables = (str.maketrans("abc", "".join(p("abc"))) for p in PermutationGroup(moves).generate())
    return f"({sum({Problem(match[1].translate(table)).objective for table in tables})})"


def sides_of(identity):
    for block in identity.split("\n\n"):
        block, _, legend = re.sub(r"^.*:\n", "", block).partition("\nwhere ")
        block = re.sub(r"sum\((.*)\)", partial(summed, legend), block)
        left, right = block.replace("\n", " ").split("=")
        yield Problem(left).objective, Problem(right).objective


@pytest.mark.parametrize("name", TIGHT)
def test_a_tight_inequality_is_proved_and_what_is_printed_is_true(name):
    problem, found = decided(*TIGHT[name][:2])
    assert found.status == "proved"
    assert certhier.check(found.proof, problem).bound == 0
    assert all(left == right for left, right in sides_of(found.identity))


@settings(max_examples=16)
@given(st.sampled_from(sorted(TIGHT)), st.integers(3, 18), st.booleans())
def test_a_tiny_change_that_makes_it_false_is_never_proved(name, digits, by_a_term):
    objective, where, zero = TIGHT[name]
    change = f"{'a^2*' if by_a_term else ''}1/10^{digits}"
    problem, found = decided(f"{objective} - {change}", where, seconds=5)
    assert problem.objective(dict(zip("abc", map(Fraction, zero), strict=True))) < 0
    assert found.status != "proved"
    if point := found.counterexample:
        assert problem.objective(point) < 0 <= min([0, *(g(point) for g in problem.inequalities)])
        assert not any(h(point) for h in problem.equalities)


def test_a_false_claim_with_no_rational_counterexample_stays_unknown():
    assert decided("a - 1/10^20", ["a^2 == 2*b^2", "b == 1"], seconds=3)[1].status == "unknown"


def test_a_counterexample_near_an_irrational_point():
    problem, found = decided("(a^2 - 2)^2 - 1/10^12")
    assert abs(found.counterexample["a"] ** 2 - 2) < Fraction(1, 10**6)


def test_an_irrational_zero_whose_conjugate_is_not_feasible():
    # Zero at a = sqrt(2), b = 0.
    assert decided("(a^2 - 2)^2*(1 + a) + a*b", ["a >= 0", "b >= 0"])[1].status == "proved"


def test_symmetric_cases_share_one_identity():
    problem = Problem(SCHUR, POSITIVE)
    run = Run(Job(problem))
    cases = by_order(Claim(problem))
    [case] = cases.claims
    argument = cases.argument([argued(case, at_a_first_level(case, None, run), run)])
    [shown] = argument.shown
    assert shown.words.startswith("Case a >= b >= c (and by symmetry")
    assert not shown.equations[0].defect()
    assert certhier.check(write_proof(problem, argument.steps, Fraction(0)), problem)


def test_cancelling_a_multiplier_is_checked():
    problem, found = decided(MOTZKIN)
    proof = found.proof
    [k] = [k for k, step in enumerate(proof["steps"]) if step["rule"] == "cancel"]
    assert proof["version"] == 2
    assert not certhier.check(proof | {"bound": "1/1000"})
    assert not certhier.check(proof | {"bound": None})
    assert not certhier.check(proof | {"steps": proof["steps"][: k + 1]})
    proof["steps"][k]["polynomial"].append(["1", []])
    assert not certhier.check(proof)


def test_a_multiplier_that_vanishes_where_the_claim_fails_proves_nothing():
    # a^2 * (-1) >= 0 where a == 0, and yet -1 < 0.
    term = {"product": [0], "polynomial": [["-1", ["a"]]]}
    why = {"factors": [{"fact": 0, "scale": "1"}], "terms": [term]}
    steps = [{"rule": "cancel", "polynomial": [["1", ["a", "a"]]], **why}, {"rule": "conclude"}]
    text = "minimize -1\nsubject to\n  a == 0\n"
    proof = {"format": "certhier-proof", "version": 2, "problem": text, "bound": "0"}
    assert "step 1" in certhier.check(proof | {"steps": steps}).message


@pytest.mark.parametrize(
    ("certificate", "status"), [("putinar:d=3", "unknown"), ("sonc", "proved")]
)
def test_a_named_certificate_is_the_one_used(certificate, status):
    assert decided("a^4*b^2 + a^2*b^4 + 1 - 3*a^2*b^2", [], certificate)[1].status == status


def test_algebraic_functions():
    assert decided("(a + b)/2 - sqrt(a*b)", ["a >= 0", "b >= 0"])[1].status == "proved"
    assert decided("a + 1/a - 2", ["a >= 0"])[1].status == "proved"
    point = decided("a + 1/a - 2")[1].counterexample
    assert point["a"] < 0
    point = decided("a - sqrt(a)")[1].counterexample
    assert 0 < point["a"] < 1
    assert decided("1/a + 5", ["a^2 <= 1"])[1].counterexample == {"a": Fraction(-1, 10)}


QUOTIENTS = {
    "nesbitt": ("a/(b + c) + b/(c + a) + c/(a + b) - 3/2", POSITIVE),
    "cyclic": ("a/(1 + b^2) + b/(1 + c^2) + c/(1 + a^2) - 3/2", [*POSITIVE, "a + b + c == 3"]),
    "nested": ("(a + b + c)/3 - 3/(1/a + 1/b + 1/c)", POSITIVE),
    "in a condition": ("a*b - 4", ["a >= 0", "b >= 0", "1/a + 1/b <= 1"]),
    "in an equality": ("a + b - 4", ["a >= 0", "b >= 0", "1/a + 1/b == 1"]),
    "negative": ("-2 - a - 1/a", ["a <= 0"]),
    "of either sign": ("a/b + b/a - 2", ["a*b >= 0"]),
    "under a root": ("sqrt(a*b) - 2/(1/a + 1/b)", ["a >= 0", "b >= 0"]),
    "with a multiplier": ("a/b + b/c + c/a - 3", POSITIVE),
}


@pytest.mark.parametrize("name", QUOTIENTS)
def test_denominators_are_cleared(name):
    problem, found = decided(*QUOTIENTS[name])
    assert found.status == "proved" and "Denominators were cleared" in str(found)
    assert certhier.check(found.proof, problem).bound == 0
    identity = found.identity.rpartition("> 0.\n")[2]  # what follows the squaring of a root
    assert all(left == right for left, right in sides_of(identity))


def test_a_long_identity_is_printed_as_sums_over_its_symmetry():
    claim = "a^3/(a^2 + a*b + b^2) + b^3/(b^2 + b*c + c^2) + c^3/(c^2 + c*a + a^2) - (a + b + c)/3"
    problem, found = decided(claim, POSITIVE)
    assert "sum(" in found.identity and r"\sum" in found.latex
    assert certhier.check(found.proof, problem).bound == 0
    assert all(left == right for left, right in sides_of(found.identity))


def test_a_huge_common_denominator_is_not_multiplied_out():
    found = decided(" + ".join(f"x{k}^2/(1 + x{k}^2)" for k in range(14)), ["x0 <= 1"])[1]
    assert found.status == "proved" and "cleared" not in found.message


def test_a_denominator_of_unknown_sign_is_not_taken_as_positive():
    found = decided("a/b + b/a - 2", ["a*b >= 0"])[1]
    assert "a^2 * b^2 > 0" in found.message


def test_a_counterexample_with_quotients_names_only_the_variables():
    found = decided("1/a + 1/b + 1/c - 9.000001", [*POSITIVE, "a + b + c == 1"])[1]
    assert found.counterexample == dict.fromkeys("abc", Fraction(1, 3))


@pytest.mark.parametrize("claim", ["a != b", "0 <= a <= 1", "0 < a < 1", "a + 1"])
def test_only_one_comparison_is_a_claim(claim):
    with pytest.raises(InputError):
        certhier.prove(claim)


def test_the_command(tmp_path):
    path, invoke = str(tmp_path / "proof.json"), CliRunner().invoke
    proved = invoke(app, ["prove", "-2*a*b <= a^2 + b^2", "--proof", path, "--json"])
    assert (proved.exit_code, json.loads(proved.stdout)["status"]) == (0, "proved")
    assert certhier.check(path, Problem("(a + b)^2")).bound == 0
    refuted = invoke(app, ["prove", "a^2 >= a", "--where", "a >= 0", "--json"])
    value = Fraction(json.loads(refuted.stdout)["counterexample"]["a"])
    assert refuted.exit_code == 1 and 0 < value < 1


def test_a_counterexample_keeps_to_what_the_symbols_were_declared_to_be():
    n, p = sympy.Symbol("n", integer=True), sympy.Symbol("p", nonnegative=True)
    assert certhier.prove(n**2 >= n, time_limit=1).status != "refuted"
    assert certhier.prove(n**2 >= 3 * n - 1).counterexample in ({"n": 1}, {"n": 2})
    assert certhier.prove(p**3 + 1 >= p).where == ["p >= 0"]


def test_conditions_may_come_from_a_generator():
    assert certhier.prove("a + b >= 0", (f"{name} >= 0" for name in "ab")).status == "proved"
