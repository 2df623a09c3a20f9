"""Which reductions a run may use. `relaxation/chain.py` says what each does, and in what order."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import asdict, dataclass, fields
from typing import Literal, get_args

from certhier.errors import InputError

Setting = Literal["on", "off", "auto"]

_PRESETS = {"textbook": "off", "auto": "auto"}  # what each says of the switches left unnamed


@dataclass(frozen=True)
class Formulation:
    """`on` uses a reduction wherever it applies, `off` never does, and `auto` where it pays."""

    presolve: Setting = "auto"
    scaling: Setting = "auto"
    quotient: Setting = "auto"
    facial: Setting = "auto"
    pricing: Setting = "auto"
    dualise: Setting = "auto"

    @property
    def hinders_verification(self) -> bool:
        return "off" in (self.presolve, self.scaling, self.quotient, self.facial)

    def __str__(self) -> str:
        """The shortest text that `formulation_of` reads as this."""
        settings = asdict(self)
        if "auto" not in settings.values():
            return ",".join(["textbook", *(f"{k}=on" for k, v in settings.items() if v == "on")])
        return ",".join(f"{k}={v}" for k, v in settings.items() if v != "auto") or "auto"


SWITCHES = tuple(field.name for field in fields(Formulation))
_USAGE = f"write textbook, or SWITCH=on, off or auto; the switches are {', '.join(SWITCHES)}"


def formulation_of(text: object) -> Formulation:
    """Such as `"dualise=off"` or `"textbook,scaling=on"`. `None` leaves every switch at `auto`."""
    if not isinstance(text, str | None):
        raise InputError(f"the formulation must be text, not {text!r}; {_USAGE}")
    items = [item.strip() for item in (text or "").split(",") if item.strip()]
    presets = [item for item in items if item in _PRESETS]
    if len(presets) > 1:
        raise InputError(f"the formulation gives both {presets[0]} and {presets[1]}")
    named: dict[str, str] = {}
    for item in (item for item in items if item not in presets):
        name, _, setting = (part.strip() for part in item.partition("="))
        if name not in SWITCHES or setting not in get_args(Setting):
            raise InputError(f"{item!r} is no part of a formulation; {_USAGE}")
        if name in named:
            raise InputError(f"the formulation gives {name} twice")
        named[name] = setting
    others = dict.fromkeys(SWITCHES, _PRESETS[presets[0]] if presets else "auto")
    return Formulation(**others | named)  # type: ignore[arg-type]


def as_done(reductions: Container[str]) -> str:
    """The formulation in which just these reductions ran, with every switch written out."""
    return ",".join(f"{name}={'on' if name in reductions else 'off'}" for name in SWITCHES)
