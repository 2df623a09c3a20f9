"""`A D A'` for one sparse `A` and many diagonal `D`."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .layout import Floats, Matrix
from .threads import each

PRODUCTS_PER_PANEL = 2_000_000
MOST_PANELS = 4


class SparseGram:
    """A large product is cut into panels of rows, each of which meets only the rows from it on."""

    def __init__(self, matrix: Matrix) -> None:
        rows = sparse.csr_array(matrix)
        heights = np.bincount(rows.indices, minlength=rows.shape[1])
        count = int(np.clip(heights @ heights // PRODUCTS_PER_PANEL, 1, MOST_PANELS))
        cuts = [0, *np.searchsorted(rows.indptr, np.arange(1, count) * rows.nnz / count), None]
        self._panels = []
        for top, bottom in zip(cuts, cuts[1:], strict=False):
            rest = (
                sparse.vstack([sparse.csr_array((top, rows.shape[1])), rows[top:]]) if top else rows
            )
            self._panels.append((rows[top:bottom], sparse.csr_array(rest.T)))
        self._values = [panel.data.copy() for panel, _ in self._panels]

    def upper(self, roots: Floats) -> Matrix:
        """`A diag(roots**2) A'` by rows. Entries below the diagonal may be missing."""

        def multiply(k: int) -> Matrix:
            panel, rest = self._panels[k]
            panel.data = self._values[k] * weights[panel.indices]
            return panel @ rest

        weights = roots**2
        products = each(multiply, range(len(self._panels)))
        return products[0] if len(products) == 1 else sparse.vstack(products, format="csr")
