"""Bounds on the norms of operators, which bound the moments of their words."""

from __future__ import annotations

from certhier.algebra.polynomial import Constraint, Polynomial
from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.propagation import propagate


def bound_operators(derivation: Derivation) -> None:
    """Propagate as for numbers, but only by constraints in which each term has one operator.

    Such a term is bounded as it is on that operator's spectrum, whether or not the terms commute.
    """
    problem = derivation.original.typed
    facts = [(side, rule.is_equality) for rule in problem.constraints for side in rule.sides]
    usable: dict[int, Constraint] = {}
    for number, (g, is_equality) in enumerate(facts):
        if all(len(set(word)) <= 1 for word in g.terms):
            in_numbers = Polynomial({tuple(map(str, word)): c for word, c in g.terms.items()})
            usable[number] = Constraint(in_numbers, 0, 0 if is_equality else None)
    spectra = Derivation(Problem(0, usable.values(), variables=map(str, problem.variables)))
    propagate(spectra)
    numbers, narrowings = list(usable), (step for step in spectra.steps if step["rule"] == "narrow")
    derivation.spectra([step | {"fact": numbers[step["fact"]]} for step in narrowings], spectra.box)
