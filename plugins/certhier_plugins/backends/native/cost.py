"""What a solve will cost, from the shape of the program alone.

The rates were measured on one core that multiplies matrices at 45 GFlop/s.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from certhier import Cost, Shape

FLOP = 1 / 45e9
FEWEST_SPARSE_ROWS = 300
SPARSE_SHARE = 0.15  # of the Schur complement's entries, up to which it is held sparse
SMALLEST_THIN = 40  # in smaller blocks, the calls cost more than the arithmetic that is saved
THIN_ENTRIES_PER_LINE = 8  # their pairs then cost about as much as the block's own algebra
FEW_FREE_SHARE = 0.1  # of the rows; beside thin blocks, each free variable takes a solve of its own
MOST_QR_FLOPS = 3e10
MOST_QR_ENTRIES = 3e7


def estimate(shape: Shape) -> Cost:
    if not shape.rank_one and is_thin(shape.psd_blocks, shape.rows, shape.free, shape.entries):
        blocks = sum(1e-3 + 8 * FLOP * n**3 + 8e-8 * n**2 for n in shape.psd_blocks)
        iteration = blocks + FLOP * shape.rows**3 / 3 + 1e-8 * shape.entries**2
        return Cost(15 * iteration, _embedded(shape).memory)  # which may have to take over
    return _embedded(shape)


def _embedded(shape: Shape) -> Cost:
    rows, orders = shape.rows, Counter(shape.psd_blocks)
    size = shape.free + shape.nonnegative + sum(count * n**2 for n, count in orders.items())
    iteration = 5e-4 + 4e-4 * len(orders) + 7e-7 * size
    iteration += sum(count * (3e-9 * n**3 + _block_share(n, shape)) for n, count in orders.items())
    memory = 400.0 * size + (24 if shape.rank_one else 250) * shape.entries
    iterations = 18 if shape.rank_one else 15
    if rows >= FEWEST_SPARSE_ROWS and shape.schur_entries <= SPARSE_SHARE * rows**2:
        iteration += 3e-8 * shape.schur_entries + 5 * FLOP * shape.schur_entries**2 / rows
        memory += 80 * shape.schur_entries
        iterations *= 2 if has_many_free(rows, shape.free) else 1
    else:
        iteration += FLOP * rows**3 / 3 + 6e-9 * rows**2
        memory += 9 * rows**2
    if shape.rank_one:
        iteration += FLOP * rows**2 * min(shape.nonnegative / 4, rows) + 1e-6 * shape.nonnegative
    else:
        iteration += 1e-7 * shape.entries
    if can_afford_qr(rows, size):
        memory += 8 * rows * (2 * rows + 3 * max(orders, default=0) ** 2) + min(
            32 * rows * size, 6e7
        )
    return Cost(iterations * iteration, memory)


def is_thin(orders: Sequence[int], rows: int, free: int, read: int) -> bool:
    """Whether large blocks, of which the rows read few entries, are nearly all the work."""
    most = THIN_ENTRIES_PER_LINE * sum(orders)
    few = max(rows, read) <= most and not has_many_free(rows, free)
    return few and min(orders, default=0) >= SMALLEST_THIN


def has_many_free(rows: int, free: int) -> bool:
    return free > FEW_FREE_SHARE * rows + 1


def can_afford_qr(rows: int, variables: int) -> bool:
    return 0 < rows * variables <= MOST_QR_ENTRIES and rows**2 * variables <= MOST_QR_FLOPS


def _block_share(order: int, shape: Shape) -> float:
    """Seconds for one block's share of the Schur complement, and of the products with `A`."""
    if shape.rank_one:
        return shape.rows**2 * (FLOP * order + 5e-10) + 50 * FLOP * shape.rows * order**2
    touched = min(shape.rows, order**2)
    return 1.7e-9 * touched * (order**2 + touched)
