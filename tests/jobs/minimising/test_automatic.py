import csv
import itertools
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certhier
from certhier import Polynomial, Problem
from certhier.jobs.minimising.answer import answer
from certhier.jobs.minimising.bracket import Bracket
from certhier.jobs.minimising.rlt import Strengthened
from certhier.jobs.runner import run
from certhier.jobs.tree import Tree
from certhier.reductions.presolve import presolve
from certhier.relaxation.job import Job
from certhier.relaxation.run import Run
from certhier_plugins.backends.native import Native
from certhier_plugins.certificates.putinar import Putinar
from random_problems import planted, violation
from support import SHARED, needs_shared

ROOT_THIRD = 3**-0.5
KINDS = {
    "tiny box": (Problem("(1000*x)^3 - 1000*x", ["0 <= x <= 0.001"]), -2 * ROOT_THIRD / 3, 1),
    "far wells": (Problem("(x^2/400 - 1)^2"), 0, 2),
    "product of bounds": (Problem("-x^2", ["x >= -2", "x <= 2"]), -4, 2),
    "above one": (Problem("x", ["x >= 0", "7 - x >= 0"], "max"), 7, 1),
    "equality as degree": (Problem("2*x - y", ["x^2 == x", "y^2 == y"]), -1, 1),
    "two points": (Problem("3 - x", ["x^2 == 4"], "max"), 5, 1),
    "pinned": (Problem("2*y", ["y == 3"]), 6, 1),
    "midpoint": (Problem("x*y", ["x >= 0", "y >= 0", "x + y == 1"]), 0, 2),
    "constant": (Problem("2 + x - x"), 2, None),
    "axes": (Problem("x^4*y^2"), 0, None),
    "wide integer": (
        Problem("(n - 41.3)^2 + x*n", ["0 <= n <= 100", "0 <= x <= 1"], integer="n"),
        0.09,
        1,
    ),
    "complementarity": (Problem("(x - 1)^2 + (y - 2)^2", ["x >= 0", "y >= 0", "x*y == 0"]), 1, 1),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_pitfall_is_solved_and_proved(kind):
    problem, optimum, count = KINDS[kind]
    result = run(Job(problem, prove=True))
    assert (result.status, result.guarantee) == ("optimal", "exact")
    assert result.best_value == pytest.approx(optimum, abs=1e-6)
    assert count in (None, len(result.minimizers))


def test_an_empty_set_is_called_infeasible():
    assert run(Job(Problem("x", ["x^2 + y^2 <= 1", "x*y >= 0.51"]))).status == "infeasible"


@pytest.mark.parametrize("objective", ["x^4 - x*y", "x^3", "x"])
def test_an_unbounded_problem_is_named_as_such(objective):
    result = run(Job(Problem(objective)))
    assert result.bound is None
    assert "is unbounded below" in result.message


def test_a_polynomial_that_is_no_sum_of_squares_gets_no_false_bound():
    result = run(Job(Problem("x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1")))
    assert result.bound is None or result.bound <= 0
    assert result.best_value == pytest.approx(0, abs=1e-9)


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_random_problems_close_with_a_proof(seed):
    problem, point = planted(seed, size=3, degree=3)
    result = run(Job(problem, prove=True))
    assert (result.status, result.guarantee) == ("optimal", "exact")
    assert Fraction(result.bound) <= problem.objective(point)
    assert violation(problem, result.minimizers[0]) <= 1e-8


def cut_problem(seed, size, discrete):
    """A multilinear objective, whose minimum over the cube is found by listing its corners."""
    rng, names = random.Random(seed), [f"x{k}" for k in range(size)]
    xs = [Polynomial({(name,): 1}) for name in names]
    f = Polynomial.sum(
        rng.randint(1, 9) * (2 * a * b - a - b) for a, b in itertools.combinations(xs, 2)
    )
    least = min(f(dict(zip(names, c, strict=True))) for c in itertools.product((0, 1), repeat=size))
    box = [] if discrete else [f"0 <= {name} <= 1" for name in names]
    return Problem(f, box, binary=names if discrete else ()), least


@pytest.mark.parametrize("discrete", [False, True])
def test_a_cut_problem_reaches_the_best_corner(discrete):
    problem, least = cut_problem(0, 9, discrete)
    result = run(Job(problem, prove=True))
    assert (result.status, result.guarantee) == ("optimal", "exact")
    assert result.bound <= least == pytest.approx(result.best_value)
    assert certhier.solve(problem, "bsos:d=2,k=1").bound < least - 0.1  # one level would not do


@pytest.mark.parametrize("discrete", [False, True])
def test_branching_alone_closes_the_gap_with_a_proof(discrete):
    problem, least = cut_problem(1, 5, discrete)
    derivation = presolve(problem)
    bracket = Bracket(derivation, Run(Job(problem, prove=True)))
    tree = Tree(derivation, bracket, Strengthened(Putinar(1)))
    tree.grow(60)
    bracket.adopt(tree.cover.best_bound())
    result = answer(bracket)
    assert tree.count > 1
    assert (result.status, result.guarantee) == ("optimal", "exact")
    assert least - 1e-3 <= result.bound <= least


def reference_rows(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


@needs_shared
@pytest.mark.parametrize(
    "row", reference_rows(SHARED / "pitfalls" / "expected.csv"), ids=lambda row: row["file"]
)
def test_the_reported_pitfalls(row):
    problem = certhier.load(SHARED / "pitfalls" / row["file"])
    result = run(Job(problem))
    if row["expect"] in ("optimal", "infeasible"):
        assert result.status == row["expect"]
    if row["expect"] == "optimal":
        assert result.best_value == pytest.approx(float(row["optimum"]), abs=1e-6)
        assert row["minimizers"] in ("", str(len(result.minimizers)))
    if row["expect"] == "no-bound":
        assert "unbounded" in result.message
    sign = 1 if problem.sense == "min" else -1
    levels = [
        "bsos:d=2,k=2",
        "krivine:d=3",
        "putinar:d=3",
        "schmudgen:d=2",
        "dsos:d=2",
        "tssos:d=3",
    ]
    ways = itertools.product(levels, ["coefficients", "points"])
    for outcome in [result, *(certhier.solve(problem, c, equator=e) for c, e in ways)]:
        assert outcome.status != "error", outcome.message
        assert outcome.status != "infeasible" or row["expect"] == "infeasible"
        if outcome.bound is not None and row["expect"] != "infeasible":
            assert sign * outcome.bound <= sign * float(row["optimum"]) + 1e-10


@needs_shared
@pytest.mark.parametrize(
    "name", ["circle", "ex2_1_1", "ex3_1_1", "ex4_1_2", "ex8_1_5", "ex9_2_2", "haverly", "himmel16"]
)
def test_public_models_need_no_tuning(name):
    [row] = [
        r for r in reference_rows(SHARED / "corpus" / "index.csv") if r["file"] == f"gms/{name}.gms"
    ]
    problem, reference = certhier.load(SHARED / "corpus" / row["file"]), float(row["reference"])
    result = run(Job(problem))
    assert result.status == "optimal"
    assert result.bound <= reference + 1e-6 * max(1, abs(reference))
    assert result.best_value == pytest.approx(reference, rel=1e-5)
    assert tuple(result.minimizers[0]) == problem.variables


def test_a_backend_that_fails_later_does_not_lose_the_earlier_bound():
    class Tiring(Native):
        calls = 0

        def solve(self, program, settings):
            Tiring.calls += 1
            return super().solve(program, settings) if Tiring.calls == 1 else 1 / 0

    problem, least = cut_problem(0, 9, discrete=False)
    result = run(Job(problem, backend=Tiring(), time_limit=3))
    assert "error" in [rung["status"] for rung in result.ladder]
    assert result.ladder[0]["bound"] <= result.bound <= least


def test_a_variable_that_propagation_pinches_to_0_still_has_points():
    # With z < 0, only x = y = 0 is left of the surface.
    result = certhier.solve(Problem("z", ["x^2 == y^2*z", "x^2 + y^2 + (z + 2)^2 <= 1"]))
    assert result.status == "optimal" and result.best_value == pytest.approx(-3)
