"""The format of proofs, and each rule of version 2, on proofs written by hand."""

import copy
import json
from fractions import Fraction

import pytest
from typer.testing import CliRunner

from certhier import InputError, Problem, check
from certhier.cli import app


def poly(text):
    return [[str(c), list(m)] for m, c in Problem(text).objective.terms.items()]


def proof(text, bound, *steps, version=2):
    header = {"format": "certhier-proof", "version": version, "problem": text.replace(";", "\n")}
    return header | {"bound": bound, "steps": list(steps)}


def define(name, numerator, denominator="1", root=1):
    parts = {"numerator": poly(numerator), "denominator": poly(denominator)}
    return {"rule": "define", "variable": name, "root": root, **parts}


def combination(*multiples):
    """A justification from (fact, multiplier) pairs, where a text is a free multiplier."""
    terms = [
        {"product": [k], **({"polynomial": poly(m)} if isinstance(m, str) else {"scalar": str(m)})}
        for k, (_, m) in enumerate(multiples)
    ]
    return {"factors": [{"fact": n, "scale": "1"} for n, _ in multiples], "terms": terms}


def changed(document, path, value):
    document = copy.deepcopy(document)
    place = document
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return document


PLAIN = proof("minimize x^2", "0", {"rule": "conclude"}, version=1)
# With s = sqrt(x + y): x + y = s^2.
ROOT = proof(
    "minimize x + y; x + y >= 0",
    "0",
    define("s", "x + y", root=2),
    {"rule": "conclude", **combination((1, "-1"))},
)
# With w = 1/(1 + x^2), which is positive but comes as near to 0 as one likes: w*y >= 0.
SMALL_WEIGHT = proof(
    "minimize y; y + x^2*y >= 0",
    "0",
    define("w", "1", "1 + x^2"),
    {
        "rule": "conclude",
        "weight": poly("w"),
        "factors": [{"fact": 0, "scale": "1"}, {"fact": 1, "scale": "1"}],
        "terms": [
            {"product": [0], "basis": [["w"]], "squares": [[1]], "scale": "1"},
            {"product": [1], "polynomial": poly("-w*y")},
        ],
    },
)
WEIGHT_BY_FACT = proof(
    "minimize z; x + y >= 1; x*z + y*z >= 0",
    "0",
    {"rule": "conclude", "weight": poly("x + y"), **combination((1, 1))},
)
EQUATED = proof(
    "minimize x - z; x == y; y == z",
    "0",
    {"rule": "equate", "polynomial": poly("z - x"), **combination((0, "-1"), (1, "-1"))},
    {"rule": "conclude", **combination((2, "-1"))},
)
# (1, 1) G (1, 1)' = 2 + 2x.
SQUARE = {"basis": [[], []], "squares": [[1, 1]], "scale": "1/2", "matrix": 0, "rows": [0, 1]}
MATRIX = proof(
    "minimize x; [[1, x], [x, 1]] >= 0",
    "-1",
    {"rule": "conclude", "terms": [{"product": [], **SQUARE}]},
)
# Where y < 0, (1 + x^2)*y >= 0 makes 1 + x^2 nonpositive.
CANCELLED = proof(
    "minimize y; y + x^2*y >= 0",
    "0",
    {"rule": "cancel", "polynomial": poly("1 + x^2"), **combination((0, 1))},
    {"rule": "derive", "polynomial": poly("-1"), **combination((1, 1))},
)
NEW = [CANCELLED, ROOT, SMALL_WEIGHT, WEIGHT_BY_FACT, EQUATED, MATRIX]


@pytest.mark.parametrize("document", NEW)
def test_a_new_rule_is_valid_in_version_2_only(document):
    verdict = check(document)
    assert (verdict.valid, verdict.version) == (True, 2), verdict.message
    assert not check(document | {"bound": str(verdict.bound + Fraction(1, 10**9))})
    if document is WEIGHT_BY_FACT:
        assert not check(document | {"version": 1})
    else:
        with pytest.raises(InputError, match="needs version 2"):
            check(document | {"version": 1})


def test_old_rules_need_only_version_1():
    assert check(PLAIN | {"version": 2}).version == 1


TERM = ("steps", 0, "terms", 0)


