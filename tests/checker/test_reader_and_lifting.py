"""The checker's own reader and lifting, against the prover's and against stored proofs."""

import json
import random
from fractions import Fraction
from pathlib import Path

import pytest

import certhier
from certhier import Constraint, InputError, MatrixInequality, Polynomial, Problem, check, checker
from certhier.checker.arithmetic import Arithmetic
from certhier.checker.reader import Reader
from certhier.checker.rules import State
from certhier.checker.validity import NotNormal, Version
from certhier.formats import pop

ONE = Polynomial({(): 1})
NAMES = [
    "x",
    "x2",
    "x10",
    "x02",
    "α",
    "a b",
    "min",
    "for",
    "unknown",
    "sqrt(x)",
    'q"\\',
    "\n",
    "ｘ",
]
EXPONENTS = [
    *map(Fraction, ["1/2", "3/2", "-1/2", "2/3", "1/4", "1.85", "3/7", "9/14", "50/77", "-2"]),
    *(1 / 3, 0.1 + 0.2, 0.33333333333333337),
]


def expression(rng, names, depth):
    if not depth or rng.random() < 0.15:
        return rng.choice([*(Polynomial({(v,): 1}) for v in names), 2 * ONE, ONE / 3, ONE * -0.25])
    p, q, r = (expression(rng, names, depth - 1) for _ in range(3))
    forms = [
        *(lambda: p + q, lambda: p - 3 * q + r, lambda: p * q, lambda: p / q, lambda: abs(p)),
        *(lambda: p ** rng.choice(EXPONENTS), lambda: certhier.sqrt(5 * p * p), lambda: p - p),
        *(lambda: certhier.minimum(p, q), lambda: certhier.maximum(p, q, r)),
    ]
    try:
        return rng.choice(forms)()
    except InputError:  # such as a division by the number 0
        return p


def random_problem(rng):
    names = ["x", *rng.sample(NAMES, 3)]
    f, g, h = (expression(rng, names, depth) for depth in (3, 2, 1))
    limits = rng.choice([(0, None), (None, Fraction(1, 3)), (-1, 2.5), (1, 1)])
    rules = [Constraint(g, *limits), MatrixInequality([[1, h], [h, g]])][: rng.randrange(3)]
    return Problem(f, rules, integer=names[3:], variables=["abs(x)"])


def header(text, bound="0"):
    return {"format": "certhier-proof", "version": 2, "problem": text, "bound": bound, "steps": []}


def terms(p):
    return {m: Fraction(str(c)) for m, c in p.items()}


@pytest.mark.parametrize("seed", range(4))
def test_the_two_liftings_give_the_same_names_and_the_same_facts_in_the_same_order(seed):
    rng = random.Random(seed)
    for _ in range(50):
        problem = random_problem(rng)
        stated = Reader(pop.write(problem), Arithmetic()).statement()
        state, lifted = State(stated, None, Version(2), Arithmetic()), problem.lifted
        assert set(state.box) == set(lifted.variables)
        assert terms(state.objective) == lifted.objective.terms
        facts = [(p.terms, c.is_equality) for c in lifted.constraints for p in c.sides]
        assert [(terms(p), is_equality) for p, is_equality in state.facts] == facts
        entries = [p.terms for m in lifted.matrix_inequalities for row in m.rows for p in row]
        assert [terms(p) for m in state.matrices for row in m for p in row] == entries
        assert check(header(pop.write(problem))).problem == problem


def test_a_text_that_both_readers_take_means_the_same_to_both():
    """Texts near the normal form are made by deleting or inserting a few characters."""
    rng, both = random.Random(0), 0
    for _ in range(100):
        written = pop.write(Problem(expression(rng, ["x", "y"], 2), ["1 <= x*y - x/y <= 2.5"]))
        for _ in range(20):
            at, piece = (
                rng.randrange(9, len(written)),
                rng.choice(["", *"()^/*-+ 012x", "2*", "/3"]),
            )
            text = written[:at] + piece + written[at + rng.randrange(3) :]
            try:
                expected = pop.read(text)
                checker.check(header(text))
            except (InputError, NotNormal):
                continue
            assert check(header(text)).problem == expected, text
            both += 1
    assert both > 200


def test_proofs_that_the_releases_wrote_are_read_by_the_checker_itself():
    lines = Path(__file__).with_name("released-proofs.jsonl").read_text().splitlines()
    assert len(lines) > 10
    for proof in map(json.loads, lines):
        assert checker.check(proof).valid
        assert check(proof, pop.read(proof["problem"])).valid


@pytest.mark.parametrize(
    ("typed", "normal"),
    [
        ("(x + 1)^2 # a square", "x^2 + 2*x + 1"),
        ("x - x + y", "y"),
        ("xˆ2 + ｙ", "x^2 + y"),
        ("(x/2)", "0.5*x"),
        ("(x^1/2)", "0.5*x"),
        ("((2*x)/y)", "2*(x/y)"),
        ("abs(1 - x)", "abs(x - 1)"),
        ("max(1, y, x)", "max(x, y, 1)"),
        ("sqrt(9/4)", "1.5"),
        ("(0*x) + y", "y"),
        ("(x^0.3333333333333333)", "(x^(1/3))"),
    ],
)
def test_any_other_pop_text_is_normalised_first(typed, normal):
    proof = header(f"minimize {typed}\n")
    with pytest.raises(NotNormal):
        checker.check(proof)
    assert pop.write(check(proof).problem).splitlines()[0] == f"minimize {normal}"


def test_a_rounded_exponent_is_written_as_its_fraction_and_still_read_as_it():
    problem = Problem("x^0.3333333333333333", ["8 <= x <= 27"])
    proof = certhier.solve(problem, "putinar:d=2", proof=True).proof
    assert proof["problem"].startswith("minimize (x^(1/3))\n")
    for spelling in ("x^0.3333333333333333", "(x^0.3333333333333333)"):
        older = proof | {"problem": proof["problem"].replace("(x^(1/3))", spelling)}
        assert float(check(older, problem).bound) == pytest.approx(2, abs=1e-4)
    assert not check(proof | {"problem": proof["problem"].replace("(1/3)", "0.333")})


def test_a_fault_in_the_pop_reader_cannot_change_a_normal_text(monkeypatch):
    monkeypatch.setattr(pop, "read", lambda *_: Problem("x^2"))
    proof = header("minimize -x^2\n") | {"steps": [{"rule": "conclude"}]}
    assert not check(proof)
    assert "another problem" in check(proof, Problem("x^2")).message
    assert check(proof | {"problem": "minimize x^4\n"}, Problem("x^4"))


@pytest.mark.parametrize(
    "text",
    [
        "minimize a + x\nunknown a\nsubject to\n  for all x: a >= 0\n",
        "unknown a\nsubject to\n  for all x: a*y >= 0\n",
        "unknown a\nsubject to\n  for all a: a >= 0\n",
        "unknown a\nsubject to\n  for all x: abs(a + x) >= 0\n",
        "unknown a\nsubject to\n  for all x: a*sqrt(y) >= 0\n",
        'unknown "V[x]"\nunknown V(x) degree 0..1\nsubject to\n',
        "minimize x\nsubject to\n  [[1, x], [0, 1]] >= 0\n",
        "minimize x\nsubject to\n  [[1, x], [x, 1, 0]] >= 0\n",
        "subject to\n  x >= 0\n",
    ],
)
def test_a_text_that_means_nothing_is_refused_by_both_readers(text):
    with pytest.raises(NotNormal):
        checker.check(header(text))
    with pytest.raises(InputError):
        check(header(text))
