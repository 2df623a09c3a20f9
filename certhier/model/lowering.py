"""Angles and complex variables as pairs of real ones, which leaves a problem for `lifting`.

An angle `u` becomes `cos(u)` and `sin(u)` on a circle, and `z` becomes `re(z)` and `im(z)`. Proofs
name these variables and number these constraints, so a change here is a new version of the proof
format. docs/proofs.md specifies it, and the checker has a lowering of its own that must agree.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from certhier.algebra import calls
from certhier.algebra.calls import IMAGINARY, PI, Call
from certhier.algebra.constraint import Constraint
from certhier.algebra.kinds import Complex
from certhier.algebra.polynomial import Polynomial, from_terms, powers, variable
from certhier.errors import InputError
from certhier.model.angles import Arc
from certhier.model.syntax.arithmetic import Arithmetic, Terms, constant_of, summed
from certhier.model.syntax.literals import shown

_ZERO = Fraction(0)


class Lowering:
    """`pairs` has the two new names for each angle or complex variable, and `arcs` the angles.

    `constraints` are the typed ones in real variables. `calls` are all that were lowered, since one
    that has cancelled still has a domain.
    """

    def __init__(
        self, variables: Sequence[str], functions: Iterable[Call], constraints: Sequence[Constraint]
    ) -> None:
        turned = {
            v for f in functions if f.function in calls.CIRCULAR for v in f.arguments[0].variables
        }
        turned.update(*(rule.body.variables for rule in constraints if (PI,) in rule.body.terms))
        self.arcs = {name: Arc() for name in variables if name in turned}
        self.pairs: dict[str, tuple[str, str]] = {}
        self.calls: set[Call] = set()
        self._arithmetic = Arithmetic()
        self._values: dict[str, Terms] = {IMAGINARY: {(IMAGINARY,): 1}}
        self._squares: dict[str, Terms] = {IMAGINARY: {(): -1}}
        taken = set(variables)
        for name in variables:
            if name in self.arcs:
                cos, sin = self.pairs[name] = _new_names(("cos", "sin"), name, taken)
                self._squares[sin] = {(): 1, (cos, cos): -1}
            elif type(name) is Complex:
                self.pairs[name] = _new_names(("re", "im"), name, taken)
        self.variables = [new for name in variables for new in self.pairs.get(name, [name])]
        self.constraints = [new for rule in constraints for new in self._constraint(rule)]

    def circles(self, inward: bool) -> Iterator[Constraint]:
        """What keeps each angle's pair on its arc, or a hair beyond it unless `inward`."""
        for name, arc in self.arcs.items():
            cos, sin = map(variable, self.pairs[name])
            yield Constraint(cos * cos + sin * sin, 1, 1)
            yield from (Constraint(a * cos + b * sin, c) for a, b, c in arc.chords(inward))

    def real(self, p: Polynomial) -> Polynomial:
        real, imaginary = _parts(self._value(p))
        if imaginary:
            raise InputError(f"{shown(p)} is not real: take its re, im or abs")
        return from_terms(real)

    def parts(self, p: Polynomial) -> list[Polynomial]:
        """The real part and the imaginary part."""
        return list(map(from_terms, _parts(self._value(p))))

    def angles_at(self, point: Mapping[str, Fraction]) -> dict[str, Fraction]:
        return {u: arc.angle(*(point[v] for v in self.pairs[u])) for u, arc in self.arcs.items()}

    def joined(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """The complex numbers at a point. For a curve, which is text, the angles too."""
        values: dict[str, Any] = {}
        for name, pair in self.pairs.items():
            x, y = (point[part] for part in pair)
            if name not in self.arcs:
                values[name] = f"{x} + 1j*({y})" if isinstance(x, str) else complex(x, y)
            elif isinstance(x, str):  # it stays on a circle, so it is constant
                values[name] = str(float(self.arcs[name].angle(Fraction(x), Fraction(y))))
        return values

    def _constraint(self, rule: Constraint) -> list[Constraint]:
        terms = dict(rule.body.terms)
        turns = terms.pop((PI,), _ZERO)
        if len(terms) == rule.body.degree == 1:
            [((name,), slope)] = terms.items()
            if name in self.arcs:
                sides = self.arcs[name].lows, self.arcs[name].highs
                limits = (rule.lower, rule.upper) if slope > 0 else (rule.upper, rule.lower)
                for side, limit in zip(sides, limits, strict=True):
                    side += [] if limit is None else [(limit / slope, -turns / slope)]
                return []
            if not turns and (square := self._squared_modulus(name)):
                # t -> t*|t| rises, so it keeps the limits. That spares a variable for the root.
                ends = (None if t is None else t * abs(t) for t in (rule.lower, rule.upper))
                return [Constraint(from_terms(square) * slope * abs(slope), *ends)]
        if not rule.is_equality:
            return [Constraint(self.real(rule.body), rule.lower, rule.upper)]
        real, imaginary = self.parts(rule.body)
        first = Constraint(real, rule.lower, rule.upper)
        return [first, Constraint(imaginary, 0, 0)] if imaginary else [first]

    def _value(self, p: Polynomial) -> Terms:
        """A polynomial in real variables and `1j`, with no square of `1j` or of a sine."""
        products = []
        for monomial, c in p.terms.items():
            factors: list[Terms] = [{(): c}]
            for name, k in powers(monomial):
                if square := self._squared_modulus(name):
                    factors += [square] * (k // 2)
                    k %= 2
                factors += [self._value_of_name(name)] * k if k else []
            products.append(self._times(*factors))
        return _total(products)

    def _times(self, *factors: Terms) -> Terms:
        products = []
        for monomial, c in self._arithmetic.product(factors).items():
            kept, squares = [], []
            for name, k in powers(monomial):
                kept += [name] * (k % 2 if name in self._squares else k)
                squares += [self._squares[name]] * (k // 2) if name in self._squares else []
            products.append(self._arithmetic.product([{tuple(kept): c}, *squares]))
        return _total(products)

    def _squared_modulus(self, name: str) -> Terms | None:
        """`p * conj(p)`, if this is `abs(p)` and `p` is not real."""
        if not (type(name) is Call and name.function == "abs"):
            return None
        p = self._value(name.arguments[0])
        return self._times(p, _conjugate(p)) if _parts(p)[1] else None

    def _value_of_name(self, name: str) -> Terms:
        if name in self.arcs:
            raise InputError(
                f"{name} is an angle, by sin, cos or pi, so it may stand only in those and in its "
                f"own bounds: write the rest in sin({name}) and cos({name}), or use polynomials"
            )
        if name not in self._values:
            self._values[name] = self._called(name) if type(name) is Call else self._pair(name)
        return self._values[name]

    def _pair(self, name: str) -> Terms:
        """`re + 1j*im`, or `cos + 1j*sin`. A real variable is itself."""
        if name not in self.pairs:
            return {(name,): 1}
        first, second = self.pairs[name]
        return {(first,): 1, tuple(sorted((IMAGINARY, second))): 1}

    def _called(self, call: Call) -> Terms:
        function = call.function
        if function == "pi":
            raise InputError(
                "'pi' may stand only in the bounds of an angle: write a decimal or, for a variable,"
                ' "pi" in quotes'
            )
        if function in calls.CIRCULAR:  # by de Moivre's formula
            terms, factors = call.arguments[0].terms, list[Terms]()
            if any(len(m) != 1 or type(m[0]) is not str or k % 1 for m, k in terms.items()):
                raise InputError(
                    f"{shown(call)} needs a sum of whole multiples of angles, such as 2*u - v: "
                    "change the angles' units, or write a constant as an angle d with d == 0.3"
                )
            for (u,), k in terms.items():
                if u not in self.arcs:  # in an expression whose moment is asked for
                    raise InputError(f"{u} is no angle of the problem")
                factors += [self._pair(u) if k > 0 else _conjugate(self._pair(u))] * int(abs(k))
            return _parts(self._times(*factors))[function == "sin"]
        if square := self._squared_modulus(call):
            return self._kept("^", square, {(): Fraction(1, 2)})
        arguments = list(map(self._value, call.arguments))
        if function in ("re", "im"):
            return _parts(*arguments)[function == "im"]
        if function in ("conj", "0*"):
            return _conjugate(*arguments) if function == "conj" else {}
        if not any(_parts(p)[1] for p in arguments):
            return self._kept(function, *arguments)
        if function != "/":
            raise InputError(f"{shown(call)} needs real arguments: take re, im or abs")
        return self._quotient(*arguments)

    def _quotient(self, p: Terms, q: Terms) -> Terms:
        if _parts(q)[1]:
            p, q = self._times(p, _conjugate(q)), self._times(q, _conjugate(q))
        number = constant_of(q)
        return self._times(p, {(): 1 / Fraction(number)} if number else self._kept("/", {(): 1}, q))

    def _kept(self, function: str, *arguments: Terms) -> Terms:
        call = Call(function, *map(from_terms, arguments))
        self.calls.add(call)
        return {(call,): 1}


def _new_names(functions: tuple[str, str], name: str, taken: set[str]) -> tuple[str, str]:
    first, second = (f"{function}({name})" for function in functions)
    while first in taken or second in taken:
        first, second = first + "'", second + "'"
    return first, second


def _total(values: list[Terms]) -> Terms:
    return {monomial: c for monomial, c in summed(values).items() if c}


def _parts(value: Terms) -> tuple[Terms, Terms]:
    real = {m: c for m, c in value.items() if IMAGINARY not in m}
    rest = ((m, c) for m, c in value.items() if IMAGINARY in m)
    return real, {tuple(name for name in m if name != IMAGINARY): c for m, c in rest}


def _conjugate(value: Terms) -> Terms:
    return {m: -c if IMAGINARY in m else c for m, c in value.items()}
