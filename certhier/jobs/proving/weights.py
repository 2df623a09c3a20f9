"""Weights for Hölder's inequality, fitted at sample points. They are guesses, to be proved.

The bound on a sum is exact where the weights are in proportion to its terms. So they must be so
wherever the claim is tight, and elsewhere may lose no more than the claim has to spare.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from certhier.algebra.arrays import values_on
from certhier.algebra.intervals import monomial_range
from certhier.algebra.polynomial import Monomial, Polynomial, is_form, lift
from certhier.algebra.ring import factored
from certhier.core.conic import Floats, Indices
from certhier.jobs.proving.claims import ONE
from certhier.jobs.proving.display import Product
from certhier.jobs.proving.sampling import Points, Sampler
from certhier.jobs.proving.tower import Tower

_DEGREES = (0, 1, 2)  # of the fitted part of a weight
_MOST_COEFFICIENTS, _MOST_PERMUTED = 30, 5  # and of variables, in the search for symmetry
_LARGEST_COEFFICIENT = 24
_NOISE = 1e-11  # of a side, in floats
_LEAST_SLACK = 1e-6  # of a side: nearer to a tight point, a fit would only see the noise
_WORK_PER_TRIAL = 2e-4


@dataclass(frozen=True, eq=False)
class Sum:
    """A side of the claim, by the `power` of each of its terms."""

    terms: Sequence[Product]
    power: int
    is_larger: bool

    def at(self, points: Points) -> Floats:
        return np.array([np.abs(_product_at(t, points)) ** (1 / self.power) for t in self.terms])

    def share(self, term: Product, weight: Product) -> Product:
        """What a term adds to the sum in Hölder's inequality."""
        k = self.power
        return weight ** (k + 1) * term**-1 if self.is_larger else term * weight ** (1 - k)

    def loss(self, terms: Floats, weights: Floats) -> Floats:
        """How far the bound is from the sum."""
        k, total = self.power, weights.sum(axis=0)
        if self.is_larger:
            bound = total ** (k + 1) / (weights ** (k + 1) / terms**k).sum(axis=0)
        else:
            bound = total ** (k - 1) * (terms**k / weights ** (k - 1)).sum(axis=0)
        return np.abs(bound ** (1 / k) - terms.sum(axis=0))


def weights_for(tower: Tower, sums: Sequence[Sum]) -> Iterator[list[list[Product]]]:
    """Short weights for the terms of each sum, that lose too little at every point tried."""
    sampler = Sampler(tower)

    def slack(points: Points) -> Floats:
        return values_on(tower.known.difference, points) / sums[0].at(points).sum(axis=0)

    forms = [(_degree_of_bound(sums, b, d), b, d) for b in _bases(sums) for d in _DEGREES]
    if sums[0].power == 1:  # the bound must beat clearing the denominators as they are
        cleared = _cleared_degree(sums[0].terms) + max(t.degree for t in sums[0].terms)
        forms = [form for form in forms if form[0] < cleared]
    points = sampler.towards_the_least(slack, sampler.draw()) if forms else {}
    for _, bases, degree in sorted(forms, key=lambda form: form[0]) if points else ():
        fit = _Fit(tower, sums, bases, degree)
        if 0 < fit.count <= _MOST_COEFFICIENTS and not tower.run.budget.is_spent:
            with np.errstate(all="ignore"):
                found = fit.shortest(points, sampler)
            if found:
                yield found


def _bases(sums: Sequence[Sum]) -> list[list[list[Product]]]:
    """Factors of each term that its weight may share, so that they cancel in the bound."""
    k, found = sums[0].power, []
    # A factor with the exponent e in a term's power gets (e + r) // s, for each of these (r, s).
    none, upwards = (0, math.inf), (k - 1, k)
    for below, above in itertools.product((none, upwards), (none, (0, k), (k, k + 1), upwards)):
        bases = [[_base(term, above, below) for term in side.terms] for side in sums]
        found += [] if bases in found else [bases]
    return found


