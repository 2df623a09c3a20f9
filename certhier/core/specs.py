"""`name:key=value,...`: how a plugin, or a member of a family of problems, is named in text."""

from __future__ import annotations

from collections.abc import Mapping

from certhier.errors import InputError


def name_in(spec: str) -> str:
    return spec.partition(":")[0].strip()


def split_spec(spec: str) -> tuple[str, dict[str, str]]:
    """The name, and the options still as text."""
    options: dict[str, str] = {}
    for item in filter(str.strip, spec.partition(":")[2].split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (key and equals and value):
            raise InputError(f"{spec!r}: options are written key=value, and {item!r} is not")
        if key in options:
            raise InputError(f"{spec!r} gives {key} twice")
        options[key] = value
    return name_in(spec), options


def join_spec(name: str, options: Mapping[str, object]) -> str:
    """The spec with these options, after any that `name` already has."""
    written = ",".join(f"{key}={spelt(value)}" for key, value in options.items())
    return f"{name}{',' if ':' in name else ':'}{written}" if written else name


def spelt(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
