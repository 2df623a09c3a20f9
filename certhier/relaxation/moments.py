"""Moment matrices from the dual solution, and the rank tests of the paper's Lemma 1."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from certhier.algebra.polynomial import Monomial, Polynomial, largest_coefficient, lift
from certhier.core.conic import Floats
from certhier.core.identity import SOS, MatrixSOS, as_polynomial, monomials
from certhier.model import syntax
from certhier.model.definitions import Definition
from certhier.reductions.expansion import Expansion
from certhier.reductions.operators import InMoments, parities
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.functional import DualFunctional, inward

RANK_RATIO = 1e4
_LARGEST_ORDER = 350
_LEAST_MASS = 1e-7  # of the whole measure: less is the solver's noise


def numerical_rank(eigenvalues: Floats) -> int:
    sizes = np.abs(eigenvalues)
    return int((sizes * RANK_RATIO > sizes.max(initial=0)).sum())


@dataclass(frozen=True, eq=False)
class MomentMatrix:
    """The moments of the products of `basis`, whose members are monomials in scaled variables.

    `flat` tells whether Lemma 1's conditions hold, so that `rank` counts minimizers. That is a
    hint: only a feasible point makes a result `optimal`.
    """

    matrix: Floats
    flat: bool
    _monomials: Sequence[Any]  # for operators, polynomials
    _frame: Frame
    _moments: Moments | None

    @cached_property
    def whole(self) -> MomentMatrix:
        """This matrix, extended by each monomial of its clique whose row the level determines."""
        if self._moments is None:
            return self
        known, names = self._moments.known, set().union(*self._monomials)
        names = set(next((c for c in self._moments.cliques if names.issubset(c)), names))
        basis = list(self._monomials)
        roots = {m[::2] for m in known if m[::2] == m[1::2] and names.issuperset(m)}
        for root in sorted(roots.difference(basis), key=lambda m: (len(m), m)):
            if all(tuple(sorted(root + other)) in known for other in basis):
                basis.append(root)
        matrix = np.array([[known[tuple(sorted(a + b))] for b in basis] for a in basis])
        whole = replace(self, matrix=matrix, _monomials=basis)
        return replace(whole, flat=self.flat and whole.rank == self.rank)

    @cached_property
    def basis(self) -> list[Polynomial]:
        """The polynomial, in the user's variables, that each row stands for."""
        back = self._frame.inverse()
        return [back.inward(as_polynomial(monomial)) for monomial in self._monomials]

    @cached_property
    def eigenvalues(self) -> Floats:
        """Largest first."""
        return np.linalg.eigvalsh(self.matrix)[::-1]

    @property
    def rank(self) -> int:
        """The number of eigenvalues within a factor of 1e4 of the largest."""
        return numerical_rank(self.eigenvalues)

    def __repr__(self) -> str:
        return f"<MomentMatrix of order {len(self.matrix)}, rank {self.rank}, flat={self.flat}>"


def _in_old_variables(
    known: dict[Monomial, float], definitions: Sequence[Definition]
) -> dict[Monomial, float]:
    """The moments of the measure times a monomial in the new variables, which has the same atoms.

    With `y = x0 * x`, the moment of `x0^(k - |a|) y^a` is that of `x^a` under `x0^k` times the
    measure. The monomial is the one that determines the most moments, of those with some mass.
    """
    new = {definition.name for definition in definitions}
    images: dict[str, Polynomial] = {}
    for d in definitions:
        if d.root == 1 and not d.denominator.degree:
            images[d.name] = d.numerator.substitute(images) / d.denominator
    groups: dict[Monomial, dict[Monomial, float]] = defaultdict(dict)
    for monomial, value in known.items():
        if len(terms := Polynomial({monomial: 1}).substitute(images).terms) == 1:
            [(image, c)] = terms.items()
            density = tuple(name for name in image if name in new)
            groups[density][tuple(name for name in image if name not in new)] = value / float(c)
    best = max((group for group in groups.values() if group.get((), 0) > _LEAST_MASS), key=len)
    return {monomial: value / best[()] for monomial, value in best.items()}


