"""From a solver's exponential cones to circuit polynomials that are nonnegative exactly.

See `expansion/circuits.py` for the unknowns, and `checker/circuits.py` for the test.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq
from scipy import sparse

from certhier.algebra.polynomial import Monomial, rational
from certhier.algebra.ring import as_fmpq, fraction
from certhier.checker.circuits import Outer, is_nonnegative_circuit
from certhier.core.conic import Floats, Indices
from certhier.reductions.expansion.circuits import Circuit
from certhier.reductions.expansion.layout import Layout
from certhier.verification.circuit_weights import exact_weights
from certhier.verification.correction import projected

_SPARE = 1e-11  # of a circuit's size: covers the rounding errors in computing it with floats
_AMPLE = 1e-2  # a circuit with this much to spare is left as it is
_FINE_GRID = 2**52  # for weights, as fine as floats are
_SHORT_GRID = 840  # for circuits with nothing to spare: every denominator up to 8 divides it
_TINY = 1e-300  # stands for 0 under a logarithm
_MOST_STEPS = 20  # a coefficient below the solver's tolerance may be off by a large factor


@dataclass(frozen=True, eq=False)
class Mean:
    """Exact `weights` that make a circuit's inner monomial a mean of its `kept` outer ones.

    Each outer scalar is shared out among the means in proportion to their `claims`.
    """

    circuit: Circuit
    kept: Indices
    weights: list[fmpq]
    claims: Floats

    @classmethod
    def of(cls, circuit: Circuit, weights: Floats, claims: Floats, grid: int) -> Mean | None:
        kept, exact = exact_weights(circuit.steps, np.where(claims > 0, weights, 0), grid)
        return cls(circuit, kept, exact, claims[kept]) if exact else None

    @property
    def outer(self) -> Indices:
        return self.circuit.outer[self.kept]

    def log_size(self, coefficients: Floats) -> float:
        """The logarithm of the largest inner coefficient that these outer ones allow."""
        weights = np.array(self.weights, dtype=float)
        with np.errstate(divide="ignore"):
            return float(weights @ np.log(coefficients / weights))


def means_of(layout: Layout, triples: Floats | None) -> list[Mean]:
    """One for each circuit whose triples give usable weights. The others must go unused."""
    cuts = np.cumsum([0, *(len(circuit.outer) for circuit in layout.circuits)])
    if triples is None or triples.shape != (cuts[-1], 3) or not np.isfinite(triples).all():
        return []
    parts = zip(layout.circuits, np.split(triples, cuts[1:-1]), strict=False)
    return list(filter(None, (Mean.of(c, t[:, 1], t[:, 2], _FINE_GRID) for c, t in parts)))


def forced_inside(layout: Layout, means: Sequence[Mean], scalars: Floats) -> Floats:
    """Lower each inner scalar to what the outer ones allow, or to 0 if the exact test fails."""
    inside = np.where(layout.inner_signs, 0.0, scalars)
    for mean, coefficients in zip(means, _shared_out(means, scalars), strict=True):
        inner, size = mean.circuit.inner, math.exp(mean.log_size(coefficients) - _SPARE)
        signs = layout.inner_signs[inner]
        inside[inner] = np.clip(signs * (signs @ scalars[inner]), 0, size)
    exact = list(map(rational, inside.tolist())) if means else []
    for mean, circuit in zip(means, _polynomials(layout, means, exact), strict=True):
        if circuit[1] and not is_nonnegative_circuit(*circuit):
            inside[mean.circuit.inner] = 0
    return inside


def rebalanced(
    layout: Layout, means: Sequence[Mean], scalars: Floats, is_absorbed: Indices
) -> tuple[Sequence[Mean], Floats]:
    """After a correction, share the outer scalars anew so that every circuit is large enough.

    Those whose residual the box absorbs, as it does the constant's, may grow. This is Newton's
    method on  sum w log(c / w) = log |inner|,  in the norm  sum w (change / c)^2.
    """
    if not means:
        return means, scalars
    scalars, inners = scalars.copy(), [mean.circuit.inner for mean in means]
    needed = np.log([abs(float(layout.inner_signs[k] @ scalars[k])) or _TINY for k in inners])
    outer = np.concatenate([mean.outer for mean in means])
    weights = np.array([w for mean in means for w in mean.weights], dtype=float)
    owner = np.repeat(np.arange(len(means)), [len(mean.kept) for mean in means])
    places, cuts = np.arange(len(outer)), np.flatnonzero(np.diff(owner)) + 1
    by_mean = sparse.csr_array((weights, (owner, places)))
    for _ in range(_MOST_STEPS):
        c = np.concatenate(_shared_out(means, scalars))
        lacking = needed - by_mean @ np.log(np.maximum(c, _TINY) / weights)
        if lacking.max() < -_SPARE or not (c[(lacking > -_AMPLE)[owner]] > 0).all():
            break
        tight = lacking > -_AMPLE
        fixed = sparse.csr_array((c, (outer, places)), (len(scalars), len(c)))[~is_absorbed]
        goal = np.append(np.maximum(lacking[tight] + 2 * _SPARE, 0), np.zeros(fixed.shape[0]))
        matrix = sparse.vstack([by_mean[tight], fixed], format="csc")
        change = projected(matrix, goal, 0 * c, tight[owner] / weights, slice(0))
        if not np.isfinite(change).all():
            break
        c *= np.exp(change / max(1, np.abs(change).max()))  # a long step is damped
        means = [replace(m, claims=own) for m, own in zip(means, np.split(c, cuts), strict=True)]
        grown = outer[is_absorbed[outer]]
        scalars[grown] = np.bincount(outer, c)[grown]
    return means, scalars


def sufficient_means(
    layout: Layout, means: Sequence[Mean], scalars: Sequence[Fraction]
) -> Sequence[Mean] | None:
    """Means that make the exact scalars nonnegative circuits: these, or ones with short weights."""

    def suffice(means: Sequence[Mean]) -> bool:
        covered = {k for mean in means for k in mean.circuit.inner.tolist()}
        if any(scalars[k] for k in set(np.flatnonzero(layout.inner_signs).tolist()) - covered):
            return False
        circuits = _polynomials(layout, means, scalars)
        return all(is_nonnegative_circuit(*circuit) for circuit in circuits if circuit[1])

    if suffice(means):
        return means
    short = list(filter(None, map(_shortened, means, _shared_out(means, np.ones(len(scalars))))))
    return short if suffice(short) else None


def as_circuits(
    layout: Layout, means: Sequence[Mean], scalars: Sequence[Fraction]
) -> tuple[list[dict[str, Any]], list[Fraction]]:
    """The circuits as terms of a proof, and what they leave of the scalars."""
    rest, summands = list(scalars), []
    for mean, (outer, d, inner) in zip(means, _polynomials(layout, means, scalars), strict=True):
        for k in mean.circuit.inner.tolist():
            rest[k] = Fraction(0)
        if d:
            terms = [(fraction(c), monomial, fraction(weight)) for c, monomial, weight in outer]
            for k, (c, _, _) in zip(mean.outer.tolist(), terms, strict=True):
                rest[k] -= c
            product = layout.generator(layout.scalars[mean.outer[0], :-1])
            summands.append({"product": product, "outer": terms, "inner": (fraction(d), inner)})
    return summands, rest


def _shared_out(means: Sequence[Mean], scalars: Floats) -> list[Floats]:
    """Each mean's outer coefficients."""
    totals = np.zeros(len(scalars))
    for mean in means:
        totals[mean.outer] += mean.claims
    return [scalars[mean.outer] * (mean.claims / totals[mean.outer]) for mean in means]


