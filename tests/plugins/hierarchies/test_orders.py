"""The orders between hierarchies and levels that theory gives, on seeded random problems."""

import math

import pytest

import certhier
from plugins.hierarchies.random_problems import (
    TOLERANCE,
    assert_rising,
    on_ball,
    on_cycle,
    on_polytope,
    value,
)

pytestmark = pytest.mark.parametrize("seed", range(3))


def same(expected):
    assert math.isfinite(expected)
    return pytest.approx(expected, rel=TOLERANCE, abs=TOLERANCE)


@pytest.mark.parametrize("d", [1, 2])
def test_larger_cones_give_higher_bounds(seed, d):
    levels = (f"{name}:d={d}" for name in ("dsos", "sdsos", "putinar", "schmudgen"))
    values = assert_rising(on_ball(seed, degree=2 * d), *levels)
    assert values[0] > -math.inf


def test_squares_add_to_products(seed):
    assert_rising(on_polytope(seed), "krivine:d=2", "bsos:d=2,k=1", "bsos:d=2,k=2")
    assert_rising(on_ball(seed, degree=2), "krivine:d=2", "soc-bsos:d=2,k=1", "bsos:d=2,k=1")


def test_handelman_on_a_polytope_is_krivine_without_complements(seed):
    assert_rising(on_polytope(seed), "handelman:d=2", "krivine:d=2")
    assert_rising(on_polytope(seed), "handelman:d=2", "schmudgen:d=1")
    box = certhier.Problem(on_polytope(seed).objective, on_polytope(seed).constraints[:-1])
    assert value(box, "handelman:d=3") == same(value(box, "krivine:d=3"))


@pytest.mark.parametrize("equality", [False, True])
def test_sparse_is_at_most_dense(seed, equality):
    problem = on_cycle(seed, equality=equality)
    assert_rising(
        problem, "tssos:d=2", "tssos:d=2,closure=block", "sparse-putinar:d=2", "putinar:d=2"
    )
    assert_rising(problem, "sparse-bsos:d=2,k=2", "bsos:d=2,k=2")


def test_one_clique_gives_the_dense_bound(seed):
    problem = on_ball(seed)
    assert value(problem, "sparse-putinar:d=2") == same(value(problem, "putinar:d=2"))
    assert value(problem, "sparse-bsos:d=2,k=2") == same(value(problem, "bsos:d=2,k=2"))


def test_order_one_loses_nothing_to_cliques(seed):
    cycle = on_cycle(seed, degree=2)
    ball = sum(v**2 for v in certhier.variables(cycle.variables)) <= 2
    problem = certhier.Problem(cycle.objective, [*cycle.constraints, ball])
    assert len(certhier.structure(problem, "sparse-putinar:d=1").cliques) == 3
    assert value(problem, "sparse-putinar:d=1") == same(value(problem, "putinar:d=1"))


@pytest.mark.parametrize("equality", [False, True])
def test_block_closure_reaches_the_dense_bound(seed, equality):
    """Only terms of even degree occur, so the fixed point still has more than one block."""
    cycle = on_cycle(seed, n=4, equality=equality)
    even = {m: c for m, c in cycle.objective.terms.items() if len(m) % 2 == 0}
    problem = certhier.Problem(certhier.Polynomial(even), cycle.constraints)
    closed = "tssos:d=2,step=99,closure=block"
    assert value(problem, closed) == same(value(problem, "sparse-putinar:d=2"))
    closed += ",cliques=x1+x2+x3+x4"
    assert value(problem, closed) == same(value(problem, "putinar:d=2"))
    assert max(len(block.basis) for block in certhier.structure(problem, closed).blocks) < 15


@pytest.mark.parametrize("closure", ["chordal", "block"])
def test_bounds_rise_with_the_step(seed, closure):
    assert_rising(on_ball(seed), *(f"tssos:d=2,step={s},closure={closure}" for s in (1, 2, 3)))


@pytest.mark.parametrize(
    ("family", "make", "levels"),
    [
        ("handelman:d={}", on_polytope, (1, 2, 3, 4)),
        ("krivine:d={}", on_polytope, (1, 2, 3)),
        ("bsos:d={},k=1", on_polytope, (1, 2, 3)),
        ("schmudgen:d={}", on_polytope, (1, 2)),
        ("putinar:d={}", on_ball, (1, 2, 3)),
        ("dsos:d={}", on_ball, (2, 3)),
        ("sdsos:d={}", on_ball, (2, 3)),
        ("sparse-putinar:d={}", on_cycle, (1, 2, 3)),
        ("sparse-bsos:d={},k=2", on_cycle, (1, 2, 3)),
        ("tssos:d={},closure=block", on_cycle, (2, 3)),
    ],
)
def test_bounds_rise_with_d(seed, family, make, levels):
    assert_rising(make(seed), *map(family.format, levels))
