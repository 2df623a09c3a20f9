"""Seeded conic programs whose answers are known by construction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from certhier.core.conic import Columns, ConicProgram, Floats, RankOneBlock, SparseBlock

ROWS = 8


def planted(
    free: int = 0,
    nonnegative: int = 0,
    orders: Sequence[int] = (),
    rank_one: bool = False,
    mixed: bool = False,
    exponential: int = 0,
) -> tuple[ConicProgram, float]:
    """A program in which a random complementary pair is optimal, and its value."""
    random = np.random.default_rng(0)
    dual = random.standard_normal(ROWS)
    columns = random.standard_normal((ROWS, free))
    unsigned, rhs = Columns(columns, dual @ columns), columns @ random.standard_normal(free)

    inner = 2 * ROWS if mixed else nonnegative
    columns = random.standard_normal((ROWS, inner))
    mixing = sparse.csc_array(random.standard_normal((inner, nonnegative))) if mixed else None
    signed = Columns(columns if mixed else sparse.csc_array(columns), np.zeros(nonnegative), mixing)
    positive = np.arange(nonnegative) < (2 if orders or exponential else ROWS - free)
    signed = replace(signed, objective=dual @ signed.plain() - ~positive)
    rhs += signed.plain() @ (1.0 * positive)

    blocks = []
    for order in orders:
        block = _random_block(random, order, rank_one)
        basis = np.linalg.qr(random.standard_normal((order, order)))[0]
        inside, outside = np.split(basis, [(order + 1) // 2], axis=1)
        stack = matrices(block, ROWS)
        rhs += np.tensordot(stack, inside @ inside.T)
        blocks.append(replace(block, objective=np.tensordot(dual, stack, 1) - outside @ outside.T))

    triples = None
    if exponential:
        columns = random.standard_normal((ROWS, 3 * exponential))
        # A point on the cone's boundary, and the inward normal there.
        r, one = random.uniform(-1, 1, exponential), np.ones(exponential)
        rhs += columns @ np.column_stack([r, one, np.exp(r)]).ravel()
        normals = np.column_stack([-one, r - 1, np.exp(-r)]).ravel()
        triples = Columns(sparse.csc_array(columns), dual @ columns - normals)
    return ConicProgram(rhs, unsigned, signed, blocks, triples), float(rhs @ dual)


def without_optimum(psd: bool, feasible: bool, exponential: bool = False) -> ConicProgram:
    """One row, `<inside the dual cone, x> = -1`. With `- t` on its left, `t` can grow for ever."""
    none = Columns(np.zeros((1, 0)), np.zeros(0))
    free = Columns(-np.ones((1, 1)), np.ones(1)) if feasible else none
    if exponential:
        triple = Columns(np.array([[-1.0, 0.5, 2.0]]), np.zeros(3))
        return ConicProgram(-np.ones(1), free, none, exponential=triple)
    if not psd:
        return ConicProgram(-np.ones(1), free, Columns(np.array([[1.0, 2.0]]), np.zeros(2)))
    i, j = np.triu_indices(3)
    block = SparseBlock(3, 0 * i, i, j, np.array([2.0, -1.0, 0.5, 3.0, 0.25, 7.0]))
    return ConicProgram(-np.ones(1), free, none, [block])


def matrices(block: SparseBlock | RankOneBlock, rows: int) -> Floats:
    """The block's symmetric matrix in each row."""
    entries, stack = block.sparse(), np.zeros((rows, block.order, block.order))
    stack[entries.rows, entries.i, entries.j] = entries.values
    stack[entries.rows, entries.j, entries.i] = entries.values
    return stack


def _random_block(
    random: np.random.Generator, order: int, rank_one: bool
) -> SparseBlock | RankOneBlock:
    if rank_one:
        return RankOneBlock(random.standard_normal((ROWS, order)), random.standard_normal(ROWS))
    rows, i, j = np.nonzero(np.triu(random.random((ROWS, order, order)) < 0.7))
    return SparseBlock(order, rows, i, j, random.standard_normal(len(rows)))
