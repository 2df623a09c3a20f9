import math
from fractions import Fraction

import numpy as np
import pytest

import certhier
from certhier import Problem
from certhier.algebra.polynomial import variable
from certhier.model.definitions import extended
from certhier.model.problem import lifting_of
from certhier.verification.points.feasibility import Feasibility
from certhier.verification.points.functions import Functions, Rationals
from certhier.verification.points.krawczyk import Linearisation, solution_radius

ROOT2, HALF = math.sqrt(2), math.sqrt(0.5)
# Two floats that differ by their rounding, and two equalities that therefore miss each other.
FLOAT, NEXT = 0.7236481927364519, 0.7236481927364521
REDUNDANT = ["t^2 == 2", f"u == {FLOAT}*t", f"u == {NEXT}*t"]
AT_REDUNDANT = {"t": ROOT2, "u": FLOAT * ROOT2}


def witness(constraints, point, objective="0", **declared):
    return Feasibility(Problem(objective, constraints, **declared)).witness(point)


def lifted_witness(objective, constraints, point, near=None, **declared):
    """The lifted variables start with the values that they have at a point `near` this one."""
    problem = Problem(objective, constraints, **declared)
    start = extended(point | (near or {}), lifting_of(problem.lifted).definitions.values())
    return Feasibility(problem).witness(start | point)


@pytest.mark.parametrize(
    ("constraints", "near", "true", "check"),
    [
        (["x^2 + y^2 <= 1"], (0.3, 0.4), (0.3, 0.4), "exact"),
        (["3*x == 1", "x + y == 1"], (0.33333333, 0.6666667), (1 / 3, 2 / 3), "exact"),
        (["(x - 10)^3 >= 0", "y == 0"], (9.9999, 0), (10, 0), "exact"),
        (["y^2 == (x - 1)^3", "y <= 0", "y >= 0"], (0.99999, 1e-9), (1, 0), "exact"),
        (["x^2 + y^2 <= 0"], (1e-8, -1e-9), (0, 0), "exact"),
        (["x^2 + y^2 <= 1", "3*x + 4*y >= 5"], (0.6000001, 0.8), (0.6, 0.8), "exact"),
        (["x^2 == 2", "y == x"], (1.4142136, 1.4142135), (ROOT2, ROOT2), "interval"),
        (["x^2 + y^2 <= 1", "x == y"], (0.70710679, 0.70710679), (HALF, HALF), "interval"),
        # Dependent equalities, an equality in two halves, a bound, and an irrational cusp.
        (["x^2 == 2", "x == y", "x^2 + x - y == 2"], (1.414, 1.414), (ROOT2, ROOT2), "interval"),
        (["x^2 <= 2", "x^2 >= 2", "y == 1"], (1.4142, 1), (ROOT2, 1), "interval"),
        (["x^2 + y == 2", "y >= 0", "x*y == 0"], (ROOT2, 0), (ROOT2, 0), "interval"),
        (["(x^2 - 2)^3 >= 0", "y == 0"], (1.4142, 0), (ROOT2, 0), "exact"),
        (["[[2, x], [x, 1]] >= 0", "x == y"], (1.41421357,) * 2, (ROOT2,) * 2, "interval"),
        # These touch at an irrational point, which the least change in the data would remove.
        (["x^2 + y^2 <= 1", "2*x*y >= 1"], (0.7071068, 0.7071067), (HALF, HALF), "residual"),
        (["(x^2 - 2)^2 == 0", "y == 0"], (1.41421, 0), (ROOT2, 0), "residual"),
    ],
)
def test_a_point_moves_to_the_feasible_one_beside_it(constraints, near, true, check):
    found = witness(constraints, dict(zip("xy", near, strict=True)))
    assert found.check == check
    assert (found.point["x"], found.point["y"]) == pytest.approx(true, abs=1e-12)


@pytest.mark.parametrize("gap", ["1e-7", "1e-10", "1e-13", "1e-30"])
@pytest.mark.parametrize(
    ("constraints", "near"),
    [
        (["x*(y - 1) == 0", "y*(y - 1) == 0", "x^2 + y^2 >= {}"], (0, 0)),
        (["x^2 + y^2 <= 1", "2*x*y >= 1 + {}"], (HALF, HALF)),
        (["(x^2 - 2)^2 + y^2 + {} == 0"], (ROOT2, 0)),
        (["x^2 == 2", "y == x", "x*y == 2 + {}"], (ROOT2, ROOT2)),
        (["x + y == 1", "2*x + 2*y >= 2 + {}"], (0.3, 0.7)),
        (["[[1, x], [x, 1]] >= 0", "x >= 1 + {}", "y == 0"], (1, 0)),
    ],
)
def test_no_point_is_found_across_a_tiny_gap(constraints, near, gap):
    assert witness([c.format(gap) for c in constraints], dict(zip("xy", near, strict=True))) is None


