"""The forms in which Python code may give a polynomial, a constraint or a list of names."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeVar

from certhier._compat import plain_arrays, shortcuts
from certhier.algebra.arguments import name_of, read_polynomial, warn_of_no_effect
from certhier.algebra.calls import reached
from certhier.algebra.constraint import Constraint, Strict, written_body
from certhier.algebra.kinds import KINDS, Complex, Operator
from certhier.algebra.polynomial import NO_LIMIT, Polynomial, lift, variable
from certhier.errors import InputError
from certhier.model.syntax import from_sympy, limits
from certhier.model.syntax.literals import shown
from certhier.model.syntax.matrix_inequality import MatrixInequality, written_entries
from certhier.model.syntax.names import as_operators, split_names
from certhier.model.syntax.notation import Notation
from certhier.model.syntax.relations import refuse_strict

T = TypeVar("T")
N = TypeVar("N", bound=Notation)

_SINGLE = (Constraint, Polynomial, str)


class _Constraints(list[Constraint]):
    def __bool__(self) -> bool:
        raise InputError("Python cannot chain comparisons: write [v >= 0, v <= 1] for 0 <= v <= 1")


class Variables(tuple[Polynomial, ...]):
    """A tuple that compares entry by entry, and that NumPy takes for an array of polynomials."""

    __slots__ = ()

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        from certhier.algebra import arrays

        return arrays.as_array(tuple(self))

    __array_ufunc__ = Polynomial.__array_ufunc__

    def __matmul__(self, other: Any) -> Any:
        return self.__array__() @ other

    def __ge__(self, other: Any) -> Any:
        return self._compare(operator.ge, other)

    def __le__(self, other: Any) -> Any:
        return self._compare(operator.le, other)

    def __gt__(self, other: Any) -> Any:
        return self._compare(operator.gt, other)

    def __lt__(self, other: Any) -> Any:
        return self._compare(operator.lt, other)

    def _compare(self, relation: Callable[[Any, Any], Any], other: Any) -> list[Constraint]:
        sides = list(other) if isinstance(other, Iterable) else [other] * len(self)
        if len(sides) != len(self):
            raise InputError(f"{len(self)} variables are compared with {len(sides)} limits")
        return _Constraints(map(relation, self, sides))


def variables(names: str | Iterable[str]) -> Any:
    """Variables to build polynomials from: `variables("x y")` or `variables("x1..x10")`.

    The result is a tuple, except that one name alone, with no comma after it, gives one variable.
    """
    return _as_variables(as_names(names), names)


def complex_variables(names: str | Iterable[str]) -> Any:
    """As `variables`, but complex. They have `conjugate()`, `real`, `imag` and `abs`."""
    return _as_variables(tuple(map(Complex, as_names(names))), names)


def operators(names: str | Iterable[str]) -> Any:
    """As `variables`, but Hermitian operators. In `"A0 A1 | B0 B1"`, the two groups commute."""
    groups = names.split("|") if isinstance(names, str) else [names]
    return _as_variables(as_operators(list(map(as_names, groups))), names)


def _as_variables(found: tuple[str, ...], names: object) -> Any:
    if not found:
        raise InputError('name at least one variable, as in "x y"')
    if isinstance(names, str) and found == (names.strip(),):
        return variable(found[0])
    return Variables(map(variable, found))


def declared_in(values: Iterable[Any]) -> set[str]:
    """The complex variables and operators in the polynomials, constraints and names among these."""
    names: set[str] = set()
    for value in values:
        part = value.closed if isinstance(value, Strict) else value
        part = part.body if isinstance(part, Constraint) else part
        if isinstance(part, Polynomial):
            names.update(*part.terms)
        elif type(part) in KINDS:
            names.add(part)
    found = {name for name in reached(names) if type(name) in KINDS}
    groups = next((name.groups for name in found if isinstance(name, Operator)), ())
    return found.union(as_operators(groups))


@read_polynomial.register(object)
def _read(value: Any) -> Polynomial:
    """NumPy's booleans count as 0 and 1 here, as Python's do."""
    return lift(int(value)) if type(value).__name__ in ("bool", "bool_") else as_polynomial(value)


def as_polynomial(value: Any, declared: Iterable[str] = ()) -> Polynomial:
    """A polynomial from a number, a string, a sympy expression, or a matrix of just one.

    A string may name the complex variables or operators that are `declared`.
    """
    if isinstance(value, Polynomial):
        return value
    if hasattr(value, "tolist") or hasattr(value, "as_explicit"):
        entries = list(flattened(value))
        if len(entries) != 1:
            raise InputError(f"expected one polynomial, not an array of {len(entries)}")
        [value] = entries
    if isinstance(value, str):
        return parse(Notation(value, declared), Notation.polynomial)
    if from_sympy.is_sympy(value):
        return from_sympy.polynomial(value)
    if isinstance(value, numbers.Complex | Decimal) and not isinstance(value, bool):
        return lift(value)
    raise InputError(f"expected a polynomial, not the {type(value).__name__} {shown(value)}")


def flattened(value: Any, depth: int = 0) -> Iterator[Any]:
    """The entries of nested lists, arrays and matrices; anything else is its own only entry."""
    if depth > limits.NESTING:
        raise InputError(f"lists are nested deeper than the limit of {limits.NESTING}")
    if not isinstance(value, _SINGLE):
        if plain_arrays.is_plain(value):
            yield value
            return
        if isinstance(value, Mapping) and any(entry is not None for entry in value.values()):
            warn_of_no_effect("a mapping's value", "where a list is expected: only keys count")
        value = value.as_explicit() if hasattr(value, "as_explicit") else value
        value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str) or not isinstance(value, Iterable):
        yield value
    else:
        for part in value:
            yield from (part,) if isinstance(part, _SINGLE) else flattened(part, depth + 1)


def as_constraints(
    value: Any, declared: Iterable[str] = (), takes_strict: bool = False
) -> Sequence[Any]:
    """What a constraint, a string or a sympy relation states. A 1 by 1 matrix is a scalar."""
    if isinstance(value, Strict):
        if not takes_strict:
            raise refuse_strict(shown(value))
        return list(map(Strict, as_constraints(value.closed)))
    if isinstance(value, Constraint):
        if note := shortcuts.why_incomplete(value):
            raise InputError(f"{shown(value)} is only part of what was written. {note}")
        return [] if value is NO_LIMIT else [value]
    if isinstance(value, MatrixInequality):
        return [value if len(value.rows) > 1 else value.rows[0][0] >= 0]
    if plain_arrays.is_plain(value):
        raise InputError(plain_arrays.ADVICE)
    if type(value).__name__ in ("bool", "bool_", "BooleanTrue", "BooleanFalse"):
        raise InputError(
            f"a constraint is just {value}: its comparison was decided before certhier saw it "
            "(with sympy, write Eq(a, b) for a == b)"
        )
    if isinstance(value, str):
        notation = Notation(value, declared)
        notation.takes_strict = takes_strict
        return parse(notation, Notation.constraints)
    if from_sympy.is_sympy(value):
        return from_sympy.constraints(value, takes_strict)
    raise InputError(f"{shown(value)} is not a constraint: compare it with <=, >= or ==")


def as_written(values: Iterable[Any]) -> list[Any]:
    """The strings and sympy objects among `values`, with those that their constraints came from."""
    parts: list[Any] = []
    for value in values:
        if isinstance(value, Constraint):
            parts += written_body(value)
        else:
            parts += written_entries(value) if isinstance(value, MatrixInequality) else [value]
    return [p for p in flattened(parts) if isinstance(p, str) or from_sympy.is_sympy(p)]


def as_names(value: Any) -> tuple[str, ...]:
    """The names in a string, of one variable, or of an iterable of names and variables."""
    if isinstance(value, str):
        return tuple(split_names(value))
    return tuple(map(name_of, flattened(value)))


def check_strings(values: Iterable[Any], known: Container[str], declared: Container[str]) -> None:
    """Refuse `xy` in any string of a problem that also has `x` and `y`."""
    for text in values:
        if isinstance(text, str):
            try:
                Notation(text).check_names(known, declared)
            except InputError as error:
                raise InputError(error.cause, shown(text)) from None


def parse(notation: N, read: Callable[[N], T]) -> T:
    """What `read` takes from a string, which must be all of it."""
    text = notation.text
    try:
        with notation.tokens.locating(shown(text)):
            result = read(notation)
            notation.tokens.skip("\n")
            if notation.tokens.peek():
                raise notation.tokens.unexpected("an operator or the end")
    except InputError as error:
        raise InputError(error.cause, error.source, error.line if "\n" in text else None) from None
    return result
