"""Find the unknowns of a `PositivityProgram`, exactly, or show that it has no solution.

obligations -> coordinates -> one identity -> expand -> equate -> solve -> round -> check
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from certhier.algebra.calls import Call
from certhier.algebra.intervals import polynomial_range
from certhier.algebra.polynomial import replaced, variable
from certhier.core.interfaces import Certificate
from certhier.core.tolerances import scale_of
from certhier.errors import listed
from certhier.jobs import tuning
from certhier.jobs.ladder import Ladder, entry, shown
from certhier.jobs.programs.alternation import alternated, groups
from certhier.jobs.programs.bisection import optimum, searched_number
from certhier.jobs.programs.clearing import cleared
from certhier.jobs.programs.contradiction import contradiction, is_ruled_out
from certhier.jobs.programs.joint import as_a_minimum
from certhier.jobs.programs.level import UNBOUNDED, Found, ProgramLevel
from certhier.jobs.programs.obligation import (
    Obligation,
    functions_of,
    goal_of,
    obligations,
    refuse_products,
)
from certhier.model.positivity import ForAll, PositivityProgram
from certhier.model.problem import Problem
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run
from certhier.verification.multipliers import Unverifiable
from certhier.verification.proof import write_contradiction

# What a level's status tells the user, from most to least.
_TELLING = ("feasible", "inaccurate", "no_certificate", "limit", "error", "skipped")
_FAR = 0.01  # of the objective
_FOR_A_CONTRADICTION, _FOR_A_WARNING = 3.0, 0.5  # work
_FURTHEST_LEVEL = 12  # at which an easier claim's ladder is searched for the level of the hardest

_ADVICE = "fix one, or give the program to certhier.alternate"
_MAY_BE_POOR = "this may be far from the best; a higher level or another hierarchy may do better"


def solve_program(program: PositivityProgram, run: Run) -> Result:
    searched = searched_number(program, {})
    if run.job.start is None:
        refuse_products(program, [searched or ""], _ADVICE)
    if (certificate := run.job.certificate) is None:
        found = _climb(program, searched, run)
    else:
        run.say(f"building {certificate.spec}")
        found = _solved(ProgramLevel(program, certificate, run))
    if found.result.status != "feasible":
        return found.result
    note = found.result.message
    if not note and not _is_near_the_best(program, found, max(_FAR, 2 * run.job.gap), run):
        note = _MAY_BE_POOR
    return found.but(message="; ".join(filter(None, [note, _domains(program)]))).result


def _solved(level: ProgramLevel, floor: Fraction | None = None) -> Found:
    if (start := level.run.job.start) is not None:
        return alternated(level, start)
    return optimum(level, {}, floor)


def _climb(program: PositivityProgram, searched: str | None, run: Run) -> Found:
    """Climb the ladder. A level's work is estimated at the first values that would be fixed."""
    fixed, start = {searched: Fraction(1)} if searched else {}, run.job.start
    hardest = _hardest([cleared(o, run) for o in obligations(program, run, fixed)])
    if start is not None:
        fixed |= {name: start[name] for name in groups(program, start)[0]}

    def level_of(certificate: Certificate) -> ProgramLevel:
        return ProgramLevel(program, certificate, run, _easier_levels(certificate, hardest))

    ladder = Ladder(hardest, lambda certificate: level_of(certificate).built(fixed), run)
    ladder.patience = tuning.PATIENCE_FOR_A_SOLUTION
    history: list[dict[str, Any]] = []
    best = Found(run.job.result(status="skipped", message="no hierarchy has a ladder for this"))
    while ladder.next_work < math.inf and not run.budget.is_late:
        if not (taken := ladder.take()):
            continue
        (rung, built), began = taken, run.elapsed
        level, floor = level_of(rung.certificate), None if best.numbers is None else best.merit
        found = _solved(level, floor) if fixed else level.solved(built)
        result, seconds = found.result, run.elapsed - began
        step = entry(result.certificate, result.status, seconds, best_value=result.best_value)
        history += result.ladder or [step]  # an alternation lists its rounds
        best = found if _is_better(found, best, run.job.gap) else best
        run.say(shown(step), lasting=True, so_far=best.but(ladder=list(history)).result)
        has_helped = best is found and found.numbers is not None
        # Before the searches for points, whose work would count against this hierarchy.
        ladder.climb(rung, result.status, float(found.merit) if has_helped else -math.inf)
        if has_helped:
            ladder.patience = tuning.PATIENCE_FOR_A_BETTER_ONE
            is_final = start is not None or result.message == UNBOUNDED
            if is_final or _is_near_the_best(program, best, 2 * run.job.gap, run):
                break
        elif len(history) == 1 and (refuted := _refuted(program, run)):
            return refuted.but(ladder=history)
    if best.numbers is None and ladder.next_work < math.inf:
        best = best.but(status="limit", message="the time ended with no solution")
    return best.but(ladder=history, retries=list(run.retries))


