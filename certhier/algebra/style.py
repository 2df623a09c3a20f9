"""Writes numbers, polynomials and constraints as text."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from certhier.algebra.kinds import has_operators

if TYPE_CHECKING:
    from certhier.algebra.constraint import Constraint
    from certhier.algebra.polynomial import Monomial, Polynomial

_DIGITS = re.compile(r"([0-9]+)")
_LATEX_NAME = {"\\": r"\backslash{}", "^": r"\hat{}", "~": r"\sim{}", " ": r"\ "}
_LATEX_NAME |= {c: "\\" + c for c in "#$%&_{}"}


@functools.lru_cache(maxsize=1 << 16)
def natural_key(name: str) -> tuple[list[Any], str]:
    """Sort key under which x2 comes before x10."""
    parts = _DIGITS.split(name)
    runs = [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else p for i, p in enumerate(parts)]
    return runs, name


def format_number(value: Fraction) -> str:
    """Exact text: a decimal where one is short, and otherwise a fraction."""
    if value.denominator == 1:
        return str(value.numerator)
    if 10**24 % value.denominator:
        return str(value)
    whole, part = divmod(abs(value.numerator) * (10**24 // value.denominator), 10**24)
    return f"{'-' if value < 0 else ''}{whole}.{part:024d}".rstrip("0")


def latex_name(name: str) -> str:
    """A variable's name in mathematics. Only digits after one letter become a subscript."""
    if match := re.fullmatch(r"([A-Za-z])([0-9]*)", name):
        return f"{match[1]}_{{{match[2]}}}" if match[2] else name
    return rf"\mathit{{{''.join(_LATEX_NAME.get(c, c) for c in name)}}}"


def format_monomial(monomial: Monomial) -> str:
    names = monomial if has_operators([monomial]) else sorted(monomial, key=natural_key)
    return "*".join(Style().factors(names)) or "1"


def format_cycles(permutation: Mapping[str, str]) -> str:
    """As in `(a b)(x y z)`."""
    following, cycles = {a: b for a, b in permutation.items() if a != b}, []
    for name in sorted(following, key=natural_key):
        cycle = []
        while name in following:
            cycle.append(name)
            name = following.pop(name)
        cycles += [f"({' '.join(cycle)})"] if cycle else []
    return "".join(cycles)


@dataclass(frozen=True)
class Style:
    """How to write polynomials, given how to write a number and a variable's name."""

    number: Callable[[Fraction], str] = format_number
    name: Callable[[str], str] = str

    def factors(self, names: Iterable[Any]) -> list[str]:
        """`x^2` and `y` for x, x, y."""
        return _with_powers(map(self._word, names))

    def _word(self, name: Any) -> str:
        """A call, such as `sqrt(x)`, writes its own formula."""
        return name.formula(self.polynomial) if hasattr(name, "formula") else self.name(name)

    def polynomial(self, polynomial: Polynomial) -> str:
        """Terms of higher degree come first, and variables that commute are in natural order."""
        rank = {name: i for i, name in enumerate(polynomial.variables)}.__getitem__
        word = list(map(self._word, polynomial.variables)).__getitem__
        ordered: Any = list if has_operators(polynomial.terms) else sorted
        terms = {
            (-len(m), *ordered(map(rank, m))): c.as_integer_ratio()
            for m, c in polynomial.terms.items()
        }
        sizes = {(n, d): self.number(Fraction(abs(n), d)) for n, d in set(terms.values())}
        pieces = []
        for key in sorted(terms):
            (n, d), words = terms[key], _with_powers(map(word, key[1:]))
            if abs(n) != d or not words:
                words.insert(0, sizes[n, d])
            pieces.append((" - " if n < 0 else " + ") + "*".join(words))
        text = "".join(pieces) or " + 0"
        return text[3:] if text.startswith(" + ") else "-" + text[3:]

    def constraint(self, rule: Constraint) -> str:
        body = self.polynomial(rule.body)
        lower, upper = (None if v is None else self.number(v) for v in (rule.lower, rule.upper))
        if lower is None:
            return f"{body} <= {upper}"
        if upper is None or rule.is_equality:
            return f"{body} {'==' if rule.is_equality else '>='} {lower}"
        return f"{lower} <= {body} <= {upper}"

    def matrix_inequality(self, rows: Iterable[Iterable[Polynomial]]) -> str:
        texts = (", ".join(map(self.polynomial, row)) for row in rows)
        return f"[[{'], ['.join(texts)}]] >= 0"


def _with_powers(words: Iterable[str]) -> list[str]:
    factors, previous, power = list[str](), None, 0
    for word in words:
        if word == previous:
            power += 1
            factors[-1] = f"{word}^{power}"
        else:
            previous, power = word, 1
            factors.append(word)
    return factors
