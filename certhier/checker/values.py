"""The values in a proof file. A malformed one raises `TypeError` or `ValueError`."""

from __future__ import annotations

import functools
import re
from typing import Any

from flint import fmpq, fmpz, fmpz_mat

from .arithmetic import Arithmetic, Monomial, Poly, total_of

_NUMBER = re.compile(r"(-?[0-9]+)(?:/([0-9]+)|\.([0-9]+))?")


def typed(value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise TypeError(f"expected {kind.__name__}, found {value!r:.40}")
    return value


def read_number(text: Any) -> fmpq:
    return _number(typed(text, str))


@functools.lru_cache(maxsize=4096)  # a large text repeats its numbers
def _number(text: str) -> fmpq:
    match = _NUMBER.fullmatch(text)
    if not match:
        raise ValueError(f"{text!r:.40} is not a rational number")
    whole, denominator, decimals = match.groups("")
    return fmpq(fmpz(whole + decimals), fmpz(denominator or "1" + "0" * len(decimals)))


def read_monomial(names: Any) -> Monomial:
    return tuple(sorted([typed(name, str) for name in typed(names, list)]))


def read_polynomial(terms: Any) -> Poly:
    return total_of({read_monomial(names): read_number(c)} for c, names in typed(terms, list))


def read_squares(term: Any, arithmetic: Arithmetic) -> tuple[list[Monomial], list[list[fmpz]]]:
    """A term's basis, and the Gram matrix of its squares."""
    basis = [read_monomial(m) for m in typed(term["basis"], list)]
    rows = [[typed(v, int) for v in typed(row, list)] for row in typed(term["squares"], list)]
    if any(len(row) != len(basis) for row in rows):
        raise ValueError("a square does not have one coefficient for each monomial of its basis")
    entries = [v for row in rows for v in row]
    degree, bits = max(map(len, basis), default=0), max(map(int.bit_length, entries), default=0)
    arithmetic.spend(len(basis) ** 2, 2 * degree, 2 * bits)
    vectors = fmpz_mat(len(rows), len(basis), entries)
    return basis, (vectors.transpose() * vectors).tolist()
