"""Sums of nonnegative circuit polynomials: values from mathematics, and bounds never false."""

import copy
import csv
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pytest
from typer.testing import CliRunner

import certhier
from certhier import SONC, SOS, Identity, Polynomial, Problem, Term, monomials
from certhier.cli import app
from certhier_plugins.backends.clarabel import Clarabel
from certhier_plugins.certificates.sonc import Sonc
from support import SHARED, needs_shared

MOTZKIN = "x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1"
EQUATORS = ["coefficients", "points"]


@dataclass(frozen=True)
class Circuits(certhier.Certificate):
    """Putinar's form with circuits, on all monomials; with `squares`, also a sum of squares."""

    invariance = "scaling"
    degree: int
    squares: bool = False

    def identity(self, problem):
        names = problem.variables
        terms = [Term(SONC(monomials(names, self.degree)))]
        terms += [Term(SOS(monomials(names, 1)))] * self.squares
        for g in problem.inequalities:
            terms.append(Term(SONC(monomials(names, self.degree - g.degree)), [g]))
        return Identity(problem.objective, terms)


def require_proved(problem, certificate, value, **options):
    result = certhier.solve(problem, certificate, proof=True, **options)
    assert result.relaxation_value == pytest.approx(value, rel=1e-5, abs=1e-5)
    assert result.bound == pytest.approx(value, rel=1e-5, abs=1e-5)
    assert result.proof["version"] == 2 and certhier.check(result.proof, problem)
    return result


def random_problem(seed, degree, boxed=False):
    random = np.random.default_rng(seed)
    names = ["x", "y", "z"][: 2 + seed % 2]
    terms = {(name,) * degree: int(random.integers(1, 9)) for name in names}
    for _ in range(10):
        monomial = tuple(sorted(random.choice(names, random.integers(degree)).tolist()))
        terms[monomial] = Fraction(int(random.integers(-8, 9)), 8)
    return Problem(Polynomial(terms), [f"-1 <= {name} <= 1.25" for name in names] * boxed)


