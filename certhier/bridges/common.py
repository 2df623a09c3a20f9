"""A modeller's options as arguments of `solve`, and a result in a modeller's terms."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal

from certhier.errors import InputError
from certhier.relaxation.result import Result

Ending = Literal["optimal", "infeasible", "unbounded", "limit", "gap", "error"]

_SWITCH = {"0": False, "false": False, "1": True, "true": True}  # AMPL's options are all text
_TYPES: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("time_limit", "memory_limit", "gap"), float),
    **dict.fromkeys(("certificate", "equator", "backend", "symmetry"), lambda v: v),
    "proof": lambda v: _SWITCH.get(str(v).lower(), v),  # or else a path
    "seed": int,
}
# Other solvers' names for the same options are understood too.
_OPTIONS = {name.replace("_", ""): name for name in _TYPES}
_OPTIONS |= {"maxtime": "time_limit", "mipgap": "gap", "relgap": "gap"}


def arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in options.items():
        if not (name := _OPTIONS.get(key.lower().replace("_", ""))):
            raise InputError(f"there is no option {key!r}: choose from {', '.join(_TYPES)}")
        try:
            found |= {} if value is None else {name: _TYPES[name](value)}
        except (TypeError, ValueError):
            raise InputError(f"the option {key} must be a number, not {value!r}") from None
    return found


def ending(result: Result, is_automatic: bool) -> Ending:
    """The automatic mode leaves a gap only for want of time, and a named level by its nature."""
    if result.status == "optimal" or result.status == "infeasible":
        return result.status
    if result.unbounded:
        return "unbounded"
    if result.status in ("error", "skipped"):
        return "error"
    return "limit" if is_automatic or result.status == "limit" else "gap"


def headline(result: Result) -> str:
    values = {"bound": result.bound, "best value": result.best_value}
    known = [f"{name} {value!r}" for name, value in values.items() if value is not None]
    return "; ".join(filter(None, [result.status, *known, result.message]))
