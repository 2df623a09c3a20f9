"""The code that a job's plugins will run.

It reaches a worker by two roads. What is defined in a notebook, a script or a loose module is
pickled as it is in memory. The rest is imported there, as it is on disk.
"""

from __future__ import annotations

import contextlib
import dis
import functools
import hashlib
import inspect
import os
import re
import sys
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from certhier.core.interfaces import Backend, Certificate, Equator, Plugin
from certhier.core.registry import installed
from certhier.jobs.workers import sources
from certhier.relaxation.job import Job

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def named(job: Job) -> list[Plugin]:
    return [plugin for plugin in (job.certificate, job.equator, job.backend) if plugin]


def possible(job: Job) -> list[type[Plugin]]:
    """The classes of the plugins that the job names, and of those that the run may choose."""
    given = {Certificate: job.certificate, Equator: job.equator, Backend: job.backend}
    open_kinds = [kind for kind, plugin in given.items() if plugin is None]
    choices = [
        cls for kind in open_kinds for cls in installed().classes(kind) if _competes(cls, kind)
    ]
    return [*map(type, named(job)), *choices]


def _competes(cls: type[Plugin], kind: type[Plugin]) -> bool:
    return kind is Certificate or getattr(cls, "estimate", 0) is not getattr(kind, "estimate", 0)


def loose_modules(plugins: Iterable[Plugin]) -> set[ModuleType]:
    """The modules behind these plugins that belong to no installed plugin package."""
    names = {cls.__module__ for p in plugins for cls in type(p).__mro__ if issubclass(cls, Plugin)}
    loose = (name for name in names if name.partition(".")[0] not in _installed_packages())
    return {sys.modules[name] for name in loose if name in sys.modules}


def modules(plugins: Iterable[Plugin], classes: Iterable[type[Plugin]]) -> set[str]:
    """The modules on disk that these plugins and classes may use, with their helpers."""
    homes = {cls.__module__ for cls in classes}
    used = homes.union(*(Description(plugin).modules for plugin in plugins))
    return sources.behind(used, {home.partition(".")[0] for home in homes})


def _installed_packages() -> set[str]:
    return {cls.__module__.partition(".")[0] for cls in (Plugin, *installed().classes(Plugin))}


class Description:
    """A plugin in words that are the same in every process, and the modules that they refer to.

    `text` holds its state, and all the code and data that travel with it.
    """

    def __init__(self, plugin: Plugin) -> None:
        self.modules: set[str] = set()
        self._loose = {"__main__", *(module.__name__ for module in loose_modules([plugin]))}
        self._definitions: dict[Any, str] = {}
        self._inside: set[int] = set()
        state = {k: v for k, v in vars(plugin).items() if k != "_given_options"}
        own = self._words([plugin.spec, type(plugin), state])
        self.text = _ADDRESS.sub("", "\n".join([own, *sorted(self._definitions.values())]))

    def _words(self, value: Any) -> str:
        if isinstance(value, type | FunctionType):
            return self._name(value)
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if id(value) in self._inside:
            return "..."
        self._inside.add(id(value))
        try:
            return self._contents(value)
        except Exception:  # what cannot be described is never taken to be the same
            return os.urandom(8).hex()
        finally:
            self._inside.discard(id(value))

    def _contents(self, value: Any) -> str:
        match value:
            case None | str() | float():
                return repr(value)
            case bytes():
                return hashlib.sha256(value).hexdigest()
            case int():
                return hex(value)  # Python refuses to print very long integers in decimal
            case list() | tuple():
                return f"[{','.join(map(self._words, value))}]"
            case set() | frozenset() | dict():
                items = value.items() if isinstance(value, dict) else value
                return f"{{{','.join(sorted(map(self._words, items)))}}}"
            case MethodType():
                return self._words([value.__func__, value.__self__])
            case property():
                return self._words([value.fget, value.fset])
            case functools.cached_property():
                return self._words(value.func)
            case functools.partial():
                return self._words([value.func, value.args, value.keywords])
            case _ if callable(wrapped := getattr(value, "__wrapped__", None)):
                return self._words(wrapped)  # a static method, a class method or a cache
        shown = repr(value)
        abridged = "..." in shown or hasattr(value, "dtype")  # numpy rounds, too
        opaque = abridged or self._travels(type(value)) or _ADDRESS.search(shown)
        return self._words([type(value), _state(value, shown) if opaque else shown])

    def _name(self, thing: type | FunctionType) -> str:
        self.modules.add(thing.__module__ or "")
        if thing not in self._definitions and self._travels(thing):
            self._definitions[thing] = ""
            parts = self._class(thing) if isinstance(thing, type) else self._function(thing)
            self._definitions[thing] = self._words([thing.__qualname__, *parts])
        return thing.__qualname__

    def _travels(self, thing: type | FunctionType) -> bool:
        """Whether a worker would be sent its code, or else would import it by its name."""
        found: Any = sys.modules.get(thing.__module__)
        for part in thing.__qualname__.split("."):
            found = getattr(found, part, None)
        return thing.__module__ in self._loose or (
            found is not thing and thing.__module__ != "builtins"
        )

    def _class(self, cls: type) -> Iterator[object]:
        yield cls.__bases__
        for name, member in sorted(vars(cls).items()):
            bookkeeping = name.startswith(("__", "_abc_")) and not inspect.isfunction(member)
            if not bookkeeping:
                yield name, member

    def _function(self, function: FunctionType) -> Iterator[object]:
        names: list[str] = []
        imported = []
        for code in _nested(function.__code__):
            yield code.co_code, code.co_names, [c for c in code.co_consts if not inspect.iscode(c)]
            names += code.co_names
            imported += [i.argval for i in dis.get_instructions(code) if i.opname == "IMPORT_NAME"]
        used = [*map(function.__globals__.get, names), *_enclosed(function)]
        yield used, function.__defaults__, function.__kwdefaults__
        for module in [*imported, *(m.__name__ for m in used if isinstance(m, ModuleType))]:
            self._add_with_submodules(module, set(names))

    def _add_with_submodules(self, module: str, names: set[str]) -> None:
        self.modules.add(module)
        for inner in (f"{module}.{name}" for name in names):
            if module and sources.locate(inner):
                self._add_with_submodules(inner, names)


def _state(value: Any, shown: str) -> object:
    """What pickle would keep of it."""
    try:
        parts = value.__reduce_ex__(4)
    except Exception:
        return getattr(value, "__dict__", shown)
    return [list(p) if isinstance(p, Iterator) else p for p in parts]


def _enclosed(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a variable that is not yet set
            yield cell.cell_contents


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _nested(inner)
