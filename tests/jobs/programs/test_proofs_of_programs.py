"""A proof of a program is rejected once anything that it rests on is changed."""

import copy
import random
from fractions import Fraction

import pytest

import certhier
from certhier import InputError
from certhier.formats import pop

# Each has one solution at its optimum, and no box in which a changed multiplier could hide.
TEXTS = [
    "maximize a; unknown a; for all x: x^2 - a*x + 1 >= 0",
    "minimize a; unknown a; for all x: [[x^2 + 1, 2x], [2x, a]] >= 0",
    "unknown p(x) degree 2; for all x y where x*y == 1: p*y == x + 2y",
    "minimize U; unknown U, V(x) degree 2..2; for all x: x^2 + (x - x^3)*diff(V, x) <= U",
]


@pytest.fixture(scope="module", params=TEXTS)
def proved(request):
    program = pop.read(request.param)
    return program, certhier.solve(program, "putinar:d=2", proof=True).proof


def accepted(proof, program=None):
    try:
        return certhier.check(proof, program).valid
    except InputError:
        return False


def numbers(value):
    """The place of each number in JSON, as its container and its key."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            yield from numbers(item)
        elif isinstance(item, str) and item.lstrip("-").replace("/", "").isdigit():
            yield value, key


def test_no_number_of_the_solution_can_change(proved):
    program, proof = proved
    assert accepted(proof, program) and proof["version"] == 2
    draw = random.Random(0)
    for _ in range(25):
        mutant = copy.deepcopy(proof)
        holder, key = draw.choice(list(numbers(mutant["unknowns"])))
        sign = 1 if program.sense == "max" else -1  # towards an objective that cannot be had
        holder[key] = str(Fraction(holder[key]) + sign * Fraction(1, 10 ** draw.randrange(30)))
        assert not accepted(mutant, program)
        if program.objective is not None:
            mutant["value"] = mutant["unknowns"][program.objective.variables[0]][0][0]
            assert not accepted(mutant, program)


def test_no_multiplier_can_grow(proved):
    program, proof = proved
    for place in range(len(list(numbers(terms_of(proof))))):
        mutant = copy.deepcopy(proof)
        holder, key = list(numbers(terms_of(mutant)))[place]
        holder[key] = str(Fraction(holder[key]) * (1 + Fraction(1, 10**12)))
        assert not accepted(mutant, program)


def terms_of(proof):
    return [part["steps"][-1]["terms"] for part in proof["inequalities"]]


def test_no_part_can_be_left_out_or_added(proved):
    _, proof = proved
    parts, unknowns = proof["inequalities"], proof["unknowns"]
    for change in (
        {"inequalities": parts[:-1]},
        {"inequalities": parts + parts[-1:]},
        {"inequalities": [part | {"steps": []} for part in parts]},
        {"unknowns": {}},
        {"unknowns": unknowns | {"x": []}},
        {"unknowns": {name: [*p, ["1", ["x"] * 3]] for name, p in unknowns.items()}},
        {"value": "1000"},
        {"bound": "0"},
        {"version": 1},
    ):
        assert not accepted(proof | change), change


def test_it_is_about_one_program(proved):
    program, proof = proved
    others = [pop.read(text) for text in TEXTS] + [certhier.Problem("x^2")]
    assert [other for other in others if accepted(proof, other)] == [program]
    for line in ("for all x: x >= 0", "for all x y where x*y == 1: x >= 0"):
        assert not accepted(proof, pop.read(proof["problem"] + line))


def bare(text, *parts):
    header = {"format": "certhier-proof", "version": 2, "problem": text, "bound": None}
    steps = {"steps": [{"rule": "conclude"}]}
    return header | {"unknowns": {}, "value": None, "inequalities": [steps | p for p in parts]}


def test_an_equality_needs_both_signs():
    assert accepted(bare("for all x: x^2 >= 0", {}))
    assert not accepted(bare("for all x: x^2 == 0", {}))
    assert not accepted(bare("for all x: x^2 == 0", {}, {}))


@pytest.mark.parametrize("vector", [["z", "z"], ["z"], ["z", "x"], []])
def test_a_matrix_needs_a_new_variable_for_each_row(vector):
    text = "for all x where 0 <= x <= 0: [[1, 0], [0, {}]] >= 0"
    assert accepted(bare(text.format(1), {"vector": ["z", "w"]}))
    assert not accepted(bare(text.format(-1), {"vector": ["z", "w"]}))
    assert not accepted(bare(text.format(-1), {"vector": vector}))


def test_what_is_new_in_version_3_is_malformed_before():
    for text in (
        "for all x: abs(x) >= 0",
        "unknown a\nfor all x where x >= a: x >= 0",
        "unknown a\na^2 >= 0",
    ):
        with pytest.raises(InputError, match="version 3"):
            certhier.check(bare(text, {}) | {"unknowns": {"a": []} if "unknown" in text else {}})


@pytest.mark.parametrize(
    ("text", "good", "bad"),
    [
        ("for all x where x >= a: x >= 1", "1", "0.999"),
        ("for all x where [[x - a, 0], [0, 1]] >= 0 and x >= a: x >= 1", "1", "0.999"),
        ("a^2 <= 4", "-2", "2.001"),
        ("for all x: a*abs(x) >= 0", "0", "-0.001"),
    ],
)
def test_the_values_go_into_conditions_and_products(text, good, bad):
    proof = bare(f"unknown a\n{text}", {}) | {"version": 3}
    assert accepted(proof | {"unknowns": {"a": [[good, []]]}})
    assert not accepted(proof | {"unknowns": {"a": [[bad, []]]}})


def refutation(claim, point, weights=("1",), **more):
    """With `a >= 2`, which contradicts a claim that comes to `a <= 1` at the point."""
    entries = [
        {"claim": 0, "point": {}, "weights": ["1"]},
        {"claim": 1, "point": point, "weights": list(weights), **more},
    ]
    text = f"unknown a\na >= 2\nfor all x{claim}"
    header = {"format": "certhier-proof", "version": 3, "problem": text, "bound": None}
    return header | {"contradiction": entries}


@pytest.mark.parametrize(
    ("claim", "inside", "outside"),
    [
        (" where x <= 1: a <= 1", "1", "1.0001"),
        (" where x^2 == 4: a <= 1", "-2", "1.9999"),
        (" where [[1, x], [x, 1]] >= 0: a <= 1", "-1", "1.0001"),
        (" where [[-x, 0], [0, -x]] >= 0: a <= 1", "0", "1"),
        (": a <= 1 + 0*(1/x)", "1", "0"),
        (": a <= sqrt(x)", "9/4", "2"),
        (": a <= x^(2/3)", "27/27", "-1"),
        (": a <= abs(x)", "-1", "-2"),
        (": a <= max(x, 0) - min(x, 0)", "-1.5", "-2"),
        (": a <= (x + 1)/x", "2", "1"),
    ],
)
def test_a_contradiction_needs_its_points(claim, inside, outside):
    assert accepted(refutation(claim, {"x": inside}))
    assert not accepted(refutation(claim, {"x": outside}))


def test_no_part_of_a_contradiction_can_change():
    proof, at = refutation(": a <= 1", {"x": "0"}), {"x": "0"}
    assert certhier.check(proof).message == "the program has no solution"
    first, second = proof["contradiction"]
    assert accepted(refutation(": 0 <= a <= 1", at, ["0", "1"]))
    assert accepted(refutation(": [[1, 1], [1, 2 - a]] >= 0", at, vector=["1", "-1"]))
    for mutant in (
        proof | {"version": 2},
        proof | {"bound": "0"},
        *(proof | {"contradiction": entries} for entries in ([], [first], [second])),
        *(proof | {"contradiction": [first, second | {"claim": k}]} for k in (-1, 0, 2)),
        refutation(": a <= 1", at, ["1.0001"]),
        refutation(": a <= 1", at, ["1", "0"]),
        refutation(": a <= 1", {}),
        refutation(": a <= 5", {"x": "0", "a": "9"}),
        refutation(": a >= 1", at, ["-1"]),
        refutation(": 0 <= a <= 1", at, ["1", "0"]),
        refutation(" where x >= a: a <= 1", at),
        refutation(": [[1, 1], [1, 2 - a]] >= 0", at, vector=["1", "1"]),
        refutation(": [[1, 1], [1, 2 - a]] >= 0", at, vector=["1"]),
    ):
        assert not accepted(mutant), mutant
