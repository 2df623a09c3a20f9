"""The tree by itself, against brute force."""

import itertools
import math
import random
from fractions import Fraction

import pytest

from certhier import Polynomial, Problem, check
from certhier.jobs.minimising.answer import answer
from certhier.jobs.minimising.bracket import Bracket
from certhier.jobs.runner import run
from certhier.jobs.tree import Tree
from certhier.jobs.workers.supervisor import pack, run_isolated
from certhier.reductions.presolve import presolve
from certhier.reductions.presolve.simplification import simplify
from certhier.relaxation.job import Job
from certhier.relaxation.run import Run


def grown(problem, prove=False):
    derivation = presolve(problem)
    simplify(derivation)
    bracket = Bracket(derivation, Run(Job(problem, prove=prove)))
    if derivation.empty:
        return run(Job(problem, prove=prove))
    tree = Tree(derivation, bracket)
    tree.grow(60)
    bracket.adopt(tree.cover.best_bound())
    return answer(bracket)


def random_problem(seed):
    """Also the least value on a grid, which is the optimum if every variable is an integer."""
    rng, names = random.Random(seed), ["x", "y", "z"]
    integer = names[: (3, 3, 1, 0)[seed % 4]]
    lows = {name: rng.randint(-4, 1) for name in names}
    box = {name: (low, low + rng.randint(1, 5)) for name, low in lows.items()}

    def polynomial(degree):
        monomials = (tuple(sorted(rng.choices(names, k=rng.randint(1, degree)))) for _ in range(4))
        return Polynomial(
            {m: Fraction(rng.randint(-30, 30), rng.choice([3, 10])) for m in monomials}
        )

    f = polynomial(4) if seed % 3 else polynomial(1) ** 2 + polynomial(1) ** 2 + polynomial(1)
    constraints = [polynomial(3) + rng.randint(-3, 9) for _ in range(2)]
    zero = (polynomial(1) + 1) * polynomial(1) if seed % 5 == 0 else Polynomial()
    axes = [
        [low + Fraction(k, steps) for k in range((high - low) * steps + 1)]
        for name, (low, high) in box.items()
        for steps in [1 if name in integer else 2]
    ]
    points = (dict(zip(names, point, strict=True)) for point in itertools.product(*axes))
    values = (f(p) for p in points if not zero(p) and all(g(p) >= 0 for g in constraints))
    rules = [f"{g} >= 0" for g in constraints] + [f"{zero} == 0"] * bool(zero)
    rules += [f"{low} <= {name} <= {high}" for name, (low, high) in box.items()]
    return Problem(f, rules, integer=integer), min(values, default=math.inf)


@pytest.mark.parametrize("prove", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_the_bound_never_passes_the_brute_force_optimum(seed, prove):
    problem, least = random_problem(seed)
    result = grown(problem, prove)
    if result.status == "infeasible":
        assert least == math.inf
    else:
        assert result.status == "optimal"
        assert Fraction(result.bound) <= least
        assert len(problem.integer) < 3 or result.best_value == pytest.approx(float(least))
    assert not prove or check(result.proof, problem).valid


def test_a_convex_quadratic_with_no_box_is_bounded_by_completing_squares():
    # The gradient vanishes at (1, -2), where the value is -3.
    result = grown(Problem("x^2 + x*y + y^2 + 3*y"))
    assert result.status == "optimal"
    assert -3 - 1e-4 <= result.bound <= -3


@pytest.mark.parametrize("prove", [False, True])
def test_a_complementarity_with_no_box_is_factored(prove):
    problem = Problem("x + y", ["x >= 0", "y >= 0", "x + 2*y >= 4", "(x - 1)*(y - 3) == 0"])
    result = grown(problem, prove)
    assert (result.status, result.best_value) == ("optimal", pytest.approx(2.5))
    assert result.guarantee == ("exact" if prove else "validated")


def test_a_bound_rounds_up_to_a_value_that_integers_can_take():
    result = grown(
        Problem("a/2 + b/2", ["3*a + 3*b >= 10", "0 <= a <= 9", "0 <= b <= 9"], integer=["a", "b"])
    )
    assert result.bound == result.best_value == 2


def test_a_knapsack_reaches_the_value_of_dynamic_programming():
    rng = random.Random(0)
    items = {f"x{k}": (w := rng.randint(20, 90), w + rng.randint(0, 25)) for k in range(25)}
    best = [0] * 601
    for weight, worth in items.values():
        best = [max(b, best[c - weight] + worth) if c >= weight else b for c, b in enumerate(best)]
    weights, worths = (" + ".join(f"{pair[k]}*{v}" for v, pair in items.items()) for k in (0, 1))
    result = run(Job(Problem(worths, [f"{weights} <= 600"], "max", binary=list(items))))
    assert (result.status, result.best_value) == ("optimal", best[600])
    assert result.bound >= best[600]


def test_a_point_and_a_bound_are_announced_before_any_relaxation():
    news = []
    run(Job(Problem("x*y - x^3", ["-1 <= x <= 2", "-1 <= y <= 1"])), news.append)
    first = next(n for n in news if n.so_far and n.so_far.best_value is not None)
    assert first.so_far.ladder == []
    assert first.so_far.bound <= -10 == pytest.approx(first.so_far.best_value)
    assert first.text.startswith("bound -10, best -10")


def test_ctrl_c_keeps_the_point_and_the_bound():
    def press(news):
        if news.text.startswith("bound -10, best -10"):
            raise KeyboardInterrupt

    job = Job(Problem("x*y - x^3", ["-1 <= x <= 2", "-1 <= y <= 1"]))
    with pytest.raises(KeyboardInterrupt) as stop:
        run_isolated(pack(job), press)
    result = stop.value.result
    assert result.bound <= -10 == pytest.approx(result.best_value)
    assert result.message.startswith("interrupted")


@pytest.mark.parametrize("prove", [False, True])
@pytest.mark.parametrize("box", [[], ["0 <= x <= 1e6", "0 <= y <= 1e6"]])
def test_a_lone_square_is_completed_where_its_terms_would_cancel(box, prove):
    result = grown(Problem("(x - 50000)^2 + (y - 70000)^2 + 1", box), prove)
    assert result.status == "optimal" and 1 - 1e-5 <= result.bound <= 1
