"""The one policy for solving a level again, when its outcome is in doubt."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TypeVar

from certhier.jobs import tuning
from certhier.relaxation.level import Relaxation
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.planning import Plan

Built = TypeVar("Built", bound=Relaxation)

_OTHER_PLANS = 2


def retries(
    first: Built, outcome: Outcome, rescaled: Iterable[Built | Outcome], most: float = math.inf
) -> Iterator[tuple[Built, Plan]]:
    """The level in each of the `rescaled` forms, and then with other plugins.

    The caller stops when it is content. No try is planned to take more than `most` work.
    """
    run = first.run
    if not run.job.retry:
        return
    for level, plan in _tries(first, outcome, rescaled, min(most, run.budget.left)):
        if run.budget.is_late:
            return
        run.retries.append(str(plan) if level is first else "other coordinates")
        yield level, plan


def _tries(
    first: Built, outcome: Outcome, rescaled: Iterable[Built | Outcome], most: float
) -> Iterator[tuple[Built, Plan]]:
    has_bound = outcome.status == "bound"
    allowed = min(most, tuning.RETRY_AFTER_BOUND if has_bound else tuning.RETRY_AFTER_FAILURE)
    tried, *others = first.plans
    cheap: list[Plan] = []
    if tried.penalised_seconds <= allowed:
        for level in rescaled if first.run.job.formulation.scaling != "off" else ():
            # Other coordinates may have broken a symmetry, and so be far dearer.
            if not isinstance(level, Outcome) and level.work <= tuning.RETRY_AFTER_FAILURE:
                yield level, level.plans[0]
        if first.run.job.certificate:  # on a ladder, another level is a better use of the work
            cheap = [plan for plan in others[:_OTHER_PLANS] if plan.penalised_seconds < allowed]
    if outcome.status == "no_certificate":  # solvers err in that alike, and by the scaling
        return
    if outcome.stalled and not cheap:
        allowed = min(most, tuning.HANDOVER_AFTER_BOUND if has_bound else math.inf)
        cheap = [
            plan
            for plan in others
            if (plan.backend, plan.route) != (tried.backend, tried.route)
            and plan.penalised_seconds < allowed
        ][:1]
    yield from ((first, plan) for plan in cheap)
