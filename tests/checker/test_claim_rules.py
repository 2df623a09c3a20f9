"""Claims, `invert` and `holder`, on proofs written by hand and on changes that must break them."""

import copy
from fractions import Fraction

import pytest

from certhier import InputError, Problem, check


def poly(text):
    return [[str(c), list(m)] for m, c in Problem(text).objective.terms.items()]


def by(*terms):
    """A justification from pairs of the numbers of some facts and a multiplier."""
    facts = sorted({n for product, _ in terms for n in product})
    listed = [
        {"product": list(map(facts.index, product))}
        | ({"scalar": str(m)} if isinstance(m, int | Fraction) else {"polynomial": poly(m)})
        for product, m in terms
    ]
    return {"factors": [{"fact": n, "scale": "1"} for n in facts], "terms": listed}


def proof(text, *steps):
    header = {"format": "certhier-proof", "version": 3, "bound": "0"}
    return header | {"problem": text, "steps": list(steps)}


def is_accepted(proof):
    try:
        return check(proof).valid
    except InputError:
        return False


def changed(proof, *path_and_value):
    *path, key, value = path_and_value
    place = mutant = copy.deepcopy(proof)
    for step in path:
        place = place[step]
    place[key] = value
    return mutant


# With r = 1/x, y = r^2 * x * (x*y) - y * (r*x + 1) * (r*x - 1).
CANCELLED = proof(
    "prove y >= 0\nsubject to\n  x > 0\n  x*y >= 0\n",
    {"rule": "invert", "variable": "r", "polynomial": poly("x"), "steps": []},
    {"rule": "derive", "polynomial": poly("r^2")},
    {"rule": "conclude", **by(([0, 1, 3], 1), ([2], "-y*(r*x + 1)"))},
)
# Here x = 0 leaves the box empty.
NONZERO = changed(CANCELLED, "problem", "prove y >= 0\nsubject to\n  x >= 1\n  x*y >= 0\n")
NONZERO["steps"][2] = {"rule": "conclude", **by(([0, 1, 3], 1), ([1, 3], 1), ([2], "-y*(r*x + 1)"))}
# (a + b)^2 * (c + d) >= (x + y)^3.
ROWS = "a >= 0\n  b >= 0\n  c >= 0\n  d >= 0\n  a^2*c - x^3 >= 0\n  b^2*d - y^3 >= 0\n"
HOLDER = proof(
    f"minimize {Problem('(a + b)^2*(c + d) - (x + y)^3').objective}\nsubject to\n  {ROWS}",
    {
        "rule": "holder",
        "powers": [2, 1],
        "rows": [
            {"facts": [0, 2, 4], "polynomial": poly("x")},
            {"facts": [1, 3, 5], "polynomial": poly("y")},
        ],
    },
    {"rule": "conclude", **by(([6], 1))},
)
STRICT = proof(
    "prove x + y > 1\nsubject to\n  x + y >= 2\n", {"rule": "conclude", **by(([0], 1), ([1], 1))}
)
EQUAL = proof(
    "prove x - y == 0\nsubject to\n  x - y == 0\n", {"rule": "conclude", **by(([0], "y - x"))}
)


@pytest.mark.parametrize("valid", [CANCELLED, NONZERO, HOLDER, STRICT, EQUAL])
def test_it_is_valid_only_in_version_3(valid):
    assert check(valid).version == 3
    assert not is_accepted(valid | {"version": 2})
    assert not is_accepted(valid | {"steps": valid["steps"][:-1]})
    assert not is_accepted(valid | {"bound": "1/1000"})


