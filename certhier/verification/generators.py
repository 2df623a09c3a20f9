"""Check that every generator of an identity is nonnegative, whichever plugin made it."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping

import numpy as np

from certhier.algebra.polynomial import Polynomial, normalised
from certhier.core.conic import Indices
from certhier.core.identity import Free, Identity, MatrixSOS, label
from certhier.reductions.expansion.layout import Layout
from certhier.verification.multipliers import Unjustified
from certhier.verification.premises import Premises
from certhier.verification.summands import Reference


def justify(premises: Premises, layout: Layout) -> list[Reference]:
    """How a proof refers to each factor: as a multiple of a fact, or spelt out.

    Raises `Unjustified` unless each generator in the layout has an equality among its factors or,
    if its multiplier is not free, only facts, squares and factors that the box shows nonnegative.
    """
    framed, identity = premises.framed, premises.identity
    for k, term in enumerate(identity.terms if layout.matrices else ()):
        if isinstance(term.cone, MatrixSOS) and term.cone.matrix not in framed.matrices:
            raise Unjustified(f"the matrix in {label(term, k)} is none of the problem's")
    references = references_to(layout.factors, premises.facts, premises.equalities)

    padding = [False] * layout.first_factor
    zero = np.array(padding + [r.get("fact") in premises.equalities for r in references])
    is_zero = zero[layout.free_generators].any(axis=1)
    if not is_zero.all():
        place = _place(identity, layout, layout.free_generators[np.argmin(is_zero)], free=True)
        raise Unjustified(f"a free multiplier{place} has no equality among its factors")
    doubtful = np.array(
        padding + ["fact" not in r and premises.least(r["polynomial"]) < 0 for r in references]
    )
    doubtful[list(layout.roles)] = False  # these are tested as circuits
    for generators in (layout.scalars, layout.block_generators):
        # Sorted and padded to an even width, the doubtful factors must stand in equal pairs.
        rows = np.where(doubtful[generators], generators, 0)
        rows = np.sort(np.pad(rows, ((0, 0), (rows.shape[1] % 2, 0))), axis=1)
        odd = rows[:, 1::2][rows[:, ::2] != rows[:, 1::2]]
        if len(odd):
            culprit = framed.frame.inverse().inward(layout.factors[odd[0] - layout.first_factor])
            place = _place(identity, layout, odd[:1], free=False)
            raise Unjustified(f"the factor {culprit}{place} is not known to be nonnegative")
    return references


def references_to(
    factors: Iterable[Polynomial], facts: Mapping[int, Polynomial], equalities: Container[int]
) -> list[Reference]:
    """Each normalised factor as a multiple of a fact (an equality, if possible), or spelt out."""
    known = {
        normalised(facts[n]): n for n in sorted(facts, key=equalities.__contains__) if facts[n]
    }
    supports = {frozenset(facts[number].terms) for number in facts if number in equalities}

    def reference(factor: Polynomial) -> Reference:
        number = known.get(factor)
        if number not in equalities and frozenset(factor.terms) in supports:
            opposite = known.get(-factor)  # only an equality may change its sign
            number = opposite if opposite in equalities else number
        if number is None:
            return {"polynomial": factor}
        monomial, c = next(iter(factor.terms.items()))
        return {"fact": number, "scale": c / facts[number].terms[monomial]}

    return list(map(reference, factors))


def _place(identity: Identity, layout: Layout, row: Indices, free: bool) -> str:
    """Which term to name in a message: the first with this free generator, or this odd factor."""
    wanted = sorted(layout.generator(row))
    number = {factor: k for k, factor in reversed(list(enumerate(layout.factors)))}
    for k, term in enumerate(identity.terms):
        if isinstance(term.cone, Free) == free and len(term.cone.basis):
            places = [number.get(normalised(factor), -1) for factor in term.factors]
            for positions in term.products.tolist():
                factors = sorted(places[p] for p in positions if p >= 0)
                is_at_fault = factors == wanted if free else factors.count(wanted[0]) % 2
                if is_at_fault:
                    return f" in {label(term, k)}"
    return ""
