"""Facial reduction by signs: remove unknowns that must be zero, and so leave no interior."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from certhier.algebra.style import format_monomial
from certhier.core.conic import Indices
from certhier.errors import NoCertificate, listed
from certhier.reductions.expansion.circuits import needless
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.expansion.system import System

Facial = Callable[[System], Layout]


def diagonally_reduced(system: System) -> Layout:
    """Look for monomials that only nonnegative unknowns reach, and all with one sign.

    If the target lacks such a monomial, those unknowns vanish; a vanishing diagonal entry takes its
    row of the Gram matrix with it. If the target has it with the other sign, nothing can match it.
    A free unknown that has a monomial to itself vanishes too, but is kept, as it fixes a moment.
    The `needless` terms of circuits go as well.
    """
    layout, values = system.layout, system.values
    block, i, j = layout.entries
    left, right = layout.starts[block] + i, layout.starts[block] + j
    gram, scalars = values[:, system.gram], system.scalar_columns
    unsigned = np.zeros(values.shape[0], dtype=bool)
    free = sparse.csc_array(values[:, system.free] != 0, dtype=np.int64)
    if scalars is None:
        unsigned[values[:, system.atoms].indices] = True
        scalars = sparse.csc_array((values.shape[0], len(layout.scalars)))
    signed = sparse.hstack([gram[:, np.flatnonzero(i == j)], scalars], format="csc")
    positive, negative, touches = signed > 0, signed < 0, gram != 0
    target = values[:, system.target].toarray().ravel()

    alive = np.ones(signed.shape[1], dtype=bool)
    free_alive = np.ones(free.shape[1], dtype=bool)
    count = len(layout.bases)
    while True:
        either = unsigned | touches @ (alive[left] & alive[right] & (i != j))
        up, down, reach = either | positive @ alive, either | negative @ alive, free @ free_alive
        lonely = (target == 0) & (reach == 1) & ~up & ~down
        up, down = up | (reach > 0), down | (reach > 0)
        if len(unmatched := np.flatnonzero((target > 0) & ~up | (target < 0) & ~down)):
            raise cannot_match(system, unmatched)
        closed = (target == 0) & (up != down)
        if not (closed | lonely).any():
            if not layout.roles:
                break
            places = np.flatnonzero(alive[count:])
            shared = unsigned | (reach > 0) | touches @ (alive[left] & alive[right])
            gone = needless(
                layout.scalars[places], layout.roles, scalars[:, places], target, shared
            )
            if not gone:
                break
            alive[count + places[gone]] = False
        alive &= ~(closed @ positive | closed @ negative)
        free_alive &= lonely @ free == 0
    return layout if alive.all() else layout.keeping(alive[count:], alive[:count])


def not_reduced(system: System) -> Layout:
    """Drop only the inner terms that lie in no circuit, which the SONC cone itself rules out."""
    layout = system.layout
    kept = layout.inner_signs == 0
    for circuit in layout.circuits:
        kept[circuit.inner] = True
    return layout if kept.all() else layout.keeping(kept, np.ones(len(layout.bases), dtype=bool))


def cannot_match(system: System, rows: Indices) -> NoCertificate:
    """Names the terms of `weight * f` that the identity's other side cannot produce."""
    target = (system.identity.weight * system.identity.objective).terms
    monomials = [m for m in system.layout.monomials(system.batch.monomials[rows]) if m in target]
    # Scaling keeps the highest terms as the user wrote them, but can add lower ones.
    degree = max(map(len, monomials), default=0)
    highest = [format_monomial(m) for m in monomials if len(m) == degree]
    return NoCertificate(f"nothing at this level can match the objective's {listed(highest)}")
