"""Two polynomials of a known span are equal if they agree at enough well-chosen points."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from certhier import (
    ConicProgram,
    Cost,
    Equations,
    Equator,
    Expansion,
    RankOneBlock,
    Shape,
    hookimpl,
)

Monomials = Sequence[tuple[str, ...]]

# Pivoted QR chooses best, but half of its work is outside BLAS-3, so larger spans use LU.
_LARGEST_FOR_QR = 300
_CHOICE, _SPARE = 3, 20  # candidates for each point wanted, and a few more for the smallest spans
# With more blocks, or a Schur complement less filled, dense rows would cost more than they save.
_MOST_BLOCKS, _LEAST_FILL = 200, 0.5
_FARTHEST = 10  # a box that reaches further is loose, since frames bring what matters near 1


class Points(Equator):
    """One equation for each of as many points as the span has dimensions (rank-one PSD rows).

    A value at a point involves every block, which would make a sparse program dense. There the
    identity is first split by the set of variables in each monomial, and each part is evaluated.
    """

    name = "points"

    def equate(self, expansion: Expansion, seed: int) -> Equations:
        random = np.random.default_rng(seed)
        return (_by_parts if _is_sparse(expansion) else _whole)(expansion, random)

    def estimate(self, expansion: Expansion) -> tuple[Shape, Cost]:
        shape = expansion.shape
        if _is_sparse(expansion):
            shape = replace(shape, entries=4 * shape.entries)
            return shape, Cost(seconds=1e-5 * shape.rows, memory=100.0 * shape.entries)
        rows = shape.rows
        entries = rows * (sum(shape.psd_blocks) + min(shape.nonnegative, rows) + shape.free)
        shape = replace(shape, entries=entries, schur_entries=rows**2, rank_one=True)
        seconds = 2e-3 + 6e-8 * rows**2 + 3e-11 * rows**3
        return shape, Cost(seconds, memory=8.0 * (5 * rows**2 + 3 * entries))


def _is_sparse(expansion: Expansion) -> bool:
    shape = expansion.shape
    if expansion.problem.matrix_inequalities:  # their rows at a point are not of rank one
        return True
    if shape.rows <= _LARGEST_FOR_QR:
        return False
    is_hollow = bool(shape.psd_blocks) and shape.schur_entries < _LEAST_FILL * shape.rows**2
    return is_hollow or len(shape.psd_blocks) > _MOST_BLOCKS


def _whole(expansion: Expansion, random: np.random.Generator) -> Equations:
    """Points that determine the squares come first, then those for the products of high degree."""
    count = len(expansion.monomials)
    drawn = _CHOICE * count + _SPARE if count <= _LARGEST_FOR_QR else _CHOICE * count // 2
    points = _candidates(expansion, expansion.variables, drawn, random)
    squares, rest = expansion.span_at(points)
    chosen = base = _best(squares.copy())
    if rest.shape[1]:
        others = np.setdiff1d(np.arange(drawn), base)
        interpolant = linalg.lu_factor(squares[base]) if len(base) else None
        if interpolant:
            rest = rest - squares @ linalg.lu_solve(interpolant, rest[base])
        extra = others[_best(rest[others])]
        chosen = np.concatenate([base, extra])
    points = points[chosen]
    program, mixed = expansion.values(points), np.asarray
    if rest.shape[1]:
        lagrange = (
            linalg.lu_solve(interpolant, squares[extra].T, trans=1).T
            if interpolant
            else squares[extra]
        )
        program, mixed = _decoupled(program, lagrange)

    def moments(dual: NDArray, monomials: Monomials) -> NDArray:
        return mixed(dual) @ _vandermonde(points, expansion.variables, monomials)

    return Equations(program, moments)


def _decoupled(program: ConicProgram, lagrange: NDArray) -> tuple[ConicProgram, Callable]:
    """Row operations that cure the near dependence of the later rows, and their map for the dual.

    Subtracting its interpolation from a later row cancels the squares in it. Such rows can then be
    made orthonormal, and taken out of the first rows, with every block still of rank one.
    """
    base, free = lagrange.shape[1], len(program.free)
    table = np.column_stack([program.rhs, program.free.matrix, program.nonnegative.matrix])
    weights = np.append(0.0, 1 / (np.abs(table[:, 1:]).max(axis=0) + 1e-300))
    later = table[base:] - lagrange @ table[:base]
    triangle = linalg.qr((later * weights).T, mode="r")[0][: len(later)]
    later = linalg.solve_triangular(triangle, later, trans="T")
    overlap = (table[:base] * weights**2) @ later.T
    table = np.vstack([table[:base] - overlap @ later, later])
    kept = np.arange(len(table)) < base

    def mixed(dual: NDArray) -> NDArray:
        last = linalg.solve_triangular(triangle, dual[base:] - dual[:base] @ overlap)
        return np.concatenate([dual[:base] - last @ lagrange, last])

    return ConicProgram(
        table[:, 0],
        replace(program.free, matrix=table[:, 1 : 1 + free]),
        replace(program.nonnegative, matrix=table[:, 1 + free :]),
        [
            RankOneBlock(b.vectors, b.weights * kept)
            for b in program.blocks
            if isinstance(b, RankOneBlock)
        ],
    ), mixed


def _by_parts(expansion: Expansion, random: np.random.Generator) -> Equations:
    parts: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for position, monomial in enumerate(expansion.monomials):
        parts[tuple(sorted(set(monomial)))].append(position)
    chosen: dict[tuple[tuple[int, ...], ...], NDArray] = {}  # parts of one form share their points
    blocks = []
    for names, positions in parts.items():
        monomials = [expansion.monomials[position] for position in positions]
        form = tuple(tuple(map(names.index, monomial)) for monomial in monomials)
        if form not in chosen:
            points = _candidates(expansion, names, _CHOICE * len(form) + _SPARE, random)
            values = _vandermonde(points, names, monomials)
            chosen[form] = values[_best(values.copy())]
        blocks.append(chosen[form])
    order = np.argsort(np.concatenate(list(parts.values())))
    combinations = sparse.csc_array(sparse.block_diag(blocks))[:, order]

    def moments(dual: NDArray, monomials: Monomials) -> NDArray:
        known = dict(zip(expansion.monomials, (dual @ combinations).tolist(), strict=True))
        return np.array([known.get(monomial, 0.0) for monomial in monomials])

    return Equations(expansion.coefficients(combinations), moments)


def _candidates(
    expansion: Expansion, names: Sequence[str], count: int, random: np.random.Generator
) -> NDArray:
    """Points that crowd toward the faces of a cube, as good interpolation nodes do.

    The cube is centred at 0, where the monomials are best told apart, and reaches across the box.
    """
    reach = [float(max(map(abs, expansion.problem.box[name]))) for name in names]
    radius = [r if 0 < r < _FARTHEST else 1.0 for r in reach]
    return np.cos(random.uniform(0, math.pi, (count, len(names)))) * radius


def _best(values: NDArray) -> NDArray:
    """As many rows as there are columns, greedily spanning the largest volume."""
    count = values.shape[1]
    if not count:
        return np.zeros(0, dtype=int)
    values /= np.abs(values).max(axis=0)
    values /= np.sqrt(np.einsum("ij,ij->i", values, values))[:, None] + 1e-300
    if count <= _LARGEST_FOR_QR:
        orthonormal = linalg.qr(values, mode="economic")[0]
        return linalg.qr(orthonormal.T, mode="r", pivoting=True)[1][:count]
    order = np.arange(len(values))
    for k, swap in enumerate(linalg.lapack.dgetrf(values, overwrite_a=True)[1]):
        order[k], order[swap] = order[swap], order[k]
    return order[:count]


def _vandermonde(points: NDArray, names: Sequence[str], monomials: Monomials) -> NDArray:
    coordinate = dict(zip(names, np.ascontiguousarray(points.T), strict=True))
    values = np.ones((len(monomials), len(points)))
    for row, monomial in zip(values, monomials, strict=True):
        for name in monomial:
            row *= coordinate[name]
    return values.T


@hookimpl
def certhier_equators() -> list[type[Equator]]:
    return [Points]
