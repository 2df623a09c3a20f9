"""The parts of the `admm` backend against dense linear algebra, and the whole against `native`."""

import functools
import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from certhier import Certificate, Columns, Settings, load
from certhier.core.registry import installed
from certhier.jobs.export import conic_program
from certhier.relaxation.job import Job
from certhier_plugins.backends.admm import Admm, anderson, method, spectrum
from certhier_plugins.backends.admm.data import Data
from certhier_plugins.backends.admm.metric import Deflation, Metric
from certhier_plugins.backends.admm.normal import NormalEquations
from certhier_plugins.backends.admm.spectrum import NegativePart
from certhier_plugins.backends.native import Native
from plugins.backends.programs import (
    chain_program,
    columns,
    cone_violation,
    left_side,
    objective,
    program,
    random_program,
)


@functools.cache
def quartic(certificate="bsos:d=2,k=2", seed=0):
    """Its Gram matrix has order 45, which is enough to be deflated."""
    problem = load(f"dense-ball:n=8,seed={seed}")
    return conic_program(Job(problem, installed().create(Certificate, certificate)))


PROGRAMS = {
    "coefficient rows": quartic,
    "with localising blocks": lambda: quartic("putinar:d=2"),
    "a quadratic": lambda: conic_program(
        Job(load("Qn20_r5"), installed().create(Certificate, "bsos:d=2,k=1"))
    ),
    "a chain": lambda: chain_program(0, links=40, dense_columns=2)[0],
    "dense rows": lambda: random_program(0, rows=20, orders=(42,), rank_one=True)[0],
}


@pytest.mark.parametrize("case", PROGRAMS)
def test_normal_equations_hold_in_any_metric(case):
    rng, data = np.random.default_rng(0), Data(PROGRAMS[case]())
    metric = Metric.of_columns(data)
    metric = replace(metric, step=7.0, balance=rng.uniform(0.2, 5, len(metric.natural)))
    if block := data.cones.main:
        vectors = np.linalg.qr(rng.normal(size=(block.order, 2)))[0]
        metric = replace(metric, deflation=Deflation(block, vectors, np.array([0.05, 0.6])))
    r, q = rng.normal(size=len(data.b)), rng.normal(size=len(data.free_c))
    y, f = NormalEquations(data, metric).solve(r, q)
    image = data.A @ metric.times(metric.times(data.At @ y))
    assert image - data.F @ f == pytest.approx(r, abs=1e-7)
    assert data.F.T @ y == pytest.approx(q, abs=1e-7)


def test_deflation_is_a_congruence():
    rng, block = np.random.default_rng(0), Data(quartic()).cones.main
    vectors, roots = np.linalg.qr(rng.normal(size=(45, 2)))[0], np.array([0.1, 0.5])
    x = rng.normal(size=block.span.stop)
    before, root = block.matrices(x)[0], np.eye(45) + (vectors * (roots - 1)) @ vectors.T
    Deflation(block, vectors, roots).apply(x, -1)
    assert root @ block.matrices(x)[0] @ root == pytest.approx(before)


@pytest.mark.parametrize(("residual", "error"), [(0, 1e-12), (1e-3, 1e-4)])
def test_negative_part_whatever_the_last_rank(residual, error):
    rng, negative_part = np.random.default_rng(0), NegativePart()
    basis = np.linalg.qr(rng.normal(size=(50, 50)))[0]
    for negatives in (25, 1, 0, 2, 49, 50, 48, 3):
        values = np.where(np.arange(50) < negatives, -1, 1) * rng.uniform(0.1, 2, 50)
        found = negative_part((basis * values) @ basis.T, residual)
        assert found == pytest.approx((basis * np.maximum(-values, 0)) @ basis.T, abs=error)


@pytest.mark.parametrize(("change", "decompositions"), [(1e-4, 1), (1e-1, 2)])
def test_a_nearby_matrix_is_projected_in_the_last_eigenbasis(monkeypatch, change, decompositions):
    rng, negative_part, orders = np.random.default_rng(0), NegativePart(), []
    decompose = spectrum._eigenpairs
    monkeypatch.setattr(spectrum, "_eigenpairs", lambda m: orders.append(len(m)) or decompose(m))
    basis, noise = np.linalg.qr(rng.normal(size=(60, 60)))[0], rng.normal(size=(60, 60))
    first = (basis * np.linspace(-1, 10, 60)) @ basis.T
    second = first + change * (noise + noise.T)
    negative_part(first, 1e-4)
    values, vectors = np.linalg.eigh(second)
    exact = (vectors * np.maximum(-values, 0)) @ vectors.T
    assert np.linalg.norm(negative_part(second, 1e-4) - exact) <= 1e-5
    assert orders.count(60) == decompositions


