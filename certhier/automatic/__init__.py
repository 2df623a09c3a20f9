"""The automatic mode: find a good point, then work on the bound until the gap closes."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from typing import Any

from certhier.automatic.branching import Tree
from certhier.automatic.ladder import Ladder, strengthened_relaxation
from certhier.automatic.reduction import nonlinear_uses, reduce, simplify
from certhier.automatic.strengthening import Strengthened, triples_to_keep
from certhier.findings import Claim, Findings
from certhier.intervals import is_bounded
from certhier.prepare import prepare
from certhier.relaxation import Relaxation
from certhier.relaxation.attempt import Attempt
from certhier.relaxation.run import Run
from certhier.relaxation.tightening import enclose, shrink
from certhier.result import Result


@dataclass(frozen=True)
class Tried:
    level: Strengthened
    attempt: Attempt
    seconds: float


def climb(run: Run) -> Result:
    return Climb(run).result()


class Climb:
    """Each way to improve the bound gets a turn, and the turns grow longer.

    The ways are a higher level, products of three bounds, a box tightened against the best value,
    and branching. None of them knows any hierarchy by name.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.budget = run, run.remaining
        self.derivation = prepare(run.job.problem)
        self.notes: dict[str, str] = {}
        self.history: list[dict[str, Any]] = []
        self.tried: list[Tried] = []
        self.tree: Tree | None = None
        self._finished: set[Any] = set()
        if not self.derivation.empty:
            enclose(self.derivation, run.aside(self.budget / 10), persist=True)
        if not self.derivation.empty and (
            count := reduce(self.derivation, run.aside(self.budget / 10))
        ):
            self.notes["reduced"] = f"{count} variable{'s' * (count > 1)} eliminated"
        self.findings = Findings(self.derivation, run)

    def result(self) -> Result:
        if not self.derivation.empty:
            self._find_a_point()
            ladder = Ladder(self.derivation, self.run)
            turn = 0.1
            while not self._is_over():
                self._climb(ladder, turn)
                busy = [
                    work(10 * turn)
                    for work in (self._add_triples, self._tighten, self._branch)
                    if not self._is_over()
                ]
                if not any(busy) and ladder.next_seconds > 2 * self.run.remaining:
                    break
                turn = max(3 * turn, 0 if any(busy) else ladder.next_seconds)
            if not self.findings.is_closed():
                self.findings.adopt(
                    Claim.by_intervals(self.derivation), strengthening=["interval arithmetic"]
                )
        return self.findings.result(ladder=self.history)

    def _is_over(self) -> bool:
        return self.run.remaining < 0 or self.findings.is_closed()

    def _find_a_point(self) -> None:
        self.run.say("looking for a feasible point")
        with self.run.stage("verify"):
            self.findings.search.explore(16, min(self.budget / 20, 1.5))
        self.run.say("bounding the variables", so_far=self.findings.result(final=False))
        if (
            not all(map(is_bounded, self.derivation.box.values()))
            and self.findings.best_point() is not None
        ):
            # A generous cutoff leaves an interior, which exact bounds without a box need.
            self.findings.cut_off(self.derivation, slack=0.5)
            simplify(self.derivation)
            enclose(self.derivation, self.run.aside(self.budget / 10), persist=True)
            self.notes["box"] = "box tightened against the best value"

    def _climb(self, ladder: Ladder, turn: float) -> None:
        """Try every level that is expected to take no longer than `turn`."""
        while not self._is_over():
            found = ladder.cheapest(
                self.derivation, self.findings.best_point(), min(turn, 2 * self.run.remaining)
            )
            if found is None:
                return
            rung, relaxation = found
            before = max(
                (
                    t.attempt.bound
                    for t in self.tried
                    if type(t.level.certificate) is type(rung.level.certificate)
                ),
                default=-math.inf,
            )
            attempt = self._try(rung.level, relaxation)
            ladder.climbed(
                rung,
                attempt,
                helped=attempt.bound > before + 1e-7 * max(1.0, abs(attempt.bound))
                if attempt.bound > -math.inf
                else False,
            )

    def _try(self, level: Strengthened, relaxation: Relaxation | Attempt | None = None) -> Attempt:
        """Solve one relaxation, and once more in other coordinates if the answer is inaccurate."""
        findings, run, start = self.findings, self.run, time.monotonic()
        run.say(f"solving {level.certificate.spec}")
        best = None
        for centred in (True, False):
            built = (
                relaxation
                if centred and relaxation
                else strengthened_relaxation(
                    level, self.derivation, run, findings.best_point(), centred
                )
            )
            attempt = built if isinstance(built, Attempt) else built.solve(certain=run.job.prove)
            seconds = time.monotonic() - start if best is None else seconds
            findings.record(self.derivation, attempt, **self._labels(level))
            best = attempt if best is None or attempt.bound > best.bound else best
            hopeless = (
                attempt.converged
                and attempt.value is not None
                and not findings.is_closed(attempt.value)
                and attempt.loss < 1e-3
            )
            if attempt.is_settled or hopeless or self._is_over() or seconds > run.remaining / 4:
                break
        assert best is not None
        self.tried.append(Tried(level, best, seconds))
        self._log(
            level, best.status, best.bound, start, level.describe()[1:] + list(self.notes.values())
        )
        return best

    def _workhorse(self, seconds: float) -> Tried | None:
        """The strongest relaxation that takes at most `seconds`, or else the quickest that works."""
        working = [tried for tried in self.tried if tried.attempt.status == "bound"]
        if not working:
            return None
        quickest = min(tried.seconds for tried in working)
        quick = [tried for tried in working if tried.seconds <= max(seconds, 1.5 * quickest)]
        top = max(tried.attempt.bound for tried in quick)
        best = self.findings.search.best_value
        slack = 0.1 * (best - top) if top < best < math.inf else 1e-3 * abs(top)
        return min((t for t in quick if t.attempt.bound >= top - slack), key=lambda t: t.seconds)

    def _add_triples(self, seconds: float) -> bool:
        """Add the violated products of three bounds, while that closes a good part of the gap."""
        stop = time.monotonic() + seconds
        while (
            "triples" not in self._finished
            and not self._is_over()
            and (last := self._workhorse(math.inf))
        ):
            if last.attempt.moments is None or time.monotonic() + last.seconds > stop:
                return last.attempt.moments is not None and last.seconds < self.run.remaining
            most = max(100, last.attempt.labels["sizes"]["rows"] // 2)
            level = replace(
                last.level, triples=triples_to_keep(last.attempt.moments, last.level.triples, most)
            )
            if level == last.level or not self._gains(last.attempt.bound, self._try(level).bound):
                self._finished.add("triples")
        return False

    def _tighten(self, seconds: float) -> bool:
        """Shrink the box against the best value, while that closes a good part of the gap."""
        last, stop = self._workhorse(0.0), time.monotonic() + 2 * seconds
        names = list(nonlinear_uses(self.derivation))
        while (
            last
            and names
            and not self._is_over()
            and (key := self.findings.search.best_value) not in self._finished
        ):
            if (needed := 2 * len(names) * last.seconds) > stop - time.monotonic():
                return needed < self.run.remaining / 2
            self.run.say("tightening the box")
            self.findings.cut_off(self.derivation)
            shrunk = shrink(
                self.derivation, names, last.level.identity, self.run.aside(4 * seconds)
            )
            simplify(self.derivation)
            self.notes["box"] = "box tightened against the best value"
            if self.derivation.empty:
                self.findings.adopt(Claim.of(self.derivation), **self._labels(last.level))
                break
            before, names = last.attempt.bound, list(nonlinear_uses(self.derivation))
            if shrunk:
                self.tried.remove(last)
                self._try(last.level)
                last = self.tried[-1]
            if not shrunk or not self._gains(before, last.attempt.bound):
                self._finished.add(key)
        return False

    def _branch(self, seconds: float) -> bool:
        start, last = time.monotonic(), self._workhorse(0.12)
        if last is None or 8 * last.seconds > seconds:
            return last is not None and 3 * last.seconds < self.run.remaining
        # A tree is worth starting again once the root has caught up with it.
        if (
            self.tree is None
            or (
                last.level != self.tree.level
                or self.tree.root.derivation.box != self.derivation.box
            )
            and last.attempt.bound > self.tree.root.best_claim().bound
        ):
            self.tree = Tree(self.derivation, last.level, self.findings)
        tree = self.tree
        if tree.count > 1 and tree.is_finished:
            return False
        labels = last.attempt.labels | self._labels(tree.level)
        while True:
            tree.grow(min(3.0, start + seconds - time.monotonic()))
            claim, note = tree.root.best_claim(), f"branching into {tree.count} boxes"
            self.findings.adopt(
                claim, **labels | {"strengthening": [*labels["strengthening"], note]}
            )
            if tree.is_finished or self._is_over() or time.monotonic() > start + seconds:
                break
            self.run.say(note, so_far=self.findings.result(final=False, ladder=self.history))
        status = (
            "infeasible"
            if claim.bound == math.inf
            else "bound"
            if claim.bound > -math.inf
            else "inaccurate"
        )
        self._log(tree.level, status, claim.bound, start, [note])
        return not tree.is_finished

    def _gains(self, before: float, after: float) -> bool:
        gap = self.findings.search.best_value - before
        return after - before > 0.15 * (gap if gap < math.inf else abs(before))

    def _labels(self, level: Strengthened) -> dict[str, Any]:
        return {
            "certificate": level.certificate.spec,
            "strengthening": [*level.describe(), *self.notes.values()],
        }

    def _log(
        self, level: Strengthened, status: str, bound: float, start: float, notes: list[str]
    ) -> None:
        value = self.derivation.sign * bound + 0.0 if math.isfinite(bound) else None
        seconds = time.monotonic() - start
        self.history.append(
            {
                "certificate": level.certificate.spec,
                "strengthening": notes,
                "status": status,
                "bound": value,
                "seconds": seconds,
            }
        )
        outcome = status if value is None else f"{value:.8g}"
        line = f"{level.certificate.spec:<24}{outcome:>16}{seconds:>8.2f} s  {'; '.join(notes)}"
        self.run.say(
            line.rstrip(),
            lasting=True,
            so_far=self.findings.result(final=False, ladder=self.history),
        )
