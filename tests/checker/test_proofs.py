import ast
import copy
import json
import random
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import certhier
from certhier import InputError, Problem, check, checker

CASES = {
    "box": (
        Problem("x^4 - 3*x*y + y^2", ["0 <= x <= 2", "1 <= y <= 3", "x + y <= 3"]),
        "bsos:d=2,k=2",
    ),
    "lp": (Problem("x^2 - x*y", ["0 <= x <= 1", "0 <= y <= 2"]), "krivine:d=3"),
    "sphere": (Problem("x*y + z", ["x^2 + y^2 + z^2 == 1"], "max"), "putinar:d=2"),
    "no box": (Problem("x^4 + y^4 - 4*x*y + x"), "putinar:d=2"),
    "half line": (Problem("x^3 - 3*x", ["x >= 0"]), "putinar:d=2"),
    "singular": (Problem("100*(y - x^2)^2 + (1 - x)^2"), "putinar:d=2"),
    "line": (Problem("x^2 + 2*y^2", ["x + y == 3"]), "putinar:d=1"),
    "dominant": (Problem("x^2 + x*y + y^2 - x", ["x^2 + y^2 <= 1"]), "dsos:d=1"),
}
EMPTY = [
    ["x^2 + y^2 <= 1", "x + y >= 1.42"],
    ["x + y >= 1", "x + y <= 0"],
    ["x + y == 1", "x + y == 2"],
    ["x >= 2", "x <= 1"],
    ["x^2 + y^2 - x*y <= -1"],
]


@pytest.fixture(scope="module")
def proofs():
    return {name: certhier.solve(*case, proof=True).proof for name, case in CASES.items()}


@pytest.mark.parametrize("equator", ["coefficients", "points"])
@pytest.mark.parametrize("backend", ["native", "cvxopt", "clarabel"])
@pytest.mark.parametrize("name", CASES)
def test_a_proof_is_accepted_and_close_to_the_value(name, equator, backend):
    problem, certificate = CASES[name]
    result = certhier.solve(problem, certificate, equator=equator, backend=backend, proof=True)
    assert result.guarantee == "exact", result.message
    verdict = check(json.loads(json.dumps(result.proof)), problem)
    assert verdict.valid
    assert verdict.bound == Fraction(result.proved_bound) == result.bound
    assert result.bound == pytest.approx(result.relaxation_value, abs=1e-5, rel=1e-5)


@pytest.mark.parametrize("constraints", EMPTY)
def test_an_empty_set_is_proved_empty(constraints):
    result = certhier.solve(Problem("x + y", constraints), "putinar:d=1", proof=True)
    assert (result.status, result.guarantee) == ("infeasible", "exact")
    assert check(result.proof) == checker.Verdict(True, "the feasible set is empty")
    loosened = result.proof | {"problem": "minimize x + y\nsubject to\n x >= 0\n y >= 0\n"}
    assert not check(loosened).valid


def test_without_a_proof_the_weaker_guarantee_stays():
    # Each square must vanish along an irrational direction, so none has rational coefficients.
    result = certhier.solve(
        Problem("(x^2 - 2*y^2)^2 + (x^2 - 2*y^2 - 1)^2"), "putinar:d=2", proof=True
    )
    assert result.bound == pytest.approx(0.5, abs=1e-5)
    assert (result.guarantee == "exact") != ("no proof" in result.message)


def raise_bound(proof, rng):
    sign = -1 if proof["problem"].lstrip().startswith("max") else 1
    proof["bound"] = str(Fraction(proof["bound"]) + sign * Fraction(1, rng.choice([1, 100, 10**4])))


def hide_a_negative_multiplier(proof, rng):
    """Raise the bound, and pay for it so that the identity still holds."""
    before = Fraction(proof["bound"])
    raise_bound(proof, rng)
    debt = str(-abs(Fraction(proof["bound"]) - before))
    forms = [
        {"scalar": debt},
        {"polynomial": [[debt, []]]},
        {"basis": [[]], "squares": [[1]], "scale": debt},
    ]
    proof["steps"][-1]["terms"].append({"product": [], **rng.choice(forms)})


def invent_a_constraint(proof, rng):
    hide_a_negative_multiplier(proof, rng)
    last = proof["steps"][-1]
    term = last["terms"].pop()
    debt = term.get("scalar") or term.get("scale") or term["polynomial"][0][0]
    last["factors"].append({"polynomial": [[debt, []]]})
    last["terms"].append({"product": [len(last["factors"]) - 1], "scalar": "1"})


def shrink_the_box(proof, rng):
    side = (
        rng.choice([{"upper": "-5"}, {"lower": "5"}])
        if "x >= 0\n" not in proof["problem"]
        else {"lower": "5"}
    )
    proof["steps"].insert(0, {"rule": "narrow", "fact": 0, "variable": "x", **side})


def alter_the_objective(proof, rng):
    head, _, rest = proof["problem"].partition("imize ")
    proof["problem"] = f"{head}imize {'1/50' if head.endswith('max') else '-1/50'} + {rest}"


def cut_off_the_minimum(proof, rng):
    value = proof["bound"]
    raise_bound(proof, rng)
    proof["steps"].insert(len(proof["steps"]) - 1, {"rule": "cutoff", "value": value})


def drop_the_conclusion(proof, rng):
    proof["steps"].pop()


