"""Inputs that once got a false answer, or were misread: each gets its right answer."""

import csv
import math
from decimal import Decimal
from fractions import Fraction

import pytest
import sympy

import certhier
from awkward_problems import false_claims
from certhier import Problem
from certhier.jobs.runner import run
from certhier.relaxation.job import Job
from support import SHARED

FAULTS = SHARED / "faults"


def rows():
    tables = [*FAULTS.glob("*/expected.csv"), *SHARED.glob("cases/points/expected.csv")]
    for table in sorted(tables):
        for row in csv.DictReader(table.read_text().splitlines()):
            yield pytest.param(
                table.parent / row["file"], row["optimum"], row["expect"], id=row["file"]
            )


@pytest.mark.skipif(not FAULTS.is_dir(), reason="the outside files in ../shared are absent")
@pytest.mark.parametrize(("path", "optimum", "expect"), list(rows()))
def test_a_reported_fault_is_mended(path, optimum, expect):
    try:
        problem = certhier.load(path)
    except certhier.InputError as error:
        assert expect == "optimal-or-refused" and error.cause
        return
    must_close = expect in ("optimal", "optimal-or-refused", "proved")
    seconds = 60 if must_close or expect == "unbounded" else 0.7
    result = run(Job(problem, time_limit=seconds, prove=expect == "proved"))
    endless = math.inf if (expect == "no-point") == (problem.sense == "min") else -math.inf
    ends = interval_of(optimum) if optimum else [endless]
    assert not set.intersection(*(set(false_claims(problem, end, result)) for end in ends)), result
    assert result.status == "optimal" or not must_close, result
    assert result.unbounded or expect != "unbounded"
    assert (result.guarantee == "exact") == (expect == "proved")


def interval_of(reference):
    """A reference of four decimals or more is rounded, and good to its last one."""
    decimals = -Decimal(reference).as_tuple().exponent
    error = Fraction(1, 10**decimals) if decimals >= 4 else 0
    return Fraction(reference) - error, Fraction(reference) + error


@pytest.mark.parametrize("certificate", ["putinar:d=2", "bsos:d=2,k=2", None])
@pytest.mark.parametrize("box", [[], ["-1e8 <= x <= 1e8", "-1e8 <= y <= 1e8"]])
def test_the_near_well_of_a_curved_valley_is_not_taken_for_the_deepest(certificate, box):
    problem = Problem("50*(y - x^2)^2 + (x^2 + 2)*(x/300 + 1)^2", box)  # 0 at x = -300
    result = certhier.solve(problem, certificate, time_limit=None if certificate else 1)
    assert not false_claims(problem, 0, result), result


def test_the_gap_sets_the_accuracy():
    problem = Problem("(x^2 - 1)^2 + (y - x)^2")
    usual, fine = (certhier.solve(problem, "putinar:d=2", gap=gap) for gap in (1e-5, 1e-8))
    assert usual.status == fine.status == "optimal"
    assert usual.bound < -1e-8 <= fine.bound <= 0


@pytest.mark.parametrize("digits", [2, 6])
def test_the_left_side_that_is_shown_is_nowhere_negative(digits):
    x = sympy.Symbol("x")
    f = (x**2 - 1) ** 2 + sympy.Rational(1234567891, 10**9) - sympy.Rational(1, 10**12) * x
    shown = certhier.solve(Problem(f), "putinar:d=2", proof=True).decomposition.to_sympy(digits)
    left = sympy.Poly(shown.lhs, x)
    assert left.domain == sympy.QQ and sympy.expand(f - shown.lhs).is_number
    assert left.count_roots() == 0 and left(0) > 0
