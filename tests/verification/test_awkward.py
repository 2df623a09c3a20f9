"""No false claim about awkward problems. benchmarks/awkward.py runs many more."""

from fractions import Fraction

import pytest

from awkward_problems import CERTIFICATES, FAMILIES, awkward, false_claims, solved
from certhier import Certificate, Problem, Result
from certhier.core.registry import installed

# Free multipliers take up every equation; the moments overflow; the set lies at infinity;
# multiples of equalities are dependent in floats.
HARD = [562, 913, 1018, 1993]


@pytest.mark.parametrize("seed", [*range(4 * len(FAMILIES)), *HARD])
def test_no_claim_is_false(seed):
    case = awkward(seed)
    result = solved(case, seconds=0.4)
    assert not false_claims(case.problem, case.optimum, result, case.options["gap"]), result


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
