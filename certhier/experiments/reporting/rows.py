"""Compares the runs on each problem: medians of repeats, gaps, the fastest, disagreements."""

from __future__ import annotations

import collections
import functools
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from certhier.errors import InputError
from certhier.experiments.runlog import Record
from certhier.relaxation.result import ANSWERED, Result, relative_gap

T = TypeVar("T")

AGREEMENT = 1e-5  # values closer than this, relative to their size or to 1, count as the same
NOISE = 0.05  # times that differ by less than this share count as tied, since a machine drifts
VALUES = ("bound", "relaxation")
COMPARED_STAGES = ("build", "solve", "verify")


@dataclass(frozen=True)
class Timing:
    """One run of a grid, as timed by all its repeats. It is judged by one of the `VALUES`."""

    repeats: tuple[Record, ...]
    judged_by: str = field(default="bound", kw_only=True)

    @functools.cached_property
    def _timed(self) -> list[Record]:
        """The repeats that did not crash, fastest first, and those with no answer last."""
        sound = [record for record in self.repeats if record.result.status != "error"]
        return sorted(
            sound or self.repeats,
            key=lambda r: (r.result.status not in ANSWERED, _time(r.result.seconds)),
        )

    @functools.cached_property
    def record(self) -> Record:
        """The median repeat, with the median of each stage's time and of the memory."""
        middle = self._timed[len(self._timed) // 2]
        seconds = _medians([r.result.seconds for r in self._timed])
        result = replace(middle.result, seconds=seconds, cpu_seconds=_medians(self._cpu) or None)
        memories = [r.peak_memory for r in self._timed if r.peak_memory]
        memory = statistics.median(memories) if memories else None
        return replace(middle, result=result, peak_memory=memory)

    @property
    def result(self) -> Result:
        return self.record.result

    @property
    def value(self) -> float | None:
        return self.result.bound if self.judged_by == "bound" else self.result.relaxation_value

    @property
    def options(self) -> dict[str, Any]:
        return self.record.options

    @functools.cached_property
    def times(self) -> list[float]:
        return sorted(_time(record.result.seconds) for record in self._timed)

    @property
    def time(self) -> float:
        """The median of the seconds spent on building, solving and verifying."""
        return statistics.median(self.times)

    @property
    def _cpu(self) -> list[dict[str, float]]:
        return [r.result.cpu_seconds for r in self._timed if r.result.cpu_seconds]

    @property
    def cpu_time(self) -> float | None:
        """The same in processor time, which old logs lack."""
        return statistics.median(map(_time, self._cpu)) if self._cpu else None

    @property
    def spread(self) -> float | None:
        """From the fastest repeat to the slowest."""
        return self.times[-1] - self.times[0] if len(self.times) > 1 else None

    @property
    def out_of_time(self) -> bool:
        return self.result.stopped == "time" and self.options.get("time_limit") is not None

    @property
    def rigorous(self) -> bool:
        """Whether the bound was verified. In old logs, some are only a solver's word."""
        return self.result.guarantee != "numerical"


@dataclass(frozen=True)
class Row(Timing):
    """A run among the others on its problem.

    `problem` is the name, numbered if different problems share it. `tight` says that no run did
    better. `best` marks the fastest of those, or `tied` several that the timings cannot tell apart.
    """

    problem: str
    best_known: float | None
    tight: bool
    best: bool
    tied: bool
    disagrees: bool

    @property
    def gap(self) -> float | None:
        return relative_gap(self.value, self.best_known)

    @property
    def closed(self) -> bool:
        """Whether the run settled its problem, perhaps with a point that another run found."""
        gap = relative_gap(self.result.bound, self.best_known)
        near = gap is not None and gap <= (self.options.get("gap") or 0)
        solved = self.result.status == "feasible" and self.tight
        return self.rigorous and (near or solved or self.result.status in ("optimal", "infeasible"))

    def to_dict(self) -> dict[str, Any]:
        return self.result.to_dict() | {
            "gap": self.gap,
            "best": self.best,
            "disagrees": self.disagrees,
            "peak_memory": self.record.peak_memory,
            "threads": self.options.get("threads"),
            "time": self.time,
            "spread": self.spread,
            "repeats": len(self.repeats),
            "tied": self.tied,
            "closed": self.closed,
            "cpu_time": self.cpu_time,
        }


Rows = Sequence[Row]


def grouped(things: Iterable[T], key: Callable[[T], Any]) -> dict[Any, list[T]]:
    """Groups in order of first appearance."""
    groups: dict[Any, list[T]] = {}
    for thing in things:
        groups.setdefault(key(thing), []).append(thing)
    return groups


def by_problem(rows: Iterable[Row]) -> dict[str, list[Row]]:
    return grouped(rows, lambda row: row.problem)


def request(record: Record) -> tuple[str, str, str]:
    """What was asked for. An option at its default is the same as one that an old log lacks."""
    chosen = {k: v for k, v in record.options.items() if v is not None and v is not True}
    return record.result.problem, record.problem_digest, str(sorted(chosen.items()))


def judge(records: Iterable[Record], value: str = "bound") -> list[Row]:
    """The rows of a table, with each problem's runs together."""
    if value not in VALUES:
        raise InputError(f"the value must be {' or '.join(VALUES)}, not {value!r}")
    rows: list[Row] = []
    uses: collections.Counter[str] = collections.Counter()
    problems = grouped(_runs(records, value), lambda run: request(run.repeats[0])[:2])
    for (name, _), runs in problems.items():
        uses[name] += 1
        rows += _judge_problem(runs, name if uses[name] == 1 else f"{name} #{uses[name]}")
    return rows


def _runs(records: Iterable[Record], value: str) -> list[Timing]:
    """Group the repeats of each run. Runs that make the same request are told apart by order."""
    seen: collections.Counter[object] = collections.Counter()

    def run_of(record: Record) -> object:
        seen[request(record), record.repeat] += 1
        return request(record), seen[request(record), record.repeat]

    return [
        Timing(tuple(repeats), judged_by=value) for repeats in grouped(records, run_of).values()
    ]


def _judge_problem(runs: Sequence[Timing], label: str) -> list[Row]:
    sign = 1 if runs[0].result.sense == "min" else -1
    values = [run.result.best_value for run in runs if run.result.best_value is not None]
    known = min(values, key=lambda value: sign * value, default=None)
    tight = _tight(runs, sign, known)
    fastest = min(tight, key=lambda run: run.time, default=None)
    rivals = [run for run in tight if fastest and not _clearly_faster(fastest, run)]
    by_relaxation = grouped(runs, lambda run: run.options.get("certificate"))
    disputed = {name for name, same in by_relaxation.items() if name and _disagree(same)}
    return [
        Row(
            run.repeats,
            label,
            known,
            judged_by=run.judged_by,
            tight=any(run is other for other in tight),
            best=run is fastest and len(rivals) == 1,
            tied=len(rivals) > 1 and any(run is other for other in rivals),
            disagrees=run.options.get("certificate") in disputed and run.result.status in ANSWERED,
        )
        for run in runs
    ]


def _tight(runs: Sequence[Timing], sign: int, known: float | None) -> list[Timing]:
    """The runs with the best result. Unverified bounds count only if there are no others."""
    by_status = grouped(runs, lambda run: run.result.status)
    if "feasible" in by_status:  # a program has solutions, and no bounds
        solved = by_status["feasible"]
        return [run for run in solved if known is None or _same(run.result.best_value, known)]
    claims = by_status.get("infeasible") or [run for run in runs if run.value is not None]
    if known is not None and runs[0].judged_by != "bound":  # a solver's value may be plainly wrong
        claims = [r for r in claims if sign * ((r.value or 0) - known) < 0 or _same(r.value, known)]
    claims = [run for run in claims if run.rigorous] or claims
    if "infeasible" in by_status or not claims:
        return claims
    tightest = sign * max(sign * (run.value or 0.0) for run in claims)
    return [run for run in claims if _same(run.value, tightest)]


def _clearly_faster(one: Timing, other: Timing) -> bool:
    """Whether the ranges of times are well apart. A run timed once is given the other's spread."""
    if one.spread is None and other.spread is None:
        return one is not other
    slowest = one.times[-1] if one.spread is not None else one.time + (other.spread or 0)
    fastest = other.times[0] if other.spread is not None else other.time - (one.spread or 0)
    return slowest < fastest and other.time > (1 + NOISE) * one.time


def _disagree(runs: Sequence[Timing]) -> bool:
    """Whether runs of one relaxation, which has one value, gave different answers."""
    whole = [r.result for run in runs for r in run.repeats if not r.result.stopped]
    answers = [result for result in whole if result.status in ANSWERED]
    kinds = {"bound" if r.status == "optimal" else r.status for r in answers} - {"unverified"}
    values = [result.relaxation_value for result in answers if result.relaxation_value is not None]
    return len(kinds) > 1 or (bool(values) and not _same(min(values), max(values)))


def _medians(times: Sequence[dict[str, float]]) -> dict[str, float]:
    stages = times[0] if times else ()
    return {stage: statistics.median(each.get(stage, 0.0) for each in times) for stage in stages}


def _time(seconds: dict[str, float]) -> float:
    """The time without the search for points. A killed run has a total, but may lack stages."""
    staged = sum(seconds[stage] for stage in COMPARED_STAGES)
    return max(staged, seconds["total"] - seconds.get("search", 0.0))


def _same(a: float | None, b: float | None) -> bool:
    return a is not None and b is not None and abs(a - b) <= AGREEMENT * max(1.0, abs(a), abs(b))
