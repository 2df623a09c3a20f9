"""Weights, denominators, new variables and unknown multipliers: true bounds, or none."""

import math
from dataclasses import replace

import pytest

import certhier
from certhier import SOS, Definition, Free, Identity, Nonnegative, Problem, Term, monomials
from certhier.relaxation.job import Job
from certhier.testing.common import solved

x, y, z, s, w = certhier.variables("x y z s w")
MOTZKIN = Problem("x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1")
SIMPLEX = ["x >= 0", "y >= 0", "z >= 0", "x + y + z == 1"]
QUADRICS = ["y^2 >= 1", "x^2 - x*y >= 1", "x^2 + x*y >= 1"]


class Made(certhier.Certificate):
    def __init__(self, make, invariance="none"):
        self.identity, self.invariance = make, invariance

    def identity(self, problem): ...


def solve(problem, certificate):
    if isinstance(certificate, str):
        certificate = certhier.certificate(certificate)
    elif not isinstance(certificate, certhier.Certificate):
        certificate = Made(certificate)
    return solved(Job(problem, certificate, prove=True))


def assert_proved(problem, certificate, value, version):
    result = solve(problem, certificate)
    assert result.guarantee == "exact", result.message
    assert result.bound == pytest.approx(value, abs=1e-5, rel=1e-5)
    assert certhier.check(result.proof, problem)
    assert result.proof["version"] == version
    return result


def module(problem, d, *definitions):
    rules = [*problem.constraints, *(rule for new in definitions for rule in new.constraints)]
    return certhier.quadratic_module(Problem(0, rules, variables=problem.variables), d)


@pytest.mark.parametrize("r", [0, 1, 4])
def test_polya_gives_the_minimum_of_the_urn_model(r):
    """x'x at level r is the least chance that two of r + 2 balls, in three colours, are alike."""
    counts = [(r + 2 + k) // 3 for k in range(3)]
    value = sum(math.comb(n, 2) for n in counts) / math.comb(r + 2, 2)
    assert_proved(Problem("x^2 + y^2 + z^2", SIMPLEX), f"polya:r={r}", value, 1)


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (Problem("x", SIMPLEX, "max"), 1),  # presolve eliminates x
        (Problem("7 - x^2 + y", ["x >= 0", "y >= 0", "2*x + 5*y == 6"]), -2),
        (Problem("x*y - x - 3*y", ["x >= 0", "y >= 0", "x + y <= 100"]), -300),
    ],
)
def test_polya_takes_any_simplex_at_the_origin(problem, value):
    assert_proved(problem, "polya:r=2", value, 1)


def test_polya_is_skipped_elsewhere():
    result = solve(MOTZKIN, "polya:r=1")
    assert (result.status, "needs a simplex" in result.message) == ("skipped", True)
    with pytest.raises(certhier.InputError, match="needs a simplex"):
        certhier.structure(MOTZKIN, "polya:r=1")


@pytest.mark.parametrize("certificate", ["putinar-vasilescu:d=3,r=2", "homogenized:d=3"])
def test_a_denominator_closes_an_unbounded_set(certificate):
    problem = Problem("x^2 + y^2", QUADRICS)
    version = 2 if "homog" in certificate else 1
    result = assert_proved(problem, certificate, (5 + math.sqrt(5)) / 2, version)
    assert result.status == "optimal"


def test_homogenised_moments_are_those_of_the_users_variables():
    problem = Problem("(x - 30)^2 + (y + 2)^2", ["x*y <= -1"])
    [moments] = solve(problem, "homogenized:d=1").moment_matrices
    assert moments.basis == [1, x, y]
    assert moments.matrix[0] == pytest.approx([1, 30, -2], rel=1e-2)


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (Problem("x + y", ["x^2 + y^2 <= 2"], "max"), 2),
        (Problem("x^2 + y^2", ["x*y == 1"]), 2),
        (Problem('"~"^2 + "~~"^2 - "~"'), -1 / 4),
    ],
)
def test_homogenised_problems_of_each_kind(problem, value):
    assert_proved(problem, "homogenized:d=2", value, 2)


def test_homogenisation_proves_an_unbounded_set_empty():
    problem = Problem("x", ["x*y >= 1", "x^2 + y^2 - 2*x*y <= -1"])
    result = solve(problem, "homogenized:d=2")
    assert result.status == "infeasible"
    assert certhier.check(result.proof, problem)


@pytest.mark.parametrize("power", [1, 3])
@pytest.mark.parametrize("invariance", ["none", "affine"])
def test_a_weight_may_be_positive_by_an_inequality(power, invariance):
    problem = Problem("x^2 + y^2", ["x + y >= 2", "-3 <= x <= 5", "-3 <= y <= 5"])

    def identity(prepared):
        g = prepared.inequalities[0]
        terms = certhier.certificate("schmudgen:d=3").identity(prepared).terms
        return Identity(prepared.objective, terms, weight=(g + 2) ** power)

    assert_proved(problem, Made(identity, invariance), 2, 2)


