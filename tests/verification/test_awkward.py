"""No false claim about awkward problems. benchmarks/awkward.py runs many more."""

from fractions import Fraction

import pytest

from awkward_problems import (
    CERTIFICATES,
    FAMILIES,
    algebraic,
    awkward,
    barely_empty,
    false_claims,
    flat_bowl,
    is_answered,
    solved,
)
from certhier import Certificate, Problem, Result
from certhier.core.registry import installed

# Free multipliers take up every equation; the moments overflow; the set lies at infinity;
# multiples of equalities are dependent in floats.
HARD = [
    (562, barely_empty, "bsos:d=2,k={d}"),
    (913, flat_bowl, "dsos:d={d}"),
    (1018, barely_empty, "sdsos:d={d}"),
    (1993, algebraic, "dsos:d={d}"),
]


def faults(case, result):
    return false_claims(case.problem, case.optimum, result, case.options["gap"], case.units)


def test_no_claim_is_false_and_enough_are_made():
    cases = [awkward(seed) for seed in range(3 * len(FAMILIES))]
    runs = [(case, solved(case, seconds=0.4)) for case in cases]
    for case, result in runs:
        assert not faults(case, result), result
    # Most levels are far too weak for these problems, and a busy machine cuts some runs short.
    assert sum(is_answered(result) for _, result in runs) >= len(runs) / 3
    assert sum(bool(result.minimizers) for _, result in runs) >= len(runs) / 4


@pytest.mark.parametrize(("seed", "family", "certificate"), HARD)
def test_no_claim_is_false_where_floating_point_gives_way(seed, family, certificate):
    case = awkward(seed, family, certificate)
    assert not faults(case, solved(case, seconds=0.4))


def test_every_built_in_certificate_takes_its_turn():
    classes = installed().classes(Certificate)
    built_in = {kind.name for kind in classes if kind.__module__.startswith("certhier_plugins")}
    built_in -= {"hermitian", "npa"}  # these problems are real: see test_kinds.py
    assert {spec.partition(":")[0] for spec in CERTIFICATES if spec} == built_in


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize(
    ("claims", "fault"),
    [
        ({"status": "bound", "bound": 0.1}, "a false bound"),  # this float is just above a tenth
        ({"status": "bound", "bound": 0, "guarantee": "numerical"}, "no rigour"),
        ({"status": "bound", "bound": 0, "guarantee": "exact"}, "exact with no proof"),
        ({"status": "limit", "best_value": 0.0999}, "a value beyond the optimum"),
        ({"status": "optimal", "bound": 0, "best_value": 0.1001}, "a false optimal"),
        ({"status": "infeasible"}, "a false infeasible"),
        ({"status": "no_certificate", "unbounded": {"x": "s"}}, "a false unbounded"),
        ({"status": "error"}, "an error"),
    ],
)
def test_the_judge_sees_each_kind_of_false_claim(sense, claims, fault):
    sign = 1 if sense == "min" else -1
    signed = {key: sign * claims[key] for key in ("bound", "best_value") if key in claims}
    result = Result(**{"guarantee": "validated"} | claims | signed)
    assert false_claims(Problem("x", sense=sense), Fraction(sign, 10), result) == [fault]


@pytest.mark.parametrize(
    ("rule", "x", "value", "fault"),
    [
        ("3*x == 1", 1 / 3, 1 / 3, None),
        ("sqrt(x^2 - 2) == 0", 2**0.5, 2**0.5, None),
        ("3*x == 1", 0.33333333333, 0.33333333333, "an infeasible point"),
        ("[[x, 1], [1, x]] >= 0", 0.9, 0.9, "an infeasible point"),
        ("x^0.01 >= 1", 0.5, 0.5, "an infeasible point"),
        ("1/(x - 1) >= 0", 1.0, 1.0, "an undefined expression"),
        ("sqrt(x - 1/3) >= 0", 1 / 3, 1 / 3, "an undefined expression"),
        ("x >= 0", 1.0, 1.001, "a value that the point does not have"),
    ],
)
def test_the_judge_sees_each_kind_of_false_point(rule, x, value, fault):
    result = Result(status="limit", best_value=value, minimizers=[{"x": x}], feasibility="exact")
    assert false_claims(Problem("x", [rule]), 0, result) == [fault] * bool(fault)
