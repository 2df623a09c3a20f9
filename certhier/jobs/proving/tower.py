"""Algebra with a claim's quotients and roots, where each result comes with its steps.

Lifting gave each quotient a variable `w` with `q w = p`, and a reciprocal `r` with `q r = 1`. So a
polynomial `f` in these is a fraction `N / D` in the other variables, whose denominator divides a
product of the `q`, and therefore has a polynomial inverse `S`. With `D >= 0`,

    N = D f    and    f = S N,    where    S = D S^2 >= 0,

modulo those equalities: `f` and `N` have the same sign.
"""

from __future__ import annotations

import copy
import math
from collections import Counter
from fractions import Fraction

from certhier.algebra.intervals import polynomial_range
from certhier.algebra.polynomial import Monomial, Polynomial, lift, normalised, variable
from certhier.algebra.ring import Ring, factored
from certhier.errors import NoCertificate, TooLarge
from certhier.jobs.proving.claims import ONE, Claim
from certhier.jobs.proving.display import Product
from certhier.jobs.proving.identities import at_a_first_level, justification
from certhier.model.definitions import Definition
from certhier.reductions.presolve.derivation import Step
from certhier.relaxation.run import Run
from certhier.verification.lemmas import reasons

Powers = Counter[Polynomial]  # a product of irreducible polynomials
Factors = list[int | Polynomial]  # facts by number, and polynomials

_MOST_TERMS = 1000  # of a common denominator: no identity for more would be found
_WORK_PER_TERM = 1e-4  # of a polynomial that is formed, and later written and checked


