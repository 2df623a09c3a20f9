"""Certificates that refine themselves: the rounds, and the plugins that are built on them."""

import itertools
import json
import math
import time
from dataclasses import dataclass, replace

import numpy as np
import pytest
from typer.testing import CliRunner

import certhier
from certhier import Certificate, Identity, InputError, Polynomial, Problem, Term, quadratic_module
from certhier.cli import app
from certhier.core.registry import Entry, installed
from certhier.jobs.minimising.levels import Levels
from certhier.jobs.minimising.root import Root
from certhier.jobs.turns import take_turns
from certhier.reductions.presolve import presolve
from certhier.relaxation.job import Job
from certhier.relaxation.run import Run
from certhier.testing import assert_conforms
from support import ROOT

# The least of a cycle's edges is -3, and the first level gives 5 cos(4 pi / 5).
EDGES = "a*b + b*c + c*d + d*e + e*a"
CYCLE = Problem(EDGES, [f"{v}^2 == 1" for v in "abcde"])
FIRST_LEVEL = 5 * math.cos(4 * math.pi / 5)


def bounds(result):
    return [step["bound"] for step in result.ladder]


def rises(values, slack=1e-6):
    return all(b > a - slack for a, b in itertools.pairwise(values))


@dataclass(frozen=True)
class Scripted(Certificate):
    """Each round is a spec, or a function that stands for `identity`."""

    _rounds: tuple

    def identity(self, problem):
        now = self._rounds[0]
        return now(problem) if callable(now) else certhier.certificate(now).identity(problem)

    def refine(self, problem, result):
        return Scripted(self._rounds[1:]) if self._rounds[1:] else None


def test_the_best_round_is_kept_with_its_proof_and_all_are_listed():
    problem = Problem(f"-({EDGES})", CYCLE.constraints, "max")
    result = certhier.solve(problem, Scripted(("dsos:d=1", "putinar:d=1", "dsos:d=1")), proof=True)
    assert bounds(result) == pytest.approx([5, -FIRST_LEVEL, 5], abs=1e-5)
    assert result.bound == bounds(result)[1] and certhier.check(result.proof, problem)
    assert result.moment(EDGES) == pytest.approx(FIRST_LEVEL, abs=1e-5)


def test_rounds_end_at_the_cap_or_at_a_closed_gap():
    levels = Scripted(("dsos:d=1", "putinar:d=1", "putinar:d=2", "putinar:d=3"))
    assert len(certhier.solve(CYCLE, levels, rounds=2).ladder) == 2
    result = certhier.solve(CYCLE, levels)
    assert (result.status, len(result.ladder)) == ("optimal", 3)
    with pytest.raises(InputError, match="rounds"):
        certhier.solve(CYCLE, levels, rounds=0)
    with pytest.warns(UserWarning, match="rounds has no effect"):
        assert certhier.solve(CYCLE, "putinar:d=1", rounds=2).ladder == []


def test_unverified_rounds_keep_the_best_value():
    result = certhier.solve(CYCLE, Scripted(("dsos:d=1", "putinar:d=1", "dsos:d=1")), verify=False)
    assert result.bound is None and len(result.ladder) == 3
    assert result.relaxation_value == pytest.approx(FIRST_LEVEL, abs=1e-5)


def test_a_round_that_hangs_costs_neither_the_bound_nor_its_proof():
    hangs = Scripted(("putinar:d=1", lambda problem: time.sleep(600)))
    result = certhier.solve(CYCLE, hangs, time_limit=3, proof=True)
    assert result.stopped == "time" and bounds(result) == pytest.approx([FIRST_LEVEL], abs=1e-5)
    assert result.guarantee == "exact" and certhier.check(result.proof, CYCLE)


def with_refine(function):
    class Adapting(Certificate):
        invariance = "affine"

        def identity(self, problem):
            self.given = problem
            return Identity(problem.objective, quadratic_module(problem, 1))

        refine = function

    return Adapting()


def false_identity(problem):
    return Identity(problem.objective, [*quadratic_module(problem, 1), Term(certhier.Free())])


