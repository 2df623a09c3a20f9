"""The grid of a comparison: every combination of problems, plugins, symmetries and formulations."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from certhier.algebra.arguments import whole_number
from certhier.core.interfaces import Backend, Certificate, Equator
from certhier.errors import InputError
from certhier.experiments.sweeps import expand_family, expand_ranges
from certhier.jobs.files import PathLike
from certhier.jobs.inputs import as_plugin, as_problem
from certhier.reductions.formulation import formulation_of
from certhier.relaxation.job import Job

_FOR_EVERY_JOB = ("time_limit", "memory_limit", "gap", "seed", "retry", "verify", "rounds")


@dataclass(frozen=True)
class Grid:
    """What to run and how. The fields are the arguments of `certhier.compare`."""

    problems: Any = ()
    certificates: Any = ()
    equators: Any = ()
    backends: Any = ()
    time_limit: float | None = None
    memory_limit: float | None = None
    gap: float = 1e-5
    seed: int = 0
    threads: int = 1
    jobs: int = 1
    scheduler: str | None = None
    out: PathLike | None = None
    repeat: int = 1
    symmetries: Any = ()
    retry: bool = True
    formulations: Any = ()
    verify: bool = True
    rounds: int | None = None

    def __post_init__(self) -> None:
        for name in ("threads", "jobs", "repeat"):
            whole_number(getattr(self, name), name, least=1)

    def expand(self) -> list[Job]:
        """Every job, problem by problem. All input is checked here, before anything runs."""
        sources = (member for given in as_list(self.problems) for member in expand_family(given))
        problems = list(map(as_problem, sources))
        if not problems:
            raise InputError("there is nothing to compare: give at least one problem")
        axes: dict[str, list[Any]] = {  # by the field of a job that each sets
            "problem": problems,
            "certificate": _plugins(Certificate, self.certificates),
            "equator": _plugins(Equator, self.equators),
            "backend": _plugins(Backend, self.backends),
            "symmetry": as_list(self.symmetries) or [None],
            "formulation": list(map(formulation_of, as_list(self.formulations) or [None])),
        }
        axes |= {name: [getattr(self, name)] for name in _FOR_EVERY_JOB}
        return [Job(**dict(zip(axes, c, strict=True))) for c in itertools.product(*axes.values())]


def as_list(given: Any) -> list[Any]:
    """One thing or several, as a list."""
    if given is None:
        return []
    single = isinstance(given, str | bytes | os.PathLike) or not isinstance(given, Iterable)
    return [given] if single else list(given)


def _plugins(kind: type, given: Any) -> list[Any]:
    specs = (expand_ranges(item) if isinstance(item, str) else [item] for item in as_list(given))
    return [as_plugin(kind, spec) for spec in itertools.chain.from_iterable(specs)] or [None]
