"""Functions of polynomials: algebraic ones, sines and cosines, and the parts of complex numbers.

A `Call` stands in a monomial where a variable's name would, so all arithmetic on polynomials
serves such expressions too. `certhier.model` lowers and lifts each call to real variables.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from certhier.algebra.kinds import Complex
from certhier.algebra.style import Style
from certhier.errors import InputError

if TYPE_CHECKING:
    from certhier.algebra.polynomial import Polynomial

_LONGEST_TEXT = 2_000_000  # shared subexpressions can double it at each level
_DEEPEST = 100  # well within Python's limit on recursion
_HIGHEST_PRIME = 1000  # beyond it, a root is too near 1 for floating point
# A float stands for a fraction with such a denominator, if it is the float nearest to it.
_SHORT_DENOMINATOR = 1000
_WHOLE_FLOATS = 2**52  # from here on, a float has no fraction

CIRCULAR, PARTS = ("sin", "cos"), ("re", "im", "conj")
CONSTANTS = {"pi": math.pi, "1j": 1j}
_VALUES: dict[str, Callable[[Any], Any]] = {
    "abs": abs,
    "sin": math.sin,
    "cos": math.cos,
    "re": lambda z: z.real,
    "im": lambda z: z.imag,
    "conj": lambda z: z.conjugate(),
}
_INSTEAD = {
    "exp": "make exp(x) the variable, or bound it by a polynomial",
    **dict.fromkeys(("log", "ln"), "take exp of both sides, or bound it by a polynomial"),
    "tan": "write sin(u)/cos(u)",
}


class Call(str):
    """`function` of `arguments`. As a string it is its own formula, but it equals no name.

    The functions are `/`, `^` (to a positive fraction, of a base that is not negative), `abs`,
    `min`, `max`, the `CIRCULAR` ones, the `PARTS`, and `0*`. The last is what remains of a call
    that has cancelled: it is 0 where its argument is defined. The `CONSTANTS` have no arguments.
    """

    function: str
    arguments: tuple[Polynomial, ...]
    depth: int
    is_partial: bool  # whether it may be undefined somewhere

    def __new__(cls, function: str, *arguments: Polynomial) -> Call:
        text = _formula(function, arguments, _UNMISTAKABLE.polynomial)
        inner = [v for p in arguments for m in p.terms for v in m if type(v) is Call]
        self = super().__new__(cls, text)
        self.function, self.arguments = function, arguments
        self.depth = 1 + max((call.depth for call in inner), default=0)
        self.is_partial = function in ("/", "^") or any(call.is_partial for call in inner)
        if len(text) > _LONGEST_TEXT:
            raise InputError(f"a function's formula is over {_LONGEST_TEXT:,} characters long")
        if self.depth > _DEEPEST:
            raise InputError(f"functions are nested deeper than the limit of {_DEEPEST}")
        return self

    def __eq__(self, other: object) -> bool:
        return type(other) is Call and str.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return Call, (self.function, *self.arguments)

    def formula(self, write: Callable[[Polynomial], str]) -> str:
        """Text that reads as this call, given how to write an argument."""
        return _formula(self.function, self.arguments, write)

    def of(self, arguments: Sequence[Polynomial]) -> Polynomial:
        """The same function of other arguments."""
        if self.function == "/":
            return quotient(*arguments)
        if self.function == "^":
            return power(arguments[0], arguments[1].constant)
        if self.function == "0*":
            return arguments[0] * 0
        if self.function in ("min", "max"):
            return extreme(self.function, arguments)
        return unary(self.function, *arguments)

    def derivative(self, name: str) -> Polynomial:
        first, last = self.arguments[0], self.arguments[-1]
        itself = self.of(self.arguments)
        if self.function == "/":
            return (first.derivative(name) - itself * last.derivative(name)) * quotient(
                last**0, last
            )
        if self.function == "^":
            return last * first ** (last - 1) * first.derivative(name)
        if self.function in CIRCULAR:
            outer = unary("cos", first) if self.function == "sin" else -unary("sin", first)
            return outer * first.derivative(name)
        if self.function == "0*":
            return itself
        raise InputError(f"{self} has no derivative in {name}")

    def value(self, values: Sequence[Any]) -> Any:
        """The value, given the arguments', or NaN if there is none. Only a root is inexact."""
        if self.function in CONSTANTS:
            return CONSTANTS[self.function]
        first, *rest = values
        if any(v != v for v in values):
            return math.nan
        if self.function == "/":
            return first / rest[0] if rest[0] else math.nan
        if self.function == "^":
            return first.real ** rest[0] if first.real >= 0 else math.nan
        if self.function in ("min", "max"):
            return (min if self.function == "min" else max)(values)
        return 0 if self.function == "0*" else _VALUES[self.function](first)


def unmistakable(name: str) -> str:
    return name if name.isidentifier() else json.dumps(name, ensure_ascii=False)


_UNMISTAKABLE = Style(name=unmistakable)  # a variable named "abs(x)" is not written as a call


