"""Does the runs of a comparison on this machine, several at a time."""

from __future__ import annotations

import collections
import threading
from collections.abc import Callable, Sequence
from concurrent import futures

from certhier.experiments.runlog import Record
from certhier.experiments.tasks import Task, perform

TICK_SECONDS = 0.2  # between updates of the display


def run_locally(
    tasks: Sequence[Task],
    finished: Callable[[Task, Record], None],
    running: Callable[[list[Task]], None],
    jobs: int,
) -> None:
    """Each of `jobs` threads watches a worker. A run is handed over before the next one starts."""
    jobs = min(jobs, len(tasks))
    waiting = collections.deque(tasks)
    current: dict[int, Task] = {}
    stop, lock = threading.Event(), threading.Lock()

    def work(slot: int) -> None:
        while True:
            with lock:
                current.pop(slot, None)
                if stop.is_set() or not waiting:
                    return
                task = current[slot] = waiting.popleft()
            record = perform(task.packed(), task.record, stop.is_set, jobs)
            with lock:
                finished(task, record)

    with futures.ThreadPoolExecutor(jobs) as pool:
        try:
            busy = {pool.submit(work, slot) for slot in range(jobs)}
            while busy:
                done, busy = futures.wait(busy, TICK_SECONDS)
                for future in done:
                    future.result()
                with lock:
                    running(list(current.values()))
        finally:
            stop.set()
