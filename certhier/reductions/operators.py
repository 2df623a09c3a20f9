"""An identity in operators as an ordinary one in their moments.

A sum of `p* g p` becomes a multiplier of one matrix inequality: that the moments of `u* g v`, for
`u` and `v` in the basis, are positive semidefinite. A multiple `u* h v` of an equality becomes a
linear equation. The derivation gains both, so that all later steps see a real problem.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from certhier.algebra.intervals import End
from certhier.algebra.polynomial import Monomial, Polynomial, lift, normalised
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
from certhier.model.problem import Problem, words_of
from certhier.model.words import Words
from certhier.reductions.expansion.refusals import refuse_if_malformed, refuse_if_too_large
from certhier.reductions.scaling import Frame, Framed
from certhier.reductions.symmetry.signs import sign_changes


class Source(NamedTuple):
    """A part of the certificate's `term` at this `position`: its products `u* g v` on a `basis`.

    `g` is the constraint that proofs number as `fact`, or else 1. Each symmetry by which the basis
    was cut negates one set of operators in `flipped`.
    """

    position: int
    term: Term
    basis: Sequence[Polynomial]
    g: Polynomial
    fact: int | None
    flipped: Sequence[set[str]]


class InMoments(Term):
    """A term in moments, which knows what it stands for."""

    def __init__(self, source: Source, cone: Cone, factors: Sequence[Polynomial] = ()) -> None:
        super().__init__(cone, factors)
        self.source = source


def in_moments(
    framed: Framed, identity: Identity, memory: float, by_signs: bool = False
) -> tuple[Framed, Identity]:
    """The problem and the identity in moments. Without operators, both stay as they are.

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
    units = {x: _unit(norm) for x, norm in derivation.norms.items() if 0 < norm < math.inf}

    def size(word: Monomial) -> Fraction | int:
        return math.prod(units.get(letter, 1) for letter in word)

    stated: list[tuple[int, Source]] = []  # by the number of the new matrix or fact
    zeros = {lift(0)}  # many multiples of an equality give one equation, or none
    for source in _sources(problem, identity, words, by_signs):
        basis = [p / max(abs(c) * size(w) for w, c in p.terms.items()) for p in source.basis]
        rows, is_free = words.matrix(basis, source.g), isinstance(source.term.cone, Free)
        if is_free:
            rows = [[rows[0][1]]]
        if len(rows) > 1 or rows[0][0] not in zeros:
            zeros.update(rows[0] if is_free else ())
            number = derivation.moments(basis, source.fact, rows, is_free)
            stated.append((number, source._replace(basis=basis)))

    sizes = ((name, size(words.named[name])) for name in derivation.box)
    frame = Frame({name: (Fraction(0), Fraction(unit)) for name, unit in sizes if unit != 1})
    real = Framed(derivation, frame, in_moments=True)
    matrices = {number: matrix for matrix, number in real.matrices.items()}  # each just once
    terms = []
    for number, source in stated:
        if isinstance(source.term.cone, Free):
            terms.append(InMoments(source, Free(), [real.facts[number]]))
        elif len(source.basis) == 1:
            terms.append(InMoments(source, Nonnegative(), [real.facts[number]]))
        elif number in matrices:
            terms.append(InMoments(source, MatrixSOS([()], matrices[number])))
    return real, replace(identity, objective=real.problem.objective, terms=terms, cliques=())


def is_cut_by_signs(identity: Identity) -> bool:
    sources = (term.source for term in identity.terms if isinstance(term, InMoments))
    return any(type(s.term.cone) is SOS and len(s.basis) < len(s.term.cone.basis) for s in sources)


def parities(word: Monomial, flipped: Sequence[set[str]]) -> tuple[int, ...]:
    """For each sign change, 1 if it negates the word, and else 0."""
    return tuple(sum(map(names.__contains__, word)) % 2 for names in flipped)


def _unit(norm: End) -> Fraction | int:
    """A power of 2 near an operator's norm. In these units, no moment is much above 1."""
    exponent = round(math.log2(norm))
    return Fraction(2) ** exponent if exponent else 1


def _sources(
    problem: Problem, identity: Identity, words: Words, by_signs: bool
) -> Iterator[Source]:
    facts = [(side, rule.is_equality) for rule in problem.constraints for side in rule.sides]
    numbers = {(normalised(g), is_equality): n for n, (g, is_equality) in enumerate(facts)}
    flipped: list[set[str]] = []  # the operators that each symmetry negates
    if by_signs and all(monomial_basis(term.cone) is not None for term in identity.terms):
        families = ({g, -g} if is_equality else {g} for g, is_equality in facts)
        changes = sign_changes([{problem.objective}, *families], problem.variables)
        flipped = [set(itertools.compress(problem.variables, sign < 0)) for _, sign in changes]
    for position, term in enumerate(identity.terms):
        is_free = isinstance(term.cone, Free)
        for row in term.products.tolist():
            factors = [normalised(term.factors[k]) for k in row if k >= 0]
            fact = numbers.get((factors[0], is_free)) if len(factors) == 1 else None
            if fact is None and (factors or is_free):
                raise Incompatible(f"with operators, {label(term, position)} has no known sign")
            g = lift(1) if fact is None else facts[fact][0]
            if not (is_free and words.implies(g)):
                for basis in _bases(term, flipped):
                    yield Source(position, term, basis, g, fact, flipped)


def _bases(term: Term, flipped: list[set[str]]) -> Iterator[Sequence[Polynomial]]:
    """The basis of each matrix of moments. For an equality, each pair that fits its degree."""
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
            blocks[parities(next(iter(p.terms)), flipped)].append(p)
        yield from blocks.values()
    else:
        raise Incompatible(f"the cone {type(term.cone).__name__} has no meaning for operators")
