"""`weight * (f - t) = sum of generator * member of a cone`, as plain data."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certhier.algebra.arguments import names_of, whole_number
from certhier.algebra.polynomial import Monomial, Polynomial, lift, rational
from certhier.errors import InputError, TooLarge
from certhier.model.definitions import Definition
from certhier.model.syntax import MatrixInequality, as_names

Element = Monomial | Polynomial  # of a basis

# No solver takes a basis or a family this long, and listing one would itself exhaust memory.
_LONGEST_BASIS = 1_000_000
_LARGEST_FAMILY = 20_000_000


def monomials(variables: Any, degree: int) -> tuple[Monomial, ...]:
    """All monomials in `variables` of at most this degree, lowest first; none if it is negative."""
    if isinstance(variables, str) and not variables.isalpha():
        variables = as_names(variables)
    names = tuple(sorted(dict.fromkeys(names_of(variables))))
    return _monomials(names, whole_number(degree, "the degree", least=-math.inf))


@functools.lru_cache(maxsize=4)  # constraints of one degree all ask for the same basis
def _monomials(names: tuple[str, ...], degree: int) -> tuple[Monomial, ...]:
    if degree < 0:
        return ()
    count = math.comb(len(names) + degree, degree)
    if count > _LONGEST_BASIS or count * degree > 50 * _LONGEST_BASIS:
        raise TooLarge(f"a basis of degree {degree} would have {_about(count)} monomials")
    choose = itertools.combinations_with_replacement
    return tuple(m for k in range(degree + 1 if names else 1) for m in choose(names, k))


def products(count: int, most: int, fewest: int = 0) -> NDArray[np.int32]:
    """All ways to multiply `fewest` to `most` of `count` factors, repeats allowed, for `Term`."""
    for what, value in (("count", count), ("most", most), ("fewest", fewest)):
        whole_number(value, what)
    size = math.comb(count + most, most) - (math.comb(count + fewest - 1, count) if fewest else 0)
    if size > _LARGEST_FAMILY or size * most > 10 * _LARGEST_FAMILY:
        raise TooLarge(f"there would be {_about(size)} products of {most} constraints")
    lists = itertools.combinations_with_replacement(range(-1, count), most)
    # Lexicographic order puts the rows with the most padding first.
    wanted = itertools.islice(lists, math.comb(count + most, most) - size, None)
    flat = np.fromiter(itertools.chain.from_iterable(wanted), np.int32, size * most)
    return flat.reshape(size, most)


def _about(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about 1e{math.log10(count):.0f}"


@dataclass(frozen=True)
class Cone:
    """The set that a multiplier is taken from. `basis` lists monomials, polynomials or both.

    For sums of squares it may instead list tuples of polynomials, whose product is the dot product.
    """

    basis: Sequence[Any] = ((),)


def monomial_basis(cone: Cone) -> Sequence[Monomial] | None:
    """The cone's basis, if it has nothing but monomials."""
    plain = Polynomial not in set(map(type, cone.basis))
    return cone.basis if plain and not has_vectors(cone) else None


def has_vectors(cone: Cone) -> bool:
    return len(cone.basis) > 0 and is_tuple(cone.basis[0])


def is_tuple(element: Any) -> bool:
    """Whether a member of a basis is a tuple of polynomials, and not one of names."""
    return isinstance(element, tuple) and len(element) > 0 and not isinstance(element[0], str)


def as_polynomial(element: Element) -> Polynomial:
    return element if isinstance(element, Polynomial) else Polynomial({element: 1})


@dataclass(frozen=True)
class Nonnegative(Cone):
    """A nonnegative number."""

    basis: Sequence[Monomial] = field(default=((),), init=False)


class SOS(Cone):
    """A sum of squares of polynomials on `basis`."""


class DSOS(Cone):
    """A sum of squares on `basis` whose Gram matrix is diagonally dominant."""


