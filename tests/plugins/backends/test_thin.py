"""The native backend on programs whose rows read few entries of large blocks."""

import math

import numpy as np
import pytest
from scipy import sparse

import certhier
from certhier import Settings, SparseBlock
from certhier_plugins.backends.native import Native, hkm
from certhier_plugins.backends.native.data import Data
from certhier_plugins.backends.native.thin import thin_blocks
from plugins.backends.programs import columns, cone_violation, left_side, objective, plant, program

ORDER = 45


def thin_block(rng, order, rows):
    """Each row reads a diagonal entry, and every other row one entry beside it."""
    own = np.arange(rows)
    i, j = np.sort([rng.choice(order, 2, replace=False) for _ in own[::2]]).T
    places = np.r_[own, own[::2]], np.r_[own % order, i], np.r_[own % order, j]
    return SparseBlock(order, *places, np.r_[np.ones(rows), rng.normal(size=len(i)) / 3])


def planted(seed, free, nonnegative, orders):
    rng, rows = np.random.default_rng(seed), max(orders) + 10
    scalars = sparse.csc_array(rng.normal(size=(rows, nonnegative)))
    blocks = [thin_block(rng, order, rows) for order in orders]
    return plant(rng, rng.normal(size=(rows, free)), scalars, blocks)


def diagonal_program(rhs, cost, free=None):
    own = np.arange(ORDER)
    return program(rhs, free, blocks=[SparseBlock(ORDER, own, own, own, np.ones(ORDER), cost)])


def test_shares_agree_with_their_definition():
    rng, data = np.random.default_rng(0), Data(planted(0, 0, 0, [ORDER])[0])
    [block] = thin_blocks(data)
    rows = [data.adjoint(unit).reshape(ORDER, ORDER) for unit in np.eye(data.rows)]
    x, w = (m + m.T for m in rng.normal(size=(2, ORDER, ORDER)))
    share = [[np.trace(p @ x @ q @ w) for q in rows] for p in rows]
    assert block.share(x, w) == pytest.approx(np.array(share))
    assert block.rows_of(w, x @ w) == pytest.approx([np.trace(p @ w @ x @ w) for p in rows])
    assert block.times(rows[0], x) == pytest.approx(rows[0] @ x)


@pytest.mark.parametrize(
    "free, nonnegative, orders", [(0, 0, [ORDER]), (3, 0, [60]), (2, 25, [ORDER, ORDER, 50])]
)
def test_planted_solution_is_found_without_the_embedding(free, nonnegative, orders):
    p, value = planted(1, free, nonnegative, orders)
    data = Data(p)
    solution = hkm.solve(data, thin_blocks(data), Settings(tolerance=1e-7), 150)
    assert solution.status == "optimal"
    assert objective(p, solution) == pytest.approx(value, rel=1e-6)
    assert np.abs(left_side(p, solution) - p.rhs).max() <= 1e-7 * np.abs(p.rhs).max()
    assert cone_violation(solution) <= 1e-13


def test_the_embedding_takes_over_where_there_is_no_solution():
    ones, cost = np.ones(ORDER), np.eye(ORDER)
    negative = diagonal_program(np.r_[-1.0, ones[1:]], cost)
    endless = diagonal_program(ones, cost, columns(-ones[:, None], [0]))
    assert thin_blocks(Data(negative)) and thin_blocks(Data(endless))
    assert Native().solve(negative, Settings()).status == "infeasible"
    assert Native().solve(endless, Settings()).status == "unbounded"


def test_max_cut_of_an_odd_cycle():
    # Delorme and Poljak: the relaxation's value is n (1 + cos(pi / n)) / 2.
    x = certhier.variables([f"x{k}" for k in range(ORDER)])
    cut = sum(1 - x[k] * x[k - 1] for k in range(ORDER)) / 2
    problem = certhier.Problem(cut, [v**2 == 1 for v in x], sense="max")
    result = certhier.solve(problem, "putinar:d=1", backend="native")
    value = ORDER * (1 + math.cos(math.pi / ORDER)) / 2
    assert value <= result.bound <= value * (1 + 1e-7)
