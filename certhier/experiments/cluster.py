"""Does the runs of a comparison on a Dask cluster.

A Dask worker only supervises: the run itself has a process of its own there, as it does locally.
So the limits are as hard, and a crashing solver takes no part of the cluster with it.
"""

from __future__ import annotations

import collections
import queue
import uuid
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from certhier.errors import InputError
from certhier.experiments.runlog import Record
from certhier.experiments.tasks import Task, as_run_here, perform
from certhier.jobs.workers import sources
from certhier.jobs.workers.supervisor import PackedJob

CONNECT_SECONDS = 10
TICK_SECONDS = 0.5  # between asking the scheduler what is running


def run_on_cluster(
    tasks: Sequence[Task],
    finished: Callable[[Task, Record], None],
    running: Callable[[list[Task]], None],
    client: Any,
) -> None:
    """Dask moves the runs of a lost worker to another, or keeps them until one comes."""
    pending = {f"certhier-{uuid.uuid4().hex}": task for task in tasks}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    held = {}  # Dask forgets a run once nothing holds its future
    places = _places(client)
    for key, task in pending.items():
        held[key] = client.submit(_perform_there, task.packed(), task.record, places, key=key)
        held[key].add_done_callback(ended.put)
    deserted = False
    while pending:
        try:
            future = ended.get(timeout=TICK_SECONDS)
        except queue.Empty:
            busy = _processing(client)
            if busy == {} and not deserted:
                warnings.warn(
                    f"the cluster has no workers; waiting for one, with {len(pending)} of "
                    f"{len(tasks)} runs to do. Start one, or press Ctrl-C",
                    stacklevel=2,
                )
            deserted = busy == {}
            running([pending[k] for keys in (busy or {}).values() for k in keys if k in pending])
        else:
            task = pending.pop(future.key)
            finished(task, _collect(held.pop(future.key), task))
            running([])


def keys_there(client: Any, tasks: Sequence[Task]) -> list[list[str]]:
    """For each task, the keys that the cluster's workers would give it, with their software."""
    try:
        answers = client.run(_keys_here, [task.record for task in tasks]).values()
    except Exception:  # a worker that cannot answer cannot run either, and its rows will say why
        answers = []
    return [[keys[number] for keys in answers] for number in range(len(tasks))]


def _keys_here(records: list[Record]) -> list[str]:
    code = sources.digests({name for record in records for name in record.code})
    return [as_run_here(record, code).key for record in records]


def connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'certhier[dask]'") from None
    if not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(
            f"the scheduler must be an address such as tcp://HOST:8786, not {scheduler!r}"
        )
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None


def _processing(client: Any) -> dict[str, list[str]] | None:
    """What each worker is running."""
    try:
        return client.processing()
    except Exception:  # with the scheduler gone, the futures fail and their rows say so
        return None


def _places(client: Any) -> dict[str, int]:
    """How many runs each machine takes at a time, over all its workers."""
    places: collections.Counter[str] = collections.Counter()
    for address, threads in client.nthreads().items():
        places[_host(address)] += threads
    return dict(places)


def _host(address: str) -> str:
    return address.rpartition(":")[0]


def _collect(future: Any, task: Task) -> Record:
    try:
        return future.result()
    except Exception as error:
        why = f"the cluster lost this run: {type(error).__name__}: {error}"
        return replace(task.record, result=replace(task.record.result, message=why))


def _perform_there(packed: PackedJob, record: Record, places: dict[str, int]) -> Record:
    from distributed import get_worker

    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]

    def cancelled() -> bool:  # Dask cannot stop a running function, but it does take note
        return state.state == "cancelled" or worker.status.name.startswith("clos")

    runs_at_once = places.get(_host(worker.address), worker.state.nthreads)
    return perform(packed, record, cancelled, runs_at_once)
