"""Bisection on the objective's one unknown number, where fixing it makes the program linear."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

from certhier.jobs.programs.level import STOPPED, UNBOUNDED, Found, ProgramLevel, short_decimal
from certhier.jobs.programs.obligation import Numbers, goal_of, products
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem

# The first trials, between which the others lie. Nothing smaller than the least is told from 0.
_SIZES = [Fraction(10) ** k for k in (-9, -6, -3, -1, 0, 1, 3, 6, 9)]


def searched_number(program: PositivityProgram, fixed: Numbers) -> str | None:
    """The objective's one number, if it is multiplied by something that is not `fixed`."""
    goal = program.objective
    if goal is None or goal.degree != 1 or len(goal.variables) != 1:
        return None
    free = ([name for name in product if name not in fixed] for product in products(program))
    is_multiplied = any(len(names) > 1 and goal.variables[0] in names for names in free)
    return goal.variables[0] if is_multiplied else None


class Bisection:
    """Tries values of the merit, and takes any below a solved one to be solvable too."""

    def __init__(self, level: ProgramLevel, fixed: Numbers, name: str) -> None:
        program = level.program
        self._level, self._fixed, self._name = level, fixed, name
        goal = goal_of(program, {})
        self._slope, self._offset = goal.terms[(name,)], goal.constant
        alone = [rule.claims for rule in program.constraints if not rule.variables]
        self._low, self._high = Problem(goal, alone).range_of(goal)

    def number_at(self, merit: Fraction) -> Numbers:
        return {**self._fixed, self._name: (merit - self._offset) / self._slope}

    def first_trials(self) -> list[Fraction]:
        """Merits to try: that at which the number is 1, then worse ones, then better ones."""
        numbers = [sign * size for sign in (1, -1) for size in [Fraction(0), *_SIZES]]
        grid = {self._within(self._offset + self._slope * number) for number in numbers}
        start = self._within(self._offset + self._slope)
        return sorted(grid, key=lambda merit: (merit > start, abs(merit - start)))

    def best(self, floor: Fraction | None) -> Found:
        """The best solution found. With a `floor`, no lower merit is tried."""
        level, trials = self._level, self.first_trials()
        run, failed = level.run, []
        # From above even with a floor: a climb from it could end at a degenerate value, such as 0.
        descent = [merit for merit in trials if floor is not None and floor < merit <= trials[0]]
        for merit in trials if floor is None else [*descent, floor]:
            if (best := self._trial(level, merit)).numbers is not None:
                break
            failed.append((merit, best))
            if best.result.status in ("limit", "skipped", "error") or run.budget.is_late:
                break
        if best.numbers is None:
            return best if run.budget.is_late else failed[0][1]

        # A wrong "no" now costs only some of the value, which is not worth second tries.
        level = replace(level, run=run.for_job(replace(run.job, retry=False)))
        gap = max(Fraction(run.job.gap / 2), _SIZES[0])
        if floor:  # the best is likely to be near
            trials += [self._within(floor + abs(floor) * gap * 10**k) for k in range(3)]
        above = min((merit for merit, _ in failed if merit > best.merit), default=math.inf)
        while above - best.merit > max(gap * abs(best.merit), _SIZES[0]):
            untried = [merit for merit in trials if best.merit < merit < above]
            if not untried and above == math.inf:
                return best if best.merit == self._high else best.but(message=UNBOUNDED)
            if run.budget.is_late:
                return best.but(message=STOPPED)
            merit = min(untried) if untried else _between(best.merit, above)
            if (found := self._trial(level, merit)).numbers is None:
                above = merit
            else:
                best = found
                run.say("", so_far=best.but(message=STOPPED).result)
        return best.but(retries=list(run.retries))

    def _trial(self, level: ProgramLevel, merit: Fraction) -> Found:
        number = self.number_at(merit)[self._name]
        self._level.run.say(f"trying {self._name} = {float(number):.8g}")
        return level.solved(level.built(self.number_at(merit)))

    def _within(self, merit: Fraction) -> Fraction:
        return Fraction(min(max(merit, self._low), self._high))


def _between(low: Fraction, high: Fraction | float) -> Fraction:
    """A short number near the middle, which hits a short optimum exactly."""
    if low * high > 0 and not 1 / 4 < low / high < 4:
        middle = math.copysign(math.sqrt(low * high), low)
        return short_decimal(middle - abs(middle) / 4, middle + abs(middle) / 4)
    return short_decimal(low + (high - low) / 3, high - (high - low) / 3)


def optimum(level: ProgramLevel, fixed: Numbers, floor: Fraction | None = None) -> Found:
    """The best solution with these unknowns fixed, in one solve or by bisection."""
    if name := searched_number(level.program, fixed):
        return Bisection(level, fixed, name).best(floor)
    return level.solved(level.built(fixed), floor)