class SDSOS(Cone):
    """A sum of squares on `basis` whose Gram matrix is scaled diagonally dominant."""


class SONC(Cone):
    """A sum of nonnegative circuit polynomials and monomial squares, whose terms are in `basis`."""


@dataclass(frozen=True, init=False)
class MatrixSOS(Cone):
    """`trace(S G)`, for one of the problem's matrix inequalities `G` and a matrix sum of squares
    `S`: a sum of `v' G v`, over vectors `v` of polynomials on `basis`."""

    matrix: MatrixInequality = field(kw_only=True)

    def __init__(self, basis: Sequence[Any], matrix: MatrixInequality) -> None:
        object.__setattr__(self, "basis", basis)
        object.__setattr__(self, "matrix", matrix)


class Free(Cone):
    """Any polynomial on `basis`. Its generator must have an equality among its factors."""


class Term:
    """Generators, each with a multiplier of its own from `cone`.

    With `factors` alone there is one generator, their product (1 if there are none). `products`
    makes it a family: each row lists the positions in `factors` to multiply, padded with -1.
    Verification accepts a factor that is a positive multiple of a constraint, is nonnegative by
    `Problem.range_of`, or occurs an even number of times.
    """

    __slots__ = ("cone", "factors", "products")

    def __init__(
        self, cone: Cone, factors: Sequence[Polynomial] = (), products: ArrayLike | None = None
    ) -> None:
        self.cone = cone
        self.factors = tuple(factors)
        if products is None:
            products = np.arange(len(self.factors), dtype=np.int32)[None]
        table = np.asarray(products)
        self.products: NDArray[np.int32] = table.astype(np.int32, copy=False)
        if table.ndim != 2 or not (self.products is table or np.array_equal(self.products, table)):
            raise InputError("products must be a table of positions, with a row for each generator")

    def __repr__(self) -> str:
        cone = f"{type(self.cone).__name__} on a basis of {len(self.cone.basis)}"
        return f"<Term: {cone}, {len(self.products)} generators>"


def label(term: Term, position: int) -> str:
    """How a message names a term, given its position in an identity."""
    return f"term {position} ({type(term.cone).__name__} on a basis of {len(term.cone.basis)})"


@dataclass(frozen=True, eq=False)
class Identity:
    """`weight * (objective - t * denominator) = sum of terms`, with `t` as large as possible.

    On the feasible set, `objective` must equal the problem's times `denominator`, and
    `weight * denominator` must be positive. Everything may use the new variables of `definitions`.
    With a `cutoff` c, `c - f` may be a factor, and the bound is the lesser of `t` and c.

    A sparse hierarchy lists its groups of variables in `cliques`, so that moments and minimizers
    are found group by group.
    """

    objective: Polynomial
    terms: Sequence[Term]
    weight: Polynomial = field(default_factory=lambda: lift(1))
    cliques: Sequence[Sequence[str]] = ()
    denominator: Polynomial = field(default_factory=lambda: lift(1))
    definitions: Sequence[Definition] = ()
    cutoff: Fraction | None = None

    def __post_init__(self) -> None:
        for side in ("objective", "weight", "denominator"):
            object.__setattr__(self, side, lift(getattr(self, side)))
        if not all(isinstance(name, str) for clique in self.cliques for name in clique):
            object.__setattr__(self, "cliques", list(map(names_of, self.cliques)))
        object.__setattr__(self, "cutoff", None if self.cutoff is None else rational(self.cutoff))

    def with_multiplier(self, cone: Cone, level: Any) -> Identity:
        """With `sigma * (f - level)` added on the left, for an unknown `sigma` from the cone.

        At `t = level` and weight 1 the left side is `(1 + sigma) * (f - level)`, as in Artin's
        theorem. So the level is certified if `t` reaches it.
        """
        excess = Term(cone, [rational(level) * self.denominator - self.objective])
        return replace(self, terms=[*self.terms, excess], cutoff=level)