def test_constraints_on_integers_are_decided_exactly():
    point = {"x": 1e6, "z": 1e6}
    assert witness(["x^3 + 1 <= z^3"], point, integer="x z") is None
    assert witness(["x^3 <= z^3"], point, integer="x z").check == "exact"
    assert witness(["0.6666666667*3*a <= 2"], {"a": 1}, binary="a") is None
    assert witness([], {"a": 2}, binary="a") is None


def test_rounded_floats_in_redundant_equalities_are_forgiven_and_it_is_said():
    def split(third):
        return witness([f"y == {third}*x", "3*y == x", "x^2 == 2"], {"x": ROOT2, "y": ROOT2 / 3})

    assert split("1/3").check == "interval"
    assert split("0.333333333333333").check == "residual"
    assert split("0.333333333333") is None
    assert witness(["x^2 == 2", "x^2 == 2.00000000000001"], {"x": ROOT2}) is None


def test_distances_in_floats_may_overdetermine_a_point():
    anchors, (x, y) = np.random.default_rng(0).random((5, 2)), certhier.variables("x y")
    rules = [(x - a) ** 2 + (y - b) ** 2 == (0.3 - a) ** 2 + (HALF - b) ** 2 for a, b in anchors]
    found = witness(rules, {"x": 0.3 + 1e-9, "y": HALF}, x + y)
    assert (found.check, found.value) == ("residual", pytest.approx(0.3 + HALF, abs=1e-13))


def test_floats_excuse_no_other_row():
    rules = [*REDUNDANT, "x^2 + y^2 <= 1", "2*x*y >= 1 + {}"]
    point = AT_REDUNDANT | {"x": HALF, "y": HALF}
    assert witness([c.format(0) for c in rules], point).check == "residual"
    assert witness([c.format(1e-15) for c in rules], point) is None


