"""Bound a node by a level of a hierarchy, where linear relaxations are too weak."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from certhier.jobs.heuristics import extraction
from certhier.jobs.minimising.bracket import Bracket
from certhier.jobs.minimising.rlt import Strengthened
from certhier.jobs.tree.node import Node
from certhier.reductions.presolve.simplification import reduce
from certhier.relaxation.level import Relaxation
from certhier.relaxation.moments import Moments
from certhier.relaxation.outcome import Outcome
from certhier.verification.linear.cover import Cover


def bound_by_level(node: Node, level: Strengthened, cover: Cover, bracket: Bracket) -> None:
    """Its moments take the place of the linear relaxation's point and violation."""
    names, part = cover.columns.names, cover.derivation_of(node.region)
    reduce(part, rounds=1)
    outcome = Outcome("inaccurate")
    if not part.empty:
        silent = bracket.run.for_job(bracket.run.job)
        relaxation = level.relaxation(part, silent, bracket.search.best_point())
        if isinstance(relaxation, Relaxation):
            outcome = relaxation.solve()
    cover.bound_by_level(node.region, part, outcome.evidence)
    if outcome.moments:
        point = part.complete(extraction.mean(outcome.moments))
        violation = _violation(outcome.moments)
        node.z = cover.columns.at(np.array([point[name] for name in names]))
        node.violation = np.array([violation[name] for name in names])


def _violation(moments: Moments) -> dict[str, float]:
    """Each variable's share in what is wrong at the mean x of the moments y.

    A term c*m has the error e = c * (y_m - m(x)). The objective is wrong by abs(sum of e), and a
    constraint by its violation at x, each over its largest coefficient. That amount is divided
    among the terms by abs(e), and within a term among the variables by their standard deviations.
    """
    problem, known = moments.problem, moments.known
    mean = {name: known.get((name,), 0.0) for name in problem.variables}
    spread = {
        name: math.sqrt(abs(known.get((name, name), x * x + 1) - x * x)) for name, x in mean.items()
    }
    violation: dict[str, float] = defaultdict(float)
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
                violation[name] += wrong / size * abs(error) / total * spread[name] / shares
    return violation
