"""Correlative sparsity: overlapping groups of variables, and the constraints of each."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from certhier import Constraint, InputError, Polynomial, Problem
from certhier_plugins.certificates._chordal import chordal_cliques, graph_of

Names = tuple[str, ...]

# The default for `widest`. Beyond it, a clique's block is out of reach from order 2 on.
WIDEST = 50

# A dense relaxation this small is solved in moments, and is at least as strong.
_QUICK_ROWS = 200

_NAME = re.compile(r"[^\W\d][^\s+/,=]*")  # one that a spec can hold


class Cover:
    """Cliques that cover the variables, in an order with the running intersection property."""

    def __init__(self, problem: Problem, groups: Iterable[Iterable[str]]) -> None:
        """The maximal cliques of a chordal graph in which each group is a clique."""
        names = problem.variables
        number = {name: k for k, name in enumerate(names)}
        distinct = {tuple(number[name] for name in group) for group in groups}
        found = chordal_cliques(graph_of(len(names), distinct))
        self.problem = problem
        self.cliques: list[Names] = [tuple(names[k] for k in clique) for clique in found] or [()]
        self._holders: dict[str, set[int]] = defaultdict(set)
        for k, clique in enumerate(self.cliques):
            for name in clique:
                self._holders[name].add(k)

    def holding(self, names: Sequence[str]) -> Iterable[int]:
        """The positions of the cliques that hold all of these variables."""
        if not names:
            return range(len(self.cliques))
        return set.intersection(*sorted((self._holders[name] for name in names), key=len))

    def parts(self) -> Iterator[tuple[Names, list[Constraint]]]:
        """Each clique with every constraint inside it.

        A constraint inside none comes alone and with no variables: its multiplier is a number.
        """
        inside: list[list[Constraint]] = [[] for _ in self.cliques]
        outside = []
        for constraint in self.problem.constraints:
            holders = self.holding(constraint.body.variables)
            for k in holders:
                inside[k].append(constraint)
            if not holders:
                outside.append(constraint)
        yield from zip(self.cliques, inside, strict=True)
        yield from (((), [constraint]) for constraint in outside)

    def pays(self, d: int) -> bool:
        """Whether equations of degree 2d cost clearly less by cliques than as one system."""

        def rows(names: Names) -> int:
            return math.comb(len(names) + 2 * d, 2 * d)

        dense = rows(self.problem.variables)
        return dense > _QUICK_ROWS and 8 * sum(rows(c) ** 3 for c in self.cliques) < dense**3


def find_cover(problem: Problem, given: Any, widest: int, d: int | None = None) -> Cover:
    """The user's cliques, or else those of the objective's terms and the constraints.

    A constraint on more than `widest` variables ties only the variables of each term together. So
    does one whose multiplier is a number at Putinar's order `d` = 1, where that loses nothing.
    """
    if given is not None:
        return _given_cover(problem, _split(given))
    groups: list[Iterable[str]] = list(problem.objective.terms)
    for constraint in problem.constraints:
        body = constraint.body
        if d == 1 and body.degree > 2:  # it has no multiplier at all
            continue
        by_number = d == 1 and not (constraint.is_equality and body.degree == 1)
        groups += body.terms if by_number or len(body.variables) > widest else [body.variables]
    return Cover(problem, groups)


def _given_cover(problem: Problem, cliques: Sequence[Names]) -> Cover:
    # Preparation may have removed variables that the user has named.
    present = set(problem.variables)
    groups = {frozenset(present.intersection(clique)) for clique in cliques}
    if missing := present.difference(*groups):
        unknown = sorted(set().union(*cliques) - present)
        hint = f" (they name {unknown[0]}, which the problem lacks)" if unknown else ""
        raise InputError(f"the cliques leave out the variable {min(missing)}{hint}")
    cover = Cover(problem, groups)
    for clique in cover.cliques:
        if frozenset(clique) not in groups:
            raise InputError(
                "no order of the cliques has the running intersection property; "
                f"cliques such as {'+'.join(clique)} would restore it"
            )
    for monomial in problem.objective.terms:
        if monomial and not cover.holding(monomial):
            term = Polynomial({monomial: 1})
            raise InputError(f"no clique holds all the variables of the objective's term {term}")
    return cover


def as_text(cliques: Any) -> str | None:
    """The option `cliques` as it stands in a spec, `x+y/y+z`, from that or lists of variables."""
    if cliques is None:
        return None
    usage = f"cliques are written x+y/y+z, or in Python [['x', 'y'], ['y', 'z']], not {cliques!r}"
    try:
        groups = _split(cliques) if isinstance(cliques, str) else list(cliques)
        lists = [[str(v) for v in (g.split() if isinstance(g, str) else g)] for g in groups]
    except TypeError:
        raise InputError(usage) from None
    if not (lists and all(names and all(map(_NAME.fullmatch, names)) for names in lists)):
        raise InputError(usage)
    return "/".join(map("+".join, lists))


def _split(text: str) -> list[Names]:
    return [tuple(name.strip() for name in clique.split("+")) for clique in text.split("/")]
