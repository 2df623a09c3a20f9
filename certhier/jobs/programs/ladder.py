"""With no certificate named, try the levels of the installed hierarchies, cheapest first."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from certhier.core.interfaces import Certificate
from certhier.core.registry import installed
from certhier.core.tolerances import scale_of
from certhier.jobs.minimising.ladder import levels_of
from certhier.jobs.programs.level import UNBOUNDED, Level
from certhier.jobs.programs.obligation import Obligation
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run

# No bound says when to stop, so a hierarchy is left after this many levels in a row with no gain.
_PATIENCE_FOR_ANY, _PATIENCE_FOR_BETTER = 4, 2
# What a failure tells the user, from most to least.
_FAILURES = ("inaccurate", "no_certificate", "limit", "error", "skipped")


@dataclass(frozen=True, eq=False)
class _Rung:
    level: Level
    higher: Iterator[Certificate]
    failures: int


def climb(program: PositivityProgram, obligations: Sequence[Obligation], run: Run) -> Result:
    rungs: list[_Rung] = []
    shapes: set[str] = set()
    history: list[dict[str, Any]] = []
    best = run.job.result(status="skipped", message="no installed hierarchy has a ladder for this")

    def queue(higher: Iterator[Certificate], failures: int) -> None:
        if run.remaining > 0 and (certificate := next(higher, None)):
            rungs.append(_Rung(Level(program, obligations, certificate, run), higher, failures))

    problem = _hardest(obligations)
    for plugin in installed().classes(Certificate):
        queue(levels_of(plugin, problem), 0)
    while rungs and not _is_final(best):
        if run.remaining < 0:
            best = best if best.status == "feasible" else _out_of_time(best)
            break
        rungs.remove(rung := min(rungs, key=lambda r: r.level.seconds))
        failures, shape = rung.failures + 1, rung.level.shape
        if shape is None or shape not in shapes:  # levels often coincide after facial reduction
            shapes.add(str(shape))
            start, result = time.monotonic(), rung.level.solve()
            history.append(_entry(result, time.monotonic() - start))
            if _is_better(result, best, run.job.gap) or len(history) == 1:
                best, failures = result, failures * (result.status != "feasible")
            run.say(_line(history[-1]), lasting=True, so_far=replace(best, ladder=list(history)))
            if result.status in ("limit", "error", "skipped"):
                continue
        patience = _PATIENCE_FOR_BETTER if best.status == "feasible" else _PATIENCE_FOR_ANY
        if failures < patience and not _is_final(best):
            queue(rung.higher, failures)
    return replace(best, ladder=history, seconds=run.seconds)


def _hardest(obligations: Sequence[Obligation]) -> Problem:
    """The "for all" that the ladders are asked about. One level has to serve all of them."""
    problems = [Framed(o.derivation, Frame({})).problem for o in obligations if o.needs_certificate]
    return max(
        problems,
        key=lambda p: (p.objective.degree, len(p.constraints), len(p.variables)),
        default=Problem("x^2"),
    )


def _is_final(result: Result) -> bool:
    """Any solution will do if there is no objective, or none is best."""
    return result.status == "feasible" and (
        result.best_value is None or result.message == UNBOUNDED
    )


def _is_better(result: Result, best: Result, gap: float) -> bool:
    if result.status == best.status == "feasible" and not _is_final(result):
        assert result.best_value is not None and best.best_value is not None
        gain = (best.best_value - result.best_value) * (1 if best.sense == "min" else -1)
        return gain > gap * scale_of(best.best_value)
    order = ("feasible", *_FAILURES)
    return order.index(result.status) <= order.index(best.status)


def _out_of_time(best: Result) -> Result:
    return replace(best, status="limit", message="the time ended before a solution was found")


def _entry(result: Result, seconds: float) -> dict[str, Any]:
    outcome = {"status": result.status, "bound": None, "best_value": result.best_value}
    return {"certificate": result.certificate, "strengthening": [], **outcome, "seconds": seconds}


def _line(entry: dict[str, Any]) -> str:
    shown = entry["status"] if entry["best_value"] is None else f"{entry['best_value']:.8g}"
    return f"{entry['certificate']:<24}{shown:>16}{entry['seconds']:>8.2f} s"