class Moments:
    """The dual functional of a relaxation, scaled so that 1 has the moment 1.

    `known` has the monomials that it determines, in the relaxation's own variables.
    """

    def __init__(
        self,
        expansion: Expansion,
        functional: Callable[[Sequence[Monomial]], Floats],
        framed: Framed,
    ) -> None:
        system, problem, frame = expansion.system, framed.problem, framed.frame
        self.problem, self.frame, self._layout = problem, frame, system.layout
        self._derivation = framed.derivation.copy()  # as it is now, since the run may go on
        self._derivation.forget_steps()
        dual = DualFunctional(expansion, functional)
        self._mass = dual(lift(1)) or 0.0
        is_sound = self._mass > 0 and all(map(math.isfinite, dual.known.values()))
        self._dual = dual if is_sound and not system.identity.definitions else None
        self.known: dict[Monomial, float] = {(): 1.0}
        if is_sound:
            self.known |= {monomial: value / self._mass for monomial, value in dual.known.items()}
        self._of_operators = [t for t in system.identity.terms if isinstance(t, InMoments)]
        cliques = system.identity.cliques or [expansion.variables]
        if definitions := system.identity.definitions:
            self.known = _in_old_variables(self.known, definitions)
            cliques = [problem.variables]
        self.cliques = [tuple(sorted(clique)) for clique in cliques if len(clique)]

    def __call__(self, given: Any) -> complex | None:
        """The moment of an expression in the user's variables, if it is determined."""
        names = self._derivation.original.typed.variables
        p = syntax.as_polynomial(given, names)
        if self._of_operators and not p.calls and set(p.variables) <= set(names):
            # A word that a symmetry negates is in no block, and has the mean 0.
            flipped = self._of_operators[0].source.flipped
            p = Polynomial({w: c for w, c in p.terms.items() if not any(parities(w, flipped))})
        values: list[Any] = list(map(self.of, inward(p, self._derivation, self.frame)))
        if None in values:
            return None
        return complex(*values) if len(values) > 1 else float(values[0])

    def of(self, p: Polynomial) -> float | None:
        """The moment of a polynomial in the relaxation's own variables, if it is determined."""
        if all(monomial in self.known for monomial in p.terms):
            return sum(float(c) * self.known[monomial] for monomial, c in p.terms.items())
        value = self._dual(p) if self._dual else None
        return None if value is None else value / self._mass

    def matrix(self, basis: Sequence[Monomial], g: Polynomial | None = None) -> Floats | None:
        """The moment matrix, or the localizing matrix of `g`; `None` unless it is determined."""
        result = np.zeros((len(basis), len(basis)))
        try:
            for shift, c in (lift(1) if g is None else g).terms.items():
                for i, a in enumerate(basis):
                    row = [self.known[tuple(sorted(a + b + shift))] for b in basis[: i + 1]]
                    result[i, : i + 1] += float(c) * np.array(row)
        except KeyError:
            return None
        return result + np.tril(result, -1).T

    @cached_property
    def towers(self) -> list[list[Floats]]:
        """For each clique, M_0, M_1, ... as far as they are determined."""
        return [self._tower(clique) for clique in self.cliques]

    def _tower(self, clique: Sequence[str]) -> list[Floats]:
        tower = [np.ones((1, 1))]
        while len(tower) == 1 or math.comb(len(clique) + len(tower), len(tower)) <= _LARGEST_ORDER:
            if (matrix := self.matrix(monomials(clique, len(tower)))) is None:
                break
            tower.append(matrix)
        return tower

    def reported(self, frame: Frame | None = None) -> tuple[MomentMatrix, ...]:
        """For each clique a flat matrix, or else the one that reaches the problem's degree."""
        frame = frame or self.frame
        if self._of_operators:
            return tuple(self._on_words())
        order = max(1, (self.problem.degree + 1) // 2)
        touching: dict[str, list[Polynomial]] = {name: [] for name in self.problem.variables}
        for g in (*self.problem.inequalities, *self.problem.equalities):
            touching[g.variables[0]].append(g)
        found = []
        for clique, tower in zip(self.cliques, self.towers, strict=True):
            inside = [g for v in clique for g in touching[v] if set(g.variables) <= set(clique)]
            flat = next(
                (s for s in range(order, len(tower)) if self._is_flat(clique, tower, s, inside)), 0
            )
            if s := flat or min(order, len(tower) - 1):
                found.append(MomentMatrix(tower[s], bool(flat), monomials(clique, s), frame, self))
        return tuple(found or self._largest_block(frame))

    def _on_words(self) -> Iterable[MomentMatrix]:
        """For operators, the matrix of each plain sum of squares."""
        for term in self._of_operators:
            cone, source = term.cone, term.source
            is_plain = isinstance(source.term.cone, SOS) and not source.term.factors
            if is_plain and isinstance(cone, MatrixSOS) and len(source.basis) <= _LARGEST_ORDER:
                matrix = np.array([list(map(self.of, row)) for row in cone.matrix.rows], float)
                if np.isfinite(matrix).all():
                    yield MomentMatrix(matrix, False, source.basis, Frame({}), None)

    def _is_flat(
        self, clique: Sequence[str], tower: list[Floats], s: int, constraints: list[Polynomial]
    ) -> bool:
        r = max([1, *((g.degree + 1) // 2 for g in constraints)])
        eigenvalues = np.linalg.eigvalsh(tower[s])
        rank = numerical_rank(eigenvalues)
        if rank == 1:
            return True
        is_indefinite = eigenvalues[0] * RANK_RATIO < -eigenvalues[-1]
        if is_indefinite or rank != numerical_rank(np.linalg.eigvalsh(tower[s - r])):
            return False
        for g in constraints:
            localizing = self.matrix(monomials(clique, s - r), g)
            allowed = float(largest_coefficient(g)) * eigenvalues[-1] / RANK_RATIO
            if localizing is None or np.linalg.eigvalsh(localizing)[0] < -allowed:
                return False
        return True

    def _largest_block(self, frame: Frame) -> Iterable[MomentMatrix]:
        """After facial reduction or term sparsity, only the blocks' moments are determined."""
        layout = self._layout
        if len(plain := np.flatnonzero(layout.is_plain & (layout.orders <= _LARGEST_ORDER))):
            basis = cast(list[Monomial], layout.basis(plain[np.argmax(layout.orders[plain])]))
            if (matrix := self.matrix(basis)) is not None:
                yield MomentMatrix(matrix, False, basis, frame, self)