def _formula(function: str, arguments: Sequence[Polynomial], write: Callable[[Any], str]) -> str:
    def operand(p: Polynomial) -> str:
        alone = [*p.terms.values()] == [1] and p.degree == 1
        whole = not p.degree and p.constant >= 0 and p.constant.denominator == 1
        return write(p) if alone or whole else f"({write(p)})"

    if function == "^" and arguments[1].constant == Fraction(1, 2):
        return f"sqrt({write(arguments[0])})"
    if function == "^":
        exponent = write(arguments[1])
        return f"({operand(arguments[0])}^{f'({exponent})' if '/' in exponent else exponent})"
    if function == "/":
        return f"({operand(arguments[0])}/{operand(arguments[1])})"
    if function == "0*":
        return f"(0*{operand(arguments[0])})"
    return f"{function}({', '.join(map(write, arguments))})" if arguments else function


PI, IMAGINARY = Call("pi"), Call("1j")


def reached(names: Iterable[str]) -> set[str]:
    """These names and calls, with all that occur within the calls."""
    found = set(names)
    waiting = [name for name in found if type(name) is Call]
    while waiting:
        new = {v for p in waiting.pop().arguments for m in p.terms for v in m} - found
        found |= new
        waiting += [name for name in new if type(name) is Call]
    return found


def not_algebraic(function: str) -> InputError:
    advice = _INSTEAD.get(function.lower())
    return InputError(
        f"the function {function[:40]!r} is not polynomial or algebraic: certhier takes division, "
        "rational powers, sqrt, abs, min and max, and in its own notation sin and cos of angles"
        + (f"; {advice}" if advice else "")
    )


def quotient(numerator: Polynomial, denominator: Polynomial) -> Polynomial:
    if not denominator:
        raise InputError("division by zero")
    if not denominator.degree:
        return numerator * (1 / denominator.constant)
    if not numerator:
        return quotient(numerator + 1, denominator) * 0
    (a, top), (b, bottom) = _split(numerator), _split(denominator)
    return _applied("/", top, bottom) * (a / b)


def power(base: Polynomial, exponent: Fraction) -> Polynomial:
    """`base` to an exponent that is negative or not whole."""
    short = exponent.limit_denominator(_SHORT_DENOMINATOR)
    if short.denominator > 1 and abs(exponent) < _WHOLE_FLOATS and float(short) == float(exponent):
        exponent = short  # 0.3333333333333333 is how a float spells 1/3
    if exponent < 0:
        return quotient(type(base)({(): 1}), base**-exponent)
    prime_factors(exponent.denominator)
    if not base.degree:
        if base.constant < 0:
            raise InputError(f"the negative number {base} has no fractional power")
        if (root := rational_root(base.constant, exponent.denominator)) is not None:
            return type(base)({(): root**exponent.numerator})
    return _applied("^", base, type(base)({(): exponent}))


def unary(function: str, argument: Polynomial) -> Polynomial:
    """`abs`, or one of the `CIRCULAR` functions or the `PARTS`."""
    if function == "abs":
        return absolute(argument)
    return _applied(function, argument) if argument else argument + int(function == "cos")


def absolute(argument: Polynomial) -> Polynomial:
    if not argument.degree:
        return -argument if argument.constant < 0 else argument
    scale, rest = _split(argument)
    first = min(m for m in rest.terms if m)
    return _applied("abs", rest if rest.terms[first] > 0 else -rest) * abs(scale)


def extreme(function: str, arguments: Sequence[Polynomial]) -> Polynomial:
    """The `min` or the `max`."""
    numbers = sorted((p for p in arguments if not p.degree), key=lambda p: p.constant)
    varying = {_UNMISTAKABLE.polynomial(p): p for p in arguments if p.degree}
    kept = [varying[text] for text in sorted(varying)]
    kept += numbers[:1] if function == "min" else numbers[-1:]
    if not kept:
        raise InputError(f"{function} needs at least one argument")
    return _applied(function, *kept) if len(kept) > 1 else kept[0]


def squared_modulus(p: Polynomial) -> Polynomial:
    """`p^2`, or `p * conj(p)` if it may be complex."""
    may_be_complex = any(type(v) is Complex or v == IMAGINARY for v in reached(p.variables))
    return p * (unary("conj", p) if may_be_complex else p)


def prime_factors(denominator: int) -> list[int]:
    """The prime factors of an exponent's denominator, in rising order."""
    factors, rest = [], denominator
    for prime in range(2, min(denominator, _HIGHEST_PRIME) + 1):
        while rest % prime == 0:
            factors.append(prime)
            rest //= prime
    if rest > 1 or len(factors) > _DEEPEST:
        raise InputError("this exponent's denominator is too large: round it to a short decimal")
    return factors


def rational_root(value: Fraction, order: int) -> Fraction | None:
    """The root of a number that is not negative, if it is rational."""
    top, bottom = (_root(n, order) for n in value.as_integer_ratio())
    return None if top is None or bottom is None else Fraction(top, bottom)


def _applied(function: str, *arguments: Polynomial) -> Polynomial:
    return type(arguments[0])({(Call(function, *arguments),): 1})


def _split(p: Polynomial) -> tuple[Fraction, Polynomial]:
    """A lone term's coefficient is taken out, so that `2*x/y` and `3*x/y` share a call."""
    scale = next(iter(p.terms.values())) if len(p.terms) == 1 else Fraction(1)
    return scale, p * (1 / scale)


def _root(number: int, order: int) -> int | None:
    """The root, if it is a whole number."""
    if number < 2 or order > number.bit_length():
        return number if number < 2 else None
    root = 1 << -(-number.bit_length() // order)
    while (lower := ((order - 1) * root + number // root ** (order - 1)) // order) < root:
        root = lower
    return root if root**order == number else None
