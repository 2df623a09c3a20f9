"""Exact sparse polynomials in named variables, and the constraints that comparing them gives."""

from __future__ import annotations

import itertools
import math
import numbers
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, singledispatch
from types import MappingProxyType
from typing import Any, ClassVar

from certhier._compat import plain_arrays, shortcuts
from certhier.algebra import calls
from certhier.algebra.calls import Call
from certhier.errors import InputError

# A monomial is the sorted tuple of its variables, repeated: x^2*y is ("x", "x", "y").
Monomial = tuple[str, ...]

_ZERO = Fraction(0)
_DIGITS = re.compile(r"([0-9]+)")


def natural_key(name: str) -> tuple[list[Any], str]:
    """Sort key under which x2 comes before x10."""
    parts = _DIGITS.split(name)
    runs = [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else p for i, p in enumerate(parts)]
    return runs, name


def rational(value: Any) -> Fraction:
    """The exact number that was meant: the float 0.1 is 1/10, as it is in a file."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real | Decimal):
        if not math.isfinite(value):
            raise InputError(f"{value} is not a finite number")
        return Fraction(value if isinstance(value, Decimal) else repr(float(value)))
    raise InputError(f"expected a real number, not {value!r}")


def format_number(value: Fraction) -> str:
    """Exact text: a decimal where one is short, and otherwise a fraction."""
    if value.denominator == 1:
        return str(value.numerator)
    if 10**24 % value.denominator:
        return str(value)
    whole, part = divmod(abs(value.numerator) * (10**24 // value.denominator), 10**24)
    return f"{'-' if value < 0 else ''}{whole}.{part:024d}".rstrip("0")


def powers(monomial: Monomial) -> list[tuple[str, int]]:
    """The (variable, exponent) pairs of a monomial."""
    return [(name, len(list(run))) for name, run in itertools.groupby(monomial)]


@dataclass(frozen=True)
class Style:
    """How to write polynomials, given how to write a number and a variable's name."""

    number: Callable[[Fraction], str] = format_number
    name: Callable[[str], str] = str

    def polynomial(self, polynomial: Polynomial) -> str:
        rank = {name: i for i, name in enumerate(polynomial.variables)}.__getitem__
        pieces = []
        for monomial in sorted(polynomial.terms, key=lambda m: (-len(m), sorted(map(rank, m)))):
            value = polynomial.terms[monomial]
            words = [self.number(abs(value))] if abs(value) != 1 or not monomial else []
            for name, power in powers(tuple(sorted(monomial, key=rank))):
                word = name.formula(self.polynomial) if type(name) is Call else self.name(name)
                words.append(word + (f"^{power}" if power > 1 else ""))
            pieces.append((" - " if value < 0 else " + ") + "*".join(words))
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


def format_monomial(monomial: Monomial) -> str:
    return repr(Polynomial({monomial: 1}))


