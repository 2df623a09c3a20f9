"""A run of a comparison, before and after: the task to do, and the record of how it went."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from certhier.core.interfaces import Plugin
from certhier.core.registry import installed
from certhier.errors import InputError
from certhier.experiments import environment, fingerprints
from certhier.experiments.runlog import Record
from certhier.jobs.workers import plugin_code, sources
from certhier.jobs.workers.supervisor import Measured, PackedJob, pack, run_isolated
from certhier.relaxation.job import Job

# These defaults are left out, so that a run that has them is the same as one in an older log.
_UNSAID = ("formulation", "auto"), ("verify", True), ("rounds", None)


@dataclass(frozen=True, eq=False)
class Task:
    """A job, and the record that it will have. Until it has run, that record is an error."""

    job: Job
    record: Record

    @property
    def label(self) -> str:
        named = self.record.result
        parts = named.problem, named.certificate, named.equator, named.backend
        return " ".join(filter(None, parts))

    def packed(self) -> PackedJob:
        return pack(self.job, threads=self.record.options["threads"], timed=True, brief=True)


def plan(jobs: Iterable[Job], threads: int, repeat: int = 1) -> list[Task]:
    """A task for each repeat of each distinct job.

    The whole grid is done once before any run is repeated, so that a busy spell on the machine
    widens the spread of many runs, and does not shift the median of one.
    """
    of_problem, of_plugins = _once_each(fingerprints.of_problem), _once_each(_software)
    tasks: dict[tuple[str, str], Task] = {}
    for job in jobs:
        options = _options(job) | {"threads": int(threads)}
        problem = of_problem([job.problem], job.problem)
        in_memory, versions, code = of_plugins(plugin_code.named(job), job)
        request = fingerprints.digest(problem, options, in_memory)
        blank = job.result(status="error")
        size = len(getattr(job.problem, "variables", ())) or None  # a program has none of its own
        record = Record(request, problem, options, blank, variables=size)
        tasks.setdefault((request, blank.problem), Task(job, _keyed(record, versions, code)))
    return [
        Task(task.job, replace(task.record, repeat=number))
        for number in range(repeat)
        for task in tasks.values()
    ]


def perform(
    packed: PackedJob, record: Record, cancelled: Callable[[], bool], runs_at_once: int = 1
) -> Record:
    """Do one run on this machine, be it the user's own or one of a cluster, and record it."""
    try:
        measured = run_isolated(packed, cancelled=cancelled, runs_at_once=runs_at_once)
    except InputError as error:  # one plugin's refusal of one problem must not end the grid
        measured = Measured(replace(packed.blank, message=str(error)), None)
    return replace(
        as_run_here(record, measured.code),
        result=measured.result,
        peak_memory=measured.peak_memory and round(measured.peak_memory, 4),
        finished=datetime.datetime.now(datetime.timezone.utc).isoformat(timespec="seconds"),
        machine=environment.machine(),
        runs_at_once=runs_at_once,
    )


def as_run_here(record: Record, code: dict[str, str]) -> Record:
    """The record under the key of the software that this machine has, whatever was planned.

    A module that is missing from `code` is not on this disk, so it travels with its plugin.
    """
    usual = environment.versions()
    versions = usual | environment.versions_of(k for k in record.versions if k not in usual)
    return _keyed(record, versions, {name: code.get(name, v) for name, v in record.code.items()})


def differences(planned: Record, done: Record) -> list[str]:
    """How the software of a run departed from that of its plan."""
    found = [
        f"{name} {done.versions.get(name, 'absent')} (here {planned.versions.get(name, 'absent')})"
        for name in planned.versions | done.versions
        if planned.versions.get(name) != done.versions.get(name)
    ]
    return found + [f"other code in {k}" for k, v in planned.code.items() if done.code[k] != v]


def _keyed(record: Record, versions: dict[str, str], code: dict[str, str]) -> Record:
    """A key is a digest of what was asked for, a dash, and a digest of the software."""
    key = f"{record.key.partition('-')[0]}-{fingerprints.digest(versions, code)}"
    return replace(record, key=key, versions=versions, code=code)


def _options(job: Job) -> dict[str, Any]:
    """Every choice that the job makes, as JSON, with 60 and 60.0 seconds alike."""
    options = {f.name: getattr(job, f.name) for f in dataclasses.fields(job)}
    for name in ("problem", "prove", "decide", "conjecture", "start"):  # no options of a grid
        del options[name]
    options |= {name: value.spec for name, value in options.items() if isinstance(value, Plugin)}
    for name in ("time_limit", "memory_limit", "gap"):
        options[name] = None if options[name] is None else float(options[name])
    options["formulation"] = str(job.formulation)
    return {name: value for name, value in options.items() if (name, value) not in _UNSAID}


def _software(job: Job) -> tuple[str, dict[str, str], dict[str, str]]:
    """A digest of the job's plugins in memory, the versions, and digests of the code on disk."""
    classes = plugin_code.possible(job)
    description, modules = plugin_code.described(plugin_code.named(job), classes)
    names = {cls.name for cls in classes}
    entries = (entry for table in installed().entries.values() for entry in table.values())
    distributions = {entry.distribution for entry in entries if entry.plugin.name in names}
    return (
        fingerprints.digest(description),
        environment.versions() | environment.versions_of(sorted(distributions - {"", "certhier"})),
        sources.digests(modules),
    )


def _once_each(function: Callable[[Any], Any]) -> Callable[[list[Any], Any], Any]:
    """Remember answers by the identity of what they depend on, which need not be hashable."""
    answers: dict[tuple[int, ...], tuple[Any, Any]] = {}

    def remembered(causes: list[Any], argument: Any) -> Any:
        if (key := tuple(map(id, causes))) not in answers:
            answers[key] = causes, function(argument)
        return answers[key][1]

    return remembered
