"""Room, scales, products, measures and contradictions, with answers from mathematics."""

# ruff: noqa: SIM300
import csv
import pickle
from fractions import Fraction

import numpy as np
import pytest

import certhier
from certhier import ForAll, InputError, MatrixInequality, Polynomial, PositivityProgram, Unknown
from certhier.formats import pop
from certhier.jobs.inputs import as_job
from certhier.jobs.runner import run
from planted_programs import KINDS, planted_program
from support import SHARED, needs_shared

x, y = certhier.variables("x y")
CASES = SHARED / "cases" / "programs"
CYCLIC = """maximize k; unknown k
for all x y z where x >= 0, y >= 0, z >= 0: x^3 + y^3 + z^3 - 3x*y*z >= k*(x - y)*(y - z)*(z - x)"""


def solved(program, certificate=None, **options):
    program = pop.read(program) if isinstance(program, str) else program
    result = run(as_job(program, certificate, prove=True, **options))
    assert (result.status in ("feasible", "infeasible")) == (result.proof is not None)
    assert result.proof is None or certhier.check(result.proof, program)
    return result


def cases():
    table = CASES / "expected.csv"
    return list(csv.DictReader(table.read_text().splitlines())) if table.exists() else []


@needs_shared
@pytest.mark.parametrize("row", cases(), ids=lambda row: row["file"])
def test_cases(row):
    result = solved(certhier.load(CASES / row["file"]), row["certificate"] or None)
    if row["value"].isalpha():
        assert result.status == row["value"]
    else:
        assert result.best_value == pytest.approx(float(row["value"]), abs=1e-4)


@pytest.mark.parametrize("backend", ["native", "clarabel"])
def test_with_no_objective_the_solution_is_near_the_analytic_centre(backend):
    """The product of the slacks is largest at (500, 1/2). The least slack says nothing of `a`."""
    text = "unknown a, b; 0 <= a <= 1000; for all x: [[b, 0], [0, 1 - b]] >= 0"
    result = solved(text, "putinar:d=1", backend=backend)
    assert result.backend == backend
    assert 350 < float(result.solution["a"]) < 650 and 0.35 < float(result.solution["b"]) < 0.65


@pytest.mark.parametrize("kind", KINDS)
def test_a_planted_program_is_solved_at_any_scale_and_shift(kind):
    for seed in range(3):
        assert solved(planted_program(kind, seed), "putinar:d=3").status == "feasible"


@pytest.mark.parametrize("kind", KINDS)
def test_no_contradiction_is_found_in_a_planted_program(kind):
    from certhier.jobs.programs.contradiction import contradiction
    from certhier.relaxation.run import Run

    program = planted_program(kind, 7)
    assert contradiction(program, Run(as_job(program))) is None


def test_an_equilibrium_is_found_from_the_field_alone():
    text = """unknown V(x, y) degree 2; V(2, 0) >= 1 + V(0.3141593, 0); for all x y: V >= 0
    for all x y: diff(V, x)*(y - (x - 0.3141593)^3) + diff(V, y)*(0.3141593 - x - y) <= 0"""
    V = solved(text, "putinar:d=2").solution["V"]
    assert [slope({x: Fraction("0.3141593"), y: 0}) for slope in V.gradient([x, y])] == [0, 0]


def test_a_large_program_is_solved_once_with_a_margin():
    states, random = certhier.variables("x1..x6"), np.random.default_rng(0)
    speeds = (random.normal(size=(6, 6)) / 4 - np.eye(6)) @ states - np.array(states) ** 3
    V, square = Unknown("V", states, degree=(2, 4)), states @ states
    rate = V.derivative(dict(zip(states, speeds, strict=True)))
    result = solved(
        PositivityProgram(V, ForAll(states, [V >= square, rate <= -square])), "putinar:d=3"
    )
    assert (result.status, result.backend) == ("feasible", "admm")
    [step] = result.proof["inequalities"][1]["steps"]
    assert len(step["terms"]) < 1100  # about one for each of the 917 monomials, not each Gram entry


def test_a_poor_level_is_said_to_be_so():
    assert "far from the best" in solved(CYCLIC, "putinar:d=2").message
    best = solved(CYCLIC, "preordering:r=1")
    assert best.best_value == pytest.approx((9 + 6 * 3**0.5) ** 0.5, abs=1e-5) and not best.message


def test_a_claim_may_have_a_certificate_of_its_own():
    text = "maximize a; unknown a; for all x y: x^4*y^2 + x^2*y^4 - 3*x^2*y^2 >= a"
    assert solved(text, "putinar:d=3").status == "no_certificate"
    assert solved(text + ' with "sonc"', "putinar:d=3").unknowns == {"a": "-1"}


def test_an_easy_claim_starts_at_a_lower_level():
    text = "unknown a; for all x: x^8 + a >= 0; for all u v w where u^2 + v^2 + w^2 <= 1: u <= a"
    assert max(solved(text).sizes["psd_blocks"]) <= 5  # at the level of x^8, the ball would need 35


