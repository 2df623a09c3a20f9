"""The native method: its Schur complements against the definition, and hard programs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

from certhier import RankOneBlock, Settings
from certhier_plugins.backends.native import Native, sparse_gram
from certhier_plugins.backends.native.data import Data
from certhier_plugins.backends.native.orthogonal import OrthogonalSchur
from certhier_plugins.backends.native.scaling import Scaling
from certhier_plugins.backends.native.schur import DenseSchur, SparseSchur, schur_complement
from plugins.backends.programs import (
    block,
    chain_program,
    columns,
    cone_violation,
    left_side,
    objective,
    plant,
    program,
    random_block,
    random_program,
)


def solve(p):
    return Native().solve(p, Settings())


def random_scaling(data, rng):
    layout = data.layout
    steps = []
    for _ in range(2):
        step = rng.uniform(-0.5, 3, layout.size)
        for stack in layout.stacks:
            roots = rng.normal(size=stack.of(step).shape)
            stack.of(step)[:] = roots @ roots.swapaxes(1, 2) / stack.order
        steps.append(step)
    return Scaling.at_identity(layout, 2.0).moved(*steps)


def mixed_program(sparse_matrix):
    rng = np.random.default_rng(1)
    matrix = rng.normal(size=(280, 400)) * (rng.random((280, 400)) < 0.05)
    mixing = sparse.csc_array(rng.normal(size=(400, 3000)) * (rng.random((400, 3000)) < 0.01))
    matrix = sparse.csc_array(matrix) if sparse_matrix else matrix + 0.01
    return plant(rng, rng.normal(size=(280, 1)), matrix, [], mixing)


def scattered_program():
    """Large and small blocks, each on its own part of the rows."""
    rng = np.random.default_rng(2)
    parts = [(30, 70), (26, 40), (3, 5), (3, 9), (3, 10), (8, 150)]
    blocks = [random_block(rng, n, rng.choice(200, rows, replace=False)) for n, rows in parts]
    return plant(rng, rng.normal(size=(200, 1)), sparse.eye_array(200, format="csc"), blocks)


PROGRAMS = {
    "small blocks": lambda: random_program(0, 60, 3, 20, (1, 2, 2, 9, 9, 9)),
    "large block": lambda: random_program(1, 150, 3, 20, (40,)),
    "rank-one": lambda: random_program(2, 300, 1, 200, (2, 2, 5, 20, 20), rank_one=True),
    "many free": lambda: random_program(3, 120, 80, 10, (12, 6)),
    "scattered blocks": scattered_program,
    "mixed dense": lambda: mixed_program(False),
    "mixed sparse": lambda: mixed_program(True),
    "chain": lambda: chain_program(0, 100),
    "chain of large blocks": lambda: chain_program(1, 24, order=25, stride=15),
    "chain with dense columns": lambda: chain_program(2, 100, dense_columns=2),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_schur_complement_inverts_the_scaled_operator(name):
    rng = np.random.default_rng(0)
    data = Data(PROGRAMS[name]()[0])
    scaling, y = random_scaling(data, rng), rng.normal(size=data.rows)
    image = data.times(scaling.primal(scaling.scaled_dual(data.adjoint(y))))
    chosen = schur_complement(data)
    assert isinstance(chosen, SparseSchur) == name.startswith("chain")
    for schur in chosen, DenseSchur(data), OrthogonalSchur(data):
        schur.factor(scaling)
        assert schur.solve(image) == pytest.approx(y, abs=1e-7)


@pytest.mark.parametrize("name", PROGRAMS)
def test_planted_solution_is_found_with_a_tiny_primal_residual(name):
    p, value = PROGRAMS[name]()
    solution = solve(p)
    assert solution.status == "optimal"
    assert objective(p, solution) == pytest.approx(value, rel=1e-7)
    assert np.abs(left_side(p, solution) - p.rhs).max() <= 1e-9 * np.abs(p.rhs).max()
    assert cone_violation(solution) <= 1e-13


def test_full_row_may_come_last():
    p, value = chain_program(0, 100)
    blocks = [replace(b, rows=p.rows - 1 - b.rows) for b in p.blocks]
    free, linear = (replace(c, matrix=c.matrix[::-1]) for c in (p.free, p.nonnegative))
    backwards = program(p.rhs[::-1], free, linear, blocks)
    assert objective(backwards, solve(backwards)) == pytest.approx(value, rel=1e-7)


def test_rank_one_blocks_agree_with_their_entries():
    p, _ = random_program(4, 50, 2, 10, (3, 12), rank_one=True)
    written_out = replace(p, blocks=[b.sparse() for b in p.blocks])
    assert solve(p).dual == pytest.approx(solve(written_out).dual, abs=1e-6)


def test_threads_solve_alike_and_are_restored():
    p, value = random_program(5, 900, 1, 600, (30,) * 20, rank_one=True)
    with threadpool_limits(2):
        before = threadpool_info()
        assert objective(p, solve(p)) == pytest.approx(value, rel=1e-7)
        assert threadpool_info() == before


def test_panels_of_a_sparse_product_make_its_upper_triangle(monkeypatch):
    monkeypatch.setattr(sparse_gram, "PRODUCTS_PER_PANEL", 10)
    rng = np.random.default_rng(0)
    matrix, roots = rng.normal(size=(30, 50)) * (rng.random((30, 50)) < 0.2), rng.random(50)
    upper = sparse_gram.SparseGram(matrix).upper(roots).toarray()
    assert np.triu(upper) == pytest.approx(np.triu(matrix * roots**2 @ matrix.T))


@pytest.mark.parametrize("first", [-0.61, -0.6, -0.59])
def test_rows_too_ill_conditioned_for_cholesky(first):
    # Samples of 1 + (x^2 - 1/4)^2 (1 + x^12), whose minimum is 1, at badly placed points.
    # Without QR the value is off by over 10. Much worse points would pass by luck in rounding.
    x = np.linspace(first, 1.5, 17)
    gram = RankOneBlock(np.vander(x, 9), np.ones(17))
    values = 1 + (x**2 - 0.25) ** 2 * (1 + x**12)
    p = program(values, columns(np.ones((17, 1)), [1]), blocks=[gram])
    solution = solve(p)
    assert objective(p, solution) == pytest.approx(1, abs=1e-6)
    assert np.linalg.norm(left_side(p, solution) - values) <= 1e-9 * np.linalg.norm(values)


def test_repeated_rows_and_free_columns():
    free = columns([[1, 1], [1, 1]], [1, 1])
    p = program([2, 2], free, columns([[1], [1]], [0]))
    assert objective(p, solve(p)) == pytest.approx(2, abs=1e-7)


def test_empty_row_that_asks_for_something():
    assert solve(program([1, 1], nonnegative=columns([[1], [0]], [1]))).status == "infeasible"


def test_program_with_no_interior():
    # X[0, 0] = 0 forces X[0, 1] = 0, and the dual optimum is not attained.
    corners = [[[1, 0], [0, 0]], [[0, 0], [0, 1]]]
    p = program([0, 1], blocks=[block(corners, [[0, 1], [1, 0]])])
    assert objective(p, solve(p)) == pytest.approx(0, abs=1e-5)


def test_weakly_infeasible_program_is_not_called_optimal():
    # The largest t with x - t a sum of squares: there is none, but there nearly is.
    hankel = block([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]])
    p = program([0, 1, 0], columns([[1], [0], [0]], [1]), blocks=[hankel])
    assert solve(p).status in ("infeasible", "stalled")
