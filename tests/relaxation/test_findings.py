"""What a solve found: moments, moment matrices, and the parts of the certificate."""

import math

import numpy as np
import pytest
import sympy

import certhier
from certhier import DSOS, SOS, Identity, InputError, Polynomial, Problem, Term, monomials

# The one minimizer is (2, -1), in a box that is both shifted and scaled.
BOWL = Problem("(x - 2)^2 + (y + 1)^2", ["1 <= x <= 7", "-3 <= y <= 0"])


@pytest.mark.parametrize("options", [{}, {"equator": "points"}, {"time_limit": 60}], ids=str)
def test_moments_are_the_values_at_a_lone_minimizer(options):
    result = certhier.solve(BOWL, "putinar:d=2", **options)
    x, y = certhier.variables("x y")
    for p, value in [(1, 1), ("x*y", -2), (x**2 - 3 * y, 7), (sympy.Symbol("y") ** 2, 1)]:
        assert result.moment(p) == pytest.approx(value, abs=1e-3)


def test_the_moment_of_the_objective_is_the_value_of_the_level():
    # The cut of a triangle: the first level gives 9/4, which no point does.
    cut = "(3 - x*y - y*z - x*z) / 2"
    problem = Problem(cut, ["x^2 == 1", "y^2 == 1", "z^2 == 1"], "max")
    for symmetry in ("none", "full"):
        result = certhier.solve(problem, "putinar:d=1", symmetry=symmetry)
        assert result.moment(cut) == pytest.approx(9 / 4)
        assert result.moment("x*z") == pytest.approx(-1 / 2, abs=1e-6)


@pytest.mark.parametrize("certificate", ["putinar:d=2", None])
def test_variables_that_presolve_removed_and_functions_have_moments(certificate):
    rules = ["cost == x - 4*sqrt(x) + k*(y - 1)^2", "k == 3", "1 <= x <= 9", "y + z == 5"]
    result = certhier.solve(Problem("cost", [*rules, "0 <= y <= 2"]), certificate)
    for p, value in {"cost": -4, "k*x": 12, "sqrt(x)*z": 8}.items():
        assert result.moment(p) == pytest.approx(value, abs=1e-2)


def test_a_sum_can_be_determined_though_its_terms_are_not():
    result = certhier.solve(Problem("x^2 + 2*y^2", ["1 <= x^2 + 2*y^2 <= 3"]), "krivine:d=1")
    assert result.moment("2*x^2 + 4*y^2 + 1") == pytest.approx(3)
    with pytest.raises(InputError, match=r"does not determine the moment of x\^2"):
        result.moment("x^2")


def test_a_moment_that_cannot_be_had_is_refused_with_the_cause():
    result = certhier.solve(BOWL, "putinar:d=1")
    causes = {"x^3": "does not determine", "w": "w is no variable", "sqrt(x)": "or function"}
    for p, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            result.moment(p)
    with pytest.raises(InputError, match="no claim 1"):
        result.moment("x", claim=1)
    with pytest.raises(InputError, match="status is no_certificate"):
        certhier.solve(Problem("x^3"), "putinar:d=2").moment("x")


def test_the_whole_moment_matrix_goes_on_past_the_flat_one():
    result = certhier.solve(Problem("x + y", ["x^2 + y^2 == 2"]), "putinar:d=3")
    [flat] = result.moment_matrices
    assert (len(flat.basis), len(flat.whole.basis)) == (3, math.comb(2 + 3, 3))
    expected = [[result.moment(u * v) for u in flat.whole.basis] for v in flat.whole.basis]
    np.testing.assert_allclose(flat.whole.matrix, expected, atol=1e-9)


class Shifted(certhier.Certificate):
    """Polynomial bases, a term with nothing in it, and two terms with one generator."""

    invariance = "scaling"

    def identity(self, problem):
        basis = [Polynomial({m: 1}) + k for k, m in enumerate(monomials(problem.variables, 2))]
        terms = [Term(SOS(())), Term(DSOS(basis)), *certhier.quadratic_module(problem, 2)]
        return Identity(problem.objective, terms)