class Polynomial:
    """An immutable polynomial with rational coefficients.

    Build one from `variables` with `+ - * / **`, or from a mapping such as
    `{("x", "x", "y"): 3, (): -1}` for 3*x^2*y - 1. Comparing gives a `Constraint`.

    Division, `abs` and other powers give a polynomial in which such `calls` stand as variables.
    """

    __slots__ = ("_degree", "_hash", "_terms", "_variables")

    _terms: dict[Monomial, Fraction]
    _hash: int | None  # these three are found when first asked for
    _degree: int | None
    _variables: tuple[str, ...] | None

    def __init__(self, terms: Mapping[Monomial, Any] | None = None) -> None:
        merged: dict[Monomial, Fraction] = {}
        for monomial, value in (terms or {}).items():
            key = tuple(sorted(monomial))
            merged[key] = merged[key] + rational(value) if key in merged else rational(value)
        self._hold({m: c for m, c in merged.items() if c})

    def _hold(self, terms: dict[Monomial, Fraction]) -> Polynomial:
        self._terms = terms
        self._hash = self._degree = self._variables = None
        return self

    @classmethod
    def _of(cls, terms: Mapping[Monomial, Fraction]) -> Polynomial:
        """Skip the checks, for monomials that are sorted and coefficients that are Fractions."""
        self = cls.__new__(cls)._hold({m: c for m, c in terms.items() if c})
        if len(self._terms) < len(terms):
            self._keep_domain(m for m, c in terms.items() if not c)
        return self

    def _keep_domain(self, cancelled: Iterable[Monomial]) -> None:
        """`sqrt(x) - sqrt(x)` is still undefined for x < 0, so it leaves the term `0*sqrt(x)`."""
        lost = {v for m in cancelled for v in m if type(v) is Call and v.is_partial}
        for call in lost - calls.reached(self.variables) if lost else ():
            remnant = call if call.function == "0*" else Call("0*", variable(call))
            self._hold(self._terms | {(remnant,): Fraction(1)})

    @classmethod
    def sum(cls, parts: Iterable[Any]) -> Polynomial:
        """Add many polynomials in linear time."""
        total: dict[Monomial, Fraction] = {}
        for part in parts:
            for monomial, value in lift(part)._terms.items():
                total[monomial] = total[monomial] + value if monomial in total else value
        return cls._of(total)

    @property
    def terms(self) -> Mapping[Monomial, Fraction]:
        """The nonzero coefficients, by monomial."""
        return MappingProxyType(self._terms)

    @property
    def degree(self) -> int:
        """The total degree; 0 for any constant."""
        if self._degree is None:
            self._degree = max(map(len, self._terms), default=0)
        return self._degree

    @property
    def constant(self) -> Fraction:
        """The constant term."""
        return self._terms.get((), Fraction(0))

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables that occur, in natural order."""
        if self._variables is None:
            names = set(itertools.chain.from_iterable(self._terms))
            self._variables = tuple(sorted(names, key=natural_key) if len(names) > 1 else names)
        return self._variables

    @property
    def calls(self) -> frozenset[Call]:
        """The algebraic functions that stand among the `variables`."""
        return frozenset(v for v in set().union(*self._terms) if type(v) is Call)

    def __call__(self, point: Mapping[str, Any]) -> Any:
        """The value at a point; exact if the point is rational and no root is taken."""
        return sum(
            c * math.prod(v.value(point) if type(v) is Call else point[v] for v in m)
            for m, c in self._terms.items()
        )

    def substitute(self, values: Mapping[str, Any]) -> Polynomial:
        """Replace variables by numbers or polynomials, all at once."""
        images: dict[Monomial, Polynomial] = {(): lift(1)}
        if within := [call for call in self.calls if call not in values]:
            redone = ((c, c.of([p.substitute(values) for p in c.arguments])) for c in within)
            values = dict([*values.items(), *redone])

        def image(monomial: Monomial) -> Polynomial:
            for end in range(1, len(monomial) + 1):
                if monomial[:end] not in images:
                    images[monomial[:end]] = images[monomial[: end - 1]] * values[monomial[end - 1]]
            return images[monomial]

        total: dict[Monomial, Fraction] = {}
        for monomial, value in self._terms.items():
            kept = tuple(v for v in monomial if v not in values)
            for part, scale in image(tuple(v for v in monomial if v in values))._terms.items():
                key = tuple(sorted(kept + part))
                total[key] = total[key] + value * scale if key in total else value * scale
        return Polynomial._of(total)

    def derivative(self, name: str) -> Polynomial:
        """The partial derivative with respect to the variable of that name."""
        if not isinstance(name, str):
            raise InputError(f'give the variable by its name, such as "x", not as {name!r}')
        if name in calls.reached(self.calls):
            raise InputError(f"only polynomials have derivatives, and {min(self.calls)} is not one")
        terms = {}
        for monomial, value in self._terms.items():
            if name in monomial:
                at = monomial.index(name)
                terms[monomial[:at] + monomial[at + 1 :]] = value * monomial.count(name)
        return Polynomial._of(terms)

    def to_sympy(self) -> Any:
        """The same polynomial as a sympy expression."""
        import sympy

        functions = {"^": sympy.Pow, "abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max}
        functions |= {"/": lambda p, q: p / q, "0*": lambda p: sympy.Mul(0, p, evaluate=False)}

        def factor(name: str) -> Any:
            if type(name) is not Call:
                return sympy.Symbol(name)
            return functions[name.function](*(p.to_sympy() for p in name.arguments))

        return sympy.Add(
            *(
                sympy.Mul(sympy.Rational(c.numerator, c.denominator), *map(factor, m))
                for m, c in self._terms.items()
            )
        )

    def _spelt(self, name: Callable[[str], str]) -> str:
        """The text, given how to write a variable's name."""
        return Style(name=name).polynomial(self)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        from certhier.algebra import arrays

        return arrays.entrywise(ufunc, method, inputs, options)

    def __add__(self, other: Any) -> Polynomial:
        return Polynomial.sum([self, other]) if _is_operand(other) else NotImplemented

    __radd__ = __add__

    def __neg__(self) -> Polynomial:
        return Polynomial.__new__(Polynomial)._hold({m: -c for m, c in self._terms.items()})

    def __pos__(self) -> Polynomial:
        return self

    def __sub__(self, other: Any) -> Polynomial:
        return self + -lift(other) if _is_operand(other) else NotImplemented

    def __rsub__(self, other: Any) -> Polynomial:
        return -self + other

    def __mul__(self, other: Any) -> Polynomial:
        if not _is_operand(other):
            return NotImplemented
        total: dict[Monomial, Fraction] = {}
        if not (self and other):
            return Polynomial._of(dict.fromkeys((*self._terms, *lift(other)._terms), _ZERO))
        for right, b in lift(other)._terms.items():
            for left, a in self._terms.items():
                key = tuple(sorted(left + right)) if right else left
                total[key] = total[key] + a * b if key in total else a * b
        return Polynomial._of(total)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Polynomial:
        if _is_array(other):
            return NotImplemented
        return calls.quotient(self, lift(other))

    def __rtruediv__(self, other: Any) -> Polynomial:
        return lift(other) / self

    def __pow__(self, exponent: Any) -> Polynomial:
        if _is_array(exponent):
            return NotImplemented
        power = lift(exponent)
        if power.degree:
            raise InputError(f"the exponent {exponent} is not a rational number")
        if power.constant < 0 or power.constant.denominator != 1:
            return calls.power(self, power.constant)
        return math.prod([self] * int(power.constant), start=lift(1)) if power else self * 0 + 1

    def __rpow__(self, base: Any) -> Polynomial:
        return lift(base) ** self

    def __abs__(self) -> Polynomial:
        return calls.absolute(self)

    def sqrt(self) -> Polynomial:
        """The square root. NumPy's `sqrt` looks for this method."""
        return calls.power(self, Fraction(1, 2))

    def __xor__(self, other: Any) -> Polynomial:
        raise InputError("^ is not a power in Python: write x**2, or the whole formula as a string")

    __rxor__ = __xor__

    def __ge__(self, other: Any) -> Constraint:
        if _is_array(other):
            return NotImplemented
        return NO_LIMIT if _is_infinity(other, -math.inf) else _compared(self - other, _ZERO, None)

    def __le__(self, other: Any) -> Constraint:
        if _is_array(other):
            return NotImplemented
        return NO_LIMIT if _is_infinity(other, math.inf) else _compared(self - other, None, _ZERO)

    def __gt__(self, other: Any) -> Constraint:
        raise InputError(
            "polynomials have no order. For a strict inequality write >= or <=; for min(x, y) or "
            "max(x, y) write certhier.minimum(x, y) or certhier.maximum(x, y)"
        )

    __lt__ = __gt__

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        if not _is_operand(other):
            return NotImplemented
        same = isinstance(other, Polynomial) and self._terms == other._terms  # as in a look-up
        return _TRUE if same else _compared(self - other, _ZERO, _ZERO)

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(frozenset(self._terms.items()) if self.degree else self.constant)
        return self._hash

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __reduce__(self) -> tuple[Any, ...]:
        # The cached hash must not travel: string hashes differ between processes.
        return Polynomial._of, (self._terms,)

    def __repr__(self) -> str:
        return Style().polynomial(self)


