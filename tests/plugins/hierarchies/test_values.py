"""Values that follow from mathematics, or that other implementations have computed."""

import math

import pytest

import certhier
from certhier import Problem
from plugins.hierarchies.random_problems import value

LOWEST = [
    "handelman:d=2",
    "schmudgen:d=1",
    "preordering:degree=3",
    "dsos:d=1",
    "sdsos:d=1",
    "sparse-putinar:d=1",
    "sparse-bsos:d=1,k=1",
    "tssos:d=1",
]
both_equators = pytest.mark.parametrize("equator", ["coefficients", "points"])


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_handelman_gives_the_least_bernstein_coefficient(d):
    least = min(-k * (d - k) / (d * (d - 1)) for k in range(d + 1))
    assert value(Problem("x^2 - x", ["0 <= x <= 1"]), f"handelman:d={d}") == pytest.approx(least)


def test_handelman_counts_a_nonlinear_constraint_by_its_degree():
    problem = Problem("-x^3", ["x >= 0", "x^2 <= 1", "x <= 1"])  # 1 - x^3 = x (1 - x^2) + (1 - x)
    assert value(problem, "handelman:d=2") == -math.inf
    assert value(problem, "handelman:d=3") == pytest.approx(-1)


def test_handelman_on_binary_variables_is_exact_at_degree_n():
    cut = Problem("2*(x + y + z - x*y - y*z - x*z)", sense="max", binary="x y z")
    assert value(cut, "handelman:d=2") == pytest.approx(3)
    assert value(cut, "handelman:d=3") == pytest.approx(2)


def test_schmudgen_multiplies_constraints_where_putinar_cannot():
    problem = Problem("x*y", ["0 <= x <= 1", "0 <= y <= 1"])
    assert value(problem, "putinar:d=1") == -math.inf
    assert value(problem, "schmudgen:d=1") == pytest.approx(0, abs=1e-7)


def test_dominant_cones_on_one_square():
    """The Gram matrix [[-t, -2], [-2, 3]] is dominant for t <= -2, and PSD for t <= -4/3."""
    problem = Problem("3*x^2 - 4*x")
    assert certhier.solve(problem, "dsos:d=1", backend="highs").bound == pytest.approx(-2)
    assert certhier.solve(problem, "sdsos:d=1").bound == pytest.approx(-4 / 3)


def test_scaled_dominance_ignores_signs():
    """With J all ones, J - I has least eigenvalue -1, and its comparison matrix I - J has -2."""
    problem = Problem("2*(x*y + y*z + x*z)", ["x^2 + y^2 + z^2 <= 1"])
    assert value(problem, "sdsos:d=1") == pytest.approx(-2)
    assert value(problem, "putinar:d=1") == pytest.approx(-1)


@both_equators
@pytest.mark.parametrize("certificate", LOWEST)
def test_equality_has_a_polynomial_multiplier(certificate, equator):
    problem = Problem("x*y", ["x == y", "-1 <= x <= 1", "-1 <= y <= 1"])
    expected = -1 if certificate.startswith("handelman") else 0  # x^2 + 1 = ((1+x)^2 + (1-x)^2)/2
    assert value(problem, certificate, equator=equator) == pytest.approx(expected, abs=1e-6)


# Computed with Clarabel from the definition in Weisser, Lasserre and Toh (arXiv:1607.01151).
@pytest.mark.parametrize(
    ("d", "expected"), [(1, 48.4960), (2, 96.1451), (3, 96.1844), (4, 96.1946)]
)
def test_sparse_bsos_on_rosenbrock(d, expected):
    found = value("rosenbrock-cliques:n=100", f"sparse-bsos:d={d},k=2")
    assert found == pytest.approx(expected, abs=1e-4)


# The values below are local minima from SciPy's SLSQP, which no true bound can exceed.
@both_equators
def test_sparse_bsos_closes_chained_wood(equator):
    result = certhier.solve("wood-cliques:n=20", "sparse-bsos:d=1,k=2", equator=equator)
    assert result.status == "optimal"
    assert result.bound == pytest.approx(138.771117, rel=1e-6)


def test_sparse_bsos_stays_below_a_minimum_that_solvers_overshoot():
    result = certhier.solve("boundary-value-cliques:n=15", "sparse-bsos:d=1,k=3")
    assert 9.86e-4 <= result.bound <= 9.870540e-4


@pytest.mark.parametrize(
    ("family", "local", "equator"),
    [
        ("rosenbrock", 97.445215, "points"),
        ("broyden-tridiagonal", 79.833547, "coefficients"),
        ("wood", 1485.758716, "coefficients"),
    ],
)
def test_tssos_on_balls(family, local, equator):
    result = certhier.solve(f"{family}-balls:n=100", "tssos:d=2,step=1", equator=equator)
    assert result.guarantee == "validated"
    assert local * (1 - 1e-3) <= result.bound <= local


@pytest.mark.parametrize("certificate", ["sparse-putinar:d=2", "sparse-bsos:d=1,k=2", "tssos:d=2"])
def test_sparse_bound_is_proved(certificate):
    result = certhier.solve("wood-cliques:n=20", certificate, proof=True)
    assert result.guarantee == "exact"
    assert 138.771117 * (1 - 1e-3) <= result.bound <= 138.771118


@pytest.mark.parametrize("certificate", ["sparse-putinar:d=2", "sparse-bsos:d=2,k=1", "tssos:d=2"])
def test_constraint_on_every_variable_keeps_the_cliques_small(certificate):
    """On the unit ball, the minimum is the least eigenvalue of the path's matrix."""
    x = certhier.variables("x1..x60")
    path = sum(a * b for a, b in zip(x, x[1:], strict=False))
    problem = Problem(path, [sum(v**2 for v in x) <= 1])
    assert set(map(len, certhier.structure(problem, certificate).cliques)) == {2}
    assert value(problem, certificate) == pytest.approx(-math.cos(math.pi / 61))


@pytest.mark.parametrize("certificate", LOWEST)
def test_degenerate_problems(certificate):
    def solve(*arguments, **options):
        return certhier.solve(Problem(*arguments, **options), certificate)

    assert solve("x + 1", ["x == 2"]).bound == pytest.approx(3)
    assert solve("5", variables="x y").bound == pytest.approx(5)
    assert solve("x", ["0 <= x <= 2", "y^2 <= 1"], "max").bound == pytest.approx(2)
    assert solve("x*y").status == "no_certificate"
    assert solve("x + y", ["x + y >= 1", "x + z <= 0", "y - z <= 0"]).status == "infeasible"
