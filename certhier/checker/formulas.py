"""The text of a polynomial and the formula of a call, by which lifting names and orders things."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import fmpq

from .arithmetic import Poly, degree, floor_log2, names_in, powers

HALF = fmpq(1, 2)

_PLACES = 24  # of the longest decimal


class Call(str):
    """A function of some polynomials, or a constant of none. An exponent is a constant polynomial.

    A call stands in monomials as its formula, but is not equal to a name that is spelt the same.
    """

    function: str
    arguments: list[Poly]
    depth: int

    def __new__(cls, function: str, arguments: list[Poly]) -> Call:
        self = super().__new__(cls, _formula(function, arguments))
        self.function, self.arguments = function, arguments
        within = (name.depth for name in names_in(*arguments) if isinstance(name, Call))
        self.depth = 1 + max(within, default=0)
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Call) and str.__eq__(self, other)

    __ne__ = object.__ne__
    __hash__ = str.__hash__

    def is_simplified(self) -> bool:
        """Whether a `.pop` reader would leave it as it is. Else it could have two liftings."""
        match self.function, self.arguments:
            case _ if PI in names_in(*self.arguments):
                return False
            case "re" | "im" | "conj", [_]:
                return True
            case "sin" | "cos", [p] if p:
                return all(len(m) == 1 and type(m[0]) is str and c.q == 1 for m, c in p.items())
            case "/", [p, q]:
                return bool(p and degree(q)) and _is_unscaled(p) and _is_unscaled(q)
            case "^", [p, e] if e[()].q > 1 and not _is_rounded(e[()]):
                return degree(p) > 0 or _has_irrational_root(p.get((), fmpq(0)), e[()].q)
            case "abs", [p]:
                return degree(p) > 0 and _is_unscaled(p) and p[min(m for m in p if m)] > 0
            case "min" | "max", [*others, _] if others and all(map(degree, others)):
                texts = [text(p, quoted) for p in self.arguments if degree(p)]
                return texts == sorted(set(texts))
            case "0*", [p]:
                return _is_atom(p) and isinstance(min(names_in(p)), Call)
        return False


def text(p: Poly, spelling: Callable[[str], str] = str) -> str:
    rank = {name: k for k, name in enumerate(sorted(names_in(p), key=natural))}
    words = []
    for m in sorted(p, key=lambda m: (-len(m), sorted(rank[name] for name in m))):
        factors = [] if m and abs(p[m]) == 1 else [_number(abs(p[m]))]
        for name, k in powers(sorted(m, key=rank.__getitem__)):
            factors.append(spelling(name) if k == 1 else f"{spelling(name)}^{k}")
        words += ["-" if p[m] < 0 else "+", "*".join(factors)]
    return words[0].strip("+") + " ".join(words[1:]) if words else "0"


def natural(name: str) -> tuple[list[Any], str]:
    """Runs of digits compare as numbers: by their length without leading zeros, then as text."""
    runs: list[Any] = re.split("([0-9]+)", name)
    runs[1::2] = [(len(run.lstrip("0")), run.lstrip("0")) for run in runs[1::2]]
    return runs, name


def _number(size: fmpq) -> str:
    shifted = size * 10**_PLACES
    if size.q == 1 or shifted.q != 1:
        return str(size)
    digits = str(shifted).zfill(_PLACES + 1)
    return f"{digits[:-_PLACES]}.{digits[-_PLACES:]}".rstrip("0")


def quoted(name: str) -> str:
    is_plain = isinstance(name, Call) or name.isidentifier()
    return name if is_plain else json.dumps(name, ensure_ascii=False)


def _formula(function: str, arguments: list[Poly]) -> str:
    texts = [text(p, quoted) for p in arguments]
    operands = [
        t if _is_atom(p) or t.isdigit() else f"({t})" for p, t in zip(arguments, texts, strict=True)
    ]
    if function == "^" and arguments[1] == {(): HALF}:
        return f"sqrt({texts[0]})"
    if function == "^":
        return f"({operands[0]}^{operands[1] if '/' in texts[1] else texts[1]})"
    if function == "/":
        return f"({operands[0]}/{operands[1]})"
    if function == "0*":
        return f"(0*{operands[0]})"
    return f"{function}({', '.join(texts)})" if texts else function


PI, IMAGINARY = Call("pi", []), Call("1j", [])


def _is_atom(p: Poly) -> bool:
    return degree(p) == 1 and list(p.values()) == [1]


def _is_unscaled(p: Poly) -> bool:
    return len(p) > 1 or list(p.values()) == [1]


def _has_irrational_root(c: fmpq, order: Any) -> bool:
    def is_power(n: Any) -> bool:
        return n == 1 or (order < n.bit_length() and n.root(int(order)) ** order == n)

    return c > 0 and not (is_power(c.p) and is_power(c.q))


def _is_rounded(exponent: fmpq) -> bool:
    """Whether it is another fraction with a denominator up to 1,000, to 53 binary digits."""

    def rounded(value: fmpq) -> fmpq:
        unit = fmpq(2) ** (floor_log2(value) - 52)
        return round(value / unit) * unit

    nearest = Fraction(int(exponent.p), int(exponent.q)).limit_denominator(1000)
    short = fmpq(nearest.numerator, nearest.denominator)
    return short != exponent and short.q > 1 and rounded(short) == rounded(exponent)
