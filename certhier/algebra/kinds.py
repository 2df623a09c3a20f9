"""The names of variables that are not real numbers. Each equals the plain string that spells it."""

from __future__ import annotations

from collections.abc import Iterable


class Complex(str):
    """The name of a complex variable."""


class Operator(str):
    """The name of a Hermitian operator, which commutes with those of the other `groups`.

    Operators are compared by their `group` alone. Sorting is stable, so a sorted monomial keeps
    the order of those that do not commute, and the arithmetic of polynomials serves them too.
    """

    group: int
    groups: tuple[tuple[str, ...], ...]

    def __lt__(self, other: str) -> bool:
        return isinstance(other, Operator) and self.group < other.group


KINDS = frozenset({Complex, Operator})


def has_operators(monomials: Iterable[tuple[str, ...]]) -> bool:
    """A problem has only operators or none, so the first name of each monomial tells."""
    return any(type(monomial[0]) is Operator for monomial in monomials if monomial)