@pytest.mark.parametrize("invariance", ["none", "affine"])
def test_a_quotient_and_a_root_are_new_variables(invariance):
    problem = Problem("x^2 - 4*x", ["1 <= x <= 9"])

    def identity(prepared):
        g = prepared.inequalities[0]
        new = [Definition("s", g, root=2), Definition("w", 1, 1 + s)]
        return Identity(prepared.objective, module(prepared, 2, *new), definitions=new)

    assert_proved(problem, Made(identity, invariance), -4, 2)


def artin(level):
    def identity(problem):
        plain = Identity(problem.objective, certhier.quadratic_module(problem, 4))
        return plain.with_multiplier(SOS(monomials(problem.variables, 1)), level)

    return identity


@pytest.mark.parametrize("level", [0, -0.5])
def test_an_unknown_denominator_certifies_its_level(level):
    result = assert_proved(MOTZKIN, artin(level), level, 1)
    assert result.bound <= level
    assert result.relaxation_value == pytest.approx(level, abs=1e-5)


def test_a_level_above_the_minimum_is_not_certified():
    result = solve(MOTZKIN, artin(1))
    assert result.bound is None or result.bound <= 0


def test_an_assumption_gives_a_value_and_no_bound():
    """The infimum 0 is not attained, and the only critical point has the value 1."""

    def gradient(problem):
        f, basis = problem.objective, monomials(problem.variables, 3)
        ideal = [Term(Free(basis), [f.derivative(name)]) for name in problem.variables]
        return Identity(f, [Term(SOS(basis)), *ideal])

    result = solve(Problem("x^2 + (x*y - 1)^2"), gradient)
    assert (result.bound, result.proof) == (None, None)
    assert result.relaxation_value == pytest.approx(1, abs=1e-4)
    assert "free multiplier in term 1" in result.message
    assert "not claimed" in result.message


def adding(*terms, **changes):
    def identity(problem):
        whole = Identity(problem.objective, [*certhier.quadratic_module(problem, 2), *terms])
        return replace(whole, **changes)

    return identity


@pytest.mark.parametrize(
    ("identity", "complaint"),
    [
        (adding(Term(Nonnegative(), [x])), "factor x in term 2 (Nonnegative"),
        (adding(Term(Free(), [1 - x**2])), "free multiplier in term 2"),
        (adding(Term(SOS([("q",)]))), "term 2 (SOS on a basis of 1) uses q"),
        (adding(Term(Nonnegative(), [1])), "term 2 (Nonnegative on a basis of 1) has a factor"),
        (adding(Term(Nonnegative(), [x], [[0, 1]])), "term 2 (Nonnegative on a basis of 1) has a"),
        (adding(weight=x**2), "weight x^2 is not known to be positive"),
        (adding(weight=1 - x**2), "not known to be positive"),
        (adding(weight=z), "left side uses z"),
        (adding(objective=x + 1), "another objective"),
        (adding(denominator=2 + x), "another objective"),
        (adding(objective=x**3, denominator=x**2), "not known to be positive"),
        (adding(Term(Nonnegative(), [s]), definitions=[Definition("s", x, root=2)]), "a root"),
        (adding(Term(Free(), [w * x - 1]), definitions=[Definition("w", 1, x)]), "denominator"),
        (adding(Term(Free(), [x - 1]), definitions=[Definition("x", 1)]), "name of another"),
        (
            adding(
                Term(Nonnegative(), [s]), Term(Free(), [s - x]), definitions=[Definition("s", x)]
            ),
            "factor s in term 2",
        ),
        (adding(Term(Nonnegative(), [-2 - x]), cutoff=0.0, weight=2), "factor"),
    ],
)
def test_a_wrong_identity_is_named_and_gives_no_bound(identity, complaint):
    result = solve(Problem("x", ["x^2 <= 1"]), identity)
    assert result.bound is None
    assert result.status != "infeasible"
    assert complaint in result.message


@pytest.mark.parametrize(
    "problem",
    [
        MOTZKIN,
        Problem("x^6 + y^6 - x^4*y^2 - x^2*y^4 - x^4 + 3*x^2*y^2 - y^4 - x^2 - y^2 + 1"),
        Problem("x^3 + y^3 + z^3 - 5*x*y*z", [*SIMPLEX[:3], "x^2 >= 2*(y^2 + z^2)"]),
    ],
    ids=["Motzkin", "Robinson", "cone"],
)
def test_the_automatic_mode_closes_problems_with_no_box(problem):
    result = certhier.solve(problem, proof=True, time_limit=60)
    assert (result.status, result.guarantee) == ("optimal", "exact"), result.message
    assert -1e-5 <= result.bound <= 0


@pytest.mark.parametrize("spec", ["putinar-vasilescu:d=2,r=1", "homogenized:d=2"])
def test_a_boxed_problem_is_offered_no_denominator(spec):
    assert not list(certhier.certificate(spec).ladder(Problem("x^3", ["-1 <= x <= 1"])))


@pytest.mark.parametrize("certificate", ["polya:r=3", "homogenized:d=1"])
def test_they_prove_inequalities(certificate):
    result = certhier.prove("x^2 + y^2 + z^2 >= 1/10", SIMPLEX, certificate=certificate)
    assert result.status == "proved"
