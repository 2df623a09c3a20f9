"""From the name of a built-in problem to the problem."""

from __future__ import annotations

import difflib
import inspect
import re
from collections.abc import Callable
from typing import Any

from certhier.core.specs import join_spec, name_in, split_spec
from certhier.errors import InputError, located
from certhier.formats.builtin import paper, seeded, sparse
from certhier.model.problem import Problem, variant

_FAMILIES: dict[str, Callable[..., Problem]] = {
    "simplex-qp": seeded.simplex_qp,
    "dense-ball": seeded.dense_ball,
    "rosenbrock-balls": sparse.rosenbrock_balls,
    "broyden-tridiagonal-balls": sparse.broyden_tridiagonal_balls,
    "wood-balls": sparse.wood_balls,
    "singular-cliques": sparse.singular_cliques,
    "wood-cliques": sparse.wood_cliques,
    "rosenbrock-cliques": sparse.rosenbrock_cliques,
    "boundary-value-cliques": sparse.boundary_value_cliques,
    "broyden-banded-cliques": sparse.broyden_banded_cliques,
}
_BUILDERS = {name.lower(): make for name, (make, _) in paper.PROBLEMS.items()} | _FAMILIES

# The paper's names for its random instances.
_ALIASES = {
    "simplex-qp": re.compile(r"qn(?P<n>[0-9]+)_r(?P<r>[0-9]+)"),
    "dense-ball": re.compile(r"hn(?P<n>[0-9]+)_(?P<degree>[0-9]+)"),
}


def catalogue() -> dict[str, str]:
    """One line on each built-in problem, by a name that loads. Families show their defaults."""
    lines = {name: description for name, (_, description) in paper.PROBLEMS.items()}
    lines |= {_usage(name): inspect.getdoc(make) or "" for name, make in _FAMILIES.items()}
    lines["Qn10_r2"] = "the paper's name for simplex-qp:n=10,r=2; any sizes will do"
    lines["Hn20_2"] = "the paper's name for dense-ball:n=20,degree=2; any sizes will do"
    return lines


def is_built_in(spec: str) -> bool:
    """Whether `spec` names a built-in problem, whatever its options."""
    return _resolve(spec)[0] in _BUILDERS


def hint(spec: str) -> str:
    """The end of a message that suggests the nearest built-in name, or nothing."""
    names = {name.lower(): name for name in (*paper.PROBLEMS, *_FAMILIES)}
    close = difflib.get_close_matches(_resolve(spec)[0][:100], names, n=1, cutoff=0.7)
    return f"; did you mean {names[close[0]]!r}?" if close else ""


def build(spec: str) -> Problem:
    """The problem that `spec` names, such as `P4_2` or `simplex-qp:n=20,r=5,seed=1`."""
    name, options = _resolve(spec)
    if name not in _BUILDERS:
        raise InputError(f"there is no such built-in problem{hint(spec)}", spec)
    defaults = _defaults(name)
    with located(spec):
        for key, text in split_spec(spec)[1].items():
            if key not in defaults or key in options:
                usage = f"write {_usage(name)}" if defaults else "it has none"
                raise InputError(f"it takes no option {key!r}: {usage}")
            options[key] = text
        problem = _BUILDERS[name](**{k: _value(k, v, defaults[k]) for k, v in options.items()})
    return variant(problem, name=spec)


def _resolve(spec: str) -> tuple[str, dict[str, str]]:
    """The builder's name, and the options that an alias stands for."""
    name = name_in(spec).lower()
    for family, pattern in _ALIASES.items():
        if match := pattern.fullmatch(name):
            return family, match.groupdict()
    return name, {}


def _defaults(name: str) -> dict[str, Any]:
    return {key: p.default for key, p in inspect.signature(_BUILDERS[name]).parameters.items()}


def _usage(name: str) -> str:
    return join_spec(name, _defaults(name))


def _value(key: str, text: str, default: int) -> int:
    if isinstance(default, bool):
        if text.lower() not in ("true", "false"):
            raise InputError(f"{key} must be true or false, not {text!r}")
        return text.lower() == "true"
    if not re.fullmatch("[0-9]{1,20}", text):
        raise InputError(f"{key} must be a whole number of 0 or more, not {text!r}")
    return int(text)
