"""Hermitian sums of squares: the complex hierarchy of Josz and Molzahn."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from certhier import (
    SOS,
    Certificate,
    Free,
    Identity,
    Incompatible,
    Polynomial,
    Problem,
    Term,
    hookimpl,
    monomials,
)
from certhier_plugins.certificates._terms import require_at_least

Pair = tuple[Polynomial, Polynomial]  # a real part and an imaginary part

_ZERO, _ONE = Polynomial(), Polynomial({(): 1})


@dataclass(frozen=True)
class Hermitian(Certificate):
    """For complex variables: Putinar's terms, with sums of abs(p(z))^2 and p of degree up to d."""

    name = "hermitian"
    invariance = "affine"

    d: int

    def __post_init__(self) -> None:
        require_at_least(1, d=self.d)

    def identity(self, problem: Problem) -> Identity:
        if not problem.complex_parts:
            raise Incompatible("hermitian is for complex variables; for real ones it is putinar")
        # The squares hold nearly all of these, so a level is refused at once if they are too many.
        monomials(problem.variables, 2 * self.d - 1)
        pairs = [_centred(*pair) for pair in problem.complex_parts.values()]
        paired = {name for x, y in pairs for name in (*x.variables, *y.variables)}
        real = [(Polynomial({(v,): 1}), _ZERO) for v in problem.variables if v not in paired]
        layers: list[dict[tuple[int, ...], Pair]] = [{(): (_ONE, _ZERO)}]  # monomials, by degree
        for _ in range(self.d):
            longer = itertools.product(layers[-1].items(), enumerate(pairs + real))
            layers.append({(*m, k): _times(p, z) for (m, p), (k, z) in longer if (k,) >= m[-1:]})

        def roots(g: Polynomial = _ONE) -> list[Pair]:
            k = max(_degree_in(pairs, (g, _ZERO)), (g.degree + 1) // 2)
            return [p for layer in layers[: max(0, self.d - k + 1)] for p in layer.values()]

        terms = []
        for factors in ([], *([g] for g in problem.inequalities)):
            basis = roots(*factors)
            # The same times 1j. The constant needs none, as p may be turned to make its own real.
            basis += [(-y, x) for x, y in basis[1:]]
            terms.append(Term(SOS(basis), factors))
        for h in problem.equalities:
            both = itertools.combinations_with_replacement(roots(h), 2)
            parts = (part for p, (x, y) in both for part in _times(p, (x, -y)))
            terms.append(Term(Free(list(filter(None, parts))), [h]))
        return Identity(problem.objective, terms)

    @classmethod
    def ladder(cls, problem: Problem) -> Iterable[Certificate]:
        # At the first level it is putinar. From the second on its blocks are smaller.
        lowest = max(2, (problem.objective.degree + 1) // 2)
        return map(cls, itertools.count(lowest)) if problem.complex_parts else ()


def _centred(x: Polynomial, y: Polynomial) -> Pair:
    """A shift and a common scale of both parts leave the level as it is, and suit the solver."""
    x, y = x - x.constant, y - y.constant
    size = max(*x.terms.values(), *y.terms.values())
    return x / size, y / size


def _times(p: Pair, q: Pair) -> Pair:
    return p[0] * q[0] - p[1] * q[1], p[0] * q[1] + p[1] * q[0]


def _degree_in(pairs: Sequence[Pair], g: Pair) -> int:
    """The degree in z: how often d/dz = d/dx - 1j*d/dy can be applied before nothing is left."""
    degree, names = -1 + any(g), {*g[0].variables, *g[1].variables}
    for k, (x, y) in enumerate(pairs):
        [((u,), a)], [((v,), b)] = x.terms.items(), y.terms.items()
        if u in names or v in names:
            (p, q), (r, s) = ([part.derivative(w) / c for part in g] for w, c in ((u, a), (v, b)))
            degree = max(degree, 1 + _degree_in(pairs[k:], (p + s, q - r)))
    return degree


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [Hermitian]
