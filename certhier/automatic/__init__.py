"""The automatic mode: find a good point, then work on the bound until the gap closes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from certhier.automatic.branching import Tree
from certhier.automatic.ladder import Ladder, strengthened_relaxation
from certhier.automatic.reduction import nonlinear_uses, reduce, simplify
from certhier.automatic.strengthening import Strengthened, triples_to_keep
from certhier.findings import Claim, Findings
from certhier.interfaces import Certificate
from certhier.intervals import is_bounded
from certhier.pipeline import relax
from certhier.prepare import prepare
from certhier.prepare.propagation import propagate
from certhier.prepare.scaling import Framed, other_frames
from certhier.relaxation import Relaxation
from certhier.relaxation.attempt import Attempt
from certhier.relaxation.run import Run
from certhier.relaxation.tightening import enclose, shrink
from certhier.result import Result

_TIGHTENED = "box tightened against the best value"
_BUILD_SECONDS = 0.02


@dataclass(frozen=True)
class Tried:
    level: Strengthened
    attempt: Attempt
    seconds: float

    @cached_property
    def is_complete(self) -> bool:
        """Whether every term of the problem took part, without which no box is small enough."""
        if (moments := self.attempt.moments) is None:
            return False
        return moments.problem.degree <= max(map(len, moments.known))


def climb(run: Run) -> Result:
    return Climb(run).result()


class Climb:
    """The next turn goes to the way of improving the bound that will then have had least time.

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
        self._tree_is_complete = False
        self._exhausted: list[object] = []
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
        if not self.derivation.empty:
            self._take_turns()
        if self.derivation.empty:
            self.findings.adopt(Claim.of(self.derivation), strengthening=list(self.notes.values()))
        elif not (self.findings.is_closed() and self.findings.claim.certain):
            self.findings.adopt(
                Claim.by_intervals(self.derivation), strengthening=["interval arithmetic"]
            )
        return self.findings.result(ladder=self.history)

    def _take_turns(self) -> None:
        ladder = Ladder(self.derivation, self.run)
        # Each way: its price in seconds, its work, and its share of the time.
        ways: list[tuple[Callable[[], float], Callable[[], None], float]] = [
            (ladder.price, lambda: self._climb(ladder), 1.0),
            (self._triples_price, self._add_triples, 3.0),
            (self._tightening_price, self._tighten, 1.0),
            (self._branching_price, self._branch, 1.0),
        ]
        spent = [0.0] * len(ways)
        while not self._is_over():
            prices = [price() for price, _, _ in ways]
            possible = [k for k, price in enumerate(prices) if price < 1.5 * self.run.remaining]
            if not possible:
                return
            k = min(possible, key=lambda k: (spent[k] + prices[k]) / ways[k][2])
            start = time.monotonic()
            ways[k][1]()
            spent[k] += time.monotonic() - start

    def _is_over(self) -> bool:
        return self.run.remaining < 0 or self.derivation.empty or self.findings.is_closed()

    def _find_a_point(self) -> None:
        self.run.say("looking for a feasible point")
        with self.run.stage("verify"):
            self.findings.search.explore(16, min(self.budget / 20, 1.5))
        self.run.say("bounding the variables", so_far=self.findings.result(final=False))
        before = dict(self.derivation.box)
        if not all(map(is_bounded, before.values())) and self.findings.best_point() is not None:
            # A generous cutoff leaves an interior, which exact bounds without a box need.
            self.findings.cut_off(self.derivation, slack=0.5)
            propagate(self.derivation)
            enclose(self.derivation, self.run.aside(self.budget / 10), persist=True)
        self.findings.cut_off(self.derivation, slack=1e-3)
        simplify(self.derivation)
        if self.derivation.box != before:
            self.notes["box"] = _TIGHTENED

    def _climb(self, ladder: Ladder) -> None:
        if found := ladder.take(self.derivation, self.findings.best_point()):
            rung, relaxation = found
            tried = self._try(rung.level, relaxation)
            ladder.climbed(rung, tried.attempt, tried.seconds)

    def _try(self, level: Strengthened, relaxation: Relaxation | Attempt | None = None) -> Tried:
        """Solve one relaxation, and again in other coordinates if accuracy is what it lacks."""
        findings, run, start = self.findings, self.run, time.monotonic()

        def solved(built: Relaxation | Attempt) -> Tried:
            began = time.monotonic()
            attempt = built if isinstance(built, Attempt) else built.solve()
            seconds = time.monotonic() - began
            findings.record(self.derivation, attempt, **self._labels(level))
            return Tried(level, attempt, seconds + _BUILD_SECONDS)

        run.say(f"solving {level.certificate.spec}")
        near = findings.best_point()
        tried = solved(relaxation or strengthened_relaxation(level, self.derivation, run, near))
        invariance, point = level.certificate.invariance, findings.best_point()
        frames = (
            other_frames(self.derivation, invariance, point)
            if point and self._lacks_accuracy(tried)
            else []
        )
        for frame in frames:
            if self._lacks_accuracy(tried):
                again = solved(
                    relax(level.identity, Framed(self.derivation, frame, on_box=True), run)
                )
                tried = max(tried, again, key=lambda t: t.attempt.bound)
        self.tried.append(tried)
        notes = [*level.describe()[1:], *self.notes.values()]
        self._log(level, tried.attempt.status, tried.attempt.bound, start, notes)
        return tried

    def _lacks_accuracy(self, tried: Tried) -> bool:
        attempt, findings = tried.attempt, self.findings
        if self._is_over() or tried.seconds > self.run.remaining / 5:
            return False
        if attempt.bound > findings.search.best_value:  # refuted by a point
            return True
        promising = (
            attempt.value is None or attempt.loss > 1e-3 or findings.is_closed(attempt.value)
        )
        return promising and not attempt.is_settled

    def _workhorse(self, thrift: float) -> Tried | None:
        """The relaxation with the least gap times `seconds ** thrift`."""
        working = [tried for tried in self.tried if tried.attempt.status == "bound"]
        if thrift > 1:
            working = [tried for tried in working if tried.is_complete] or working
        top = max((tried.attempt.bound for tried in working), default=0.0)
        goal = min(self.findings.search.best_value, top + 10 * max(1.0, abs(top)))
        floor = self.run.job.gap * max(1.0, abs(goal)) + 1e-12
        return min(
            working,
            key=lambda t: max(goal - t.attempt.bound, floor) * t.seconds**thrift,
            default=None,
        )

    def _triples_price(self) -> float:
        last = self._workhorse(0.1)
        return math.inf if last is None or last.level in self._exhausted else 2 * last.seconds

    def _add_triples(self) -> None:
        """Add the products of three bounds that the best moments violate."""
        last = self._workhorse(0.1)
        assert last is not None
        self._exhausted.append(last.level)
        if last.attempt.moments is not None:
            most = max(100, last.attempt.labels["sizes"]["rows"] // 2)
            level = replace(
                last.level, triples=triples_to_keep(last.attempt.moments, last.level.triples, most)
            )
            if level not in self._exhausted and not self._gains(last, self._try(level)):
                self._exhausted.append(level)

    def _tightening_price(self) -> float:
        last = self._workhorse(1.5)
        if last is None or self._circumstances(last) in self._exhausted:
            return math.inf
        return len(nonlinear_uses(self.derivation)) * last.seconds or math.inf

    def _tighten(self) -> None:
        """Shrink the box against the best value, and solve again on it."""
        last, derivation = self._workhorse(1.5), self.derivation
        assert last is not None
        self.run.say("tightening the box")
        self.findings.cut_off(derivation)
        side = self.run.aside(self.run.remaining / 2)
        shrunk = shrink(derivation, nonlinear_uses(derivation), last.level.identity, side)
        simplify(derivation)
        self.notes["box"] = _TIGHTENED
        if not shrunk or derivation.empty or not self._gains(last, self._try(last.level)):
            self._exhausted.append(self._circumstances(last))

    def _circumstances(self, tried: Tried) -> tuple[Certificate, str]:
        return tried.level.certificate, f"{self.findings.search.best_value:.5g}"

    def _branching_price(self) -> float:
        last = self._workhorse(1.5)
        if last is None or (self.tree and self.tree.is_finished and self.tree.level == last.level):
            return math.inf
        return max(0.5, 6 * last.seconds) * (1 if last.is_complete else 5)

    def _branch(self) -> None:
        start, seconds, last = time.monotonic(), self._branching_price(), self._workhorse(1.5)
        assert last is not None
        tree = self.tree
        # A tree is worth starting again once a single relaxation has caught up with it.
        if (
            tree is None
            or tree.is_finished
            or (last.is_complete and not self._tree_is_complete)
            or (
                tree.origin != (last.level, self.derivation.box)
                and last.attempt.bound >= tree.root.best_claim().bound
            )
        ):
            tree = self.tree = Tree(self.derivation, last.level, self.findings)
            self._tree_is_complete = last.is_complete
        tree.grow(max(seconds, min(self.budget / 15, tree.count * last.seconds)))
        claim, note = tree.root.best_claim(), f"branching into {tree.count} boxes"
        labels = last.attempt.labels | self._labels(tree.level)
        self.findings.adopt(claim, **labels | {"strengthening": [*labels["strengthening"], note]})
        status = {math.inf: "infeasible", -math.inf: "inaccurate"}.get(claim.bound, "bound")
        self._log(tree.level, status, claim.bound, start, [note])

    def _gains(self, before: Tried, after: Tried) -> bool:
        """Whether a good part of the gap has closed."""
        low, best = before.attempt.bound, self.findings.search.best_value
        return after.attempt.bound - low > 0.15 * (best - low if best < math.inf else abs(low))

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
