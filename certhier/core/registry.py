"""Finds the installed plugins, and turns `name:key=value,...` into an object."""

from __future__ import annotations

import difflib
import functools
import inspect
import re
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from typing import Any, TypeVar, cast

import pluggy

from certhier.core import hookspecs
from certhier.core.interfaces import Backend, Certificate, Equator, Plugin, options_of, with_options
from certhier.core.specs import join_spec, name_in, split_spec
from certhier.errors import InputError

P = TypeVar("P", bound=Plugin)

KINDS: dict[str, type[Plugin]] = {
    "certificates": Certificate,
    "equators": Equator,
    "backends": Backend,
}


@dataclass(frozen=True)
class Entry:
    """An installed plugin class, and the distribution that it came from."""

    plugin: type[Plugin]
    distribution: str
    version: str


class Registry:
    """The plugins behind some entry points. One that is broken costs only a warning."""

    def __init__(self, entry_points: Iterable[metadata.EntryPoint]) -> None:
        self.entries: dict[str, dict[str, Entry]] = {kind: {} for kind in KINDS}
        self.failures: dict[str, str] = {}
        # Ours come first, so that a clash of names cannot replace a built-in plugin.
        for point in sorted(entry_points, key=lambda p: (_origin(p)[0] != "certhier", p.name)):
            try:
                self._load(point)
            except (Exception, SystemExit) as error:
                self._give_up(point.name, "failed to load", error)

    def _give_up(self, name: str, what: str, error: BaseException) -> None:
        self.failures[name] = f"{type(error).__name__}: {error}"
        warnings.warn(f"plugin {name!r} {what}: {self.failures[name]}", stacklevel=3)

    def _load(self, point: metadata.EntryPoint) -> None:
        # A manager for each, since one raising hook would abort a call shared with the others.
        manager = pluggy.PluginManager("certhier")
        manager.add_hookspecs(hookspecs)
        module = point.load()
        manager.register(module)
        manager.check_pending()
        _check_marks(module, manager)
        for kind, base in KINDS.items():
            for offered in getattr(manager.hook, f"certhier_{kind}")():
                for plugin in offered:
                    if not (inspect.isclass(plugin) and issubclass(plugin, base) and plugin.name):
                        raise TypeError(f"{plugin!r} is not a {base.__name__} class with a name")
                    if plugin.name in self.entries[kind]:
                        raise ValueError(f"the name {plugin.name!r} is taken")
                    self.entries[kind][plugin.name] = Entry(plugin, *_origin(point))

    def classes(self, base: type[P]) -> list[type[P]]:
        """Every installed class of one kind."""
        found = (entry.plugin for table in self.entries.values() for entry in table.values())
        return [_reloaded(plugin) for plugin in found if issubclass(plugin, base)]

    def kind_of(self, name: str) -> str | None:
        """The key in `KINDS` of the plugin with this name, if one is installed."""
        return next((kind for kind, table in self.entries.items() if name in table), None)

    def defaults(self, base: type[P]) -> list[P]:
        """One of each class that needs no options. Those that do are usable only by name."""
        made = []
        for plugin in self.classes(base):
            try:
                if _needs_no_options(plugin):
                    made.append(plugin())
            except (Exception, SystemExit) as error:
                self._give_up(plugin.name, "could not be made, so it is left out", error)
        return made

    def create(self, base: type[P], spec: Any) -> P:
        """The plugin that `spec` names. An object is taken as it is, and a class is called."""
        kind = base.__name__.lower()
        if isinstance(spec, base):
            return spec
        if inspect.isclass(spec) and issubclass(spec, base):
            return _construct(spec, "")
        if not isinstance(spec, str):
            raise InputError(f"the {kind} must be a name or a {base.__name__}, not {spec!r}")
        name = name_in(spec)
        known = {plugin.name: plugin for plugin in self.classes(base)}
        if name not in known:
            if other := self.kind_of(name):
                raise InputError(
                    f"{name!r} is one of the {other}; the {kind}s are {', '.join(known)}"
                )
            word = name.lower()
            close = difflib.get_close_matches(word, known, n=1)
            close += [k for k, p in known.items() if word in re.findall(r"\w+", about(p).lower())]
            hint = f"did you mean {close[0]!r}? " if close else ""
            raise InputError(f"unknown {kind} {name!r}: {hint}installed are {', '.join(known)}")
        return _construct(known[name], spec)


