import math

import pytest

from certhier import InputError
from certhier.model.syntax import as_polynomial

SUM = "(" + "+".join(f"x{i}" for i in range(1, 51)) + ")"

TOO_MUCH = {
    "tower": ("9^9^9^9", "digits"),
    "huge": ("1e999999999", "digits"),
    "tiny": ("1e-999999999", "digits"),
    "long number": ("7" * 100_000, "digits"),
    "long exponent": ("1e" + "9" * 100_000, "digits"),
    "growing product": ("9^999*" * 1000 + "x", "digits"),
    "growing sum": ("+".join(f"1/{10**50 + i}" for i in range(1000)), "digits"),
    "nested powers": ("((9^999)^999)^999", "digits"),
    "brackets": ("(" * 100_000, "nested"),
    "exponents": ("1^" * 100_000 + "1", "nested"),
    "degree": ("x^1000000000", "degree"),
    "degree of a power": ("(x^999)^999", "degree"),
    "degree of a product": ("x*" * 100_000 + "x", "degree"),
    "power of a sum": (f"{SUM}^50", "terms"),
    "product of sums": (SUM * 50, "terms"),
    "binomials": ("".join(f"(1+x{i})" for i in range(100)), "terms"),
    "power of a large power": (f"({SUM}^3)^3", "terms"),
}


@pytest.mark.parametrize("text, cause", TOO_MUCH.values(), ids=TOO_MUCH)
def test_blow_ups_are_refused(text, cause):
    with pytest.raises(InputError, match=f"limit.*{cause}|{cause}.*limit"):
        as_polynomial(text)


def test_large_but_honest_input_is_read():
    assert len(as_polynomial(f"{SUM}^3").terms) == math.comb(52, 3)
    assert as_polynomial("(1 + x)^200").terms[("x",) * 100] == math.comb(200, 100)
    assert len(as_polynomial("(1 + x + y)" * 30).terms) == math.comb(32, 2)
    assert as_polynomial("(" * 150 + "x" + ")" * 150).variables == ("x",)
    assert as_polynomial("-" * 100_000 + "1e300").constant == 10**300
    assert as_polynomial("+".join(f"x^{k}" for k in range(1001))).degree == 1000
