"""What the stages of one run share: the job, the time left, the memory and the listener."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from certhier.core.tolerances import Tolerances
from certhier.errors import InputError
from certhier.model.problem import Problem
from certhier.relaxation.budget import Budget
from certhier.relaxation.job import Job, Progress, Reporter
from certhier.relaxation.machine import memory_for_a_run
from certhier.relaxation.result import STAGES, Result

_BEFORE_PROVING = 0.6  # of the time: checking a tree takes nearly as long as growing it
# Kept back from a time limit: these seconds, but within these shares of it.
_RESERVE, _LEAST_RESERVE, _MOST_RESERVE = 1.0, 0.03, 0.15


class Run:
    """`deadline` falls before the time limit, to leave time for verifying and reporting."""

    def __init__(self, job: Job, report: Reporter | None = None) -> None:
        self.job, self._report, self._start = job, report, time.monotonic()
        branches = job.prove and not (job.certificate or job.decide)
        limit = (job.time_limit or math.inf) * (_BEFORE_PROVING if branches else 1)
        reserve = min(_MOST_RESERVE, max(_LEAST_RESERVE, _RESERVE / limit))
        self.deadline = self._start + (1 - reserve) * limit
        self.budget = Budget((1 - reserve) * limit)
        self.memory = 1e9 * job.memory_limit if job.memory_limit else memory_for_a_run()
        self.tolerances = Tolerances.for_gap(job.gap)
        self.retries: list[str] = []
        self.standing = ""  # the bound and the best value so far, to go before any passing news
        self._seconds = dict.fromkeys(STAGES, 0.0)
        self._stages = ["build"]
        self._switched = self._start

    @property
    def problem(self) -> Problem:
        """The job's problem, for the stages that take no program."""
        if not isinstance(self.job.problem, Problem):
            raise InputError("this needs a problem, not a program", self.job.problem.name)
        return self.job.problem.lifted

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def is_heard(self) -> bool:
        return self._report is not None

    def time_limit(self) -> float | None:
        """What is left, as a backend takes it."""
        return max(1e-3, self.remaining) if self.deadline < math.inf else None

    @property
    def seconds(self) -> dict[str, float]:
        self._charge()
        return self._seconds | {"total": self._switched - self._start}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the time inside to this stage. Time outside any is charged to `build`."""
        self._charge()
        self._stages.append(name)
        try:
            yield
        finally:
            self._charge()
            self._stages.pop()

    def aside(self, seconds: float = math.inf) -> Run:
        """A silent run for small relaxations, which chooses its own plugins."""
        side = Run(replace(self.job, equator=None, backend=None, symmetry="none"))
        side.deadline = min(self.deadline, side._start + seconds)
        return side

    @contextmanager
    def quietly(self) -> Iterator[None]:
        report, self._report = self._report, None
        try:
            yield
        finally:
            self._report = report

    def say(self, text: str, lasting: bool = False, so_far: Result | None = None) -> None:
        if self.job.certificate and so_far and so_far.bound is not None:
            self.standing = text  # or the solver's next line would hide the level's bound
        elif self.standing and text and not lasting:
            text = f"{self.standing}: {text}"
        if self._report is not None:
            self._report(Progress(text, lasting, so_far))

    def solving(self, labels: dict[str, Any]) -> None:
        """If the one level of a run is stopped at a limit, its result still gives the sizes."""
        if self.job.certificate:
            sized = self.job.result(status="limit", seconds=self.seconds, **labels)
            self.say("solving", so_far=None if self.standing else sized)  # a bound is worth more

    def _charge(self) -> None:
        now = time.monotonic()
        self._seconds[self._stages[-1]] += now - self._switched
        self._switched = now
