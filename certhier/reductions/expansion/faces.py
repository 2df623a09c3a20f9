"""Facial reduction by numbers: read a rational face off a solution of the highest rank.

Every Gram matrix of an identity with no interior vanishes on some subspace, and an interior-point
solution vanishes on little else. The faces found here are guesses. A wrong one can cost a
certificate, but not falsify one: squares on any basis are squares.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from certhier.algebra import recognition
from certhier.algebra.linear_algebra import Echelon
from certhier.algebra.polynomial import Polynomial
from certhier.algebra.ring import as_fmpq, fraction
from certhier.core.conic import Floats, Indices
from certhier.core.identity import Element, as_polynomial
from certhier.reductions.expansion.layout import Layout

_LARGEST_NULL, _LEAST_JUMP = 1e-4, 1e3  # an eigenvalue taken for 0, and the factor to the next
_SHARP_JUMP = 1e-18  # then the null vectors have enough digits to tell irrational numbers by
_ROUNDING = 1e-13


class Spectrum(NamedTuple):
    """The nonnegative numbers of a solution, and its Gram matrices' eigenvalues and vectors."""

    scalars: Floats
    blocks: Sequence[tuple[Floats, Floats]]

    def values(self) -> Floats:
        return np.sort(np.concatenate([self.scalars, *(values for values, _ in self.blocks)]))

    def normalised(self, floor: float) -> Spectrum:
        """With the largest value 1, and none below `floor`."""
        top = self.values()[-1]
        blocks = [(np.maximum(values / top, floor), vectors) for values, vectors in self.blocks]
        return Spectrum(np.maximum(self.scalars / top, floor), blocks)


def faces(
    layout: Layout, spectrum: Spectrum, units: Mapping[str, Fraction], error: float
) -> Iterator[Layout]:
    """Smaller layouts, smallest first, that fit a normalised spectrum to within `error`.

    Its last scalar is the left side's own multiplier, which must not vanish. Fractions are
    expected to be short in the variables times their `units`.
    """
    values = spectrum.values()
    cuts = (values[1:] > _LEAST_JUMP * values[:-1]) & (values[:-1] < _LARGEST_NULL)
    for null, least in zip(values[:-1][cuts][::-1], values[1:][cuts][::-1], strict=True):
        kept = spectrum.scalars > null
        if not kept[-1] or null / least > error:
            continue
        is_sharp = null / least < _SHARP_JUMP
        bases = [
            _on_face(layout.basis(block), vectors[:, eigenvalues <= null], units, error, is_sharp)
            for block, (eigenvalues, vectors) in enumerate(spectrum.blocks)
        ]
        if not kept.all() or sum(map(len, bases)) < len(layout.bases):
            face = layout.keeping(kept[:-1], np.ones(len(layout.bases), dtype=bool))
            yield face.on_bases(layout.elements(layout.free_monomials), bases)


def _on_face(
    basis: list[Element],
    kernel: Floats,
    units: Mapping[str, Fraction],
    error: float,
    is_sharp: bool,
) -> list[Element]:
    """A basis of the polynomials that vanish on `kernel`, in echelon form."""
    nullity = kernel.shape[1]
    if nullity in (0, len(basis)):
        return basis[nullity:]
    order = linalg.qr(kernel.T, mode="r", pivoting=True)[1]
    gone, kept = order[:nullity], np.sort(order[nullity:])
    echelon = np.linalg.solve(kernel[gone].T, kernel[kept].T)
    polynomials = list(map(as_polynomial, basis))
    # An element's first term is its pivot, which has the coefficient 1.
    sizes = [math.prod(units.get(v, 1) for v in next(iter(p.terms))) for p in polynomials]
    ratios = [Fraction(sizes[g]) / sizes[k] for g in gone for k in kept]
    if (entries := recognition.fractions(echelon.ravel().tolist(), ratios, error)) is not None:
        rows = np.reshape(np.array(entries), echelon.shape)
    elif is_sharp and (parts := recognition.coordinates(echelon.ravel().tolist())):
        # A rational matrix that vanishes on a vector vanishes on each of its rational parts.
        layers = np.moveaxis(np.reshape(np.array(parts), (*echelon.shape, -1)), -1, 0)
        pivots = np.eye(len(layers) * nullity, nullity, dtype=int)
        gone, kept, rows = _echelon(
            np.hstack([pivots, np.concatenate(layers)]), np.append(gone, kept)
        )
    else:  # whole elements may still be in the kernel
        inside = np.linalg.norm(kernel, axis=1) > 1 - error**2 - _ROUNDING
        return [element for element, is_inside in zip(basis, inside, strict=True) if not is_inside]
    face: list[Element] = []
    for k, column in zip(kept, rows.T, strict=True):
        others = [-c * polynomials[g] for g, c in zip(gone, column, strict=True) if c]
        face.append(Polynomial.sum([polynomials[k], *others]) if others else basis[k])
    return face


def _echelon(
    matrix: NDArray[np.object_], labels: Indices
) -> tuple[Indices, Indices, NDArray[np.object_]]:
    """The labels of the pivot columns and of the others, and the reduced rows on the others."""
    echelon = Echelon([[as_fmpq(c) for c in row] for row in matrix.tolist()])
    rows = np.array([list(map(fraction, echelon.weights(k))) for k in range(len(labels))]).T
    pivots = echelon.pivots
    return labels[pivots], np.delete(labels, pivots), np.delete(rows, pivots, axis=1)
