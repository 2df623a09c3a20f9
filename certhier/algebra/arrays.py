"""NumPy arrays of polynomials, whose comparisons give constraints and not truth values."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from certhier.algebra import calls
from certhier.algebra.arguments import read_polynomial

if TYPE_CHECKING:
    from certhier.algebra.polynomial import Polynomial

_COMPARISONS = (np.less_equal, np.greater_equal, np.equal, np.less, np.greater)
_TRANSCENDENTAL = ("exp", "log", "sin", "cos", "tan", "arc")  # how the names of such ufuncs start
_FUNCTIONS: dict[str, Any] = {"/": np.divide, "^": np.power, "abs": np.abs, "0*": lambda v: 0 * v}
_FUNCTIONS |= {"min": lambda *v: np.min(v, axis=0), "max": lambda *v: np.max(v, axis=0)}
_FUNCTIONS |= {"sin": np.sin, "cos": np.cos, "pi": lambda: np.pi}


class PolynomialArray(np.ndarray):
    """What NumPy's operations give when a polynomial, or a tuple from `variables`, takes part."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return entrywise(ufunc, method, inputs, options)


def as_array(entries: Any) -> PolynomialArray:
    return np.array(entries, dtype=object).view(PolynomialArray)


def array_from(entry: Callable[[tuple[int, ...]], Any], shape: Sequence[int]) -> PolynomialArray:
    return as_array(list(map(entry, np.ndindex(*shape)))).reshape(shape).view(PolynomialArray)


def values_on(polynomial: Polynomial, mesh: Mapping[str, Any]) -> Any:
    """In floats, at arrays that broadcast together. It is NaN where a function is undefined."""
    zero = np.zeros(np.broadcast_shapes(*map(np.shape, mesh.values())))

    @functools.cache
    def factor(name: str) -> Any:
        if type(name) is not calls.Call:
            return np.asarray(mesh[name], dtype=float)
        with np.errstate(all="ignore"):
            values = _FUNCTIONS[name.function](*(values_on(p, mesh) for p in name.arguments))
        return np.where(np.isfinite(values), values, np.nan)

    return sum((float(c) * math.prod(map(factor, m)) for m, c in polynomial.terms.items()), zero)


def _circular(function: str, entry: Any) -> Any:
    return calls.unary(function, read_polynomial(entry))


def entrywise(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Apply a ufunc to plain arrays. A comparison must be told not to test its results."""
    if ufunc.__name__ in calls.CIRCULAR:
        ufunc = np.frompyfunc(functools.partial(_circular, ufunc.__name__), 1, 1)
    if ufunc.__name__.startswith(_TRANSCENDENTAL) and "logical" not in ufunc.__name__:
        raise calls.not_algebraic(ufunc.__name__)
    if ufunc in _COMPARISONS:
        options.setdefault("dtype", object)
    if "out" in options:
        options["out"] = tuple(map(np.asarray, options["out"]))
    result = getattr(ufunc, method)(*map(np.asarray, inputs), **options)
    holds_objects = isinstance(result, np.ndarray) and result.dtype == object
    return result.view(PolynomialArray) if holds_objects else result
