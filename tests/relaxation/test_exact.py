"""Centres, rescaling and facial reduction, on identities whose Gram matrices are known."""

from dataclasses import replace

import numpy as np
import pytest

import certhier
from certhier import SOS, Expansion, Identity, Problem, Settings, Term, monomials
from certhier.core.identity import as_polynomial
from certhier.relaxation.centring import centring, uncentred
from certhier.relaxation.exact import ExactSolver
from certhier.relaxation.job import Job
from certhier.relaxation.rescaling import Rescaling
from certhier.relaxation.run import Run
from certhier_plugins.backends.native import Native


def squares(objective, with_t=False):
    problem = Problem(objective)
    terms = [Term(SOS(monomials(problem.variables, problem.degree // 2)))]
    return Expansion(problem, Identity(problem.objective, terms, denominator=int(with_t)))


def centre(program, t):
    return Native().solve(centring(program, t), Settings(None, 1e-12))


def feasible(objective):
    expansion = squares(objective)
    return ExactSolver(Run(Job(expansion.problem))).feasible(expansion)


@pytest.mark.parametrize("t", [-1, 0, 1])
def test_the_margin_is_the_least_eigenvalue_at_a_fixed_trace(t):
    """The only Gram matrix is [[1 - t, -1], [-1, 1]]; with tau it is scaled to the trace 3."""
    least = np.linalg.eigvalsh([[1 - t, -1], [-1, 1]])[0]
    found = centre(squares("(x - 1)^2", with_t=True).coefficients(), t).free[0]
    assert found == pytest.approx(least * 3 / (3 - t), abs=1e-8)


def test_a_centre_solves_the_original_program():
    found = uncentred(centre(squares("(x - 1)^2", with_t=True).coefficients(), -1.0), -1.0)
    assert found.free == pytest.approx([-1])
    assert found.psd[0] == pytest.approx(np.array([[2, -1], [-1, 1]]))


def test_rescaling_shrinks_only_the_null_space_that_all_solutions_share():
    rescaling = Rescaling(squares("(x - 1)^4*(x^2 + 1)"))
    for _ in range(4):
        rescaling.advance(centre(rescaling.program(), 0.0))
    [(values, vectors)] = rescaling.spectrum.blocks
    assert (values < 1e-12).sum() == 2 and (values > 1e-4).sum() == 2
    value_and_slope = np.array([[1, 1, 1, 1], [0, 1, 2, 3]])
    assert np.abs(value_and_slope @ vectors[:, values > 1e-4]).max() < 1e-6


@pytest.mark.parametrize(
    ("objective", "zero"),
    [("(x - 2)^4*(x^2 + 1)", {"x": 2}), ("(x*y - 1)^2 + (x - y)^4", {"x": 1, "y": 1})],
)
def test_a_polynomial_with_zeros_is_a_sum_of_squares_on_its_face(objective, zero):
    face, exact = feasible(objective)
    assert not exact.residual
    assert all(as_polynomial(p)(zero) == 0 for p in face.system.layout.basis(0))


@pytest.mark.parametrize(
    "objective", ["(x - 2)^4*(x^2 + 1) - 1e-30", "(x^2 - 2)^2 - 1e-18*x", "(x - y)^2 - 1e-20*x^2"]
)
def test_a_polynomial_that_dips_below_zero_is_none(objective):
    assert feasible(objective) is None


def test_a_centre_that_a_solver_calls_a_ray_gives_no_false_bound(monkeypatch):
    solve = ExactSolver._solve
    monkeypatch.setattr(ExactSolver, "_solve", lambda *a: replace(solve(*a), status="unbounded"))
    result = certhier.solve(Problem("(x - y)^2 + (x*y - 1)^2 - 1000"), "putinar:d=2")
    assert result.status != "error" and (result.bound is None or result.bound <= -1000)
    assert (
        uncentred(
            replace(centre(squares("x^2 + 1").coefficients(), 0.0), status="unbounded"), 0.0
        ).status
        == "optimal"
    )
