import itertools
import math
import time

import numpy as np
import pytest

import certhier
from certhier import Problem
from certhier.algebra.polynomial import Polynomial, variable
from certhier.jobs.heuristics.search import Search
from certhier.reductions.presolve import presolve
from certhier.reductions.presolve.derivation import Derivation


def explored(problem, count=8):
    search = Search(presolve(problem), seed=0)
    search.explore(count)
    return search


def test_hock_and_schittkowski_71_is_solved_in_silence(capfd):
    constraints = ["a*b*c*d >= 25", "a^2 + b^2 + c^2 + d^2 == 40"]
    problem = Problem("a*d*(a + b + c) + c", [*constraints, *(f"1 <= {v} <= 5" for v in "abcd")])
    search = explored(problem)
    assert (search.best_value, search.check) == (pytest.approx(17.0140173, abs=1e-7), "interval")
    assert capfd.readouterr() == ("", "")


def test_a_large_sparse_problem_is_solved_in_silence(capfd):
    x, y = ([variable(f"{letter}{k}") for k in range(150)] for letter in "xy")
    circles = [a * a + b * b == 1 for a, b in zip(x, y, strict=True)]
    search = explored(Problem(Polynomial.sum([*x, *y, *y]), circles))
    assert search.best_value == pytest.approx(-150 * math.sqrt(5), rel=1e-9)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("problem", "minimum"),
    [
        (Problem("x + y", ["[[1, x, y], [x, 1, 0], [y, 0, 1]] >= 0"]), -math.sqrt(2)),
        # The largest eigenvalue is least where it is double.
        (Problem("t", ["[[t - 1 - x, y], [y, t - 1 + x]] >= 0"]), 1),
        (Problem("t", ["t == x + 3", "[[t, 1], [1, 4]] >= 0"]), 0.25),
    ],
)
def test_optima_on_the_boundary_of_a_matrix_inequality_are_reached(problem, minimum):
    assert explored(problem).best_value == pytest.approx(minimum, abs=1e-7)


@pytest.mark.parametrize(
    ("problem", "minimum"),
    [
        (Problem("x + w", ["w*x == 1", "x >= 0"]), 2),
        (Problem("r + x^2 + y^2", ["r^2 == (x - y - 0.5)^2", "r >= 0"]), 1 / 8),
        (Problem("r + x", ["r^2 == x - 1", "r >= 0", "x <= 4"]), 1),
    ],
)
def test_quotients_kinks_and_roots_stated_as_equalities(problem, minimum):
    assert explored(problem).best_value == pytest.approx(minimum, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_quadratic_knapsack_with_a_count_gets_the_enumerated_optimum(seed):
    random, b = np.random.default_rng(seed), [variable(f"b{k}") for k in range(12)]
    costs, weights = random.integers(-9, 10, (12, 12)), random.integers(1, 20, 12)
    problem = Problem(
        Polynomial.sum(int(costs[i, j]) * b[i] * b[j] for i in range(12) for j in range(12)),
        [sum(b) == 5, Polynomial.sum(int(w) * v for w, v in zip(weights, b, strict=True)) <= 45],
        binary=[f"b{k}" for k in range(12)],
    )
    choices = (list(c) for c in itertools.combinations(range(12), 5))
    best = min(costs[np.ix_(c, c)].sum() for c in choices if weights[c].sum() <= 45)
    assert explored(problem).best_value == best


def test_switches_under_a_big_m_are_turned_on():
    links = [f"0 <= x{k}" for k in range(6)] + [f"x{k} <= 1000*b{k}" for k in range(6)]
    problem = Problem(
        " + ".join(f"(x{k} - {k + 1})^2" for k in range(6)),
        [*links, " + ".join(f"b{k}" for k in range(6)) + " <= 3"],
        binary=[f"b{k}" for k in range(6)],
    )
    assert explored(problem).best_value == pytest.approx(1 + 4 + 9)


def test_a_node_hands_in_its_point_and_box():
    problem = Problem("(x - n/3)^2 + n", ["0 <= n <= 9", "0 <= x <= 9"], integer="n")
    search = Search(presolve(problem), seed=0)
    search.suggest({"n": 2.4, "x": 7.0}, {"n": (4, 6)})
    assert search.best_point() == pytest.approx({"n": 4, "x": 4 / 3})
    work = search.budget.spent
    search.suggest({"n": 4.2, "x": 1.0}, {"n": (4, 5)})
    assert search.budget.spent == work


def test_ties_are_judged_on_the_scale_of_the_problem():
    for scale, shift in itertools.product(("1e-9", "1", "1e9"), ("0", "1e3")):
        box = ["-2 <= x <= 2"]
        tilted = explored(Problem(f"{scale}*((x^2 - 1)^2 + x/100 + {shift})", box))
        level = explored(Problem(f"{scale}*((x^2 - 1)^2 + {shift})", box))
        assert [round(p["x"]) for p in tilted.minimizers()] == [-1]
        assert [round(p["x"]) for p in level.minimizers()] == [-1, 1]


def test_the_points_do_not_depend_on_the_clock(monkeypatch):
    problem = Problem("(x^2 + y^2 - 1)^2 + z*n", ["-1 <= z <= 1", "0 <= n <= 3"], integer="n")
    first = certhier.solve(problem, "putinar:d=2")
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: 100.0 * next(ticks))
    again = certhier.solve(problem, "putinar:d=2")
    assert len(first.minimizers) > 2
    assert again.minimizers == first.minimizers


@pytest.mark.parametrize("is_small", [True, False])
@pytest.mark.parametrize(
    ("problem", "start", "minimum"),
    [
        (Problem("100*(y - x^2)^2 + (1 - x)^2"), (-1.2, 1), 0),
        (Problem("x*y", ["x^2 + y^2 <= 2"]), (0.1, 0.1001), -1),  # beside a saddle
        (Problem("x + y", ["x^2 + y^2 == 2", "x^4 + 2*x^2*y^2 + y^4 == 4"]), (3, -2), -2),
        (Problem("x + y^2", ["x*y >= 1", "x^2 - y^2 == 0", "x >= 0"]), (0.01, 0.3), 2),
    ],
)
def test_dense_and_sparse_descents_reach_the_minimum(problem, start, minimum, is_small):
    search = Search(Derivation(problem), seed=0)
    search.solver.is_small = is_small
    search.refine(dict(zip("xy", start, strict=True)))
    assert search.best_value == pytest.approx(minimum, abs=1e-9)
    assert search.budget.spent > 0


def test_many_variables_with_a_few_values_each_are_set_to_their_roots():
    x = certhier.variables("x1..x24")
    objective = certhier.Polynomial.sum((-1) ** k * v for k, v in enumerate(x))
    problem = certhier.Problem(objective, [(v - 3) * (v + 0.5) == 0 for v in x])
    result = certhier.solve(problem, "putinar:d=1")
    assert result.status == "optimal"
    assert result.best_value == pytest.approx(12 * (-0.5 - 3))
