"""The unknown numbers and polynomials of a program."""

from __future__ import annotations

import functools
import itertools
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

from certhier.algebra.arguments import name_of, switch, whole_number
from certhier.algebra.calls import CIRCULAR, Call, reached
from certhier.algebra.polynomial import Monomial, Polynomial, variable
from certhier.algebra.style import format_monomial, natural_key
from certhier.errors import InputError
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import check_degree
from certhier.model.syntax.conversion import as_names, as_polynomial, flattened
from certhier.model.syntax.from_sympy import assumptions


class Function(Polynomial):
    """A polynomial whose `arguments` have an order, so that it can be called as `V(0, 0)`."""

    __slots__ = ("arguments",)

    def __init__(self, terms: Mapping[Any, Any], arguments: Sequence[str]) -> None:
        super().__init__(terms)
        self.arguments = tuple(arguments)

    def __call__(self, *values: Any) -> Any:
        """The value, given each argument in turn, or a mapping as for any polynomial."""
        if len(values) == 1 and hasattr(values[0], "keys"):
            return super().__call__(values[0])
        if len(values) != len(self.arguments):
            raise InputError(f"give one value for each of ({', '.join(self.arguments)})")
        point = dict(zip(self.arguments, values, strict=True))
        others = reached(self.variables) - reached(self.arguments)  # such as unknown coefficients
        is_symbolic = any(type(name) is not Call for name in others)
        is_symbolic |= any(isinstance(value, Polynomial) for value in values)
        return self.substitute(point) if is_symbolic else super().__call__(point)

    def derivative(self, name: Any) -> Function:
        """As for any polynomial. The result takes the same arguments."""
        return Function(super().derivative(name).terms, self.arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Function, (dict(self.terms), self.arguments)


class Unknown(Function):
    """A number to be found, or a polynomial in `arguments` whose coefficients are to be found.

    `degree=(2, 4)` gives every monomial of degree 2 to 4, and `degree=4` means `(0, 4)`. In its
    place, `basis` lists polynomials of your own. Compute with it as with any polynomial: the
    coefficient of `x*y` in `V` is a variable named `V[x*y]`.

    With a `shape`, the result is a NumPy array of such unknowns, named `P[0,0]`, `P[0,1]` and so
    on. A `symmetric` one has the same unknown on both sides of the diagonal.
    """

    __slots__ = ("basis", "coefficients", "degrees", "name")

    def __new__(
        cls,
        name: Any,
        arguments: Any = (),
        degree: Any = None,
        basis: Any = None,
        *,
        shape: Any = None,
        symmetric: bool = False,
    ) -> Any:
        if shape is None and not switch(symmetric, "symmetric"):
            return super().__new__(cls)
        return _array(shape, symmetric, name_of(name), arguments, degree, basis)

    def __init__(
        self, name: Any, arguments: Any = (), degree: Any = None, basis: Any = None, **_: Any
    ) -> None:
        if getattr(name, "is_Symbol", False) and any(assumptions([name])):
            raise InputError(f"the unknown {name} has assumptions: state them as constraints")
        self.name = name = name_of(name)
        if not name:
            raise InputError('an unknown needs a name, such as "V"')
        arguments = _arguments(arguments)
        self.basis: tuple[Polynomial, ...] | None = None
        self.coefficients: dict[str, Any]  # what each multiplies: a monomial, or one of the basis
        if basis is not None:
            if degree is not None:
                raise InputError(f"{name} takes a degree or a basis, not both")
            self.basis, arguments = _own_basis(name, basis, arguments)
            self.degrees = min(p.degree for p in self.basis), max(p.degree for p in self.basis)
            self.coefficients = {f"{name}[{p}]": p for p in self.basis}
        elif bool(arguments) == (degree is None):
            raise InputError(f"as a polynomial, {name} needs both its variables and its degree")
        elif arguments:
            self.degrees = _degrees(name, degree)
            monomials = _monomials(name, arguments, *self.degrees)
            self.coefficients = {f"{name}[{format_monomial(m)}]": m for m in monomials}
        else:
            self.degrees, self.coefficients = (0, 0), {name: ()}
        if len({name, *arguments}) <= len(arguments):
            raise InputError(f"{name}({', '.join(arguments)}) uses a name twice")
        terms = {
            (*monomial, coefficient): c
            for coefficient, part in self.coefficients.items()
            for monomial, c in (part.terms.items() if self.basis else [(part, 1)])
        }
        super().__init__(terms, arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        degrees = self.degrees if self.arguments and not self.basis else None
        return Unknown, (self.name, self.arguments, degrees, self.basis)


class Values(dict[str, Polynomial]):
    """A solution, by the name of each unknown. An `Unknown`, or a matrix's name, is a key too."""

    def __init__(self, texts: Mapping[str, str], arguments: Mapping[str, Sequence[str]]) -> None:
        for name, text in texts.items():
            value = as_polynomial(text)
            self[name] = Function(value.terms, arguments[name]) if name in arguments else value

    def __missing__(self, key: Any) -> Any:
        from certhier.algebra.arrays import array_from

        if isinstance(key, Unknown):
            return self[key.name]
        matches = (re.fullmatch(rf"{re.escape(str(key))}\[([0-9,]+)\]", name) for name in self)
        found = {tuple(map(int, m[1].split(","))): self[m[0]] for m in matches if m}
        if not found:
            raise KeyError(key)
        shape = [last + 1 for last in max(found)]
        return array_from(lambda at: found[at if at in found else at[::-1]], shape)


def _arguments(given: Any) -> tuple[str, ...]:
    """Names, and the sines and cosines of angles."""

    def named(value: Any) -> str:
        p = None if isinstance(value, str) else as_polynomial(value)
        is_circular = p and len(p.calls) == 1 and min(p.calls).function in CIRCULAR
        return min(p.calls) if p and is_circular and p == variable(min(p.calls)) else name_of(value)

    return as_names(given) if isinstance(given, str) else tuple(map(named, flattened(given)))


def entry_name(name: str, place: Sequence[int]) -> str:
    return f"{name}[{','.join(map(str, place))}]"


def _array(shape: Any, symmetric: bool, name: str, *given: Any) -> Any:
    from certhier.algebra.arrays import array_from

    sides = shape if isinstance(shape, tuple | list) else [shape]
    sides = [whole_number(side, "each side of a shape", least=1) for side in sides]
    if symmetric and sides != [sides[0], sides[0]]:
        raise InputError(f"a symmetric unknown needs a square shape, such as (2, 2), not {shape!r}")
    if math.prod(sides) > limits.GENERATED_NAMES:
        raise InputError(f"{name} has too many entries")

    @functools.cache
    def entry(*place: int) -> Unknown:
        return Unknown(entry_name(name, place), *given)

    return array_from(lambda place: entry(*(sorted(place) if symmetric else place)), sides)


def _own_basis(
    name: str, basis: Any, arguments: tuple[str, ...]
) -> tuple[tuple[Polynomial, ...], tuple[str, ...]]:
    """Its distinct members, and the arguments: those given, or else all of its variables."""
    listed = [basis] if isinstance(basis, str | Polynomial) else basis
    read = (Polynomial({p: 1}) if type(p) is tuple else as_polynomial(p) for p in listed)
    members = tuple(dict.fromkeys(filter(None, read)))
    names = reached(v for p in members for v in p.variables)
    used = sorted((v for v in names if type(v) is not Call), key=natural_key)
    if not members or not (arguments or used):
        raise InputError(f"the basis of {name} needs a polynomial that has a variable")
    if arguments and (stray := set(used).difference(arguments)):
        raise InputError(f"the basis of {name} uses {min(stray)}, which is none of its variables")
    return members, arguments or tuple(used)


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
    degrees = range(lowest, highest + 1)
    size = sum(math.comb(len(arguments) + k - 1, k) * max(k, 1) for k in degrees)
    if size > limits.GENERATED_NAMES:
        raise InputError(f"{name} has too many coefficients: lower its degree")
    choose = itertools.combinations_with_replacement
    return [m for k in degrees for m in choose(sorted(arguments), k)]
