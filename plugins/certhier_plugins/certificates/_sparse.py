"""What the sparse hierarchies share: their options, and when they are worth trying."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, Literal

from certhier import Cliques, InputError, Problem
from certhier_plugins.certificates._terms import half_degree, require_at_least

# The default for `widest`. Beyond it, a clique's block is out of reach from order 2 on.
WIDEST = 50

# With "min", each clique has the least order that reaches its constraints and objective terms.
Order = int | Literal["min"]

# A dense relaxation this small is solved in moments, and is at least as strong.
_QUICK_ROWS = 200

_QUICK_ENTRIES = 1e8
_GAIN = 8  # in factorisation work, which must outweigh a weaker bound
_NAME = re.compile(r"[^\W\d][^\s+/,=]*")  # one that a spec can hold


def check_options(level: Any, d: Order = 1) -> None:
    """Those that all share: `cliques`, which is kept as text, `widest` and `chordal`."""
    if d != "min" and not (hasattr(d, "__index__") and d >= 1):
        raise InputError(f"d must be min or a whole number of 1 or more, not {d!r}")
    require_at_least(1, widest=level.widest)
    Cliques.of_graph(0, [], level.chordal)
    object.__setattr__(level, "cliques", _as_text(level.cliques))


def find_cliques(problem: Problem, level: Any, d: Order | None = None) -> Cliques:
    given = None if level.cliques is None else _split(level.cliques)
    highest = half_degree(problem) if d == "min" else d
    return Cliques(problem, given, level.widest, highest, level.chordal)


def with_orders(problem: Problem, cover: Cliques, d: Order) -> list[tuple[Problem, int]]:
    """Each of the cover's problems, with its order."""
    parts = list(cover.problems())
    if d != "min":
        return [(part, d) for part in parts]
    orders = list(map(half_degree, parts))
    for monomial in problem.objective.terms:
        for k in cover.holding(monomial) if len(monomial) > 2 else ():
            orders[k] = max(orders[k], (len(monomial) + 1) // 2)
    return list(zip(parts, orders, strict=True))


def pays(problem: Problem, cliques: Cliques, d: int) -> bool:
    """Whether equations of degree 2d cost clearly less by cliques than as one system."""

    def rows(names: Sequence[str]) -> int:
        return math.comb(len(names) + 2 * d, 2 * d)

    dense = rows(problem.variables)
    return dense > _QUICK_ROWS and _GAIN * sum(rows(c) ** 3 for c in cliques.groups) < dense**3


def is_quick_to_state(problem: Problem, cliques: Cliques, d: int) -> bool:
    """A ladder states each first level to learn its size, so one above the least must be small."""
    entries = sum(math.comb(len(clique) + d, d) ** 2 for clique in cliques.groups)
    return d <= half_degree(problem) or entries * (1 + len(problem.constraints)) <= _QUICK_ENTRIES


def _as_text(cliques: Any) -> str | None:
    """The option `cliques` as it stands in a spec, `x+y/y+z`, from that or lists of variables."""
    if cliques is None:
        return None
    usage = f"cliques are written x+y/y+z, or in Python [['x', 'y'], ['y', 'z']], not {cliques!r}"
    try:
        groups = _split(cliques) if isinstance(cliques, str) else list(cliques)
        lists = [[str(v) for v in (g.split() if isinstance(g, str) else g)] for g in groups]
    except TypeError:
        raise InputError(usage) from None
    if not (lists and all(names and all(map(_NAME.fullmatch, names)) for names in lists)):
        raise InputError(usage)
    return "/".join(map("+".join, lists))


def _split(text: str) -> list[tuple[str, ...]]:
    return [tuple(name.strip() for name in clique.split("+")) for clique in text.split("/")]
