"""A job, packed so that only the worker ever loads its plugins."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import cloudpickle

from certhier.core.interfaces import Plugin
from certhier.core.registry import installed
from certhier.errors import InputError
from certhier.jobs.workers import plugin_code
from certhier.relaxation.job import Job
from certhier.relaxation.result import Result

_packing = threading.Lock()  # cloudpickle's choice of modules is global


@dataclass(frozen=True)
class Parcel:
    """The pickled job, and what its supervisor must know without opening it.

    `blank` names the run, for when it gives no result. A `timed` run does its imports before the
    clock starts. A `brief` result comes back without the matrices, which take numpy to unpack.
    `modules` are those that the worker may load from disk, and must not have an old copy of.
    """

    payload: bytes
    blank: Result
    time_limit: float | None
    memory_limit: float | None
    threads: int | None
    timed: bool
    brief: bool
    modules: frozenset[str]


def pack(
    job: Job, *, threads: int | None = None, timed: bool = False, brief: bool = False
) -> Parcel:
    blank = job.result(status="error")
    plugins = plugin_code.named(job)
    # A worker loads every installed plugin, whichever it goes on to use.
    modules = plugin_code.modules(plugins, [*map(type, plugins), *installed().classes(Plugin)])
    limits = job.time_limit, job.memory_limit
    return Parcel(_pickle(job), blank, *limits, threads, timed, brief, frozenset(modules))


def _pickle(job: Job) -> bytes:
    """The user's own plugins travel with their code, which the worker may be unable to import."""
    with _packing:
        modules = [
            module
            for module in plugin_code.loose_modules(plugin_code.named(job))
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value()
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(job)
        except Exception:
            pass  # such as a lock among the module's globals: the worker must import it after all
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
        try:
            return cloudpickle.dumps(job)
        except Exception as error:
            raise InputError(
                f"a plugin cannot be sent to a worker process ({error}); "
                "let it open files, locks and solver handles when it runs"
            ) from None
