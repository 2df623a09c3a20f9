"""The files behind modules, found without importing them, and digests that show an edit."""

from __future__ import annotations

import ast
import contextlib
import functools
import hashlib
import importlib.machinery
import importlib.util
import os
import py_compile
import sys
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

CORE = "certhier"  # in a list of modules, it stands for all that we ship
_OURS = (CORE, "certhier_plugins")
_CANNOT_CHANGE_AN_ANSWER = {"cli", "reporting", "testing"}
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def digests(modules: Iterable[str]) -> dict[str, str]:
    """A digest of each module as it now is on this machine's disk, if it is there."""
    found = {}
    for name in sorted(modules):
        if name == CORE:
            found[name] = _digest("".join(map(_contents, _our_files())).encode())
        elif file := locate(name):
            version = _version(package_of(name)) if _is_installed(file) else ""
            found[name] = _digest((_contents(str(file)) + version).encode())
    return found


def behind(modules: Iterable[str], packages: Iterable[str]) -> set[str]:
    """These modules, and all that they import, at the top or inside a function.

    The search stops at an installed library, whose version speaks for the rest of it, unless that
    is one of `packages`.
    """
    followed, seen, found = set(packages), set(), {CORE}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name in seen or package_of(name) in (*_OURS, "", "__main__"):
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        if file := locate(name):
            found.add(name)
            is_package = file.stem == "__init__"
            library = _is_installed(file) and (is_package or "." in name)
            if file.suffix == ".py" and (not library or package_of(name) in followed):
                with contextlib.suppress(OSError, SyntaxError, ValueError):  # the run reports it
                    home = name if is_package else name.rpartition(".")[0]
                    waiting += imports(file.read_bytes(), home)
    return found


@functools.lru_cache(maxsize=512)
def imports(source: str | bytes, package: str) -> list[str]:
    """The modules that some code may import. In `from a import b`, `a.b` may be one."""
    names: list[str] = []
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import():
                names += (alias.name for alias in node.names)
            case ast.ImportFrom():
                with contextlib.suppress(ImportError):
                    written = "." * node.level + (node.module or "")
                    origin = importlib.util.resolve_name(written, package)
                    names += [origin, *(f"{origin}.{alias.name}" for alias in node.names)]
            case ast.Call(func=called, args=[ast.Constant(value=str(name)), *_]):
                if ast.unparse(called).endswith(("import_module", "__import__")):
                    names.append(package + name if name.startswith(".") else name)
    return names


def locate(name: str) -> Path | None:
    """A module's file, unless it has none or is part of Python."""
    loaded = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
    file = next(filter(os.path.isfile, [loaded] if loaded else _candidates(name)), None)
    if file is None or (package_of(name) in sys.stdlib_module_names and _is_pythons(Path(file))):
        return None
    return Path(file)


def recompile_if_edited(modules: Iterable[str]) -> None:
    """Python dates its cache to the second, and so misses a quick edit that keeps a file's size."""
    for file in filter(None, map(locate, modules)):
        with contextlib.suppress(OSError, NotImplementedError):
            cache = Path(importlib.util.cache_from_source(str(file)))
            if not _is_installed(file) and file.stat().st_mtime_ns >= cache.stat().st_mtime_ns:
                py_compile.compile(str(file), quiet=2)


def _candidates(name: str) -> Iterator[str]:
    top, *inner = name.split(".")
    with contextlib.suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(top):
            if not inner and spec.origin:
                yield spec.origin
            for folder in (inner and spec.submodule_search_locations) or ():
                stem = os.path.join(folder, *inner)
                yield os.path.join(stem, "__init__.py")
                yield from (stem + suffix for suffix in importlib.machinery.all_suffixes())


@functools.cache
def _our_files() -> list[str]:
    folders = [file.parent for file in map(locate, _OURS) if file]
    return [
        str(file)
        for folder in folders
        for file in sorted(folder.rglob("*.py"), key=Path.as_posix)
        if _CANNOT_CHANGE_AN_ANSWER.isdisjoint(file.relative_to(folder).parts)
    ]


def _contents(file: str) -> str:
    try:
        status = os.stat(file)
        return _read(file, status.st_mtime_ns, status.st_ctime_ns, status.st_size)
    except OSError:
        return ""


@functools.lru_cache(maxsize=4096)
def _read(file: str, *stamp: int) -> str:
    return _digest(Path(file).read_bytes().replace(b"\r\n", b"\n"))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


@functools.cache
def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return ""


def package_of(name: str) -> str:
    return name.partition(".")[0]


def _is_installed(file: Path) -> bool:
    return not _LIBRARY_FOLDERS.isdisjoint(file.parts)


def _is_pythons(file: Path) -> bool:
    return file.is_relative_to(sys.base_prefix) or file.is_relative_to(Path(os.__file__).parent)