@pytest.mark.parametrize(
    "mutate",
    [
        raise_bound,
        hide_a_negative_multiplier,
        invent_a_constraint,
        shrink_the_box,
        alter_the_objective,
        cut_off_the_minimum,
        drop_the_conclusion,
    ],
)
@pytest.mark.parametrize("name", CASES)
def test_a_mutated_proof_is_rejected(proofs, name, mutate):
    for seed in range(4):
        proof = copy.deepcopy(proofs[name])
        mutate(proof, random.Random(seed))
        assert not check(proof).valid


def by_hand(text, bound, *steps):
    header = {"format": "certhier-proof", "version": 1}
    return header | {
        "problem": text.replace(";", "\n"),
        "bound": bound,
        "steps": [*steps, {"rule": "conclude"}],
    }


@pytest.mark.parametrize(
    ("text", "step", "true", "false"),
    [
        (
            "minimize x; subject to; x^2 <= 4",
            lambda b: {"rule": "narrow", "fact": 0, "variable": "x", "lower": b},
            "-2",
            "-1.99",
        ),
        (
            "minimize x; subject to; x*y >= 0; 0 <= y <= 1; x >= -1",
            lambda b: {"rule": "narrow", "fact": 0, "variable": "x", "lower": b},
            "-1",
            "0",
        ),
        (
            "minimize x; subject to; 1 <= x <= 2",
            lambda b: {"rule": "derive", "polynomial": [["1", ["x"]], ["-" + b, []]]},
            "1",
            "1.5",
        ),
        (
            "minimize x; subject to; 1 <= x <= 2",
            lambda b: {
                "rule": "split",
                "variable": "x",
                "at": "3/2",
                "cases": [[{"rule": "conclude"}]] * 2,
            },
            "1",
            "1.5",
        ),
    ],
)
def test_each_rule_stops_where_the_truth_does(text, step, true, false):
    assert check(by_hand(text, true, step(true))).valid
    assert not check(by_hand(text, false, step(false))).valid


@pytest.mark.parametrize(
    "step",
    [
        {"rule": "fix", "variables": ["x"]},
        {"rule": "integer", "variable": "x"},
        {
            "rule": "factor",
            "fact": 0,
            "factors": [[["1", ["x"]]]],
            "cases": [[{"rule": "conclude"}]],
        },
        {"rule": "eliminate", "variable": "x", "fact": 0},
        {"rule": "derive", "polynomial": [["-1", []]], "weight": []},
        {"rule": "derive", "polynomial": [["1", ["x"]]], "frame": {"x": ["0", "-1"]}},
        {"rule": "derive", "polynomial": [["1", ["x"]]], "factors": [{"fact": 0, "scale": "-1"}]},
    ],
)
def test_a_rule_whose_premise_fails_is_rejected(step):
    assert not check(by_hand("minimize x; subject to; 0 <= x <= 2", "0", step)).valid


def test_a_proof_about_another_problem_is_rejected(proofs):
    assert "another problem" in check(proofs["box"], CASES["lp"][0]).message


@pytest.mark.parametrize(
    "change",
    [
        {"format": "x"},
        {"version": 99},
        {"bound": 0.5},
        {"bound": "1/0"},
        {"bound": "1e999999999"},
        {"problem": "minimize exp(x)"},
        {"steps": {}},
        {"steps": [{}]},
        {"steps": [{"rule": "add"}]},
    ],
)
def test_a_malformed_proof_is_bad_input(proofs, change):
    with pytest.raises(InputError):
        check(proofs["box"] | change)


def test_the_first_released_format_still_checks():
    verdict = certhier.check(Path(__file__).with_name("proof-v1.json"))
    assert verdict.valid


def test_the_checker_has_no_floating_point():
    files = Path(checker.__file__).parent.glob("*.py")
    tree = ast.parse("".join(file.read_text() for file in files))
    assert not any(
        isinstance(node, ast.Constant) and type(node.value) is float for node in ast.walk(tree)
    )
    assert not any(isinstance(node, ast.Name) and node.id == "float" for node in ast.walk(tree))
    code = "import sys, certhier; certhier.check(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, Path(__file__).with_name("proof-v2.json")]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "certhier_plugins"} & set(loaded)


def test_a_copy_of_the_checker_works_without_certhier(tmp_path):
    shutil.copytree(Path(checker.__file__).parent, tmp_path / "alone")
    code = (
        "import json, sys; sys.modules['certhier'] = None; import alone\n"
        "print(*(alone.check(json.loads(line)).valid for line in sys.stdin))"
    )
    lines = Path(__file__).with_name("released-proofs.jsonl").read_text().splitlines()
    false = json.dumps(by_hand("minimize x", "0"))
    printed = subprocess.check_output(
        [sys.executable, "-c", code], input="\n".join([*lines, false]), text=True, cwd=tmp_path
    )
    assert printed.split() == ["True"] * len(lines) + ["False"]


def test_a_stored_proof_of_version_2_opens():
    motzkin = Problem("x^4*y^2 + x^2*y^4 + z^6 - 3*x^2*y^2*z^2")
    verdict = check(Path(__file__).with_name("proof-v2.json"), motzkin)
    assert (verdict.valid, verdict.version, verdict.bound) == (True, 2, 0)


def test_stored_proofs_of_version_3_open():
    """Three claims, an angle, a complex variable, operators, and a program with no solution."""
    lines = Path(__file__).with_name("proofs-v3.jsonl").read_text().splitlines()
    verdicts = [check(json.loads(line)) for line in lines]
    assert [(verdict.valid, verdict.version) for verdict in verdicts] == [(True, 3)] * 7
