"""A solution, term by term of the identity as it was stated, whatever the reductions did to it."""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, cast

import numpy as np
from scipy import linalg

from certhier.algebra.polynomial import Monomial, Polynomial, largest_coefficient, lift
from certhier.algebra.ring import fraction
from certhier.core.conic import Floats
from certhier.core.identity import DSOS, SONC, MatrixSOS, Nonnegative, Term, as_polynomial, is_tuple
from certhier.model.syntax import MatrixInequality
from certhier.model.words import adjoint
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.expansion.vectors import entries_of, is_vector
from certhier.reductions.operators import InMoments
from certhier.reductions.scaling import Frame
from certhier.verification.circuits import as_circuits
from certhier.verification.multipliers import Multipliers
from certhier.verification.rounding import Exact
from certhier.verification.summands import Summand

Vector = tuple[Polynomial, ...]  # a lone polynomial is a vector of length 1
Block = tuple[list[Polynomial], Any]  # some elements, and their Gram matrix in fractions


@dataclass(frozen=True, eq=False)
class Part:
    """`multiplier` times the product of `factors`, from the identity's `term` at that position.

    A sum-of-squares multiplier is `basis' gram basis`, and is also given as `squares`, the
    polynomials that are squared. One that belongs to a `matrix` inequality G is the sum of
    `v' G v` over its `vectors`, and its basis holds vectors too.
    """

    factors: tuple[Polynomial, ...]
    multiplier: Polynomial
    squares: tuple[Polynomial, ...] = ()
    matrix: MatrixInequality | None = None
    vectors: tuple[Vector, ...] = ()
    term: int = 0
    basis: tuple[Any, ...] = ()
    gram: Floats | None = field(default=None, repr=False)


def parts_of(
    terms: Sequence[Term], layout: Layout, solution: Exact | Multipliers, back: Frame
) -> list[Part]:
    """One for each generator with a nonzero multiplier, and for each circuit."""
    if terms and isinstance(terms[0], InMoments):
        return _in_operators(cast(Sequence[InMoments], terms), layout, solution)
    factors = [back.inward(factor) for factor in layout.factors]
    parts = []
    blocks: dict[tuple[int, tuple[int, ...]], list[Block]] = defaultdict(list)
    multiples: dict[tuple[int, tuple[int, ...]], list[Polynomial]] = defaultdict(list)

    def add(k: int, product: Sequence[int], **values: Any) -> None:
        parts.append(Part(tuple(factors[place] for place in product), term=k, **values))

    for number, gram in enumerate(_grams(solution)):
        product = layout.generator(layout.block_generators[number])
        elements = list(map(as_polynomial, layout.basis(number)))
        blocks[int(layout.block_terms[number]), tuple(product)].append((elements, gram))
    free = (
        layout.free_terms.tolist(),
        layout.free_generators,
        layout.elements(layout.free_monomials),
    )
    for k, row, element, value in zip(*free, solution.free, strict=True):
        multiples[k, tuple(layout.generator(row))].append(as_polynomial(element) * Fraction(value))

    scalars = list(map(Fraction, solution.scalars))
    means = defaultdict(list)
    for mean in solution.means:
        means[int(layout.scalar_terms[mean.outer[0]])].append(mean)
    for k, own in means.items():
        circuits, scalars = as_circuits(layout, own, scalars)
        for circuit in circuits:
            add(k, circuit["product"], multiplier=back.inward(circuit_polynomial(circuit)))
    for k, row, value in zip(layout.scalar_terms.tolist(), layout.scalars, scalars, strict=True):
        product, root = layout.generator(row), lift(1)
        if isinstance(terms[k].cone, DSOS):  # its extreme rays are a generator times a square
            twice = max(place for place in product if product.count(place) > 1)
            del product[product.index(twice) : product.index(twice) + 2]
            root = layout.factors[twice]
        if value and isinstance(terms[k].cone, Nonnegative | SONC):
            gram = np.array([[float(value)]])
            add(k, product, multiplier=lift(value), basis=(root,), gram=gram)
        elif value:
            blocks[k, tuple(product)].append(([root], np.array([[value]])))

    for (k, generator), own_blocks in blocks.items():
        if any(gram.any() for _, gram in own_blocks):
            add(k, generator, **_sum_of_squares(terms[k], own_blocks, back))
    for (k, generator), summands in multiples.items():
        if multiplier := back.inward(Polynomial.sum(summands)):
            add(k, generator, multiplier=multiplier, basis=_shown(_basis(terms[k], back)))
    return sorted(parts, key=lambda part: part.term)


