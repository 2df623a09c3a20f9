"""Problems with algebraic functions are solved, proved and reported as they were typed."""

import pytest

import certhier
from certhier import InputError, Problem
from certhier.algebra.intervals import is_bounded
from certhier.reductions.presolve import presolve


@pytest.mark.parametrize(
    "objective, constraints, optimum, point",
    [
        ("x + 4/x", ["1 <= x <= 5"], 4, {"x": 2}),
        ("x - 2*sqrt(x)", ["x <= 9"], -1, {"x": 1}),
        ("max(x^2, 2 - x)", ["-3 <= x <= 3"], 1, {"x": 1}),
        ("abs(x - 1) + x^2/4", ["-3 <= x <= 3"], 0.25, {"x": 1}),
        ("x - 3*x^(1/3)", ["x <= 8"], -2, {"x": 1}),
    ],
)
def test_bounds_points_and_proofs(objective, constraints, optimum, point):
    problem = Problem(objective, constraints)
    result = certhier.solve(problem, "putinar:d=2", proof=True)
    assert result.status == "optimal" and optimum - 1e-4 <= result.bound <= optimum
    assert result.minimizers == [pytest.approx(point, abs=1e-5)]
    assert result.proof["version"] == 2 and certhier.check(result.proof, problem)
    assert not certhier.check(result.proof, Problem(objective + "+ 0*sqrt(x + 9)"))
    assert not certhier.check(result.proof | {"bound": str(optimum + 0.01)})
    with pytest.raises(InputError, match="algebraic function"):
        certhier.check(result.proof | {"version": 1})


@pytest.mark.parametrize(
    "constraints", [["sqrt(x) <= 2", "x <= -1"], ["x/y == 1", "x == 0", "-1 <= y <= 1"]]
)
def test_a_point_where_a_function_is_undefined_is_not_feasible(constraints):
    assert certhier.solve(Problem("x", constraints), "putinar:d=2").status == "infeasible"


def test_a_proof_by_hand_finds_the_new_variables_and_facts_where_they_were():
    """With s^2 - x = 0 as fact 1, after the typed one: x - 2s + 1 = (s - 1)^2 - (s^2 - x)."""
    square = {"product": [], "basis": [[], ["sqrt(x)"]], "squares": [[-1, 1]], "scale": "1"}
    terms = [square, {"product": [0], "scalar": "-1"}]
    step = {"rule": "conclude", "factors": [{"fact": 1, "scale": "1"}], "terms": terms}
    text = "minimize x - 2*sqrt(x)\nsubject to\n  x <= 9\n"
    proof = {"format": "certhier-proof", "version": 2, "problem": text, "steps": [step]}
    assert certhier.check(proof | {"bound": "-1"}) and not certhier.check(proof | {"bound": "-0.9"})


def test_a_curve_names_only_the_users_variables():
    result = certhier.solve(Problem("1/x - x", ["x >= 1"]), "putinar:d=1")
    assert list(result.unbounded) == ["x"]


@pytest.mark.parametrize(
    "objective, more",
    [
        ("x/(0.1 + (y - 4)^2) + x^0.6 + y^(3/7) + min(x, y^2, 3) + abs(x*y - 1)", []),
        ("x", ["0 <= x/y <= 3"]),
    ],
)
def test_new_variables_get_a_box(objective, more):
    derivation = presolve(Problem(objective, ["0 <= x <= 5", "0 <= y <= 5", *more]))
    assert all(map(is_bounded, derivation.box.values()))
