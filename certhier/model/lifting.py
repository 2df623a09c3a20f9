"""Algebraic functions as new variables, which polynomial constraints define.

At each point where every function is defined, the constraints hold for exactly one value of the
new variables, and at other points for none. So the lifted problem is the same problem. Proofs
name these variables and number these constraints, so a change here is a new version of the proof
format. docs/proofs.md specifies it, and the checker has a lifting of its own that must agree.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from certhier.algebra import calls
from certhier.algebra.calls import Call
from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import Polynomial, lift, powers, variable
from certhier.errors import InputError
from certhier.model.definitions import Definition

_HIGHEST_ROOT = 5  # in one equation: enough for every decimal exponent, whose primes are 2 and 5
_SHORT_SUM = 3  # linear terms, whose square costs less than a new variable would
_LONGEST_NAME = 60
# Powers of powers grow fast, and a monomial spells out each of its factors.
_HIGHEST_DEGREE = 5000  # half of what the checker takes, since `abs` squares its argument
_MOST_BITS = 300_000  # of a coefficient
_MOST_FACTORS = 50_000_000  # of all terms together
_ONE, _ZERO = lift(1), Fraction(0)


class Lifting:
    """Each new variable is named by its formula, so that messages need no legend.

    `guards` holds, for each reciprocal that only keeps a denominator from 0, the quotients that it
    serves. The `implied` constraints follow from the others, and only strengthen relaxations.
    """

    def __init__(self, variables: Iterable[str], functions: Iterable[Call]) -> None:
        self.definitions: dict[str, Definition] = {}
        self.constraints: list[Constraint] = []
        self.implied: set[Constraint] = set()
        self._served: dict[str, list[str]] = {}
        self._wanted: set[str] = set()  # the reciprocals that stand in the problem themselves
        self._taken = set(variables)
        self._values: dict[str, Polynomial] = {}
        self._defined: dict[tuple[Polynomial, Polynomial, int], Polynomial] = {}
        self._powers: dict[tuple[Polynomial, Fraction], Polynomial] = {}
        self._factors = 0
        for call in sorted(functions, key=lambda call: (call.depth, call)):
            self._values[call] = self._value(call)
        self.guards = {r: names for r, names in self._served.items() if r not in self._wanted}

    def lifted(self, p: Polynomial) -> Polynomial:
        """The polynomial with each call replaced by its value in the new variables."""
        if not p.calls:
            return p
        terms = []
        for monomial, c in p.terms.items():
            factors = [(self._values.get(v, variable(v)), k) for v, k in powers(monomial)]
            terms.append(self._product(*factors, coefficient=c))
        return Polynomial.sum(terms)

    def _product(
        self, *factors: tuple[Polynomial, int], coefficient: Fraction = Fraction(1)
    ) -> Polynomial:
        """A product of powers of single terms, as all values are. Its size is checked first."""
        names: list[str] = []
        for p, k in factors:
            monomial, c = next(iter(p.terms.items()), ((), _ZERO))
            if len(names) + k * len(monomial) > _HIGHEST_DEGREE:
                raise _too_large(f"a term's degree would pass the limit of {_HIGHEST_DEGREE:,}")
            if _bits(coefficient) + k * _bits(c) > _MOST_BITS:
                raise _too_large(f"a number would pass the limit of {_MOST_BITS:,} binary digits")
            names, coefficient = names + [*monomial] * k, coefficient * c**k
        self._factors += len(names)
        if self._factors > _MOST_FACTORS:
            raise _too_large(f"the terms would pass the limit of {_MOST_FACTORS:,} factors")
        return Polynomial({tuple(names): coefficient})

    def _value(self, call: Call) -> Polynomial:
        first, *rest = map(self.lifted, call.arguments)
        if call.function == "/":
            return self._quotient(first, self._single(rest[0]))
        if call.function == "^":
            return self._power(first, rest[0].constant)
        if call.function == "abs":
            return self._absolute(first)
        if call.function == "0*":
            return lift(0)
        sign = 1 if call.function == "max" else -1
        for other in rest:  # max(a, b) = (a + b + |a - b|) / 2
            first = self._single((first + other + sign * self._absolute(first - other)) / 2)
        return first

    def _quotient(self, p: Polynomial, q: Polynomial) -> Polynomial:
        """`w*q = p` holds for every `w` where `p = q = 0`, and `r*q = 1` rules that out."""
        if not q:  # as in 1/(0*sqrt(x)), which is nowhere defined
            self.constraints.append(Constraint(q, Fraction(1)))
            return q
        reciprocal = self._define(_ONE, q)
        if not p.degree:
            self._wanted.update(reciprocal.variables)
            return p * reciprocal
        quotient = self._define(p, q)
        self._strengthen(Constraint(quotient - p * reciprocal, _ZERO, _ZERO))
        self._served.setdefault(reciprocal.variables[0], []).extend(quotient.variables)
        return quotient

    def _absolute(self, p: Polynomial) -> Polynomial:
        """`s^2 = p^2` and `s >= 0` imply `s >= p` and `s >= -p`, which low levels would miss."""
        p = p if p.degree == 1 and len(p.terms) <= _SHORT_SUM else self._single(p)
        size = self._define(p * p, root=2, name=f"abs({p})")
        self._strengthen(Constraint(size - p, _ZERO), Constraint(size + p, _ZERO))
        return size

    def _power(self, base: Polynomial, exponent: Fraction) -> Polynomial:
        if (base, exponent) not in self._powers:  # each large prime asks for two more powers
            self._powers[base, exponent] = self._new_power(base, exponent)
        return self._powers[base, exponent]

    def _new_power(self, base: Polynomial, exponent: Fraction) -> Polynomial:
        """One root for each prime `r` in the denominator: `y = x^e` has `y^r = x^(r*e)`."""
        halved = _halved(base) if exponent == Fraction(1, 2) else None
        if halved is not None:
            # sqrt(c*m^2) = k*sqrt(c/k^2 * m^2), in a variable for m: lower in degree and in size.
            [c] = base.terms.values()
            k = Fraction(2) ** ((c.numerator.bit_length() - c.denominator.bit_length()) // 2)
            square = self._single(halved, monomials=False) ** 2 * (c / k**2)
            return k * self._define(square, root=2, name=_power_name(square, exponent))
        whole, part = divmod(exponent, 1)
        name, base = _power_name(base, part), self._single(base, monomials=False)
        if not part:
            return self._product((base, whole))
        prime = calls.prime_factors(part.denominator)[0]
        if prime > _HIGHEST_ROOT:  # with s = x^(1/d), x^((h*r + l)/(d*r)) = x^(h/d) * s^(l/r)
            rest, (high, low) = part.denominator // prime, divmod(part.numerator, prime)
            below = self._power(base, Fraction(1, rest))
            return self._power(base, whole + Fraction(high, rest)) * self._chain(below, low, prime)
        root = self._define(self._power(base, part * prime), root=prime, name=name)
        if prime > 2:
            self.constraints += [Constraint(base, _ZERO), Constraint(root, _ZERO)]
        return self._product((base, whole), (root, 1))

    def _chain(self, x: Polynomial, count: int, root: int) -> Polynomial:
        """`x^(count/root)` from `s = x^(1/root)` by squares and products, which end at `x`."""

        def product(k: int) -> Polynomial:
            return link(k // 2) ** 2 if k % 2 == 0 else link(k - 1) * link(1)

        def link(k: int) -> Polynomial:
            exponent, key = Fraction(k, root), (x, lift(k), root)
            if key not in self._defined:
                value, name = (x if k == 1 else product(k)), _power_name(x, exponent)
                definition = Definition(self._new_name(name), value, root=root if k == 1 else 1)
                self.definitions[definition.name] = definition
                y = self._defined[key] = variable(definition.name)
                # The tangent at 1 lies above a concave power, and gives propagation a start.
                tangent = 1 + exponent * (x - 1)
                self.constraints.append(Constraint(y, _ZERO))
                self._strengthen(Constraint(tangent - y, _ZERO))
                self.constraints += definition.constraints if k > 1 else ()
            return self._defined[key]

        self.constraints += [Constraint(x, _ZERO), Constraint(product(root) - x, _ZERO, _ZERO)]
        return link(count)

    def _strengthen(self, *rules: Constraint) -> None:
        self.constraints += rules
        self.implied.update(rules)

    def _single(self, p: Polynomial, monomials: bool = True) -> Polynomial:
        """A variable for `p`, whose interval is tighter than a sum over multiplied-out terms."""
        is_simple = len(p.terms) <= 1 and (p.degree <= 1 or monomials)
        return p if is_simple else self._define(p)

    def _define(
        self, p: Polynomial, q: Polynomial = _ONE, root: int = 1, name: str = ""
    ) -> Polynomial:
        if (p, q, root) not in self._defined:
            name = name or (f"({p})" if q is _ONE else f"({_operand(p)}/{_operand(q)})")
            definition = Definition(self._new_name(name), p, q, root)
            self.definitions[definition.name] = definition
            self.constraints += definition.constraints
            self._defined[p, q, root] = variable(definition.name)
        return self._defined[p, q, root]

    def _new_name(self, formula: str) -> str:
        name = formula
        if len(name) > _LONGEST_NAME:
            name = f"{name[: _LONGEST_NAME // 2]}...)#{len(self.definitions)}"
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return name


def _bits(c: Fraction) -> int:
    return (max(abs(c.numerator), c.denominator) - 1).bit_length()


def _too_large(cause: str) -> InputError:
    return InputError(f"with new variables for the algebraic functions, {cause}")


def _halved(p: Polynomial) -> Polynomial | None:
    """The monomial `m`, if `p` is `c*m^2`."""
    monomial = next(iter(p.terms), ())
    is_square = len(p.terms) == 1 and monomial and monomial[::2] == monomial[1::2]
    return Polynomial({monomial[::2]: 1}) if is_square else None


def _operand(p: Polynomial) -> str:
    return str(p) if len(p.terms) == 1 and p.degree <= 1 else f"({p})"


def _power_name(base: Polynomial, exponent: Fraction) -> str:
    return f"sqrt({base})" if exponent == Fraction(1, 2) else f"({_operand(base)}^({exponent}))"
