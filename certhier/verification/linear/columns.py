"""A problem restated as linear rows over columns, each of which stands for a polynomial."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from certhier.algebra.intervals import Box, Interval, is_finite, is_idle, polynomial_range
from certhier.algebra.polynomial import Monomial, Polynomial, lift, powers, variable
from certhier.algebra.ring import factored
from certhier.core.conic import Floats
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.simplification import lists_values
from certhier.verification.linear.outward import is_kept, lower_end
from certhier.verification.linear.squares import definite_blocks

Form = dict[int, Fraction]  # coefficients, by column

_MOST_DIVISORS = 256  # of a monomial, that are searched for columns that exist
_FEW_COLUMNS, _MOST_SPLITS = 300, 3  # with few columns, a monomial is a product in several ways
_LONGEST_FACTORED = 200  # terms
_MOST_RLT_ROWS = 400


@dataclass(frozen=True)
class Row:
    """`form` is the fact of this number times `multiplier`, or with no fact, identically zero."""

    form: Form
    is_equality: bool = True
    fact: int | None = None
    multiplier: Polynomial | None = None


@dataclass(frozen=True)
class Factoring:
    """An equality that is a product, and its factors' columns, which are in no product."""

    fact: int
    factors: tuple[Polynomial, Polynomial]
    columns: tuple[int, int]


