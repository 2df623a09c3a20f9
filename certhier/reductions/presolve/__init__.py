"""Presolve: simplify a problem and bound its variables, recording a proof of each step."""

from __future__ import annotations

from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.elimination import (
    drop_guards,
    drop_redundant,
    fix_variables,
    state_integrality,
    substitute_objective,
)
from certhier.reductions.presolve.propagation import propagate_with_diagonals
from certhier.reductions.presolve.spectra import bound_operators


def presolve(problem: Problem, may_shrink: bool = True) -> Derivation:
    """Only steps that leave the value of a named certificate as the textbook has it.

    Unless it `may_shrink`, the problem keeps every variable and constraint, now and later.
    """
    derivation = Derivation(problem)
    derivation.may_shrink = may_shrink
    if problem.typed.operators:
        bound_operators(derivation)
        return derivation
    fix_variables(derivation)
    if not derivation.empty:
        substitute_objective(derivation)
        propagate_with_diagonals(derivation)
    if not derivation.empty:
        drop_guards(derivation)
        state_integrality(derivation)
        drop_redundant(derivation)
    return derivation