BOXED = Problem("x^3 - x*y", ["1 <= x <= 3", "2 <= y <= 6", "x + y == 5"], "max")
NEAR_ZERO = Problem("x^4 + y^4 - x*y", ["x^2 + y^2 <= 4", "x >= 0"])
CHAIN = Problem("x*y + y*z - z*w", [*(f"{v}^2 <= 1" for v in "xyzw"), "y^2 + z^2 == 1"])
SPARSE = Problem("x^4*y^2 + x^2*y^4 + x^2*y^2 - x*y + 1")  # facial reduction, and exact rounding
CASES = [
    *((BOXED, spec) for spec in ("putinar:d=2", "bsos:d=3,k=2", "schmudgen:d=2", Shifted())),
    *((NEAR_ZERO, spec) for spec in ("dsos:d=2", "sdsos:d=2", "tssos:d=2", Shifted())),
    (CHAIN, "sparse-putinar:d=2"),
    (SPARSE, "putinar:d=3"),
    (Problem("(x^2 - y)^2 + (x - 1)^2"), "putinar:d=2"),
]


@pytest.mark.parametrize("symmetry", ["none", "full"])
@pytest.mark.parametrize(("problem", "certificate"), CASES)
def test_each_part_is_its_gram_matrix_on_its_basis(problem, certificate, symmetry):
    found = certhier.solve(problem, certificate, symmetry=symmetry).decomposition
    at = dict(zip("xyzw", np.random.default_rng(0).uniform(1, 2, 4).tolist(), strict=True))
    total = sum(p.multiplier(at) * math.prod(g(at) for g in p.factors) for p in found.parts)
    assert total == pytest.approx(found.left(at), abs=1e-4)
    for part in (part for part in found.parts if part.gram is not None):
        values = np.array([float(b(at)) for b in part.basis])
        assert values @ part.gram @ values == pytest.approx(part.multiplier(at), abs=1e-6)
        assert np.linalg.eigvalsh(part.gram)[0] > -1e-9


def test_a_part_has_the_whole_basis_of_its_term_in_the_users_monomials():
    [part] = certhier.solve(SPARSE, "putinar:d=3").decomposition.parts
    assert list(part.basis) == [Polynomial({m: 1}) for m in monomials("x y", 3)]
    assert np.count_nonzero(part.gram.diagonal() > 1e-12) == 4  # half of the Newton polytope

    # (x - 2)^2 + (y + 1)^2 has just one Gram matrix.
    part = certhier.solve(BOWL, "putinar:d=1").decomposition.parts[0]
    assert (part.term, list(map(str, part.basis))) == (0, ["1", "x", "y"])
    np.testing.assert_allclose(part.gram, [[5, -2, 1], [-2, 1, 0], [1, 0, 1]], atol=1e-4)


def test_a_dominant_multiplier_is_one_part_with_a_dominant_gram_matrix():
    parts = certhier.solve(NEAR_ZERO, "dsos:d=2").decomposition.parts
    assert parts[0].term == 0 and len({part.term for part in parts}) == len(parts)
    for part in parts:
        assert [g.degree for g in part.factors] == [[], [2], [1]][part.term]
        assert (2 * part.gram.diagonal() >= abs(part.gram).sum(axis=1) - 1e-9).all()


def test_the_multiplier_of_a_matrix_has_a_basis_of_vectors():
    problem = Problem("x*y", ["[[x - 1, y], [y, 5 - x]] >= 0"])
    at = {"x": 2.5, "y": 0.7}
    [part] = [p for p in certhier.solve(problem, "putinar:d=2").decomposition.parts if p.matrix]
    vectors = np.array([[float(entry(at)) for entry in v] for v in part.basis])
    g = np.array([[float(entry(at)) for entry in row] for row in part.matrix.rows])
    assert vectors.shape == (6, 2)
    assert np.sum(part.gram * (vectors @ g @ vectors.T)) == pytest.approx(part.multiplier(at))
