"""Each strategy of the automatic mode by itself, on problems small enough to do by hand."""

import contextlib
import itertools
import signal
from fractions import Fraction

import pytest

import certhier.jobs.minimising.triangle_cuts
from certhier import Problem
from certhier.jobs.minimising.ladder import Ladder
from certhier.jobs.minimising.obbt import shrink
from certhier.jobs.minimising.rlt import Strengthened
from certhier.jobs.minimising.root import Root
from certhier.jobs.minimising.triangle_cuts import separate
from certhier.jobs.minimising.watchdog import within
from certhier.jobs.runner import run
from certhier.reductions.presolve import presolve
from certhier.relaxation.job import Job
from certhier.relaxation.run import Run
from certhier_plugins.certificates.bsos import BSOS
from certhier_plugins.certificates.putinar import Putinar

FIRST = Strengthened(Putinar(1))


def root_of(problem):
    return Root(presolve(problem), Run(Job(problem)))


def test_obbt_finds_the_box_of_a_tilted_ellipse():
    # Minimising over y leaves 3/4 x^2 <= 3.
    root = root_of(Problem("x", ["x^2 + x*y + y^2 <= 3", "-9 <= x <= 9", "-9 <= y <= 9"]))
    assert shrink(root.derivation, ["x", "y"], FIRST.identity, root.run)
    for low, high in root.derivation.box.values():
        assert -2 - Fraction(1, 1000) < low <= -2 and 2 <= high < 2 + Fraction(1, 1000)


def test_a_triangle_cut_closes_the_gap_of_a_triangle():
    # Three unit vectors reach -3/2, and three signs only -1.
    root = root_of(Problem("x*y + y*z + x*z", [f"-1 <= {v} <= 1" for v in "xyz"]))
    first = root.solve(FIRST).outcome
    triples = separate(first.moments, frozenset(), 10)
    assert (first.bound, len(triples)) == (pytest.approx(-1.5, abs=1e-6), 1)
    assert root.solve(Strengthened(Putinar(1), triples)).outcome.bound == pytest.approx(
        -1, abs=1e-6
    )


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="this system has no timers")
def test_an_endless_computation_is_abandoned_though_it_catches_errors():
    def endless():
        for _ in itertools.count():
            with contextlib.suppress(Exception):
                sum(range(1000))

    assert within(0.05, endless) is None
    assert within(60, lambda: 7) == 7
    assert signal.getitimer(signal.ITIMER_VIRTUAL)[0] == 0
    with pytest.raises(ZeroDivisionError):
        within(60, lambda: 1 / 0)


def test_the_fewer_products_of_a_large_problem_still_bound_each_square(monkeypatch):
    # Three unit vectors reach -3/2. The products of different variables' bounds alone give -3.
    monkeypatch.setattr(certhier.jobs.minimising.rlt, "_MOST_PAIRS", 0)
    root = root_of(Problem("x*y + y*z + x*z", [f"-1 <= {v} <= 1" for v in "xyz"]))
    assert root.solve(Strengthened(BSOS(d=1, k=1))).outcome.bound == pytest.approx(-1.5, abs=1e-6)


def test_the_ladder_climbs_past_a_level_that_is_not_exact():
    root = root_of(Problem("x*y + y*z + x*z", [f"{v}^2 == 1" for v in "xyz"]))
    ladder = Ladder(root)
    while not root.is_over:
        ladder.take_turn()
    bounds = [rung["bound"] for rung in root.history]
    assert [bounds[0], bounds[-1]] == pytest.approx([-1.5, -1], abs=1e-5)


def test_the_ladder_does_not_take_a_stronger_bsos_level_for_a_repeat():
    # Both have the rows of degree 4 and one block of order 6, and differ only in their products.
    root = root_of(Problem("x^4 - x*y - y^4", ["0 <= x <= 1", "0 <= y <= 1", "x + y <= 3/2"]))
    weak, strong = (root.relaxation(Strengthened(BSOS(d=d, k=2))) for d in (3, 4))
    shapes = weak.expansion.shape, strong.expansion.shape
    assert len({(shape.rows, tuple(shape.psd_blocks), shape.free) for shape in shapes}) == 1
    ladder = Ladder(root)
    assert [ladder._is_repeat(level) for level in (weak, strong, weak)] == [False, False, True]


def test_an_exception_between_relaxations_keeps_the_bound_so_far(monkeypatch):
    def out_of_memory(*arguments):
        raise MemoryError

    monkeypatch.setattr(certhier.jobs.minimising.triangle_cuts, "separate", out_of_memory)
    monkeypatch.setattr(
        certhier.jobs.minimising.automatic.BranchAndBound, "take_turn", out_of_memory
    )
    monkeypatch.setattr(Ladder, "_queue", lambda self, rung: None)
    names = "vwxyz"
    pairs = " + ".join(f"{a}*{b}" for a in names for b in names if a < b)
    result = run(Job(Problem(pairs, [f"-1 <= {v} <= 1" for v in names])))
    # Five unit vectors reach -5/2, five signs -2, and interval arithmetic says -10.
    assert -2.5 - 1e-6 <= result.bound <= -2 == pytest.approx(result.best_value)
    assert any("without TriangleCuts: memory ran out" in retry for retry in result.retries)