FAULTS = {
    "ZeroDivisionError": lambda self, problem, result: 1 / 0,
    "does not determine": lambda self, problem, result: result.moment(problem.objective**3),
    "not a Certificate": lambda self, problem, result: "putinar:d=2",
    "no equality": lambda self, problem, result: Scripted((false_identity,)),
    "degree must be": lambda *_: Scripted((lambda problem: certhier.monomials("x", "one"),)),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_in_a_later_round_is_named_and_costs_nothing(words, monkeypatch):
    monkeypatch.delenv("CERTHIER_DEBUG", raising=False)
    result = certhier.solve(CYCLE, with_refine(FAULTS[words]))
    assert result.bound == pytest.approx(FIRST_LEVEL, abs=1e-5)
    assert words in result.retries[-1]


def test_the_suite_checks_refine_only_where_there_is_one(monkeypatch):
    monkeypatch.delenv("CERTHIER_DEBUG", raising=False)
    assert not any("refine" in str(check) for check in certhier.testing.checks("putinar:d=1"))
    broken = certhier.testing.checks(with_refine(FAULTS["not a Certificate"]))
    [check] = [check for check in broken if "refine" in str(check)]
    with pytest.raises(AssertionError, match="not a Certificate"):
        check()


def test_refine_sees_the_result_in_the_variables_of_its_problem():
    seen = []
    certificate = with_refine(lambda self, *arguments: seen.append((self.given, *arguments)))
    shifted = [f"({v} - 20)^2 == 9" for v in "abc"]
    goal = "k - (a - 20)*(b - 20) - (b - 20)*(c - 20) - (a - 20)*(c - 20)"
    user = certhier.solve(Problem(goal, [*shifted, "k == 1"], "max"), certificate)
    [(given, problem, result)] = seen
    assert problem is given and max(problem.box["a"]) < 2  # in other coordinates than the user's
    assert result.bound == pytest.approx(-user.bound) == pytest.approx(-14.5)
    assert result.moment(problem.objective) == pytest.approx(result.bound)
    assert problem.objective(result.minimizers[0]) == pytest.approx(result.best_value)
    parts = result.decomposition.parts
    total = Polynomial.sum(math.prod(part.factors, start=part.multiplier) for part in parts)
    assert max(map(abs, (problem.objective - result.bound - total).terms.values())) < 1e-5


def test_the_column_generation_of_the_docs_rises_towards_putinar():
    page = (ROOT / "docs" / "plugins.md").read_text("utf-8")
    [code] = [block for block in page.split("```") if "class ColumnGeneration" in block]
    assert len(code.strip().splitlines()[1:]) <= 40
    namespace = {"__name__": "__main__"}
    exec(code.removeprefix("python"), namespace)
    result = namespace["result"]
    assert bounds(result)[0] == pytest.approx(-5, abs=1e-5) and rises(bounds(result))
    assert FIRST_LEVEL - 0.1 < result.bound <= FIRST_LEVEL
    assert certhier.check(result.proof, namespace["cycle"])
    assert_conforms(namespace["ColumnGeneration"](1))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("cone", ["dsos", "sdsos"])
def test_basis_pursuit_rises_from_its_cone_towards_putinar(cone, seed):
    random = np.random.default_rng(seed)
    goal = Polynomial({m: int(random.integers(-9, 10)) for m in certhier.monomials("x y z", 3)})
    problem = Problem(goal, ["x^2 + y^2 + z^2 <= 4", "x + y >= -1"])
    low, high = (certhier.solve(problem, f"{name}:d=2").bound for name in (cone, "putinar"))
    result = certhier.solve(problem, f"{cone}-pursuit:d=2", rounds=4, proof=True)
    assert bounds(result)[0] == pytest.approx(low, rel=1e-6) and rises(bounds(result))
    assert (low + high) / 2 < result.bound <= high + 1e-5
    assert certhier.check(result.proof, problem)


def long_tail(count):
    """A triangle, on which the first level is not exact, and a path, on which it is."""
    path = " + ".join(f"x{k}*x{k + 1}" for k in range(count))
    return Problem(f"x0*x2 + {path}", [f"x{k}^2 == 1" for k in range(count + 1)])


def test_multi_order_raises_only_the_cliques_that_need_it():
    result = certhier.solve(long_tail(30), "multi-order", proof=True)
    assert bounds(result)[0] == pytest.approx(-28 - 3 / 2) and rises(bounds(result))
    assert (result.status, result.bound) == ("optimal", pytest.approx(-28 - 1))
    raised = [part for part in result.decomposition.parts if part.multiplier.degree > 2]
    assert raised and all({*part.multiplier.variables} <= {"x0", "x1", "x2"} for part in raised)
    assert result.certificate == "multi-order" and certhier.check(result.proof, long_tail(30))


def test_multi_order_keeps_defined_variables_out_of_its_squares():
    rules = [*(f"{v}^2 == 1" for v in "xyz"), "p == x*y", "q == y*z", "r == x*z"]
    result = certhier.solve(Problem("p + q + r", rules), "multi-order")
    assert bounds(result)[0] == pytest.approx(-3 / 2) and result.bound == pytest.approx(-1)
    assert max(result.sizes["psd_blocks"]) <= math.comb(3 + 2, 2)


def test_the_ladder_follows_refine(monkeypatch):
    @dataclass(frozen=True)
    class Jump(Certificate):
        name = "jump"
        d: int = 1

        def identity(self, problem):
            return Identity(problem.objective, quadratic_module(problem, self.d))

        def refine(self, problem, result):
            return replace(self, d=self.d + 1)

        @classmethod
        def ladder(cls, problem):
            return [cls()]

    monkeypatch.setitem(installed().entries, "certificates", {"jump": Entry(Jump, "", "")})
    for rounds, expected in [(None, ["jump", "jump:d=2"]), (1, ["jump"])]:
        run = Run(Job(CYCLE, rounds=rounds))
        root = Root(presolve(CYCLE), run)
        take_turns([Levels(root)], run, root.bracket.is_closed)
        assert [step["certificate"] for step in root.answer().ladder] == expected


def test_rounds_from_the_command_line_to_a_plot(tmp_path):
    problem, log, picture = (str(tmp_path / name) for name in ("c.pop", "runs.jsonl", "a.svg"))
    certhier.save(CYCLE, problem)
    options = ["-c", "dsos-pursuit:d=1", "--rounds", "3"]
    printed = CliRunner().invoke(app, ["solve", problem, *options, "--json"]).stdout
    assert len(json.loads(printed)["ladder"]) == 3
    CliRunner().invoke(app, ["compare", problem, *options, "-c", "putinar:d=1", "-o", log])
    assert len(certhier.Table.read(log)[0].ladder) == 3
    CliRunner().invoke(app, ["report", log, "-o", picture, "--plot", "rounds"])
    drawn = (tmp_path / "a.svg").read_text()
    assert "round" in drawn and "dsos-pursuit" in drawn and "putinar" not in drawn
