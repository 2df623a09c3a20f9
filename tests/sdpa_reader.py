"""Reads SDPA sparse files (`.dat-s`), to try backends on SDPLIB and to check what we write.

Their dual, `max tr(F0 Y)` with `tr(F_i Y) = c_i` and `Y` PSD, is our primal. Diagonal blocks are
our nonnegative variables.
"""

from __future__ import annotations

import math
import re

import numpy as np
from scipy import sparse

from certhier.core.conic import Columns, ConicProgram, Floats, SparseBlock
from certhier.errors import InputError
from certhier.formats.lines import Lines, whole
from certhier.model.syntax import limits
from certhier.model.syntax.literals import shown
from certhier.model.syntax.typography import plain

_IGNORED = re.compile(r'^[ \t]*["*].*|[*=].*|[,(){}]', re.MULTILINE)
_DENSE_ENTRIES = 500_000_000  # of all the blocks together

Entries = dict[tuple[int, int, int], float]  # by matrix, row and column


def read(text: str, source: str = "program") -> ConicProgram:
    """The program whose optimal value is the one that SDPLIB lists for the file."""
    lines = Lines(plain(text), _IGNORED)
    with lines.locating(source):
        rows = whole(lines.take("m")[0], "the number of matrices", 1, len(text))
        count = whole(lines.take("the blocks")[0], "the number of blocks", 1, len(text))
        most = limits.EXPANDED_TERMS
        sizes = [whole(w, "a block size", -most, most) for w in _words(lines, count, "block sizes")]
        if 0 in sizes or sum(s * s if s > 0 else -s for s in sizes) > _DENSE_ENTRIES:
            raise InputError(f"the blocks must have from 1 to {_DENSE_ENTRIES:,} entries")
        rhs = np.array([_real(word) for word in _words(lines, rows, "entries of c")])
        entries = _entries(lines, rows, sizes)
    return _program(rhs, sizes, entries)


def _words(lines: Lines, count: int, what: str) -> list[str]:
    words: list[str] = []
    while len(words) < count:
        words += lines.take(f"all {count} {what}")
    if len(words) > count and re.match(r"[-+.0-9]", words[count]):
        raise InputError(f"there are more than {count} {what} (is there a decimal comma?)")
    return words[:count]


def _real(word: str) -> float:
    try:
        value = float(word.lower().replace("d", "e"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"expected a finite number, not {shown(word)}")
    return value


def _entries(lines: Lines, rows: int, sizes: list[int]) -> list[Entries]:
    blocks: list[Entries] = [{} for _ in sizes]
    for words in lines:
        if len(words) != 5:
            hint = " (is there a decimal comma?)" if len(words) == 6 else ""
            raise InputError(f"an entry is five numbers: matrix, block, i, j and value{hint}")
        matrix = whole(words[0], "the matrix", 0, rows)
        block = whole(words[1], "the block", 1, len(sizes)) - 1
        i, j = sorted(whole(word, "an index", 1, abs(sizes[block])) - 1 for word in words[2:4])
        if sizes[block] < 0 and i != j:
            raise InputError("this entry lies off the diagonal of a diagonal block")
        value = _real(words[4])
        if blocks[block].setdefault((matrix, i, j), value) != value:
            raise InputError("this entry was given before, with another value")
    return blocks


def _program(rhs: Floats, sizes: list[int], entries: list[Entries]) -> ConicProgram:
    blocks, diagonals = [], [sparse.csr_array((len(rhs) + 1, 0))]
    for size, block in zip(sizes, entries, strict=True):
        matrix, i, j = np.array(list(block), dtype=np.int64).reshape(-1, 3).T
        values = np.array(list(block.values()), dtype=float)
        if size < 0:
            diagonals.append(sparse.csr_array((values, (matrix, i)), (len(rhs) + 1, -size)))
            continue
        cost, row = matrix == 0, (matrix > 0) & (values != 0)
        objective = np.zeros((size, size))
        objective[i[cost], j[cost]] = objective[j[cost], i[cost]] = values[cost]
        blocks.append(SparseBlock(size, matrix[row] - 1, i[row], j[row], values[row], objective))
    scalars = sparse.csr_array(sparse.hstack(diagonals))
    return ConicProgram(
        rhs,
        free=Columns(sparse.csc_array((len(rhs), 0)), np.zeros(0)),
        nonnegative=Columns(sparse.csc_array(scalars[1:]), scalars[:1].toarray().ravel()),
        blocks=blocks,
    )