@needs_shared
@pytest.mark.parametrize("equator", EQUATORS)
def test_the_reference_values(equator):
    with (SHARED / "hierarchies" / "expected.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["certificate"] == "sonc"]
    assert rows
    for row in rows:
        problem = certhier.load(SHARED / "hierarchies" / row["file"])
        result = require_proved(problem, "sonc", float(row["value"]), equator=equator)
        assert result.bound <= float(row["minimum"])


@pytest.mark.parametrize("equator", EQUATORS)
@pytest.mark.parametrize(
    ("objective", "minimum"),
    [
        (MOTZKIN, 0),
        ("x^40 + y^40 + 40*x*y", -38),
        ("x^4 - 4*x", -3),
        ("1000000*x^4 - 4*x", -0.03),
        # No circuit here has anything to spare, and the constant cannot help them.
        ("x^2 - 4*x*y + 4*y^2 + z^4 + 4*z", -3),
        ("x^4 + y^4 + z^4 - x^2*y^2 - y^2*z^2 - x^2*z^2", 0),
    ],
)
def test_minima_that_the_inequality_of_the_means_gives(objective, minimum, equator):
    assert require_proved(Problem(objective), "sonc", minimum, equator=equator).bound <= minimum


@pytest.mark.parametrize("backend", ["scs", "cvxpy"])
def test_other_backends_take_the_cone(backend):
    assert require_proved(Problem(MOTZKIN), "sonc", 0, backend=backend).sizes["exponential"] == 3


@pytest.mark.parametrize("objective", ["x^3 + y^2", "x^2 + y^2 + x*y^2", "(x + y + z)^2"])
def test_what_is_no_sum_of_circuits_has_no_bound(objective):
    result = certhier.solve(Problem(objective), "sonc")
    assert (result.status, result.bound) == ("no_certificate", None)


@pytest.mark.parametrize("seed", range(12))
def test_no_bound_passes_the_value_at_a_point(seed):
    problem = random_problem(seed, degree=(6, 12, 40)[seed % 3], boxed=seed % 4 == 3)
    result = certhier.solve(problem, "sonc", proof=True)
    assert certhier.check(result.proof, problem)
    assert result.bound == pytest.approx(result.relaxation_value, rel=1e-5, abs=1e-5)
    drawn = np.random.default_rng(seed).uniform(-1, 1.25, (30, len(problem.variables))).tolist()
    points = [dict(zip(problem.variables, point, strict=True)) for point in drawn]
    assert result.minimizers
    for point in (*result.minimizers, *points):
        assert result.bound <= problem.objective({v: Fraction(x) for v, x in point.items()})


@pytest.mark.parametrize("seed", range(3))
def test_more_monomials_gain_nothing(seed):
    problem = random_problem(seed, degree=6)
    require_proved(problem, Circuits(6), certhier.solve(problem, "sonc").bound)


class Boastful(Clarabel):
    """Takes half of the constant's scalar and adds it to `t`: only the circuit is then wrong."""

    def __init__(self, noise=0.0):
        super().__init__()
        self.noise = noise

    def solve(self, program, settings):
        found = super().solve(program, settings)
        free, scalars = (c.plain().toarray()[0] for c in (program.free, program.nonnegative))
        taken = found.nonnegative * (scalars != 0) / 2
        errors = self.noise * np.random.default_rng(0).standard_normal(found.exponential.shape)
        return replace(
            found,
            free=found.free + taken @ scalars / free,
            nonnegative=found.nonnegative - taken,
            exponential=found.exponential + errors,
        )


@pytest.mark.parametrize("noise", [0.0, 0.01, 10.0, np.nan])
@pytest.mark.parametrize("box", [[], ["-1 <= x <= 1", "-1 <= y <= 1"]])
def test_a_wrong_solution_gives_no_false_bound(box, noise):
    result = certhier.solve(Problem(MOTZKIN, box), "sonc", backend=Boastful(noise=noise))
    assert result.relaxation_value == pytest.approx(0.5, abs=1e-5)
    assert result.status != "error" and (result.bound is None or result.bound <= 0)


@pytest.mark.parametrize("equator", EQUATORS)
@pytest.mark.parametrize(
    ("problem", "certificate", "minimum"),
    [
        (Problem("-x^2*y^2", ["x^4 + y^4 <= 2"]), Circuits(4), -1),
        (Problem("x^3 - 3*x", ["x >= 0"]), Circuits(3), -2),  # (x + 2)(x - 1)^2 - 2
        (Problem("(x + y + z)^2 + w^4 - 4*w"), Circuits(4, squares=True), -3),
    ],
)
def test_the_cone_goes_with_generators_and_other_cones(problem, certificate, minimum, equator):
    assert require_proved(problem, certificate, minimum, equator=equator).bound <= minimum


def test_circuits_show_an_empty_set():
    problem = Problem("x^2", [f"{MOTZKIN} <= -1/10"])
    result = certhier.solve(problem, Circuits(6), proof=True)
    assert result.status == "infeasible" and certhier.check(result.proof, problem)


def test_a_generator_must_be_nonnegative():
    class Wrong(certhier.Certificate):
        def identity(self, problem):
            cone = SONC(monomials(["x"], 2))
            return Identity(problem.objective, [Term(cone, [Polynomial({("x",): 1})]), Term(cone)])

    result = certhier.solve(Problem("x^3 - 3*x", ["x >= -3"]), Wrong())  # it would claim -2
    assert result.bound is None and "is not known to be nonnegative" in result.message


def test_every_number_of_a_circuit_in_a_proof_matters():
    problem = Problem("x^6 + y^6 - 3*x*y + x^2*y^2 - x")
    proof = certhier.solve(problem, "sonc", proof=True).proof
    terms = proof["steps"][-1]["terms"]
    entries = [(k, e) for k, t in enumerate(terms) for e in range(len(t.get("outer", ())))]
    assert len(entries) >= 5
    for k, entry in entries:
        for place in (0, 2):  # the coefficient and the weight
            changed = copy.deepcopy(proof)
            outer = changed["steps"][-1]["terms"][k]["outer"][entry]
            outer[place] = str(Fraction(outer[place]) + Fraction(1, 1000))
            assert not certhier.check(changed, problem)


def test_the_decomposition_adds_up():
    parts = certhier.solve(Problem("x^6 + y^6 - 3*x*y - x"), "sonc").decomposition
    rest = parts.left - Polynomial.sum(p.multiplier * np.prod([1, *p.factors]) for p in parts.parts)
    assert rest.degree == 0 and 0 <= rest.constant < 1e-6


def test_a_backend_without_the_cone_is_skipped():
    result = certhier.solve(Problem(MOTZKIN), "sonc", backend="native")
    assert result.status == "skipped" and "no exponential variables" in result.message


def test_export_refuses_it(tmp_path):
    (tmp_path / "m.pop").write_text(f"minimize {MOTZKIN}\n")
    arguments = ["export", str(tmp_path / "m.pop"), "-c", "sonc", "-o", str(tmp_path / "m.dat-s")]
    done = CliRunner().invoke(app, arguments)
    assert done.exit_code == 2 and "cannot state exponential cones" in done.output
    assert not (tmp_path / "m.dat-s").exists()


def test_the_ladder_offers_it_only_where_it_can_help():
    dense = Polynomial(dict.fromkeys(monomials("xy", 6), 1))
    assert list(Sonc.ladder(Problem(MOTZKIN))) == [Sonc()]
    for problem in (Problem("x^4 - x"), Problem(dense), Problem("x^6 - x", ["0 <= x <= 1"])):
        assert not list(Sonc.ladder(problem))
    result = certhier.solve(Problem("x^40 + y^40 + z^40 + 40*x*y*z"))
    assert (result.status, result.bound) == ("optimal", pytest.approx(-37, rel=1e-5))


def test_an_inequality_of_high_degree_is_proved_by_circuits():
    result = certhier.prove("x^40 + y^40 + 38 >= 40*x*y")
    assert result.status == "proved" and "inequality of the means" in result.identity


def test_structure_tells_circuits_from_gram_matrices():
    found = certhier.structure(Problem(MOTZKIN), "sonc")
    assert not found.blocks and "1 SONC multiplier on up to 4 monomials" in found.describe()
