"""Products of unknowns: hold each of two groups in turn, and solve for the rest.

A solution that is best for one group is tight, and leaves the other nothing to gain. So each step
but the last stops short of its optimum, at the analytic centre of what is as good.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from certhier.algebra.arguments import name_of
from certhier.algebra.polynomial import Polynomial, by_factor
from certhier.algebra.ring import combination
from certhier.errors import InputError
from certhier.jobs import tuning
from certhier.jobs.ladder import entry, shown
from certhier.jobs.programs.bisection import optimum, searched_number
from certhier.jobs.programs.level import UNBOUNDED, Found, ProgramLevel
from certhier.jobs.programs.obligation import Numbers, products, refuse_products
from certhier.model.positivity import PositivityProgram
from certhier.model.syntax import Unknown, as_polynomial
from certhier.model.syntax.unknowns import entry_name

_LOCAL = "alternation finds a local optimum at best; more rounds or another start may do better"


def starting_numbers(program: PositivityProgram, start: Mapping[Any, Any]) -> dict[str, Fraction]:
    """The coefficients of the unknowns that `start` gives."""
    if not isinstance(start, Mapping):
        raise InputError(f"start must map unknowns to values, as in {{V: x**2}}, not {start!r}")
    unknowns, numbers = {u.name: u for u in program.unknowns}, dict[str, Fraction]()
    for key, given in start.items():
        name = key.name if isinstance(key, Unknown) else name_of(key)
        entries = np.ndenumerate(np.array(given, dtype=object))
        values = {entry_name(name, place) if place else name: value for place, value in entries}
        if unknowns.keys().isdisjoint(values):  # a symmetric matrix has only some of its entries
            raise InputError(f"{name} is not among the unknowns, with this shape", program.name)
        for known in filter(unknowns.__contains__, values):
            numbers |= _coefficients(unknowns[known], as_polynomial(values[known]))
    return numbers


def groups(program: PositivityProgram, start: Numbers) -> tuple[list[str], list[str]]:
    """The numbers to hold first, which are in `start`, and those to hold second."""
    searched, owners = searched_number(program, {}) or "", program.coefficients
    pairs = {frozenset(owners[n].name for n in p if n != searched) for p in products(program)}
    multiplied, first = set[str]().union(*pairs), set[str]()
    for name in dict.fromkeys(owners[number].name for number in start):
        if name in multiplied and not any({name, other} in pairs for other in first):
            first.add(name)
    held = [n for n, unknown in owners.items() if unknown.name in first]
    others = [n for n, unknown in owners.items() if unknown.name in multiplied - first]
    refuse_products(program, {*held, searched}, "give one of them in start")
    refuse_products(
        program, {*others, searched}, "multiply it by an unknown multiplier of your own"
    )
    return held, others


def alternated(level: ProgramLevel, start: Numbers) -> Found:
    """The best solution of any step. Its `ladder` lists the rounds."""
    program, run = level.program, level.run
    roomy = replace(level, run=run.for_job(replace(run.job, gap=tuning.GAP_OF_AN_ALTERNATION)))
    first, second = groups(program, start)
    began, history = run.elapsed, list[dict[str, Any]]()
    best = optimum(roomy, {name: start[name] for name in first})
    if best.numbers is None or program.objective is None or best.result.message == UNBOUNDED:
        return best

    def step(level: ProgramLevel, held: list[str], floor: Fraction | None) -> Found:
        assert best.numbers is not None
        found = optimum(level, {name: best.numbers[name] for name in held}, floor)
        return found if found.numbers is not None and found.merit >= best.merit else best

    rounds = run.job.rounds or tuning.ROUNDS_OF_AN_ALTERNATION
    for count in itertools.count(1):
        before = best
        for held in [first, second] if count > 1 else [second]:
            best = step(roomy, held, best.merit)
        is_last = count >= rounds or best is before or run.budget.is_late
        if is_last and not run.budget.is_late:
            best = step(level, second, None)
        value, seconds = best.result.best_value, run.elapsed - began
        history.append(
            entry(
                best.result.certificate,
                best.result.status,
                seconds,
                [f"round {count}"],
                best_value=value,
            )
        )
        best, began = best.but(ladder=list(history), message=_LOCAL), run.elapsed
        run.say(shown(history[-1]), lasting=True, so_far=best.result)
        if is_last:
            break
    return best


def _coefficients(unknown: Unknown, value: Polynomial) -> dict[str, Fraction]:
    """The values of its coefficients at which the unknown is this polynomial."""
    columns = by_factor(unknown, unknown.coefficients)
    if (weights := combination(value, list(columns.values()))) is None:
        raise InputError(f"{unknown.name} cannot start at {value}: its declaration lacks a term")
    return {name: weight for (name,), weight in zip(columns, weights, strict=True)}
