"""Claims as people write them: strict, equal, and with absolute values, roots and constants."""

import json
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import certhier
from certhier import ForAll, InputError, PositivityProgram, Problem
from certhier.cli import app
from certhier.formats import pop
from jobs.proving.deciding import decide

SIGNS, POSITIVE = ["a >= 0", "b >= 0", "c >= 0"], ["a > 0", "b > 0", "c > 0"]
IMO_2001 = "a/sqrt(a^2 + 8*b*c) + b/sqrt(b^2 + 8*c*a) + c/sqrt(c^2 + 8*a*b)"
CUBE_ROOTS = "(a + 7)^(1/3) + (b + 7)^(1/3) + (c + 7)^(1/3)"
HLAWKA = "abs(a) + abs(b) + abs(c) + abs(a + b + c)", "abs(a + b) + abs(b + c) + abs(c + a)"
# The larger side, the smaller, the conditions, and a point where the two are equal.
TIGHT = {
    "signs": (*HLAWKA, [], (1, 1, 1)),
    "extremes": ("max(a, b, c)", "(a + b + c)/3", [], (1, 1, 1)),
    "two roots": ("sqrt(2*a + 2*b)", "sqrt(a) + sqrt(b)", [], (1, 1, 0)),
    "irrational sides": ("sqrt(a^2 + b^2)", "(a + b)/sqrt(2)", POSITIVE[:2], (1, 1, 0)),
    "a root and a sign": ("sqrt(2*a^2 + 2*b^2)", "a + b", [], (1, 1, 0)),
    "a bound below": (IMO_2001, "1", POSITIVE, (1, 1, 1)),
    "a bound above": ("6", CUBE_ROOTS, [*SIGNS, "a + b + c == 3"], (1, 1, 1)),
    "a constant": ("a^3 + 4*b^3", "3*4^(1/3)*a*b^2", SIGNS, (0, 0, 0)),
    "a strict condition": ("a/b + 4*b/a", "4", POSITIVE, (2, 1, 1)),
}
TRUE = {
    "a margin": ("a^4 + 3 > 3*a", []),
    "no margin": ("a^2 + b^2 > 2*a*b", ["a != b"]),
    "a chain": ("a^2 < a", ["0 < a < 1"]),
    "quotients": ("a/(a + b) + b/(b + c) + c/(c + a) > 1", POSITIVE),
    "roots": ("sqrt(a + b) < sqrt(a) + sqrt(b)", POSITIVE[:2]),
    "a side with a sign": ("sqrt(1 + a) > 1 + a/2 - a^2/8", ["a > 0"]),
    "only where strict": ("b >= 0", ["a > 0", "a*b >= 0"]),
    "an equation": ("a*b == 6", ["a + b == 5", "a^2 + b^2 == 13"]),
    "a cancelled factor": ("b == 1", ["a*b == a", "a ≠ 0"]),
    "real zeros": ("a == 0", ["a^2 + b^2 == 0"]),
    "equal roots": ("sqrt(a)*sqrt(b) == sqrt(a*b)", []),
    "numbers": ("sqrt(3 + 2*sqrt(2)) == 1 + sqrt(2)", []),
    "an angle": ("sin(t) > 0", ["0.1 < t < 3"]),
}


def holds(text, point):
    """By sympy, exactly."""
    text = re.sub(r"\b(abs|max|min)\b", lambda name: name[0].title(), text)
    text = re.sub(r"(.*)==(.*)", r"Eq(\1, \2)", re.sub(r"(.*)!=(.*)", r"Ne(\1, \2)", text))
    return bool(sympy.sympify(text, rational=True).subs(point))


@pytest.mark.parametrize("name", TIGHT)
def test_a_tight_claim_is_proved_and_its_strict_form_refuted(name):
    larger, smaller, where, _ = TIGHT[name]
    asked, found = decide(f"{larger} >= {smaller}", where)
    assert found.status == "proved"
    assert certhier.check(
        json.loads(json.dumps(found.proof)), None if asked.strict else asked.problem
    )
    point = decide(f"{larger} > {smaller}", where)[1].counterexample
    assert holds(f"{larger} == {smaller}", point) and all(holds(rule, point) for rule in where)


def test_sides_that_differ_by_less_than_an_interval_shows_are_not_taken_for_equal():
    assert certhier.prove("sqrt(8) + 1e-80 > 2*sqrt(2)", time_limit=1).status != "refuted"


def test_a_named_certificate_gets_a_margin_too():
    assert decide("a + b > 0", ["a > 0", "b >= 0"], "putinar:d=1")[1].status == "proved"


@pytest.mark.parametrize("name", TRUE)
def test_the_proof_states_the_claim_as_it_was_given(name):
    asked, found = decide(*TRUE[name])
    assert found.status == "proved" and found.proof["version"] == 3
    stated = certhier.check(found.proof).problem
    assert (stated.claim, stated.conditions) == (asked.claim, asked.conditions)


@settings(max_examples=12)
@given(st.sampled_from(sorted(TIGHT)), st.integers(2, 18), st.sampled_from([">=", ">", "=="]))
def test_a_tiny_change_that_makes_it_false_is_never_proved(name, digits, relation):
    larger, smaller, where, equal_at = TIGHT[name]
    claim = f"{larger} {relation} {smaller} + 1/10^{digits}"
    assert not holds(claim, dict(zip("abc", equal_at, strict=True)))
    found = decide(claim, where, seconds=2)[1]
    assert found.status != "proved"
    if point := found.counterexample:
        assert not holds(claim, point) and all(holds(rule, point) for rule in where)