@pytest.mark.parametrize(
    ("claim", "certificate", "least"),
    [
        ("for all x where -1 <= x <= 1: -e <= abs(x) - p <= e", "putinar:d=2", "1/8"),
        ("for all x where 0 <= x <= 1: -e <= sqrt(x) - p + x^2*diff(p, x, 2)/2 <= e", None, "1/8"),
        ("for all x: (x + p - p)/(1 + x^2) <= e", None, "1/2"),
        ("for all x where 1/x >= 2: x <= e", None, "1/2"),
    ],
)
def test_algebraic_functions(claim, certificate, least):
    result = solved(f"minimize e; unknown e, p(x) degree 2; {claim}", certificate)
    assert result.best_value == pytest.approx(float(Fraction(least)), abs=1e-5)
    assert result.proof["version"] == 3


@pytest.mark.parametrize(
    ("claim", "certificate", "best"),
    [
        ("a b c where a > 0, b > 0, c > 0: a/(b + c) + b/(c + a) + c/(a + b)", None, 1.5),
        ("a b c where a > 0, b > 0, c > 0: a/b + b/c + c/a", "preordering:r=1", 3),
        ("a b: a*b/(a^2 + b^2)", "putinar:d=1", -0.5),
        ("a where a < 0: -a - 4/a", "putinar:d=1", 4),
    ],
)
def test_best_constants_with_denominators_to_clear(claim, certificate, best):
    assert solved(f"maximize k; unknown k; for all {claim} >= k", certificate).best_value == best


def test_clearing_a_denominator_keeps_the_moments():
    result = solved("maximize k; unknown k; for all x where x > 0: x + 9/x >= k", "putinar:d=1")
    assert [result.moment(1), result.moment(x)] == pytest.approx([1, 3], abs=1e-3)


def test_points_where_a_claim_is_undefined_are_mentioned():
    text = "unknown a; for all x{}: a*sqrt(x) + x >= 0"
    assert "sqrt(x) is undefined" in solved(text.format(""), "putinar:d=1").message
    assert not solved(text.format(" where x >= 0"), "putinar:d=1").message


def test_a_convex_quadratic_objective():
    """The nearest point to (0, 3) with a >= b, in the norm a^2 + a*b + b^2, is (3/2, 3/2)."""
    text = "minimize a^2 + a*(b - 3) + (b - 3)^2; unknown a, b; for all x: (a - b)*x^2 >= 0"
    assert solved(text, "putinar:d=1").unknowns == {"a": "3/2", "b": "3/2"}
    with pytest.raises(InputError, match="convex quadratic"):
        solved(text.replace("minimize", "maximize"), "putinar:d=1")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("minimize g; unknown g; g >= 0; for all x: g^2*(1 + x^2) >= 4x", 2**0.5),
        ("maximize 2 - 3k; unknown k, a; 5 <= k <= 6; a <= 1; for all x: a*k + x^2 >= 5.5", -14.5),
        ("maximize r; unknown r; for all x where x^2 <= r: x <= 0.001", 1e-6),
        ("maximize r; unknown r; r <= 7; for all x where x^2 <= r: x <= 5", 7),
    ],
)
def test_bisection(text, value):
    result = solved(text, "putinar:d=1", gap=1e-3)
    assert result.best_value == pytest.approx(value, rel=1e-3) and not result.message


def test_bisection_with_no_limit_or_no_solution():
    text = "maximize r; unknown r; for all x where x^2 <= r: x^2 >= {}"
    assert "no limit" in solved(text.format(-1), "putinar:d=1").message
    assert solved(text.format(1) + "; r >= 1", "putinar:d=1").status == "no_certificate"


def test_a_higher_level_bisects_past_a_degenerate_zero():
    """A low level holds only where the set is empty, and `r = 0` has no solution."""
    text = "maximize r; unknown r; for all x where x^2 <= r: x^4 <= x^2"
    text += "; for all y where y == 0, y == r: y >= 1"
    assert solved(text, gap=1e-2).best_value == pytest.approx(1, rel=1e-2)


def feedback():
    """The best decay rate of x' = x + k*x with |k| <= 3 is 4, whatever V is."""
    V, k, rate = Unknown("V", [x], (2, 2)), Unknown("k"), Unknown("rate")
    claims = [V >= x**2, V.derivative({x: x + k * x}) <= -rate * V]
    return PositivityProgram([V, k, rate], [ForAll(x, claims), k >= -3], maximize=rate)


@pytest.mark.filterwarnings("error:rounds has no effect")
def test_alternation_is_verified_on_the_program_as_stated():
    result = certhier.alternate(feedback(), {"k": -2}, "putinar:d=1", rounds=2, proof=True)
    assert result.best_value == pytest.approx(4, abs=1e-4) and len(result.ladder) <= 2
    assert certhier.check(result.proof, feedback()) and "local" in result.message


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ({}, "V and k are multiplied"),
        ({"W": 1}, "not among the unknowns"),
        ({"V": x**3}, "cannot start at"),
        ([1], "must map unknowns"),
    ],
)
def test_a_bad_start_is_refused(start, cause):
    with pytest.raises(InputError, match=cause):
        certhier.alternate(feedback(), start, "putinar:d=1")


