"""A box from small relaxations, where presolve's interval propagation falls short."""

from __future__ import annotations

import math
from collections.abc import Iterable

from certhier.algebra.intervals import is_bounded, is_finite
from certhier.algebra.polynomial import variable
from certhier.core.identity import Free, Identity, Nonnegative, Term, products
from certhier.core.parts import quadratic_module
from certhier.errors import NoCertificate, TooLarge
from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.propagation import propagate
from certhier.reductions.scaling import Framed, choose_frame
from certhier.relaxation.level import Builder, Relaxation
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.run import Run
from certhier.verification.dual_bound import narrow_by

_MOST_VARIABLES = 120
_LARGEST_BASIS = 45


def _linear(problem: Problem) -> Identity:
    """The linear constraints and the box: a linear program."""
    factors = [g for g in problem.inequalities if g.degree == 1]
    terms = [Term(Free(), [h]) for h in problem.equalities if h.degree == 1]
    return Identity(
        problem.objective, [*terms, Term(Nonnegative(), factors, products(len(factors), 1))]
    )


def _squares(problem: Problem) -> Identity:
    """Sums of squares of the lowest order that reaches the constraints' degree."""
    names, order = problem.variables, max(1, (problem.degree + 1) // 2)
    is_linear = problem.degree < 2 and not problem.matrix_inequalities
    if is_linear or math.comb(len(names) + order, order) > _LARGEST_BASIS:
        raise TooLarge("not a small relaxation")
    return Identity(problem.objective, quadratic_module(problem, order))


def tighten(
    derivation: Derivation, name: str, sign: int, identity: Builder, run: Run
) -> Outcome | None:
    """Raise the lower end (`sign` 1) or lower the upper end (-1), if a bound can be proved."""
    goal = sign * variable(name)
    framed = Framed(derivation, choose_frame(derivation), goal, on_box=True)
    try:
        outcome = Relaxation(framed, identity(framed.problem), run).solve()
    except (NoCertificate, TooLarge):
        return None
    if outcome.evidence is None or not outcome.evidence.premises.is_plain:
        return None
    narrow_by(derivation, name, sign, outcome.evidence)
    return outcome


def enclose(derivation: Derivation, run: Run, persist: bool = False) -> None:
    """Look for a box around the feasible set, giving up at the first failure unless `persist`."""
    if len(derivation.box) > _MOST_VARIABLES or not (derivation.constraints or derivation.matrices):
        return
    for name, sign in _open_ends(derivation):
        if run.budget.is_spent:
            return
        if any(tighten(derivation, name, sign, identity, run) for identity in (_linear, _squares)):
            propagate(derivation, rounds=2)
        elif not persist:
            return


def _open_ends(derivation: Derivation) -> Iterable[tuple[str, int]]:
    for name in [name for name, ends in derivation.box.items() if not is_bounded(ends)]:
        for side, sign in enumerate((1, -1)):
            if not derivation.empty and not is_finite(derivation.box[name][side]):
                yield name, sign
