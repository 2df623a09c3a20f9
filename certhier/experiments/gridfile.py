"""Reads a grid that is kept in a TOML file."""

from __future__ import annotations

import difflib
import os
import re
import sys
from pathlib import Path
from typing import Any

from certhier.errors import InputError, located
from certhier.experiments.grid import Grid, as_list
from certhier.formats.decoding import read_text
from certhier.jobs.files import PathLike, ending

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_NAMES = (str, list), "a list of names in quotes"
_NUMBER = (int, float), "a number"
_WHOLE = (int,), "a whole number"
# No `scheduler`: a cluster can run code on its client, so a file must not be able to choose one.
_KEYS: dict[str, tuple[tuple[type, ...], str]] = {
    **dict.fromkeys(("problems", "certificates", "equators", "backends"), _NAMES),
    **dict.fromkeys(("symmetries", "formulations"), _NAMES),
    **dict.fromkeys(("time_limit", "memory_limit", "gap"), _NUMBER),
    **dict.fromkeys(("seed", "threads", "jobs", "repeat", "rounds"), _WHOLE),
    **dict.fromkeys(("retry", "verify"), ((bool,), "true or false")),
    "out": ((str,), "a file name in quotes"),
}


def grid_of(problems: Any) -> Grid:
    """The grid that the first argument of `compare` stands for: some problems, or a grid file."""
    sources = as_list(problems)
    files = list(filter(_is_grid_file, sources))
    if files and len(sources) > 1:
        raise InputError("a grid file lists its own problems, so give it alone", str(files[0]))
    return read_grid(files[0]) if files else Grid(sources)


def _is_grid_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and ending(source) == ".toml"


def read_grid(path: PathLike) -> Grid:
    """The grid in a file. Paths in it are relative to its own folder."""
    text = read_text(str(path))
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}", str(path)) from None
    for key, value in values.items():
        if complaint := _complaint(key, value):
            raise InputError(complaint, str(path), _line_of(key, text))
    if not values.get("problems"):
        raise InputError('no problems are listed: write problems = ["P4_2", ...]', str(path))
    folder = Path(path).parent
    values["problems"] = [_beside(folder, name) for name in as_list(values["problems"])]
    if "out" in values:
        values["out"] = folder / values["out"]
    with located(str(path)):
        return Grid(**values)


def _complaint(key: str, value: Any) -> str | None:
    if key not in _KEYS:
        close = difflib.get_close_matches(key.lower(), _KEYS, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(_KEYS)}"
        return f"unknown key {key!r}: {hint}"
    types, meaning = _KEYS[key]
    items = value if isinstance(value, list) else []
    if type(value) not in types or not all(isinstance(item, str) for item in items):
        return f"{key} must be {meaning}, not {value!r}"
    return None


def _line_of(key: str, text: str) -> int | None:
    found = re.search(rf"""^[ \t\["']*{re.escape(key)}\b""", text, re.MULTILINE)
    return text.count("\n", 0, found.start()) + 1 if found else None


def _beside(folder: Path, name: str) -> str:
    """A file is looked for in the grid's folder; a bare name that is not there is a built-in."""
    looks_like_a_file = ":" not in name and (Path(name).suffix or len(Path(name).parts) > 1)
    return str(folder / name) if looks_like_a_file or os.path.isfile(folder / name) else name
