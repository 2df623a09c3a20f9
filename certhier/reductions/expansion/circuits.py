"""Sums of nonnegative circuit polynomials, as nonnegative scalars that exponential cones tie.

Each coefficient of such a multiplier is a scalar of the layout, with one more factor: an *outer*
monomial x^a, which is even, or an *inner* one, -x^b and for an odd one also +x^b. So equators and
the exact correction treat them as they do any scalars.

Each inner monomial gets a share w of some outer coefficients. It may then have a coefficient of
size up to  sum (u + v),  where  u <= v log(w / v)  and  sum v (a - b) = 0.  This is the relative
entropy form of the inequality of the means (SAGE), and covers all circuits with that inner term.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from certhier.algebra.linear_algebra import Echelon
from certhier.algebra.polynomial import Monomial, Polynomial
from certhier.core.conic import Columns, ConicProgram, Floats, Indices, Matrix
from certhier.core.identity import SONC, monomial_basis


@dataclass(frozen=True)
class Role:
    """What a factor stands for in the multipliers of one term of the identity."""

    term: int
    monomial: Monomial
    is_inner: bool
    sign: int = 1

    @property
    def factor(self) -> Polynomial:
        return Polynomial({self.monomial: self.sign})


@dataclass(frozen=True, eq=False)
class Circuit:
    """An inner monomial and the outer ones around it, as places among the scalars.

    `steps` has a column `a - b` for each outer monomial, and only independent rows.
    """

    inner: Indices
    outer: Indices
    steps: Indices


def roles_of(cone: SONC, term: int) -> Iterator[Role]:
    if (basis := monomial_basis(cone)) is None:
        raise ValueError("the basis of a SONC multiplier takes monomials, not polynomials")
    for monomial in sorted({tuple(sorted(m)) for m in basis}):
        is_even = monomial[::2] == monomial[1::2]
        yield Role(term, monomial, is_inner=not is_even)
        yield Role(term, monomial, is_inner=True, sign=-1)


def find_circuits(scalars: Indices, roles: Mapping[int, Role]) -> list[Circuit]:
    """One for each inner monomial that is a mean of the outer ones of its multiplier."""
    circuits = []
    for outer, inner in _multipliers(scalars, roles):
        places = np.array(list(outer.values()), dtype=int)
        for monomial, face, steps in _faces(tuple(outer), tuple(inner)):
            circuits.append(Circuit(np.array(inner[monomial]), places[face], steps))
    return circuits


def needless(
    scalars: Indices, roles: Mapping[int, Role], columns: Matrix, target: Floats, shared: Indices
) -> list[int]:
    """Scalars that can go at no loss. `shared` marks the rows that other unknowns reach.

    Circuits never need to cancel each other. So where a row fixes the sign of an even monomial's
    coefficient, that monomial is outer only, or inner only. Once none such is left, an inner
    monomial goes if the outer ones do not surround it.
    """
    is_private = ~shared & (np.bincount(columns.indices, minlength=len(target)) == 2)
    cancelling: list[int] = []
    inners: set[int] = set()
    for outer, inner in _multipliers(scalars, roles):
        inners.update(*inner.values())
        for monomial in outer.keys() & inner.keys():
            part = slice(*columns.indptr[outer[monomial] :][:2])
            rows = columns.indices[part]
            if len(signs := (target[rows] * columns.data[part])[is_private[rows]]):
                cancelling.append(inner[monomial][0] if signs[0] > 0 else outer[monomial])
    return cancelling or list(inners.difference(*(c.inner for c in find_circuits(scalars, roles))))


def _multipliers(
    scalars: Indices, roles: Mapping[int, Role]
) -> Iterable[tuple[dict[Monomial, int], dict[Monomial, list[int]]]]:
    """For each term and generator, the places of its outer scalars and of its inner ones."""
    found: dict[tuple[int, ...], tuple[dict, dict]] = defaultdict(lambda: ({}, {}))
    for place in np.flatnonzero(np.isin(scalars[:, -1], list(roles))).tolist():
        *generator, last = scalars[place].tolist()
        role = roles[last]
        outer, inner = found[(role.term, *generator)]
        if role.is_inner:
            inner.setdefault(role.monomial, []).append(place)
        else:
            outer[role.monomial] = place
    return found.values()


def tied(program: ConicProgram, circuits: Sequence[Circuit]) -> ConicProgram:
    """The program with one exponential cone for each outer place of each circuit, in order."""
    if not circuits:
        return program
    ties, triples = _ties(circuits, len(program.nonnegative))

    def stacked(top: Matrix, bottom: Matrix) -> Matrix:
        return sparse.vstack([sparse.csc_array(top), sparse.csc_array(bottom)], format="csc")

    more, free, scalars = ties.shape[0], program.free, program.nonnegative
    return ConicProgram(
        np.append(program.rhs, np.zeros(more)),
        Columns(stacked(free.plain(), (more, len(free))), free.objective),
        Columns(stacked(scalars.plain(), ties), scalars.objective),
        [block.sparse() for block in program.blocks],
        Columns(stacked((program.rows, triples.shape[1]), triples), np.zeros(triples.shape[1])),
    )


def _ties(circuits: Sequence[Circuit], scalars: int) -> tuple[Matrix, Matrix]:
    """The new rows, on the scalars and on the triples: shares, then sizes, then balances."""
    shared, row = np.unique(np.concatenate([c.outer for c in circuits]), return_inverse=True)
    count = len(row)
    owner = np.repeat(np.arange(len(circuits)), [len(c.outer) for c in circuits])
    shares, sizes = (sparse.coo_array((np.ones(count), (r, range(count)))) for r in (row, owner))
    balances = sparse.block_diag([sparse.coo_array(c.steps) for c in circuits], dtype=float)
    parts = (shares, [[0, 0, 1]]), (sizes, [[1, 1, 0]]), (balances, [[0, 1, 0]])
    triples = sparse.vstack([sparse.kron(rows, entries, "coo") for rows, entries in parts])
    totals = [*shared[:, None], *(c.inner for c in circuits)]
    places = np.repeat(np.arange(len(totals)), list(map(len, totals))), np.concatenate(totals)
    ties = sparse.coo_array((-np.ones(len(places[0])), places), (triples.shape[0], scalars))
    return ties, triples


@functools.lru_cache(maxsize=16)  # facial reduction and the layouts that follow it all ask
def _faces(
    outer: tuple[Monomial, ...], inner: tuple[Monomial, ...]
) -> list[tuple[Monomial, Indices, Indices]]:
    """The least face of the outer monomials' hull around each inner one, if there is one.

    Weights off that face must be zero, and would leave the program no interior.
    """
    names = sorted(set().union(*outer, *inner))
    points, centres = (
        np.array([[m.count(v) for m in group] for v in names], int).reshape(len(names), len(group))
        for group in (outer, inner)
    )
    found = []
    for monomial, centre in zip(inner, centres.T, strict=True):
        steps = points - centre[:, None]
        face = np.flatnonzero(steps.any(axis=0) & ~points[centre == 0].any(axis=0))
        if len(face) > 1 and len(face := face[_may_have_weight(steps[centre > 0][:, face])]):
            steps = steps[:, face]
            found.append((monomial, face, steps[Echelon(steps.T.tolist()).pivots]))
    return found


def _may_have_weight(steps: Indices) -> Indices:
    """Maximise sum s with steps @ (s + r) = 0, 0 <= s <= 1 and r >= 0. Each s ends at 0 or 1."""
    from scipy.optimize import linprog

    count = steps.shape[1]
    bounds = [(0, 1)] * count + [(0, None)] * count
    gain, zeros = np.repeat([-1.0, 0.0], count), np.zeros(len(steps))
    answer = linprog(gain, A_eq=np.tile(steps, 2), b_eq=zeros, bounds=bounds)
    return answer.x[:count] > 0.5 if answer.success else np.ones(count, dtype=bool)
