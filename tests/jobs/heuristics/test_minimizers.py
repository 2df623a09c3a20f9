import math

import numpy as np
import pytest
import sympy

import certhier
from certhier import Problem
from certhier.jobs.heuristics import extraction
from certhier.jobs.minimising.named import presolved_and_boxed
from certhier.reductions.scaling import Framed, choose_frame
from certhier.relaxation.job import Job
from certhier.relaxation.level import relax
from certhier.relaxation.run import Run
from certhier_plugins.certificates.putinar import Putinar
from certhier_plugins.equators.coefficients import Coefficients
from certhier_plugins.equators.points import Points

BALL = ["x^2 + y^2 <= 9"]
SEVERAL = [
    (Problem("(x^2 - 1)^2 + (y - x)^2", BALL), 3, [(-1, -1), (1, 1)]),
    # The example of Henrion and Lasserre (2005).
    (
        Problem("-(x-1)^2 - (x-y)^2 - (y-3)^2", ["(x-1)^2 <= 1", "(x-y)^2 <= 1", "(y-3)^2 <= 1"]),
        2,
        [(1, 2), (2, 2), (2, 3)],
    ),
    (Problem("(x^2 - 1)^2 + (y^2 - 4)^2", BALL), 4, [(-1, -2), (-1, 2), (1, -2), (1, 2)]),
]


def pairs(points):
    return np.array(sorted((round(p["x"], 3), round(p["y"], 3)) for p in points))


@pytest.mark.parametrize("equator", ["coefficients", "points"])
@pytest.mark.parametrize(("problem", "d", "expected"), SEVERAL)
def test_all_isolated_minimizers_are_returned(problem, d, expected, equator):
    result = certhier.solve(problem, f"putinar:d={d}", equator=equator)
    assert (result.status, result.rank) == ("optimal", len(expected))
    assert result.moment_matrices[0].flat
    assert not result.message
    np.testing.assert_allclose(pairs(result.minimizers), expected, atol=1e-3)


@pytest.mark.parametrize("equator", [Coefficients(), Points()])
@pytest.mark.parametrize(("problem", "d", "expected"), SEVERAL)
def test_extraction_finds_them_before_any_refinement(problem, d, expected, equator):
    run = Run(Job(problem, Putinar(d), equator))
    derivation = presolved_and_boxed(run)
    moments = (
        relax(Putinar(d).identity, Framed(derivation, choose_frame(derivation)), run)
        .solve()
        .moments
    )
    atoms = list(extraction.atoms(moments, np.random.default_rng(0)))
    assert len(atoms) == len(expected)
    assert all(min(math.dist(point, (a["x"], a["y"])) for a in atoms) < 0.01 for point in expected)


def test_a_continuum_gives_valid_points():
    result = certhier.solve(Problem("(x^2 + y^2 - 1)^2", BALL), "putinar:d=2")
    assert result.status == "optimal"
    assert not result.moment_matrices[0].flat
    assert all(
        math.hypot(*point.values()) == pytest.approx(1, abs=1e-3) for point in result.minimizers
    )


def test_a_distant_curved_valley_has_one_minimizer():
    problem = certhier.Problem("100*(y - x^2)^2 + (x^2 + 1)*(x/100 - 1)^2")
    assert certhier.solve(problem, "putinar:d=2").minimizers == [
        pytest.approx({"x": 100, "y": 10000}, rel=1e-5)
    ]


def test_a_flat_bottom_is_one_minimizer():
    result = certhier.solve(Problem("x^6 + y^4", BALL), "putinar:d=3")
    assert (result.status, len(result.minimizers)) == ("optimal", 1)


def test_the_moment_matrix_is_that_of_the_minimizer():
    result = certhier.solve(
        Problem("(x - 2)^2 + (y + 1)^2", ["1 <= x <= 7", "-3 <= y <= 0"]), "putinar:d=1"
    )
    [moments] = result.moment_matrices
    values = np.array([float(b({"x": 2, "y": -1})) for b in moments.basis])
    np.testing.assert_allclose(moments.matrix, np.outer(values, values), atol=1e-3)
    assert moments.eigenvalues[0] == pytest.approx(values @ values, abs=1e-3)


@pytest.mark.parametrize("certificate", ["putinar:d=2", "bsos:d=3,k=2", "krivine:d=4"])
def test_the_decomposition_adds_up_in_the_users_variables(certificate):
    problem = Problem("x^3 - x*y", ["1 <= x <= 3", "2 <= y <= 6", "x + y == 5"], "max")
    result = certhier.solve(problem, certificate)
    shown, at = result.decomposition, {"x": 1.3, "y": 2.9}
    assert shown.left(at) == pytest.approx(result.bound - problem.objective(at))
    total = sum(p.multiplier(at) * math.prod(g(at) for g in p.factors) for p in shown.parts)
    assert total == pytest.approx(shown.left(at), abs=1e-4)
    for part in shown.parts:
        if part.squares:
            assert sum(q(at) ** 2 for q in part.squares) == pytest.approx(
                part.multiplier(at), abs=1e-7
            )
    equation = shown.to_sympy(digits=10)
    assert (
        abs((equation.lhs - equation.rhs).subs({sympy.Symbol(k): v for k, v in at.items()})) < 1e-4
    )
    assert "x^{3}" in shown.to_latex()


def test_a_result_shows_its_name_as_text_in_a_notebook():
    page = certhier.solve(Problem("x^2", name="<b>a&b</b>"), "putinar:d=1")._repr_html_()
    assert "&lt;b&gt;a&amp;b" in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (Problem("(x - 20000.5)^2", ["0 <= x <= 1e5"], integer="x"), [20000, 20001]),
        (Problem("1e6*(x - 1000)^2*(x - 1000.05)^2", ["999 <= x <= 1001"]), [1000, 1000.05]),
    ],
)
def test_close_minimizers_far_from_the_origin_stay_apart(problem, expected):
    assert [p["x"] for p in certhier.solve(problem).minimizers] == pytest.approx(expected, abs=1e-4)


def test_a_cusp_gives_a_point_and_a_true_bound():
    result = certhier.solve(Problem("x", ["y^2 == (x - 1)^3", "-2 <= x <= 2", "-2 <= y <= 2"]))
    assert 0.999 <= result.bound <= 1
    assert result.best_value == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("certificate", [None, "putinar:d=2"])
def test_minimizers_that_the_moments_do_not_count_are_sought_and_the_doubt_is_told(certificate):
    problem = Problem("(x^2 - 4)^2 + (y^2 - x - 5)^2", ["-6 <= x <= 6", "-6 <= y <= 6"])
    result = certhier.solve(problem, certificate)
    expected = [(x, sign * math.sqrt(x + 5)) for x in (-2, 2) for sign in (-1, 1)]
    np.testing.assert_allclose(pairs(result.minimizers), expected, atol=1e-3)
    assert result.status == "optimal"
    assert "may be incomplete" in result.message
    assert "may be incomplete" in str(result)


def test_ties_far_from_the_first_integer_point_are_found():
    problem = Problem("(x^2 - 16)^2 + (y - x)^2", ["-9 <= x <= 9", "-9 <= y <= 9"], integer="x y")
    assert pairs(certhier.solve(problem).minimizers).tolist() == [[-4, -4], [4, 4]]
