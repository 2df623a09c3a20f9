"""Summaries over problems: of each method, and of each hierarchy."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from certhier.experiments.reporting import series
from certhier.experiments.reporting.rows import Row, Rows, by_problem
from certhier.relaxation.result import ANSWERED

SHIFT_SECONDS = 1.0  # so that the many very short runs, which are mostly noise, weigh little
OUTCOMES = ("closed", "open", "no_bound", "limit", "failed", "skipped")


@dataclass(frozen=True)
class Standing:
    """How one method did. Each run counts in one of the `OUTCOMES`, and in `time`."""

    method: str
    runs: int
    closed: int
    open: int
    no_bound: int
    limit: int
    failed: int
    skipped: int
    fastest: int
    tied: int
    time: float


def standings(rows: Rows, among: Rows | None = None) -> list[Standing]:
    """One for each method in `among`, which is all the rows unless given."""
    problems = by_problem(rows)
    slowest = {name: max(row.time for row in runs) for name, runs in problems.items()}
    wanted = {row.problem for row in (rows if among is None else among)}
    found = []
    for method, everywhere in series.methods(rows).items():
        if runs := [row for row in everywhere if row.problem in wanted]:
            outcomes = list(map(_outcome, runs))
            counts = {outcome: outcomes.count(outcome) for outcome in OUTCOMES}
            wins = {"fastest": sum(r.best for r in runs), "tied": sum(r.tied for r in runs)}
            time = shifted_geometric_mean([_charged(row, slowest[row.problem]) for row in runs])
            found.append(Standing(method, len(runs), **counts, **wins, time=time))
    return found


def first_exact_levels(rows: Rows) -> dict[str, dict[str, int | None]]:
    """For each hierarchy and problem, the lowest of the levels run that closes it."""
    named = [row for row in rows if row.options.get("certificate")]
    return {
        hierarchy: {
            problem: min((series.level(row).number for row in levels if row.closed), default=None)
            for problem, levels in by_problem(runs).items()
        }
        for hierarchy, runs in series.hierarchies(named).items()
    }


def shifted_geometric_mean(times: Sequence[float]) -> float:
    """`exp(mean(log(t + shift))) - shift`."""
    return math.exp(statistics.fmean(math.log(t + SHIFT_SECONDS) for t in times)) - SHIFT_SECONDS


def _outcome(row: Row) -> str:
    if row.closed:
        return "closed"
    if row.result.stopped:
        return "limit"
    if row.result.status in ANSWERED:
        return "no_bound" if row.value is None else "open"
    return "skipped" if row.result.status == "skipped" else "failed"


def _charged(row: Row, slowest: float) -> float:
    """A run with no answer counts as its time limit, or else as the slowest on its problem."""
    if _outcome(row) in ("closed", "open", "no_bound"):
        return row.time
    return row.options.get("time_limit") or slowest
