"""Semidefiniteness, corrections and rounding, against facts of linear algebra."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from certhier import SOS, Expansion, Identity, Polynomial, Problem, Solution, Term, monomials
from certhier.verification import cholesky
from certhier.verification.correction import pivots, projected
from certhier.verification.multipliers import Multipliers
from certhier.verification.rounding import Rounding

seeds = st.integers(0, 10**6)


def congruent(seed, diagonal):
    """L D L' with a random unit triangular L, scaled wildly. It has the inertia of D."""
    rng, order = np.random.default_rng(seed), len(diagonal)
    lower = np.tril(rng.integers(-3, 4, (order, order)), -1) + np.eye(order, dtype=int)
    lower = np.array([[fmpq(v) for v in row] for row in lower.tolist()])
    lower *= np.array([[fmpq(10) ** k] for k in rng.integers(-20, 20, order).tolist()])
    return (lower * np.array(list(map(fmpq, diagonal)))) @ lower.T


def floats(gram):
    return np.vectorize(cholesky.nearest)(gram)


def assert_adds_up(squares, gram):
    total = np.full(gram.shape, Fraction(0))
    for places, vectors, scale in squares:
        assert scale >= 0
        rows = np.array(vectors, dtype=object)
        total[np.ix_(places, places)] += scale * (rows.T @ rows)
    assert (total == np.vectorize(cholesky.fraction)(gram)).all()


@given(seeds, st.integers(1, 8), st.integers(14, 40))
def test_a_barely_indefinite_matrix_is_never_accepted(seed, order, digits):
    gram = congruent(seed, [1] * order + [-fmpq(1, 10**digits)])
    assert cholesky.verified_factor(floats(gram)) is None
    assert cholesky.squares_by_elimination(gram) is None


def test_what_plain_cholesky_accepts_is_refused_if_it_is_indefinite():
    near = (fmpq(1, k) for k in range(3, 60))
    grams = [np.array([[fmpq(1), c], [c, c * c - fmpq(1, 10**19)]]) for c in near]
    assert any(floats(g)[1, 1] > floats(g)[0, 1] ** 2 for g in grams)
    assert not any(cholesky.verified_factor(floats(g)) for g in grams)


@given(seeds, st.integers(1, 5))
def test_a_definite_matrix_is_exactly_its_squares(seed, order):
    gram = congruent(seed, [fmpq(1, k + 3) for k in range(order)])
    verified, (i, j) = cholesky.verified_factor(floats(gram)), np.triu_indices(order, 1)
    assert_adds_up(cholesky.squares_by_cholesky(gram, *verified, np.arange(len(i))), gram)
    # On the basis 1, x, x^2, ..., entries share a square, and only the polynomial is the same.
    squares = cholesky.squares_by_cholesky(gram, *verified, i + j)
    assert all(scale >= 0 for *_, scale in squares) and len(squares) <= 3 * order
    for x in range(2 * order):
        powers = np.array([x**k for k in range(order)], dtype=object)
        total = sum(c * np.dot(v, powers[at]) ** 2 for at, vectors, c in squares for v in vectors)
        assert fmpq(*total.as_integer_ratio()) == powers @ gram @ powers


@given(seeds)
def test_a_singular_matrix_has_as_many_squares_as_its_rank(seed):
    gram = congruent(seed, [2, 0, fmpq(1, 3), 0, 5])
    assert cholesky.verified_factor(floats(gram)) is None
    assert len(squares := cholesky.squares_by_elimination(gram)) == 3
    assert_adds_up(squares, gram)


def test_a_zero_diagonal_does_not_hide_an_entry_beside_it():
    tiny = fmpq(1, 10**400)
    assert cholesky.squares_by_elimination(np.array([[fmpq(0), tiny], [tiny, fmpq(1)]])) is None


def test_a_correction_is_shared_in_proportion_to_room():
    twice = sparse.csc_array(np.ones((2, 3)))
    moved = projected(twice, np.array([7.0, 7]), np.ones(3), np.array([1.0, 3, 0]), slice(0))
    assert moved == pytest.approx([2, 4, 1])


def test_a_correction_that_floats_cannot_find_is_not_finite():
    with np.errstate(all="ignore"):
        matrix, room = sparse.csc_array(np.ones((2, 2))), np.array([np.nan, 1])
        assert not np.isfinite(projected(matrix, np.ones(2), np.ones(2), room, slice(0))).any()


def test_a_nonnegative_unknown_stops_at_zero():
    row, start = sparse.csc_array(np.ones((1, 2))), np.array([5, 0.1])
    assert projected(row, np.array([3.0]), start, np.ones(2), slice(1, 2)) == pytest.approx([3, 0])


@given(seeds)
def test_the_square_systems_in_turn_solve_every_row(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-2, 3, (6, 9)) * (rng.random((6, 9)) < 0.4) * 1.0
    matrix = np.vstack([matrix, matrix[0] + matrix[1]])
    goal, x = matrix @ rng.normal(size=9), np.zeros(9)
    for rows, columns in pivots(sparse.csc_array(matrix), rng.random(9) + 0.1):
        x[columns] += np.linalg.solve(matrix[np.ix_(rows, columns)], (goal - matrix @ x)[rows])
    assert matrix @ x == pytest.approx(goal)


def rounded(objective, t, gram, loose=None, denominators=()):
    problem = Problem(objective)
    identity = Identity(problem.objective, [Term(SOS(monomials(problem.variables, 1)))])
    system = Expansion(problem, identity).system
    solution = Solution("optimal", np.array([t]), np.zeros(0), [np.array(gram, float)])
    multipliers = Multipliers.of(solution, system.layout)
    return Rounding(system, loose).exact(multipliers, denominators=denominators)


def test_a_noisy_gram_matrix_becomes_the_only_true_one():
    exact = rounded("x^2 - 2/3*x + 1", 0.5, [[0.5001, -0.3334], [-0.3334, 0.9999]])
    assert (exact.t, exact.residual.terms) == (Fraction(1, 2), {})
    assert exact.grams[0].tolist() == [[fmpq(1, 2), fmpq(-1, 3)], [fmpq(-1, 3), 1]]


def test_only_loose_variables_must_leave_the_residual():
    exact = rounded("x^2 - 2*x + 3", 0.0, [[2, -1], [-1, 1]], loose={"x"})
    assert isinstance(exact.residual, Polynomial) and exact.residual.degree == 0
    assert exact.residual.constant == pytest.approx(1)


def test_short_fractions_reach_a_singular_matrix():
    assert rounded("(x - 1)^2", -1e-11, [[1, -1], [-1, 1]], denominators=[1]).t == 0


@pytest.mark.parametrize("excess", [1e-3, 1e-17, 1e-40])
def test_no_rounding_passes_the_minimum(excess):
    assert rounded("(x - 1)^2", excess, [[1, -1], [-1, 1]]) is None
