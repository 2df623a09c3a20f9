"""What a check is, and the checks that hold for plugins of every kind."""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable, Iterator
from typing import Any
from unittest import SkipTest

import cloudpickle

from certhier.core.interfaces import Plugin
from certhier.core.registry import KINDS, Entry, Registry
from certhier.jobs.minimising.named import solve_named
from certhier.relaxation.job import Job
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run

# Relative to max(1, size). Solvers are asked for 1e-8, so this leaves room for conditioning.
TOLERANCE = 1e-5


class Check:
    """One requirement on one plugin. Call it to run it; `str` gives its name."""

    def __init__(self, function: Callable[..., None], *arguments: Any, case: str = "") -> None:
        self._function, self._arguments = function, arguments
        self.name = function.__name__ + (f"[{case}]" if case else "")

    def __call__(self) -> None:
        self._function(*self._arguments)

    def __repr__(self) -> str:
        return self.name


def require(condition: Any, message: str) -> None:
    """An `assert` that `python -O` keeps."""
    if not condition:
        raise AssertionError(message)


def is_close(value: float | None, expected: float) -> bool:
    return value is not None and math.isclose(value, expected, rel_tol=TOLERANCE, abs_tol=TOLERANCE)


def solved(job: Job) -> Result:
    """The job's result. Unlike `solve`, this lets a plugin's exception through."""
    assert job.certificate is not None
    return solve_named(job.certificate, Run(job))


def checks(plugin: Plugin) -> Iterator[Check]:
    yield Check(spec_names_the_same_plugin, plugin)
    yield Check(travels_to_a_worker, plugin)


def spec_names_the_same_plugin(plugin: Plugin) -> None:
    if not plugin.name:
        raise SkipTest("it has no name, so it can only be passed as an object")
    require(not set(plugin.name) & set(":,= "), f"{plugin.name!r} cannot be written in a spec")
    registry = Registry([])
    kind = next(kind for kind, base in KINDS.items() if isinstance(plugin, base))
    registry.entries[kind][plugin.name] = Entry(type(plugin), "", "")
    again = registry.create(KINDS[kind], plugin.spec)
    require(
        _options(again) == _options(plugin),
        f"{plugin.spec} gives {_options(again)}, not {_options(plugin)}: "
        "keep each option in an attribute of the same name",
    )


def travels_to_a_worker(plugin: Plugin) -> None:
    require(pickle.loads(cloudpickle.dumps(plugin)).spec == plugin.spec, "pickling changes it")


def _options(plugin: Plugin) -> dict[str, Any]:
    plain = str | int | float | None
    return {key: value for key, value in vars(plugin).items() if isinstance(value, plain)}
