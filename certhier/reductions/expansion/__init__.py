"""From an `Identity` to linear algebra: the work that every equator and the verification share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from certhier.algebra.polynomial import Monomial
from certhier.core.conic import (
    Columns,
    ConicProgram,
    Floats,
    Indices,
    Matrix,
    RankOneBlock,
    Shape,
    SparseBlock,
)
from certhier.core.identity import Identity
from certhier.model.problem import Problem, with_box
from certhier.reductions.expansion.batch import evaluated, stacked
from certhier.reductions.expansion.facial_reduction import Facial, cannot_match, diagonally_reduced
from certhier.reductions.expansion.layout import Layout, lay_out
from certhier.reductions.expansion.span import Span, Spend, find_span, for_free
from certhier.reductions.expansion.system import System

# Products of atoms are multiplied out if that gives few terms, or not many times as many.
_FEW_TERMS, _MOST_GROWTH = 50_000, 3
_SAMPLED_ROWS = 200  # enough to tell a sparse Schur complement from a dense one


class Expansion:
    """An identity with its unknowns numbered, those that must vanish removed, and its span found.

    Equators receive one. They may use `problem`, `variables` (the order of a point's coordinates)
    and the documented members below; the rest is internal. Raises `NoCertificate` if
    the objective plainly cannot be matched.
    """

    def __init__(
        self,
        problem: Problem,
        identity: Identity,
        memory: float = math.inf,
        face: Layout | None = None,
        facial: Facial = diagonally_reduced,
        spend: Spend = for_free,
    ) -> None:
        system = System(identity, face or lay_out(identity, problem.variables, memory), memory)
        layout = facial(system)
        independent, self.is_contradictory = _independent_free(system, spend)
        if not independent.all():
            layout = replace(
                layout,
                free_generators=layout.free_generators[independent],
                free_monomials=layout.free_monomials[independent],
                free_terms=layout.free_terms[independent],
            )
        if layout is not system.layout:
            system = System(identity, layout, memory)
        if identity.definitions:
            rules = [*problem.constraints, *problem.matrix_inequalities]
            wider = Problem(problem.objective, rules, variables=layout.variables)
            problem = with_box(wider, problem.box)
        self.problem, self.variables, self.system = problem, layout.variables, system
        self.span = span_of(system, spend)
        if len(self.span.unmatched):
            raise cannot_match(system, self.span.unmatched)

    @cached_property
    def monomials(self) -> Sequence[Monomial]:
        """One for each dimension of the span: the identity holds if their coefficients agree."""
        return self.system.layout.monomials(self.system.batch.monomials[self.span.rows])

    def monomials_at(self, point: Floats) -> Floats:
        """The value of each of `monomials` at a point."""
        return evaluated(self.system.batch.monomials[self.span.rows], np.append(1.0, point))

    @cached_property
    def shape(self) -> Shape:
        """The shape of `coefficients()`, and the exponential cones that are added to it later."""
        system, layout, rows = self.system, self.system.layout, len(self.span.rows)
        lengths = np.diff(self._independent.indptr).astype(float)
        gram = self._independent[:, system.gram].tocoo()
        places = (layout.entries[0][gram.col], gram.row)
        blocks = sparse.csr_array((abs(gram.data), places), (len(layout.orders), rows))
        reach = np.diff(blocks.indptr)
        coupled = np.concatenate([reach, lengths[system.free], lengths[system.atoms]])
        pairs = (coupled**2).sum()
        if len(system.identity.cliques) > 1:  # there the sum counts most pairs many times over
            pairs = self._sampled_pairs(blocks)
        mixed = lengths[system.atoms] @ (system.mixing != 0)
        return Shape(
            rows=rows,
            psd_blocks=layout.orders.tolist(),
            nonnegative=len(layout.scalars),
            free=len(layout.free_monomials) + 1,
            entries=int(lengths.sum()) + system.mixing.nnz,
            schur_entries=int(min(rows**2, pairs)),
            exponential=sum(len(circuit.outer) for circuit in layout.circuits),
            nonnegative_entries=int(np.minimum(mixed, rows).sum()),
        )

    def coefficients(self, combinations: Matrix | None = None) -> ConicProgram:
        """Equate the coefficients of `monomials`, or sparse combinations of them, one a row."""
        system, layout = self.system, self.system.layout
        matrix = self._independent
        if combinations is not None:
            matrix = sparse.csc_array(combinations @ matrix)
        scalars = Columns(matrix[:, system.atoms], np.zeros(len(layout.scalars)), system.mixing)
        work = np.diff(scalars.matrix.indptr)[system.mixing.indices].sum()
        if work <= max(_FEW_TERMS, _MOST_GROWTH * (scalars.matrix.nnz + system.mixing.nnz)):
            scalars = Columns(sparse.csc_array(scalars.plain()), scalars.objective)
        gram = matrix[:, system.gram].tocoo()
        block, i, j = (index[gram.col] for index in layout.entries)
        cuts = np.searchsorted(block, np.arange(len(layout.orders) + 1)).tolist()
        blocks = [
            SparseBlock(order, gram.row[part], i[part], j[part], gram.data[part])
            for order, part in zip(layout.orders.tolist(), map(slice, cuts, cuts[1:]), strict=True)
        ]
        rhs = matrix[:, system.target].toarray().ravel()
        return ConicProgram(rhs, _maximise_first(matrix[:, system.free]), scalars, blocks)

    def values(self, points: Floats) -> ConicProgram:
        """Equate the values at points, one a row. Products are evaluated as products of values.

        Every block has rank-one rows, except those of matrix sums of squares.
        """
        system, layout, pieces = self.system, self.system.layout, self._pieces_at(points)
        rhs, free, atoms = (
            evaluated(system.products[part], pieces).T
            for part in (system.target, system.free, system.atoms)
        )
        vectors = np.split(evaluated(layout.bases, pieces), layout.starts[1:])
        weights = evaluated(layout.block_generators, pieces)
        blocks = [
            self._matrix_block(k, pieces) if layout.has_matrix[k] else RankOneBlock(v.T, w)
            for k, (v, w) in enumerate(zip(vectors, weights, strict=False))
        ]
        scalars = Columns(atoms, np.zeros(len(layout.scalars)), system.mixing)
        return ConicProgram(rhs[:, 0], _maximise_first(free), scalars, blocks)

    def span_at(self, points: Floats) -> tuple[Floats, Floats]:
        """A basis of the span at each point: of a part that holds all squares, then of the rest.

        Points suffice to equate the identity if their rows are independent.
        """
        system, whole = self.system, self.span.whole_rows
        squares = np.unique(system.values[:, system.gram].indices)
        others = system.products[system.spanning[self.span.columns[len(whole) :]]]
        rows = system.batch.monomials[
            np.concatenate([np.intersect1d(squares, whole), np.setdiff1d(whole, squares)])
        ]
        values = evaluated(stacked([rows, others]), self._pieces_at(points)).T
        cut = len(squares) if np.isin(squares, whole).all() else values.shape[1]
        return values[:, :cut], values[:, cut:]

    @cached_property
    def _independent(self) -> Matrix:
        return self.system.values.tocsr()[self.span.rows].tocsc()

    def _matrix_block(self, number: int, pieces: Floats) -> SparseBlock:
        block, i, j = self.system.layout.entries
        chosen = np.flatnonzero(block == number)
        values = evaluated(self.system.products[self.system.gram][chosen], pieces)
        entry, row = np.nonzero(values)
        order = int(self.system.layout.orders[number])
        return SparseBlock(order, row, i[chosen][entry], j[chosen][entry], values[entry, row])

    def _sampled_pairs(self, blocks: Matrix) -> float:
        """About how many pairs of rows share an unknown, judging by a sample of the rows."""
        system, matrix, rows = self.system, abs(self._independent), blocks.shape[1]
        candidates = np.arange(1, rows)  # row 0 meets all
        sample = np.random.default_rng(0).permutation(candidates)[:_SAMPLED_ROWS]
        shared = sparse.hstack([blocks.T, matrix[:, system.free]], format="csr")
        atoms, mixing = sparse.csr_array(matrix[:, system.atoms]), abs(system.mixing)
        met = shared[sample] @ shared.T + atoms[sample] @ mixing @ mixing.T @ atoms.T
        return rows * (1 + met.nnz / max(1, len(sample)))

    def _pieces_at(self, points: Floats) -> Floats:
        pieces, coordinates = self.system.pieces, np.vstack([np.ones(len(points)), points.T])
        return pieces.values.T @ evaluated(pieces.monomials, coordinates)


def span_of(system: System, spend: Spend = for_free) -> Span:
    target, columns = system.residues[:, system.target].toarray().ravel(), system.spanning
    return find_span(system.values[:, columns], system.residues[:, columns], target, spend)


def _maximise_first(matrix: Matrix) -> Columns:
    return Columns(matrix, np.eye(1, matrix.shape[1]).ravel())


def _independent_free(system: System, spend: Spend) -> tuple[Indices, bool]:
    """Which equality multipliers are needed, and whether they span the weight, so that 1 = 0."""
    values, residues = system.values[:, system.free], system.residues[:, system.free]
    # A column that has a row to itself is independent of the rest, and is no part of their sums.
    by_row = sparse.csr_array(residues)
    needed = np.zeros(values.shape[1], dtype=bool)
    needed[by_row.indices[by_row.indptr[:-1][np.diff(by_row.indptr) == 1]]] = True
    weight, rest = residues[:, :1].toarray().ravel(), np.flatnonzero(~needed[1:]) + 1
    if not len(rest):
        return needed[1:], False
    span = find_span(values[:, rest], residues[:, rest], weight, spend)
    needed[rest[span.columns]] = True
    return needed[1:], not len(span.unmatched)
