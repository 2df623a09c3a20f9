"""What a solve will cost, from the shape of the program alone."""

from __future__ import annotations

from certhier import Cost, Shape

from .._plain import packed_size, plain_entries
from ..native.cost import has_many_free
from .anderson import MEMORY
from .cones import LARGEST_BATCHED
from .metric import MOST_DEFLATED

# The iterations, and the seconds longer that we would wait for an interior-point method's accuracy.
# Where one block has most of the variables, an exact level takes about 150 iterations and any
# other 1,500. Elsewhere the metric has less to work with, and the method may stall.
WITH_MAIN_BLOCK, WITHOUT = (1000, 8), (3000, 400)
FACTORISATIONS = 15  # one for each change of metric
TRACKED_SHARE = 0.27  # of the time of a whole eigendecomposition, as a small block takes it


def estimate(shape: Shape) -> Cost:
    size, entries, largest = packed_size(shape), plain_entries(shape), max([0, *shape.psd_blocks])
    entries = max(entries, shape.nonnegative_entries)
    eigenvalues = sum(map(_projection_seconds, shape.psd_blocks))
    is_dense = shape.rank_one
    fill = shape.rows**2 if is_dense else 2 * entries
    iteration = 5e-4 + eigenvalues + 2e-8 * size + 2e-9 * (entries + fill)
    factor = 4e-8 * (entries + fill) + is_dense * 5e-11 * shape.rows**2 * (shape.rows + size)
    # Long products of constraints fill the normal equations, each by the square of its length.
    factor += 7e-9 * shape.nonnegative_entries**2 / max(1, shape.nonnegative)
    memory = 8.0 * size * (4 * MEMORY + 40) + 150 * (entries + fill)
    memory += 60 * (MOST_DEFLATED * largest) ** 2
    has_main_block = largest * (largest + 1) > size and not is_dense
    if has_many_free(shape.rows, shape.free) and not has_main_block:
        factor += 5e-7 * shape.schur_entries  # their columns fill SuperLU's factor
    iterations, roughness = WITH_MAIN_BLOCK if has_main_block else WITHOUT
    seconds = iterations * iteration + FACTORISATIONS * factor
    is_promising = largest > LARGEST_BATCHED and not is_dense
    each = iteration + factor / FACTORISATIONS
    return Cost(seconds, memory, each if is_promising else None, penalty=roughness)


def _projection_seconds(order: int) -> float:
    """A block that is taken alone is mostly projected in its last eigenbasis."""
    share = 1 if order <= LARGEST_BATCHED else TRACKED_SHARE
    return 3e-6 + share * (1.2e-7 * order**2 + 2e-10 * order**3)
