"""Each rule changes the derivation and records the step that the checker needs."""

from fractions import Fraction

import pytest

import certhier
from certhier.reductions.presolve.derivation import Derivation
from certhier.verification.proof import write_proof

x, y = certhier.variables("x y")


def test_a_chain_of_rules_is_a_proof():
    problem = certhier.Problem(y, [y == x * x - 2 * x, x * x <= 16], integer="x")
    derivation = Derivation(problem)
    derivation.eliminate("y", 0)
    derivation.narrow(1, "x", "upper", Fraction(4))
    derivation.narrow(1, "x", "lower", Fraction(-4))
    assert dict(derivation.box) == {"x": (-4, 4)}
    assert derivation.facts[derivation.integer("x")].polynomial.degree == 9
    cases = derivation.split("x", Fraction(1, 2))
    assert [case.box["x"] for case in cases] == [(-4, 0), (1, 4)]
    steps = derivation.by_cases([case.conclude() for case in cases])
    assert certhier.check(write_proof(problem, steps, Fraction(-1)), problem).bound == -1


def test_nothing_changes_it_but_the_rules():
    derivation = Derivation(certhier.Problem(x, [x >= 0]))
    with pytest.raises(TypeError):
        derivation.box["x"] = (1, 2)
    with pytest.raises(AttributeError):
        derivation.empty = True
    derivation.steps.append({"rule": "conclude"})
    assert derivation.steps == []