@pytest.mark.parametrize(
    ("document", "path", "value", "complaint"),
    [
        (ROOT, ["problem"], "minimize x + y\nx + y >= -1", "even root"),
        (ROOT, ["steps", 0, "variable"], "x", "already"),
        (ROOT, ["steps", 0, "root"], 0, "the root"),
        (ROOT, ["steps", 0, "root"], 3, "does not give"),
        (ROOT, ["steps", 0, "numerator"], poly("s^2 + 1"), "no variable 's'"),
        (ROOT, ["steps", 0, "numerator"], poly("later^2"), "no variable 'later'"),
        (ROOT, ["steps", 0, "denominator"], poly("x^2"), "denominator"),
        (ROOT, ["steps", 0, "denominator"], poly("x + y"), "denominator"),
        (ROOT, ["steps", 0, "denominator"], poly("-1"), "denominator"),
        (ROOT, ["steps", 0, "denominator"], [], "denominator"),
        (SMALL_WEIGHT, ["steps", 0, "numerator"], poly("x^2"), "weight"),
        (SMALL_WEIGHT, ["steps", 0, "numerator"], poly("-1"), "weight"),
        (SMALL_WEIGHT, ["steps", 1, "weight"], poly("w*x^2"), "weight"),
        (SMALL_WEIGHT, ["steps", 1, "weight"], poly("-w"), "weight"),
        (SMALL_WEIGHT, ["steps", 1, "weight"], [], "weight"),
        (SMALL_WEIGHT, ["steps", 1, "frame"], {"w": ["1", "1"]}, "weight"),
        (WEIGHT_BY_FACT, ["problem"], "minimize z\nx + y >= 0\nx*z + y*z >= 0", "weight"),
        (WEIGHT_BY_FACT, ["steps", 0, "frame"], {"x": ["2", "1"]}, "weight"),
        (EQUATED, ["steps", 0, "polynomial"], poly("z - x + 1"), "exactly"),
        (EQUATED, ["steps", 0, "terms", 1], {"product": [], "scalar": "0"}, "no equality"),
        (EQUATED, ["steps", 0, "weight"], [], "weight"),
        (CANCELLED, ["bound"], None, "no bound"),
        (CANCELLED, ["steps", 0, "polynomial"], poly("2 + x^2"), "does not give"),
        (CANCELLED, ["steps", 0, "terms", 0, "scalar"], "-1", "cone"),
        (MATRIX, [*TERM, "matrix"], 1, "no matrix"),
        (MATRIX, [*TERM, "matrix"], -1, "no matrix"),
        (MATRIX, [*TERM, "rows"], [0, -1], "no such row"),
        (MATRIX, [*TERM, "rows"], [0, 0], "does not give"),
        (MATRIX, [*TERM, "scale"], "-1/2", "cone"),
        (MATRIX, ["problem"], "minimize x\n[[2, x], [x, 1]] >= 0", "does not give"),
    ],
)
def test_a_mutation_of_a_new_rule_is_rejected(document, path, value, complaint):
    verdict = check(changed(document, path, value))
    assert not verdict.valid
    assert complaint in verdict.message


def test_matrices_follow_substitutions_and_frames():
    text = "minimize y; x == y; [[1, x], [x, 1]] >= 0"
    last = MATRIX["steps"][0] | {"frame": {"y": ["3", "2"]}}
    assert check(proof(text, "-1", {"rule": "eliminate", "fact": 0, "variable": "x"}, last))
    assert not check(proof(text, "-1", last))


def test_a_matrix_is_part_of_the_problem():
    assert check(MATRIX, Problem("x", ["[[1, x], [x, 1]] >= 0"]))
    assert "another problem" in check(MATRIX, Problem("x")).message


def test_a_definition_in_one_case_is_unknown_in_the_next():
    first, last = SMALL_WEIGHT["steps"]
    split = {"rule": "split", "variable": "x", "at": "0"}
    assert check(SMALL_WEIGHT | {"steps": [split | {"cases": [[first, last]] * 2}]})
    assert not check(SMALL_WEIGHT | {"steps": [split | {"cases": [[first, last], [last]]}]})


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"problem"', '"problem": "minimize -x^2", "problem"', "'problem' occurs twice"),
        ('"rule"', '"rule": "fix", "rule"', "'rule' occurs twice"),
        ('"version": 1', '"version": true', "version"),
        ('"version": 1', '"version": 1.0', "version"),
        ('"version": 1', '"version": 0', "version"),
        ('"bound": "0"', '"bound": -0.5', "expected str"),
        ('"bound": "0"', '"bound": NaN', "expected str"),
    ],
)
def test_a_file_that_could_mislead_is_malformed(tmp_path, old, new, complaint):
    path = tmp_path / "proof.json"
    path.write_text(json.dumps(PLAIN).replace(old, new))
    with pytest.raises(InputError, match=complaint):
        check(path)


def test_the_command_prints_the_problem_as_it_was_read(tmp_path):
    path = tmp_path / "proof.json"
    path.write_text(json.dumps(PLAIN | {"problem": "# minimize -x^2\nminimize x*x"}))
    result = CliRunner().invoke(app, ["check", str(path)])
    assert result.exit_code == 0
    assert result.stdout.endswith("about this problem:\nminimize x^2\n")
