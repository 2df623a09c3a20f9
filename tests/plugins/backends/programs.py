"""Seeded programs with planted solutions, and a yardstick that shares no code with a backend."""

import numpy as np
from scipy import sparse

from certhier import Columns, ConicProgram, RankOneBlock, SparseBlock


def columns(matrix, objective):
    return Columns(np.array(matrix, dtype=float), np.array(objective, dtype=float))


def no_columns(rows):
    return columns(np.zeros((rows, 0)), [])


def block(matrices, objective=None):
    """A `SparseBlock` from one symmetric matrix per row."""
    matrices = np.array(matrices, dtype=float)
    rows, i, j = np.nonzero(np.triu(matrices))
    cost = None if objective is None else np.array(objective, dtype=float)
    return SparseBlock(matrices.shape[1], rows, i, j, matrices[rows, i, j], cost)


def program(rhs, free=None, nonnegative=None, blocks=()):
    none = no_columns(len(rhs))
    return ConicProgram(np.array(rhs, dtype=float), free or none, nonnegative or none, blocks)


def traces(psd_block, matrix, rows):
    b = psd_block.sparse()
    return np.bincount(b.rows, np.where(b.i == b.j, 1, 2) * b.values * matrix[b.i, b.j], rows)


def combination(psd_block, y):
    b = psd_block.sparse()
    upper = np.zeros((b.order, b.order))
    np.add.at(upper, (b.i, b.j), b.values * y[b.rows])
    return upper + np.triu(upper, 1).T


def left_side(p, solution):
    total = p.free.plain() @ solution.free + p.nonnegative.plain() @ solution.nonnegative
    return total + sum(traces(b, x, p.rows) for b, x in zip(p.blocks, solution.psd, strict=True))


def objective(p, solution):
    total = p.free.objective @ solution.free + p.nonnegative.objective @ solution.nonnegative
    pairs = zip(p.blocks, solution.psd, strict=True)
    return total + sum(np.vdot(b.objective, x) for b, x in pairs if b.objective is not None)


def cone_violation(solution):
    lowest = [np.linalg.eigvalsh(x)[0] for x in solution.psd]
    return -min([0, *solution.nonnegative, *lowest])


def dual_violation(p, y):
    free = np.abs(p.free.plain().T @ y - p.free.objective)
    linear = p.nonnegative.objective - p.nonnegative.plain().T @ y
    slacks = [combination(b, y) - (0 if b.objective is None else b.objective) for b in p.blocks]
    return max([0, *free, *linear, *(-np.linalg.eigvalsh(s)[0] for s in slacks)])


def plant(rng, free, nonnegative, blocks, mixing=None):
    """Choose `b` and `c` so that a random complementary pair is optimal. Returns the value too."""
    rows = free.shape[0]
    y = rng.normal(size=rows)
    plain = nonnegative if mixing is None else nonnegative @ mixing
    positive = rng.random(plain.shape[1]) < min(0.5, rows / (2 * plain.shape[1] + 1))
    sizes = rng.uniform(0.5, 2, plain.shape[1])
    rhs = free @ rng.normal(size=free.shape[1]) + plain @ (sizes * positive)
    planted = []
    for b in blocks:
        basis = np.linalg.qr(rng.normal(size=(b.order, b.order)))[0]
        rank = (b.order + 1) // 2
        inside, outside = basis[:, :rank], basis[:, rank:]
        rhs = rhs + traces(b, inside @ inside.T, rows)
        planted.append(type(b)(**{**vars(b), "objective": combination(b, y) - outside @ outside.T}))
    linear = Columns(nonnegative, plain.T @ y - sizes * ~positive, mixing)
    return ConicProgram(rhs, Columns(free, free.T @ y), linear, planted), rhs @ y


def random_block(rng, order, rows, per_entry=2):
    """Each entry of the matrix appears in a few of the given rows."""
    i, j = np.repeat(np.triu_indices(order), per_entry, axis=1)
    chosen = [rng.choice(rows, per_entry, replace=False) for _ in range(len(i) // per_entry)]
    return SparseBlock(order, np.concatenate(chosen), i, j, rng.normal(size=len(i)))


def random_program(seed, rows=12, free=2, nonnegative=8, orders=(1, 3, 3, 5), rank_one=False):
    rng = np.random.default_rng(seed)
    blocks = [
        RankOneBlock(rng.normal(size=(rows, n)) / np.sqrt(n), rng.normal(size=rows))
        if rank_one
        else random_block(rng, n, np.arange(rows))
        for n in orders
    ]
    return plant(rng, rng.normal(size=(rows, free)), rng.normal(size=(rows, nonnegative)), blocks)


def chain_program(seed, links, order=4, stride=5, dense_columns=0):
    """Blocks on overlapping windows of the rows, all of which also touch row 0."""
    rng = np.random.default_rng(seed)
    rows = 1 + stride * (links + 1)
    windows = [np.r_[0, 1 + stride * k : 1 + stride * (k + 2)] for k in range(links)]
    blocks = [random_block(rng, order + k % 2, window) for k, window in enumerate(windows)]
    free = sparse.hstack(
        [sparse.eye_array(rows, format="csc")[:, ::17], rng.normal(size=(rows, dense_columns))]
    )
    return plant(rng, sparse.csc_array(free), sparse.eye_array(rows, format="csc"), blocks)
