"""The product of polynomials, each given as a mapping from monomials to coefficients."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from certhier.algebra.kinds import has_operators

Terms = Mapping[tuple[Any, ...], Any]

_MANY_PAIRS = 2000  # of terms; with fewer, FLINT saves less than its conversions cost

# A `Fraction` is slow to make, and large polynomials often repeat their coefficients.
ratio = functools.lru_cache(maxsize=4096, typed=True)(Fraction)


def product(factors: Sequence[Terms]) -> dict[tuple[Any, ...], Any]:
    """Coefficients are `int` or `Fraction`. Terms that cancel may remain, with coefficient 0."""
    if not all(factors):  # 0*sqrt(x) is undefined for x < 0, so its monomial is not forgotten
        return {monomial: 0 for factor in factors for monomial in factor}
    if len(factors) == 2 and min(map(len, factors)) <= 1:
        return term_by_term(*factors)
    # Integers multiply far faster than fractions, so denominators are taken out first.
    total: dict[tuple[Any, ...], int] = {(): 1}
    denominator = 1
    for factor in factors:
        scale = math.lcm(*{c.denominator for c in factor.values()})
        whole = {m: c.numerator * (scale // c.denominator) for m, c in factor.items()}
        total = (_by_flint if _is_dense(total, whole) else term_by_term)(total, whole)
        denominator *= scale
    return total if denominator == 1 else {m: ratio(c, denominator) for m, c in total.items()}


def term_by_term(left: Terms, right: Terms) -> dict[tuple[Any, ...], Any]:
    """The schoolbook product, for coefficients of any type."""
    total: dict[tuple[Any, ...], Any] = {}
    for n, b in right.items():
        for m, a in left.items():
            key = tuple(sorted(m + n)) if m and n else m or n
            total[key] = total[key] + a * b if key in total else a * b
    return total


def _is_dense(left: Terms, right: Terms) -> bool:
    """Whether so many pairs of terms meet in each monomial that FLINT is faster.

    FLINT drops terms with coefficient 0, and a reader needs those for their domains.
    """
    pairs = len(left) * len(right)
    if pairs < _MANY_PAIRS or not (all(left.values()) and all(right.values())):
        return False
    if has_operators(left) or has_operators(right):  # FLINT's variables commute
        return False
    count = len(set().union(*left, *right))
    degree = max(map(len, left)) + max(map(len, right))
    # Reading one of FLINT's terms back costs about as much as a pair for each variable.
    return pairs > count * math.comb(count + degree, degree)


def _by_flint(left: Terms, right: Terms) -> dict[tuple[Any, ...], int]:
    from flint import fmpz_mpoly_ctx

    names = sorted(set().union(*left, *right))
    ring = fmpz_mpoly_ctx.get(("v", len(names)), "lex")
    p, q = (
        ring.from_dict({tuple(map(m.count, names)): c for m, c in terms.items()})
        for terms in (left, right)
    )
    return {
        tuple(name for name, k in zip(names, exponents, strict=True) for _ in range(k)): int(c)
        for exponents, c in (p * q).terms()
    }