class Columns:
    """Column 0 is the constant 1, and the variables `names` come next.

    Any other is a product of two earlier columns, or a sum of them. A row `(w, a, b)` of
    `products` says that `z[w] = z[a] * z[b]`, and one of `powers` that `z[w] = z[a] ** b`.
    A constraint with a coefficient beyond the range of `outward` is left out, as are matrices.
    The `idle` facts say no more than the box and integrality do.
    """

    def __init__(self, derivation: Derivation) -> None:
        self.names, self._box = list(derivation.box), dict(derivation.box)
        self.variables = slice(1, len(self.names) + 1)
        self.rows: list[Row] = []
        self.factorings: list[Factoring] = []
        self._monomials = {m: k for k, m in enumerate([(), *((v,) for v in self.names)])}
        self._recipes: list[Polynomial | tuple[int, int]] = [lift(1), *map(variable, self.names)]
        self._squares: dict[Polynomial, int] = {}
        self._products: list[tuple[int, int, int]] = []
        self._powers: list[tuple[int, int, int]] = []
        self._last: dict[int, tuple[list[Interval], tuple[float, float]]] = {}
        self._restate(derivation)
        self.count = len(self._recipes)
        self.products = np.array(self._products, int).reshape(-1, 3)
        self.powers = np.array(self._powers, int).reshape(-1, 3)
        self.is_whole = np.zeros(self.count, bool)
        for monomial, column in self._monomials.items():
            self.is_whole[column] = derivation.integers.issuperset(monomial)

    @cached_property
    def polynomials(self) -> list[Polynomial]:
        found: list[Polynomial] = []
        for recipe in self._recipes:
            found.append(
                found[recipe[0]] * found[recipe[1]] if isinstance(recipe, tuple) else recipe
            )
        return found

    @property
    def parts(self) -> list[Sequence[int]]:
        """For each column, those that it is made from."""
        return [r if isinstance(r, tuple) else list(self._form(r)) for r in self._recipes]

    def ranges(self, box: Box, of_all: bool = False) -> tuple[Floats, Floats]:
        """The variables' intervals; `of_all` columns, those that the proof checker would find."""
        low, high = np.full(self.count, -np.inf), np.full(self.count, np.inf)
        ends = [(1.0, 1.0), *(_outward(box[name]) for name in self.names)]
        if of_all:
            ends += (self._range(j, box) for j in range(len(ends), self.count))
        low[: len(ends)], high[: len(ends)] = zip(*ends, strict=True)
        return low, high

    def _range(self, column: int, box: Box) -> tuple[float, float]:
        """The last one is kept, since the next node's box differs in few variables."""
        p = self.polynomials[column]
        sides = [box[name] for monomial in p.terms for name in monomial]
        if column not in self._last or self._last[column][0] != sides:
            self._last[column] = sides, _outward(polynomial_range(p, box))
        return self._last[column][1]

    def at(self, x: Floats) -> Floats:
        """Roughly, the value of each column where the variables are `x`."""
        z = [1.0, *x.tolist()]
        for recipe in self._rough_recipes:
            if isinstance(recipe, tuple):
                z.append(z[recipe[0]] * z[recipe[1]])
            else:
                z.append(sum(c * z[column] for column, c in recipe))
        return np.array(z)

    @cached_property
    def _rough_recipes(self) -> list[tuple[int, int] | list[tuple[int, float]]]:
        return [
            recipe
            if isinstance(recipe, tuple)
            else [(self._monomials[m], float(c)) for m, c in recipe.terms.items()]
            for recipe in self._recipes[self.variables.stop :]
        ]

    def _restate(self, derivation: Derivation) -> None:
        if not all(map(is_kept, derivation.objective.terms.values())):
            raise OverflowError
        facts = {n: derivation.facts[n] for n in derivation.stated()}
        facts = {
            n: fact
            for n, fact in facts.items()
            if n not in derivation.cutoff_sides
            and all(map(is_kept, fact.polynomial.terms.values()))
        }
        # Branching does the work of the equations that list an integer variable's values.
        listing = {n for n in facts if lists_values(derivation, n)}
        stated = {
            n: fact.polynomial
            for n, fact in facts.items()
            if n not in listing
            and (fact.is_equality or not is_idle(fact.polynomial, derivation.box))
        }
        self.idle = facts.keys() - stated.keys()
        links: list[tuple[Form, Polynomial]] = []
        parts = [self._without_squares(p, links) for p in (derivation.objective, *stated.values())]
        for monomial in sorted({m for _, rest in parts for m in rest.terms}, key=_by_degree):
            self._monomial(monomial)
        self.objective, *forms = [squares | self._form(rest) for squares, rest in parts]
        for number, form in zip(stated, forms, strict=True):
            self.rows.append(Row(form, facts[number].is_equality, number))
            if facts[number].is_equality:
                self._factor(number, stated[number])
        for number in sorted(listing):
            if self._has(p := facts[number].polynomial):
                self.rows.append(Row(self._form(p), facts[number].is_equality, number))
        self.rows += [Row(squares | self._form(-p)) for squares, p in links if self._has(p)]
        self.rows += itertools.islice(self._rlt(derivation, stated), _MOST_RLT_ROWS)
        self._split_again()

    def _without_squares(
        self, p: Polynomial, links: list[tuple[Form, Polynomial]]
    ) -> tuple[Form, Polynomial]:
        """Tangents to squares of sums show a convexity that those to monomials would miss."""
        form: Form = {}
        for squares, block, rest in definite_blocks(p, self._box):
            numbers = [c for weight, s in squares for c in (weight, *s.terms.values())]
            if all(map(is_kept, [*numbers, *(p - block + rest).terms.values()])):
                part = {self._square(s): weight for weight, s in squares}
                links.append((part, block - rest))
                form, p = form | part, p - block + rest
        return form, p

    def _has(self, p: Polynomial) -> bool:
        return all(m in self._monomials and is_kept(c) for m, c in p.terms.items())

    def _form(self, p: Polynomial) -> Form:
        return {self._monomial(m): c for m, c in p.terms.items()}

    def _new(self, recipe: Polynomial | tuple[int, int]) -> int:
        self._recipes.append(recipe)
        return len(self._recipes) - 1

    def _sum(self, p: Polynomial) -> int:
        form, column = self._form(p), self._new(p)
        self.rows.append(Row(form | {column: Fraction(-1)}))
        return column

    def _square(self, p: Polynomial) -> int:
        if p not in self._squares:
            column = self._sum(p)
            self._squares[p] = self._product(column, column)
        return self._squares[p]

    def _product(self, a: int, b: int, w: int | None = None) -> int:
        w = self._new((a, b)) if w is None else w
        self._products.append((w, a, b))
        if a == b:
            self._powers.append((w, a, 2))
        return w

    def _monomial(self, monomial: Monomial) -> int:
        if monomial not in self._monomials:
            a, b = min(_splits(monomial), key=self._price)
            w = self._monomials[monomial] = self._product(self._monomial(a), self._monomial(b))
            if len(monomial) > 2 and len(set(monomial)) == 1:
                self._powers.append((w, self._monomials[monomial[:1]], len(monomial)))
        return self._monomials[monomial]

    def _price(self, split: tuple[Monomial, Monomial]) -> tuple[bool, int, int]:
        """A square is best; then the fewest new columns, and no variable on both sides."""
        a, b = split
        return a != b, sum(len(m) for m in split if m not in self._monomials), len({*a} & {*b})

    def _split_again(self) -> None:
        for monomial, w in self._monomials.items() if len(self._recipes) <= _FEW_COLUMNS else ():
            splits = _splits(monomial) if len(monomial) > 2 else ()
            pairs = ((self._monomials.get(a), self._monomials.get(b)) for a, b in splits)
            others = [(a, b) for a, b in pairs if a and b and (a, b) != self._recipes[w]]
            for a, b in others[: _MOST_SPLITS - 1]:
                self._product(a, b, w)

    def _factor(self, number: int, h: Polynomial) -> None:
        if h.degree < 2 or len(h.terms) > _LONGEST_FACTORED:
            return
        constant, found = factored(h)
        first, *others = (factor for factor, power in found for _ in range(power))
        second = math.prod(others, start=lift(constant))
        if others and all(is_kept(c) for p in (first, second) for c in p.terms.values()):
            columns = self._sum(first), self._sum(second)
            self.factorings.append(Factoring(number, (first, second), columns))

    def _rlt(self, derivation: Derivation, stated: dict[int, Polynomial]) -> Iterator[Row]:
        """Constraints times a variable or its bounds, where that takes no new column."""
        partners: dict[Monomial, list[str]] = defaultdict(list)
        for monomial in self._monomials:
            for name, _ in powers(monomial):
                k = monomial.index(name)
                partners[monomial[:k] + monomial[k + 1 :]].append(name)
        for number in sorted(stated, key=lambda n: not derivation.facts[n].is_equality):
            g, is_equality = stated[number], derivation.facts[number].is_equality
            common = [set(partners[m]) for m in g.terms if m]
            for name in sorted(set.intersection(*common)) if common else ():
                x, (low, high) = variable(name), derivation.box[name]
                sides = [s * (x - end) for s, end in ((1, low), (-1, high)) if is_finite(end)]
                for side in [x] if is_equality else sides:
                    if self._has(product := g * side):
                        yield Row(self._form(product), is_equality, number, side)


def _outward(ends: Interval) -> tuple[float, float]:
    return lower_end(ends[0]), -lower_end(-ends[1])


def _by_degree(monomial: Monomial) -> tuple[int, Monomial]:
    return len(monomial), monomial


def _splits(monomial: Monomial) -> list[tuple[Monomial, Monomial]]:
    """Ways to write a monomial as a product of two."""
    factors = powers(monomial)
    if len(factors) == 1 or math.prod(k + 1 for _, k in factors) > _MOST_DIVISORS:
        return [(monomial[: len(monomial) // 2], monomial[len(monomial) // 2 :])]
    divisors = [
        tuple(name for (name, _), k in zip(factors, exponents, strict=True) for _ in range(k))
        for exponents in itertools.product(*(range(k + 1) for _, k in factors))
    ]
    return [(a, b) for a, b in zip(divisors, reversed(divisors), strict=True) if a and a <= b]
