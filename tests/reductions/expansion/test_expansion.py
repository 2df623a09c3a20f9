import math

import flint
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

import certhier
from certhier import Expansion, Problem
from certhier.core.registry import installed
from certhier.reductions.expansion import span
from certhier.reductions.expansion.batch import PRIME, distinct


def expand(problem, certificate):
    return Expansion(
        problem, installed().create(certhier.Certificate, certificate).identity(problem)
    )


def test_families_have_the_binomial_counts():
    assert len(certhier.monomials("abc", 4)) == math.comb(7, 4)
    assert len(certhier.products(5, 3)) == math.comb(8, 3)
    assert certhier.products(2, 2, 2).tolist() == [[0, 0], [0, 1], [1, 1]]


def test_the_span_of_p6_8_is_far_smaller_than_the_papers_sample():
    assert len(expand(certhier.load("P6_8"), "bsos:d=4,k=4").monomials) == 3582


def test_an_unconstrained_basis_is_pruned_to_half_the_newton_polytope():
    layout = expand(Problem("x^4*y^2 + x^2*y^4 + x^2*y^2 + 1"), "putinar:d=3").system.layout
    assert set(layout.basis(0)) == {(), ("x", "y"), ("x", "x", "y"), ("x", "y", "y")}


def test_an_objective_outside_the_span_has_no_certificate():
    # Every monomial of x^2 + 2*y^2 is reached, but only as a multiple of x^2 + y^2.
    with pytest.raises(certhier.NoCertificate):
        expand(Problem("x^2 + 2*y^2", ["0 <= x^2 + y^2 <= 1"]), "krivine:d=2")


@pytest.mark.parametrize("dense_entries", [10**6, 0])
@given(seed=st.integers(0, 10**6))
def test_the_span_agrees_with_exact_rank(dense_entries, seed):
    rng = np.random.default_rng(seed)
    height, inner, width = rng.integers(1, [120, 12, 20])
    thin = [
        rng.integers(-3, 4, s) * (rng.random(s) < 0.4) for s in ((height, inner), (inner, width))
    ]
    matrix = thin[0] @ thin[1]
    target = matrix @ rng.integers(-2, 3, width) + (np.arange(height) == 0) * (seed % 2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(span, "_DENSE_ENTRIES", dense_entries)
        found = span.find_span(
            sparse.csc_array(1.0 * matrix), sparse.csc_array(matrix % PRIME), target % PRIME
        )

    def rank(m):
        return flint.fmpz_mat(m.tolist()).rank() if m.size else 0

    assert len(found.rows) == rank(matrix) == rank(matrix[np.ix_(found.rows, found.columns)])
    assert bool(len(found.unmatched)) == (rank(np.column_stack([matrix, target])) > rank(matrix))


def test_the_rows_of_a_large_span_are_independent_in_floating_point_too():
    # Any 2,000 of these rows are independent, but the first 2,000 have a condition of 20**2000.
    n = 2000
    matrix = sparse.csc_array(sparse.eye_array(n + 1, n) + 20 * sparse.eye_array(n + 1, n, k=-1))
    found = span.find_span(matrix, matrix.astype(np.int64), np.zeros(n + 1, dtype=np.int64))
    assert len(found.rows) == n
    assert np.abs(spsolve(matrix[found.rows], np.ones(n))).max() < 2


def test_a_column_that_differs_by_rounding_does_not_displace_a_sound_one():
    # The second column is the first, but for 1e-20 times the third.
    tiny = pow(10**20, -1, PRIME)
    values = np.array([[1, 1, 0], [1, 1, 0], [1, 1, 1], [1, 1, 1]], dtype=float)
    residues = np.array([[1, 1, 0], [1, 1, 0], [1, 1 + tiny, 1], [1, 1 + tiny, 1]])
    found = span.find_span(*(sparse.csc_array(m) for m in (values, residues)), np.zeros(4, int))
    assert np.linalg.matrix_rank(values[np.ix_(found.rows, found.columns)]) == 2


def test_long_rows_of_many_variables_are_told_apart():
    rows = np.sort(np.random.default_rng(0).integers(0, 10**4, (50, 12)), axis=1)
    rows[1::2] = rows[::2]
    rows[1, -1] += 1
    table, place = distinct(rows)
    assert len(table) == 26
    assert (table[place] == rows).all()


@pytest.mark.parametrize(
    "certificate", ["putinar:d=6", "putinar:d=40", "krivine:d=12", "bsos:d=2,k=9"]
)
def test_what_cannot_fit_is_refused_with_its_size(certificate):
    result = certhier.solve("P20_4", certificate)
    assert result.status == "limit"
    assert any(word in result.message for word in ("GB", "monomials", "products"))
