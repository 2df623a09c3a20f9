"""Exact sparse polynomials in named variables."""

from __future__ import annotations

import itertools
import math
import numbers
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType
from typing import Any

from certhier._compat import shortcuts
from certhier.algebra import calls
from certhier.algebra.arguments import (
    NAME_TYPES,
    by_name,
    name_of,
    names_of,
    rational,
    read_polynomial,
)
from certhier.algebra.calls import Call
from certhier.algebra.constraint import Constraint, Strict, Tautology
from certhier.algebra.products import product, ratio
from certhier.algebra.style import Style, natural_key
from certhier.errors import InputError

# A monomial is the sorted tuple of its variables, repeated: x^2*y is ("x", "x", "y").
Monomial = tuple[str, ...]

_ZERO, _ONE = Fraction(0), Fraction(1)
# Each constraint of a large problem is evaluated at one point, whose keys must not all be read
# each time. So a point with more keys than this is read only if a name is missing from it.
_MANY_KEYS = 100
_MOST_TYPESET = 200  # terms, of a polynomial that a notebook renders


class Polynomial:
    """An immutable polynomial with rational coefficients.

    Build one from `variables` with `+ - * / **`, or from a mapping such as
    `{("x", "x", "y"): 3, (): -1}` for 3*x^2*y - 1. Comparing gives a `Constraint`.
    Wherever a variable's name is asked for, the variable or a sympy symbol will do.

    Division, `abs` and other powers give a polynomial in which such `calls` stand as variables.
    """

    __slots__ = ("_degree", "_hash", "_normalised", "_terms", "_variables")

    _terms: dict[Monomial, Fraction]
    _hash: int | None  # these four are found when first asked for
    _degree: int | None
    _normalised: Polynomial | None
    _variables: tuple[str, ...] | None

    def __init__(self, terms: Mapping[Any, Any] | None = None) -> None:
        if terms and not hasattr(terms, "items"):
            raise InputError(
                f'a Polynomial is made from a mapping such as {{("x", "y"): 2}}, not from {terms!r}'
            )
        merged: dict[Monomial, Fraction] = {}
        for names, value in (terms or {}).items():
            key = _monomial(names)
            merged[key] = merged[key] + rational(value) if key in merged else rational(value)
        self._start(merged)

    def _start(self, terms: Mapping[Monomial, Fraction | int]) -> None:
        """Every polynomial is made here, so no term is dropped without its domain being kept."""
        self._terms = {m: c if type(c) is Fraction else ratio(c) for m, c in terms.items() if c}
        self._hash = self._degree = self._normalised = self._variables = None
        if len(self._terms) < len(terms):
            cancelled = (monomial for monomial, c in terms.items() if not c)
            self._terms |= _domain_terms(cancelled, self._terms)

    @classmethod
    def sum(cls, parts: Iterable[Any]) -> Polynomial:
        """Add many polynomials in linear time."""
        total: dict[Monomial, Fraction] = {}
        for part in parts:
            for monomial, value in lift(part)._terms.items():
                total[monomial] = total[monomial] + value if monomial in total else value
        return from_terms(total)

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
        return self._terms.get((), _ZERO)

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

    def __call__(self, point: Mapping[Any, Any]) -> Any:
        """The value at a point; exact if the point is rational and no root is taken.

        Arrays of floats, such as a mesh for a plot, give an array of floats.
        """
        if isinstance(point, Mapping) and len(point) > _MANY_KEYS:
            try:
                if not _has_floats(value := self._value(point), kinds="fO"):
                    return value
            except KeyError:
                pass
        try:
            point = by_name(point)
            if not any(_has_floats(point[name]) for name in point.keys()):  # noqa: SIM118
                return self._value(point)
            from certhier.algebra.arrays import values_on

            return values_on(self, {name: point[name] for name in point.keys()})  # noqa: SIM118
        except KeyError as missing:
            raise _NoValue(f"the point has no value for {missing.args[0]}") from None

    def _value(self, point: Mapping[str, Any]) -> Any:
        def value(name: str) -> Any:
            if type(name) is not Call or name in point:
                return point[name]
            return name.value([p._value(point) for p in name.arguments])

        return sum(c * math.prod(map(value, monomial)) for monomial, c in self._terms.items())

    def substitute(self, values: Mapping[Any, Any]) -> Polynomial:
        """Replace variables by numbers or polynomials, all at once."""
        return replaced(self, by_name(values))

    def derivative(self, name: Any) -> Polynomial:
        """The partial derivative with respect to a variable.

        Given a vector field, as in `{x: y, y: -x}`, it is the rate of change along that field.
        """
        if isinstance(name, Mapping):
            field = by_name(name).items()
            return Polynomial.sum(self.derivative(x) * read_polynomial(f) for x, f in field)
        name = name_of(name)
        inner = (call for call in self.calls if name in calls.reached([call]))
        chained = (self._partial(call) * call.derivative(name) for call in sorted(inner))
        return Polynomial.sum([self._partial(name), *chained])

    def _partial(self, name: str) -> Polynomial:
        """Each call counts as a variable of its own."""
        terms = {}
        for monomial, value in self._terms.items():
            if name in monomial:
                at = monomial.index(name)
                terms[monomial[:at] + monomial[at + 1 :]] = value * monomial.count(name)
        return from_terms(terms | _domain_terms(self._terms, terms))

    def gradient(self, variables: Any) -> Any:
        """The partial derivatives, as a NumPy array."""
        from certhier.algebra.arrays import as_array

        return as_array([self.derivative(name) for name in names_of(variables)])

    def integral(self, name: Any, lower: Any, upper: Any) -> Polynomial:
        """The integral over one variable. Each limit is a number or a polynomial."""
        name = name_of(name)
        if name in calls.reached(self.calls):
            raise InputError(f"only polynomials can be integrated, and {name} is within a function")
        raised = {tuple(sorted((*m, name))): c / (m.count(name) + 1) for m, c in self.terms.items()}
        primitive = from_terms(raised)
        return replaced(primitive, {name: upper}) - replaced(primitive, {name: lower})

    def to_sympy(self) -> Any:
        """The same polynomial as a sympy expression."""
        from certhier.algebra import symbolic

        return symbolic.to_sympy(self)

    def _repr_latex_(self) -> str | None:
        from certhier.algebra.symbolic import to_latex

        return f"${to_latex(self.to_sympy())}$" if len(self._terms) <= _MOST_TYPESET else None

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        from certhier.algebra import arrays

        return arrays.entrywise(ufunc, method, inputs, options)

    def __add__(self, other: Any) -> Polynomial:
        return Polynomial.sum([self, other]) if _is_operand(other) else NotImplemented

    __radd__ = __add__

    def __neg__(self) -> Polynomial:
        return _scaled(self, -1)

    def __pos__(self) -> Polynomial:
        return self

    def __sub__(self, other: Any) -> Polynomial:
        return self + -lift(other) if _is_operand(other) else NotImplemented

    def __rsub__(self, other: Any) -> Polynomial:
        return -self + other

    def __mul__(self, other: Any) -> Polynomial:
        if not _is_operand(other):
            return NotImplemented
        other = lift(other)
        if other._terms.keys() == {()}:
            return _scaled(self, other.constant)
        return from_terms(product([self._terms, other._terms]))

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
        if lift(exponent).degree:
            raise InputError(f"the exponent {exponent} is not a rational number")
        power = lift(exponent).constant
        if power < 0 or power.denominator != 1:
            return calls.power(self, power)
        return from_terms(product([self._terms] * int(power))) if power else self * 0 + 1

    def __rpow__(self, base: Any) -> Polynomial:
        return lift(base) ** self

    def __abs__(self) -> Polynomial:
        return calls.absolute(self)

    def sqrt(self) -> Polynomial:
        """The square root. NumPy's `sqrt` looks for this method."""
        return calls.power(self, Fraction(1, 2))

    def conjugate(self) -> Polynomial:
        """The complex conjugate."""
        return calls.unary("conj", self)

    real = property(lambda self: calls.unary("re", self), doc="The real part.")
    imag = property(lambda self: calls.unary("im", self), doc="The imaginary part.")

    def __xor__(self, other: Any) -> Polynomial:
        raise InputError("^ is not a power in Python: write x**2, or the whole formula as a string")

    __rxor__ = __xor__

    def __ge__(self, other: Any) -> Constraint:
        if _is_array(other):
            return NotImplemented
        if _is_infinity(other, -math.inf):
            return unlimited(self)
        return shortcuts.after_comparison(Constraint(self - other, lower=_ZERO))

    def __le__(self, other: Any) -> Constraint:
        if _is_array(other):
            return NotImplemented
        if _is_infinity(other, math.inf):
            return unlimited(self)
        return shortcuts.after_comparison(Constraint(self - other, upper=_ZERO))

    def __gt__(self, other: Any) -> Strict | Constraint:
        return _strictly(self.__ge__(other), other)

    def __lt__(self, other: Any) -> Strict | Constraint:
        return _strictly(self.__le__(other), other)

    def __ne__(self, other: Any) -> Strict:  # type: ignore[override]
        return Strict(self == other) if _is_operand(other) else NotImplemented

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        if not _is_operand(other):
            return NotImplemented
        if isinstance(other, Polynomial) and self._terms == other._terms:
            return Tautology(self * 0, _ZERO, _ZERO) if self.calls else _TRUE
        return shortcuts.after_comparison(Constraint(self - other, _ZERO, _ZERO))

    def __hash__(self) -> int:
        if self._hash is None:
            # A constant hashes as its number does. Pairs of integers are far quicker to hash.
            ratios = map(Fraction.as_integer_ratio, self._terms.values())
            terms = frozenset(zip(self._terms, ratios, strict=True))
            self._hash = hash(terms if self.degree else self.constant)
        return self._hash

    def __float__(self) -> float:
        if self.degree:
            raise TypeError(f"{self} is not a number")
        return float(self.constant)

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __reduce__(self) -> tuple[Any, ...]:
        # The cached hash must not travel: string hashes differ between processes.
        return from_terms, (self._terms,)

    def __repr__(self) -> str:
        return Style().polynomial(self)


