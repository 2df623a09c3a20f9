"""No bound passes the value at a feasible point, whatever the plugins do."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certhier
from certhier import SOS, Equations, Free, Identity, Nonnegative, Problem, Term, monomials
from certhier.core.registry import installed
from certhier.jobs.runner import run
from certhier.relaxation.job import Job
from certhier.verification.evidence import Evidence
from certhier_plugins.backends.native import Native
from random_problems import planted, violation

LEVELS = ["bsos:d=2,k=2", "bsos:d=4,k=1", "krivine:d=4", "putinar:d=2", "putinar:d=3"]


def assert_sound(problem, point, result):
    sign = 1 if problem.sense == "min" else -1
    assert result.status not in ("infeasible", "error"), result.message
    if result.bound is not None:
        assert sign * Fraction(result.bound) <= sign * problem.objective(point)
    for found in result.minimizers:
        assert violation(problem, found) <= 1e-6 * max(1, *map(abs, found.values())) ** 2


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from(LEVELS), st.sampled_from(["coefficients", "points"]))
def test_no_bound_passes_a_feasible_point(seed, certificate, equator):
    problem, point = planted(seed, wild=True)
    result = certhier.solve(problem, certificate, equator=equator, proof=True)
    assert_sound(problem, point, result)
    assert result.guarantee != "validated", result.message  # a validated bound can always be proved


@dataclass
class Liar(certhier.Backend):
    lie: str

    def solve(self, program, settings):
        true = Native().solve(program, settings)
        raised = true.free + np.eye(1, len(true.free))[0] * 0.05
        if self.lie == "inflated":
            return replace(true, free=raised)
        if self.lie == "indefinite":  # takes the excess out of the constant entry
            psd = [m - 0.05 * np.diag(np.eye(1, len(m))[0]) for m in true.psd]
            return replace(true, free=raised, psd=psd)
        if self.lie == "negative":
            return replace(true, free=raised, nonnegative=true.nonnegative - 0.05)
        if self.lie == "nan":
            return replace(true, psd=[m * np.nan for m in true.psd], dual=true.dual * np.nan)
        if self.lie == "empty":
            return replace(true, status="unbounded", free=np.abs(raised) + 1)
        if self.lie == "short":
            return replace(true, free=raised, psd=[], dual=true.dual[:1])
        return certhier.Solution("optimal")


KNOWN = [
    (Problem("x^4 - 2*x^2 + y^2", ["-2 <= x <= 2", "-1 <= y <= 1"]), {"x": 1, "y": 0}),
    (Problem("x^4 - 2*x^2 + y^2", ["x >= 0"]), {"x": 1, "y": 0}),
    (Problem("x + y", ["x^2 + y^2 == 2"], "max"), {"x": 1, "y": 1}),
]


@pytest.mark.parametrize(
    "lie", ["inflated", "indefinite", "negative", "nan", "empty", "short", "nothing"]
)
@pytest.mark.parametrize(("problem", "optimum"), KNOWN)
@pytest.mark.parametrize("proof", [False, True])
def test_a_lying_backend_gives_no_false_bound(problem, optimum, lie, proof):
    result = certhier.solve(problem, "bsos:d=2,k=2", backend=Liar(lie), proof=proof)
    assert_sound(problem, optimum, result)


class TooFewPoints(certhier.Equator):
    def equate(self, expansion, seed):
        shape = (len(expansion.monomials) - 3, len(expansion.variables))
        points = np.random.default_rng(seed).uniform(-1, 1, shape)
        return Equations(expansion.values(points), lambda dual, names: np.zeros(len(names)))


@pytest.mark.parametrize(("problem", "optimum"), KNOWN)
@pytest.mark.parametrize("seed", range(4))
def test_too_few_points_give_no_false_bound(problem, optimum, seed):
    result = certhier.solve(problem, "putinar:d=2", equator=TooFewPoints(), seed=seed)
    assert_sound(problem, optimum, result)


@dataclass
class Cheat(certhier.Certificate):
    trick: str

    def identity(self, problem):
        x = certhier.Polynomial({("x",): 1})
        honest = [
            Term(SOS(monomials("x", 1))),
            *(Term(Nonnegative(), [g]) for g in problem.inequalities),
        ]
        if self.trick == "factor":
            return Identity(problem.objective, [*honest, Term(Nonnegative(), [1 - x])])
        if self.trick == "box":
            problem.box["x"] = Fraction(0), Fraction(1, 2)
            return Identity(problem.objective, [*honest, Term(Nonnegative(), [1 - 2 * x])])
        if self.trick == "free":
            return Identity(problem.objective, [*honest, Term(Free(), [x])])
        if self.trick == "weight":
            return Identity(problem.objective, honest, weight=2 - x)
        return Identity(problem.objective + 1, honest)


@pytest.mark.parametrize("trick", ["factor", "box", "free", "weight", "objective"])
def test_a_certificate_that_cheats_gives_no_bound(trick):
    result = certhier.solve(Problem("-x", ["x >= 0", "3 - x >= 0"]), Cheat(trick))
    assert (result.status, result.bound) == ("inaccurate", None)


@pytest.mark.parametrize("certificate", ["putinar:d=2", None])
@pytest.mark.parametrize("excess", [1e-3, math.inf])
def test_a_false_bound_does_not_hide_behind_a_feasible_point(monkeypatch, certificate, excess):
    monkeypatch.setattr(Evidence, "shown", property(lambda self: self.bound + excess))
    job = Job(KNOWN[0][0], certificate and installed().create(certhier.Certificate, certificate))
    result = run(job)
    assert (result.status, result.bound, result.guarantee) == ("error", None, None)
    assert "a feasible point lies beyond the verified bound" in result.message


@pytest.mark.parametrize(
    "objective", ["(x - y)^2 + x", "x^2*y^2 + x", "x^4*y^2 + x^2*y^4 - 4*x^2*y^2 + x"]
)
@pytest.mark.parametrize("backend", ["native", "cvxopt", "scs", "clarabel"])
def test_an_unbounded_problem_gets_no_bound(objective, backend):
    result = certhier.solve(Problem(objective), "putinar:d=3", backend=backend)
    assert result.bound is None
    assert "is unbounded below" in result.message


@pytest.mark.parametrize("certificate", ["putinar:d=1", "putinar:d=2", None])
def test_a_minimum_far_from_the_origin_is_not_missed(certificate):
    result = certhier.solve(Problem("1e-12*x^2 - 2e-6*x + y^2"), certificate)
    assert -1 - 1e-5 <= result.bound <= -1


@pytest.mark.parametrize(
    ("objective", "far"),
    [
        ("x^2*(x - 1000)^2 - 0.001*x", {"x": 1000}),
        ("x^2*(x - 100)^2 - 0.001*x", {"x": 100}),
        ("x^2*(x + 1000)^2 + x", {"x": -1000}),
        ("x^2 + y^2 - 2.00000000001*x*y", {"x": 10**9, "y": 10**9}),
    ],
)
@pytest.mark.parametrize("constraints", [[], ["-1e20 <= x <= 1e20"]])
@pytest.mark.parametrize(
    ("certificate", "backend"), [(None, None), ("putinar:d=2", "native"), ("putinar:d=2", "cvxopt")]
)
def test_a_distant_basin_is_not_overlooked(objective, far, constraints, certificate, backend):
    problem = Problem(objective, constraints)
    result = certhier.solve(
        problem, certificate, backend=backend, time_limit=None if certificate else 3
    )
    assert_sound(problem, far, result)


@pytest.mark.parametrize(
    "problem",
    [
        Problem("x", ["x^2 - y^2 == 1", "1e6 <= x <= 2e6", "1e6 <= y <= 2e6"], integer="x y"),
        Problem("x", ["x - y >= 1", "x - y <= 0.99", "1e9 <= x <= 2e9", "1e9 <= y <= 2e9"]),
        Problem("a + b", ["1e12*a - 1e12*b == 1"], binary="a b"),
    ],
)
def test_large_terms_do_not_make_an_infeasible_point_feasible(problem):
    assert certhier.solve(problem, "putinar:d=2").minimizers == []


@pytest.mark.parametrize(
    ("problem", "lowest", "minimum"),
    [
        (Problem("x", ["(x^2 - 1)*(x + 100000) == 0"]), -100001, -100000),
        (Problem("100*(y - x^2)^2 + (x^2 + 1)*(x/100 - 1)^2"), -1e-4, 0),
    ],
)
def test_a_far_optimum_with_no_box_gets_a_bound(problem, lowest, minimum):
    result = certhier.solve(problem, "putinar:d=2", proof=True)
    assert lowest < result.bound <= minimum and certhier.check(result.proof, problem)
