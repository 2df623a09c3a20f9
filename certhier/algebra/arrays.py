"""NumPy arrays of polynomials, whose comparisons give constraints and not truth values."""

from __future__ import annotations

from typing import Any

import numpy as np

from certhier.algebra import calls

_COMPARISONS = (np.less_equal, np.greater_equal, np.equal)
_TRANSCENDENTAL = ("exp", "log", "sin", "cos", "tan", "arc")  # how the names of such ufuncs start


class PolynomialArray(np.ndarray):
    """What NumPy's operations give when a polynomial, or a tuple from `variables`, takes part."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return entrywise(ufunc, method, inputs, options)


def as_array(entries: Any) -> PolynomialArray:
    return np.array(entries, dtype=object).view(PolynomialArray)


def entrywise(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Apply a ufunc to plain arrays. A comparison must be told not to test its results."""
    if ufunc.__name__.startswith(_TRANSCENDENTAL) and "logical" not in ufunc.__name__:
        raise calls.not_algebraic(ufunc.__name__)
    if ufunc in _COMPARISONS:
        options.setdefault("dtype", object)
    if "out" in options:
        options["out"] = tuple(map(np.asarray, options["out"]))
    result = getattr(ufunc, method)(*map(np.asarray, inputs), **options)
    holds_objects = isinstance(result, np.ndarray) and result.dtype == object
    return result.view(PolynomialArray) if holds_objects else result
