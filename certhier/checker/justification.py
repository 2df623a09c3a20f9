"""Why a polynomial is nonnegative: a weight times it is a sum of sound terms, plus a little."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import reduce
from operator import and_
from typing import TYPE_CHECKING, Any

from flint import fmpq

from .arithmetic import ONE, Monomial, Poly, constant, difference, total_of
from .circuits import read_circuit
from .validity import require
from .values import read_number, read_polynomial, read_squares, typed

if TYPE_CHECKING:
    from .rules import State


class Justification:
    """The keys `frame`, `weight`, `factors` and `terms` of a step. All is in the step's frame."""

    def __init__(self, state: State, step: Any) -> None:
        self.state, self.step, self.arithmetic = state, step, state.arithmetic
        self.box, self.frame = dict(state.box), {}
        for name, axis in typed(step.get("frame", {}), dict).items():
            shift, scale = map(read_number, typed(axis, list))
            require(scale > 0, "a scale is not positive")
            self.frame[name] = total_of([constant(shift), {(name,): scale}])
            low, high = (None if end is None else (end - shift) / scale for end in state.ends(name))
            self.box[name] = low, high
        self.factors: list[Poly] = []
        self.zero: set[int] = set()  # the positions of the factors that are equalities
        self.doubtful: set[int] = set()  # and of those that may be negative
        for entry in typed(step.get("factors", []), list):
            self._add_factor(typed(entry, dict))
        self.terms: dict[tuple[int, ...], list[Poly]] = defaultdict(list)  # multipliers by product
        for term in typed(step.get("terms", []), list):
            self._add_term(typed(term, dict))

    def show_nonnegative(self, claim: Poly) -> None:
        require(self._least(self._remainder(claim)) >= 0, "the identity does not give the claim")

    def show_zero(self, claim: Poly) -> None:
        vanish = all(self.zero.intersection(product) for product in self.terms)
        require(vanish, "a term has no equality among its factors")
        require(not self._remainder(claim), "the identity does not hold exactly")

    def is_nonnegative(self, p: Poly) -> bool:
        return any(self._least(q) >= 0 for q in self._witnesses(p))

    def is_positive(self, p: Poly) -> bool:
        return any(self._least(q) > 0 for q in self._witnesses(p))

    def _witnesses(self, p: Poly) -> Iterator[Poly]:
        """Polynomials that are nonnegative, or positive, only where `p` is."""
        yield p
        positive = self.state.positive.difference(self.frame)
        counts = [Counter(v for v in m if v in positive) for m in p]
        common = reduce(and_, counts) if counts else Counter()
        yield {tuple((Counter(m) - common).elements()): c for m, c in p.items()}
        for g, _ in reversed(self.state.facts):
            yield difference(p, self._framed(g))

    def _least(self, p: Poly) -> Any:
        """Only the sign matters here, so -1 stands for no least value."""
        least = self.arithmetic.least(p, self.box)
        return -1 if least is None else least

    def _framed(self, p: Poly) -> Poly:
        return self.arithmetic.substituted(p, self.frame)

    def _remainder(self, claim: Poly) -> Poly:
        weight = read_polynomial(self.step["weight"]) if "weight" in self.step else ONE
        if self._least(weight) <= 0:
            has_more_ways = self.state.version.stated >= 2
            require(has_more_ways and self.is_positive(weight), "the weight is not positive")
            self.state.version.need(2, "this weight")
        left = self.arithmetic.product(weight, self._framed(claim))
        terms = {product: total_of(multipliers) for product, multipliers in self.terms.items()}
        return difference(left, self.arithmetic.combination(terms, self.factors))

    def _add_factor(self, entry: Any) -> None:
        if "fact" in entry:
            (p, is_equality), scale = self.state.fact(entry["fact"]), read_number(entry["scale"])
            require(is_equality or scale > 0, "an inequality is scaled by a negative number")
            p = self.arithmetic.product(constant(scale), self._framed(p))
            if is_equality:
                self.zero.add(len(self.factors))
        else:
            p = read_polynomial(entry["polynomial"])
            if self._least(p) < 0:
                self.doubtful.add(len(self.factors))
        self.factors.append(p)

    def _add_term(self, term: Any) -> None:
        product = tuple(sorted(typed(k, int) for k in typed(term["product"], list)))
        require(all(0 <= k < len(self.factors) for k in product), "there is no such factor")
        multiplier, nonnegative = self._multiplier(term)
        if self.zero.isdisjoint(product):
            require(nonnegative, "a multiplier is not in its cone")
            odd = any(product.count(k) % 2 for k in self.doubtful.intersection(product))
            require(not odd, "a factor does not follow from the constraints")
        self.terms[product].append(multiplier)

    def _multiplier(self, term: Any) -> tuple[Poly, bool]:
        """A term's multiplier, and whether its form shows that it is nonnegative."""
        if "polynomial" in term:
            return read_polynomial(term["polynomial"]), False
        if "scalar" in term:
            scalar = read_number(term["scalar"])
            return constant(scalar), scalar >= 0
        if "outer" in term and "squares" not in term:
            self.state.version.need(2, "a circuit")
            return read_circuit(term, self.arithmetic)
        return self._squares(term)

    def _squares(self, term: Any) -> tuple[Poly, bool]:
        """The sum of `v' G v` over the squares, where `G` is the term's matrix or else 1."""
        (basis, gram), scale = read_squares(term, self.arithmetic), read_number(term["scale"])
        rows = [0] * len(basis)
        if "matrix" in term:
            self.state.version.need(2, "a term with a matrix")
            number, rows = typed(term["matrix"], int), typed(term["rows"], list)
            require(0 <= number < len(self.state.matrices), f"there is no matrix {number}")
            matrix = self.state.matrices[number]
            require(all(0 <= typed(r, int) < len(matrix) for r in rows), "there is no such row")
        sums: dict[tuple[int, int], dict[Monomial, Any]] = defaultdict(lambda: defaultdict(fmpq))
        for a, r, entries in zip(basis, rows, gram, strict=True):
            for b, s, entry in zip(basis, rows, entries, strict=True):
                sums[r, s][tuple(sorted(a + b))] += entry
        if "matrix" in term:
            times = self.arithmetic.product
            form = total_of(times(self._framed(matrix[r][s]), p) for (r, s), p in sums.items())
        else:
            form = sums[0, 0]
        return self.arithmetic.product(constant(scale), form), scale >= 0
