import numpy as np
import pytest
from scipy import sparse

from certhier import InputError, Problem, from_matrices

F = [[2, 1, 0, 0.1], [0, 0, 0, -3]]
G = [[1, 0, 0, 1], [1, 0, 0, 1]]


@pytest.mark.parametrize("kind", [list, np.array, sparse.csr_array])
def test_rows_are_exponents_and_a_coefficient(kind):
    expected = Problem("0.1 x1^2 x2 - 3", ["2 x1 >= 0"], variables="x3")
    assert from_matrices(kind(F), [kind(G)]) == expected


def test_the_convention_of_the_paper_must_be_asked_for():
    [rule] = from_matrices(F, [G], upper=1).constraints
    assert (rule.lower, rule.upper) == (0, 1)


@pytest.mark.parametrize(
    "constraints, cause",
    [
        ([[[1, 1]]], "constraint 1, row 1: it has 2 columns, not 4"),
        ([[[0.5, 0, 0, 1]]], "fractional"),
        ([[[1, 0, 0, np.inf]]], "finite"),
        (G, "must be a matrix"),
    ],
)
def test_refusals(constraints, cause):
    with pytest.raises(InputError, match=cause):
        from_matrices(F, constraints)
