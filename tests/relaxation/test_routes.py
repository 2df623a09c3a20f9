"""The dual side and products on demand give the level's own value, and rigorous bounds."""

import itertools
import math
import random
from dataclasses import dataclass, field

import numpy as np
import pytest

import certhier
from certhier import Backend, Cost, Polynomial, Problem, Solution
from certhier.jobs.runner import run
from certhier.reductions import pricing
from certhier.relaxation import planning
from certhier.relaxation.job import Job
from certhier.relaxation.run import Run
from certhier_plugins.backends.native import Native


@dataclass
class Recording(Backend):
    """`native`, with or without its estimate, keeping the rows of each program."""

    estimates: bool = True
    rows: list = field(default_factory=list)

    def solve(self, program, settings):
        self.rows.append(program.rows)
        return Native().solve(program, settings)

    def estimate(self, shape):
        return Native().estimate(shape) if self.estimates else None


def here(problem, spec, backend=None, report=None, **options):
    return run(Job(problem, certhier.certificate(spec), backend=backend, **options), report)


def cycle(n, binary):
    x = certhier.variables(f"x1..x{n}")
    cut = Polynomial.sum((x[i] - x[i - 1]) ** 2 for i in range(n))
    if binary:
        return Problem(cut, sense="max", binary=x)
    return Problem(cut / 4, [v**2 == 1 for v in x], sense="max")


def box_qp(n, seed):
    draw, x = random.Random(seed), certhier.variables(f"x1..x{n}")
    pairs = [(a, b) for k, a in enumerate([*x, 1]) for b in x[: k + 1] if draw.random() < 0.4]
    objective = Polynomial.sum(draw.randint(-50, 50) * a * b for a, b in pairs)
    return Problem(objective, [side for v in x for side in (v >= 0, v <= 1)])


@pytest.mark.parametrize(("binary", "estimates"), [(False, True), (True, True), (False, False)])
def test_an_odd_cycle_is_solved_on_the_smaller_side(binary, estimates):
    n, backend = 41, Recording(estimates)
    result = here(cycle(n, binary), "putinar:d=1", backend, prove=True)
    # Delorme and Poljak's value of the semidefinite bound.
    assert result.bound == pytest.approx(n * (1 + math.cos(math.pi / n)) / 2, rel=1e-7)
    assert result.guarantee == "exact"
    assert result.sizes["rows"] == math.comb(n + 2, 2)
    assert max(backend.rows) <= 3 * n + 1
    moments = result.moment_matrices[0].matrix
    assert np.linalg.eigvalsh(moments)[0] > -1e-7
    assert result.best_value == n - 1


def test_the_dual_side_finds_an_empty_set():
    x = certhier.variables("x1..x40")
    # With y the moments of x, the matrix of those of x_i x_j is PSD, and so has a sum of 0 or more.
    crossed = Polynomial.sum(x) ** 2 <= -1
    backend = Recording()
    result = here(Problem(x[0], [crossed, *(v**2 == 1 for v in x)]), "putinar:d=1", backend)
    assert result.status == "infeasible"
    assert backend.rows
    assert max(backend.rows) < 100


def test_the_dual_side_finds_that_there_is_no_certificate():
    x = certhier.variables("x1..x40")
    saddle = Polynomial.sum(v**2 for v in x) - Polynomial.sum(x) ** 2 / 20
    backend = Recording()
    assert here(Problem(saddle), "putinar:d=1", backend).status == "no_certificate"
    assert backend.rows[0] == 1


