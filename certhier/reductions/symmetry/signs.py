"""The sign changes that map each family of polynomials onto itself: a null space over GF(2).

A vector over GF(2) is held as the bits of an integer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from certhier.algebra.polynomial import Polynomial
from certhier.reductions.symmetry.orbits import SignedPermutation


def sign_changes(
    families: Iterable[Collection[Polynomial]], variables: Sequence[str]
) -> list[SignedPermutation]:
    """A basis of them."""
    bit = {name: 1 << k for k, name in enumerate(variables)}
    conditions: dict[int, int] = {}
    for family in families:
        for condition in _conditions(family, bit):
            _include(conditions, condition)
            if len(conditions) == len(variables):
                return []
    _reduce(conditions)
    basis = []
    for free in (k for k in range(len(variables)) if k not in conditions):
        sign = np.ones(len(variables), dtype=np.int64)
        sign[[free, *(pivot for pivot, row in conditions.items() if row >> free & 1)]] = -1
        basis.append(SignedPermutation(np.arange(len(variables)), sign))
    return basis


def _conditions(family: Collection[Polynomial], bit: dict[str, int]) -> Iterator[int]:
    """Sets of variables, of which an even number must change sign.

    Polynomials that differ only in signs, as 1 - x and 1 + x do, have a set S of sign patterns. A
    sign change adds one pattern t to them all, and the t with S + t = S form a subspace.
    """
    alike = defaultdict(list)
    for polynomial in family:
        alike[frozenset(polynomial.terms)].append(polynomial.terms)
    for support, members in alike.items():
        monomials = list(support)
        parities = [sum(bit[v] for v in set(m) if m.count(v) % 2) for m in monomials]
        if len(members) == 1:
            yield from parities
            continue
        patterns = defaultdict(set)
        for terms in members:
            sizes = tuple(abs(terms[m]) for m in monomials)
            patterns[sizes].add(sum((terms[m] < 0) << k for k, m in enumerate(monomials)))
        for group in patterns.values():
            shifts = _stabiliser(group)
            for k, parity in enumerate(parities):
                for pivot, shift in shifts.items():  # t is fixed by its bits at the pivots
                    parity ^= parities[pivot] * (shift >> k & 1)
                yield parity


def _stabiliser(patterns: set[int]) -> dict[int, int]:
    one, shifts = min(patterns), dict[int, int]()
    for other in patterns:
        if all(pattern ^ one ^ other in patterns for pattern in patterns):
            _include(shifts, one ^ other)
    _reduce(shifts)
    return shifts


def _include(echelon: dict[int, int], row: int) -> None:
    """Add a row to an echelon form, which holds each row under its highest bit."""
    while row and (pivot := row.bit_length() - 1) in echelon:
        row ^= echelon[pivot]
    if row:
        echelon[pivot] = row


def _reduce(echelon: dict[int, int]) -> None:
    """Clear each pivot from all the other rows."""
    pivots = sum(1 << pivot for pivot in echelon)
    for pivot in sorted(echelon):
        while others := echelon[pivot] & pivots ^ 1 << pivot:
            echelon[pivot] ^= echelon[others.bit_length() - 1]
