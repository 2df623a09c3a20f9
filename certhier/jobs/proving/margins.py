"""A strict claim follows from a weak one with a margin that the conditions keep positive."""

from __future__ import annotations

import math
from collections import Counter
from fractions import Fraction
from functools import partial

import numpy as np

from certhier.algebra.arrays import values_on
from certhier.algebra.polynomial import Polynomial, lift, term_sizes
from certhier.core.conic import Floats
from certhier.jobs.proving.claims import ONE, Claim, Restatement, implied
from certhier.jobs.proving.display import Equation, Paragraph, Product
from certhier.jobs.proving.sampling import Points, Sampler
from certhier.jobs.proving.tower import Tower
from certhier.relaxation.run import Run
from certhier.verification.lemmas import reasons

_NOISE = 1e-9  # of a polynomial's value, beside the size of its terms
_AWAY_FROM_ZERO = 1e-3  # a ratio whose least value is this share of its median is taken to be


def by_a_margin(claim: Claim, run: Run) -> Restatement | None:
    """`N / D > 0` from `N / D >= c M / D`, where `M` is a product of what cannot vanish."""
    f, negation, without = claim.difference, claim.negation, claim.copy()
    assert negation is not None
    without.negation = None
    without.state_only((n,) for n in claim.stated() if n != negation)
    tower = Tower(without, run, reduces=True)
    numerator, denominator, _ = tower.signed(*tower.fraction(f))
    factors = [tower.signed(lift(1), Counter([p]))[1] for p in tower.nonzero()]
    steps = [Product(ONE, list(powers.items())) for powers in factors]
    above = None if tower.has_roots(numerator) else _below(numerator, steps, Sampler(tower))
    if above is None:
        return None
    margin = above * Product(ONE, list(denominator.items())) ** -1
    goal = f - tower.value_of(margin)

    def carry() -> tuple[Claim, int, int]:
        """With `S` for 1 over the margin, `-1 - S * goal` is `S` times the negation `-f`."""
        s = tower.value_of(margin**-1)
        scale, rest = tower.nonnegative(s), tower.vanishing(s * (f - goal) - 1)
        why = reasons([([scale, negation], ONE), ([rest], ONE)])
        return tower.known, scale, tower.known.derive(-1 - s * goal, **why)

    words = "The right side below is positive, so it is enough to show that"
    shown = Paragraph(words, [Equation(tower.factored(f), [margin], ">=")])
    return implied(tower.known, goal, carry, [shown])


def _below(p: Polynomial, factors: list[Product], sampler: Sampler) -> Product | None:
    """A product of the factors, with repeats, times a number. It is below `p` at sample points."""
    points, product = sampler.draw(), Product(ONE, [])
    drawn = len(next(iter(points.values()), ()))  # later points are all where the ratio is low

    def ratio(product: Product, points: Points) -> Floats:
        sizes = (_size(g, points) ** -k for g, k in product.powers)
        return math.prod(sizes, start=_size(p, points))

    while points:
        points = sampler.towards_the_least(partial(ratio, product), points)
        ratios = ratio(product, points)
        longer = [product * g for g in factors if (product * g).degree <= p.degree]
        if ratios.min() > _AWAY_FROM_ZERO * np.median(ratios[:drawn]) or not longer:
            return Product(Fraction(10) ** math.floor(math.log10(ratios.min() / 2)), product.powers)
        product = max(longer, key=lambda product: ratio(product, points).min())
    return None


def _size(p: Polynomial, points: Points) -> Floats:
    """The absolute value of `p` at each point, but no less than its rounding error."""
    error = _NOISE * values_on(term_sizes(p), {v: np.abs(x) for v, x in points.items()})
    return np.maximum(np.abs(values_on(p, points)), error)