@pytest.mark.parametrize(
    "claim",
    [
        "a^3 + 4*b^3 >= 3*(4 + 1e-12)^(1/3)*a*b^2",
        "abs(a^2 - 2*b^2) + abs(b - 1) > 0",
        "sqrt(a^2 + 1)*sqrt(b^2 + 1) > a*b + 1 + 1e-30*abs(a^2 - 2) - 1e-40",
    ],
)
def test_nor_is_one_that_fails_only_near_irrational_points(claim):
    assert decide(claim, SIGNS[:2], seconds=1.5)[1].status != "proved"


def test_a_counterexample_keeps_off_the_edge_of_a_strict_condition():
    assert 0 < decide("a >= 1e-9", ["a > 0"])[1].counterexample["a"] < Fraction(1, 10**9)
    assert decide("a^2 > 0", ["a != 1"])[1].counterexample == {"a": 0}


def test_what_is_printed_has_the_bound_and_then_the_identity():
    found = decide(f"{IMO_2001} >= 1", POSITIVE)[1]
    sides, bound, _, identity = found.identity.split("\n\n")  # and no case that has no points
    assert "U\n  = a\n  + b\n  + c\n" in bound
    assert "sqrt(a^2 / (a^2 + 8*b*c))" in sides and bound.endswith("P^2 * H\n  >= U^3")
    assert "= a * (b - c)^2" in identity.replace("3 * ", "")
    assert r"\sqrt{\frac{a^{2}}{(a^{2} + 8 b c)}}" in found.latex


def test_equal_sides_need_no_identity():
    assert decide("max(a, b) + min(a, b) == a + b")[1].identity == "The two sides are equal."


def test_symmetric_signs_are_one_case():
    assert decide(" >= ".join(HLAWKA))[1].identity.count("Case") == 2  # all alike, or one apart


def test_python_operators_give_strict_relations_and_stay_tests():
    x, y = certhier.variables("x y")
    assert decide(x**2 + y**2 > 2 * x * y, [x != y])[1].where == ["x - y != 0"]
    assert decide(x * y > 0, [certhier.variables("x y") > 0, x < 1])[1].status == "proved"
    differ = [x != y, x + y != y + x, abs(x) != abs(x), x != "x"]
    assert list(map(bool, differ)) == [True, False, False, True]
    for mistake in (max, min, lambda *pair: sorted(pair), lambda p, q: 0 < p < q):
        with pytest.raises(InputError, match="no order"):
            mistake(x, y)
    with pytest.raises(InputError, match="no order"):
        np.sort(np.array([x, y]))
    with pytest.raises(InputError, match="strict"):
        Problem(x, [x > 0])


def test_sympy_relations_and_positive_symbols():
    p, x = sympy.Symbol("p", positive=True), sympy.Symbol("x")
    found = decide(p * x**2 > 0, [sympy.Ne(x, 0)])[1]
    assert (found.status, found.where) == ("proved", ["x != 0", "p > 0"])
    assert decide(sympy.Eq(x**3, x), [sympy.Eq(x**2, 1)])[1].status == "proved"


def test_a_complex_number_is_not_zero_because_its_square_is_negative():
    z = certhier.complex_variables("z")
    assert decide("z == conj(z)", [abs(z) <= 1], seconds=1)[1].status != "proved"
    assert decide("re(z) >= 1", ["z != conj(z)", abs(z) <= 1], seconds=1)[1].status != "proved"


def test_a_tight_claim_in_a_complex_variable_is_proved():
    z = certhier.complex_variables("z")
    assert decide(abs(z) ** 2 >= 2 * z.real - 1, [])[1].status == "proved"  # |z - 1|^2


@pytest.mark.parametrize("condition", ["a != b != c", "0 < a >= 1", "[[a, 1], [1, b]] > 0"])
def test_an_unclear_condition_is_refused(condition):
    with pytest.raises(InputError):
        certhier.prove("a >= 0", [condition])


def test_check_says_the_claim_in_words(tmp_path):
    path, invoke = str(tmp_path / "proof.json"), CliRunner().invoke
    assert invoke(app, ["prove", "a^3 > a", "-w", "a > 1", "--proof", path]).exit_code == 0
    printed = invoke(app, ["check", path]).stdout
    assert (
        "a^3 - a is more than 0" in printed and "prove a^3 - a > 0\nsubject to\n  a > 1" in printed
    )


def test_strict_conditions_in_a_for_all():
    t, x = certhier.variables("t x")
    program = PositivityProgram([t], [ForAll([x], x + 1 >= t, [x > 0, x != 3])], maximize=t)
    assert (
        "where x > 0 and x != 3" in pop.write(program) and pop.read(pop.write(program)) == program
    )
    result = certhier.solve(program, "putinar:d=1", proof=True)
    assert result.proof["version"] == 3 and certhier.check(result.proof, program)
    closed = PositivityProgram([t], [ForAll([x], x + 1 >= t, [x >= 0, x != 3])], maximize=t)
    assert not certhier.check(result.proof, closed)
    with pytest.raises(InputError, match="strict"):
        PositivityProgram([t], ["for all x: x^2 > t"])
