"""Identities that are not worth laying out, since they are malformed or would not fit."""

from __future__ import annotations

from typing import Any

from certhier.algebra.polynomial import Polynomial, lift
from certhier.core.identity import (
    DSOS,
    SDSOS,
    SOS,
    Free,
    Identity,
    MatrixSOS,
    Term,
    is_tuple,
    label,
)
from certhier.errors import TooLarge, WrongIdentity
from certhier.reductions.expansion.batch import BYTES_PER_TERM

_DOMINANT_COST = 20  # such forms are spelt out as Python objects, and not as array entries


def refuse_if_malformed(identity: Identity, names: set[str]) -> None:
    seen: set[int] = set()  # many terms share their factors and bases

    def fault(term: Term) -> str | None:
        table = term.products  # mostly of one row, for which NumPy's calls would be slow
        ends = (
            table[0].tolist() if len(table) == 1 else [table.min(initial=-1), table.max(initial=-1)]
        )
        if not all(-1 <= position < len(term.factors) for position in ends):
            return "has a position in its products at which there is no factor"
        if not all(isinstance(factor, Polynomial) for factor in term.factors):
            return "has a factor that is not a Polynomial"
        basis = term.cone.basis
        if id(basis) not in seen and any(map(is_tuple, basis)):
            shapes = {len(member) if is_tuple(member) else None for member in basis}
            if len(shapes) > 1 or not isinstance(term.cone, SOS | DSOS | SDSOS):
                return "may have tuples only in a sum of squares, and only all of one length"
        used = set(term.cone.matrix.variables if isinstance(term.cone, MatrixSOS) else ())
        parts: list[Any] = [basis, *term.factors]
        for part in parts:
            if id(part) not in seen:
                seen.add(id(part))
                members: Any = [part] if isinstance(part, Polynomial) else part
                for member in members:
                    for p in map(lift, member) if is_tuple(member) else [member]:
                        used.update(*p.terms if isinstance(p, Polynomial) else [p])
        unknown = used - names
        return f"uses {min(unknown)}, which the problem does not have" if unknown else None

    for k, term in enumerate(identity.terms):
        if cause := fault(term):
            raise WrongIdentity(f"{label(term, k)} {cause}")
    left = (identity.objective, identity.weight, identity.denominator)
    if unknown := set().union(*(p.variables for p in left)) - names:
        raise WrongIdentity(f"the left side uses {min(unknown)}, which the problem does not have")


def refuse_if_too_large(identity: Identity, memory: float) -> None:
    unknowns = largest = 0
    for term in identity.terms:
        size = len(term.cone.basis)
        if isinstance(term.cone, MatrixSOS):
            size *= len(term.cone.matrix.rows)
        if not isinstance(term.cone, Free):
            largest, size = max(largest, size), size * (size + 1) // 2
        cost = _DOMINANT_COST if isinstance(term.cone, DSOS | SDSOS) else 1
        unknowns += size * len(term.products) * cost
    if (needed := 3 * BYTES_PER_TERM * unknowns) > memory:
        raise TooLarge(
            f"the relaxation has Gram matrices of order up to {largest:,}, "
            f"and merely stating it would take about {needed / 1e9:,.1f} GB"
        )
