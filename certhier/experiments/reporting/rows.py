"""Compares the runs on each problem: medians of repeats, gaps, the fastest, disagreements."""

from __future__ import annotations

import collections
import functools
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from certhier.experiments.runlog import Record
from certhier.relaxation.result import ANSWERED, STOPPED_AT, Result, relative_gap

T = TypeVar("T")

AGREEMENT = 1e-5  # values closer than this, relative to their size or to 1, count as the same
NOISE = 0.05  # times that differ by less than this share count as tied, since a machine drifts
USED_UP = 0.85  # a run that took this share of its time limit counts as out of time
COMPARED_STAGES = ("build", "solve", "verify")


@dataclass(frozen=True)
class Timing:
    """One run of a grid, as timed by all its repeats."""

    repeats: tuple[Record, ...]

    @functools.cached_property
    def _timed(self) -> list[Record]:
        """The repeats that did not crash, fastest first, and those with no answer last."""
        sound = [record for record in self.repeats if record.result.status != "error"]
        return sorted(
            sound or self.repeats, key=lambda r: (r.result.status not in ANSWERED, _time(r.result))
        )

    @functools.cached_property
    def record(self) -> Record:
        """The median repeat, with the median of each stage's time and of the memory."""
        middle = self._timed[len(self._timed) // 2]
        seconds = {
            stage: statistics.median(r.result.seconds.get(stage, 0.0) for r in self._timed)
            for stage in middle.result.seconds
        }
        memories = [r.peak_memory for r in self._timed if r.peak_memory]
        memory = statistics.median(memories) if memories else None
        return replace(middle, result=replace(middle.result, seconds=seconds), peak_memory=memory)

    @property
    def result(self) -> Result:
        return self.record.result

    @property
    def options(self) -> dict[str, Any]:
        return self.record.options

    @functools.cached_property
    def times(self) -> list[float]:
        return sorted(_time(record.result) for record in self._timed)

    @property
    def time(self) -> float:
        """The median of the seconds spent on building, solving and verifying."""
        return statistics.median(self.times)

    @property
    def spread(self) -> float | None:
        """From the fastest repeat to the slowest."""
        return self.times[-1] - self.times[0] if len(self.times) > 1 else None

    @property
    def out_of_time(self) -> bool:
        limit = self.options.get("time_limit")
        return limit is not None and self.result.seconds["total"] >= USED_UP * limit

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
        return relative_gap(self.result.bound, self.best_known)

    @property
    def closed(self) -> bool:
        """Whether the run settled its problem, perhaps with a point that another run found."""
        near = self.gap is not None and self.gap <= (self.options.get("gap") or 0)
        solved = self.result.status == "feasible" and self.tight
        return self.rigorous and (near or solved or self.result.status in ("optimal", "infeasible"))

    @property
    def limited(self) -> bool:
        """Whether a limit ended the run, though it may have had a bound by then."""
        stopped = self.result.status == "limit" or self.result.message.startswith(STOPPED_AT)
        return stopped or (self.out_of_time and not self.closed)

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


def judge(records: Iterable[Record]) -> list[Row]:
    """The rows of a table, with each problem's runs together."""
    rows: list[Row] = []
    uses: collections.Counter[str] = collections.Counter()
    problems = grouped(_runs(records), lambda run: request(run.repeats[0])[:2])
    for (name, _), runs in problems.items():
        uses[name] += 1
        rows += _judge_problem(runs, name if uses[name] == 1 else f"{name} #{uses[name]}")
    return rows


def _runs(records: Iterable[Record]) -> list[Timing]:
    """Group the repeats of each run. Runs that make the same request are told apart by order."""
    seen: collections.Counter[object] = collections.Counter()

    def run_of(record: Record) -> object:
        seen[request(record), record.repeat] += 1
        return request(record), seen[request(record), record.repeat]

    return [Timing(tuple(repeats)) for repeats in grouped(records, run_of).values()]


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
    claims = by_status.get("infeasible") or [run for run in runs if run.result.bound is not None]
    claims = [run for run in claims if run.rigorous] or claims
    if "infeasible" in by_status or not claims:
        return claims
    tightest = sign * max(sign * (run.result.bound or 0.0) for run in claims)
    return [run for run in claims if _same(run.result.bound, tightest)]


def _clearly_faster(one: Timing, other: Timing) -> bool:
    """Whether the ranges of times are well apart. A run timed once is given the other's spread."""
    if one.spread is None and other.spread is None:
        return one is not other
    slowest = one.times[-1] if one.spread is not None else one.time + (other.spread or 0)
    fastest = other.times[0] if other.spread is not None else other.time - (one.spread or 0)
    return slowest < fastest and other.time > (1 + NOISE) * one.time


def _disagree(runs: Sequence[Timing]) -> bool:
    """Whether runs of one relaxation, which has one value, gave different answers."""
    answers = [r.result for run in runs for r in run.repeats if r.result.status in ANSWERED]
    kinds = {"bound" if result.status == "optimal" else result.status for result in answers}
    values = [result.relaxation_value for result in answers if result.relaxation_value is not None]
    return len(kinds) > 1 or (bool(values) and not _same(min(values), max(values)))


def _time(result: Result) -> float:
    """The time without the search for points. A killed run has a total, but may lack stages."""
    seconds = result.seconds
    staged = sum(seconds[stage] for stage in COMPARED_STAGES)
    return max(staged, seconds["total"] - seconds.get("search", 0.0))


def _same(a: float | None, b: float | None) -> bool:
    return a is not None and b is not None and abs(a - b) <= AGREEMENT * max(1.0, abs(a), abs(b))
