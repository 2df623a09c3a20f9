"""The unknowns of an identity, numbered: free multipliers, nonnegative ones, and Gram matrices."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from certhier.algebra.polynomial import Monomial, Polynomial, lift, normalised, variable
from certhier.core.conic import Indices
from certhier.core.identity import (
    DSOS,
    SDSOS,
    SONC,
    SOS,
    Element,
    Free,
    Identity,
    MatrixSOS,
    Nonnegative,
    Term,
    as_polynomial,
    has_vectors,
)
from certhier.model.syntax import MatrixInequality
from certhier.reductions.expansion.batch import as_rows, distinct, joined, stacked
from certhier.reductions.expansion.circuits import Circuit, Role, find_circuits, roles_of
from certhier.reductions.expansion.quotient import modulo_equalities
from certhier.reductions.expansion.refusals import refuse_if_malformed, refuse_if_too_large
from certhier.reductions.expansion.vectors import is_vector, paired, split, vector_basis


@dataclass(frozen=True)
class Layout:
    """Generators and basis elements are rows (see `batch`) of the `pieces`.

    Each factor is scaled so that its largest coefficient has size 1. `bases` lists the basis of
    every Gram matrix, end to end. `polynomials` are the basis elements that are no monomials.
    Some are `vectors`, which belong to one of the `matrices`.
    `roles` tells, by the number of the piece, which factors are the monomials of `circuits`.
    The last three tell which term of the identity each unknown or block comes from.
    """

    variables: tuple[str, ...]
    factors: tuple[Polynomial, ...]
    free_generators: Indices
    free_monomials: Indices
    scalars: Indices
    block_generators: Indices
    orders: Indices
    bases: Indices
    polynomials: tuple[Polynomial, ...] = ()
    roles: Mapping[int, Role] = field(default_factory=dict)
    matrices: tuple[MatrixInequality, ...] = ()
    free_terms: Indices = field(kw_only=True)
    scalar_terms: Indices = field(kw_only=True)
    block_terms: Indices = field(kw_only=True)

    @cached_property
    def pieces(self) -> list[Polynomial]:
        """A vector stands as 1, and the products `u' G v` of pairs of vectors come last."""
        scalar = (lift(1) if is_vector(p) else p for p in self.polynomials)
        named = [lift(1), *map(variable, self.variables), *self.factors]
        return [*named, *scalar, *(self._pairs[0] if self.matrices else ())]

    @property
    def first_polynomial(self) -> int:
        return self.first_factor + len(self.factors)

    @cached_property
    def has_matrix(self) -> Indices:
        """Which blocks are on vectors."""
        vectors = [False] * self.first_polynomial + list(map(is_vector, self.polynomials))
        return np.array(vectors)[self.bases[self.starts, -1]]

    @cached_property
    def _pairs(self) -> tuple[list[Polynomial], Indices]:
        """The distinct `u' G v`, and for each Gram entry the piece that is its own, or else 0."""
        block, i, j = self.entries
        chosen = np.flatnonzero(self.has_matrix[block])
        ends = [self.bases[(self.starts[block] + k)[chosen], -1] for k in (i, j)]
        pairs, place = distinct(np.sort(np.column_stack(ends), axis=1) - self.first_polynomial)
        numbers = np.zeros((len(block), 1), dtype=np.int32)
        numbers[chosen, 0] = self.first_polynomial + len(self.polynomials) + place
        return paired(self.polynomials, pairs.tolist(), self.matrices), numbers

    @property
    def first_factor(self) -> int:
        return len(self.variables) + 1

    @cached_property
    def starts(self) -> Indices:
        """Where each block begins in `bases`."""
        return np.cumsum(self.orders) - self.orders

    @cached_property
    def entries(self) -> tuple[Indices, Indices, Indices]:
        """Block, `i` and `j` of every Gram entry with `i <= j`, block by block and row by row."""
        triangles = {n: np.stack(np.triu_indices(n)) for n in set(self.orders.tolist())}
        parts = [np.zeros((2, 0), int), *(triangles[n] for n in self.orders.tolist())]
        i, j = np.concatenate(parts, axis=1)
        return np.repeat(np.arange(len(self.orders)), self.orders * (self.orders + 1) // 2), i, j

    @cached_property
    def circuits(self) -> list[Circuit]:
        return find_circuits(self.scalars, self.roles)

    @cached_property
    def inner_signs(self) -> Indices:
        """For each scalar, its sign as the inner coefficient of a circuit, or else 0."""
        signs = np.zeros(len(self.pieces), dtype=int)
        signs[list(self.roles)] = [role.sign * role.is_inner for role in self.roles.values()]
        return signs[self.scalars[:, -1]]

    def gram_rows(self) -> Indices:
        """The polynomial that each Gram entry multiplies."""
        block, i, j = self.entries
        start = self.starts[block]
        rows = [self.block_generators[block], self.bases[start + i], self.bases[start + j]]
        if self.matrices:
            for side in rows[1:]:
                side[self.has_matrix[block], -1] = 0
            rows.append(self._pairs[1])
        return joined(*rows)

    def monomials(self, rows: Indices) -> list[Monomial]:
        names, degrees = np.array(["", *self.variables], object), np.count_nonzero(rows, axis=1)
        found: list[Monomial] = []
        for run in np.split(rows, np.flatnonzero(np.diff(degrees)) + 1) if len(rows) else ():
            columns = names[run[:, run[0] > 0].T].tolist()
            found += zip(*columns, strict=True) if columns else [()] * len(run)
        return found

    def elements(self, rows: Indices) -> list[Element]:
        names = ("", *self.variables)

        def element(row: list[int]) -> Element:
            if row[-1] < len(names):
                return tuple([names[v] for v in row if v])
            polynomial = self.polynomials[row[-1] - self.first_polynomial]
            return polynomial * as_polynomial(element(row[:-1])) if any(row[:-1]) else polynomial

        return list(map(element, rows.tolist()))

    def basis(self, block: int) -> list[Element]:
        return self.elements(self.bases[self.starts[block] :][: self.orders[block]])

    @cached_property
    def is_plain(self) -> Indices:
        """Which blocks are sums of squares on monomials, with the generator 1."""
        block = np.repeat(np.arange(len(self.orders)), self.orders)
        others = np.bincount(block, self.bases[:, -1] >= self.first_factor, len(self.orders))
        return (others == 0) & ~self.block_generators.any(axis=1)

    def generator(self, row: Indices) -> list[int]:
        """Positions in `factors`."""
        return [k - self.first_factor for k in row.tolist() if k]

    def keeping(self, scalars: Indices, bases: Indices) -> Layout:
        """Only the scalars and basis monomials that these masks mark."""
        block = np.repeat(np.arange(len(self.orders)), self.orders)
        orders = np.bincount(block[bases], minlength=len(self.orders))
        return replace(
            self,
            scalars=self.scalars[scalars],
            scalar_terms=self.scalar_terms[scalars],
            block_terms=self.block_terms[orders > 0],
            block_generators=self.block_generators[orders > 0],
            orders=orders[orders > 0],
            bases=self.bases[bases],
        )

    def on_bases(self, free: Sequence[Element], blocks: Sequence[Sequence[Element]]) -> Layout:
        """With these elements for the free multipliers, and for each block. Empty blocks go."""
        number = {name: k for k, name in enumerate(self.variables, 1)}
        first = self.first_polynomial
        polynomials: dict[Polynomial, int] = {}

        def row(element: Element) -> list[int]:
            if not isinstance(element, Polynomial):
                return [number[name] for name in element]
            monomial: Monomial = ()
            if len(element.terms) == 1 and is_vector(element):  # so that few pairs are distinct
                [(term, c)] = element.terms.items()
                unit, monomial = split(term)
                element = c * variable(unit)
            return [*row(monomial), first + polynomials.setdefault(element, len(polynomials))]

        orders = np.array([len(basis) for basis in blocks], dtype=np.int64)
        return replace(
            self,
            free_monomials=as_rows([row(element) for element in free]),
            block_terms=self.block_terms[orders > 0],
            block_generators=self.block_generators[orders > 0],
            orders=orders[orders > 0],
            bases=as_rows([row(element) for basis in blocks for element in basis]),
            polynomials=tuple(polynomials),
        )


def lay_out(
    identity: Identity, variables: Sequence[str], memory: float, shrink: bool = True
) -> Layout:
    """Unless told not to `shrink` them, the bases of squares are taken modulo the equalities."""
    refuse_if_too_large(identity, memory)
    known = {*variables, *(definition.name for definition in identity.definitions)}
    refuse_if_malformed(identity, known)
    names = tuple(sorted(known))  # the order within a monomial
    matrices: list[MatrixInequality] = []
    factors: dict[Polynomial, int] = {}
    seen: dict[int, int] = {}
    free, scalars, blocks = [], [], []
    free_elements: list[Element] = []
    bases: list[Sequence[Element]] = []
    with_circuits: list[tuple[int, Indices, SONC]] = []
    free_terms, scalar_terms, block_terms = [], [], []
    stated = modulo_equalities(identity.terms) if shrink else identity.terms
    terms = [(k, part) for k, term in enumerate(stated) for part in _in_basic_cones(term)]
    for position, term in terms:
        basis = vector_basis(term.cone, matrices)
        if not len(basis):
            continue
        for factor in term.factors:
            if id(factor) not in seen:
                seen[id(factor)] = factors.setdefault(normalised(factor), len(factors))
        places = [len(names) + 1 + seen[id(factor)] for factor in term.factors]
        generators = np.array([*places, 0], dtype=np.int32)[term.products]
        if isinstance(term.cone, Free):
            free.append(generators.repeat(len(basis), axis=0))
            free_elements += list(basis) * len(generators)
            free_terms += [position] * len(free[-1])
        elif isinstance(term.cone, SONC):
            with_circuits.append((position, generators, term.cone))
        elif len(basis) == 1 and basis[0] == ():
            scalars.append(generators)
            scalar_terms.append(position)
        else:
            blocks.append(generators)
            bases += [basis] * len(generators)
            block_terms += [position] * len(generators)
    roles: dict[int, Role] = {}
    for number, (position, generators, cone) in enumerate(with_circuits):
        for role in roles_of(cone, number):
            roles[piece := len(names) + 1 + len(factors) + len(roles)] = role
            scalars.append(np.pad(generators, ((0, 0), (0, 1)), constant_values=piece))
            scalar_terms.append(position)
    all_factors = (*factors, *(role.factor for role in roles.values()))
    none = as_rows([])
    scalar_rows, place = distinct(joined(stacked(scalars)))
    first = np.unique(place, return_index=True)[1]  # of equal generators, the first stands for all
    layout = Layout(
        names,
        all_factors,
        *(joined(stacked(free)), none, scalar_rows, joined(stacked(blocks)), none, none),
        roles=roles,
        matrices=tuple(matrices),
        free_terms=np.array(free_terms, int),
        scalar_terms=np.repeat(scalar_terms, list(map(len, scalars)))[first],
        block_terms=np.array(block_terms, int),
    )
    return layout.on_bases(free_elements, bases)


def _in_basic_cones(term: Term) -> Iterator[Term]:
    """Write a dominant form as the sum of its extreme rays, which have one or two monomials."""
    basis = term.cone.basis
    if isinstance(term.cone, SOS | MatrixSOS | SONC | Free | Nonnegative):
        yield term
    elif isinstance(term.cone, SDSOS):
        pairs = itertools.combinations(basis, 2) if len(basis) > 1 else [basis]
        yield from (Term(SOS(pair), term.factors, term.products) for pair in pairs)
    elif isinstance(term.cone, DSOS) and has_vectors(term.cone):
        vectors = np.array([list(map(lift, vector)) for vector in basis], dtype=object)
        sums = (c for a, b in itertools.combinations(vectors, 2) for c in (a + b, a - b))
        yield from (Term(SOS([tuple(v)]), term.factors, term.products) for v in (*vectors, *sums))
    elif isinstance(term.cone, DSOS):
        roots = list(map(as_polynomial, basis))
        roots += [p for a, b in itertools.combinations(roots, 2) for p in (a + b, a - b)]
        root = np.tile(len(term.factors) + np.arange(len(roots)), len(term.products))
        rows = np.column_stack([np.repeat(term.products, len(roots), axis=0), root, root])
        yield Term(Nonnegative(), [*term.factors, *roots], rows)
    else:
        raise ValueError(f"{type(term.cone).__name__} is not a cone that certhier knows")
