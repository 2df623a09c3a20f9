"""An identity in operators as an ordinary one in their moments.

A sum of `p* g p` becomes a multiplier of one matrix inequality: that the moments of `u* g v`, for
`u` and `v` in the basis, are positive semidefinite. A multiple `u* h v` of an equality becomes a
linear equation. The derivation gains both, so that all later steps see a real problem.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from certhier.algebra.polynomial import Polynomial, lift, normalised
from certhier.core.identity import (
    DSOS,
    SDSOS,
    SOS,
    Cone,
    Free,
    Identity,
    MatrixSOS,
    Nonnegative,
    Term,
    as_polynomial,
    label,
    monomial_basis,
)
from certhier.errors import Incompatible
from certhier.model.problem import words_of
from certhier.reductions.expansion.refusals import refuse_if_malformed, refuse_if_too_large
from certhier.reductions.scaling import Frame, Framed
from certhier.reductions.symmetry.signs import sign_changes


class Source(NamedTuple):
    """A part of the certificate's `term` at this `position`: its products `u* g v` on a `basis`."""

    position: int
    term: Term
    basis: Sequence[Polynomial]
    g: Polynomial


class InMoments(Term):
    """A term in moments, which knows what it stands for."""

    def __init__(self, source: Source, cone: Cone, factors: Sequence[Polynomial]) -> None:
        super().__init__(cone, factors)
        self.source = source


def in_moments(
    framed: Framed, identity: Identity, memory: float, by_signs: bool = False
) -> tuple[Framed, Identity]:
    """Both as they are, unless the problem is in operators.

    `by_signs` cuts each sum of squares into a block for each way that the problem's sign changes
    act on its words. Finding those among the operators is far quicker than among the moments.
    """
    problem = framed.problem
    if not problem.operators:
        return framed, identity
    refuse_if_too_large(identity, memory)
    refuse_if_malformed(identity, set(problem.variables))
    has_own_side = identity.objective.terms != problem.objective.terms or identity.definitions
    if has_own_side or identity.weight.degree or identity.denominator.degree or identity.cutoff:
        raise Incompatible("with operators, the left side of an identity must be f - t")
    derivation, words = framed.derivation.copy(), words_of(framed.derivation.original)
    facts = [(side, rule.is_equality) for rule in problem.constraints for side in rule.sides]
    numbers = {(normalised(g), is_equality): n for n, (g, is_equality) in enumerate(facts)}

    families = [{problem.objective}, *({g, -g} if is_equality else {g} for g, is_equality in facts)]
    is_plain = all(monomial_basis(term.cone) is not None for term in identity.terms)
    changes = sign_changes(families, problem.variables) if by_signs and is_plain else []
    flipped = [set(itertools.compress(problem.variables, sign < 0)) for _, sign in changes]

    @functools.cache
    def unit(letter: str) -> Fraction | int:
        """About its norm. In these units, no moment is much above 1."""
        norm = derivation.norms[letter]
        return Fraction(2) ** round(math.log2(norm)) if 0 < norm < math.inf and norm != 1 else 1

    def balanced(p: Polynomial) -> Polynomial:
        return p / max(abs(c) * math.prod(map(unit, word)) for word, c in p.terms.items())

    stated: list[tuple[int, Source]] = []  # by the number of the new matrix or fact
    zeros: set[Polynomial] = {lift(0)}
    for position, term in enumerate(identity.terms):
        is_free = isinstance(term.cone, Free)
        for row in term.products.tolist():
            factors = [(normalised(term.factors[k]), is_free) for k in row if k >= 0]
            if not is_free <= len(factors) <= 1 or not numbers.keys() >= set(factors):
                raise Incompatible(f"with operators, {label(term, position)} has no known sign")
            number = numbers[factors[0]] if factors else None
            g = lift(1) if number is None else facts[number][0]
            for basis in () if is_free and words.implies(g) else _bases(term, flipped):
                rows = words.matrix(basis := list(map(balanced, basis)), g)
                rows = [[rows[0][1]]] if is_free else rows
                if len(rows) > 1 or rows[0][0] not in zeros:
                    zeros.update(rows[0] if is_free else ())
                    new = derivation.moments(basis, number, rows, is_free)
                    stated.append((new, Source(position, term, basis, g)))
    units = ((name, math.prod(map(unit, words.named[name]))) for name in derivation.box)
    frame = Frame({name: (Fraction(0), Fraction(size)) for name, size in units if size != 1})
    real = Framed(derivation, frame, in_moments=True)
    matrices = {number: matrix for matrix, number in real.matrices.items()}  # each just once
    terms = []
    for new, source in stated:
        is_free = isinstance(source.term.cone, Free)
        if is_free or len(source.basis) == 1:
            terms.append(InMoments(source, Free() if is_free else Nonnegative(), [real.facts[new]]))
        elif new in matrices:
            terms.append(InMoments(source, MatrixSOS([()], matrices[new]), []))
    return real, replace(identity, objective=real.problem.objective, terms=terms, cliques=())


def is_cut_by_signs(identity: Identity) -> bool:
    sources = (term.source for term in identity.terms if isinstance(term, InMoments))
    return any(type(s.term.cone) is SOS and len(s.basis) < len(s.term.cone.basis) for s in sources)


def _bases(term: Term, flipped: list[set[str]]) -> Iterator[Sequence[Polynomial]]:
    """That of each matrix of moments. For an equality, each `u` and `v` that fit its degree."""
    basis = list(filter(None, map(as_polynomial, term.cone.basis)))
    pairs = itertools.combinations(basis, 2)
    if isinstance(term.cone, Free):
        top = max((u.degree for u in basis), default=0)
        for u in basis:
            yield from ((u, v) for v in basis if u.degree + v.degree <= top)
    elif isinstance(term.cone, DSOS):
        yield from ([p] for p in [*basis, *(p for u, v in pairs for p in (u + v, u - v))] if p)
    elif isinstance(term.cone, SDSOS) and len(basis) > 1:
        yield from pairs
    elif isinstance(term.cone, SOS | SDSOS | Nonnegative):
        blocks = defaultdict(list)
        for p in basis:
            word = next(iter(p.terms))
            blocks[tuple(sum(map(names.__contains__, word)) % 2 for names in flipped)].append(p)
        yield from blocks.values()
    else:
        raise Incompatible(f"the cone {type(term.cone).__name__} has no meaning for operators")
