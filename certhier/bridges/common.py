"""A modeller's options as arguments of `solve`, and a result in a modeller's terms."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal

import certhier
from certhier.errors import InputError
from certhier.relaxation.result import Result

Ending = Literal["optimal", "feasible", "no point", "infeasible", "unbounded", "limit", "error"]

VERSION = tuple(int(part) for part in certhier.__version__.split(".") if part.isdigit())

_SWITCH = {"0": False, "false": False, "1": True, "true": True}  # AMPL's options are all text
_TYPES: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("time_limit", "memory_limit", "gap"), float),
    **dict.fromkeys(("certificate", "equator", "backend", "symmetry", "formulation"), lambda v: v),
    "proof": lambda v: _SWITCH.get(str(v).lower(), v),  # or else a path
    "seed": int,
}
# Other solvers' names for the same options are understood too.
_OPTIONS = {name.replace("_", ""): name for name in _TYPES}
_OPTIONS |= {"maxtime": "time_limit", "mipgap": "gap", "relgap": "gap"}


def arguments(*sources: Mapping[str, Any]) -> dict[str, Any]:
    """The options of all the sources, where a later one overrides an earlier one."""
    found: dict[str, Any] = {}
    for key, value in (item for options in sources for item in options.items()):
        if value is None:
            continue
        if not (name := _OPTIONS.get(key.lower().replace("_", ""))):
            raise InputError(f"there is no option {key!r}: choose from {', '.join(_TYPES)}")
        try:
            found[name] = _TYPES[name](value)
        except (TypeError, ValueError):
            raise InputError(f"the option {key} must be a number, not {value!r}") from None
    return found


def ending(result: Result, chosen: Mapping[str, Any]) -> Ending:
    """A gap counts as a limit in the automatic mode, which would otherwise have gone on."""
    if result.status == "optimal" or result.status == "infeasible":
        return result.status
    if result.unbounded:
        return "unbounded"
    if result.status in ("error", "skipped"):
        return "error"
    if "certificate" not in chosen or result.status == "limit":
        return "limit"
    return "feasible" if result.minimizers else "no point"


def headline(result: Result) -> str:
    values = {"bound": result.bound, "best value": result.best_value}
    known = [f"{name} {value!r}" for name, value in values.items() if value is not None]
    return "; ".join(filter(None, [result.status, *known, result.message]))
