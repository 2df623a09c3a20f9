"""One ladder over the installed certificates serves minimising, proving and programs."""

import ast
import random
import time
from dataclasses import dataclass

import pytest

import certhier
from certhier import Problem
from certhier.core.registry import Entry, installed
from certhier.jobs.runner import run
from certhier.relaxation.job import Job
from certhier_plugins.certificates.putinar import Putinar
from support import ROOT

# Nonnegative forms that are no sums of squares, and two that are copositive on the orthant.
CHOI_LAM = "x^2*y^2 + y^2*z^2 + z^2*x^2 + w^4 - 4*x*y*z*w"
CHOI_LAM_SEXTIC = "x^4*y^2 + y^4*z^2 + z^4*x^2 - 3*x^2*y^2*z^2"
SCHUR = "x*(x - y)*(x - z) + y*(y - x)*(y - z) + z*(z - x)*(z - y)"
ORTHANT = ["x >= 0", "y >= 0", "z >= 0"]


@pytest.mark.parametrize(
    ("form", "where", "minimum"),
    [(CHOI_LAM, [], 0), (f"{CHOI_LAM_SEXTIC} + 3", [], 3), (SCHUR, ORTHANT, 0)],
)
def test_a_form_that_can_be_proved_nonnegative_is_minimised_too(form, where, minimum):
    problem = Problem(form, where)
    result = run(Job(problem, prove=True))
    assert (result.status, result.guarantee) == ("optimal", "exact")
    assert minimum - 1e-5 <= result.bound <= minimum
    assert certhier.check(result.proof, problem)


def test_a_program_has_the_same_multipliers():
    # By the inequality of the means, the best constant is 4.
    x, y, z, w = names = certhier.variables("x y z w")
    k = certhier.Unknown("k")
    claim = x**2 * y**2 + y**2 * z**2 + z**2 * x**2 + w**4 >= k * x * y * z * w
    result = run(Job(certhier.PositivityProgram([k], [certhier.ForAll(names, claim)], maximize=k)))
    assert result.best_value == pytest.approx(4, abs=1e-4) and result.best_value <= 4


def test_a_weight_that_vanishes_shows_nothing_of_the_points_where_it_does():
    # x^2 * (f - t) lies in the ideal for every t, but the minimum is -1.
    class Vacuous(certhier.Certificate):
        def identity(self, problem):
            x = certhier.variables("x")
            multiples = certhier.Free(certhier.monomials(problem.variables, 2))
            terms = [certhier.Term(multiples, [h]) for h in problem.equalities]
            return certhier.Identity(problem.objective, terms, weight=x * x)

    problem = Problem("y", ["x^2 == 0", "y >= -1"])
    result = certhier.solve(problem, Vacuous(), proof=True)
    assert result.status != "infeasible" and result.bound <= -1
    assert certhier.check(result.proof, problem)


def test_every_job_climbs_an_installed_plugin_and_nothing_else(monkeypatch):
    asked = []

    @dataclass(frozen=True)
    class Only(Putinar):
        name = "only"

        def identity(self, problem):
            asked.append(self.d)
            return super().identity(problem)

    monkeypatch.setitem(installed().entries, "certificates", {"only": Entry(Only, "", "")})
    problem, k = Problem("x^4 - 4*x + 3"), certhier.Unknown("k")
    program = certhier.PositivityProgram([k], ["for all x: x^4 - 4*x + k >= 0"])
    for job in (Job(problem), Job(problem, decide=True), Job(program)):
        asked.clear()
        result = run(job)
        assert 2 in asked
        assert result.proof if job.decide else result.certificate == "only:d=2"


def route(problem):
    steps = run(Job(problem, time_limit=1000)).ladder
    return [step | {"seconds": None} for step in steps]


def test_the_route_does_not_depend_on_the_clock(monkeypatch):
    draw, x = random.Random(3), certhier.variables("x1..x18")
    pairs = [a * b * draw.randint(-9, 9) for a in x for b in x if draw.random() < 0.6]
    problem = Problem(sum(pairs), [x >= -1, x <= 1])
    usual = route(problem)
    assert len({step["certificate"] for step in usual}) > 1
    for name in ("monotonic", "perf_counter", "process_time", "time"):
        clock = getattr(time, name)
        monkeypatch.setattr(time, name, lambda clock=clock: 20 * clock())
    assert route(problem) == usual


def test_only_verification_makes_a_bound():
    makers = {
        path.relative_to(ROOT / "certhier").parts[0]
        for path in (ROOT / "certhier").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("DualBound", "Evidence")
    }
    assert makers == {"verification"}


def test_no_certificate_says_whose_word_it_is():
    # No square has an odd top term. The second has the terms of a sum of squares, and only the
    # solver can tell that no Gram matrix of it is semidefinite.
    exact = certhier.solve(Problem("x^3", ["x >= 0"]), "putinar:d=1")
    said = certhier.solve(Problem(CHOI_LAM + " + (x^4 + y^4 + z^4)/1000"), "putinar:d=2")
    assert exact.status == said.status == "no_certificate"
    assert "exact" in exact.message and "solver's word" not in exact.message
    assert "solver's word" in said.message and "exact" not in said.message


@pytest.mark.parametrize("slowness", [10**3, 3000, 10**4])
def test_a_slow_oscillator_has_a_lyapunov_function(slowness):
    # x'' + x'/(5 s) + x/s^2 = 0 is stable, so a quadratic one exists.
    x, y = certhier.variables("x y")
    V = certhier.Unknown("V", [x, y], degree=(2, 2))
    rate = y * V.derivative("x") - (x / slowness**2 + y / (5 * slowness)) * V.derivative("y")
    claims = certhier.ForAll([x, y], [x * x + y * y <= V, rate <= -x * x - y * y])
    result = certhier.solve(certhier.PositivityProgram([V], [claims]), "putinar:d=1")
    assert result.status == "feasible"


def test_a_level_is_not_stated_before_its_turn(monkeypatch):
    from certhier_plugins.certificates.putinar import Putinar

    stated, identity = [], Putinar.identity
    monkeypatch.setattr(Putinar, "identity", lambda s, p: stated.append(s.d) or identity(s, p))
    result = run(Job(Problem("x^4 + y^4 - x*y"), time_limit=30))
    assert result.status == "optimal" and set(stated) == {2}
