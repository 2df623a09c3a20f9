"""What the stages of one run share: the job, the budget, the memory and the listener."""

from __future__ import annotations

import copy
import math
import os
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

from certhier.core.tolerances import Tolerances
from certhier.errors import InputError
from certhier.model.problem import Problem
from certhier.reductions.formulation import Formulation, as_done
from certhier.relaxation.budget import Budget
from certhier.relaxation.job import Job, Progress, Reporter
from certhier.relaxation.machine import memory_for_a_run
from certhier.relaxation.result import STAGES, Result, Stop

_BEFORE_PROVING = 0.6  # of the time: checking a tree takes nearly as long as growing it
# Kept back from a time limit for verifying and reporting: a second, but within these shares of it.
_LEAST_RESERVE, _MOST_RESERVE = 0.03, 0.15


class Stopwatch:
    """The seconds of each stage, on the wall and of the processor, and those of each reduction.

    Time outside any stage is charged to `build`.
    """

    def __init__(self) -> None:
        self.wall, self.processor = dict.fromkeys(STAGES, 0.0), dict.fromkeys(STAGES, 0.0)
        self.reductions: dict[str, float] = {}
        self._stages = ["build"]
        self._switched = _now()

    def read(self) -> dict[str, float]:
        """Bring both counts up to date, and give that of the wall."""
        now, counts = _now(), (self.wall, self.processor)
        for seconds, end, start in zip(counts, now, self._switched, strict=True):
            for stage in (self._stages[-1], "total"):
                seconds[stage] += end - start
        self._switched = now
        return dict(self.wall)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self.read()
        self._stages.append(name)
        try:
            yield
        finally:
            self.read()
            self._stages.pop()

    @contextmanager
    def reduction(self, name: str) -> Iterator[None]:
        start = time.monotonic()
        try:
            yield
        finally:
            self.reductions[name] = self.reductions.get(name, 0.0) + time.monotonic() - start


def _now() -> tuple[float, float]:
    """Processor time is that of all our threads, and of the programs that a backend has run."""
    times = os.times()
    return time.monotonic(), time.process_time() + times.children_user + times.children_system


class Run:
    """A job while it runs."""

    def __init__(self, job: Job, report: Reporter | None = None) -> None:
        self.job, self._report, self._stopwatch = job, report, Stopwatch()
        branches = job.prove and not (job.certificate or job.decide)
        limit = (job.time_limit or math.inf) * (_BEFORE_PROVING if branches else 1)
        self.budget = Budget(limit * (1 - min(_MOST_RESERVE, max(_LEAST_RESERVE, 1 / limit))))
        self.memory = 1e9 * job.memory_limit if job.memory_limit else memory_for_a_run()
        self.tolerances = Tolerances.for_gap(job.gap)
        self.retries: list[str] = []
        self.standing = ""  # the bound and the best value so far, to go before any passing news

    @property
    def problem(self) -> Problem:
        """The job's problem, lifted to real polynomials. `job.problem` is the one as typed."""
        if not isinstance(self.job.problem, Problem):
            raise InputError("this needs a problem, not a program", self.job.problem.name)
        return self.job.problem.lifted

    @property
    def is_in_operators(self) -> bool:
        """Then there are no points, and so nothing can close a gap."""
        return isinstance(self.job.problem, Problem) and bool(self.job.problem.typed.operators)

    @property
    def is_heard(self) -> bool:
        return self._report is not None

    @property
    def seconds(self) -> dict[str, float]:
        """To report, and never to decide by."""
        return self._stopwatch.read()

    @property
    def elapsed(self) -> float:
        return self.seconds["total"]

    def stage(self, name: str) -> AbstractContextManager[None]:
        """Charge the time inside to this stage."""
        return self._stopwatch.stage(name)

    def reducing(self, name: str) -> AbstractContextManager[None]:
        """Charge the time inside to this reduction, as well as to its stage."""
        return self._stopwatch.reduction(name)

    @property
    def seconds_reducing(self) -> dict[str, float]:
        return self._stopwatch.reductions

    def stamped(self, result: Result) -> Result:
        """Add the times so far and, if the result has no formulation, the reductions that ran."""
        return replace(
            result,
            seconds=self.seconds,
            cpu_seconds=dict(self._stopwatch.processor),
            formulation=result.formulation or as_done(self.seconds_reducing),
        )

    def finished(self, result: Result) -> Result:
        return replace(self.stamped(result), stopped=self._stop(result))

    def _stop(self, result: Result) -> Stop | None:
        """The limit that kept a result from being all that the run could have found."""
        is_solution = result.status == "feasible" and result.best_value is None
        if result.status in ("optimal", "infeasible") or result.unbounded or is_solution:
            return None
        if self.budget.fell_short:
            return "time"
        return "memory" if result.status == "limit" else None

    def side_task(self, share: float | None = None) -> Run:
        """A silent run that makes its own choices, with this share of the work that is left."""
        job = replace(self.job, equator=None, backend=None, symmetry="none")
        side = self.for_job(replace(job, formulation=Formulation(), verify=True))
        side._stopwatch = Stopwatch()  # its stages are part of ours
        side.budget = self.budget.part(math.inf if share is None else share * self.budget.left)
        return side

    def for_job(self, job: Job) -> Run:
        """A silent run of another job, on the same budget and stopwatch."""
        other = copy.copy(self)
        other.job, other._report, other.retries = job, None, []
        return other

    def say(self, text: str, lasting: bool = False, so_far: Result | None = None) -> None:
        if self.job.certificate and so_far and so_far.bound is not None:
            self.standing = text  # or the solver's next line would hide the level's bound
        elif self.standing and text and not lasting:
            text = f"{self.standing}: {text}"
        if self._report is not None:
            self._report(Progress(text, lasting, so_far and self.stamped(so_far)))

    def solving(self, labels: dict[str, Any]) -> None:
        """If the one level of a run is stopped at a limit, its result still gives the sizes."""
        if self.job.certificate:
            sized = self.job.result(status="limit", **labels)
            self.say("solving", so_far=None if self.standing else sized)  # a bound is worth more
