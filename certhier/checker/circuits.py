"""Whether a circuit polynomial is nonnegative, by the weighted inequality of the means.

Take even monomials x^a with coefficients c > 0, and weights w > 0 with sum w = 1 and sum w a = b.
Then  sum c x^a  =  sum w (c / w) x^a  >=  prod (c / w)^w * |x^b|.  So  sum c x^a + d x^b  is
nonnegative everywhere if  |d| <= prod (c / w)^w,  that is, if  sum w log(c / (w |d|)) >= 0.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from flint import fmpq

from .arithmetic import Arithmetic, Monomial, Poly, floor_log2, total_of
from .values import read_monomial, read_number, typed

Outer = Sequence[tuple[fmpq, Monomial, fmpq]]  # coefficient, monomial, weight

_BITS = 96  # logarithms are integers, in units of 2^-_BITS
_LARGEST_POWER = 1000  # weights with a common denominator up to this are tested with no rounding


def read_circuit(term: Any, arithmetic: Arithmetic) -> tuple[Poly, bool]:
    """A term's multiplier, and whether its weights show that it is nonnegative."""
    entries = (typed(entry, list) for entry in typed(term["outer"], list))
    outer = [(read_number(c), read_monomial(m), read_number(weight)) for c, m, weight in entries]
    text, names = typed(term["inner"], list)
    coefficient, inner = read_number(text), read_monomial(names)
    polynomial = total_of([{inner: coefficient}, *({m: c} for c, m, _ in outer)])
    return polynomial, is_nonnegative_circuit(outer, coefficient, inner, arithmetic)


def is_nonnegative_circuit(
    outer: Outer, coefficient: fmpq, inner: Monomial, arithmetic: Arithmetic | None = None
) -> bool:
    mean: dict[str, fmpq] = defaultdict(fmpq)
    for c, monomial, weight in outer:
        powers = Counter(monomial)
        if c <= 0 or weight <= 0 or any(power % 2 for power in powers.values()):
            return False
        for name, power in powers.items():
            mean[name] += weight * power
    if sum(weight for _, _, weight in outer) != 1 or mean != dict(Counter(inner)):
        return False
    if coefficient == 0:
        return True
    ratios = [(c / (weight * abs(coefficient)), weight) for c, _, weight in outer]
    if sum(weight * _log_from_below(ratio) for ratio, weight in ratios) >= 0:
        return True
    # Rounded logarithms cannot show an equality, as in x^2 - 4xy + 4y^2.
    power = math.lcm(*(int(weight.q) for _, weight in ratios))
    if power > _LARGEST_POWER:
        return False
    if arithmetic:
        arithmetic.spend(1, bits=sum(r.height_bits() * int(w * power) for r, w in ratios))
    return math.prod(r ** int(w * power) for r, w in ratios) >= 1


def _log_from_below(ratio: fmpq) -> int:
    """log(2^k m) = k log 2 + log m, with 1 <= m < 2."""
    k = floor_log2(ratio)
    return k * (_LOG_2_BELOW if k >= 0 else _LOG_2_ABOVE) + _series(ratio / fmpq(2) ** k)


def _series(m: fmpq) -> int:
    """log m = 2 (z + z^3/3 + z^5/5 + ...) with z = (m - 1)/(m + 1), each step rounded down."""
    power = int(((m.p - m.q) << _BITS) // (m.p + m.q))
    square, total, n = power * power >> _BITS, 0, 1
    while power:
        total, power, n = total + power // n, power * square >> _BITS, n + 2
    return 2 * total


_LOG_2_BELOW = _series(fmpq(2))
# For m = 2 the series has under _BITS / 3 terms. Each is under 3 units short, as is its tail.
_LOG_2_ABOVE = _LOG_2_BELOW + 2 * (_BITS + 3)