@pytest.mark.parametrize("z", [1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize("power", [3, 5, 9, 20])
@pytest.mark.parametrize(
    "rules",
    [
        ["z^{k} <= x^2 + y^2 - 1", "x^2 + y^2 <= 1"],
        ["z^{k} <= x^2 + y^2 - 1", "x^2 + y^2 <= 1", "z <= {z}"],
        ["(z + x - y)^{k} <= x^2 + y^2 - 1", "x^2 + y^2 <= 1", "x == y"],
        ["z^{k} <= (x + z - {z})^2 + y^2 - 1", "(x + z - {z})^2 + y^2 <= 1", "z <= {z}"],
        ["z^{k} <= v", "v^2 <= x^2 + y^2 - 1", "x^2 + y^2 <= 1"],
        [f"z^{{k}} == u - {FLOAT}*t", "z <= {z}"],
        [f"z^{{k}} <= {NEXT}*t - u"],
        [f"z^{{k}} <= u - {FLOAT}*t"],
    ],
)
def test_a_high_power_cannot_live_on_a_residual(rules, power, z):
    """Each set of rules leaves only z <= 0, however the floats are read."""
    rules = [*REDUNDANT, *(rule.format(k=power, z=z) for rule in rules), "z >= 0"]
    point = AT_REDUNDANT | {"x": HALF, "y": HALF, "z": z, "v": z**power}
    found = witness(rules, point, "z")
    assert found is None or found.value <= 1e-5


@pytest.mark.parametrize(
    ("objective", "rules", "point", "near"),
    [
        ("1/(x - y)", [], {"x": 1, "y": 1}, {"y": 1 - 1e-15}),
        ("x", ["[[1/(x - y), 1], [1, 1]] >= 0"], {"x": 1, "y": 1}, {"y": 1 - 1e-15}),
        ("x + y", ["x^(-1/7) >= 2"], {"x": 0, "y": 0}, {"x": 1e-40}),
        ("x + y", ["(v^2 - 2)^0.1 >= 0.001", "v^2 == 2"], {"x": 0, "y": 0, "v": ROOT2}, {}),
        ("x + y", [f"({NEXT}*t - u)^0.01 >= 0.5"], {"x": 0, "y": 0}, {}),
    ],
)
def test_no_point_is_feasible_only_in_the_lifted_variables(objective, rules, point, near):
    rules, point = [*REDUNDANT, *rules], AT_REDUNDANT | point
    assert lifted_witness(objective, rules, point, near, integer="x y") is None


def test_roots_and_quotients_beside_rounded_floats_keep_their_point():
    point = AT_REDUNDANT | {"x": 0.0}
    found = lifted_witness("x^0.6 + 1/t + abs(u)^1.5", [*REDUNDANT, "x >= 0"], point)
    expected = HALF + (FLOAT * ROOT2) ** 1.5
    assert (found.check, found.value) == ("residual", pytest.approx(expected, abs=1e-13))


@pytest.mark.parametrize("base", ["x - 1/3", "1/3 - x", "x^2 - 2", "2 - x^2", "x - 0.3"])
def test_the_reported_floats_lie_in_the_domain_of_a_root(base):
    result = certhier.solve(Problem(f"sqrt({base})", ["0 <= x <= 2"]), "putinar:d=1")
    assert (result.status, result.best_value) == ("optimal", pytest.approx(0, abs=1e-9))
    x = Fraction(repr(result.minimizers[0]["x"]))
    assert 0 <= Problem(base).objective({"x": x}) < 1e-15


def test_no_point_is_reported_whose_floats_lie_on_a_pole():
    point = {"x": 1.0}
    assert lifted_witness("1/(x - 1)", ["x == 1 + 1e-20"], point, {"x": 1 + 1e-15}) is None


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("tip", ["0", "0.0012345"])
def test_a_steep_objective_gains_nothing_beyond_the_tip_of_a_cusp(tip, side):
    problem = Problem(f"1e9*(x - {tip})", [f"(x - {tip})^3 >= (y + x - {tip})^2"])
    found = Feasibility(problem).witness({"x": float(tip) - 4e-8, "y": 4e-8 + side * 1e-11})
    assert found is None or found.value >= -1e-5


@pytest.mark.parametrize("far", [1e6, 1e9, 1e12, 1e15])
@pytest.mark.parametrize(
    "rules", [["((x - 75)*y - 1)^2 + (x - 75)^2 <= 0"], ["(x - 75)*y == 1", "(x - 75)^2 == 0"]]
)
def test_constraints_that_meet_only_at_infinity_have_no_point(rules, far):
    assert witness(rules, {"x": 75 + 1 / far, "y": far}) is None


@pytest.mark.parametrize("chained", [False, True])
def test_thousands_of_equalities_are_enclosed(chained):
    count = 600 if chained else 2000
    x, y = ([variable(f"{letter}{k}") for k in range(count + 1)] for letter in "xy")
    others = x[1:] if chained else y
    problem = Problem(x[0], [a * a + b * b == 1 for a, b in zip(x[:count], others, strict=False)])
    found = Feasibility(problem).witness(dict.fromkeys(problem.variables, 0.7071068))
    assert (found.check, found.value) == ("interval", pytest.approx(HALF, abs=1e-9))


@pytest.mark.parametrize("seed", range(40))
def test_krawczyk_encloses_a_planted_root_and_never_invents_one(seed):
    random, x = np.random.default_rng(seed), variable("x")
    root = Fraction(int(random.integers(1, 10**6)), 7) * Fraction(10) ** int(
        random.integers(-14, 4)
    )
    error = root * Fraction(10) ** int(random.integers(-20, 0))
    point = Rationals.of([root + error]).on_grid()

    def radius(h):
        at = Linearisation(Functions([h], ["x"]), point, np.array([float(root)]))
        return solution_radius(at, np.array([0]))

    assert radius((x - root) ** 2 + error**2 / 10**6) is None
    found = radius((x - root) * (x + 3 * root))
    assert found is not None or error > root / 1000
    assert found is None or error <= found[0] <= 100 * error


@pytest.mark.parametrize("scale", ["1e-9", "1", "1e9"])
@pytest.mark.parametrize("certificate", [None, "putinar:d=2"])
def test_the_best_value_stays_on_its_side_of_a_cusp(scale, certificate):
    problem = Problem(f"x/{scale}", [f"(x - {scale})^3 >= 0", f"0 <= x <= 2*{scale}"])
    result = certhier.solve(problem, certificate)
    assert (result.best_value, result.feasibility) == (pytest.approx(1, abs=1e-12), "exact")


def test_a_point_across_a_gap_does_not_close_it():
    problem = Problem("x^2 + y^2", ["x*(y - 1) == 0", "y*(y - 1) == 0", "x^2 + y^2 >= 1e-10"])
    result = certhier.solve(problem, "putinar:d=2")
    assert (result.status, result.best_value) == ("bound", 1)


def test_the_summary_says_when_a_point_was_not_shown_feasible():
    result = certhier.solve(Problem("x", ["x^2 + y^2 <= 1", "2*x*y >= 1"]), "putinar:d=1")
    assert (result.best_value, result.feasibility) == (pytest.approx(-HALF), "residual")
    assert "by its residuals only" in str(result)
