"""Runs a grid: takes what the log already has, and does the rest."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

from certhier.experiments import cluster
from certhier.experiments.grid import Grid
from certhier.experiments.local import run_locally
from certhier.experiments.runlog import Record, RunLog
from certhier.experiments.tasks import Task, differences, plan
from certhier.jobs.progress import Display, display


def run_grid(grid: Grid, progress: bool) -> list[Record]:
    tasks = plan(grid.expand(), grid.threads, grid.repeat)
    if grid.jobs > 1 and grid.scheduler is not None:
        warnings.warn("jobs has no effect on a cluster, whose threads decide", stacklevel=3)
    with display(progress, total=len(tasks)) as shown:
        work = _Work(grid, tasks, shown)
        work.resume([task.record.key] for task in tasks)
        if work.remaining and grid.scheduler is not None:
            with cluster.connect(grid.scheduler) as client:
                work.resume(cluster.keys_there(client, work.remaining))
                cluster.run_on_cluster(work.remaining, work.finished, work.running, client)
        elif work.remaining:
            run_locally(work.remaining, work.finished, work.running, grid.jobs)
    return [work.records[task] for task in tasks]


class _Work:
    """The tasks of a grid, and the records of those that are done."""

    def __init__(self, grid: Grid, tasks: Sequence[Task], shown: Display) -> None:
        self._grid, self._tasks, self._shown = grid, tasks, shown
        self._log = None if grid.out is None else RunLog(grid.out)
        self._warned: set[str] = set()
        self.records: dict[Task, Record] = {}

    @property
    def remaining(self) -> list[Task]:
        return [task for task in self._tasks if task not in self.records]

    def resume(self, keys: Iterable[Sequence[str]]) -> None:
        """Take from the log each remaining task that is there under one of its keys."""
        if self._log is None:
            return
        logged: dict[tuple[str, int], dict[str, Record]] = {}
        for record in filter(self._is_final, self._log.records):
            logged.setdefault((record.key, record.repeat), {})[record.result.problem] = record
        before = len(self.records)
        for task, possible in zip(self.remaining, keys, strict=True):
            name, repeat = task.record.result.problem, task.record.repeat
            by_name = {k: v for key in possible for k, v in logged.get((key, repeat), {}).items()}
            if name in by_name:
                self.records[task] = by_name[name]
            elif by_name:  # the same problem under another name
                _, same = by_name.popitem()
                self.records[task] = replace(same, result=replace(same.result, problem=name))
                self._log.append(self.records[task])
        if (done := len(self.records)) > before:
            self._shown.note(f"{done} of {len(self._tasks)} runs are already in {self._grid.out}")

    def _is_final(self, record: Record) -> bool:
        """Whether a logged run needs no repeating.

        An `error` is tried again, since its cause often lies outside the key: a kill, a lost
        machine, a missing licence. A `limit` is not, since the limits are in the key, unless it
        was on a share of the machine's memory that has since grown.
        """
        result, limits = record.result, record.options
        crowded = record.runs_at_once > self._grid.jobs and self._grid.scheduler is None
        if result.status == "limit":
            return bool(result.stopped == "time" or limits.get("memory_limit") or not crowded)
        return result.status != "error"

    def finished(self, task: Task, record: Record) -> None:
        if self._log:
            self._log.append(record)
        self.records[task] = record
        other = ", ".join(differences(task.record, record))
        if other and other not in self._warned:
            self._warned.add(other)
            where = "on the cluster" if self._grid.scheduler else "that began after an edit"
            warnings.warn(f"runs {where} used {other}, and are recorded as such", stacklevel=2)

    def running(self, now: list[Task]) -> None:
        self._shown.update("; ".join(task.label for task in now), done=len(self.records))
