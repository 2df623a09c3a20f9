"""The residual of a rough answer is bounded by the trace, on a ball, a sphere or a simplex."""

import math
from dataclasses import replace

import numpy as np
import pytest

import certhier
from certhier import Backend, Polynomial, Problem
from certhier.jobs.runner import run
from certhier.relaxation.job import Job
from certhier_plugins.backends.native import Native

N, EXCESS = 8, 3e-5
X = certhier.variables(f"x1..x{N}")
SQUARES = Polynomial.sum(x**2 for x in X)
HALVES = [Polynomial.sum(x**2 for x in half) <= 1 for half in (X[:4], X[4:])]
# Each with a bound on 1 + q + q^2, where q is the sum of the squares.
SETS = {
    "ball": ([SQUARES <= 1], 3),
    "sphere": ([1 - SQUARES == 0], 3),
    "sphere, the other way round": ([SQUARES == 1], 3),
    "simplex": ([Polynomial.sum(X) <= 1, *(x >= 0 for x in X)], 3),
    "simplex, mirrored": ([Polynomial.sum(X) == -1, *(x <= 0 for x in X)], 3),
    "two balls": (HALVES, 7),
    "a ball and an interval": ([SQUARES - X[0] ** 2 <= 1, X[0] >= -1, X[0] <= 1], 7),
}


class Rough(Backend):
    """`native`'s solution, with noise in the first Gram matrix and too large a value."""

    def solve(self, program, settings):
        solution = Native().solve(program, settings)
        gram = solution.psd[0]
        noise = np.random.default_rng(0).uniform(-1, 1, gram.shape) * EXCESS
        free = solution.free + EXCESS * np.eye(len(solution.free))[0]
        psd = [gram + noise @ noise.T / EXCESS / len(gram), *solution.psd[1:]]
        return replace(solution, status="stalled", free=free, psd=psd)


@pytest.mark.parametrize("name", SETS)
def test_the_trace_bound_is_proved_and_beats_the_box(name, monkeypatch):
    objective = certhier.load(f"dense-ball:n={N},degree=3").objective + SQUARES**2
    problem, level = Problem(objective, SETS[name][0]), certhier.certificate("putinar:d=2")
    job = Job(problem, level, backend=Rough(), retry=False)
    by_trace = run(replace(job, prove=True))
    assert by_trace.guarantee == "exact", by_trace.message
    assert by_trace.proof["version"] == 1
    assert by_trace.bound <= by_trace.best_value
    monkeypatch.setattr("certhier.verification.trace._by_trace", lambda *arguments: None)
    boxed = run(job)
    losses = [result.relaxation_value - result.bound for result in (by_trace, boxed)]
    # The box loses once for each monomial. The trace's weights are at most 2.
    assert 0 < losses[0] <= 1.01 * SETS[name][1] / math.comb(N + 1, 2) * losses[1]


def test_a_long_solve_reports_its_bounds_and_stops_at_a_closed_gap():
    admm = certhier.core.registry.installed().create(Backend, "admm")
    job = Job(certhier.load("P10_4"), certhier.certificate("putinar:d=2"), backend=admm)
    news = []
    result = run(job, news.append)
    so_far = [n.so_far for n in news if n.so_far and n.so_far.bound is not None]
    assert so_far[-1].status == result.status == "optimal"
    assert "iteration" not in news[-1].text
