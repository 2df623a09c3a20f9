"""The code that a job's plugins will run, and how it reaches a worker.

What is defined in a notebook, a script or a module outside any plugin package is pickled as it is
in memory, since the worker may be unable to import it. The rest is imported there from disk.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import inspect
import io
import os
import sys
import textwrap
import threading
from collections.abc import Iterable
from types import CodeType
from typing import Any

import cloudpickle

from certhier.core.interfaces import LOADED_AT, Backend, Certificate, Equator, Plugin
from certhier.core.registry import installed
from certhier.errors import InputError
from certhier.jobs.workers import sources
from certhier.relaxation.job import Job

_pickling = threading.Lock()  # cloudpickle's choice of modules is global


def named(job: Job) -> list[Plugin]:
    return [plugin for plugin in (job.certificate, job.equator, job.backend) if plugin]


def possible(job: Job) -> list[type[Plugin]]:
    """The classes of the plugins that the job names, and of those that the run may choose."""
    given = {Certificate: job.certificate, Equator: job.equator, Backend: job.backend}
    unnamed = [kind for kind, plugin in given.items() if plugin is None]
    choices = [cls for kind in unnamed for cls in installed().classes(kind) if _competes(cls, kind)]
    return [*map(type, named(job)), *choices]


def _competes(cls: type[Plugin], kind: type[Plugin]) -> bool:
    """An equator or a backend that gives no estimate is used only by name."""
    return kind is Certificate or getattr(cls, "estimate", 0) is not getattr(kind, "estimate", 0)


def pickled(job: Job) -> bytes:
    return _dump(job, named(job), _Pickler).output.getvalue()


def described(plugins: list[Plugin], classes: Iterable[type[Plugin]]) -> tuple[bytes, set[str]]:
    """What tells these plugins from others, and the modules on disk that they and `classes` use."""
    description = _dump(plugins, plugins, _Describer)
    homes = {cls.__module__ for cls in classes}
    modules = sources.behind(homes | description.modules, set(map(sources.package_of, homes)))
    return description.output.getvalue(), modules


class _Pickler(cloudpickle.Pickler):
    def __init__(self) -> None:
        self.output = io.BytesIO()
        self.modules: set[str] = set()
        super().__init__(self.output)


class _Describer(_Pickler):
    """Writes all that would be sent to a worker, with each function's source in place of its code.

    The output is the same in every process. It is only compared, and never loaded.
    """

    def persistent_id(self, thing: Any) -> Any:
        if inspect.ismodule(thing):
            self.modules.add(thing.__name__)
        elif callable(thing):
            self.modules.add(getattr(thing, "__module__", None) or "")
        elif type(thing) in (set, frozenset):
            return sorted(thing, key=repr)
        elif inspect.iscode(thing):
            return self._text_of(thing)
        return None

    def reducer_override(self, thing: Any) -> Any:
        reduced = super().reducer_override(thing)
        if reduced is NotImplemented or not inspect.isclass(thing):
            return reduced
        # cloudpickle would give the class a random label.
        members = [item for item in sorted(vars(thing).items()) if _was_written(thing, *item)]
        return type, (thing.__name__, thing.__bases__), members

    def _text_of(self, code: CodeType) -> Any:
        source = _source(code)
        if source is None:
            self.modules.update(code.co_names)  # among them are those that it imports
            return _label(code), list(filter(inspect.iscode, code.co_consts))
        with contextlib.suppress(SyntaxError):  # a lambda comes with part of its statement
            self.modules.update(sources.imports(textwrap.dedent(source), ""))
        return source


def _was_written(cls: type, name: str, member: Any) -> bool:
    """Whether a member is the user's, and not one that Python or `dataclass` adds."""
    if dataclasses.is_dataclass(cls) and name in dir(object):
        return False
    return inspect.isfunction(member) or not name.startswith(("__", "_abc_"))


def _source(code: CodeType) -> str | None:
    """A function's text, unless Python has none, or its file may have been edited since."""
    file = code.co_filename
    if file in ("<string>", "<stdin>"):  # many pieces of code share these names
        return None
    with contextlib.suppress(OSError, TypeError, SyntaxError):
        if not os.path.isfile(file) or os.path.getmtime(file) < LOADED_AT:
            source = inspect.getsource(code)
            is_ambiguous = code.co_name == "<lambda>" and source.count("lambda") > 1
            return None if is_ambiguous else source
    return None


@functools.cache
def _label(code: CodeType) -> bytes:
    """A function whose text is unknown is the same as another only within this process."""
    return os.urandom(16)


def _dump(thing: object, plugins: list[Plugin], kind: type[_Pickler]) -> _Pickler:
    packages = {sources.package_of(c.__module__) for c in (Plugin, *installed().classes(Plugin))}
    homes = {cls.__module__ for p in plugins for cls in type(p).__mro__ if issubclass(cls, Plugin)}
    with _pickling:
        homes = (homes & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value()
        loose = [sys.modules[name] for name in homes if sources.package_of(name) not in packages]
        # A module that cannot be sent, as with a lock among its globals, is imported after all.
        for modules in (loose, []):
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            try:
                pickler = kind()
                pickler.dump(thing)
                return pickler
            except Exception as error:
                cause = error
            finally:
                for module in modules:
                    cloudpickle.unregister_pickle_by_value(module)
    raise InputError(
        f"a plugin cannot be sent to a worker process ({cause}); "
        "let it open files, locks and solver handles when it runs"
    )
