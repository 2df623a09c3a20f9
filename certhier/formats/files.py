"""Loads and saves problems, choosing the format by the file's extension."""

from __future__ import annotations

import importlib
import os
import warnings
from pathlib import Path
from types import ModuleType

from certhier.errors import InputError
from certhier.formats.decoding import read_text
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem

# Each format is a module beside this one, with `read(text, source)` and perhaps `write(problem)`.
EXTENSIONS = {
    "pop": ".pop",
    "gams": ".gms",
    "poema": ".json",
    "lp": ".lp",
    "pip": ".pip",
    "mps": ".mps",
    "nl": ".nl",
    "qplib": ".qplib",
    "boxqp": ".in",
}
_BY_EXTENSION = {extension: name for name, extension in EXTENSIONS.items()}
_CHOICES = ", ".join(f"{name} ({extension})" for name, extension in EXTENSIONS.items())


def load(source: str | os.PathLike[str], format: str | None = None) -> Problem | PositivityProgram:
    """Read a problem or a program from a file, or build the one with that name, such as `"P4_2"`.

    `format` is needed only if the extension does not tell it: pop, gams, poema, lp, pip, mps, nl,
    qplib or boxqp. A file that exists goes before a built-in problem of the same name.
    """
    from certhier.formats import builtin as problems

    path = _path(source)
    if isinstance(source, str) and not os.path.isfile(path) and problems.is_built_in(source):
        if format is not None:
            warnings.warn(f"the format has no effect, since {source} is built in", stacklevel=2)
        return problems.build(source)
    if not os.path.exists(path):
        raise InputError(f"there is no such file or built-in problem{problems.hint(path)}", path)
    if os.path.isdir(path):
        raise InputError("this is a folder, not a problem file", path)
    module = _module(path, format)
    return module.read(read_text(path, getattr(module, "IF_BINARY", "")), path)


def save(
    problem: Problem | PositivityProgram, path: str | os.PathLike[str], format: str | None = None
) -> None:
    """Write a problem as a `.pop` or POEMA (`.json`) file."""
    if not isinstance(problem, Problem | PositivityProgram):
        raise InputError(f"expected a Problem to save, not a {type(problem).__name__}")
    path = _path(path)
    module = _module(path, format)
    if isinstance(problem, PositivityProgram) and not module.__name__.endswith(".pop"):
        raise InputError("a program can be written only as pop (.pop)", path)
    if not hasattr(module, "write") or path.lower().endswith(".gz"):
        raise InputError("problems can be written only as pop (.pop) or poema (.json)", path)
    try:
        Path(path).write_bytes(module.write(problem).encode())
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", path) from None


def _path(value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"expected a path or a name, not a {type(value).__name__}")
    return os.fsdecode(value)


def _module(path: str, format: str | None) -> ModuleType:
    if format is None:
        extension = Path(path.lower().removesuffix(".gz")).suffix
        if extension == ".dat-s":
            raise InputError("an SDPA file holds a relaxation, not a polynomial problem", path)
        if extension not in _BY_EXTENSION:
            raise InputError(
                f"the extension does not tell the format: name one of {_CHOICES}", path
            )
        name = _BY_EXTENSION[extension]
    else:
        name = str(format).lower().lstrip(".")
        name = _BY_EXTENSION.get(f".{name}", name)
        if name not in EXTENSIONS:
            raise InputError(f"unknown format {format!r}: name one of {_CHOICES}")
    return importlib.import_module(f"certhier.formats.{name}")
