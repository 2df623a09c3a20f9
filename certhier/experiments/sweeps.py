"""Sweeps: ranges in the options of plugins and of families of problems."""

from __future__ import annotations

import inspect
import itertools
import math
import os
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from certhier.core.specs import join_spec, spelt, split_spec
from certhier.errors import InputError
from certhier.formats import builtin as problems
from certhier.model.positivity import PositivityProgram, renamed
from certhier.model.problem import Problem

MOST_SPECS = 10_000  # a range that gives more is a slip of the finger

_RANGE = re.compile(r"(-?[0-9]{1,9})\s*\.\.\s*(-?[0-9]{1,9})(?:\s*:\s*(.*))?")
_STEP = re.compile(r"(x?)([0-9]{1,9})")


def sweep(family: Callable[..., Problem] | str, /, **options: Any) -> list[Problem]:
    """A problem for each combination of the options, to give to `compare`.

    `family` is a function that takes the options and returns a `Problem`, or the name of a built-in
    family. An option is one value, several, or a range such as `"10..50:10"`. Each problem is named
    as in `chain:n=10,seed=0`, which is how reports learn its family, its size and its seed.
    """
    name = family if isinstance(family, str) else _name_of(family)
    choices = {key: _choices(name, key, given) for key, given in options.items()}
    return [_member(family, _spec(name, chosen), chosen) for chosen in _combine(name, choices)]


def expand_ranges(spec: str) -> list[str]:
    """`bsos:d=1..2,k=2` gives `bsos:d=1,k=2` and `bsos:d=2,k=2`."""
    name, options = split_spec(spec)
    if not any(map(_RANGE.fullmatch, options.values())):
        return [spec]
    choices = {key: _choices(spec, key, text) for key, text in options.items()}
    return [_spec(name, chosen) for chosen in _combine(spec, choices)]


def expand_family(source: object) -> Sequence[object]:
    """The members of a built-in family with ranges. Anything else stands for itself."""
    built_in = isinstance(source, str) and problems.is_built_in(source)
    return expand_ranges(str(source)) if built_in and not os.path.isfile(str(source)) else [source]


def _choices(spec: str, key: str, given: Any) -> Sequence[Any]:
    if isinstance(given, str):
        found = _RANGE.fullmatch(given)
        return _range(spec, *found.groups()) if found else [given]
    several = isinstance(given, Iterable)
    values = list(itertools.islice(given, MOST_SPECS + 1)) if several else [given]
    if not values:
        raise InputError(f"{spec!r}: {key} has no values")
    return values


def _range(spec: str, start: str, end: str, step: str | None) -> Sequence[int]:
    """`10..50:10` adds 10 each time, and `10..80:x2` doubles. Neither passes its end."""
    first, last = int(start), int(end)
    if first > last:
        raise InputError(f"{spec!r}: the range {start}..{end} is empty; write {last}..{first}")
    found = _STEP.fullmatch("1" if step is None else step)
    if found and not found[1] and int(found[2]) >= 1:
        return range(first, last + 1, int(found[2]))
    if found and found[1] and int(found[2]) >= 2 and first >= 1:
        powers = (first * int(found[2]) ** k for k in itertools.count())
        return list(itertools.takewhile(lambda value: value <= last, powers))
    raise InputError(
        f"{spec!r}: the step must be a whole number of 1 or more, as in 10..50:10, "
        "or a factor of 2 or more from a positive start, as in 10..80:x2"
    )


def _combine(spec: str, choices: dict[str, Sequence[Any]]) -> list[dict[str, Any]]:
    if math.prod(map(len, choices.values())) > MOST_SPECS:
        raise InputError(f"{spec!r} stands for more than {MOST_SPECS:,} runs")
    return [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]


def _spec(name: str, options: dict[str, Any]) -> str:
    """A comma inside a value would read as the start of another option."""
    return join_spec(name, {key: spelt(value).replace(",", ";") for key, value in options.items()})


def _name_of(family: Any) -> str:
    if not callable(family):
        raise InputError(f"a family is a function or a built-in name, not {family!r}")
    name = getattr(getattr(family, "func", family), "__name__", "")
    return name if name.isidentifier() else "family"


def _member(family: Callable[..., Problem] | str, spec: str, options: dict[str, Any]) -> Any:
    if isinstance(family, str):
        return problems.build(spec)
    try:
        inspect.signature(family).bind(**options)
    except TypeError as error:
        raise InputError(str(error), spec) from None
    made = family(**options)
    if not isinstance(made, Problem | PositivityProgram):
        raise InputError(f"the family must return a Problem, not {type(made).__name__}", spec)
    return renamed(made, spec)
