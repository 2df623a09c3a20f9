"""The convex and the concave parts of a quadratic as sums of squares, exactly."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from flint import fmpq
from scipy.cluster.hierarchy import DisjointSet

from certhier.algebra.intervals import Box, is_bounded
from certhier.algebra.linear_algebra import ldl
from certhier.algebra.polynomial import Polynomial
from certhier.algebra.ring import as_fmpq, fraction
from certhier.verification.linear.outward import is_kept

Square = tuple[Fraction, Polynomial]  # a weight, and the affine form that is squared

_LARGEST_BLOCK = 80  # variables: the entries of an exact factorisation grow with it
_DEEP = 10**6  # a parabola's depth, at which the simplex method's tolerances pass the gap
_NOISE = 1e-12  # of the largest eigenvalue


def definite_blocks(
    p: Polynomial, box: Box
) -> Iterator[tuple[list[Square], Polynomial, Polynomial]]:
    """For each semidefinite group of variables that multiply: `squares`, `block` and `rest`.

    `block` has the terms of `p` in the group, and is the weighted squares plus the affine `rest`.
    """
    if p.degree != 2 or not all(map(is_kept, p.terms.values())):
        return
    groups = DisjointSet(p.variables)
    for monomial in p.terms:
        if len(monomial) == 2:
            groups.merge(*monomial)
    for group in groups.subsets():
        if len(group) > _LARGEST_BLOCK or any((v, v) not in p.terms for v in group):
            continue
        if len(group) > 1 or _needs_completing(p, min(group), box):
            block = Polynomial({m: c for m, c in p.terms.items() if m and m[0] in group})
            if found := _completed(block):
                yield found[0], block, found[1]


def _needs_completing(p: Polynomial, name: str, box: Box) -> bool:
    """Whether `a*x^2 + b*x` is poorly bounded term by term: by infinities, or by cancellation."""
    a, b = p.terms[name, name], p.terms.get((name,), 0)
    return bool(b) and (not is_bounded(box[name]) or b * b > 4 * abs(a) * _DEEP)


def _completed(block: Polynomial) -> tuple[list[Square], Polynomial] | None:
    """Complete the square in one variable after another, the largest pivot first (LDL')."""
    basis = [*((name,) for name in block.variables), ()]
    place, count = {m: k for k, m in enumerate(basis)}, len(basis) - 1
    gram = np.full((count + 1, count + 1), fmpq(0))
    for monomial, c in block.terms.items():
        i, j = place[monomial[:1]], place[monomial[1:]]
        gram[i, j] = gram[j, i] = as_fmpq(c if i == j else c / 2)
    least, most = np.linalg.eigvalsh(gram[:count, :count].astype(float))[[0, -1]]
    if min(-least, most) > _NOISE * max(-least, most):
        return None
    pairs, rest = ldl(gram.tolist(), leading=count)
    if any(rest[i, j] for i in range(count) for j in range(i)):
        return None
    squares = [
        (fraction(pivot), Polynomial(dict(zip(basis, map(fraction, form), strict=True))))
        for pivot, form in pairs
    ]
    affine = {m: fraction(rest[k, count]) * (2 if m else 1) for k, m in enumerate(basis)}
    return squares, Polynomial(affine)