def _is_operand(value: Any) -> bool:
    return isinstance(value, Polynomial | numbers.Real | Decimal)


def _is_infinity(value: Any, infinity: float) -> bool:
    return type(value) not in (Fraction, Polynomial) and bool(value == infinity)


def _is_array(value: Any) -> bool:
    return hasattr(value, "__array_ufunc__") and not isinstance(value, Polynomial)


def _compared(body: Polynomial, lower: Fraction | None, upper: Fraction | None) -> Constraint:
    """The constraint that an operator gives to the code that used it."""
    rule = Constraint(body, lower, upper)
    if note := shortcuts.after_comparison(sys._getframe(2), lower is upper):
        vars(rule)["_remnant"] = note
    return rule


def is_foreign(value: Any) -> bool:
    """Whether a value needs reading, as a string or a sympy expression does."""
    return not isinstance(value, Polynomial) and not _is_operand(value)


@singledispatch
def read_polynomial(value: Any) -> Polynomial:
    """Like `lift`. `syntax/` builds on this module, and adds all else that an objective may be."""
    return lift(value)


def lift(value: Any) -> Polynomial:
    """A polynomial as it is, or a number as a constant polynomial."""
    return value if isinstance(value, Polynomial) else Polynomial._of({(): rational(value)})


def largest_coefficient(polynomial: Polynomial) -> Fraction:
    """In size. It is 0 for the polynomial 0."""
    return max(map(abs, polynomial.terms.values()), default=_ZERO)