def _polynomials(
    layout: Layout, means: Sequence[Mean], scalars: Sequence[Fraction]
) -> Iterator[tuple[Outer, fmpq, Monomial]]:
    """The circuits exactly. The coefficients of an outer monomial add up to its scalar."""
    claims = [[as_fmpq(c) for c in mean.claims.tolist()] for mean in means]
    totals: dict[int, fmpq] = defaultdict(fmpq)
    for mean, own in zip(means, claims, strict=True):
        for k, claim in zip(mean.outer.tolist(), own, strict=True):
            totals[k] += claim
    units = {k: as_fmpq(scalars[k]) / total for k, total in totals.items()}

    def monomial(k: int) -> Monomial:
        return layout.roles[layout.scalars[k, -1]].monomial

    for mean, own in zip(means, claims, strict=True):
        parts = zip(mean.outer.tolist(), own, mean.weights, strict=True)
        inner = mean.circuit.inner
        d = sum(int(layout.inner_signs[k]) * scalars[k] for k in inner)
        outer = [(units[k] * claim, monomial(k), weight) for k, claim, weight in parts]
        yield outer, as_fmpq(d), monomial(inner[0])


def _shortened(mean: Mean, shares: Floats) -> Mean | None:
    weights, claims = np.zeros((2, len(mean.circuit.outer)))
    weights[mean.kept], claims[mean.kept] = mean.weights, np.round(shares * _SHORT_GRID)
    return Mean.of(mean.circuit, weights, claims, _SHORT_GRID)
