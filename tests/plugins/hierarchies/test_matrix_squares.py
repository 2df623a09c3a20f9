"""Matrix inequalities, from presolve to the proof."""

import math

import numpy as np
import pytest

import certhier
from certhier import Identity, MatrixInequality, MatrixSOS, Problem, Term
from certhier.relaxation.job import Job
from certhier.testing.common import solved

DISC = "[[1 + x, y], [y, 1 - x]] >= 0"
CASES = {
    "disc": (Problem("x + y", [DISC]), -math.sqrt(2)),
    "shifted": (Problem("x", ["[[x - 100, y - 7], [y - 7, 104 - x]] >= 0", "y >= 9"], "max"), 102),
    "no box": (Problem("x + 4*y", ["[[x, 1], [1, y]] >= 0"]), 4),
    "on a face": (Problem("x^2 + z", ["[[z, x, x], [x, 1, 1], [x, 1, 1]] >= 0", "x >= 1"]), 2),
    "fixed": (Problem("x", [DISC, "y == 3/5"]), -4 / 5),
    "objective": (Problem("z", ["z == x + y", "[[2, z], [z, 2]] >= 0"]), -2),
    "twice": (Problem("x*y", ["[[4, x], [x, 4]] >= 0", DISC, DISC]), -1 / 2),
}


@pytest.mark.parametrize("certificate", ["putinar:d=2", "sparse-putinar:d=2", None])
@pytest.mark.parametrize("name", CASES)
def test_the_optimum_is_proved(name, certificate):
    problem, optimum = CASES[name]
    result = certhier.solve(problem, certificate, proof=True)
    assert result.guarantee == "exact", result.message
    assert result.bound == pytest.approx(optimum, rel=1e-5, abs=1e-5)
    assert result.proof["version"] == 2
    assert certhier.check(result.proof, problem)
    assert "leaves out" not in result.message


@pytest.mark.parametrize("seed", range(3))
def test_the_largest_eigenvalue(seed):
    half = np.random.default_rng(seed).integers(-5, 6, (4, 4))
    t = certhier.Polynomial({("t",): 1})
    matrix = [[t * int(i == j) - int(half[i, j] + half[j, i]) for j in range(4)] for i in range(4)]
    result = certhier.solve(Problem(t, [MatrixInequality(matrix)]), "putinar:d=1")
    largest = np.linalg.eigvalsh(half + half.T)[-1]
    assert largest - 1e-5 * abs(largest) <= result.bound <= largest + 1e-12


@pytest.mark.parametrize(
    "constraints",
    [["[[x, 2], [2, y]] >= 0", "x + y <= 3"], ["[[x, 2], [2, x]] >= 0", "x == 1"], ["[[-1]] >= 0"]],
)
def test_an_empty_set_is_proved_empty(constraints):
    result = certhier.solve(Problem("x", constraints), "putinar:d=1", proof=True)
    assert (result.status, result.guarantee) == ("infeasible", "exact"), result.message


def test_a_certificate_that_leaves_a_matrix_out_says_so():
    result = certhier.solve(Problem("x + y", [DISC, "-1 <= y <= 1", "x >= -1"]), "handelman:d=1")
    assert result.bound == pytest.approx(-2, abs=1e-6)
    assert "handelman:d=1 leaves out a matrix inequality" in result.message


def test_a_matrix_that_is_no_constraint_gives_no_bound():
    class Invented(certhier.Certificate):
        def identity(self, problem):
            smaller = MatrixInequality([["1", "2*x"], ["2*x", "1"]])
            return Identity(problem.objective, [Term(MatrixSOS([()], smaller))])

    result = solved(Job(Problem("x", [DISC]), Invented()))
    assert result.bound is None
    assert "the matrix in term 0" in result.message


def test_the_decomposition_adds_up():
    found = solved(Job(CASES["shifted"][0], certhier.certificate("putinar:d=1"))).decomposition
    total = certhier.Polynomial.sum(math.prod(p.factors, start=p.multiplier) for p in found.parts)
    assert abs((found.left - total)({"x": 102, "y": 8})) < 1e-4
    assert "tr" in found.to_latex()


@pytest.mark.parametrize(("limit", "status"), [("19/10", "proved"), ("21/10", "refuted")])
def test_a_matrix_is_a_condition_of_an_inequality(limit, status):
    assert certhier.prove(f"a + b >= {limit}", ["[[a, 1], [1, b]] >= 0"]).status == status


def test_the_structure_has_a_row_for_each_row_of_the_matrix():
    blocks = certhier.structure(Problem("x*y", [DISC]), "putinar:d=2").blocks
    assert [len(block.basis) for block in blocks] == [6, 2 * 3]
