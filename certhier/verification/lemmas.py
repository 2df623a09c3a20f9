"""Small facts about polynomials in a frame, each found by algebra and recorded as a proof step."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from operator import and_
from typing import Any

from certhier.algebra import intervals
from certhier.algebra.polynomial import Polynomial, lift, variable
from certhier.algebra.ring import Multiples, Ring
from certhier.model.definitions import Definition
from certhier.reductions.presolve.propagation import propagate
from certhier.reductions.scaling import Frame, Framed
from certhier.verification.multipliers import Unjustified
from certhier.verification.summands import Reference

# A product of facts, by number, and of polynomials that are nonnegative on the box; its multiplier.
Product = tuple[Sequence[int | Polynomial], Fraction | Polynomial]


class Lemmas:
    """A copy of a framed derivation, to which steps are added. All polynomials are in the frame."""

    def __init__(self, framed: Framed) -> None:
        self.derivation, self.frame = framed.derivation.copy(), framed.frame
        self.facts, self.equalities = dict(framed.facts), set(framed.equalities)
        self.box, self.back = dict(framed.box), framed.frame.inverse()
        self._positive: set[str] = set()  # new variables, though their intervals may reach 0
        self._substitutions: dict[int, Polynomial] = {}  # the equalities y = p of new variables

    @property
    def ring(self) -> Ring:
        return Ring(list(self.box)[::-1])  # the newest variables go first

    def define(self, definition: Definition) -> None:
        name, p, q = definition.name, definition.numerator, definition.denominator
        if name in self.box or name in self.derivation.original.variables:
            raise Unjustified(f"the new variable {name} has the name of another")
        if unknown := definition.arguments - self.box.keys():
            raise Unjustified(f"the definition of {name} uses {min(unknown)}, which is unknown")
        if not self.is_positive(q):
            raise Unjustified(f"the denominator of {name} is not known to be positive")
        if definition.root % 2 == 0 and self.floor(p) is None:
            raise Unjustified(f"{name} is a root of what is not known to be nonnegative")
        if self.is_positive(p):
            self._positive.add(name)
        sides = self.derivation.define(
            Definition(name, self.back.inward(p), self.back.inward(q), definition.root)
        )
        self._know(sides[0], definition.equality, is_equality=True)
        if len(sides) > 1:
            self._know(sides[1], variable(name))
        elif definition.root == 1 and not q.degree:
            self._substitutions[sides[0]] = definition.equality
        self.derivation.state_only((number,) for number in sides)
        narrowed = self.derivation.copy()
        propagate(narrowed, rounds=2)
        self.derivation = self.derivation if narrowed.empty else narrowed
        self.box[name] = self.derivation.box[name]

    def cut_off(self, value: Fraction) -> None:
        self.derivation.cut_off(value)
        [number] = self.derivation.cutoff_sides
        self._know(number, self.frame.inward(self.derivation.facts[number].polynomial))

    def substituted(self, p: Polynomial) -> tuple[Polynomial, Multiples]:
        """`p` without the new variables that are polynomials in earlier ones."""
        return self.ring.divided(p, self._substitutions) if self._substitutions else (p, {})

    def reduced(self, p: Polynomial) -> tuple[Polynomial, Multiples]:
        """The remainder modulo all equalities."""
        p, first = self.substituted(p)
        p, second = self.ring.divided(p, {n: self.facts[n] for n in sorted(self.equalities)[::-1]})
        return p, combined((1, first), (1, second))

    def justify(self, factor: Polynomial) -> None:
        """Make it a fact if, modulo the equalities, it is 0 or a fact times new variables."""
        rest, multiples = self.reduced(factor)
        if not rest:
            why = reasons(as_products(multiples), self.frame)
            self._know(self.derivation.equate(self.back.inward(factor), **why), factor, True)
            return
        rest, multiples = self.substituted(factor)
        monomial, rest = self._positive_part(rest)
        if found := self._above(rest):
            least, products = found
            products = [([monomial, *f], c) for f, c in [*products, ([], least)]]
            self.derive(factor, [*products, *as_products(multiples)])

    def is_positive(self, p: Polynomial) -> bool:
        floor = self.floor(p)
        if floor is not None and floor[0] > 0:
            return True
        # The checker tries the same, but in the user's coordinates when it reads a definition.
        rest = self._positive_part(p)[1]
        ranges = (
            intervals.polynomial_range(rest, self.box),
            intervals.polynomial_range(self.back.inward(rest), self.derivation.box),
        )
        return all(low > 0 for low, _ in ranges)

    def floor(self, p: Polynomial) -> tuple[Fraction, int] | None:
        """A number `c >= 0` and the new fact `p - c >= 0`: for `p` whole, or factor by factor."""
        whole = self._above(p)
        if whole and whole[0] > 0:
            return whole[0], self.derive(p - whole[0], whole[1])
        number, factors = self.ring.factors(p)
        product, least, fact = lift(abs(number)), abs(number), self.derive(lift(0), [])
        for factor in factors:
            if not (found := self._above(factor)):
                factor, number, found = -factor, -number, self._above(-factor)
            if not found:
                break
            c, other = found[0], self.derive(factor - found[0], found[1])
            # P * F - l * c = (P - l) * (F - c) + c * (P - l) + l * (F - c)
            terms: list[Product] = [([fact, other], Fraction(1)), ([fact], c), ([other], least)]
            product, least = product * factor, least * c
            fact = self.derive(product - least, terms)
        else:
            if number > 0:
                return least, fact
        return whole and (whole[0], self.derive(p - whole[0], whole[1]))

    def derive(self, p: Polynomial, products: Iterable[Product]) -> int:
        """Add the fact `p >= 0`, where `p` less these products is nonnegative on the box."""
        number = self.derivation.derive(self.back.inward(p), **reasons(products, self.frame))
        self._know(number, p)
        return number

    def _know(self, number: int, p: Polynomial, is_equality: bool = False) -> None:
        self.facts[number] = p
        if is_equality:
            self.equalities.add(number)

    def _above(self, p: Polynomial) -> tuple[Fraction, list[Product]] | None:
        """The largest `c >= 0` with `p - c` a multiple of a fact plus what the box shows >= 0."""
        choices: list[tuple[Polynomial, list[Product]]] = [(p, [])]
        for number, g in self.facts.items():
            for scale in {p.terms[m] / c for m, c in g.terms.items() if m and m in p.terms}:
                if number in self.equalities:
                    choices.append((p - scale * g, [([number], lift(scale))]))
                elif scale > 0:
                    choices.append((p - scale * g, [([number], scale)]))
        lows = [intervals.polynomial_range(rest, self.box)[0] for rest, _ in choices]
        if (least := max(lows)) < 0:
            return None
        rest, products = choices[lows.index(least)]
        return Fraction(least), [*products, ([rest - least], Fraction(1))]

    def _positive_part(self, p: Polynomial) -> tuple[Polynomial, Polynomial]:
        """The largest monomial in positive variables that divides `p`, and the quotient."""
        usable = {name for name in self._positive if self.box.get(name, (-math.inf,))[0] >= 0}
        counts = [Counter(name for name in m if name in usable) for m in p.terms]
        common = reduce(and_, counts) if counts else Counter()
        quotient = {tuple((Counter(m) - common).elements()): c for m, c in p.terms.items()}
        return Polynomial({tuple(common.elements()): 1}), Polynomial(quotient)


def reasons(products: Iterable[Product], frame: Frame | None = None) -> dict[str, Any]:
    """The justification whose terms are these products."""
    places: dict[tuple[type, int | Polynomial], int] = {}  # a square is one place, twice
    terms = []
    for product, multiplier in products:
        kind = "polynomial" if isinstance(multiplier, Polynomial) else "scalar"
        positions = [places.setdefault((type(f), f), len(places)) for f in product]
        terms.append({"product": positions, kind: multiplier})
    factors: list[Reference] = [
        {"polynomial": f} if isinstance(f, Polynomial) else {"fact": f, "scale": Fraction(1)}
        for _, f in places
    ]
    return {"frame": dict(frame.axes) if frame else {}, "factors": factors, "terms": terms}


def combined(*parts: tuple[Any, Multiples]) -> Multiples:
    """The sum of each coefficient times its multiples."""
    total: Multiples = {}
    for coefficient, multiples in parts:
        for number, multiplier in multiples.items():
            total[number] = coefficient * multiplier + total.get(number, 0)
    return total


def as_products(multiples: Multiples) -> list[Product]:
    return [([number], multiplier) for number, multiplier in multiples.items()]
