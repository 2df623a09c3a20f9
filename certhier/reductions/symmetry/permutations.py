"""Permutations of the variables, as the automorphisms of a coloured graph."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Sequence

import numpy as np
from scipy import sparse

from certhier.algebra.polynomial import Monomial, Polynomial
from certhier.core.conic import Indices
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.symmetry.action import scrambled
from certhier.reductions.symmetry.orbits import SignedPermutation

_MOST_ROUNDS = 200  # of colour refinement, which tells the variables of a chain apart one by one


class Graph:
    """The first vertices are the variables, and each other one is a coloured multiset of vertices.

    No multiset is there twice, so an automorphism is fixed by what it does to the variables.
    """

    def __init__(self, variables: Sequence[str]) -> None:
        self._variables = {name: k for k, name in enumerate(variables)}
        self._vertices: dict[tuple[int, tuple[int, ...]], int] = {}
        self._palette: dict[Hashable, int] = {}
        self._colours = [0] * len(variables)
        self._edges: list[tuple[int, int]] = []
        self._monomials: dict[Monomial, int] = {}
        self._polynomials: dict[Polynomial, int] = {}

    def add_family(self, family: Collection[Polynomial]) -> None:
        """Require that these polynomials are permuted among themselves."""
        self._vertex(("family", len(self._colours)), map(self._polynomial, family))

    def add_terms(self, layout: Layout, oriented: Collection[Polynomial]) -> None:
        """Require the same of the terms. A piece that is not `oriented` may change its sign."""
        pieces = [-1, *self._variables.values()]
        for p in layout.pieces[layout.first_factor :]:
            signed = [p] if p in oriented else [-p] if -p in oriented else [p, -p]
            pieces.append(self._vertex("piece", map(self._polynomial, signed)))

        def products(kind: str, rows: Indices) -> list[int]:
            return [self._vertex(kind, (pieces[k] for k in row if k)) for row in rows.tolist()]

        products("scalar", layout.scalars)
        products("free", np.hstack([layout.free_generators, layout.free_monomials]))
        generators = products("generator", layout.block_generators)
        bases = np.split(np.array(products("element", layout.bases)), layout.starts[1:])
        pairs = zip(generators, bases, strict=False)
        self._vertex("blocks", [self._vertex("block", [g, *b.tolist()]) for g, b in pairs])

    def is_rigid(self) -> bool:
        """Whether colour refinement alone tells all the variables apart, as it mostly does."""
        size, count = len(self._colours), len(self._variables)
        ends = np.array(self._edges, dtype=np.int64).reshape(-1, 2).T
        links = sparse.csr_array((np.ones(len(self._edges), np.uint64), tuple(ends)), (size, size))
        links, colours, classes = links + links.T, scrambled(np.array(self._colours)), 0
        for _ in range(_MOST_ROUNDS // 4):
            for _ in range(4):
                colours = scrambled(colours + links @ scrambled(colours))
            if len(np.unique(colours[:count])) == count:
                return True
            if classes == (classes := len(np.unique(colours))):
                break
        return False

    def automorphisms(self) -> tuple[list[SignedPermutation], float]:
        """Generators of the group, and its order, which is infinite if it is too large to count."""
        if self.is_rigid():
            return [], 1
        import igraph  # takes half a second, since it imports matplotlib

        graph, count = igraph.Graph(len(self._colours), self._edges), len(self._variables)
        images = graph.automorphism_group(color=self._colours)
        try:
            order = graph.count_automorphisms(color=self._colours) if images else 1
        except ValueError:  # igraph passes it through decimal text, whose length Python limits
            order = math.inf
        return [SignedPermutation.unsigned(np.array(image[:count])) for image in images], order

    def _polynomial(self, polynomial: Polynomial) -> int:
        if polynomial not in self._polynomials:
            terms = polynomial.terms.items()
            members = [self._vertex(c.as_integer_ratio(), [self._monomial(m)]) for m, c in terms]
            self._polynomials[polynomial] = self._vertex("sum", members)
        return self._polynomials[polynomial]

    def _monomial(self, monomial: Monomial) -> int:
        if monomial not in self._monomials:
            self._monomials[monomial] = self._vertex(
                "monomial", map(self._variables.__getitem__, monomial)
            )
        return self._monomials[monomial]

    def _vertex(self, colour: Hashable, members: Iterable[int]) -> int:
        key = self._palette.setdefault(colour, len(self._palette) + 1), tuple(sorted(members))
        if key not in self._vertices:
            neighbours: Collection[int] = key[1]
            if len(set(neighbours)) < len(neighbours):  # the graph has no multiple edges
                counts = Counter(neighbours).items()
                neighbours = [self._vertex((colour, "times", k), [v]) for v, k in counts]
            vertex = self._vertices[key] = len(self._colours)
            self._colours.append(key[0])
            self._edges += [(vertex, other) for other in neighbours]
        return self._vertices[key]
