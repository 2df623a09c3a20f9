"""Split an invariant Gram matrix into blocks, knowing only which of its entries must be equal.

The invariant matrices are the commutant of the group. The eigenspaces of a random one are
irreducible representations, and other random ones link those that are equivalent (Murota, Kanno,
Kojima and Kojima). No element of the group is needed, and no table of characters.

Take a vector v in one eigenspace, and let U be a basis of {B v: B symmetric and invariant}. Every
invariant PSD matrix on the eigenspaces equivalent to v's is the group's average of some U X U' with
X PSD. If there are m of them, X has order m for a representation of real type, 2m - 1 for complex
type and 4m - 3 for quaternionic type: the invariant matrix is a Hermitian one of order m, a sum of
z z* in which the first coordinate of each z may be taken real. So the types need no telling apart.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from certhier.core.conic import Floats, Indices, Matrix

_SAMPLES = 6  # two more than the dimension of the quaternions, so that they span it well
# Of random numbers of size 1: rounding leaves far less, and chance all but never so little.
_EQUAL, _ZERO = 1e-10, 1e-7


def adapted_bases(label: Indices, sign: Indices) -> list[Matrix]:
    """Each U, for the matrices with entries `sign * value[label]`.

    Each column lies within one orbit of the basis, which keeps the program of a small group sparse.
    """
    order = len(label)
    if sign.all() and len(np.unique(label)) == order * (order + 1) // 2:
        return [sparse.eye_array(order, format="csc")]
    values = np.random.default_rng(0).standard_normal((1 + _SAMPLES, label.max() + 1))
    vectors, space = _eigenspaces(sign * values[0, label], np.diagonal(label))
    starts = np.flatnonzero(np.diff(space, prepend=-1))
    ends = np.append(starts[1:], order)
    bases, waiting = [], np.ones(len(starts), dtype=bool)
    while waiting.any():
        v = vectors[:, [starts[np.argmax(waiting)]]]
        images = (values[1:, label[:, v.indices]] * sign[:, v.indices]) @ v.data
        images = vectors.T @ images.T
        linked = waiting & (np.add.reduceat((images**2).sum(axis=1), starts) > _ZERO**2)
        waiting &= ~linked
        parts = [slice(starts[k], ends[k]) for k in np.flatnonzero(linked)]
        within = sparse.block_diag([_range(images[part]) for part in parts])
        bases.append(sparse.csc_array(vectors[:, np.flatnonzero(linked[space])] @ within))
    return bases


def _eigenspaces(matrix: Floats, orbit: Indices) -> tuple[Matrix, Indices]:
    """Eigenvectors of the matrix's part on each orbit, and the number of the eigenspace of each."""
    order = np.argsort(orbit, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(orbit[order])) + 1)
    spectra = [np.linalg.eigh(matrix[np.ix_(part, part)]) for part in parts]
    new = [np.diff(values, prepend=-np.inf) > _EQUAL * len(values) for values, _ in spectra]
    vectors = sparse.csr_array(sparse.block_diag([vectors for _, vectors in spectra]))
    return sparse.csc_array(vectors[np.argsort(order)]), np.cumsum(np.concatenate(new)) - 1


def _range(matrix: Floats) -> Floats:
    if len(matrix) == 1:
        return np.ones((1, 1))
    left, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
    return left[:, sizes > _ZERO * sizes[0]]
