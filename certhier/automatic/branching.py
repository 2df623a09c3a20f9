"""Split the box, and bound each part: the last resort when higher levels cost too much."""

from __future__ import annotations

import heapq
import itertools
import math
import time
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

from certhier.automatic.ladder import strengthened_relaxation
from certhier.automatic.reduction import nonlinear_uses, simplify
from certhier.automatic.strengthening import Strengthened
from certhier.findings import Claim, Findings
from certhier.intervals import is_bounded, is_finite, rounded
from certhier.prepare.derivation import Derivation, Step
from certhier.relaxation import Relaxation
from certhier.relaxation.attempt import Attempt
from certhier.verification import extraction
from certhier.verification.moments import Moments

_DEEPEST = 120


@dataclass
class Node:
    """A part of the box. `claim` is its own bound, and `floor` the best known from above."""

    derivation: Derivation
    claim: Claim
    floor: float
    depth: int
    cut: tuple[str, Fraction] | None
    children: list[Node] = field(default_factory=list)

    def best_claim(self) -> Claim:
        """The better of the node's own claim and the one that its two halves make together."""
        if not self.children or self.cut is None:
            return self.claim
        below, above = (child.best_claim() for child in self.children)
        if (bound := min(below.bound, above.bound)) <= self.claim.bound:
            return self.claim
        split: Step = {"rule": "split", "variable": self.cut[0], "at": self.cut[1]}
        steps = [*self.derivation.steps, split | {"below": below.steps, "above": above.steps}]
        return Claim(bound, steps, below.certain and above.certain, below.boxed and above.boxed)


class Tree:
    """Best-first branch and bound, with one relaxation at every node."""

    def __init__(self, derivation: Derivation, level: Strengthened, findings: Findings) -> None:
        self.level, self.findings = level, findings
        self.origin, self.count = (level, dict(derivation.box)), 0
        self._widths = {
            name: high - low
            for name, (low, high) in derivation.box.items()
            if is_bounded((low, high))
        }
        self._open: list[tuple[float, int, Node]] = []
        self._order = itertools.count()
        self.root = self._node(derivation.copy(), -math.inf, 0)

    @property
    def is_finished(self) -> bool:
        return not self._open or self.findings.is_closed(self._open[0][0])

    def grow(self, seconds: float) -> None:
        run = self.findings.run
        stop = min(time.monotonic() + seconds, run.deadline)
        while not self.is_finished and time.monotonic() < stop:
            node = heapq.heappop(self._open)[2]
            if node.cut is None or node.depth >= _DEEPEST:
                self._open.clear()  # the weakest part cannot be improved
                return
            name, at = node.cut
            for ends in ({"high": at}, {"low": at}):
                part = node.derivation.copy()
                part.steps = []
                part.restrict(name, **ends)
                node.children.append(self._node(part, node.floor, node.depth + 1))
            run.say(f"branching: {self.count} boxes, bound {node.derivation.sign * node.floor:.8g}")

    def _node(self, derivation: Derivation, floor: float, depth: int) -> Node:
        findings, run = self.findings, self.findings.run
        self.count += 1
        findings.cut_off(derivation)
        simplify(derivation, rounds=3)
        attempt = Attempt("inaccurate")
        if not derivation.empty:
            relaxation = strengthened_relaxation(self.level, derivation, run, findings.best_point())
            if isinstance(relaxation, Relaxation):
                with run.quietly():
                    attempt = relaxation.solve(certain=run.job.prove)
        claim = max(
            Claim.of(derivation, attempt), Claim.by_intervals(derivation), key=lambda c: c.bound
        )
        if not run.job.prove:
            claim, derivation.steps = Claim(claim.bound, [], claim.certain, claim.boxed), []
        node = Node(derivation, claim, max(floor, claim.bound), depth, None)
        if (
            attempt.moments
            and not findings.is_closed(node.floor)
            and (self.count < 30 or self.count % 4 == 0)
        ):
            with run.stage("verify"):
                findings.search.refine(derivation.complete(extraction.mean(attempt.moments)))
        if not derivation.empty and attempt.status != "infeasible":
            node.cut = self._cut(derivation, attempt.moments)
            heapq.heappush(self._open, (node.floor, next(self._order), node))
        return node

    def _cut(self, derivation: Derivation, moments: Moments | None) -> tuple[str, Fraction] | None:
        """The variable most to blame for the gap, and where to split it."""
        blame = _blame(moments, derivation) if moments else {}
        mean = extraction.mean(moments) if moments else {}
        box = derivation.box

        def score(name: str) -> float:
            width = box[name][1] - box[name][0] if is_bounded(box[name]) else None
            share = 1.0 if width is None else float(width / self._widths.setdefault(name, width))
            return (blame.get(name, 0.0) + 1e-7) * math.sqrt(share)

        candidates = [name for name in box if name in derivation.integers] + list(
            nonlinear_uses(derivation)
        )
        if (name := max(candidates, key=score, default=None)) is None:
            return None
        low, high = box[name]
        guess = mean.get(name, 0.0)
        if is_bounded((low, high)):
            margin = (high - low) / 4
            at = rounded(
                min(max(Fraction(guess), low + margin), high - margin), float(margin) / 16, up=False
            )
        else:
            end = low if is_finite(low) else high if is_finite(high) else Fraction(round(guess))
            reach = Fraction(math.ceil(2 * max(1, abs(end), min(abs(guess - end), 1e6))))
            at = Fraction(end + (reach if is_finite(low) else -reach if is_finite(high) else 0))
        if name in derivation.integers:
            at = Fraction(math.floor(at)) + Fraction(1, 2)
        return name, at


def _blame(moments: Moments, derivation: Derivation) -> dict[str, float]:
    """How far each variable's terms are from their values at the mean, where that matters."""
    problem, known = moments.problem, moments.known
    mean = {name: known.get((name,), 0.0) for name in problem.variables}
    spread = {
        name: math.sqrt(abs(known.get((name, name), x * x + 1) - x * x)) for name, x in mean.items()
    }
    blame: dict[str, float] = defaultdict(float)
    rules = [
        (problem.objective, "goal"),
        *((g, "sign") for g in problem.inequalities),
        *((h, "zero") for h in problem.equalities),
    ]
    for polynomial, kind in rules:
        if polynomial.degree < 2:
            continue
        terms = [(m, float(c), math.prod(mean[v] for v in m)) for m, c in polynomial.terms.items()]
        size = max(abs(c) for m, c, _ in terms if m)
        value = sum(c * at_mean for _, c, at_mean in terms)
        errors = [
            (m, c * (known.get(m, at_mean) - at_mean)) for m, c, at_mean in terms if len(m) > 1
        ]
        wrong = (
            abs(sum(e for _, e in errors))
            if kind == "goal"
            else abs(value)
            if kind == "zero"
            else -value
        )
        total = sum(abs(e) for _, e in errors)
        for monomial, error in errors if wrong > 0 and total > 0 else ():
            shares = sum(spread[v] for v in set(monomial)) + 1e-300
            for name in set(monomial):
                blame[name] += wrong / size * abs(error) / total * spread[name] / shares
    shift, scale = moments.frame.arrays(problem.variables)
    for name, x in zip(problem.variables, shift + scale * list(mean.values()), strict=True):
        if name in derivation.integers:
            blame[name] += abs(x - round(x))
    return blame
