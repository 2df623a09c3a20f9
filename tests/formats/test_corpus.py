"""The public files in ../shared/corpus, against the sizes and values that its index lists."""

import csv
import math

import pytest

import sdpa_reader
from certhier import InputError, load
from certhier.formats import poema, pop
from support import SHARED, needs_shared

pytestmark = needs_shared

CORPUS = SHARED / "corpus"
INDEX = CORPUS / "index.csv"
ROWS = list(csv.DictReader(INDEX.read_text().splitlines())) if INDEX.exists() else []
POLYNOMIAL = [row for row in ROWS if row["degree"] and row["format"] != "sdpa"]


def by_file(rows):
    return pytest.mark.parametrize("row", rows, ids=[row["file"] for row in rows])


def is_bound(rule):
    return list(rule.body.terms.values()) == [1] and rule.body.degree == 1


@by_file(POLYNOMIAL)
def test_sizes_and_round_trips(row):
    problem = load(CORPUS / row["file"])
    # The index leaves out GAMS's objective variable, and the equation that defines it.
    objvar = int(row["format"] == "gms")
    defining = objvar and row["file"] not in ("gms/circle.gms", "gms/prob06.gms")
    rows = int(row["constraints"]) + defining
    assert len(problem.variables) == int(row["variables"]) + objvar
    assert len(problem.binary + problem.integer) == int(row["integers"])
    assert (problem.degree, problem.sense) == (int(row["degree"]), row["sense"])
    bounds = problem.constraints[rows:]
    assert len(problem.constraints) >= rows
    assert all(len(rule.body.variables) == 1 for rule in bounds)
    limited = [rule.body.variables[0] for rule in bounds if is_bound(rule)]
    assert len(limited) == len(set(limited))
    if row["bounded"] == "yes":
        own = set(problem.variables) - set(problem.objective.variables if objvar else ())
        assert all(math.isfinite(limit) for name in own for limit in problem.box[name])
    assert pop.read(pop.write(problem)) == problem
    if not int(row["integers"]):
        assert poema.read(poema.write(problem)) == problem


@pytest.mark.parametrize(
    "file, cause, on_the_line",
    [
        ("gms-not-polynomial/ex14_1_3.gms", "function 'exp'", "exp("),
        ("gms-not-polynomial/ex6_1_2.gms", "function 'log'", "log("),
        ("poema/motzkin_sdp_4.json", "type is 'sdp'", None),
        ("poema/option_prices_example3_inf.json", "type is 'moment'", None),
    ],
)
def test_other_files_are_refused_with_the_cause(file, cause, on_the_line):
    with pytest.raises(InputError, match=cause) as caught:
        load(CORPUS / file)
    if on_the_line:
        lines = (CORPUS / file).read_text().splitlines()
        assert caught.value.line == 1 + [on_the_line in line for line in lines].index(True)


@by_file([row for row in ROWS if row["format"] == "sdpa"])
def test_sdplib_sizes(row):
    program = sdpa_reader.read((CORPUS / row["file"]).read_text())
    assert program.rows == int(row["variables"])
    assert len(program.blocks) + bool(len(program.nonnegative)) == int(row["constraints"])


def test_a_published_solution_has_its_published_value():
    problem = load(CORPUS / "lp" / "qjh.lp")
    assert problem.objective({"x1": 0.5, "x2": 5, "x3": 1.5}) == pytest.approx(-5.25)
