"""Bound a rough solution's residual by the trace, where that loses less than term by term.

The residual moves into each plain Gram matrix `G`, whose basis is `m`. Then `G + shift * D` is PSD
for a diagonal `D`, which leaves the residual `-shift * m'D m`. On the box that loses `shift` for
each monomial. But a ball, a sphere or a simplex shows that `q = sum of w_i x_i^2` is at most some
`r`. With `D` the coefficients of `1 + q + ... + q^k`, the loss is `shift * (1 + r + ... + r^k)`:

    r^j - q^j  =  (r - q) * (r^(j-1) + r^(j-2) q + ... + q^(j-1)),

where the last factor has only even monomials, with positive coefficients. So a proof states this
bound in ordinary terms.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy import linalg

from certhier.algebra.intervals import is_bounded
from certhier.algebra.polynomial import Polynomial, lift, variable
from certhier.core.conic import Floats, Indices, Solution
from certhier.reductions.expansion.batch import evaluated
from certhier.reductions.expansion.system import System
from certhier.verification.multipliers import Multipliers
from certhier.verification.premises import Premises
from certhier.verification.residual import Residual
from certhier.verification.summands import Reference

_ROOM = 1.001  # times the most negative eigenvalue, so that the shifted matrix can be factored
_ROUNDING = Fraction(1_000_001, 1_000_000)  # so the exact `shift * D` is above that in floats
_SMALLEST_WEIGHT = 1e-60  # and its inverse the largest: products of such weights do not underflow


@dataclass(frozen=True)
class Ball:
    """`1 - sum of weights[x] * x^2` is the sum of the products in `reasons`, so is nonnegative."""

    weights: dict[str, Fraction]
    reasons: list[list[Reference]]


@dataclass(frozen=True)
class TraceBound:
    """`shift * (q + ... + q^degree) <= value`, where `q` sums the balls' squares of `names`."""

    shift: Fraction
    degree: int
    names: frozenset[str]
    balls: Sequence[Ball]

    @property
    def value(self) -> Fraction:
        return self.shift * sum(len(self.balls) ** j for j in range(1, self.degree + 1))

    def products(self) -> Iterator[list[Reference]]:
        """Nonnegative products that add up to the right side less the left."""
        r, parts = len(self.balls), [_squares(ball, self.names) for ball in self.balls]
        q, cofactor, total = Polynomial.sum(parts), lift(0), lift(0)
        for j in range(self.degree):
            cofactor = cofactor * r + q**j
            total += cofactor
        last = {"polynomial": total * self.shift}
        for ball, part in zip(self.balls, parts, strict=True):
            yield from ([*reason, last] for reason in ball.reasons)
            outside = _squares(ball, frozenset(ball.weights)) - part
            if outside:
                yield [{"polynomial": outside}, last]


@dataclass(frozen=True)
class Shifted:
    """A solution with shifted Gram matrices. `bounds` hold for the residual's `covered` part."""

    solution: Solution
    covered: Floats  # a coefficient for each monomial
    bounds: list[TraceBound]


def shifted(
    system: System, solution: Solution, multipliers: Multipliers, premises: Premises, radii: Floats
) -> Shifted:
    """Spread the residual over the Gram entries, and then shift each matrix until it is PSD."""
    layout, values = system.layout, system.batch.values
    block, i, j = layout.entries
    plain = np.flatnonzero(layout.is_plain[block])
    block, i, j = block[plain], i[plain], j[plain]
    rows = values.indices[values.indptr[system.gram.start + plain]]
    shares = np.bincount(rows, 2.0 - (i == j), values.shape[0])
    changes = Residual.of(system, multipliers).coefficients[rows] / shares[rows]
    grams = [root @ root.T for root in multipliers.roots]
    cuts = np.searchsorted(block, np.arange(len(grams) + 1))
    balls, covered, bounds = _balls(premises), np.zeros(values.shape[0]), []
    for k in np.flatnonzero(layout.is_plain):
        part, gram = slice(cuts[k], cuts[k + 1]), grams[k]
        gram[i[part], j[part]] = gram[j[part], i[part]] = gram[i[part], j[part]] + changes[part]
        basis = layout.bases[layout.starts[k] :][: len(gram)]
        diagonal = np.full(len(gram), _shift(gram, np.ones(len(gram))))
        on_box = diagonal @ evaluated(basis, np.append(1.0, radii)) ** 2
        squares = rows[part][i[part] == j[part]]
        if on_box > 0 and len(set(squares.tolist())) == len(gram):
            by_trace = _by_trace(gram, basis, layout.variables, balls)
            if by_trace and by_trace[1].value + by_trace[1].shift < on_box:
                diagonal, bound = by_trace
                covered[squares] += diagonal * basis.any(axis=1)  # the constant needs no bound
                bounds.append(bound)
        gram += np.diag(diagonal)
    return Shifted(replace(solution, psd=grams), covered, bounds)


