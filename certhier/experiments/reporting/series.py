"""Sorts the rows of a comparison into methods, hierarchies, and families of problems."""

from __future__ import annotations

import math
from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import NamedTuple

from certhier.core.specs import join_spec, split_spec
from certhier.errors import InputError
from certhier.experiments.reporting.rows import Row, Rows, grouped

PLUGINS = ("certificate", "equator", "backend")
# With the values that a log implies where it does not name them.
_METHOD_OPTIONS = {"symmetry": None, "formulation": "auto", "retry": True, "verify": True}


def settings(rows: Rows) -> Callable[[Row], str]:
    """A function that names the options, plugins aside, in which a run differs from the others.

    A limit or a seed counts only where it differs between runs that are otherwise the same.
    """

    def value(row: Row, name: str) -> object:
        return row.options.get(name, _METHOD_OPTIONS.get(name))

    def varies(name: str, runs: Rows) -> bool:
        return len({str(value(row, name)) for row in runs}) > 1

    alike = grouped(rows, lambda r: (r.problem, *(str(value(r, k)) for k in PLUGINS))).values()
    names = dict.fromkeys(name for row in rows for name in row.options if name not in PLUGINS)
    varied = [
        name
        for name in names
        if any(varies(name, runs) for runs in ([rows] if name in _METHOD_OPTIONS else alike))
    ]
    return lambda row: " ".join(
        f"{name}={str(value(row, name)).lower()}" for name in varied if value(row, name) is not None
    )


def methods(rows: Rows) -> dict[str, list[Row]]:
    """The runs of each method, named by the choices that differ within the table."""
    varied = [k for k in PLUGINS if len({str(row.options.get(k)) for row in rows}) > 1]
    others = settings(rows)

    def name(row: Row) -> str:
        chosen = [row.options.get(kind) for kind in varied or PLUGINS[:1]]
        if not any(chosen) or ("certificate" in varied and not chosen[0]):
            chosen[0] = "automatic"
        return " ".join(map(str, filter(None, [*chosen, others(row)])))

    return grouped(rows, name)


class Level(NamedTuple):
    """`bsos:d=2,k=1` is `number` 2 of the `hierarchy` `bsos:k=1`, by the `option` `d`."""

    hierarchy: str
    number: int
    option: str


def level(row: Row, varied: Container[tuple[str, str]] = ()) -> Level:
    """By an option that is `varied`, or else by `d`, or else by the first whole number."""
    name, options = _parts(row.result.certificate or "automatic")
    whole = [key for key, text in options.items() if text.isdecimal()]
    option = min(whole, key=lambda key: ((name, key) not in varied, key != "d"), default="")
    number = int(options.pop(option, 1))
    return Level(join_spec(name, options), number, option)


def varied_options(rows: Rows) -> set[tuple[str, str]]:
    """Each certificate's name, with each of its options that has several values."""
    specs = (_parts(row.result.certificate or "") for row in rows)
    values = {(name, key, text) for name, options in specs for key, text in options.items()}
    return {pair for pair, some in grouped(values, lambda v: v[:2]).items() if len(some) > 1}


def hierarchies(rows: Rows, varied: Container[tuple[str, str]] = ()) -> dict[str, list[Row]]:
    return grouped(rows, lambda row: level(row, varied).hierarchy)


@dataclass(frozen=True)
class Family:
    """Problems that differ only in size and seed. `axis` says what their size is."""

    name: str
    axis: str
    rows: list[Row]
    sizes: dict[str, float]  # by problem, where it is known


def families(rows: Rows) -> list[Family]:
    """Problems named as `name:n=10,seed=0` are sized by `n`, or else by the first option swept.

    The rest make up one family, sized by their numbers of variables.
    """
    found, rest = [], []
    for name, runs in grouped(rows, lambda row: _parts(row.result.problem)[0]).items():
        if axis := _swept(runs):
            for label, members in grouped(runs, lambda row: _family_name(row, axis)).items():  # noqa: B023
                sizes = {row.problem: _option(row, axis) for row in members}
                found.append(Family(label or name, axis, members, _positive(sizes)))
        elif len({row.result.problem for row in runs}) > 1:
            found.append(Family(name, "variables", runs, _variables(runs)))
        else:
            rest += runs
    others = Family("other problems" if found else "", "variables", rest, _variables(rest))
    return [*found, others] if rest else found


def _swept(runs: Rows) -> str | None:
    keys = dict.fromkeys(key for row in runs for key in _parts(row.result.problem)[1])
    for key in sorted(keys, key=lambda key: key != "n"):
        sizes = _positive({row.problem: _option(row, key) for row in runs})
        if key != "seed" and len(set(sizes.values())) > 1:
            return key
    return None


def _family_name(row: Row, axis: str) -> str:
    name, options = _parts(row.result.problem)
    return join_spec(name, {k: v for k, v in options.items() if k not in (axis, "seed")})


def _option(row: Row, key: str) -> float:
    try:
        return float(_parts(row.result.problem)[1].get(key, 0))
    except ValueError:
        return 0


def _variables(rows: Rows) -> dict[str, float]:
    """The number of variables, by problem. Where an old log lacks it, a point shows it."""
    counts: dict[str, float] = {}
    for row in rows:
        count = row.record.variables or max(map(len, row.result.minimizers), default=0)
        if count:
            counts[row.problem] = count
    return counts


def _positive(sizes: dict[str, float]) -> dict[str, float]:
    return {problem: size for problem, size in sizes.items() if 0 < size < math.inf}


def _parts(spec: str) -> tuple[str, dict[str, str]]:
    try:
        return split_spec(spec)
    except InputError:  # a file, or a plugin object with options that the syntax cannot spell
        return spec, {}
