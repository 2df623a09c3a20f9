"""Why a polynomial is nonnegative: a weight times it is a sum of sound terms, plus a little."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import reduce
from operator import and_
from typing import TYPE_CHECKING, Any

from certhier.checker.arithmetic import (
    ONE,
    Poly,
    horner,
    least_of,
    product_of,
    scaled,
    substituted,
    total_of,
)
from certhier.checker.circuits import read_circuit
from certhier.checker.reading import read_number, read_polynomial, read_squares, typed
from certhier.checker.validity import require

if TYPE_CHECKING:
    from certhier.checker.rules import State


class Justification:
    """The keys `frame`, `weight`, `factors` and `terms` of a step. All is in the step's frame."""

    def __init__(self, state: State, step: Any) -> None:
        self.state, self.step = state, step
        self.box, self.frame = dict(state.box), {}
        for name, axis in typed(step.get("frame", {}), dict).items():
            shift, scale = map(read_number, typed(axis, list))
            require(scale > 0, "a scale is not positive")
            self.frame[name] = total_of([scaled(ONE, shift), {(name,): scale}])
            low, high = (None if end is None else (end - shift) / scale for end in state.ends(name))
            self.box[name] = low, high
        self.factors: list[Poly] = []
        self.zero: set[int] = set()  # the positions of the factors that are equalities
        self.doubtful: set[int] = set()  # and of those that may be negative
        for entry in typed(step.get("factors", []), list):
            self._add_factor(typed(entry, dict))
        self.terms = [self._term(typed(term, dict)) for term in typed(step.get("terms", []), list)]

    def show_nonnegative(self, claim: Poly) -> None:
        least = least_of(self._remainder(claim), self.box)
        require(least is not None and least >= 0, "the identity does not give the claim")

    def show_zero(self, claim: Poly) -> None:
        vanish = all(self.zero.intersection(product) for product, _ in self.terms)
        require(vanish, "a term has no equality among its factors")
        require(not self._remainder(claim), "the identity does not hold exactly")

    def is_nonnegative(self, p: Poly) -> bool:
        return any(floor >= 0 for floor in self._floors(p))

    def is_positive(self, p: Poly) -> bool:
        return any(floor > 0 for floor in self._floors(p))

    def _floors(self, p: Poly) -> Iterator[Any]:
        """Numbers that are nonnegative, or positive, only if `p` is."""
        positive = self.state.positive.difference(self.frame)
        counts = [Counter(v for v in m if v in positive) for m in p]
        common = reduce(and_, counts) if counts else Counter()
        divided = {tuple((Counter(m) - common).elements()): c for m, c in p.items()}
        yield from self._least(p)
        yield from self._least(divided)
        for g, _ in reversed(self.state.facts):
            yield from self._least(total_of([p, scaled(substituted(g, self.frame), -1)]))

    def _least(self, p: Poly) -> list[Any]:
        return [] if (least := least_of(p, self.box)) is None else [least]

    def _remainder(self, claim: Poly) -> Poly:
        weight = read_polynomial(self.step["weight"]) if "weight" in self.step else ONE
        if not (least_of(weight, self.box) or 0) > 0:
            has_more_ways = self.state.version.stated >= 2
            require(has_more_ways and self.is_positive(weight), "the weight is not positive")
            self.state.version.need(2, "this weight")
        left = product_of([weight, substituted(claim, self.frame)])
        return total_of([left, scaled(horner(self.terms, self.factors), -1)])

    def _add_factor(self, entry: Any) -> None:
        if "fact" in entry:
            (p, is_equality), scale = self.state.fact(entry["fact"]), read_number(entry["scale"])
            require(is_equality or scale > 0, "an inequality is scaled by a negative number")
            p = scaled(substituted(p, self.frame), scale)
            if is_equality:
                self.zero.add(len(self.factors))
        else:
            p = read_polynomial(entry["polynomial"])
            if (least := least_of(p, self.box)) is None or least < 0:
                self.doubtful.add(len(self.factors))
        self.factors.append(p)

    def _term(self, term: Any) -> tuple[list[int], Poly]:
        product = sorted(typed(k, int) for k in typed(term["product"], list))
        require(all(0 <= k < len(self.factors) for k in product), "there is no such factor")
        multiplier, nonnegative = self._multiplier(term)
        if self.zero.isdisjoint(product):
            require(nonnegative, "a multiplier is not in its cone")
            odd = any(product.count(k) % 2 for k in self.doubtful.intersection(product))
            require(not odd, "a factor does not follow from the constraints")
        return product, multiplier

    def _multiplier(self, term: Any) -> tuple[Poly, bool]:
        """A term's multiplier, and whether its form shows that it is nonnegative."""
        if "polynomial" in term:
            return read_polynomial(term["polynomial"]), False
        if "scalar" in term:
            return scaled(ONE, read_number(term["scalar"])), read_number(term["scalar"]) >= 0
        if "outer" in term and "squares" not in term:
            self.state.version.need(2, "a circuit")
            return read_circuit(term)
        return self._squares(term)

    def _squares(self, term: Any) -> tuple[Poly, bool]:
        """The sum of `v' G v` over the squares, where `G` is the term's matrix or else [[1]]."""
        basis, gram, scale = read_squares(term)
        matrix, rows = [[ONE]], [0] * len(basis)
        if "matrix" in term:
            self.state.version.need(2, "a term with a matrix")
            number, rows = typed(term["matrix"], int), typed(term["rows"], list)
            require(0 <= number < len(self.state.matrices), f"there is no matrix {number}")
            matrix = self.state.matrices[number]
            require(all(0 <= typed(r, int) < len(matrix) for r in rows), "there is no such row")
        sums: dict[tuple[int, int], Any] = defaultdict(lambda: defaultdict(int))
        for a, r, entries in zip(basis, rows, gram, strict=True):
            for b, s, entry in zip(basis, rows, entries, strict=True):
                sums[r, s][tuple(sorted(a + b))] += entry
        parts = (
            product_of([scaled(substituted(matrix[r][s], self.frame), scale), total])
            for (r, s), total in sums.items()
        )
        return total_of(parts), scale >= 0