@pytest.mark.parametrize(
    ("valid", "old", "new"),
    [
        (CANCELLED, "x > 0", "x >= 0"),
        (CANCELLED, "x > 0", "x != 0"),
        (CANCELLED, "x > 0", "x > -1"),
        (CANCELLED, "y >= 0\nsub", "y > 0\nsub"),
        (CANCELLED, "y >= 0\nsub", "y == 0\nsub"),
        (CANCELLED, "prove y >= 0", "minimize y"),
        (NONZERO, "x >= 1", "x >= 0"),
        (STRICT, "y > 1", "y > 2"),
        (STRICT, "y > 1", "y < 1"),
        (STRICT, "y > 1", "y != 1"),
        (EQUAL, "  x - y == 0", "  x - y >= 0"),
        (EQUAL, "prove", "operators x y\nprove"),
        (HOLDER, "c >= 0", "c >= -1"),
        (HOLDER, "y^3 >= 0", "y^3 <= 0"),
    ],
)
def test_a_change_to_the_text_breaks_it(valid, old, new):
    assert old in valid["problem"]
    assert not is_accepted(valid | {"problem": valid["problem"].replace(old, new)})


@pytest.mark.parametrize(
    ("valid", "change"),
    [
        (CANCELLED, ("variable", "y")),
        (CANCELLED, ("polynomial", poly("x*y"))),
        (CANCELLED, ("polynomial", poly("z"))),
        (CANCELLED, ("polynomial", [])),
        (CANCELLED, ("steps", None)),
        (HOLDER, ("powers", [1, 2])),
        (HOLDER, ("powers", [3, 0])),
        (HOLDER, ("powers", [4, -1])),
        (HOLDER, ("powers", [2, 1, 1])),
        (HOLDER, ("rows", 0, "facts", [2, 0, 4])),
        (HOLDER, ("rows", 0, "facts", [0, 2, 5])),
        (HOLDER, ("rows", 0, "facts", [0, 2, 9])),
        (HOLDER, ("rows", 0, "facts", [0, 2])),
        (HOLDER, ("rows", 1, "polynomial", poly("2*y"))),
    ],
)
def test_a_change_to_the_step_breaks_that_step(valid, change):
    mutant = changed(valid, "steps", 0, *change)
    try:
        assert check(mutant).message.startswith("step 0")
    except InputError as error:
        assert "malformed" in str(error)


def test_a_claim_has_no_bound_but_0():
    loose = proof("prove x^2 >= 1\n", {"rule": "conclude"})
    assert not is_accepted(loose | {"bound": "-1"})


def test_a_case_does_not_leak_its_equation():
    leak = {"rule": "conclude", **by(([2], "-1"))}  # -x >= 0, were fact 2 still x = 0
    text = "prove x <= 0\nsubject to\n  x > 0\n  x >= 0\n"
    assert not is_accepted(proof(text, CANCELLED["steps"][0], leak))


def test_an_imaginary_difference_is_not_zero():
    # Its square is -4*im(z)^2, whose negative is a square.
    assert not is_accepted(proof("complex z\nprove -conj(z) + z == 0\n", {"rule": "conclude"}))


@pytest.mark.parametrize(
    ("condition", "valid"), [("x >= 0", True), ("x > 0", False), ("x != 0", False)]
)
def test_a_contradiction_needs_points_that_meet_strict_conditions(condition, valid):
    text = f"unknown t\nsubject to\n  for all x where {condition}: t*x >= 1\n"
    points = [{"claim": 0, "point": {"x": "0"}, "weights": ["1"]}]
    assert check(proof(text) | {"bound": None, "contradiction": points}).valid == valid


@pytest.mark.parametrize(
    ("kinds", "first", "strict", "closed", "q"),
    [
        ("complex z w\n", "w == 0", "z != 0", "abs(z) >= 0", ["re(z)", "im(z)"]),
        ("", "u >= 1", "sin(u) > 0", "sin(u) >= 0", ["sin(u)"]),
    ],
)
def test_lowering_moves_a_strict_fact_but_keeps_it_strict(kinds, first, strict, closed, q):
    """A complex equality becomes two facts, and an angle's bound becomes none."""
    step = {"rule": "invert", "variable": "r", "steps": []}
    step["polynomial"] = [["1", [name] * len(q)] for name in q]

    def message(condition):
        text = f"{kinds}prove x >= 0\nsubject to\n  {first}\n  {condition}\n  y >= 0\n"
        return check(proof(text, step)).message

    assert message(strict) == "the steps end without a conclusion"
    assert message(closed).startswith("step 0 (invert)")