def _in_operators(
    terms: Sequence[InMoments], layout: Layout, solution: Exact | Multipliers
) -> list[Part]:
    """`p* g p` is shown as `v' G v` with one row, and a multiple of an equality as it is."""
    parts, blocks = [], defaultdict(list)
    for number, gram in enumerate(_grams(solution)):
        source = terms[layout.block_terms[number]].source
        vectors = (_as_vector(as_polynomial(v), len(source.basis)) for v in layout.basis(number))
        elements = [Polynomial.sum(map(operator.mul, v, source.basis)) for v in vectors]
        blocks[source.position, source.term, source.g].append((elements, gram))
    positions = [*layout.scalar_terms, *layout.free_terms]
    for k, value in zip(positions, [*solution.scalars, *solution.free], strict=True):
        position, term, (u, *other), g, *_ = terms[k].source
        size = Fraction(value) / largest_coefficient(terms[k].factors[0])
        if not other:
            blocks[position, term, g].append(([u], np.array([[size]])))
        elif half := adjoint(u) * g * other[0] * size / 2:
            parts.append(Part((), half + adjoint(half), term=position))
    for (position, term, g), own in blocks.items():
        cone = MatrixSOS(term.cone.basis, MatrixInequality([[g]])) if g != 1 else term.cone
        if any(gram.any() for _, gram in own):
            parts.append(Part((), term=position, **_sum_of_squares(Term(cone), own, Frame({}))))
    return sorted(parts, key=lambda part: part.term)


def circuit_polynomial(summand: Summand) -> Polynomial:
    return Polynomial({monomial: c for c, monomial, *_ in (*summand["outer"], summand["inner"])})


def _grams(solution: Exact | Multipliers) -> list[Any]:
    if isinstance(solution, Exact):
        return [np.frompyfunc(fraction, 1, 1)(gram) for gram in solution.grams]
    return [np.frompyfunc(Fraction, 1, 1)(root @ root.T) for root in solution.roots]


def _sum_of_squares(term: Term, blocks: list[Block], back: Frame) -> dict[str, Any]:
    """The values of a `Part`, from the blocks into which one multiplier was cut."""
    basis = _basis(term, back)
    size = len(basis[0])
    matrix = back.inward_matrix(term.cone.matrix) if isinstance(term.cone, MatrixSOS) else None
    form = matrix.rows if matrix else np.eye(size, dtype=int).tolist()
    products: list[Polynomial] = []
    roots: list[Vector] = []
    for elements, gram in blocks:
        vectors = [tuple(map(back.inward, _as_vector(element, size))) for element in elements]
        for u, row in zip(vectors, gram, strict=True):
            u, v = tuple(map(adjoint, u)), _combined(row, vectors)
            products += [u[i] * g * v[j] for i in range(size) for j, g in enumerate(form[i]) if g]
        roots += [_combined(row, vectors) for row in _cholesky(gram.astype(float))]
    table = _coefficients([*basis, *roots])
    weights = linalg.lstsq(table[:, : len(basis)], table[:, len(basis) :])[0]
    values = {"basis": _shown(basis), "gram": weights @ weights.T}
    if matrix:
        values |= {"matrix": matrix, "vectors": tuple(roots)}
    else:
        values["squares"] = tuple(entry for root in roots for entry in root if entry)
    return values | {"multiplier": Polynomial.sum(products)}


def _basis(term: Term, back: Frame) -> list[Vector]:
    """Monomials stay monomials, and a shift of the origin adds those that divide them."""
    stated = term.cone.basis
    vectors = [
        tuple(back.inward(as_polynomial(p)) for p in (map(lift, e) if is_tuple(e) else [e]))
        for e in stated
    ]
    if not any(isinstance(e, Polynomial) or is_tuple(e) for e in stated):
        monomials = dict.fromkeys([*stated, *(m for (p,) in vectors for m in p.terms)])
        vectors = [(as_polynomial(monomial),) for monomial in monomials]
    if not isinstance(term.cone, MatrixSOS):
        return vectors
    units = np.eye(len(term.cone.matrix.rows), dtype=int).tolist()
    return [tuple(p * one for one in unit) for unit in units for (p,) in vectors]


def _shown(basis: list[Vector]) -> tuple[Any, ...]:
    return tuple(vector[0] if len(vector) == 1 else vector for vector in basis)


def _as_vector(element: Polynomial, size: int) -> Vector:
    if not is_vector(element):
        return (element,)
    by_row = {unit.row: entry for unit, entry in entries_of(element)}
    return tuple(by_row.get(row, lift(0)) for row in range(size))


def _combined(weights: Any, vectors: list[Vector]) -> Vector:
    return tuple(
        Polynomial.sum(p * Fraction(w) for p, w in zip(entries, weights, strict=True) if w)
        for entries in zip(*vectors, strict=True)
    )


def _cholesky(gram: Floats) -> Floats:
    """`R` with `R' R = gram`, and as many rows as its rank."""
    upper, pivots, rank, _ = linalg.lapack.dpstrf(gram)
    return np.triu(upper)[:rank, np.argsort(pivots)]


def _coefficients(vectors: list[Vector]) -> Floats:
    """A column for each vector."""
    rows: dict[tuple[int, Monomial], Floats] = defaultdict(lambda: np.zeros(len(vectors)))
    for column, vector in enumerate(vectors):
        for k, entry in enumerate(vector):
            for monomial, c in entry.terms.items():
                rows[k, monomial][column] = c
    return np.array(list(rows.values()))