def _shift(gram: Floats, diagonal: Floats) -> float:
    """About the least multiple of this diagonal that makes the matrix positive definite."""
    scaled = gram / np.sqrt(diagonal) / np.sqrt(diagonal)[:, None]
    return max(0.0, -_ROOM * linalg.eigvalsh(scaled, subset_by_index=(0, 0))[0])


def _by_trace(
    gram: Floats, basis: Indices, variables: Sequence[str], balls: dict[str, Ball]
) -> tuple[Floats, TraceBound] | None:
    """The diagonal `shift * D`, and the bound on what it adds; `None` if the balls do not help."""
    names = frozenset(variables[v - 1] for v in np.unique(basis).tolist() if v)
    used = list({id(balls[x]): balls[x] for x in sorted(names) if x in balls}.values())
    if not names <= balls.keys() or len(used) == len(names):  # then the box does as well
        return None
    weights, degrees = np.ones(len(variables) + 1), np.count_nonzero(basis, axis=1)
    for v in np.unique(basis[basis > 0]).tolist():
        weights[v] = float(balls[variables[v - 1]].weights[variables[v - 1]])
    diagonal = evaluated(basis, weights) * [_multinomial(row) for row in basis.tolist()]
    degree = int(degrees.max())
    if not np.abs(np.log(weights)).max() * degree < -math.log(_SMALLEST_WEIGHT):
        return None
    shift = _shift(gram, diagonal)
    if not shift > _SMALLEST_WEIGHT:
        return None
    return shift * diagonal, TraceBound(Fraction(shift) * _ROUNDING, degree, names, used)


def _multinomial(row: list[int]) -> float:
    powers = Counter(filter(None, row)).values()
    return float(math.factorial(sum(powers)) // math.prod(map(math.factorial, powers)))


def _squares(ball: Ball, names: frozenset[str]) -> Polynomial:
    return Polynomial({(x, x): w for x, w in ball.weights.items() if x in names})


def _balls(premises: Premises) -> dict[str, Ball]:
    """One ball for each bounded variable: from the widest fact that gives one, or from the box."""
    found: dict[str, Ball] = {}
    for number, fact in sorted(premises.facts.items(), key=lambda item: -len(item[1].terms)):
        is_usable = fact.constant > 0 or (fact.constant and number in premises.equalities)
        if is_usable and len(fact.terms) > 2 and fact.degree <= 2:
            ball = _ball(number, fact, premises, found)
            if ball and len(ball.weights) > 1:
                found |= dict.fromkeys(ball.weights, ball)
    for x, ends in premises.box.items():
        if x not in found and is_bounded(ends) and any(ends):
            radius = Fraction(max(map(abs, ends)))
            inside = 1 - (variable(x) / radius) ** 2
            found[x] = Ball({x: 1 / radius**2}, [[{"polynomial": inside}]])
    return found


def _ball(number: int, fact: Polynomial, premises: Premises, taken: dict[str, Ball]) -> Ball | None:
    """From `1 - sum of a * monomial >= 0`, if each of those terms is nonnegative on the box.

    Where `x` lies between 0 and `end`, `a x = (a / end) x^2 + a x (1 - x / end)`.
    """
    weights: dict[str, Fraction] = {}
    reasons: list[list[Reference]] = [[{"fact": number, "scale": 1 / fact.constant}]]
    for monomial, c in fact.terms.items():
        if not monomial:
            continue
        x, a = monomial[0], -c / fact.constant
        term = Polynomial({monomial: a})
        if premises.least(term) < 0:
            return None
        end = premises.box[x][1 if a > 0 else 0]
        if x not in taken and monomial == (x, x) and a > 0:
            weights[x] = weights.get(x, 0) + a
        elif x not in taken and monomial == (x,) and 0 < abs(end) < math.inf:
            weights[x] = weights.get(x, 0) + a / Fraction(end)
            reasons.append([{"polynomial": term}, {"polynomial": 1 - variable(x) / Fraction(end)}])
        else:
            reasons.append([{"polynomial": term}])
    return Ball(weights, reasons)