class Tower:
    """Adds its steps to `known`, a copy of the claim.

    If it `reduces`, a fraction has no root below the line, and no `k`-th power of a `k`-th root
    above. Otherwise the roots are variables like any other.
    """

    def __init__(self, claim: Claim, run: Run, reduces: bool = False) -> None:
        self.known, self.run = claim.copy(), run
        # For each new denominator, the case that it vanishes, and a list for that case's steps.
        self.exceptions: list[tuple[Claim, list[Step]]] = []
        self._given = claim
        defined = claim.definitions().values()
        self.definitions = {d.name: d for d in defined if reduces or d.root == 1}
        self._inverses: list[tuple[Powers, Polynomial]] = []
        self._signs: dict[Polynomial, tuple[int, int] | None] = {}
        self._values: dict[str, tuple[Polynomial, Polynomial]] = {}
        for definition in self.definitions.values():
            self._learn(definition)
        self.roots = {d.name: d.root for d in self.definitions.values() if d.root > 1}
        for name in self.roots:
            self._state_domain(self.definitions[name])

    def copy(self) -> Tower:
        twin = copy.copy(self)
        for name in ("known", "exceptions", "definitions", "_inverses", "_signs", "_values"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def plain(self) -> Claim:
        """What is known so far, without the defined variables."""
        plain = self.known.copy()
        plain.forget(list(self.definitions.values()))
        return plain

    def has_roots(self, f: Polynomial) -> bool:
        return not self.roots.keys().isdisjoint(f.variables)

    def fraction(self, f: Polynomial) -> tuple[Polynomial, Powers]:
        """`f` as a numerator and the factors of a denominator, in lowest terms."""
        below = lift(1)
        for name, (p, q) in reversed(self._values.items()):
            k = self.definitions[name].root
            if name in below.variables:  # a root, since no value has a quotient's name
                counts = {monomial.count(name) for monomial in below.terms}
                if len(counts) > 1:
                    raise NoCertificate("a denominator is a sum with a root in it")
                lacking = variable(name) ** (-counts.pop() % k)
                below, power = _at_ratio(below * lacking, name, k, p, q)
                f *= lacking * q**power
            f, power = _at_ratio(f, name, k, p, q)
            below *= q**power
            self.run.budget.charge(_WORK_PER_TERM * len(f.terms))
            if len(below.terms) > _MOST_TERMS:
                raise TooLarge("the common denominator has too many terms")
        if not f:
            return f, Counter()
        (a, above), (b, under) = powers_of(f), powers_of(below)
        return a / b * product_of(above - under), under - above

    def factored(self, f: Polynomial) -> Product:
        """`f` as a product in lowest terms, with negative powers for the denominator."""
        top, below = self.fraction(f)
        number, above = powers_of(top)
        return Product(number, list(above.items())) * Product(ONE, list(below.items())) ** -1

    def value_of(self, product: Product) -> Polynomial:
        """The product as a polynomial in the quotients' variables, with new ones if needed."""
        powers = Counter(dict(product.powers))
        return product.number * product_of(+powers) * self.inverse(-powers)

    def inverse(self, powers: Powers) -> Polynomial:
        """A polynomial for 1 over this product. Each new factor adds to the `exceptions`."""
        number, waiting = powers_of(product_of(powers))
        for p in [p for p in waiting if p not in self.nonzero()]:
            steps: list[Step] = []
            case = self.known.assuming_zero(p)
            case.forget([d for v, d in self.definitions.items() if v not in self._given.box])
            self.exceptions.append((case, steps))
            reciprocal, equality = self.known.invert(p, steps)
            self.known.state((equality,))
            self.definitions[reciprocal.name] = reciprocal
            self._learn(reciprocal)
        result = lift(1 / number)
        while waiting:  # take the denominators that fit best, to keep the degree low
            fitting = (pair for pair in self._inverses if pair[0] & waiting)
            whole, inverse = min(fitting, key=lambda pair: (pair[0] - waiting).total())
            result *= inverse * product_of(whole - waiting)
            waiting -= whole
        return result

    def nonzero(self) -> list[Polynomial]:
        """The factors of all denominators."""
        return list(dict.fromkeys(p for whole, _ in self._inverses for p in whole))

    def signed(self, numerator: Polynomial, powers: Powers) -> tuple[Polynomial, Powers, Factors]:
        """The same fraction with `D >= 0`, and `D` as a product of facts and squares.

        A factor whose sign is not known is multiplied in once more.
        """
        denominator: Powers = Counter()
        factors: Factors = []
        for p, k in powers.items():
            if k % 2 and (found := self.sign(p)):
                sign, fact = found
                numerator, p = sign * numerator, sign * p
                factors.append(fact)
            elif k % 2:
                numerator, k = p * numerator, k + 1
            denominator[p] = k
            factors += [p] * (k - k % 2)
        return numerator, denominator, factors

    def linked(
        self, f: Polynomial, numerator: Polynomial, denominator: Powers, factors: Factors
    ) -> tuple[int, int]:
        """The new facts `S >= 0` and `f - S N = 0`, for a fraction as `signed` gives it."""
        known, s, d = self.known, self.inverse(denominator), product_of(denominator)
        unit, same = self.vanishing(s * d - 1), self.vanishing(d * f - numerator)
        scale = known.derive(s, **reasons([([*factors, s, s], ONE), ([unit], -s)]))
        return scale, known.equate(f - s * numerator, **reasons([([same], s), ([unit], -f)]))

    def sign(self, p: Polynomial) -> tuple[int, int] | None:
        """1 or -1, and the new fact that `p` times it is nonnegative."""
        if p not in self._signs:
            self._signs[p] = self._new_sign(p)
        return self._signs[p]

    def oriented(self, f: Polynomial) -> tuple[int, int] | Polynomial:
        """Like `sign`, for an `f` with quotients; or else a factor whose sign is not known."""
        top, below = self.fraction(f)
        number, above = powers_of(top)
        # f is number * (above * below) / below^2. Factors with no sign of their own go together.
        both = above + below
        unsigned = Counter(p for p, k in both.items() if k % 2 and not self.sign(p))
        if unsigned and not self.sign(together := product_of(unsigned)):
            return together
        both = both - unsigned + Counter([product_of(unsigned)] if unsigned else [])
        scale, _, factors = self.signed(lift(number), both)
        sign, s = (1 if scale.constant > 0 else -1), self.inverse(below)
        rest = self.vanishing(sign * (f - top * product_of(below) * s * s))
        why = reasons([([*factors, s, s], abs(scale.constant)), ([rest], ONE)])
        return sign, self.known.derive(sign * f, **why)

    def nonnegative(self, f: Polynomial) -> int:
        """The new fact `f >= 0`."""
        found = self.oriented(f)
        if isinstance(found, Polynomial) or found[0] < 0:
            raise NoCertificate(f"{f} may be negative")
        return found[1]

    def vanishing(self, f: Polynomial) -> int:
        """The new fact `f = 0`, for a polynomial that is 0 as a fraction.

        Take its newest quotient `w`, of degree `k`, and let `g` be `q^k f` at `w = p / q`. Then
        `g` vanishes too, and `f - r^k g` is a combination of `q w - p` and `q r - 1`.
        For a root, `w` is its power, and `q` and `r` are 1.
        """
        if not f:
            return self.known.equate(f)
        self.run.budget.charge(_WORK_PER_TERM * len(f.terms))
        newest = reversed(self.definitions.values())
        d = next(d for d in newest if any(m.count(d.name) >= d.root for m in f.terms))
        p, q, equalities = d.numerator, d.denominator, self.known.equalities()
        g, k = _at_ratio(f, d.name, d.root, p, q)
        multiple = Ring(list(self.known.box)).divided(q**k * f - g, {0: d.equality})[1][0]
        terms: list[tuple[Factors, Polynomial]] = []
        r = lift(1)
        if d.root == 1:
            ones = (e for e in self.definitions.values() if e.numerator.terms == {(): 1})
            reciprocal = next(e for e in ones if e.denominator == q)
            r = variable(reciprocal.name)
            terms = [([equalities[reciprocal.equality]], -f * sum((q * r) ** j for j in range(k)))]
        terms += [([self.vanishing(g)], r**k), ([equalities[d.equality]], r**k * multiple)]
        return self.known.equate(f, **reasons(terms))

    def _learn(self, d: Definition) -> None:
        """Note a defined variable's value as a fraction, or for a root the value of its power."""
        (p, below_p), (q, below_q) = map(self.fraction, (d.numerator, d.denominator))
        if not q:
            raise NoCertificate("a quotient is nowhere defined")
        self._values[d.name] = p * product_of(below_q), q * product_of(below_p)
        if d.root == 1 and d.numerator.terms == {(): 1}:
            self._learn_inverse(d.denominator, variable(d.name))

    def _learn_inverse(self, f: Polynomial, inverse: Polynomial) -> None:
        """From `1/f`, note the inverse of its numerator, and of what is under a root in that."""
        top, below = self.fraction(f)
        number, powers = powers_of(top)
        self._inverses.append((powers, number * inverse * self.inverse(below)))
        for name in top.variables:
            if variable(name) in powers and (root := self.definitions.get(name)):
                own = self.inverse(Counter([variable(name)]))
                self._learn_inverse(root.numerator, own**root.root)

    def _state_domain(self, root: Definition) -> None:
        """What is under a root is nonnegative, which may say something of the other variables."""
        top, below = self.fraction(root.numerator)
        box = self.known.original.box
        odd = [p for p, k in (powers_of(top)[1] + below).items() if k % 2]
        if powers_of(top)[0] < 0 or any(polynomial_range(p, box)[0] < 0 for p in odd):
            power = variable(root.name) ** root.root
            why = reasons([([power], ONE), ([self.known.equalities()[root.equality]], -ONE)])
            self.known.state((self.known.derive(root.numerator, **why),))

    def _new_sign(self, p: Polynomial) -> tuple[int, int] | None:
        known, conditions = self.known, self.known.conditions()
        for sign in (1, -1):
            if (number := conditions.get((normalised(sign * p), False))) is not None:
                return sign, known.derive(sign * p, **known.as_a_multiple(sign * p, number))
            if polynomial_range(sign * p, known.box)[0] >= 0:
                return sign, known.derive(sign * p)
        side = self.plain() if self.definitions.keys().isdisjoint(p.variables) else known
        for sign in (1, -1):
            found = at_a_first_level(side, sign * p, self.run)
            if found and polynomial_range(found.weight, known.box)[0] > 0:
                why = justification(known, found)
                return sign, known.derive(sign * p, weight=found.weight, **why)
        return None


def powers_of(p: Polynomial) -> tuple[Fraction, Powers]:
    number, powers = factored(p)
    return number, Counter(dict(powers))


def product_of(powers: Powers) -> Polynomial:
    return math.prod((p**k for p, k in powers.items()), start=lift(1))


def _at_ratio(
    f: Polynomial, name: str, root: int, p: Polynomial, q: Polynomial
) -> tuple[Polynomial, int]:
    """`q^k f` with `p / q` for the `root`-th power of this variable, and its degree `k` in that."""
    parts: dict[int, dict[Monomial, Fraction]] = {0: {}}
    for monomial, c in f.terms.items():
        power, left = divmod(monomial.count(name), root)
        rest = tuple(v for v in monomial if v != name) + (name,) * left
        parts.setdefault(power, {})[rest] = c
    k = max(parts)
    if not k:
        return f, 0
    return Polynomial.sum(Polynomial(t) * (p**j * q ** (k - j)) for j, t in parts.items()), k
