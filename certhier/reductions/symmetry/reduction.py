"""An identity with one equation and one unknown for each orbit, and the way back from it.

If a group preserves an identity, the average of a solution over the group is a solution with the
same `t`. So nothing is lost by asking only that the identity holds once it is *folded*: each
monomial replaced by the first of its orbit, with its sign. A folded solution is then averaged.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from certhier.algebra.polynomial import Monomial
from certhier.core.conic import Columns, ConicProgram, Floats, Indices, Matrix, Shape, Solution
from certhier.reductions.expansion import Expansion
from certhier.reductions.expansion.batch import PRIME, evaluated
from certhier.reductions.expansion.span import Span, find_span
from certhier.reductions.symmetry.action import Action, Moved, on_entries, scrambled
from certhier.reductions.symmetry.blocks import CANCELLED, Blocks
from certhier.reductions.symmetry.circuits import CircuitOrbits
from certhier.reductions.symmetry.group import Group
from certhier.reductions.symmetry.orbits import Orbits

Functional = Callable[[Sequence[Monomial]], Floats]

# Mixed columns are multiplied out if that gives few entries, or not many more than their factors.
_SMALL_PRODUCT, _MOST_FILL = 50_000, 3
_FUNCTIONALS = 3  # random ones, which all but surely annihilate only what every one does
_FILLING = 1e-4  # of the largest Gram entry: far above a solver's residual
_BALANCE, _RIDGE = 1e-3, 1e-10  # of the augmented system: its identity block, and a last resort


class Reduction(Expansion):
    """What an equator is given in place of the `whole` expansion, which is kept for verification.

    `moves` are those of the group's generators. With `trim`, the bases have not been shrunk by the
    equalities, as that would have broken the symmetry, and the blocks are shrunk instead.
    """

    def __init__(self, whole: Expansion, group: Group, moves: Sequence[Moved], trim: bool) -> None:
        self.whole, self.group, self.is_contradictory = whole, group, whole.is_contradictory
        self.problem, self.variables = whole.problem, whole.variables
        system, layout = whole.system, whole.system.layout
        action, monomials = Action(layout), system.batch.monomials
        self._rows = Orbits.of(action.on_monomials(group.generators, monomials), len(monomials))
        self._scalars = Orbits.of((move.scalars for move in moves), len(layout.scalars))
        self.circuits = CircuitOrbits(
            layout.circuits, [move.scalars for move in moves], self._scalars
        )
        self._shares = 1 / action.repeats()
        entries = Orbits.of((on_entries(layout, m.bases) for m in moves), len(layout.entries[0]))

        values, residues = self._folded()
        columns = _unrepeated(residues, system.spanning)
        self.span = _span(values, residues, columns, system.target.start)
        multiples = _unrepeated(residues, np.arange(system.free.start + 1, system.free.stop))
        if len(multiples):
            multiples = np.sort(multiples[_span(values, residues, multiples, 0).columns])
        self._multiples = multiples
        self._matrix = sparse.csc_array(sparse.csr_array(values)[self.span.rows])
        self._gram = self._matrix[:, system.gram.start + entries.first]
        moments = self._generic_moments() if trim and len(multiples) else None
        self.blocks = Blocks(layout, entries, moments)

    @cached_property
    def monomials(self) -> Sequence[Monomial]:
        """The first monomials of independent orbits."""
        return self.whole.system.layout.monomials(self._leading)

    @cached_property
    def shape(self) -> Shape:
        """The shape of `coefficients()`."""
        program = self._program
        scalars = (program.free.matrix, program.nonnegative.matrix)
        lengths = np.concatenate([np.diff(matrix.indptr) for matrix in scalars])
        blocks = [block.sparse() for block in program.blocks]
        coupled = np.append(lengths, [len(np.unique(block.rows)) for block in blocks])
        mixing = program.nonnegative.mixing
        entries = lengths.sum() + sum(len(block.rows) for block in blocks)
        return Shape(
            rows=program.rows,
            psd_blocks=self.blocks.orders,
            nonnegative=len(program.nonnegative),
            free=len(program.free),
            entries=int(entries) + (0 if mixing is None else mixing.nnz),
            schur_entries=int(min(program.rows**2, (coupled.astype(float) ** 2).sum())),
            exponential=sum(len(circuit.outer) for circuit in self.circuits.kept),
        )

    def coefficients(self, combinations: Matrix | None = None) -> ConicProgram:
        """Equate the folded coefficients of `monomials`, or combinations of them, one a row."""
        return self._program if combinations is None else self._equated(combinations)

    def values(self, points: Floats) -> ConicProgram:
        """Equate the values of the folded identity at points. Its blocks are not of rank one."""
        return self._equated(self.span_at(points)[0])

    def span_at(self, points: Floats) -> tuple[Floats, Floats]:
        """The values of `monomials` at each point, and no rest."""
        values = evaluated(self._leading, np.vstack([np.ones(len(points)), points.T])).T
        return values, values[:, :0]

    def unfolded(self, functional: Functional) -> Functional:
        """The invariant functional on the whole identity, from that of the folded one."""
        system, rows = self.whole.system, self._rows
        by_orbit = np.zeros(len(rows))
        by_orbit[self.span.rows] = functional(self.monomials)
        names = system.layout.monomials(system.batch.monomials)
        known = dict(zip(names, (by_orbit @ rows.sums).tolist(), strict=True))
        return lambda monomials: np.array([known.get(monomial, 0.0) for monomial in monomials])

    def averaged(self, solution: Solution) -> Solution:
        """The solution of the whole identity. Its `dual` stays that of the reduced program."""
        if solution.free is None or not self._fits(solution):
            return replace(solution, free=None)
        scalars = np.zeros(0) if solution.nonnegative is None else solution.nonnegative
        sums = self._scalars.sums
        return replace(
            solution,
            free=np.append(solution.free[0], self._averaged_multiples(solution.free[1:])),
            nonnegative=(scalars / (sums @ self._shares)) @ sums * self._shares,
            psd=self.blocks.averaged(solution.psd),
            exponential=self.circuits.averaged(solution.exponential),
        )

    def filled(self, averaged: Solution) -> Solution:
        """Trimming leaves Gram matrices singular, so that they cannot be rounded.

        This adds the squares that were left out, and takes the same from the free multipliers.
        """
        if averaged.free is None or not self.blocks.left_out.any():
            return averaged
        system, (_, i, j) = self.whole.system, self.whole.system.layout.entries
        size = max(1.0, *(gram.diagonal().max() for gram in averaged.psd))
        entries = self.blocks.spread(_FILLING * size * self.blocks.left_out)
        squares = system.values[:, system.gram] @ (entries * (2 - (i == j)))
        multipliers = _least_squares(system.values[:, system.free][:, 1:], squares)
        psd = list(map(np.add, averaged.psd, self.blocks.grams(entries)))
        return replace(averaged, free=averaged.free - np.append(0, multipliers), psd=psd)

    @cached_property
    def _leading(self) -> Indices:
        return self.whole.system.batch.monomials[self._rows.first[self.span.rows]]

    @cached_property
    def _program(self) -> ConicProgram:
        return self._equated(sparse.eye_array(len(self.span.rows), format="csc"))

    def _folded(self) -> tuple[Matrix, Matrix]:
        """The system's values and residues, without the sums that cancel exactly."""
        system = self.whole.system
        residues = sparse.csc_array(self._rows.sums @ system.residues)
        residues.data %= PRIME
        residues.eliminate_zeros()
        residues.sort_indices()
        return sparse.csc_array((self._rows.sums @ system.values).multiply(residues != 0)), residues

    def _generic_moments(self) -> Floats:
        """Some functionals that vanish on the multiples of equalities, at each orbit of entries."""
        multiples = self._matrix[:, self._multiples]
        functionals = np.random.default_rng(0).standard_normal((multiples.shape[0], _FUNCTIONALS))
        functionals -= multiples @ _least_squares(multiples, functionals)
        return (self._gram.T @ functionals).T

    def _equated(self, combinations: Matrix) -> ConicProgram:
        system = self.whole.system

        def combined(columns: Matrix) -> Matrix:
            return sparse.csc_array(combinations @ columns)

        free = combined(self._matrix[:, np.append(system.free.start, self._multiples)])
        atoms, mixing = self._matrix[:, system.atoms], system.mixing[:, self._scalars.first]
        used = np.unique(mixing.indices)
        atoms, mixing = atoms[:, used], sparse.csc_array(sparse.csr_array(mixing)[used])
        scalars = Columns(combined(atoms), np.zeros(len(self._scalars)), mixing)
        work = np.diff(atoms.indptr)[mixing.indices].sum()
        if work <= max(_SMALL_PRODUCT, _MOST_FILL * (atoms.nnz + mixing.nnz)):
            scalars = Columns(combined(_product(atoms, mixing)), scalars.objective)
        return ConicProgram(
            combined(self._matrix[:, system.target]).toarray().ravel(),
            Columns(free, np.eye(1, free.shape[1]).ravel()),
            scalars,
            self.blocks.from_columns(combined(_product(self._gram, self.blocks.weights))),
        )

    def _fits(self, solution: Solution) -> bool:
        scalars = np.zeros(0) if solution.nonnegative is None else solution.nonnegative
        found = [np.asarray(values).shape for values in (solution.free, scalars, *solution.psd)]
        wanted = [(len(self._multiples) + 1,), (len(self._scalars),)]
        return found == wanted + [(order, order) for order in self.blocks.orders]

    def _averaged_multiples(self, values: Floats) -> Floats:
        """The whole has dropped dependent multiples, so the average is solved for on the others."""
        system, sums = self.whole.system, self._rows.sums
        multiples = system.values[:, system.free][:, 1:]
        if not len(values):
            return np.zeros(multiples.shape[1])
        folded = sums @ (system.values[:, self._multiples] @ values)
        return _least_squares(multiples, (folded / self._rows.sizes) @ sums)