def test_a_dual_of_one_row_is_solved_though_its_residual_cannot_fall():
    x, backend = certhier.variables("x1..x40"), Recording()
    links = Polynomial.sum((a - b / 2 - 1) ** 2 for a, b in itertools.pairwise(x))
    # Forty independent linear equations have a solution.
    result = here(Problem(links + Polynomial.sum(x) ** 2), "putinar:d=1", backend, retry=False)
    assert (result.status, backend.rows) == ("optimal", [1])
    assert result.bound == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_products_on_demand_keep_the_value_of_the_level(seed, monkeypatch):
    problem, backend, news = box_qp(30, seed), Recording(), []
    monkeypatch.setattr(pricing, "SOLVES", 1)  # or a program this small would not be worth it
    monkeypatch.setattr(pricing, "_MOST_SHARE", 1)
    priced = here(problem, "bsos:d=2,k=1", backend, news.append, prove=True, retry=False)
    assert len(backend.rows) > 1
    assert backend.rows[1] < priced.sizes["rows"]
    assert priced.guarantee == "exact"
    monkeypatch.setattr(planning, "_FEWEST_ROWS", math.inf)
    whole = here(problem, "bsos:d=2,k=1", Recording())
    assert priced.sizes == whole.sizes
    assert priced.bound == pytest.approx(whole.bound, rel=1e-6)
    bounds = [n.so_far.bound for n in news if n.so_far and n.so_far.bound is not None]
    assert bounds
    assert bounds == sorted(bounds)
    assert bounds[-1] <= priced.best_value
    first = next(k for k, n in enumerate(news) if n.so_far and n.so_far.bound is not None)
    assert all(n.text.startswith("verified bound") for n in news[first:] if "iteration" in n.text)


class Stalling(Backend):
    name = "stalling"

    def solve(self, program, settings):
        return Solution("stalled", message="no progress")

    def estimate(self, shape):
        return Cost(25, 0)


@pytest.mark.parametrize("retry", [True, False])
def test_a_backend_that_stalls_hands_over(retry, monkeypatch):
    def dear(expansion, run):
        quickest = planning.plans(expansion, run)[0]
        equator = quickest.equator
        return [
            planning.Plan(equator, Stalling(), Cost(25, 0)),
            planning.Plan(equator, quickest.backend, Cost(1000, 0)),
        ]

    monkeypatch.setattr("certhier.relaxation.level.plans", dear)
    result = here(Problem("x^4 - x^2", ["-1 <= x <= 1"]), "putinar:d=2", retry=retry)
    assert result.retries == (["coefficients / native"] if retry else [])
    assert result.bound == (pytest.approx(-0.25, abs=1e-6) if retry else None)


def test_a_second_solve_does_not_displace_the_bound_so_far():
    news = []
    state = Run(Job(Problem("x^2"), certhier.certificate("putinar:d=1")), news.append)
    state.say("verified bound -1", so_far=state.job.result(status="bound", bound=-1.0))
    state.solving({})
    assert [n.so_far.bound for n in news if n.so_far] == [-1]


def test_a_simplex_qp_goes_to_admm():
    result = here(certhier.load("simplex-qp:n=48,r=6,seed=3"), "bsos:d=2,k=1")
    assert (result.status, result.backend, result.retries) == ("optimal", "admm", [])


def test_many_long_products_get_no_trial():
    result = here(certhier.load("P4_8"), "bsos:d=4,k=4")
    assert (result.status, result.backend, result.retries) == ("optimal", "native", [])


def test_a_trial_that_closes_the_gap_spares_the_sure_method():
    problem = certhier.load("dense-ball:n=11,orthant=false")
    tried, sure = (here(problem, "putinar:d=2", retry=retry) for retry in (True, False))
    assert (tried.backend, sure.backend, tried.retries) == ("admm", "native", [])
    assert tried.bound == pytest.approx(sure.bound, abs=1e-7)


@pytest.mark.parametrize("binary", [False, True])
def test_a_large_cut_goes_straight_to_its_dual(binary, monkeypatch):
    n, rows, solve = 600, [], Native.solve
    monkeypatch.setattr(Native, "solve", lambda *given: rows.append(given[1].rows) or solve(*given))
    result = here(cycle(n, binary), "putinar:d=1")
    assert result.bound == pytest.approx(n, rel=1e-6)  # an even cycle is bipartite
    # One row for the bound, and one for each constraint's multiplier.
    assert (rows, result.retries) == ([1 + (3 if binary else 1) * n], [])