def test_anderson_solves_a_small_linear_map_in_few_steps():
    rates, z = np.array([0.5, 0.1, 0.02, 0.01]), np.zeros(4)  # plain steps would need 1,400
    accelerated = anderson.Anderson(4)
    for _ in range(25):
        z = accelerated.next(z, rates * (1 - z))
    assert z == pytest.approx(np.ones(4), abs=1e-6)


@pytest.mark.parametrize("certificate", ["bsos:d=2,k=2", "putinar:d=2"])
def test_value_of_a_dense_quartic(certificate):
    p = quartic(certificate)
    solution, reference = Admm().solve(p, Settings()), Native().solve(p, Settings())
    assert solution.status == "optimal"
    assert solution.free[0] == pytest.approx(reference.free[0], abs=1e-7)
    assert left_side(p, solution) == pytest.approx(p.rhs, abs=1e-7)
    assert cone_violation(solution) <= 1e-12


def test_a_warm_start_saves_iterations():
    p = quartic("putinar:d=2")
    cold = Admm().solve(p, Settings())
    warm = Admm().solve(p, Settings(start=cold.dual))
    assert warm.status == "optimal"
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize("fill", [1e3, -1.0, np.nan])
def test_a_bad_start_does_no_harm(fill):
    p, value = random_program(0)
    solution = Admm().solve(p, Settings(start=np.full(p.rows, fill)))
    assert objective(p, solution) == pytest.approx(value, rel=1e-6)


def test_the_caller_sees_iterates_and_ends_the_solve():
    p, seen = quartic(), []

    def good_enough(solution):
        seen.append(solution)
        return len(seen) == 2

    solution = Admm(tolerance=1e-15).solve(p, Settings(good_enough=good_enough))
    assert len(seen) == 2 and solution is seen[1]
    assert all(s.status == "stalled" and cone_violation(s) <= 1e-12 for s in seen)


def test_watching_changes_no_iterate():
    watched = Admm().solve(quartic(), Settings(good_enough=lambda solution: False))
    assert np.array_equal(watched.dual, Admm().solve(quartic(), Settings()).dual)


def test_polishing_cuts_the_primal_residual(monkeypatch):
    p = quartic()
    polished = Admm(iterations=60).solve(p, Settings())
    monkeypatch.setattr(method, "polished", lambda data, progress, deadline: progress.best)
    rough = Admm(iterations=60).solve(p, Settings())
    errors = [np.abs(left_side(p, s) - p.rhs).sum() for s in (polished, rough)]
    assert errors[0] < errors[1] / 2


def test_the_time_limit_keeps_the_best_iterate(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr("time.monotonic", lambda: next(ticks))
    solution = Admm().solve(quartic(), Settings(time_limit=60))
    assert solution.status == "limit" and 0 < solution.iterations < 60
    assert np.isfinite(left_side(quartic(), solution)).all()


def test_an_empty_set_gives_a_ray():
    p = quartic()  # with -1 >= 0 as one more constraint
    signed = sparse.hstack([p.nonnegative.plain(), -p.free.plain()])
    p = replace(p, nonnegative=Columns(signed, np.zeros(signed.shape[1])))
    ray = Admm().solve(p, Settings())
    assert ray.status == "unbounded"
    assert np.abs(left_side(p, ray)).max() <= 1e-7 * objective(p, ray)
    assert cone_violation(ray) <= 1e-12


def test_a_quartic_that_falls_for_ever_is_soon_given_up():
    p = quartic()  # without the constraints' multipliers
    p = replace(p, nonnegative=Columns(np.zeros((p.rows, 0)), np.zeros(0)))
    solution = Admm().solve(p, Settings())
    assert solution.status == "infeasible" or "probably infeasible" in solution.message
    assert solution.iterations < 1000


@pytest.mark.parametrize(("second", "status"), [(2, "optimal"), (3, "infeasible")])
def test_dependent_rows(second, status):
    p = program([1, second], nonnegative=columns([[1, 1], [2, 2]], [2, 3]))
    assert Admm().solve(p, Settings()).status == status
