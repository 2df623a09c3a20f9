"""Writes SDPA sparse files (`.dat-s`).

Their dual, `max tr(F0 Y)` with `tr(F_i Y) = c_i` and `Y` PSD, is our primal. Diagonal blocks are
our nonnegative variables.
"""

from __future__ import annotations

import re

import numpy as np
from scipy import sparse

from certhier.core.conic import ConicProgram
from certhier.errors import InputError
from certhier.formats.standard_form import Form, standard_form

_COMMENT_LINE = re.compile(r"[^\r\n]{1,200}")  # SDPA reads one into a buffer of fixed length


def write(program: ConicProgram, scale: float = 1.0, comment: str = "") -> str:
    """A file whose optimal value is the program's times `scale`, which must be positive."""
    if program.exponential:
        raise InputError("the SDPA format cannot state exponential cones, which this program has")
    return text_of(standard_form(program, float(scale)), comment)


def text_of(form: Form, comment: str = "") -> str:
    sizes = [*form.orders, -form.nonnegative]
    places = [f"{len(sizes)} {k} {k}" for k in range(1, form.nonnegative + 1)]
    for block, order in enumerate(form.orders, start=1):
        places += [f"{block} {i} {j}" for j in range(1, order + 1) for i in range(1, j + 1)]
    costs = sparse.csr_array(form.objective[None, :])
    entries = sparse.csr_array(sparse.vstack([costs, form.matrix]))
    entries.eliminate_zeros()
    entries.sort_indices()
    rows = np.repeat(np.arange(entries.shape[0]), np.diff(entries.indptr))
    triples = zip(rows.tolist(), entries.indices.tolist(), entries.data.tolist(), strict=True)
    lines = [
        *(f"* {part}" for part in _COMMENT_LINE.findall(comment)),
        str(len(form.rhs)),
        str(len(sizes)),
        " ".join(map(str, sizes)),
        " ".join(map(repr, form.rhs.tolist())),
        *(f"{row} {places[column]} {value!r}" for row, column, value in triples),
    ]
    return "\n".join(lines) + "\n"
