"""The checker's lowering and its rules for operators, on proofs written by hand and on mutants."""

import copy
import random

import pytest

from certhier import InputError, check, checker, solve
from certhier.checker.arithmetic import Arithmetic
from certhier.checker.reader import Reader
from certhier.checker.rules import State
from certhier.checker.validity import Malformed, Version
from certhier.formats import pop


def proof(text, bound, *steps, version=3):
    header = {"format": "certhier-proof", "version": version}
    return header | {"problem": text, "bound": bound, "steps": list(steps)}


def holds(candidate):
    """By the checker alone, so that no other reader has refused it first."""
    try:
        return checker.check(candidate).valid
    except Malformed:
        return False


def by_fact(number, scale="1"):
    factors = [{"fact": number, "scale": scale}]
    return {"rule": "conclude", "factors": factors, "terms": [{"product": [0], "scalar": "1"}]}


def words(*spelt):
    return [[["1", list(word)]] for word in spelt]


def by_square(*square):
    size = len(square)
    term = {"product": [], "matrix": 0, "rows": list(range(size)), "basis": [[]] * size}
    return {"rule": "conclude", "terms": [term | {"squares": [list(square)], "scale": "1"}]}


# (X + Y)^2 = 2 + X*Y + Y*X
SQUARE = proof(
    "operators X Y\nminimize X*Y + Y*X\nsubject to\n  X^2 == 1\n  Y^2 == 1\n",
    "-2",
    {"rule": "moments", "basis": words("X", "Y")},
    by_square(1, 1),
)
NORMS = proof(
    "operators X Y\nminimize X*Y*X\nsubject to\n  X^2 + Y^2 <= 4\n",
    "-8",
    *(
        {"rule": "spectrum", "fact": 0, "variable": name, side: end}
        for name in "XY"
        for side, end in (("lower", "-2"), ("upper", "2"))
    ),
    {"rule": "conclude"},
)
LOCALISED = proof(
    "operators X Y\nminimize Y*X*Y\nsubject to\n  X >= 0\n",
    "0",
    {"rule": "moments", "fact": 0, "basis": words("Y")},
    by_fact(0),
)
MULTIPLE = proof(
    "operators X | Y\nminimize X*Y - X^2\nsubject to\n  X - Y == 0\n",
    "0",
    {"rule": "moments", "fact": 0, "basis": words("", "X")},
    by_fact(0, "-1"),
)
QUARTER = proof(
    "minimize cos(u) + sin(u)\nsubject to\n  u >= 0\n  -0.5*pi + u <= 0\n", "1", by_fact(1)
)
# The chord of [-1, 1] is cos(u) >= cos(1) = 0.54030230586813971740...
ARC = proof("minimize cos(u)\nsubject to\n  -1 <= u <= 1\n", "0.540302305868139717", by_fact(1))
MODULUS = proof("complex z\nminimize -conj(z)*z\nsubject to\n  abs(z) <= 2\n", "-4", by_fact(0))
PARTS = proof("complex z\nminimize im(z)\nsubject to\n  -3*1j + z == 1\n", "3", by_fact(1))


@pytest.mark.parametrize(
    "given", [SQUARE, NORMS, LOCALISED, MULTIPLE, QUARTER, ARC, MODULUS, PARTS]
)
def test_a_proof_by_hand_needs_version_3_and_shows_no_more(given):
    assert holds(given) and check(given, pop.read(given["problem"])).version == 3
    assert not holds(given | {"version": 2})
    higher = "0.5403023058681397175" if given is ARC else str(float(given["bound"]) + 0.001)
    assert not holds(given | {"bound": higher})


@pytest.mark.parametrize(
    ("given", "old", "new"),
    [
        (SQUARE, "Y^2 == 1", "Y^2 == 2"),
        (SQUARE, "Y^2 == 1", "Y^2 >= 1"),
        (SQUARE, "operators X Y", "operators X"),
        (SQUARE, "operators X Y", "operators X Y | X"),
        (NORMS, "<= 4", "<= 4.1"),
        (NORMS, "X^2 + Y^2", "X^2 + Y^2 + X*Y*X*Y + Y*X*Y*X"),
        (LOCALISED, "Y*X*Y", "X*Y^2 + Y^2*X - Y*X*Y"),
        (MULTIPLE, "X - Y == 0", "X - Y <= 0"),
        (QUARTER, "0.5*pi", "0.51*pi"),
        (QUARTER, "u >= 0", "u >= -0.000000000000000000000000000001"),
        (QUARTER, "sin(u)\n", "sin(u) + u\n"),
        (ARC, "-1 <= u <= 1", "-1 <= u <= 7.3"),
        (ARC, "-1 <= u <= 1", "-1 <= 0.5*u <= 1"),
        (ARC, "-1 <= u <= 1", "u <= 1"),
        (MODULUS, "abs(z) <= 2", "-abs(z) <= 2"),
        (MODULUS, "-conj(z)*z", "-conj(z)*z + 1j"),
        (PARTS, "-3*1j", "3*1j"),
        (PARTS, "== 1", ">= 1"),
    ],
)
def test_the_same_steps_fail_for_another_problem(given, old, new):
    assert old in given["problem"]
    assert not holds(given | {"problem": given["problem"].replace(old, new)})