def variable(name: str) -> Polynomial:
    return Polynomial._of({(name,): Fraction(1)})


@dataclass(frozen=True, eq=False)
class Constraint:
    """`lower <= body <= upper`, where `None` is no limit and equal limits make an equality.

    The constant term of `body` is moved into the limits.
    """

    body: Polynomial
    lower: Fraction | None = None
    upper: Fraction | None = None

    _written: ClassVar[tuple[Any, ...]] = ()  # the body as given, if it had to be read
    _remnant: ClassVar[str | None] = None  # why this is only part of what was typed

    def __post_init__(self) -> None:
        if is_foreign(body := self.body):
            vars(self)["_written"], body = (body,), read_polynomial(body)
        body = lift(body)
        shift = body.constant
        object.__setattr__(self, "body", body - shift if shift else body)
        for side, absent in (("lower", -math.inf), ("upper", math.inf)):
            limit = getattr(self, side)
            missing = limit is None or _is_infinity(limit, absent)
            object.__setattr__(self, side, None if missing else rational(limit) - shift)
        if self.lower is None and self.upper is None:
            raise InputError(f"the constraint on {body} has neither a lower nor an upper limit")

    @property
    def is_equality(self) -> bool:
        """Whether both limits are the same number."""
        return self.lower == self.upper

    @cached_property
    def sides(self) -> tuple[Polynomial, ...]:
        """`body - lower` and `upper - body`, where present. An equality has the first alone."""
        low = () if self.lower is None else (self.body - self.lower,)
        return low if self.upper is None or self.is_equality else (*low, self.upper - self.body)

    def __bool__(self) -> bool:
        # `p == q` must also serve as a test, or polynomials could not be dictionary keys.
        caller = sys._getframe(1)
        truth = (not self.body and self.lower == 0) if self.is_equality else None
        if truth is False and (note := shortcuts.after_failed_test(caller)):
            vars(self)["_remnant"] = note
        if (answer := plain_arrays.answer(self, truth, caller)) is not None:
            return answer
        raise InputError(
            "Python cannot chain or test inequalities between polynomials: give two constraints, "
            'Constraint(body, lower, upper), or a string such as "0 <= x <= 1"'
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Constraint)
            and (self.lower, self.upper) == (other.lower, other.upper)
            and self.body.terms == other.body.terms
        )

    def __hash__(self) -> int:
        return hash((self.body, self.lower, self.upper))

    def __repr__(self) -> str:
        return Style().constraint(self)


_TRUE = Constraint(lift(0), _ZERO, _ZERO)
NO_LIMIT = Constraint(lift(0), _ZERO)  # what `x <= inf` gives, and `Problem` leaves out
