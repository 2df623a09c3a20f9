"""Variable names: lists and ranges of them, and those that could be read in two ways."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence

from certhier.algebra.kinds import Operator
from certhier.algebra.style import natural_key
from certhier.errors import InputError
from certhier.model.syntax import limits
from certhier.model.syntax.literals import shown

_INDEXED = re.compile(r"(.*[^0-9])([0-9]{1,15})")
_SYMPY_RANGE = re.compile(r"(.*?[^0-9])([0-9]{0,15}):([0-9]{1,15})")
_WORD = re.compile(r"(?:\[[^][]*\]|\([^()]*\)|\{[^{}]*\}|[^\s,])+")  # x[1, 2] is one
_LONGEST_PRODUCT = 60  # characters; nobody types more without a space or a star


def name_range(first: str, last: str) -> list[str]:
    """The names from `x1` to `x10`. The last may be the bare number."""
    start = _INDEXED.fullmatch(first)
    stop = start and _INDEXED.fullmatch(start[1] + last if last.isdigit() else last)
    if not (start and stop and start[1] == stop[1] and int(start[2]) <= int(stop[2])):
        raise InputError(f"{shown(f'{first}..{last}')} is not a range such as x1..x10")
    if int(stop[2]) - int(start[2]) >= limits.GENERATED_NAMES:
        raise InputError(f"a range has more than the limit of {limits.GENERATED_NAMES:,} names")
    width = len(start[2])
    return [f"{start[1]}{i:0{width}}" for i in range(int(start[2]), int(stop[2]) + 1)]


def split_names(text: str) -> list[str]:
    """The names in text such as `x, y z1..z3`. As in sympy, `z1:4` stops before `z4`."""
    names = []
    for word in _WORD.findall(text):
        if ".." in word:
            names += name_range(*word.split("..", 1))
        elif match := _SYMPY_RANGE.fullmatch(word):
            names += name_range(match[1] + (match[2] or "0"), str(int(match[3]) - 1))
        elif ":" in word:
            raise InputError(f"{shown(word)} is not a range such as x1..x10")
        else:
            names.append(word)
    return names


def as_operators(groups: Sequence[Sequence[str]]) -> tuple[Operator, ...]:
    """Operators with these names, in this order. The order does not change what they are."""
    names = [name for group in groups for name in group]
    if len(set(names)) < len(names) or not all(groups):
        raise InputError("name each operator once, with | between groups, as in A0 A1 | B0 B1")
    ordered = (tuple(sorted(map(str, group), key=natural_key)) for group in groups)
    declaration = tuple(sorted(ordered, key=lambda group: natural_key(group[0])))
    found = {name: Operator(name) for name in names}
    for number, group in enumerate(declaration):
        for name in group:
            found[name].group, found[name].groups = number, declaration
    return tuple(found.values())


def as_product(name: str, names: Container[str]) -> list[str] | None:
    """Two or more of `names` that spell `name`, as `x` and `y` spell `xy`."""
    if len(name) > _LONGEST_PRODUCT:
        return None
    cuts = [i for i in range(1, len(name)) if not name[i].isdigit()]
    if not cuts:
        return None
    spelled: dict[int, list[str]] = {0: []}
    for end in [*cuts, len(name)]:
        for start in spelled:
            if end - start < len(name) and name[start:end] in names:
                spelled[end] = [*spelled[start], name[start:end]]
                break
    return spelled.get(len(name))
