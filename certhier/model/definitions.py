"""New variables that stand for quotients and roots of polynomials."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from certhier.algebra.arguments import name_of, whole_number
from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import Polynomial, lift, variable
from certhier.errors import InputError
from certhier.model.syntax import as_polynomial


@dataclass(frozen=True)
class Definition:
    """The variable `name` is the real `root`-th root of `numerator / denominator`.

    An even root is the nonnegative one. There is no value where the denominator vanishes, or
    where an even root is taken of a negative number. Both polynomials may use the variables of
    earlier definitions.
    """

    name: str
    numerator: Polynomial
    denominator: Polynomial = field(default_factory=lambda: lift(1))
    root: int = 1

    def __post_init__(self) -> None:
        for part in ("numerator", "denominator"):
            object.__setattr__(self, part, as_polynomial(getattr(self, part)))
        object.__setattr__(self, "name", name_of(self.name))
        object.__setattr__(self, "root", whole_number(self.root, "the root", least=1))
        if self.numerator.calls or self.denominator.calls:
            raise InputError(f"{self.name} must be defined by polynomials, one part at a time")
        if not self.denominator:
            raise InputError(f"the definition of {self.name} divides by zero")
        if self.name in self.arguments:
            raise InputError(f"{self.name} is defined in terms of itself")

    @property
    def arguments(self) -> frozenset[str]:
        """The variables that the value depends on."""
        return frozenset((*self.numerator.variables, *self.denominator.variables))

    @property
    def equality(self) -> Polynomial:
        """`denominator * name^root - numerator`, which is zero."""
        return self.denominator * variable(self.name) ** self.root - self.numerator

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """The equality, and for an even root `name >= 0`.

        Where the denominator is not zero, they hold for the defined value and for no other.
        """
        zero = Fraction(0)
        sign = () if self.root % 2 else (Constraint(variable(self.name), zero),)
        return Constraint(self.equality, zero, zero), *sign

    def __call__(self, point: Mapping[str, Any]) -> Any:
        """The value at a point, or `None` if there is none. It is exact unless a root is taken."""
        if not (denominator := self.denominator(point)):
            return None
        ratio = self.numerator(point) / denominator
        if self.root == 1:
            return ratio
        if ratio < 0:
            return -((-ratio) ** (1 / self.root)) if self.root % 2 else None
        return ratio ** (1 / self.root)


def extended(point: Mapping[str, Any], definitions: Iterable[Definition]) -> dict[str, Any] | None:
    """The point with the value of each definition in turn, or `None` if one has no value."""
    whole = dict(point)
    for definition in definitions:
        if (value := definition(whole)) is None:
            return None
        whole[definition.name] = value
    return whole
