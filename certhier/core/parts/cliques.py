"""Correlative sparsity: overlapping groups of variables, and the constraints of each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from certhier.algebra.arguments import names_of, warn_of_no_effect, whole_number
from certhier.algebra.polynomial import Polynomial, lift
from certhier.core.parts.chordal import chordal_cliques, graph_of
from certhier.errors import InputError
from certhier.model.problem import Problem, variant

Names = tuple[str, ...]

_WIDEST = 50  # beyond it, a clique's block is out of reach from order 2 on


class Cliques:
    """Cliques that cover a problem's variables, in an order with the running intersection property.

    They are the `given` ones, or else those of the objective's terms and the constraints. A
    constraint on more than `widest` variables joins only the variables of each of its terms. At
    Putinar's order `d` = 1, so does any whose multiplier is a number, and the bound is the same.
    `chordal` says how their graph is extended: `min-degree`, `min-fill` or `maximal`.
    """

    def __init__(
        self,
        problem: Problem,
        given: Sequence[Sequence[Any]] | None = None,
        widest: int = _WIDEST,
        d: int | None = None,
        chordal: str = "min-degree",
    ) -> None:
        if not isinstance(problem, Problem) or not (problem.operators or problem.lifted is problem):
            raise InputError("cliques are those of a Problem in polynomials, such as a lifted one")
        if whole_number(widest, "widest") != _WIDEST and given is not None:
            warn_of_no_effect("widest", "where the cliques are given")
        if chordal != "min-degree" and given is not None:
            raise InputError("give the cliques, or the chordal heuristic that finds them")
        if d is not None:
            whole_number(d, "d")
        self._problem, names = problem, problem.variables
        groups = _ties(problem, widest, d) if given is None else _present(problem, given)
        number = {name: k for k, name in enumerate(names)}
        numbered = {tuple(number[v] for v in group) for group in groups}
        found = self.of_graph(len(names), numbered, chordal)
        self.groups: list[Names] = [tuple(names[k] for k in clique) for clique in found] or [()]
        self._holders: dict[str, set[int]] = defaultdict(set)
        for k, clique in enumerate(self.groups):
            for name in clique:
                self._holders[name].add(k)
        if given is not None:
            self._refuse_unless_like(set(map(frozenset, groups)))

    @staticmethod
    def of_graph(
        size: int, groups: Iterable[Sequence[int]], chordal: str = "min-degree"
    ) -> list[list[int]]:
        """The maximal cliques of a chordal graph on `range(size)` that joins each group."""
        return chordal_cliques(graph_of(size, groups), chordal)

    def holding(self, names: Sequence[Any]) -> Iterable[int]:
        """The positions in `groups` of the cliques that hold all of these variables."""
        names = names_of(names)
        if not names:
            return range(len(self.groups))
        return set.intersection(*sorted((self._holders[name] for name in names), key=len))

    def problems(self) -> Iterator[Problem]:
        """For each clique, a problem with its variables, the constraints inside, and no objective.

        A constraint inside none comes last and alone, in a problem that lists no variables, so that
        its multiplier is a number.
        """
        problem = self._problem
        inside: list[tuple[list[Any], list[Any]]] = [([], []) for _ in self.groups]
        rules: list[tuple[int, Any, Names]] = [
            (0, c, c.body.variables) for c in problem.constraints
        ]
        rules += [(1, matrix, matrix.variables) for matrix in problem.matrix_inequalities]
        for kind, rule, names in rules:
            if not (holders := self.holding(names)):
                holders = [len(inside)]
                inside.append(([], []))
            for k in holders:
                inside[k][kind].append(rule)
        for k, (constraints, matrices) in enumerate(inside):
            yield variant(
                problem,
                problem.box,
                objective=lift(0),
                variables=self.groups[k] if k < len(self.groups) else (),
                constraints=tuple(constraints),
                matrix_inequalities=tuple(matrices),
            )

    def _refuse_unless_like(self, given: set[frozenset[str]]) -> None:
        for clique in self.groups:
            if frozenset(clique) not in given:
                raise InputError(
                    "no order of the cliques has the running intersection property; "
                    f"cliques such as {'+'.join(clique)} would restore it"
                )
        for monomial in self._problem.objective.terms:
            if monomial and not self.holding(monomial):
                term = Polynomial({monomial: 1})
                raise InputError(
                    f"no clique holds all the variables of the objective's term {term}"
                )


def _ties(problem: Problem, widest: int, d: int | None) -> list[Iterable[str]]:
    """The groups of variables that must each lie within one clique."""
    groups: list[Iterable[str]] = list(problem.objective.terms)
    for constraint in problem.constraints:
        body = constraint.body
        if d == 1 and body.degree > 2:  # it has no multiplier at all
            continue
        by_number = d == 1 and not (constraint.is_equality and body.degree == 1)
        groups += body.terms if by_number or len(body.variables) > widest else [body.variables]
    if len(problem.operators) > 1:  # a group is one party or one spin, and is not to be cut up
        whole = {str(name): group for group in problem.operators for name in group}
        return [[other for name in tie for other in whole[name]] for tie in groups]
    for matrix in problem.matrix_inequalities:
        terms = [monomial for row in matrix.rows for entry in row for monomial in entry.terms]
        groups += terms if len(matrix.variables) > widest else [matrix.variables]
    return groups


def _present(problem: Problem, cliques: Sequence[Sequence[str]]) -> list[Iterable[str]]:
    """The cliques without the variables that presolve has removed. They must cover the others."""
    present, cliques = set(problem.variables), list(map(names_of, cliques))
    groups = [present.intersection(clique) for clique in cliques]
    if missing := present.difference(*groups):
        unknown = sorted(set().union(*cliques) - present)
        hint = f" (they name {unknown[0]}, which the problem lacks)" if unknown else ""
        raise InputError(f"the cliques leave out the variable {min(missing)}{hint}")
    return list(groups)