def _base(term: Product, above: tuple[int, float], below: tuple[int, float]) -> Product:
    powers = (
        (p, (e + above[0]) // above[1] if e > 0 else -((below[0] - e) // below[1]))
        for p, e in term.powers
    )
    return Product(ONE, [(p, int(e)) for p, e in powers if e])


def _degree_of_bound(sums: Sequence[Sum], bases: list[list[Product]], degree: int) -> int:
    """About that of the claim that is left, once its denominators are cleared."""
    total, k = 0, sums[0].power
    for side, own in zip(sums, bases, strict=True):
        shares = list(map(side.share, side.terms, own))
        if side.is_larger:
            total += _cleared_degree([*shares, *(base ** (k + 1) for base in own)])
            total += max(t.degree for t in shares) + (k + 1) * degree
        else:
            total += _cleared_degree(shares) + (k - 1) * _cleared_degree(own)
            total += max(t.degree for t in side.terms) + (k - 1) * degree * len(own)
    return total


def _cleared_degree(products: Sequence[Product]) -> int:
    """The degree of their common denominator."""
    common = functools.reduce(operator.or_, (-Counter(dict(t.powers)) for t in products))
    return sum(p.degree * e for p, e in common.items())


class _Fit:
    """Each weight is its base times a polynomial of this degree with nonnegative coefficients.

    Coefficients that a symmetry of the terms exchanges are one unknown.
    """

    def __init__(
        self, tower: Tower, sums: Sequence[Sum], bases: list[list[Product]], degree: int
    ) -> None:
        self._tower, self._sums, self._bases = tower, sums, bases
        box = tower.known.box
        names = [v for v in box if v not in tower.definitions]
        terms = [t for side in sums for t in side.terms]
        are_forms = all(is_form(p) for t in terms for p, _ in t.powers)
        is_even = are_forms and len({t.degree for t in terms}) == 1
        has_scale = any(h.degree == 1 for h in tower.plain().equalities())
        degrees = [degree] if is_even or has_scale else range(degree + 1)
        every = (
            m for d in degrees for m in itertools.combinations_with_replacement(sorted(names), d)
        )
        self._monomials = [m for m in every if monomial_range(m, box)[0] >= 0]
        self._unknowns = _tied(terms, self._monomials, names)
        self.count = int(self._unknowns.max(initial=-1)) + 1

    def shortest(self, points: Points, sampler: Sampler) -> list[list[Product]] | None:
        from scipy.optimize import least_squares

        slack, loss = self._at(points)
        room = np.maximum(slack, _LEAST_SLACK)

        def excess(logs: Floats) -> Floats:
            return np.nan_to_num(np.log1p((loss(np.exp(logs)) / room) ** 2), nan=0, posinf=100)

        best = np.exp(least_squares(excess, np.zeros(self.count), max_nfev=40).x)
        for largest in range(1, _LARGEST_COEFFICIENT + 1):
            short = np.round(best * largest / best.max())
            if (loss(short) <= slack + _NOISE).all() and self._holds(short, points, sampler):
                return self._weights(short)
        return None

    def _holds(self, unknowns: Floats, points: Points, sampler: Sampler) -> bool:
        def margin(points: Points) -> Floats:
            slack, loss = self._at(points)
            return (slack - loss(unknowns) + _NOISE) / (np.abs(slack) + _NOISE)

        return bool((margin(sampler.towards_the_least(margin, points)) >= 0).all())

    def _at(self, points: Points) -> tuple[Floats, Callable[[Floats], Floats]]:
        """What the claim has to spare, and what the bounds lose, as shares of a side."""
        terms = [side.at(points) for side in self._sums]
        size = terms[0].sum(axis=0)
        bases = np.abs([_product_at(base, points) for side in self._bases for base in side])
        monomials = np.array([values_on(Polynomial({m: 1}), points) for m in self._monomials])

        def loss(unknowns: Floats) -> Floats:
            self._tower.run.budget.charge(_WORK_PER_TRIAL)
            weights = np.split(bases * (unknowns[self._unknowns] @ monomials), [len(terms[0])])
            return sum(map(Sum.loss, self._sums, terms, weights)) / size

        return values_on(self._tower.known.difference, points) / size, loss

    def _weights(self, unknowns: Floats) -> list[list[Product]]:
        rows = unknowns[self._unknowns].astype(int).tolist()
        fitted = (
            Product(*factored(Polynomial(dict(zip(self._monomials, row, strict=True)))))
            for row in rows
        )
        return [[base * next(fitted) for base in side] for side in self._bases]


def _tied(terms: Sequence[Product], monomials: Sequence[Monomial], names: list[str]) -> Indices:
    """The number of the unknown for each term and monomial."""
    numbers = np.arange(len(terms) * len(monomials)).reshape(len(terms), -1)
    places = {monomial: k for k, monomial in enumerate(monomials)}
    anywhere = dict(zip(names, 1 + np.random.default_rng(0).random((len(names), 1)), strict=True))
    least = numbers
    if all(set(p.variables) <= set(names) for t in terms for p, _ in t.powers):
        values = np.array([_product_at(t, anywhere)[0] for t in terms])
        for image in itertools.permutations(names) if len(names) <= _MOST_PERMUTED else ():
            move = dict(zip(names, image, strict=True))
            moved = [_product_at(t, {v: anywhere[move[v]] for v in names})[0] for t in terms]
            same = np.isclose(np.c_[moved], values, rtol=_NOISE, atol=0)
            columns = [places.get(tuple(sorted(move[v] for v in m)), -1) for m in monomials]
            if same.any(axis=1).all() and -1 not in columns:
                least = np.minimum(least, numbers[np.ix_(same.argmax(axis=1), columns)])
    return np.unique(least, return_inverse=True)[1].reshape(numbers.shape)


def _product_at(product: Product, points: Points) -> Floats:
    factors = (values_on(p, points) ** e for p, e in product.powers)
    return math.prod(factors, start=values_on(lift(product.number), points))
