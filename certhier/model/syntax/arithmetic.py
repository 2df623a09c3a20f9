"""The arithmetic of all readers, which refuses a blow-up before it computes it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from certhier.algebra import calls
from certhier.algebra.kinds import has_operators
from certhier.algebra.polynomial import Monomial, Polynomial, from_terms
from certhier.algebra.products import product
from certhier.algebra.style import format_number
from certhier.errors import InputError
from certhier.model.syntax import limits
from certhier.model.syntax.literals import Number, checked, shown, too_many_digits

Terms = dict[Monomial, Number]

FUNCTIONS = ("sqrt", "abs", "min", "max", *calls.CIRCULAR, *calls.PARTS)

_ORDINARY_DEGREE = 20
_ORDINARY_DIGITS = 200

to_polynomial = from_terms


def add_term(total: Terms, monomial: Monomial, value: Number) -> None:
    total[monomial] = checked(total[monomial] + value) if monomial in total else value


def summed(parts: Iterable[Terms]) -> Terms:
    total: Terms = {}
    for part in parts:
        for monomial, value in part.items():
            add_term(total, monomial, value)
    return total


def negated(terms: Terms) -> Terms:
    return {monomial: -value for monomial, value in terms.items()}


def constant_of(terms: Terms) -> Number | None:
    """The value of terms that hold no variable, and otherwise `None`."""
    for monomial, value in terms.items():
        if monomial and (value or calls.Call in map(type, monomial)):
            return None
    return terms.get((), 0)


def reciprocal(value: Number) -> Fraction:
    if not value:
        raise InputError("division by zero")
    return 1 / Fraction(value)


def check_degree(degree: int) -> None:
    if degree > limits.DEGREE:
        raise InputError(f"a term's degree is above the limit of {limits.DEGREE:,}")


def whole_exponent(value: Number) -> int:
    """An exponent that a variable may have."""
    if value < 0 or value.denominator != 1:
        kind = "negative" if value < 0 else "fractional"
        raise InputError(
            f"the {kind} power {format_number(Fraction(value))[:40]} is not polynomial"
        )
    check_degree(int(value))
    return int(value)


class Arithmetic:
    """Multiplies out, within one allowance of terms for a whole file."""

    def __init__(self, written_terms: int = 0) -> None:
        self._allowance: float = limits.EXPANDED_TERMS + written_terms

    def monomial(self, names: list[str]) -> Monomial:
        """The product of some variables."""
        if len(names) > _ORDINARY_DEGREE:
            check_degree(len(names))
            self.spend(len(names) / _ORDINARY_DEGREE)
        names.sort()
        return tuple(names)

    def quotient(self, numerator: Terms, denominator: Terms) -> Terms:
        if (value := constant_of(denominator)) is not None:
            return self.product([numerator, {(): reciprocal(value)}])
        return self._kept(calls.quotient(to_polynomial(numerator), to_polynomial(denominator)))

    def call(self, function: str, arguments: Sequence[Terms]) -> Terms:
        """One of `FUNCTIONS`."""
        if function in ("min", "max"):
            return self._kept(calls.extreme(function, list(map(to_polynomial, arguments))))
        if len(arguments) != 1:
            raise InputError(f"{function} takes 1 argument, not {len(arguments)}")
        if function == "sqrt":
            return self.power(arguments[0], {(): Fraction(1, 2)})
        return self._kept(calls.unary(function, to_polynomial(arguments[0])))

    def power(self, base: Terms, exponent: Terms) -> Terms:
        power, value = constant_of(exponent), constant_of(base)
        if power is None:
            raise InputError(
                f"the power {shown(to_polynomial(exponent))} is not polynomial or algebraic: an "
                "exponent must be a rational number"
            )
        if power < 0 and (value is None or power.denominator != 1):
            return self.quotient({(): 1}, self.power(base, {(): -power}))
        if power.denominator != 1:
            check_degree(math.ceil(power))
            if value and _digits(value) * power > limits.DIGITS:
                raise too_many_digits("a power")
            return self._kept(calls.power(to_polynomial(base), Fraction(power)))
        if not power:
            return self._kept(to_polynomial(base) ** 0)
        if value is None and list(base.values()) == [1]:  # such as x^2, by far the commonest
            [monomial] = base
            return {self.monomial([*monomial] * whole_exponent(power)): 1}
        if value is None:
            return self.product([base] * whole_exponent(power))
        if power < 0:
            value, power = reciprocal(value), -power
        if _digits(value) and power > limits.DIGITS / _digits(value):
            raise too_many_digits("a power")
        return {(): checked(value ** int(power))}

    def product(self, factors: Sequence[Terms]) -> Terms:
        if len(factors) == 2 and len(factors[0]) == len(factors[1]) == 1:  # nothing to size
            [(m, a)], [(n, b)] = factors[0].items(), factors[1].items()
            self.spend(1)
            return {self.monomial([*m, *n]): a if b == 1 else checked(a * b)}
        if all(factors):
            self.spend(_work(factors, self._allowance))
        return {m: checked(c) for m, c in product(factors).items()}

    def _kept(self, result: Polynomial) -> Terms:
        """The terms of a result with calls. Their text is charged, as nested ones can be long."""
        self.spend(sum(map(len, result.calls)) / _ORDINARY_DIGITS)
        return {m: checked(c) for m, c in result.terms.items()} or {(): 0}

    def spend(self, terms: float) -> None:
        self._allowance -= terms
        if self._allowance < 0:
            raise InputError(
                f"multiplying out would pass the limit of {limits.EXPANDED_TERMS:,} terms"
            )


def _digits(value: Number) -> float:
    return math.log10(max(abs(value.numerator), value.denominator))


def _common_denominator(terms: Terms) -> int:
    common = 1
    for denominator in {c.denominator for c in terms.values()}:
        common = int(checked(math.lcm(common, denominator)))
    return common


def _work(factors: Sequence[Terms], enough: float) -> float:
    """A bound on the terms that a product forms, where long ones count as several."""
    names: set[str] = set()
    size = before_run = 1
    run = degree = 0
    digits = work = 0.0
    for index, factor in enumerate(factors):
        if not index or factor is not factors[index - 1]:
            before_run, run = size, 0
            names.update(*factor)
            own_degree = max(map(len, factor))
            own_digits = max(_digits(_common_denominator(factor)), *map(_digits, factor.values()))
        run, degree, digits = run + 1, degree + own_degree, digits + own_digits
        check_degree(degree)
        if digits > 2 * limits.DIGITS:
            raise too_many_digits("a product")
        work += size * len(factor) * max(1, degree / _ORDINARY_DEGREE, digits / _ORDINARY_DIGITS)
        if work > enough:
            break
        if has_operators(factor):  # hardly any of their products are alike
            size *= len(factor)
            continue
        size = before_run * math.comb(len(factor) + run - 1, run)
        if size > len(names) + degree:  # or else the count of all monomials cannot be smaller
            size = min(size, math.comb(len(names) + degree, degree))
    return work
