"""Exact linear algebra and the recognition of fractions, against their definitions."""

import math
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat
from hypothesis import given
from hypothesis import strategies as st

from certhier.algebra.linear_algebra import Echelon, ldl, solution
from certhier.algebra.recognition import short_fraction

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(1, 4))
def test_each_column_is_its_weights_times_the_first_independent_ones(seed, rank):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-2, 3, (5, rank)) @ rng.integers(-1, 2, (rank, 6))
    ranks = [0] + [np.linalg.matrix_rank(matrix[:, :k]) for k in range(1, 7)]
    echelon = Echelon(matrix.tolist())
    assert echelon.pivots == np.flatnonzero(np.diff(ranks)).tolist()
    assert Echelon(matrix.tolist(), 2**31 - 1).pivots == echelon.pivots
    basis = matrix[:, echelon.pivots].astype(object)
    for k in range(6):
        assert (basis @ np.array(echelon.weights(k), dtype=object) == matrix[:, k].tolist()).all()


def test_a_square_system_is_solved_unless_it_is_singular():
    assert solution([[2, 1], [1, 3]], [1, 0]) == [fmpq(3, 5), fmpq(-1, 5)]
    assert solution([[1, 2], [2, 4]], [1, 0]) is None


@given(seeds, st.integers(1, 5))
def test_a_symmetric_matrix_is_its_squares_and_a_rest_with_no_leading_diagonal(seed, leading):
    half = np.random.default_rng(seed).integers(-2, 3, (5, 5))
    pairs, rest = ldl((half + half.T).tolist(), leading)
    assert not any(rest[k, k] for k in range(leading))
    total = sum((fmpq_mat(5, 1, v) * fmpq_mat(1, 5, v) * d for d, v in pairs), rest)
    assert total == fmpq_mat((half + half.T).tolist())


@given(st.fractions(-50, 50, max_denominator=300), st.floats(-1e-9, 1e-9))
def test_a_short_fraction_is_found_under_noise(value, noise):
    assert short_fraction(float(value) + noise, 2e-9, 1000) == value


def test_a_fraction_that_is_near_by_chance_is_not_believed():
    assert short_fraction(math.sqrt(2), 1e-6, 10**6) is None
    assert short_fraction(math.sqrt(2), 1e-2, 100, chance=0.5) == Fraction(17, 12)
    assert short_fraction(1 / 101, 1e-9, 100) is None
