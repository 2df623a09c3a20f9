"""The identity's residual in coefficient space, bounded over a box, rounding errors included."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from certhier.core.conic import Floats
from certhier.reductions.expansion.batch import evaluated
from certhier.reductions.expansion.system import System
from certhier.verification.multipliers import Multipliers, blocks_by_order

_EPSILON = 2.0**-52  # twice the unit roundoff, which covers the second-order terms
# The bound is itself a sum of floats, of far fewer than 1e9 terms, some of which may underflow.
_OWN_ROUNDING, _UNDERFLOW = 1 + 1e-6, 1e-280


@dataclass(frozen=True)
class Residual:
    """`weight * (f - t)` less the sum of the terms. For a ray, `f` is left out."""

    system: System
    multipliers: Multipliers
    unknowns: Floats  # one for each column of the system
    ceilings: Floats  # bounds on their sizes, and on the terms that were summed to compute them
    coefficients: Floats

    @classmethod
    def of(cls, system: System, multipliers: Multipliers) -> Residual:
        layout = system.layout
        unknowns, ceilings = np.zeros((2, len(system.products)))
        unknowns[system.target] = 0.0 if multipliers.is_ray else -1.0
        unknowns[system.free] = [multipliers.t, *multipliers.free]
        unknowns[system.atoms] = system.mixing @ multipliers.scalars
        ceilings[:] = np.abs(unknowns)
        ceilings[system.atoms] = abs(system.mixing) @ multipliers.scalars
        sizes = layout.orders * (layout.orders + 1) // 2
        starts = system.gram.start + np.cumsum(sizes) - sizes
        for order, blocks in blocks_by_order(layout).items():
            roots = np.stack([multipliers.roots[block] for block in blocks])
            grams = roots @ roots.transpose(0, 2, 1)
            i, j = np.triu_indices(order)
            places, twice = starts[blocks][:, None] + np.arange(len(i)), 2.0 - (i == j)
            unknowns[places] = twice * grams[:, i, j]
            ceilings[places] = twice * np.sqrt(grams[:, i, i]) * np.sqrt(grams[:, j, j])
        return cls(system, multipliers, unknowns, ceilings, -(system.batch.values @ unknowns))

    def plus(self, coefficients: Floats) -> Residual:
        """With terms added that are not constant. `_OWN_ROUNDING` covers the one more rounding."""
        return replace(self, coefficients=self.coefficients + coefficients)

    def least(self, radii: Floats) -> float:
        """A lower bound where each `abs(variable) <= radius`, in the layout's order."""
        reach = np.concatenate([[1.0], radii])
        monomials = self.system.batch.monomials
        with np.errstate(over="ignore", invalid="ignore"):
            heights = evaluated(monomials, reach)
            varying = monomials.any(axis=1)
            loss = np.abs(self.coefficients[varying]) @ heights[varying]
            loss = (loss + self._rounding_error(reach, heights)) * _OWN_ROUNDING
            loss += _UNDERFLOW * (1 + heights.sum())  # a coefficient may have underflowed to 0
        least = float(self.coefficients[~varying].sum() - loss)
        return math.nextafter(least, -math.inf) if math.isfinite(least) else -math.inf

    def _rounding_error(self, reach: Floats, heights: Floats) -> float:
        """A bound on the distance between `coefficients` and the true residual, over the box.

        Let |p| be the sum of `abs(coefficient) * height of monomial`. It bounds p on the box, and
        |p q| <= |p| |q|. A result that has been through k roundings errs by at most k * epsilon
        times what it would be with all signs positive (Higham's gamma_k). There are three sources:

        columns  A column is a product of w pieces with n_1 .. n_w terms. Each piece is rounded to
                 floats (w), multiplied in (w), and merged with at most min(n_i, terms so far)
                 like terms (in all, sum n_i - max n_i). Four more cover its unknown's conversion
                 to a short decimal. A Gram entry adds a dot product as long as the block's order,
                 and an atom a sum over the products that use it. Each step costs
                 ceiling * product of |piece|.
        mixing   A product of w affine forms of up to n terms takes w * (n + 2) roundings.
        rows     A coefficient that sums s columns takes s + 1.
        """
        system, layout, values = self.system, self.system.layout, self.system.batch.values
        pieces = system.pieces
        norms = evaluated(pieces.monomials, reach) @ abs(pieces.values)
        lengths = np.diff(pieces.values.indptr)[system.products]
        # The steps behind a column: expanding it, and forming or printing its unknown.
        steps = lengths.sum(axis=1) - lengths.max(axis=1) + 2.0 * lengths.shape[1] + 4
        steps[system.gram] += layout.orders[layout.entries[0]]
        steps[system.atoms] += np.bincount(system.mixing.indices, minlength=system.mixing.shape[0])
        columns = (steps * self.ceilings) @ evaluated(system.products, norms)

        forms = system.forms
        form_norms = evaluated(forms.monomials, norms) @ abs(forms.values)
        form_steps = layout.scalars.shape[1] * (np.diff(forms.values.indptr).max() + 2)
        mixing = form_steps * (self.multipliers.scalars @ evaluated(layout.scalars, form_norms))

        summands = np.bincount(values.indices, minlength=len(heights)) + 1
        rows = (summands * (abs(values) @ np.abs(self.unknowns))) @ heights
        return float(_EPSILON * (columns + mixing + rows))
