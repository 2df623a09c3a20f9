"""Bounds and points for angles, complex variables and operators, against values found apart."""

import cmath
import csv
import functools
import itertools
import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import certhier
from certhier import Polynomial, Problem, check, cos, prove, sin, solve
from certhier.experiments import runlog
from certhier.formats import pop
from support import SHARED, needs_shared

t, x = certhier.variables("t x")
z, w = certhier.complex_variables("z w")
A0, A1, B0, B1 = certhier.operators("A0 A1 | B0 B1")
X, Y = certhier.operators("X Y")
CHSH = Problem(A0 * (B0 + B1) + A1 * (B0 - B1), [p**2 == 1 for p in (A0, A1, B0, B1)], "max")
CASES = SHARED / "cases" / "variables"


def proved(problem, certificate=None, **options):
    result = solve(problem, certificate, proof=True, **options)
    assert result.guarantee == "exact" and check(result.proof, problem), result
    return result


@needs_shared
def test_the_published_values():
    with open(CASES / "expected.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["certificate"]]
    for row in rows:
        result = proved(CASES / row["file"], row["certificate"])
        assert result.bound == pytest.approx(float(row["value"]), abs=2e-5), row


# Angles


@pytest.mark.parametrize("length", [0, 1e-3, 1, 3.1, 3.2, 6.28, 6.29, 20])
def test_an_interval_of_angles_of_any_length(length):
    draw = random.Random(length).uniform
    low, c = round(draw(-30, 30), 2), [round(draw(-1, 1), 2) for _ in range(4)]
    low, high = Fraction(str(low)), Fraction(str(low)) + Fraction(str(length))
    f = c[0] * sin(t) + c[1] * cos(t) + c[2] * sin(2 * t) + c[3] * cos(3 * t)
    s = np.linspace(float(low), float(high), 200_001)
    least = min(c[0] * np.sin(s) + c[1] * np.cos(s) + c[2] * np.sin(2 * s) + c[3] * np.cos(3 * s))
    result = proved(Problem(f, [t >= low, t <= high]))
    assert result.status == "optimal" and least - 1e-4 < result.bound <= least + 1e-14
    for point in result.minimizers:
        assert low <= Fraction(repr(point["t"])) <= high
        assert f(point) == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(
    ("objective", "bounds", "value", "angle"),
    [
        ("cos(t)", "0 <= t <= 2*pi/3", -0.5, 2 * math.pi / 3),
        ("sin(t)", "t >= 10", -1, 3.5 * math.pi),
        ("sin(t)", "-3*t >= 30", -1, -4.5 * math.pi),
        ("abs(cos(t)) + 1/(2 - sin(t))", "pi <= t <= 2*pi", 1 / 3, 1.5 * math.pi),
    ],
)
def test_a_minimizer_is_an_angle_at_which_the_objective_has_its_value(
    objective, bounds, value, angle
):
    problem = Problem(objective, [bounds])
    [point] = solve(problem).minimizers
    assert point == {"t": pytest.approx(angle)}
    assert problem.objective(point) == pytest.approx(value, abs=1e-6)


def test_crossed_ends_are_an_empty_set():
    assert proved(Problem("sin(t)", ["t >= 3.1416", "t <= pi"])).status == "infeasible"


def test_a_point_just_beyond_an_arc_is_not_called_feasible():
    """cos(1) is 0.5403023058681397174009..., so no angle meets both."""
    problem = Problem("sin(t)", ["0 <= t <= 1", "cos(t) == 0.54030230586813971740"])
    assert solve(problem, "putinar:d=1").feasibility in (None, "residual")


def test_an_unbounded_problem_gives_its_curve_in_the_typed_variables():
    assert set(solve(Problem(x * cos(t) + z.real), "putinar:d=1").unbounded) == {"t", "x", "z"}


def test_claims_about_angles():
    assert check(prove("sin(t) + cos(t) >= 1", "0 <= t <= pi/2").proof)
    assert prove("sin(2*t) <= 2*sin(t)", "0 <= t <= pi")
    angle = prove("sin(t) >= 0", "0 <= t <= 3.1416").counterexample["t"]
    assert math.pi < angle <= Fraction("3.1416")


def test_a_lyapunov_function_of_a_pendulum():
    a, speed = certhier.variables("a w")
    V = certhier.Unknown("V", [sin(a), cos(a), speed], 2)
    change = V.derivative({a: speed, speed: -sin(a) - speed / 10})
    claims = certhier.ForAll("a w", [speed**2 + 1 - cos(a) <= V, change <= 0])
    program = certhier.PositivityProgram([V], [claims])
    assert pop.read(pop.write(program)) == program
    found = proved(program, "putinar:d=2").solution["V"]
    rate = found.derivative({a: speed, speed: -sin(a) - speed / 10})
    for angle, value in itertools.product(range(-3, 4), repeat=2):
        assert found({a: angle, speed: value}) >= value**2 + 1 - math.cos(angle) - 1e-9
        assert rate({a: angle, speed: value}) <= 1e-9


def test_pi_bounds_an_angle_beside_an_unknown_polynomial():
    text = "unknown V(sin(a)) degree 1\nsubject to\n  for all a where 0 <= a <= pi: V >= 1\n"
    assert proved(pop.read(text), "putinar:d=1").solution["V"]({"a": 1.0}) >= 1


# Complex variables


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("certificate", ["hermitian:d=2", "putinar:d=2"])
def test_no_bound_passes_a_value_at_a_complex_point(seed, certificate):
    rng = random.Random(seed)
    c = [complex(rng.randint(-3, 3), rng.randint(-3, 3)) for _ in range(3)]

    def f(p, q):
        return (c[0] * p**2 * q.conjugate() + c[1] * p * q + c[2] * q).real - abs(p * q) ** 2

    result = proved(Problem(f(z, w), [abs(z - 1j) <= 2, abs(w) == 3]), certificate)
    for _ in range(2000):
        p, q = 1j + cmath.rect(2, rng.uniform(0, 7)), cmath.rect(3, rng.uniform(0, 7))
        assert result.bound <= f(p, q)
    point = result.minimizers[0]
    assert f(point["z"], point["w"]) == pytest.approx(result.best_value)


def test_a_complex_equality_binds_both_parts_and_moments_are_complex():
    result = proved(Problem(z.imag, [z**2 == 3 + 4j]), "putinar:d=2")
    assert result.minimizers == [{"z": pytest.approx(-2 - 1j)}]
    assert result.moment("z*(1 + 1j)") == pytest.approx(-1 - 3j, abs=1e-5)


def test_only_an_angle_has_the_moment_of_a_cosine():
    result = solve(Problem(sin(t) + (x - 1) ** 2), "putinar:d=1")
    for p in (cos(x), "sin(other)"):
        with pytest.raises(certhier.InputError, match="is no angle"):
            result.moment(p)


def test_a_complex_claim_is_refuted_at_a_real_point():
    for claim in (z.real >= 0, z.imag > 0, (z * w.conjugate()).real >= 0):
        assert prove(claim).status == "refuted"
    assert prove(1j * z - 1j * z.conjugate() <= 2, abs(z) <= 1).status == "proved"


def test_a_hermitian_level_far_too_high_is_refused_before_it_is_built():
    assert solve(Problem((z * w).real, [abs(z) == 1]), "hermitian:d=60").status == "limit"


def test_quotients_and_moduli():
    result = proved(Problem(abs(z - 3 - 4j) + (1 / w).real, [abs(z) <= 1, abs(w) == 2]))
    assert result.status == "optimal" and result.bound == pytest.approx(3.5, abs=1e-4)


def test_complex_minimizers_survive_json_and_the_run_log(tmp_path):
    problem, log = Problem((z * (3 + 4j)).real, [abs(z) <= 1]), tmp_path / "runs.jsonl"
    [row] = certhier.compare(problem, "hermitian:d=1", out=log).to_dicts()
    assert complex(json.loads(json.dumps(row))["minimizers"][0]["z"]) == pytest.approx(-0.6 + 0.8j)
    [record] = runlog.read_log(log)
    assert record.result.minimizers == [{"z": pytest.approx(-0.6 + 0.8j)}]


@pytest.mark.parametrize("cone", [certhier.SOS, certhier.SDSOS, certhier.DSOS])
@pytest.mark.parametrize(
    "options", [{}, {"equator": "points"}, {"symmetry": "full"}], ids=lambda o: str(list(o))
)
def test_a_basis_of_vectors(cone, options):
    """No box, so it is rounded exactly. The objective is |(x + 1, t)|^2 + |(t, -x)|^2 - 1."""
    basis = [(1, 0), (x, t), (t, -x)]

    class Vectors(certhier.Certificate):
        def identity(self, problem):
            return certhier.Identity(problem.objective, [certhier.Term(cone(basis))])

    result = proved(Problem(2 * x**2 + 2 * t**2 + 2 * x), Vectors(), **options)
    assert result.bound == pytest.approx(-1 if cone is certhier.DSOS else -0.5, abs=1e-5)
    assert result.proof["version"] == 1
    [part] = result.decomposition.parts
    assert part.basis == tuple(basis) and part.gram[0, 1] == pytest.approx(1, abs=1e-5)
    rest = Polynomial.sum(q * q for q in part.squares) - result.decomposition.left
    assert all(abs(c) < 1e-5 for c in rest.terms.values())


# Operators


def at(p, matrices):
    one = np.eye(len(next(iter(matrices.values()))))
    words = p.terms.items()
    return sum(float(c) * functools.reduce(np.dot, map(matrices.get, m), one) for m, c in words)


def hermitian(rng, spectrum):
    order = len(spectrum)
    q = np.linalg.qr(rng.normal(size=(order, order)) + 1j * rng.normal(size=(order, order)))[0]
    return q @ np.diag(spectrum) @ q.conj().T


def on_a_sphere(rng):
    """X^2 + Y^2 = 1, with a Y that does not commute with X."""
    a, b = rng.uniform(0, 7, 2)
    return np.cos(a) * np.diag([1, -1]), np.sin(a) * hermitian(rng, [1, -1]) * np.sign(b - 3)


def anticommuting(rng):
    turn = np.exp(1j * rng.uniform(0, 7))
    return np.diag([1, -1]), np.array([[0, turn], [1 / turn, 0]])


RULES = {
    "projectors": (["X^2 == X", "Y^2 == Y"], lambda r: [hermitian(r, [0, 1, 1]) for _ in "XY"]),
    "anticommuting": (["X^2 == 1", "Y^2 == 1", "X*Y == -Y*X"], anticommuting),
    "not confluent": (["X^2 + Y^2 == 1"], on_a_sphere),
    "large": (["X^2 <= 900", "0 <= Y <= 1", "Y^2 <= Y"], lambda r: [
        hermitian(r, r.choice([-30, 30], 3)), hermitian(r, r.choice([0, 1], 3))
    ]),
}  # fmt: skip


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("certificate", ["npa:d=2", "sdsos:d=2", "dsos:d=2"])
def test_no_bound_passes_the_least_eigenvalue_on_matrices(rules, certificate):
    (constraints, sample), rng = RULES[rules], np.random.default_rng(len(rules))
    words = [w for k in (1, 2, 3) for w in itertools.product((X, Y), repeat=k)]
    f = sum(int(rng.integers(-3, 4)) * (math.prod(w) + math.prod(w[::-1])) for w in words)
    f -= (X * Y - Y * X) * (Y * X - X * Y)  # only matrices can gain from this
    result = proved(Problem(f, constraints), certificate)
    values = (at(f, dict(zip("XY", sample(rng), strict=True))) for _ in range(300))
    least = min(np.linalg.eigvalsh(value)[0] for value in values)
    assert result.bound <= least + 1e-9 * abs(least)
    if certificate == "npa:d=2" and rules in ("anticommuting", "not confluent"):
        assert result.bound == pytest.approx(least, rel=0.05)


def test_equalities_that_rewriting_misses_still_count():
    """X^2 + Y^2 = 1 makes X^2 commute with Y, and A0 = B0 joins two groups."""
    commutator = X**2 * Y - Y * X**2
    problem = Problem(commutator * commutator, [X**2 + Y**2 == 1])
    assert proved(problem, "npa:d=3").bound == pytest.approx(0, abs=1e-6)
    joined = Problem(CHSH.objective, [*CHSH.constraints, A0 == B0], "max")
    assert proved(joined, "npa:d=2").bound == pytest.approx(2, abs=1e-5)


def test_moments_are_never_taken_for_a_solution():
    result = solve(CHSH)
    assert (result.status, result.best_value, result.minimizers) == ("bound", None, [])
    assert result.bound == pytest.approx(math.sqrt(8)) and result.stopped is None
    assert result.moment("A1*B1") == pytest.approx(-math.sqrt(0.5), abs=1e-4)
    endless = solve(Problem(X * Y + Y * X), "npa:d=1")
    assert (endless.status, endless.bound, endless.unbounded) == ("no_certificate", None, None)


def test_operators_with_no_bound_on_their_norms():
    """The objective is (X + Y)^2 + (X - 1)^2 - 1."""
    result = proved(Problem(2 * X**2 + Y**2 + X * Y + Y * X - 2 * X), "npa:d=1")
    assert -1 - 1e-5 < result.bound <= -1


def test_constraints_that_no_operators_meet():
    assert (
        proved(Problem(X, ["X^2 + Y^2 <= 1", "X*Y + Y*X >= 2"]), "npa:d=1").status == "infeasible"
    )


@pytest.mark.parametrize("certificate", ["bsos:d=1,k=1", "schmudgen:d=1", "hermitian:d=1", "sonc"])
def test_a_certificate_for_numbers_is_skipped(certificate):
    result = solve(CHSH, certificate)
    assert result.status == "skipped" and "commute" in result.message


def test_basis_pursuit_reaches_tsirelson_s_bound():
    result = proved(CHSH, "dsos-pursuit:d=1", rounds=3)
    assert (result.ladder[0]["bound"], result.bound) == pytest.approx((4, math.sqrt(8)))


def test_a_product_of_two_positive_operators_is_refused():
    class Products(certhier.Certificate):
        takes_operators = True

        def identity(self, problem):
            product = certhier.Term(certhier.Nonnegative(), problem.inequalities)
            return certhier.Identity(problem.objective, [product])

    result = solve(Problem(X * Y + Y * X, [X >= 0, Y >= 0]), Products())
    assert (result.status, result.bound) == ("skipped", None)


def test_words_that_a_plugin_spells_as_plain_names_give_no_false_bound():
    """Were X*Y taken for its own adjoint, its square would be -1, and the set would seem empty."""

    class Plain(certhier.Certificate):
        takes_operators = True

        def identity(self, problem):
            squares = certhier.Term(certhier.SOS([(), ("X",), ("X", "Y")]))
            return certhier.Identity(problem.objective, [squares])

    result = solve(Problem(X, RULES["anticommuting"][0]), Plain())
    assert result.bound == pytest.approx(-1)


def test_sparsity_and_symmetry_shrink_the_blocks():
    spins = certhier.operators(" | ".join(f"X{k} Z{k}" for k in range(4)))
    xs, zs = spins[::2], spins[1::2]
    rules = [p**2 == 1 for p in spins] + [p * q == -q * p for p, q in zip(xs, zs, strict=True)]
    chain = Problem(-sum(xs) - sum(p * q for p, q in itertools.pairwise(zs)), rules)
    whole, signs = (proved(chain, "npa:d=2", symmetry=setting) for setting in ("none", "signs"))
    sparse = proved(chain, "sparse-putinar:d=2")
    energy = 1 - 1 / math.sin(math.pi / 18)  # Pfeuty's, for four spins with free ends
    assert sparse.bound <= whole.bound + 1e-6 <= energy + 1e-6
    assert signs.bound == pytest.approx(whole.bound, abs=1e-6) == pytest.approx(energy, abs=1e-2)
    for word in ("X0", "Z0", "Z0*Z1 + X1*Z2"):  # the blocks leave out the words that are odd in Z
        assert signs.moment(word) == pytest.approx(whole.moment(word), abs=1e-4)
    orders = [max(result.sizes["psd_blocks"]) for result in (sparse, signs, whole)]
    assert orders == sorted(set(orders))


def test_the_decomposition_is_in_the_operators():
    ball = Problem(X * Y * X + X * Y + Y * X - Y, [X**2 + Y**2 <= 1])
    for certificate in ("npa:d=2", "dsos:d=2"):
        found = solve(ball, certificate).decomposition
        rest = found.left - Polynomial.sum(part.multiplier for part in found.parts)
        assert all(abs(c) < 1e-6 for c in rest.terms.values())
        assert found.parts[1].matrix.rows == ((1 - X**2 - Y**2,),)
        assert "X" in found.to_latex()


def test_claims_about_operators():
    assert check(prove(CHSH.objective <= 2.83, CHSH.constraints).proof)
    # Both hold for numbers, and fail for matrices.
    assert prove(CHSH.objective <= 2.5, CHSH.constraints, "npa:d=2").status == "unknown"
    assert prove("X*Y + Y*X >= 0", [X**2 == X, Y**2 == Y], "npa:d=2").status == "unknown"
