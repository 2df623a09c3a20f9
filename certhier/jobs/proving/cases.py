"""Proof by cases on the order of the variables. Cases that are symmetric share one identity."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from certhier.algebra.polynomial import variable
from certhier.jobs.proving.identities import Argument, Found, Restatement, argued, problem_of
from certhier.jobs.proving.renaming import renamed
from certhier.model.definitions import Definition
from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Derivation, Step
from certhier.reductions.presolve.elimination import bounds_as_facts
from certhier.relaxation.run import Run

Order = tuple[str, ...]  # largest first

_MOST_VARIABLES, _MOST_DISTINCT = 4, 6  # so 24 cases, and as many identities as a 4-cycle leaves


def by_order(derivation: Derivation, run: Run) -> Restatement | None:
    problem = problem_of(derivation)
    names = problem.variables
    if not 2 <= len(names) <= _MOST_VARIABLES:
        return None
    orbits: dict[Problem, list[Order]] = {}
    for order in itertools.permutations(names):
        orbits.setdefault(_descending(problem, order), []).append(order)
    if len(orbits) > _MOST_DISTINCT:
        return None
    argument = partial(_by_cases, derivation, list(orbits.values()), run)
    return Restatement(list(map(Derivation, orbits)), argument)


def _by_cases(
    derivation: Derivation, orbits: list[list[Order]], run: Run, identities: Sequence[Found]
) -> Argument | None:
    names = problem_of(derivation).variables
    found = {
        order: shared.renamed(dict(zip(names, order, strict=True)))
        for orders, shared in zip(orbits, identities, strict=True)
        for order in orders
    }
    arguments: dict[Order, Argument | None] = {}

    def sorting(case: Derivation, order: Order, waiting: Order, place: int) -> list[Step]:
        """Insertion sort, with a split for each comparison. Neighbours are always compared."""
        if not waiting:
            arguments[order] = argument = argued(case, found[order], run)
            return argument.steps if argument else []
        inserted = (*order[:place], waiting[0], *order[place:])
        if place == len(order):
            return sorting(case, inserted, waiting[1:], 0)
        less, more = _compared(case, waiting[0], order[place])
        steps = sorting(less, order, waiting, place + 1), sorting(more, inserted, waiting[1:], 0)
        return case.by_cases(steps)

    steps = sorting(derivation.copy(), (), names, 0)
    if not all(arguments.values()):
        return None
    first = [(orders, arguments[orders[0]]) for orders in orbits]
    shown = [(h or _heading(orders), e) for orders, a in first if a for h, e in a.shown]
    return Argument(steps, shown, " ".join(dict.fromkeys(a.note for _, a in first if a and a.note)))


def _descending(problem: Problem, order: Order) -> Problem:
    """The case of this order, renamed so that the variables descend in their usual order."""
    names = problem.variables
    to_usual, following = dict(zip(order, names, strict=True)), dict(itertools.pairwise(names))
    preceding = {b: a for a, b in following.items()}
    sides = {renamed(g, to_usual) for g in problem.inequalities}
    # A lower bound follows from the same one on the next variable, and an upper from the last.
    bounds = [g for g in sides if g.degree == 1 and len(g.variables) == 1]
    for g in bounds:
        neighbours = following if g.terms[g.variables] > 0 else preceding
        if g.variables[0] in neighbours and renamed(g, neighbours) in bounds:
            sides.remove(g)
    sides |= {variable(a) - variable(b) for a, b in following.items()}
    rules = [g >= 0 for g in sides] + [renamed(h, to_usual) == 0 for h in problem.equalities]
    plain = Problem(renamed(problem.objective, to_usual), rules, variables=names)
    return replace(plain, constraints=tuple(sorted(plain.constraints, key=repr)))


def _compared(derivation: Derivation, a: str, b: str) -> list[Derivation]:
    """The cases `a <= b` and `a >= b`."""
    name = f"({a} - {b})?"
    [definition] = derivation.define(Definition(name, variable(a) - variable(b)))
    cases = derivation.split(name, Fraction(0))
    for case in cases:
        case.state(bounds_as_facts(case, name))
        case.eliminate(name, definition)
    return cases


def _heading(orders: Sequence[Order]) -> str:
    first, *others = (" >= ".join(order) for order in orders)
    alike = f" (and by symmetry {'; '.join(others)})" if others else ""
    return f"Case {first}{alike if len(others) < 6 else f' (and {len(others)} more by symmetry)'}:"
