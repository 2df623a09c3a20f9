"""The checker's rule for circuit polynomials, on proofs written by hand."""

import random
from decimal import Decimal, localcontext

import pytest
from flint import fmpq

from certhier import InputError, Polynomial, Problem, check
from certhier.checker.circuits import _BITS, _log_from_below
from certhier.formats import pop

MOTZKIN = [("1", "xxxxyy", "1/3"), ("1", "xxyyyy", "1/3"), ("1", "", "1/3")]


def proof(outer, inner, version=2, **more):
    """That the circuit's own polynomial is nonnegative: only the rule can make this fail."""
    f = Polynomial.sum([Polynomial({tuple(m): 1}) * Problem(c).objective for c, m, *_ in outer])
    f += Polynomial({tuple(inner[1]): 1}) * Problem(inner[0]).objective
    term = {"product": [], "outer": [[c, list(m), w] for c, m, w in outer]}
    term |= {"inner": [inner[0], list(inner[1])], **more}
    header = {"format": "certhier-proof", "version": version, "problem": pop.write(Problem(f))}
    return header | {"bound": "0", "steps": [{"rule": "conclude", "terms": [term]}]}


@pytest.mark.parametrize(
    ("outer", "inner"),
    [
        (MOTZKIN, ("-3", "xxyy")),
        (MOTZKIN, ("0", "xxyy")),
        ([("1", "xx", "1/2"), ("4", "yy", "1/2")], ("4", "xy")),  # (x + 2y)^2: an equality
        ([("1", "xx", "1/2"), ("2", "", "1/2")], ("-2.82842712474619009760", "x")),  # 2 sqrt(2)
        ([("1", "xx", "1/2"), ("1", "", "1/2002"), ("1000", "", "500/1001")], ("63", "x")),
    ],
)
def test_nonnegative_circuits_pass(outer, inner):
    verdict = check(proof(outer, inner))
    assert verdict and verdict.version == 2


@pytest.mark.parametrize(
    ("outer", "inner"),
    [
        (MOTZKIN, ("-3." + "0" * 40 + "1", "xxyy")),
        ([("1", "xx", "1/2"), ("2", "", "1/2")], ("2.82842712474619009761", "x")),
        ([("1", "xx", "1/2"), ("1", "", "1/2002"), ("1000", "", "500/1001")], ("64", "x")),
        (MOTZKIN, ("-1", "xxxxyyyy")),  # not the mean
        (MOTZKIN, ("-1", "xxyyz")),
        ([("1", "xx", "1/2"), ("1", "yy", "1/2")], ("-1", "x")),
        ([("1", "xxx", "1/2"), ("1", "x", "1/2")], ("-1", "xx")),  # odd outer monomials
        ([("1", "xy", "1/2"), ("1", "xy", "1/2")], ("-1", "xy")),
        ([("9", "xx", "1"), ("9", "yy", "1")], ("-1", "xxyy")),  # the weights add up to 2
        ([("9", "xx", "1/2")], ("-1", "x")),
        ([("9", "xx", "2"), ("9", "", "-1")], ("-1", "xxxx")),  # a negative weight
        ([("-1", "xx", "1/2"), ("-1", "", "1/2")], ("1", "x")),  # negative coefficients
        ([("-1", "xx", "1/2"), ("1", "", "1/2")], ("0", "x")),
        ([("0", "xx", "1/2"), ("1", "", "1/2")], ("1", "x")),
        ([("1", "xx", "1"), ("-1", "", "0")], ("-1", "xx")),
        ([], ("-1", "xx")),
    ],
)
def test_each_condition_is_needed(outer, inner):
    verdict = check(proof(outer, inner))
    assert not verdict and "not in its cone" in verdict.message


def test_a_circuit_needs_version_2():
    with pytest.raises(InputError, match="a circuit needs version 2"):
        check(proof(MOTZKIN, ("-3", "xxyy"), version=1))


@pytest.mark.parametrize(
    "change",
    [{"inner": ["1"]}, {"inner": [1, []]}, {"inner": "1x"}, {"outer": [["1", []]]}, {"outer": {}}],
)
def test_malformed_circuits_are_refused(change):
    written = proof(MOTZKIN, ("-3", "xxyy"))
    written["steps"][0]["terms"][0] |= change
    with pytest.raises(InputError, match="malformed"):
        check(written)


def test_logarithms_are_bounded_from_below_as_closely_as_documented():
    draw = random.Random(0)
    pairs = [[draw.randint(1, 2 ** draw.randint(1, 300)) for _ in "pq"] for _ in range(500)]
    with localcontext(prec=80):
        for p, q in [(1, 1), (2, 1), (1, 2), (2**200 - 1, 2**200), *pairs]:
            error = (Decimal(p) / q).ln() - Decimal(_log_from_below(fmpq(p, q))) / 2**_BITS
            assert 0 <= error < (abs(p.bit_length() - q.bit_length()) + 1) * Decimal(2) ** -88
