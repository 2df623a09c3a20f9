import pytest
import sympy

import certhier
from certhier import Problem
from certhier.algebra.polynomial import lift, variable
from certhier.verification.points.unbounded import INVERSE, S, checked

s, inverse = variable(S), variable(INVERSE)


def runs_away(problem, curve):
    """An independent check, by sympy."""
    parameter = sympy.Symbol("s")
    path = {sympy.Symbol(name): sympy.sympify(text) for name, text in curve.items()}

    def along(polynomial):
        return sympy.expand(polynomial.to_sympy().subs(path, simultaneous=True))

    samples = [{parameter: value} for value in (1, 2, 3, 10, 10**9)]
    whole = [path[sympy.Symbol(name)] for name in (*problem.integer, *problem.binary)]
    matrices = [
        sympy.Matrix([list(map(along, row)) for row in m.rows]) for m in problem.matrix_inequalities
    ]
    goal = along(problem.objective) * (1 if problem.sense == "min" else -1)
    return (
        sympy.limit(goal, parameter, sympy.oo) == -sympy.oo
        and all(along(h) == 0 for h in problem.equalities)
        and all(along(g).subs(at) >= 0 for g in problem.inequalities for at in samples)
        and all(x.subs(at).is_integer for x in whole for at in samples)
        and all(m.subs(at).is_positive_semidefinite for m in matrices for at in samples)
    )


@pytest.mark.parametrize(
    "problem",
    [
        Problem("x^2 - y^2", variables="z"),
        Problem("(y - 3*x^2 - x)^2 + (z - x*y)^2 + x^2 - z/1000"),
        Problem("(x - 2*s)^4 + x^2 - 1e-7*s^3"),
        Problem("x^2 - 6.000000000001*x*y + 9*y^2"),
        Problem("x^4 - 4.001*x^2*y^2 + 4*y^4"),
        Problem("x", ["2*x^2 <= y", "y <= 3*x^2", "x >= 1000"], "max"),
        Problem("-x", ["x*y == 1", "y >= 0"]),
        Problem("-x", ["y^2 == x^3"]),
        Problem("x*z", ["x^2 + y^2 <= 1", "x >= 0.3", "y >= 0.9"]),
        Problem("x + y", ["2*x + 3*y == 1"], "max", integer="x y"),
        Problem("-x", ["0.5 <= 3*x - 7*y <= 1"], integer="x y"),
        Problem("b*x", ["x <= 5"], binary="b"),
        Problem("-y", ["[[x, y], [y, 1]] >= 0"]),
    ],
    ids=lambda problem: str(problem.objective)[:20],
)
def test_an_unbounded_problem_gets_a_curve_and_stops(problem):
    result = certhier.solve(problem, time_limit=20)
    assert (result.status, result.bound, result.best_value) == ("no_certificate", None, None)
    assert f"is unbounded {'below' if problem.sense == 'min' else 'above'}" in result.message
    assert runs_away(problem, result.to_dict()["unbounded"])
    assert len(result.ladder) <= 1


@pytest.mark.parametrize("objective", ["x^4*y^2 + x^2*y^4 - 3*x^2*y^2", "(x*y - 1)^2 + x^2 + x"])
def test_a_level_that_fails_on_a_bounded_problem_gives_no_curve(objective):
    assert certhier.solve(Problem(objective), "putinar:d=3").unbounded is None


@pytest.mark.parametrize(
    ("problem", "x", "y"),
    [
        (Problem("x - y"), s, s),
        (Problem("x + y"), -inverse, lift(0)),
        (Problem("x + y", [], "max"), -s, lift(0)),
        (Problem("-x", ["y == x^2 + 1e-40"]), s, s * s),
        (Problem("-x", ["x*y <= 1e40"]), s, lift(1e-40)),
        (Problem("-x", ["y >= 0"], integer="y"), s, s + 0.5),
        (Problem("-x", ["y >= 0"], integer="y"), s, inverse),
        (Problem("-x", [], binary="y"), s, lift(2)),
        (Problem("-x", ["[[x, y], [y, 1]] >= 0"]), s, s),
        (Problem("-x", ["[[y, 0], [0, y]] >= 0"]), s, -s),
    ],
)
def test_a_wrong_curve_is_refused(problem, x, y):
    assert checked(problem, {"x": x, "y": y}) is None


def test_a_curve_is_stretched_until_it_is_feasible_and_whole_from_1_on():
    problem = Problem("-x", ["x >= 5", "x*y == 1"], integer="x")
    assert checked(problem, {"x": s / 3, "y": 3 * inverse}) == {"x": "8*s", "y": "1/8/s"}