def test_no_proof_can_define_a_moment():
    zero = {"rule": "define", "variable": "<X^2>", "root": 1, "numerator": []}
    steps = [zero | {"denominator": [["1", []]]}, *SQUARE["steps"]]
    assert not holds(SQUARE | {"steps": steps})


def test_a_user_s_name_is_not_taken_for_a_sine():
    text = 'minimize "cos(u)"\nsubject to\n  -1 <= u <= 1\n  cos(u) <= 2\n'
    assert not holds(proof(text, "0.5", by_fact(2)))
    assert holds(proof(text.replace('"', ""), "0.5", by_fact(2)))


def test_a_proof_for_numbers_or_for_other_groups_is_about_another_problem():
    text = "minimize X^2\nsubject to\n  X^2 == 1\n  Y^2 == 1\n"
    found = solve(pop.read(f"operators X | Y\n{text}"), "npa:d=1", proof=True).proof
    assert check(found, pop.read(f"operators Y | X\n{text}"))
    assert not check(found, pop.read(f"operators X Y\n{text}"))
    assert not check(found, pop.read(text))


def test_each_changed_word_or_fact_in_a_solver_s_proof_is_noticed():
    problem = pop.read("operators X Y\nminimize X*Y*X + X*Y + Y*X - Y\nX^2 + Y^2 <= 1")
    found = solve(problem, "npa:d=2", proof=True).proof
    moments = [k for k, step in enumerate(found["steps"]) if step["rule"] == "moments"]
    assert len(moments) == 2
    for k in moments:
        for place in range(1, len(found["steps"][k]["basis"])):
            mutant = copy.deepcopy(found)
            mutant["steps"][k]["basis"][place][0][1].append("X")
            assert not holds(mutant)
    assert not holds(found | {"steps": found["steps"][moments[0] :]})


def test_rewriting_that_would_never_end_is_refused():
    text = "operators X Y Z\nminimize Z^900\nsubject to\n  Z - X - Y == 0\n"
    with pytest.raises(InputError, match="limit"):
        check(proof(text, "0", {"rule": "conclude"}))


def random_expression(rng, depth):
    if not depth:
        return rng.choice(["z", "w", "x", "2j", "3", "sin(2*u - v)", "cos(v)", "(1 - 1j)", "z"])
    a, b = random_expression(rng, depth - 1), random_expression(rng, rng.randrange(depth))
    forms = [f"({a} + {b})", f"({a} - {b})", f"{a}*{b}", f"({a})/({b} + x)", f"abs({a})"]
    forms += [f"abs({a} + z)^{rng.randint(2, 3)}", f"conj({a})", f"max(re({a}), im({b}))"]
    return rng.choice([*forms, f"sqrt(re({a}) + x)", f"({a} - {a})"])


@pytest.mark.parametrize("seed", range(30))
def test_the_checker_lowers_as_the_prover_does(seed):
    rng = random.Random(seed)
    a, b, c, d = (random_expression(rng, rng.randint(1, 3)) for _ in range(4))
    low, length = rng.choice(["-7.5", "pi/3", "0", "1 - pi"]), rng.choice(["0", "0.01", "pi", "7"])
    rules = [f"{b} == z", f"im({c}) <= 1", f"1 <= 2*abs({d} + w) <= 3", "cos(u + v) >= -1"]
    rules += [f"u >= {low}", f"-2*u >= -2*({low} + {length})", "v <= 1"]
    problem = pop.read("\n".join(["complex z w", f"minimize re({a})", *rules]))
    arithmetic = Arithmetic()
    state = State(Reader(pop.write(problem), arithmetic).statement(), None, Version(3), arithmetic)

    def terms(p):
        return {monomial: str(value) for monomial, value in p.items()}

    lifted = problem.lifted
    facts = [(terms(g.terms), c.is_equality) for c in lifted.constraints for g in c.sides]
    assert [(terms(p), is_equality) for p, is_equality in state.facts] == facts
    assert terms(state.objective) == terms(lifted.objective.terms)
    assert set(state.box) == set(lifted.variables)
