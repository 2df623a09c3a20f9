"""Programs whose answers are known from mathematics."""

import csv
import runpy
from fractions import Fraction

import pytest
import sympy

import certhier
from certhier import SOS, Certificate, Identity, Term, monomials
from certhier.formats import pop
from certhier.jobs.export import conic_program, sdpa_text
from certhier.jobs.inputs import as_plugin
from certhier.jobs.runner import run
from certhier.relaxation.job import Job
from support import ROOT, SHARED, needs_shared

JET = """unknown V(x, y) degree 2..4
for all x y: V >= x^2 + y^2
for all x y: (-y - 1.5*x^2 - 0.5*x^3)*diff(V, x) + (3*x - y)*diff(V, y) <= -x^2 - y^2"""
CHEBYSHEV = "minimize e; unknown e, p(x) degree 2; for all x where x^2 <= 1: -e <= x^3 - p <= e"
MOTZKIN = "maximize a; unknown a; for all x y: x^4*y^2 + x^2*y^4 - 3*x^2*y^2 >= a"
EIGENVALUE = "maximize a; unknown a; for all x where -1 <= x <= 1: [[2 - a, x], [x, 2 - a]] >= 0"


def solved(text, certificate, **options):
    program = pop.read(text)
    result = certhier.solve(program, certificate, proof=True, **options)
    assert (result.status == "feasible") == (result.proof is not None)
    assert result.proof is None or certhier.check(result.proof, program)
    assert result.bound is None
    return result


def rows():
    table = SHARED / "programs" / "expected.csv"
    return list(csv.DictReader(table.read_text().splitlines())) if table.exists() else []


@needs_shared
@pytest.mark.parametrize("row", rows(), ids=lambda row: f"{row['file']}-{row['certificate']}")
def test_published_values(row):
    result = solved((SHARED / "programs" / row["file"]).read_text(), row["certificate"])
    if row["value"] == "not-feasible":
        assert result.status != "feasible"
    else:
        assert result.status == ("no_certificate" if row["value"] == "none" else "feasible")
    if row["value"][0].isdigit():
        assert result.best_value == pytest.approx(float(row["value"]), abs=1e-5)


def test_a_lyapunov_function_is_one():
    v, (x, y) = solved(JET, "putinar:d=3").solution["V"].to_sympy(), sympy.symbols("x y")
    rate = (-y - 3 * x**2 / 2 - x**3 / 2) * v.diff(x) + (3 * x - y) * v.diff(y)
    for t in map(sympy.Rational, range(-9, 10)):
        for line in (v - x**2 - y**2, -rate - x**2 - y**2):
            along = sympy.Poly(sympy.expand(line.subs(y, t * x / 3) / x**2), x)
            assert along.count_roots() == 0 and along.LC() > 0


@pytest.mark.parametrize(
    ("text", "certificate", "unknowns"),
    [
        (CHEBYSHEV, "putinar:d=2", {"e": "1/4", "p": "3/4*x"}),
        (
            "unknown p(x) degree 2; for all x y where x*y == 1: p*y == x + 2y",
            "homogenized:d=2",
            {"p": "x^2 + 2"},
        ),
        (  # s*(x^2 - x*y + y^2 - a*s^2) has the coefficients 1 - a and -3a
            "maximize a; unknown a\n"
            "for all x y where 0 <= x, 0 <= y, x + y == 1: x^2 - x*y + y^2 >= a",
            "polya:r=1",
            {"a": "0"},
        ),
        (  # two matrix conditions, one on each constraint's own set
            "maximize a + b; unknown a, b\n"
            "for all x where [[3, x], [x, 3]] >= 0: x >= a\n"
            "for all x y where [[1 + x, y], [y, 1 - x]] >= 0: [[x - b, y], [y, -x - b]] >= 0",
            "putinar:d=1",
            {"a": "-3", "b": "-1"},
        ),
        (MOTZKIN, "sonc", {"a": "-1"}),
        *((EIGENVALUE, c, {"a": "1"}) for c in ("handelman:d=1", "dsos:d=1", "bsos:d=1,k=1")),
        ("minimize a + b; unknown a, b; [[a, 1], [1, b]] >= 0", "dsos:d=1", {"a": "1", "b": "1"}),
        (
            "maximize a; unknown a b; a + 2b <= 3; a - b == 1/3",
            "dsos:d=1",
            {"a": "11/9", "b": "8/9"},
        ),
        (  # the energy of Duffing's oscillator
            "unknown H(x, y) degree 1..4; H(0, 1) == 1\n"
            "for all x y: y*diff(H, x) + (x - x^3)*diff(H, y) == 0",
            "putinar:d=1",
            {"H": "1/2*x^4 - x^2 + y^2"},
        ),
        (
            "unknown p(x) degree 2; for all x y where x^2 + y^2 == 1: p == y^2",
            "putinar:d=1",
            {"p": "-x^2 + 1"},
        ),
        (
            "maximize a; unknown a; for all x y z where x^2 + y^2 + z^2 == 1: x^4 + y^4 + z^4 >= a",
            "tssos:d=2",
            {"a": "1/3"},
        ),
        (  # presolve fixes x, and moves y
            "maximize a; unknown a; for all x y where x == 2 and 100x <= y <= 203: y^2 >= a",
            "putinar:d=1",
            {"a": "40000"},
        ),
        (
            "maximize a; unknown a; a <= 2; for all x y where x^2 + y^2 <= 1, x + y >= 2: a == x",
            "putinar:d=1",
            {"a": "2"},
        ),
        (  # names that the markers and the vector would have taken
            'maximize "e#1"; unknown "e#1"\n'
            'for all "z#1": [[1, "z#1"], ["z#1", "z#1"^2 - "e#1"]] >= 0',
            "putinar:d=1",
            {"e#1": "0"},
        ),
        ("for all x: x^2 >= 2x - 1", "putinar:d=1", {}),
    ],
)
def test_exact_solutions(text, certificate, unknowns):
    assert solved(text, certificate).unknowns == unknowns