def _hardest(stated: list[Obligation]) -> Problem:
    """The "for all" that the ladders are asked about."""
    return max(
        (o.problem for o in stated if o.needs_certificate),
        key=lambda p: (p.objective.degree, len(p.constraints), len(p.variables)),
        default=Problem("x^2"),
    )


def _easier_levels(
    certificate: Certificate, hardest: Problem
) -> Callable[[Obligation], Certificate]:
    """A claim starts at the foot of its own ladder, and climbs twice as fast until it is level."""

    def below(problem: Problem) -> list[Certificate]:
        levels = list(itertools.islice(type(certificate).ladder(problem), _FURTHEST_LEVEL))
        specs = [level.spec for level in levels]
        return levels[: specs.index(certificate.spec)] if certificate.spec in specs else []

    def level_for(obligation: Obligation) -> Certificate:
        lower = below(obligation.problem) if obligation.needs_certificate else []
        return next(iter(lower[2 * len(below(hardest)) :]), certificate)

    return level_for


def _is_better(found: Found, best: Found, gap: float) -> bool:
    if found.numbers is not None and best.numbers is not None:
        is_unbounded = found.result.message == UNBOUNDED
        return is_unbounded or found.merit - best.merit > gap * scale_of(float(best.merit))
    return _TELLING.index(found.result.status) <= _TELLING.index(best.result.status)


def _refuted(program: PositivityProgram, run: Run) -> Found | None:
    run.say("looking for a contradiction")
    with run.stage("search"), contextlib.suppress(Unverifiable):
        if entries := contradiction(program, _search(run, _FOR_A_CONTRADICTION)):
            proof = write_contradiction(program, entries)
            message = "at finitely many points, its claims contradict each other"
            values = {"guarantee": "exact", "proof": proof if run.job.prove else None}
            return Found(run.job.result(status="infeasible", message=message, **values))
    return None


def _is_near_the_best(program: PositivityProgram, found: Found, share: float, run: Run) -> bool:
    """Whether points show that no solution at all is better by this share of the objective."""
    goal, searched = goal_of(program, {}), searched_number(program, {})
    if found.numbers is None or not goal.degree or not program.variables:
        return True
    better = found.merit + Fraction(share) * (abs(found.merit) or 1)
    fixed = {searched: (better - goal.constant) / goal.terms[(searched,)]} if searched else {}
    bound, roots = as_a_minimum(goal - better, program)
    for z in roots:  # to be drawn near its value at the solution
        weight, slope = bound.terms[z, z], replaced(bound.derivative(z), {z: 0})(found.numbers)
        spread = math.sqrt((better - found.merit) / weight)
        bound = replaced(bound, {z: spread * variable(z) - slope / weight / 2})
    with run.stage("search"):
        return is_ruled_out(program, fixed, ForAll(roots, bound >= 0), _search(run, _FOR_A_WARNING))


def _search(run: Run, least: float) -> Run:
    """A search for points gets this much work, or a share of what the solves have taken."""
    side = run.side_task()
    side.budget = run.budget.part(max(least, tuning.SIDE_TASK * run.budget.spent))
    return side


def _domains(program: PositivityProgram) -> str:
    """A remark on the functions that the bounds alone do not show to be defined."""
    doubtful: set[str] = set()
    for rule in program.constraints:
        for call in (f for f in functions_of(rule) if isinstance(f, Call) and f.function in "/^"):
            inner = call.arguments[call.function == "/"]
            low, high = (-1, 1) if inner.calls else polynomial_range(inner, rule.region.box)
            if low <= 0 <= high if call.function == "/" else low < 0:
                doubtful.add(call)
    return f"nothing is claimed where {listed(sorted(doubtful))} is undefined" if doubtful else ""
