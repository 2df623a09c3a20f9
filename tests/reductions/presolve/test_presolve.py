import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certhier
from certhier import Problem
from certhier.reductions.presolve import presolve
from certhier.reductions.scaling import choose_frame
from random_problems import planted


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_propagation_keeps_every_feasible_point(seed):
    problem, point = planted(seed, size=3, wild=True)
    derivation = presolve(problem)
    assert not derivation.empty
    assert all(
        low <= point[name] <= high for name, (low, high) in derivation.box.items() if name in point
    )


@pytest.mark.parametrize(
    ("constraints", "ends"),
    [
        (["x^2 + y^2 <= 4"], (-2, 2)),
        (["(x - 5)^2 + y^4 <= 1"], (4, 6)),
        (["x^2 == x"], (0, 1)),
        (["0.59*x - x^2 >= 0"], (0, Fraction(59, 100))),
        (["2*x + 3*y <= 7", "y >= 1", "x^3 >= -8"], (-2, 2)),
    ],
)
def test_propagation_finds_the_exact_interval(constraints, ends):
    assert presolve(Problem("x^2", constraints)).box["x"] == ends


@pytest.mark.parametrize(
    ("constraints", "low"),
    [
        (["0 <= x <= 1", "x^6 >= 1e-6"], Fraction(1, 10)),  # a millionth of the part's range
        (["0 <= x <= 1", "x + y >= 10^18 + 0.5", "0 <= y <= 10^18"], Fraction(1, 2)),
        (["0 <= x <= 1", "10^400*x^3 >= 10^400/8"], Fraction(1, 2)),
        (["0 <= x <= 1", "x^3/10^400 >= 1/(8*10^400)"], Fraction(1, 2)),
        (["0 <= x <= 1", "(x^2 + x)/10^400 + 1 >= 1 + 3/(4*10^400)"], Fraction(1, 2)),
    ],
)
def test_propagation_sees_what_floats_cannot(constraints, low):
    found = presolve(Problem("x^2", constraints)).box["x"][0]
    assert low - Fraction(1, 10**8) < found <= low


def test_a_product_bounds_its_factor_from_just_outside():
    low, high = presolve(Problem("x^2", ["x*y >= 1", "0 <= y <= 4", "x >= 0"])).box["x"]
    assert Fraction(1, 4) - 1e-8 < low <= Fraction(1, 4)
    assert high == math.inf


def test_a_cubic_along_a_line_has_no_certificate_from_squares():
    problem = Problem("x*y - x^3", ["1 <= x <= 3", "2 <= y <= 6", "x + y == 5"])
    assert certhier.solve(problem, "bsos:d=2,k=2").status == "no_certificate"


def test_binary_variables_leave_a_multilinear_basis():
    result = certhier.solve(Problem("x*y - y*z + x*z - x", binary="x y z"), "putinar:d=3")
    assert max(result.sizes["psd_blocks"]) == 2**3
    assert result.bound == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize(
    ("constraints", "minimum"),
    [
        (["x + y <= 1", "x - y <= 1", "-x + y <= 1", "-x - y <= 1"], -1),
        (["x^2 + x*y + y^2 <= 3"], -2),
    ],
)
def test_a_small_relaxation_finds_the_box_that_intervals_miss(constraints, minimum):
    result = certhier.solve(Problem("x", constraints), "putinar:d=1")
    assert (result.status, result.guarantee) == ("optimal", "validated")
    assert result.bound == pytest.approx(minimum, abs=1e-6)


def test_a_defined_objective_is_substituted_and_given_back():
    problem = Problem("cost", ["2*cost == x^4 - 4*x*z", "z == 1", "-3 <= x <= 3"])
    result = certhier.solve(problem, "putinar:d=2", proof=True)
    assert (result.status, result.guarantee) == ("optimal", "exact")
    assert result.minimizers == [pytest.approx({"cost": -1.5, "x": 1, "z": 1}, abs=1e-6)]


def test_a_named_level_does_not_use_the_derived_box():
    problem = Problem("-x^2", ["1 + x >= 0", "1 - x >= 0"])
    assert certhier.solve(problem, "putinar:d=1").status == "no_certificate"
    assert certhier.solve(problem, "bsos:d=2,k=1").bound == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize("certificate", ["krivine:d=1", "krivine:d=3", "bsos:d=2,k=1"])
def test_a_constraint_above_one_gets_no_false_complement(certificate):
    result = certhier.solve(Problem("-x", ["x >= 0", "3 - x >= 0"]), certificate)
    assert -3 - 1e-6 <= result.bound <= -3


def test_a_loose_box_still_gives_the_levels_value():
    result = certhier.solve(
        Problem("x^4 - 4*x + y^2", ["-1e6 <= x <= 1e6", "-1e6 <= y <= 1e6"]), "putinar:d=2"
    )
    assert result.status == "optimal"
    assert -3 - 3e-5 <= result.bound <= -3


@pytest.mark.parametrize("box", ["x >= 1000", "1000 <= x <= 2000", "x <= -1000"])
def test_a_point_outside_the_box_does_not_turn_the_frame_over(box):
    frame = choose_frame(presolve(Problem("x^2", [box])), near={"x": 1.0}, centred=False)
    assert frame.axes["x"][1] > 0


def test_integers_take_only_whole_values():
    problem = Problem("(x - 1.4)^2 + (b - 0.8)^2", ["-0.5 <= x <= 3.5"], integer="x", binary="b")
    result = certhier.solve(problem, "putinar:d=2", proof=True)
    assert (result.status, result.guarantee) == ("optimal", "exact")
    assert result.minimizers == [{"b": 1, "x": 1}]


def test_a_number_beyond_floating_point_is_explained():
    result = certhier.solve(Problem("1e400*x", ["0 <= x <= 1"]), "putinar:d=1")
    assert result.status == "error"
    assert "rescale" in result.message


@pytest.mark.parametrize(
    "problem",
    [
        Problem("(x - 123456.4)^2", ["-1e6 <= x <= 1e6"]),
        Problem("(x - 1e6)^2 + (y + 1e5)^2"),
        Problem("(x - 0.5)^2", ["-1e200 <= x <= 1e200"]),
    ],
)
def test_a_bowl_is_solved_wherever_it_lies(problem):
    result = certhier.solve(problem, "putinar:d=1")
    assert result.status == "optimal"
    assert -1e-5 <= result.bound <= 0