def test_a_plugin_that_knows_nothing_of_programs():
    reznick = runpy.run_path(str(ROOT / "plugins/example/certhier_reznick.py"))["Reznick"]
    assert solved(MOTZKIN, reznick(0)).status == "no_certificate"
    assert solved(MOTZKIN, reznick(1)).unknowns == {"a": "-1"}


def test_a_false_certificate_gives_no_solution():
    class Wishful(Certificate):
        def identity(self, problem):
            [x] = certhier.variables(problem.variables)
            return Identity(problem.objective, [Term(SOS(monomials("x", 1)), [x])])

    result = solved("unknown a; for all x: x + a*x^3 >= 0", Wishful())
    assert result.status == "inaccurate" and "not known to be nonnegative" in result.message


@pytest.mark.parametrize(
    "text",
    [
        "for all x: x^2 >= 2x - 0.999999999999",
        "unknown a; a >= 1e-13; for all x: x^2 >= a*x",
        "unknown a; [[0, 1], [1, a]] >= 0",  # as near to feasible as one likes
        "unknown a; a == 1; a == 1 + 1e-15",
    ],
)
def test_a_program_that_just_fails_is_never_feasible(text):
    assert solved(text, "putinar:d=1").status in ("no_certificate", "inaccurate")


def test_an_irrational_optimum_is_approached_from_inside():
    text = "maximize a; unknown a; for all x: x^2 - 2a*x + 2 >= 0"
    for gap, longest in ((1e-5, 10**8), (1e-2, 10**4)):
        result = solved(text, "putinar:d=1", gap=gap)
        a = Fraction(result.unknowns["a"])
        assert (1 - gap) * 2**0.5 < result.best_value <= a and a**2 < 2
        assert a.denominator <= longest


def test_a_tiny_optimum_is_not_taken_for_zero():
    result = solved("maximize a; unknown a; for all x: x^2 + 3e-8 >= a", "putinar:d=1")
    assert result.best_value == pytest.approx(3e-8, rel=0.1)


def test_an_objective_with_no_limit():
    result = solved("maximize a; unknown a; for all x: a*x^2 + 1 >= 0", "putinar:d=1")
    assert (result.status, result.relaxation_value) == ("feasible", None)
    assert "no limit" in result.message


@pytest.mark.parametrize("plugins", [{"backend": "clarabel"}, {"equator": "points"}])
def test_any_backend_and_equator(plugins):
    result = solved(CHEBYSHEV, "putinar:d=2", **plugins)
    assert result.best_value == pytest.approx(0.25, abs=1e-6)
    assert plugins.items() <= result.to_dict().items()


def test_with_no_certificate_the_ladders_are_climbed():
    best = run(Job(pop.read(CHEBYSHEV)))
    assert best.unknowns["e"] == "1/4" and best.ladder[-1]["best_value"] == 0.25
    first = run(Job(pop.read(JET)))
    assert [rung["status"] for rung in first.ladder].index("feasible") == len(first.ladder) - 1
    assert run(Job(pop.read(JET.replace("2..4", "2..2")))).status == "infeasible"


def test_the_exported_relaxation_is_the_one_that_is_solved():
    job = Job(pop.read(CHEBYSHEV), as_plugin(Certificate, "putinar:d=2"))
    assert conic_program(job).rows == solved(CHEBYSHEV, "putinar:d=2").sizes["rows"]
    assert "minus the objective" in sdpa_text(job)


def test_comparing_cones_through_a_run_log(tmp_path):
    programs, cones = [pop.read(JET, "jet")], ["putinar:d=3", "sdsos:d=3", "dsos:d=3"]
    table = certhier.compare(programs, cones, out=tmp_path / "runs.jsonl")
    assert [r.status for r in table] == ["feasible", "no_certificate", "no_certificate"]
    logged = certhier.Table.read(tmp_path / "runs.jsonl")
    assert [r.solution for r in logged] == [r.solution for r in table]
    [other] = certhier.compare(
        pop.read(JET.replace("2..4", "2..2"), "jet"), cones[0], out=tmp_path / "runs.jsonl"
    )
    assert other.status == "no_certificate"  # and not the logged run of the same name
