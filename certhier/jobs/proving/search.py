"""The ways to prove a claim take turns. A restatement's claims go through the same search again."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator

from certhier.errors import NoCertificate, TooLarge
from certhier.jobs import tuning
from certhier.jobs.proving.cases import (
    absolute_values,
    by_absolute_values,
    by_both_sides,
    by_order,
    by_zeros,
)
from certhier.jobs.proving.claims import Argument, Claim, Restatement
from certhier.jobs.proving.homogeneity import by_homogenising
from certhier.jobs.proving.identities import Attempt, directly, obvious
from certhier.jobs.proving.margins import by_a_margin
from certhier.jobs.proving.quotients import by_clearing
from certhier.jobs.proving.roots import by_holder, by_powers, by_substitution
from certhier.jobs.tuning import NEGLECTED, USUAL
from certhier.jobs.turns import Strategy, take_a_turn
from certhier.relaxation.run import Run

Way = Attempt | Restatement | None  # None if it does not suit the claim

_MOST_BOUNDS = 2  # by Hölder's inequality, with different weights


class ProofSearch(Attempt):
    """Begins the ways one after another. Each gets a smaller share than the one before."""

    def __init__(self, claim: Claim, run: Run) -> None:
        self._run, self._active = run, list[Strategy]()
        self._active.append(_Opener(_ways(claim, run), self._active, run))

    def next_work(self) -> float:
        return min((strategy.next_work() for strategy in self._active), default=math.inf)

    def take_turn(self) -> None:
        taken = take_a_turn(self._active, self._run)
        if isinstance(taken, Attempt) and taken.found:
            self.found = taken.found
            self._active.remove(taken)


class _InSequence(Attempt):
    """Proves the claims of a restatement, one after another."""

    def __init__(self, restatement: Restatement, run: Run) -> None:
        self._restatement, self._run = restatement, run
        self._arguments: list[Argument] = []
        self._searches = [ProofSearch(claim, run) for claim in restatement.claims]

    def next_work(self) -> float:
        return self._searches[0].next_work() if self._searches else 0.0

    def take_turn(self) -> None:
        """After a success it goes straight on, since the other claims are then likely to hold."""
        budget, stop = self._run.budget, -math.inf
        while self._searches:
            self._searches[0].take_turn()
            if found := self._searches[0].found:
                self._arguments.append(found)
                del self._searches[0]
                stop = budget.spent + tuning.LONGEST_TURN
            if budget.is_spent or self.next_work() >= min(stop - budget.spent, budget.left):
                break
        if not self._searches:
            self.found = self._restatement.argument(self._arguments)


class _Opener(Strategy):
    """Begins the next way, once the ways so far have had their head start."""

    def __init__(self, ways: Iterator[tuple[Way, float]], active: list[Strategy], run: Run) -> None:
        self._ways, self._active, self._run = ways, active, run
        self._shares = 0.0

    def next_work(self) -> float:
        return 0.0

    def take_turn(self) -> None:
        way, share = next((pair for pair in self._ways if pair[0]), (None, 0.0))
        if way is None:
            self._active.remove(self)
            return
        attempt = way if isinstance(way, Attempt) else _InSequence(way, self._run)
        attempt.weight = share / (1 + self._shares)
        attempt.spent = self.spent * attempt.weight
        self._active.insert(-1, attempt)
        self.spent += tuning.HEAD_START_OF_A_WAY
        self._shares += share


def _ways(claim: Claim, run: Run) -> Iterator[tuple[Way, float]]:
    """The ways to prove it, each with its share of the work. Earlier ones give shorter proofs."""
    if argument := obvious(claim):
        yield Restatement([], lambda _: argument), USUAL
    yield by_both_sides(claim), USUAL
    if claim.negation is not None:
        claim = claim.with_reciprocals()
        yield _tried(by_a_margin, claim, run), USUAL
    share = USUAL
    if claim.definitions():
        yield from _ways_with_functions(claim, run)
        # Quotients and roots make an identity large, so that it is seldom found.
        share = USUAL if len(absolute_values(claim)) == len(claim.definitions()) else NEGLECTED
    yield by_homogenising(claim, run), share
    yield directly(claim, run), share
    yield by_absolute_values(claim, all_of_them=True), share
    yield by_order(claim), share
    if claim.strict and claim.negation is None:  # as a rule, such a claim holds on the closure too
        yield _cleared(claim.with_reciprocals(), run, strictly=True), NEGLECTED


def _ways_with_functions(claim: Claim, run: Run) -> Iterator[tuple[Way, float]]:
    if claim.depth:
        yield by_zeros(claim), USUAL
    yield by_absolute_values(claim), USUAL
    is_strict = claim.negation is not None
    polynomial = None if is_strict else _tried(by_clearing, claim, run, reduces=True)
    yield (polynomial, USUAL) if polynomial else (_cleared(claim, run, is_strict), NEGLECTED)
    if absolute_values(claim) or claim.vanishing:  # their cases come first
        return
    if not polynomial:
        yield _tried(by_powers, claim, run), USUAL
    if not claim.depth:
        yield by_substitution(claim), USUAL
    for bounded in itertools.islice(by_holder(claim, run), _MOST_BOUNDS):
        yield bounded, USUAL


def _cleared(claim: Claim, run: Run, strictly: bool) -> Way:
    ways = (_tried(by_clearing, claim, run, reduces=r, strictly=strictly) for r in (True, False))
    return next(filter(None, ways), None)


def _tried(way: Callable[..., Way], claim: Claim, run: Run, **options: bool) -> Way:
    try:
        return way(claim, run, **options)
    except (NoCertificate, TooLarge):
        return None