def _span(values: Matrix, residues: Matrix, columns: Indices, target: int) -> Span:
    goal = residues[:, [target]].toarray().ravel()
    return find_span(values[:, columns], residues[:, columns], goal)


def _unrepeated(residues: Matrix, columns: Indices) -> Indices:
    """One of each set of equal columns, in their order: folding makes most of them equal."""
    keys = scrambled(np.arange(residues.shape[0])) @ residues[:, columns].astype(np.uint64)
    return columns[np.sort(np.unique(keys, return_index=True)[1])]


def _product(left: Matrix, right: Matrix) -> Matrix:
    product = left @ right
    return product.multiply(abs(product) > CANCELLED * (abs(left) @ abs(right)))


def _least_squares(matrix: Matrix, targets: Floats) -> Floats:
    """For independent sparse columns, by the augmented system."""
    rows = np.unique(matrix.indices)
    matrix, targets = sparse.csr_array(matrix)[rows], targets[rows]
    augmented = sparse.block_array(
        [[_BALANCE * sparse.eye_array(len(rows)), matrix], [matrix.T, None]]
    )
    padded = np.concatenate([targets, np.zeros((matrix.shape[1], *targets.shape[1:]))])
    try:
        factor = splu(augmented.tocsc())
    except RuntimeError:  # independent, but not in floats: a ridge picks the shortest solution
        factor = splu((augmented - _RIDGE * sparse.eye_array(len(padded))).tocsc())
    return factor.solve(padded)[len(rows) :]
