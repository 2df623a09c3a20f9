"""Look for an identity with few terms and short numbers, on a face where one is known to exist.

The squares of the face's shortest polynomials with whole coefficients span a polyhedral cone. A
vertex of that linear program has no more terms than there are equations.

With symmetry, the identity need hold only up to differences `m - move(m)` of monomials. Averaging
over the group removes those, and a vertex then has no more terms than there are orbits.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq_mat, fmpz_mat
from scipy import sparse

from certhier.algebra.polynomial import Polynomial, lift
from certhier.algebra.ring import as_fmpq
from certhier.core.conic import Solution
from certhier.core.identity import Element, Free, Nonnegative, Term, as_polynomial
from certhier.errors import NoCertificate, TooLarge
from certhier.jobs.proving.renaming import Renaming, renamed
from certhier.reductions.expansion import Expansion
from certhier.relaxation.budget import Budget
from certhier.relaxation.exact import ExactSolver
from certhier.verification.rounding import Exact

SQUARES = (300, 3000)  # to choose from, in a first try and a second
_WORK_PER_SQUARE = 3e-4
_CANDIDATES = 4  # signed sums that are looked at, for each that is kept
_OFF_THE_FACE = 10**12  # what lattice reduction is charged for leaving it


def shortened(
    face: Expansion, solver: ExactSolver, squares: int, moves: Sequence[Renaming] = ()
) -> Exact | None:
    """An identity from about so many `squares`. With `moves`, it holds only up to differences."""
    layout = face.system.layout
    if (layout.orders**2).sum() > SQUARES[-1] or layout.roles:  # circuits are not polyhedral
        return None
    terms = [term for term in face.system.identity.terms if isinstance(term.cone, Free)]
    if moves:
        monomials = list(map(as_polynomial, layout.monomials(face.system.batch.monomials)))
        differences = (m - renamed(m, move) for m in monomials for move in moves)
        terms.append(Term(Free(list(filter(None, differences)))))
    return _at_a_vertex(face, terms, solver, squares)


def _short_polynomials(basis: Sequence[Element], count: int) -> list[Polynomial]:
    """About the `count` shortest in the span: signed sums of a reduced basis of its lattice."""
    terms = [as_polynomial(element).terms for element in basis]
    monomials = sorted(set().union(*terms))
    rows = [[as_fmpq(p.get(m, 0)) for m in monomials] for p in terms]
    normals = fmpq_mat(rows).numer_denom()[0].nullspace()[0] * _OFF_THE_FACE
    size = len(monomials)
    lattice = [[int(i == k) for i in range(size)] + row for k, row in enumerate(normals.tolist())]
    reduced = np.array(fmpz_mat(lattice).lll().tolist(), dtype=object)[: len(basis), :size]
    sums = (
        np.dot((1, *signs), reduced[list(chosen)])
        for length in range(1, len(basis) + 1)
        for chosen in itertools.combinations(range(len(basis)), length)
        for signs in itertools.product((1, -1), repeat=length - 1)
    )
    candidates = itertools.islice(sums, _CANDIDATES * count)
    shortest = sorted(candidates, key=lambda v: np.abs(v).sum())[:count]
    return [Polynomial(dict(zip(monomials, map(int, v), strict=True))) for v in shortest]


def _at_a_vertex(
    face: Expansion, ideal: Sequence[Term], solver: ExactSolver, squares: int
) -> Exact | None:
    from scipy.optimize import linprog

    layout, identity = face.system.layout, face.system.identity
    terms = list(ideal)
    roots = [[lift(1)]] * len(layout.scalars)
    for block, share in enumerate(layout.orders**2 / (layout.orders**2).sum()):
        roots.append(_short_polynomials(layout.basis(block), math.ceil(share * squares)))
    for squared, row in zip(roots, [*layout.scalars, *layout.block_generators], strict=True):
        generator = [layout.factors[k] for k in layout.generator(row)]
        terms += [Term(Nonnegative(), [*generator, root, root]) for root in squared]
    solver.run.budget.charge(_WORK_PER_SQUARE * len(terms))
    try:
        linear = Expansion(face.problem, replace(identity, terms=terms), solver.run.memory)
    except (NoCertificate, TooLarge):
        return None
    program = linear.coefficients()
    free, scalars = (sparse.csc_array(c.plain()) for c in (program.free, program.nonnegative))
    # Each free multiplier is a difference, so that it too is kept small.
    matrix = sparse.hstack([free, -free, scalars], format="csc")
    cost = abs(matrix).sum(axis=0) * np.diff(matrix.indptr)
    is_difference = np.append(False, ~linear.system.layout.free_generators.any(axis=1))  # after t
    cost[: 2 * free.shape[1]][np.tile(is_difference, 2)] = 0
    found = linprog(cost, A_eq=matrix, b_eq=program.rhs, method="highs-ds")
    if found.status != 0:
        return None
    up, down, rest = np.split(found.x, [free.shape[1], 2 * free.shape[1]])
    # Rounding is charged by the size of the whole system, but works only on a vertex's few terms.
    uncharged = solver.run.for_job(solver.run.job)
    uncharged.budget = Budget()
    return replace(solver, run=uncharged).rounded(linear, Solution("optimal", up - down, rest))
