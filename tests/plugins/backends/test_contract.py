"""Every backend, on programs whose answers follow from mathematics."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from certhier import Backend, InputError, RankOneBlock, Settings, Shape
from certhier.core.registry import installed
from plugins.backends.programs import (
    block,
    columns,
    cone_violation,
    dual_violation,
    left_side,
    objective,
    plant,
    program,
    random_program,
)

SDP_BACKENDS = ["native", "cvxopt", "picos", "scs", "clarabel", "admm"]
BACKENDS = [*SDP_BACKENDS, "highs"]
every_backend = pytest.mark.parametrize("name", BACKENDS)
sdp_backends = pytest.mark.parametrize("name", SDP_BACKENDS)

DISTINCT = np.array([[2.0, -1.0, 0.5], [-1.0, 3.0, 0.25], [0.5, 0.25, 7.0]])


def solve(name, p, **settings):
    return installed().create(Backend, name).solve(p, Settings(**settings))


def assert_solves(name, p, value):
    solution = solve(name, p)
    assert solution.status == "optimal", solution.message
    assert objective(p, solution) == pytest.approx(value, rel=1e-6, abs=1e-6)
    assert p.rhs @ solution.dual == pytest.approx(value, rel=1e-6, abs=1e-6)
    assert left_side(p, solution) == pytest.approx(p.rhs, rel=1e-6, abs=1e-6)
    assert cone_violation(solution) <= 1e-8
    assert dual_violation(p, solution.dual) <= 1e-6
    return solution


def assert_finds_ray(name, p):
    ray = solve(name, p)
    assert ray.status == "unbounded"
    gain = objective(p, ray)
    assert gain > 0
    assert np.abs(left_side(p, ray)).max(initial=0) <= 1e-6 * gain
    assert cone_violation(ray) <= 1e-8 * gain


@every_backend
def test_dual_is_the_price_of_the_right_side(name):
    solution = assert_solves(name, program([1], nonnegative=columns([[1, 1]], [2, 3])), 3)
    assert solution.dual == pytest.approx([3], abs=1e-6)
    assert solution.nonnegative == pytest.approx([0, 1], abs=1e-6)


@every_backend
def test_free_variable_goes_negative(name):
    p = program([-2], columns([[1]], [1]), columns([[1]], [0]))
    assert assert_solves(name, p, -2).free == pytest.approx([-2], abs=1e-6)


@every_backend
def test_only_free_variables(name):
    p = program([3, 1], columns([[1, 1], [1, -1]], [1, 0]))
    assert assert_solves(name, p, 2).free == pytest.approx([2, 1], abs=1e-6)


@every_backend
def test_row_that_only_a_free_variable_touches(name):
    p = program([5, 2], columns([[1, 1], [0, 1]], [1, 0]), columns([[1], [0]], [0]))
    assert_solves(name, p, 3)


@every_backend
def test_zero_columns(name):
    assert_solves(name, program([1], nonnegative=columns([[1, 0, 0]], [1, -1, 0])), 1)


@every_backend
def test_no_rows(name):
    assert_solves(name, program([], nonnegative=columns(np.zeros((0, 2)), [-1, -2])), 0)


@every_backend
def test_infeasible_linear_program(name):
    assert solve(name, program([-1], nonnegative=columns([[1, 2]], [1, 0]))).status == "infeasible"


@every_backend
def test_unbounded_linear_program_gives_a_ray(name):
    assert_finds_ray(name, program([1], columns([[1]], [1]), columns([[1, -2]], [0, 0])))


@every_backend
@pytest.mark.parametrize("seed", range(3))
def test_planted_linear_program(name, seed):
    assert_solves(name, *random_program(seed, nonnegative=40, orders=()))


@every_backend
@pytest.mark.parametrize("largest_product", [0, 10**6])
def test_mixed_columns(name, largest_product, monkeypatch):
    monkeypatch.setattr("certhier_plugins.backends._plain.LARGEST_PRODUCT", largest_product)
    rng = np.random.default_rng(0)
    mixing = sparse.csc_array(rng.normal(size=(15, 60)) * (rng.random((15, 60)) < 0.3))
    assert_solves(
        name, *plant(rng, rng.normal(size=(10, 1)), rng.normal(size=(10, 15)), [], mixing)
    )


@sdp_backends
def test_largest_eigenvalue_and_its_vector(name):
    values, vectors = np.linalg.eigh(DISTINCT)
    solution = assert_solves(name, program([1], blocks=[block([np.eye(3)], DISTINCT)]), values[-1])
    assert solution.psd[0] == pytest.approx(np.outer(vectors[:, -1], vectors[:, -1]), abs=1e-4)


@sdp_backends
def test_smallest_eigenvalue_from_entrywise_rows(name):
    i, j = np.triu_indices(3)
    units = [
        (np.outer(u, v) + np.outer(v, u)) / 2
        for u, v in zip(np.eye(3)[i], np.eye(3)[j], strict=True)
    ]
    p = program(DISTINCT[i, j], columns((i == j)[:, None], [1]), blocks=[block(units)])
    lowest = np.linalg.eigvalsh(DISTINCT)[0]
    solution = assert_solves(name, p, lowest)
    assert solution.psd[0] == pytest.approx(DISTINCT - lowest * np.eye(3), abs=1e-6)


@sdp_backends
def test_sampled_sum_of_squares(name):
    x = np.cos(np.arange(5) * np.pi / 4) * 1.5
    gram = RankOneBlock(np.vander(x, 3), np.ones(5))
    assert_solves(name, program(x**4 - 2 * x**2, columns(np.ones((5, 1)), [1]), blocks=[gram]), -1)


@sdp_backends
def test_blocks_of_order_one(name):
    assert_solves(name, program([6], blocks=[block([[[2]]], [[1]]), block([[[3]]], [[2]])]), 4)


@sdp_backends
def test_infeasible_block(name):
    p = program([1, 1, 4], blocks=[block([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]])])
    assert solve(name, p).status == "infeasible"


@sdp_backends
def test_unbounded_block_gives_a_ray(name):
    assert_finds_ray(name, program([1], columns([[1]], [1]), blocks=[block([[[1, 2], [2, 1]]])]))


@sdp_backends
@pytest.mark.parametrize("rank_one", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_planted_program(name, seed, rank_one):
    assert_solves(name, *random_program(seed, rank_one=rank_one))


@sdp_backends
def test_no_time_left_gives_the_iterate_so_far(name):
    p, _ = random_program(0, rows=40, orders=(10, 10))
    solution = solve(name, p, time_limit=0)
    assert solution.status == "limit"
    assert solution.message


@sdp_backends
def test_iteration_limit_is_a_stall_with_values(name):
    p, _ = random_program(0)
    solution = solve(f"{name}:iterations=3", p)
    assert solution.status == "stalled"
    assert np.isfinite(left_side(p, solution)).all()


@every_backend
def test_progress_is_reported_and_nothing_is_printed(name, capfd):
    lines = []
    solve(name, random_program(0, nonnegative=30, orders=())[0], report=lines.append)
    assert lines
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "spec", ["native:iterations=0", "scs:tolerance=-1", "clarabel:iterations=0", "highs:method=x"]
)
def test_bad_options_are_refused(spec):
    with pytest.raises(InputError, match="must"):
        installed().create(Backend, spec)


@pytest.mark.parametrize(
    ("shape", "cheapest"),
    [
        (Shape(15, [6, 3, 3], 0, 1, 80, 15**2), "native"),
        (Shape(3582, [495], 50_000, 1, 4_000_000, 3582**2, rank_one=True), "native"),
        (Shape(1820, [91], 351, 1, 6000, 1820**2), "native"),
        (Shape(10_626, [231], 6, 1, 30_000, 10_626**2), "admm"),
        (Shape(100_000, [6] * 10_000, 0, 1, 210_000, 2_000_000), "native"),
        (Shape(46_376, [496], 6, 1, 125_000, 46_376**2), "admm"),
    ],
)
def test_cheapest_backend(shape, cheapest):
    costs = {name: installed().create(Backend, name).estimate(shape) for name in SDP_BACKENDS}
    assert min(costs, key=lambda name: costs[name].seconds + costs[name].penalty) == cheapest


@pytest.mark.parametrize("name", SDP_BACKENDS)
def test_an_estimate_hides_no_preference_in_its_seconds(name):
    assert installed().create(Backend, name).estimate(Shape(6, [3], 0, 1, 7, 36)).seconds < 2


def test_solver_libraries_load_on_first_use():
    modules = ", ".join(f"certhier_plugins.backends.{name}" for name in BACKENDS)
    script = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"picos", "cvxopt", "scs", "clarabel", "scipy.optimize"} & set(loaded)


def test_scs_ends_a_rough_solve_with_a_smaller_residual(monkeypatch):
    p, _ = random_program(0, rows=150, nonnegative=60, orders=(25,))
    finished = solve("scs:tolerance=1e-3", p)
    monkeypatch.setattr("certhier_plugins.backends.scs.FINISHING_SHARE", 0)
    rough = solve("scs:tolerance=1e-3", p)
    errors = [np.abs(left_side(p, s) - p.rhs).sum() for s in (finished, rough)]
    assert errors[0] < errors[1]
    assert cone_violation(finished) <= 1e-12
