import pickle

import numpy as np
import pytest
import sympy

import certhier
from certhier import InputError, MatrixInequality, Problem
from certhier.experiments import fingerprints
from certhier.formats import poema, pop

x, y = certhier.variables("x y")
ROWS = [[1 - 4 * x * y, x], [x, 2]]
PROBLEM = Problem(x, [x <= 1, MatrixInequality(ROWS)])


@pytest.mark.parametrize(
    "text",
    [
        "[[1 - 4*x*y, x], [x, 2]] >= 0",
        "0 <= [\n [1 - 4x y, x], # one, two]\n [x, 2],\n]",
        "[[4x y - 1, -x], [-x, -2]] <= 0",
        "[[1,0],[0,2.5]] >= [[4x y,-x],[-x,0.5]]",
    ],
)
def test_notation(text):
    assert Problem(x, ["x <= 1", text]) == pop.read(f"min x\n{text}\nx <= 1") == PROBLEM


def test_python_forms():
    a, b = sympy.symbols("x y")
    forms = [np.array(ROWS), sympy.Matrix([[1 - 4 * a * b, a], [a, 2]]), [["1-4x y", "x"], [a, 2]]]
    assert set(map(MatrixInequality, forms)) == {MatrixInequality(ROWS)}
    assert Problem(x, [MatrixInequality([[y]])]) == Problem(x, "[[y]] >= 0") == Problem(x, y >= 0)


def test_a_matrix_is_part_of_its_problem():
    scalar = Problem(x, [x <= 1], variables="y")
    assert (PROBLEM.constraints, PROBLEM.variables) == (scalar.constraints, ("x", "y"))
    assert PROBLEM.degree == 2 and "1 matrix inequality" in repr(PROBLEM)
    assert pop.read(pop.write(PROBLEM)) == pickle.loads(pickle.dumps(PROBLEM)) == PROBLEM != scalar
    assert fingerprints.of_problem(PROBLEM) != fingerprints.of_problem(scalar)
    with pytest.raises(InputError, match="no matrix inequalities"):
        poema.write(PROBLEM)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("[[1, x], [y, 1]] >= 0", "not symmetric: row 1, column 2"),
        ("[[1, x], [x]] >= 0", "not square"),
        ("[[1,5, x], [x, 1,5]] >= 0", "not square"),
        ("[[1, x], [x, 1]] >= 1", "only with 0"),
        ("[[1, x], [x, 1]] == 0", "entry by entry"),
        ("[x, y] >= 0", "a row in brackets"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        pop.read(f"min x\n{text}")
