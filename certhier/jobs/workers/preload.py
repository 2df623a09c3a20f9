"""Does a job's imports before its clock starts, so that the first run is timed like the rest.

Libraries are imported inside the functions that use them, so they are found by reading the source.
A warm-up run would load them too, but would also call a plugin that nobody asked to call.
"""

from __future__ import annotations

import contextlib
import importlib
import inspect

from certhier.core.interfaces import Plugin
from certhier.core.registry import installed
from certhier.jobs.runner import mode_of
from certhier.jobs.workers import plugin_code, sources
from certhier.relaxation.job import Job

_NEVER = "sympy"  # slow to load, and only ever used for input and output
_seen: set[str] = set()


def preload(job: Job) -> None:
    _load(mode_of(job).func.__module__, "certhier")
    bases = {base for cls in plugin_code.possible(job) for base in cls.__mro__}
    for plugin in bases.intersection(installed().classes(Plugin)):
        _load(plugin.__module__, sources.package_of(plugin.__module__))


def _load(name: str, package: str) -> None:
    """Import a module and, if it is part of `package`, everything that its source imports."""
    if name in _seen or name.partition(".")[0] == _NEVER:
        return
    _seen.add(name)
    with contextlib.suppress(Exception):  # the run itself reports a library that is missing
        module = importlib.import_module(name)
        if name.startswith(f"{package}.") or name == package != "certhier":
            for imported in sources.imports(inspect.getsource(module), module.__package__ or ""):
                _load(imported, package)
