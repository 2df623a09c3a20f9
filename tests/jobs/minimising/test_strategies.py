"""Each strategy of the automatic mode by itself, on problems small enough to do by hand."""

from fractions import Fraction

import pytest

import certhier.jobs.minimising.triangle_cuts
from certhier import Problem
from certhier.jobs.ladder import Ladder
from certhier.jobs.minimising.levels import Levels
from certhier.jobs.minimising.obbt import shrink
from certhier.jobs.minimising.rlt import Strengthened
from certhier.jobs.minimising.root import Root
from certhier.jobs.minimising.triangle_cuts import separate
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


def test_the_fewer_products_of_a_large_problem_still_bound_each_square(monkeypatch):
    # Three unit vectors reach -3/2. The products of different variables' bounds alone give -3.
    monkeypatch.setattr(certhier.jobs.minimising.rlt, "_MOST_PAIRS", 0)
    root = root_of(Problem("x*y + y*z + x*z", [f"-1 <= {v} <= 1" for v in "xyz"]))
    assert root.solve(Strengthened(BSOS(d=1, k=1))).outcome.bound == pytest.approx(-1.5, abs=1e-6)


def test_the_ladder_climbs_past_a_level_that_is_not_exact():
    root = root_of(Problem("x*y + y*z + x*z", [f"{v}^2 == 1" for v in "xyz"]))
    levels = Levels(root)
    while not root.is_over:
        levels.take_turn()
    bounds = [rung["bound"] for rung in root.bracket.history]
    assert [bounds[0], bounds[-1]] == pytest.approx([-1.5, -1], abs=1e-5)


def test_an_exception_between_relaxations_keeps_the_bound_so_far(monkeypatch):
    def out_of_memory(*arguments):
        raise MemoryError

    monkeypatch.setattr(certhier.jobs.minimising.triangle_cuts, "separate", out_of_memory)
    monkeypatch.setattr(
        certhier.jobs.minimising.automatic.BranchAndBound, "take_turn", out_of_memory
    )
    monkeypatch.setattr(Ladder, "climb", lambda *arguments: None)
    names = "vwxyz"
    pairs = " + ".join(f"{a}*{b}" for a in names for b in names if a < b)
    result = run(Job(Problem(pairs, [f"-1 <= {v} <= 1" for v in names])))
    # Five unit vectors reach -5/2, five signs -2, and interval arithmetic says -10.
    assert -2.5 - 1e-6 <= result.bound <= -2 == pytest.approx(result.best_value)
    assert any("without TriangleCuts: memory ran out" in retry for retry in result.retries)
