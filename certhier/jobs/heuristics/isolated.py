"""Variables with an equality to themselves, such as x^2 = 1, which leaves them a few values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from certhier.algebra.polynomial import Polynomial, largest_coefficient
from certhier.core.conic import Floats

_FEWEST = 20  # a descent through fewer is cheap, and may pass from one root to a better
_REAL = 1e-9  # of a root's size: a smaller imaginary part is rounding


class IsolatedRoots:
    def __init__(self, equalities: Iterable[Polynomial], names: Sequence[str]) -> None:
        place = {name: k for k, name in enumerate(names)}
        alone = [h for h in equalities if len(set().union(*h.terms)) == 1]
        self._roots: dict[int, Floats] = {}
        for h in alone if len(alone) >= _FEWEST else ():
            [name], size = h.variables, largest_coefficient(h)
            roots = np.roots(
                [float(h.terms.get((name,) * k, 0) / size) for k in range(h.degree, -1, -1)]
            )
            if (is_real := np.abs(roots.imag) <= _REAL * np.abs(roots)).any():
                self._roots[place[name]] = roots.real[is_real]

    def pinned(self, x: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        """The point with each at its nearest root in the box, and a box that holds them there."""
        x, low, high = x.copy(), low.copy(), high.copy()
        for k, roots in self._roots.items():
            inside = np.clip(roots, low[k], high[k])
            if len(inside := inside[np.abs(inside - roots) <= _REAL * np.abs(roots)]):
                x[k] = low[k] = high[k] = inside[np.argmin(np.abs(inside - x[k]))]
        return x, low, high
