"""The unknown numbers and polynomials of a program."""

from __future__ import annotations

import itertools
import math
import numbers
from typing import Any

from certhier.algebra.arguments import name_of
from certhier.algebra.polynomial import Monomial, Polynomial
from certhier.algebra.style import format_monomial
from certhier.errors import InputError
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import check_degree
from certhier.model.syntax.conversion import as_names
from certhier.model.syntax.from_sympy import assumptions


class Unknown(Polynomial):
    """A number to be found, or a polynomial in `arguments` whose coefficients are to be found.

    `degree=(2, 4)` gives every monomial of degree 2 to 4, and `degree=4` means `(0, 4)`. Compute
    with it as with any polynomial: the coefficient of `x*y` in `V` is a variable named `V[x*y]`.
    """

    __slots__ = ("arguments", "coefficients", "degrees", "name")

    def __init__(self, name: Any, arguments: Any = (), degree: Any = None) -> None:
        if getattr(name, "is_Symbol", False) and any(assumptions([name])):
            raise InputError(f"the unknown {name} has assumptions: state them as constraints")
        self.name = name = name_of(name)
        if not name:
            raise InputError('an unknown needs a name, such as "V"')
        self.arguments = as_names(arguments)
        if len({name, *self.arguments}) <= len(self.arguments):
            raise InputError(f"{name}({', '.join(self.arguments)}) uses a name twice")
        if bool(self.arguments) == (degree is None):
            raise InputError(f"as a polynomial, {name} needs both its variables and its degree")
        self.degrees = _degrees(name, degree) if self.arguments else (0, 0)
        self.coefficients: dict[str, Monomial] = {
            f"{name}[{format_monomial(m)}]" if self.arguments else name: m
            for m in _monomials(name, self.arguments, *self.degrees)
        }
        super().__init__({(*m, coefficient): 1 for coefficient, m in self.coefficients.items()})

    def __reduce__(self) -> tuple[Any, ...]:
        return Unknown, (self.name, self.arguments, self.degrees if self.arguments else None)


def _degrees(name: str, degree: Any) -> tuple[int, int]:
    ends = tuple(degree) if isinstance(degree, tuple | list) else (0, degree)
    whole = len(ends) == 2 and all(isinstance(end, numbers.Integral) for end in ends)
    if not whole or not 0 <= ends[0] <= ends[1]:
        raise InputError(
            f"the degree of {name} must be a whole number, or the lowest and the highest, "
            f"not {degree!r}"
        )
    check_degree(ends[1])
    return int(ends[0]), int(ends[1])


def _monomials(name: str, arguments: tuple[str, ...], lowest: int, highest: int) -> list[Monomial]:
    if not arguments:
        return [()]
    degrees = range(lowest, highest + 1)
    size = sum(math.comb(len(arguments) + k - 1, k) * max(k, 1) for k in degrees)
    if size > limits.GENERATED_NAMES:
        raise InputError(f"{name} has too many coefficients: lower its degree")
    choose = itertools.combinations_with_replacement
    return [m for k in degrees for m in choose(sorted(arguments), k)]