class _NoValue(InputError, KeyError):
    """A point lacks a variable."""


def from_terms(terms: Mapping[Monomial, Fraction | int]) -> Polynomial:
    """Faster than `Polynomial(terms)`, for monomials that are sorted tuples of names."""
    polynomial = Polynomial.__new__(Polynomial)
    polynomial._start(terms)
    return polynomial


@read_polynomial.register(Polynomial)
def lift(value: Any) -> Polynomial:
    """A polynomial as it is, or a number as a constant polynomial."""
    if isinstance(value, Polynomial):
        return value
    if isinstance(value, complex):
        return from_terms({(): rational(value.real), (calls.IMAGINARY,): rational(value.imag)})
    return from_terms({(): rational(value)})


read_polynomial.register(numbers.Complex, lift)


def variable(name: str) -> Polynomial:
    return from_terms({(name,): _ONE})


def replaced(p: Polynomial, values: Mapping[str, Any]) -> Polynomial:
    """`p.substitute(values)` for keys that are names. It reads only the keys that occur in `p`."""
    return Substitution(values)(p)


class Substitution:
    """Like `replaced`, for many polynomials. The image of each monomial is found only once."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values
        self._images: dict[Monomial, Mapping[Monomial, Fraction]] = {(): {(): _ONE}}

    def __call__(self, p: Polynomial) -> Polynomial:
        total: dict[Monomial, Fraction] = {}
        for monomial, value in p.terms.items():
            for key, scale in self._image(monomial).items():
                term = value if scale is _ONE else value * scale
                total[key] = total[key] + term if key in total else term
        return from_terms(total)

    def _image(self, monomial: Monomial) -> Mapping[Monomial, Fraction]:
        images = self._images
        if monomial in images:
            return images[monomial]
        if all(name not in self._values and type(name) is not Call for name in monomial):
            return {monomial: _ONE}
        for end, name in enumerate(monomial):  # monomials share their first factors
            if (name,) not in images:
                images[name,] = self._of_name(name).terms
            if monomial[: end + 1] not in images:
                images[monomial[: end + 1]] = product([images[monomial[:end]], images[name,]])
        return images[monomial]

    def _of_name(self, name: str) -> Polynomial:
        if name in self._values:
            return read_polynomial(self._values[name])
        if type(name) is Call and name.arguments:
            return name.of(list(map(self, name.arguments)))
        return variable(name)


def powers(monomial: Monomial) -> list[tuple[str, int]]:
    """The (variable, exponent) pairs of a monomial."""
    return [(name, monomial.count(name)) for name in dict.fromkeys(monomial)]


def by_factor(polynomial: Polynomial, names: Container[str]) -> dict[Monomial, Polynomial]:
    """Each monomial in `names` that occurs, with the polynomial in the rest that it multiplies."""
    if polynomial and not names:
        return {(): polynomial}
    parts: dict[Monomial, dict[Monomial, Fraction]] = defaultdict(dict)
    for monomial, value in polynomial.terms.items():
        factor = tuple([name for name in monomial if name in names])
        parts[factor][tuple([name for name in monomial if name not in names])] = value
    return {factor: from_terms(terms) for factor, terms in parts.items()}


def is_form(p: Polynomial) -> bool:
    """Whether all of its terms have one degree."""
    return len(set(map(len, p.terms))) <= 1


def term_sizes(p: Polynomial) -> Polynomial:
    """The polynomial whose coefficients are the absolute values of those of `p`."""
    return from_terms({monomial: abs(c) for monomial, c in p.terms.items()})


def largest_coefficient(polynomial: Polynomial) -> Fraction:
    """The largest absolute value of a coefficient, which is 0 for the polynomial 0."""
    above, below = 0, 1  # integers compare many times faster than fractions
    for n, d in map(Fraction.as_integer_ratio, polynomial.terms.values()):
        if abs(n) * below > above * d:
            above, below = abs(n), d
    return Fraction(above, below)


def normalised(p: Polynomial) -> Polynomial:
    """The positive multiple whose largest coefficient has size 1."""
    if p._normalised is None:
        size = largest_coefficient(p)
        if size in (0, 1):
            return p
        p._normalised = _scaled(p, 1 / size)
    return p._normalised


def unlimited(p: Polynomial) -> Constraint:
    """`p <= inf`, which asks only that `p` be defined."""
    domain = p * 0
    return Constraint(domain, _ZERO) if domain else NO_LIMIT


def _scaled(p: Polynomial, number: Fraction | int) -> Polynomial:
    above, below = number.as_integer_ratio()
    terms = zip(p.terms, map(Fraction.as_integer_ratio, p.terms.values()), strict=True)
    return from_terms({m: ratio(n * above, d * below) for m, (n, d) in terms})


def _domain_terms(
    dropped: Iterable[Monomial], kept: Iterable[Monomial]
) -> dict[Monomial, Fraction]:
    """`sqrt(x) - sqrt(x)` is still undefined for x < 0, so it leaves the term `0*sqrt(x)`."""
    lost = {v for monomial in dropped for v in monomial if type(v) is Call and v.is_partial}
    if lost:
        lost -= calls.reached(set().union(*kept))
    zeros = (call if call.function == "0*" else Call("0*", variable(call)) for call in sorted(lost))
    return {(zero,): _ONE for zero in zeros}


def _monomial(names: Any) -> Monomial:
    """A key of the mapping that a `Polynomial` is made from."""
    if type(names) is tuple and NAME_TYPES.issuperset(map(type, names)):
        return tuple(sorted(names))
    if isinstance(names, str) and len(names) > 1:
        raise InputError(f"a monomial is a tuple of variables, such as ({names!r},), not a string")
    return tuple(sorted(map(name_of, names if isinstance(names, Iterable) else [names])))


def _strictly(closed: Constraint, limit: Any) -> Strict | Constraint:
    """`x < inf` asks no more than `x <= inf`."""
    is_endless = closed is NotImplemented or any(_is_infinity(limit, s * math.inf) for s in (1, -1))
    return closed if is_endless else Strict(closed)


def _is_operand(value: Any) -> bool:
    return isinstance(value, Polynomial | numbers.Complex | Decimal)


def _is_infinity(value: Any, infinity: float) -> bool:
    return not isinstance(value, Fraction | Polynomial) and bool(value == infinity)


def _has_floats(value: Any, kinds: str = "f") -> bool:
    """Whether it is an array with one of these kinds of entry, by NumPy's letters."""
    return getattr(value, "ndim", 0) > 0 and value.dtype.kind in kinds


def _is_array(value: Any) -> bool:
    return hasattr(value, "__array_ufunc__") and not isinstance(value, Polynomial)


_TRUE = Constraint(lift(0), _ZERO, _ZERO)
NO_LIMIT = Constraint(lift(0), _ZERO)  # what `x <= inf` gives, and `Problem` leaves out