def _check_marks(module: object, manager: pluggy.PluginManager) -> None:
    """pluggy passes over a function that lacks the mark."""
    hooks = [f"certhier_{kind}" for kind in KINDS]
    marked = [hook for hook in hooks if getattr(manager.hook, hook).get_hookimpls()]
    for hook in hooks:
        if hook not in marked and hasattr(module, hook):
            raise TypeError(f"{hook} must be marked with @certhier.hookimpl")
    if not marked:
        raise TypeError(f"it has no function marked with @certhier.hookimpl: {', '.join(hooks)}")


def _reloaded(plugin: type[P]) -> type[P]:
    """The class as its module now defines it, which after `importlib.reload` is another."""
    now = getattr(sys.modules.get(plugin.__module__), plugin.__qualname__, None)
    same = inspect.isclass(now) and issubclass(now, Plugin) and now.name == plugin.name
    return cast("type[P]", now) if same else plugin


def _needs_no_options(plugin: type[Plugin]) -> bool:
    try:
        options_of(plugin).bind()
    except TypeError:
        return False
    return True


def _origin(point: metadata.EntryPoint) -> tuple[str, str]:
    return _describe(point.dist) if point.dist else ("", "")


@functools.cache
def _describe(distribution: metadata.Distribution) -> tuple[str, str]:
    fields = distribution.metadata  # parsed anew on every access
    return fields["Name"], fields["Version"]


@functools.cache
def installed() -> Registry:
    return Registry(metadata.entry_points(group="certhier"))


def usage(plugin: type[Plugin]) -> str:
    """How to name a plugin, such as `bsos:d=N,k=N`, with defaults where it has them."""
    options = [p for p in options_of(plugin).parameters.values() if p.kind != p.VAR_KEYWORD]
    return join_spec(
        plugin.name, {p.name: "N" if p.default is p.empty else p.default for p in options}
    )


def about(plugin: type[Plugin]) -> str:
    return (plugin.__doc__ or "").strip().partition("\n")[0]


def _construct(plugin: type[P], spec: str) -> P:
    signature = options_of(plugin)
    try:
        options = split_spec(spec)[1]
        signature.bind(**options)
    except InputError as error:
        raise InputError(f"{error}; write {usage(plugin)}") from None
    except TypeError as error:
        strays = [key for key in options if key not in signature.parameters]
        cause = f"it has no option {strays[0]!r}" if strays else error
        raise InputError(f"{plugin.name}: {cause}; write {usage(plugin)}") from None
    try:
        values = {k: _convert(k, v, signature.parameters.get(k)) for k, v in options.items()}
        return with_options(plugin, values)
    except ValueError as error:
        raise InputError(f"{plugin.name}: {error}") from None
    except Exception as error:
        cause = f"{plugin.name} could not be made: {type(error).__name__}: {error}"
        raise InputError(cause) from error


def _convert(key: str, text: str, parameter: inspect.Parameter | None) -> Any:
    """Read an option as its annotation asks, or as it looks where there is none."""
    if text == "None" and parameter and parameter.default is None:  # as `usage` shows it
        return None
    annotation = parameter.annotation if parameter else ""
    wanted = str(getattr(annotation, "__name__", annotation)).split(" |")[0]
    if wanted == "str":
        return text
    truth = {"true": True, "false": False}
    readers: dict[str, Any] = {"int": int, "float": float, "bool": lambda t: truth[t.lower()]}
    for reader in [readers[wanted]] if wanted in readers else readers.values():
        try:
            return reader(text)
        except (ValueError, KeyError):
            continue
    if wanted in readers:
        meaning = {"int": "a whole number", "float": "a number", "bool": "true or false"}[wanted]
        raise ValueError(f"{key} must be {meaning}, not {text!r}")
    return text
