"""What a GAMS model has declared. GAMS ignores case, so every name here is in lower case."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from certhier.errors import InputError
from certhier.formats.model import Limit, Variable
from certhier.model.syntax.literals import shown

CONVERT_IT = "only scalar models can be read, and GAMS Convert writes one from any model"
OLD_INTEGER_LIMIT = 100

TYPES: dict[str, tuple[Limit, Limit]] = {
    "free": (-math.inf, math.inf),
    "positive": (0, math.inf),
    "nonnegative": (0, math.inf),
    "negative": (-math.inf, 0),
    "binary": (0, 1),
    "integer": (0, math.inf),
    "semicont": (1, math.inf),
    "semiint": (1, math.inf),
}
KINDS = {
    word + plural: "scalar" if word == "parameter" else word
    for word in ("variable", "equation", "scalar", "parameter", "model", "file")
    for plural in ("", "s")
}
# A statement needs no semicolon before one of these.
KEYWORDS = {
    *KINDS,
    *TYPES,
    *("sos1", "sos2", "set", "sets", "singleton", "table", "alias", "acronym"),
    *("acronyms", "solve", "option", "options", "display", "abort"),
    *("if", "else", "elseif", "loop", "while", "for", "repeat", "put"),
    *("putclose", "execute", "execute_load", "execute_loadpoint", "execute_unload"),
}
BOUNDS = ("lo", "up", "fx")
HINTS = ("l", "m", "scale", "stage")  # attributes that only guide a solver


@dataclass
class Symbols:
    integer_limit: Limit = math.inf  # the default upper bound of an integer
    kinds: dict[str, str] = field(default_factory=dict)
    spelling: dict[str, str] = field(default_factory=dict)  # of the variables
    variables: dict[str, Variable] = field(default_factory=dict)
    definitions: dict[str, int] = field(default_factory=dict)  # the token after an equation's name
    models: dict[str, list[str]] = field(default_factory=dict)
    with_data: set[str] = field(default_factory=set)
    # Scalars and hints such as `x.l`. One that cannot be computed matters only if it is used.
    values: dict[str, Limit | InputError] = field(default_factory=dict)

    def declare(self, spelled: str, kind: str) -> str:
        name = spelled.lower()
        if self.kinds.setdefault(name, kind) != kind:
            raise InputError(f"{shown(spelled)} is already declared, as {self.kinds[name]}")
        if kind == "variable" and name not in self.variables:
            self.spelling[name], self.variables[name] = spelled, Variable()
        return name

    def named(self, kind: str) -> list[str]:
        return [name for name, own in self.kinds.items() if own == kind]

    def set_type(self, name: str, kind: str) -> None:
        lower, upper = TYPES[kind]
        integer = kind in ("binary", "integer", "semiint")
        upper = min(upper, self.integer_limit) if integer else upper
        self.variables[name] = Variable(lower, upper, integer, kind in ("semicont", "semiint"))

    def assign(self, name: str, attribute: str, value: Limit) -> None:
        """Set an attribute of a variable."""
        variable = self.variables[name]
        if attribute in BOUNDS:
            lower, upper = (None if attribute == other else value for other in ("up", "lo"))
            variable.bound(lower, upper)
        elif attribute not in (*HINTS, "prior"):
            raise InputError(f"unknown attribute {shown(attribute)}: expected lo, up, fx or l")
        if attribute not in ("lo", "up"):
            self.values[f"{name}.{'l' if attribute == 'fx' else attribute}"] = value

    def value(self, name: str, attribute: str = "") -> Limit:
        if name in self.variables and attribute in ("lo", "up"):
            return self.variables[name].lower if attribute == "lo" else self.variables[name].upper
        key = f"{name}.{attribute}" if attribute else name
        value = self.values.get(key, 0 if name in self.variables and attribute == "l" else None)
        if value is None:
            raise InputError(f"{shown(key)} has no value here")
        if isinstance(value, InputError):
            raise InputError(f"the value of {shown(key)} is not known: {value.cause}"[:400])
        return value