def test_solve_sends_other_products_to_alternate():
    with pytest.raises(InputError, match=r"V and k are multiplied.*certhier.alternate"):
        certhier.solve(feedback(), "putinar:d=1")


@pytest.mark.parametrize(
    "text",
    [
        "for all x y: x^4 + y^4 - 3x*y + 1 >= 0",
        "unknown a, b; for all x y where x^2 + y^2 == 1: a*x + b*y >= 0.1",
        "unknown p(x) degree 1; for all x where 0 <= x <= 4: -0.15 <= sqrt(x) - p <= 0.15",
        "unknown p(x) degree 2; for all x y where x*y == 1: p == y",
        "unknown a; for all x where [[1, x], [x, 1]] >= 0: [[a, 2x], [2x, 1 - a]] >= 0",
        """unknown V(x, y) degree 2..4; for all x y: V >= x^2 + y^2
        for all x y: y*diff(V, x) + (y - x - x^2*y)*diff(V, y) <= -(x^2 + y^2)/100""",
    ],
)
def test_a_program_with_no_solution_is_infeasible(text):
    assert solved(text).status == "infeasible"


def test_only_a_ladder_says_infeasible():
    assert (
        solved("unknown a; a >= 1; for all x: x^2 >= a", "putinar:d=1").status == "no_certificate"
    )


def test_the_solvers_own_numbers_are_kept_when_none_are_rational():
    result = solved(
        "unknown a; for all x: x^2 - 2a*x + 2 >= 0; [[a, 2], [2, 2a]] >= 0", "putinar:d=1"
    )
    assert (result.status, result.unknowns) == ("inaccurate", None)
    assert float(result.numerical["a"]) == pytest.approx(2**0.5, abs=1e-6)


def test_moments_are_in_the_users_variables_and_units():
    """The measure is a mass of 3/7 at the minimizer, which is 1000.5."""
    text = "maximize 3a; unknown a; a <= 9; for all x where 1000 <= x <= 1002: (x - 1000.5)^2 >= 7a"
    result = pickle.loads(pickle.dumps(solved(text, "putinar:d=1")))
    assert result.moment(1, claim=0) == pytest.approx(0, abs=1e-6)
    assert result.moment(1, claim=1) == pytest.approx(3 / 7, rel=1e-6)
    assert result.moment(x - 1000, claim=1) == pytest.approx(3 / 14, rel=1e-3)
    with pytest.raises(InputError, match="does not determine"):
        result.moment(x**3, claim=1)


def test_the_parts_of_each_claim_add_up_to_it():
    V, far = Unknown("V", [x], degree=2), x - Fraction("12.345")
    rules = [ForAll(x, V >= 10**6 * far**2), ForAll(x, V <= 10**7, where=far**2 <= 1)]
    result = solved(PositivityProgram(V, rules), "putinar:d=1")
    lefts = [result.solution[V] - 10**6 * far**2, 10**7 - result.solution[V]]
    for left, decomposition in zip(lefts, result.decomposition, strict=True):
        products = (np.prod([part.multiplier, *part.factors]) for part in decomposition.parts)
        assert Polynomial.sum(products) == decomposition.left == left
    assert [part.term for part in result.decomposition.parts] == [0, 0, 1]
    for part in result.decomposition.parts:
        form = np.array(part.basis) @ part.gram @ np.array(part.basis)
        assert float(form({x: 3})) == pytest.approx(float(part.multiplier({x: 3})), rel=1e-6)


def test_a_matrix_of_unknowns_comes_back_as_one():
    A, P = np.array([[0, 1], [-2, -3]]), Unknown("P", shape=(2, 2), symmetric=True)
    program = PositivityProgram(
        P, MatrixInequality(-A.T @ P - P @ A - np.eye(2)), minimize=P.trace()
    )
    found = solved(program, "putinar:d=1").solution["P"].astype(float)
    assert found.tolist() == [[1.25, 0.25], [0.25, 0.25]]  # it solves Lyapunov's equation


def test_a_derivative_is_called_like_its_function():
    V = Unknown("V", [x, y], degree=(1, 1))
    program = PositivityProgram([V], [V.derivative(x)(0, 0) == 2, V(0, 1) == 3])
    rate = solved(program, "putinar:d=1").solution["V"].derivative({x: y, y: -x})
    assert rate(np.array([1.0, 0.0]), np.array([0.0, 1.0])).tolist() == [-3, 2]


def test_an_unknown_on_its_own_basis():
    text = "unknown V(x) basis (x - 1)^2, 1/(1 + x^2); for all x: V == 3*(x - 1)^2 + 2/(1 + x^2)"
    assert solved(text, "putinar:d=2").solution["V"](2) == Fraction(17, 5)
