"""Permutations of the variables, as they act on the polynomials of a claim and of its identity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from certhier.algebra.polynomial import Polynomial
from certhier.core.identity import Identity
from certhier.model.problem import Problem
from certhier.reductions.symmetry.group import group_of_problem

Renaming = Mapping[str, str]

_LARGEST_GROUP = 720  # a proof spells out every image of every term


def renamed(polynomial: Polynomial, names: Renaming) -> Polynomial:
    return Polynomial({tuple(names.get(v, v) for v in m): c for m, c in polynomial.terms.items()})


def symmetries(problem: Problem, identity: Identity) -> list[Renaming]:
    """Generators of a group that fixes the problem, the identity's weight and its factors."""
    group, names = group_of_problem(problem, permute=True), problem.variables
    if group.count > _LARGEST_GROUP:
        return []
    families = {identity.weight}, {g for term in identity.terms for g in term.factors}
    moves = ({v: names[k] for v, k in zip(names, p.image, strict=True)} for p in group.permutations)
    return [m for m in moves if all({renamed(g, m) for g in f} == f for f in families)]


def orbit(start: tuple[Polynomial, ...], moves: Sequence[Renaming]) -> list[tuple[Polynomial, ...]]:
    """The distinct images of these polynomials together, under the group that `moves` generate."""
    found, seen = [start], {start}
    for member in found:
        for move in moves:
            if (image := tuple(renamed(p, move) for p in member)) not in seen:
                seen.add(image)
                found.append(image)
    return found
