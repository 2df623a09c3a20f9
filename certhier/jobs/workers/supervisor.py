"""Holds one run to its limits, and turns whatever becomes of it into a result."""

from __future__ import annotations

import math
import pickle
import queue
import signal
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from certhier.core.interfaces import Plugin
from certhier.core.registry import installed
from certhier.errors import InputError
from certhier.jobs.workers import plugin_code, process, sources
from certhier.jobs.workers.memory import MemoryGauge, data_and_code
from certhier.relaxation.job import Job, Progress, Reporter
from certhier.relaxation.result import ANSWERED, STOPPED_AT, Result, Status, Stop

POLL_SECONDS = 0.02  # between readings of the memory: a run can overshoot by what it takes in one
GRACE_SECONDS = 0.3  # a run that stops itself on time needs a moment to send its result
START_SECONDS = 120.0  # for loading the plugins, which on a cold network disk is slow
LEAK_GIGABYTES = 0.15  # a worker that keeps this much would weigh on the next run's memory
TIMED_LEAK_GIGABYTES = 0.02  # and a run that reused this much would seem to need less
LEAK_SHARE = 0.25  # of a memory limit, where that is less


class Cancelled(Exception):
    """The caller no longer wants the run."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the `result` that the run had reached."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


@dataclass(frozen=True)
class PackedJob:
    """The pickled job, and what its supervisor must know without loading it.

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
) -> PackedJob:
    plugins = plugin_code.named(job)
    # A worker loads every installed plugin, whichever it goes on to use.
    _, modules = plugin_code.described(plugins, [*map(type, plugins), *installed().classes(Plugin)])
    payload, blank = plugin_code.pickled(job), job.result(status="error")
    limits = job.time_limit, job.memory_limit
    return PackedJob(payload, blank, *limits, threads, timed, brief, frozenset(modules))


@dataclass(frozen=True)
class Measured:
    """A result, its run's peak gigabytes, and a digest of each module that it may have used."""

    result: Result
    peak_memory: float | None
    code: dict[str, str] = field(default_factory=dict)


def run_isolated(
    packed: PackedJob,
    report: Reporter | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    runs_at_once: int = 1,
    spent: float = 0.0,
) -> Measured:
    """Run a job in a worker. A crash, a hang or a kill gives a result like any other ending.

    `spent` is how much of the time limit has gone on reading and packing the job.
    """
    while True:
        code = sources.digests(packed.modules)
        worker = process.borrow(packed.threads, code)
        was_used = worker.resting_memory is not None
        watch = _Watch(worker, packed, report, cancelled)
        try:
            result = watch.until_the_end(runs_at_once, spent)
            # After an edit during the run, nobody knows which copy was loaded.
            unknown = {k: "?" for k, v in sources.digests(code).items() if v != code[k]}
            worker.code |= unknown
            measured = Measured(result, watch.peak_memory(result), code | unknown)
        except BaseException:
            worker.kill()
            raise
        if watch.fit_for_reuse():
            process.give_back(worker)
            return measured
        worker.kill()
        died_while_idle = was_used and watch.died and not watch.started
        if not died_while_idle:  # otherwise the job is not at fault, and gets another worker
            return measured


class _Watch:
    """One job on one worker."""

    def __init__(
        self,
        worker: process.Worker,
        packed: PackedJob,
        report: Reporter | None,
        cancelled: Callable[[], bool],
    ) -> None:
        self.worker, self.packed, self.report, self.cancelled = worker, packed, report, cancelled
        self.gauge = MemoryGauge(worker.process)
        self.clock, self.processor_at_start = time.monotonic(), 0.0
        self.started = self.answered = self.died = False
        self.carried = 0.0  # the data that the worker held before the job, less a bare worker's
        self.so_far: bytes | None = None

    def until_the_end(self, runs_at_once: int, spent: float) -> Result:
        job = self.packed
        self.worker.submit(runs_at_once, job.payload, job.timed, job.brief, job.modules, spent)
        try:
            while not self.cancelled():
                if result := self._hear() or self._enforce_limits():
                    return result
        except KeyboardInterrupt:
            if self.so_far is None:
                raise
            raise Interrupted(self._cut_short("interrupted", "interrupt")) from None
        raise Cancelled

    def peak_memory(self, result: Result) -> float | None:
        """That of a bare worker, and the most that this run's data added, whatever ran before.

        A run that was killed for its memory, or crashed, gives all that the worker held.
        """
        peak = self.gauge.peak()
        if self.started and (self.answered or result.stopped == "time"):
            peak -= self.carried + data_and_code(self.worker.process)[1]
        return peak if peak > 0 else None

    def fit_for_reuse(self) -> bool:
        if not self.answered or self.worker.resting_memory is None:
            return False
        leak = TIMED_LEAK_GIGABYTES if self.packed.timed else LEAK_GIGABYTES
        allowed = min(leak, (self.packed.memory_limit or math.inf) * LEAK_SHARE)
        return self.gauge.sample() < self.worker.resting_memory + allowed

    def _hear(self) -> Result | None:
        try:
            message = self.worker.inbox.get(timeout=POLL_SECONDS)
        except queue.Empty:
            # A program that the worker forked can keep the pipe open after the worker has died.
            if self.worker.alive or not self.worker.inbox.empty():
                return None
            message = ("ended",)
        match message:
            case ("started", spent, carried, imported):
                self.started, self.clock = True, time.monotonic() - spent
                self.carried, self.processor_at_start = carried, self.worker.processor_seconds()
                resting = self.worker.resting_memory
                self.worker.resting_memory = resting + imported if resting else self.gauge.sample()
            case ("progress", text, lasting, so_far):
                self.so_far = so_far or self.so_far
                if self.report:
                    self.report(Progress(text, lasting))
            case ("warning", text):
                warnings.warn(text, stacklevel=1)
            case ("result", result):
                self.answered = True
                return pickle.loads(result)
            case ("refused", cause, source, line):
                raise InputError(cause, source, line)
            case ("failed", text):
                return self._cut_short(text)
            case ("ended",):
                self.died = True
                code = self.worker.kill()
                return self._out_of_time() or self._cut_short(_describe_death(code))
        return None

    def _enforce_limits(self) -> Result | None:
        seconds, gigabytes = self.packed.time_limit, self.packed.memory_limit
        elapsed = time.monotonic() - self.clock
        if self.gauge.sample(gigabytes or math.inf) > (gigabytes or math.inf):
            advice = "raise it, or try a lower level or a sparse certificate"
            return self._cut_short(
                f"{STOPPED_AT} memory limit of {gigabytes:g} GB; {advice}", "memory"
            )
        if not self.started and seconds and elapsed > max(START_SECONDS, seconds):
            return self._cut_short(f"the plugins were still loading after {elapsed:.0f} s")
        return self._out_of_time()

    def _out_of_time(self) -> Result | None:
        seconds = self.packed.time_limit or math.inf
        if not self.started or time.monotonic() - self.clock <= seconds + GRACE_SECONDS:
            return None
        advice = "raise it, or try a lower level"
        return self._cut_short(f"{STOPPED_AT} time limit of {seconds:g} s; {advice}", "time")

    def _cut_short(self, why: str, stop: Stop | None = None) -> Result:
        """The best that the run had reported, or else a `limit` or, with no `stop`, an `error`."""
        elapsed = time.monotonic() - self.clock if self.started else 0.0
        used = self.worker.processor_seconds() - self.processor_at_start if self.started else 0.0
        result = pickle.loads(self.so_far) if self.so_far else self.packed.blank
        status: Status = "limit" if stop else "error"
        if result.status in ANSWERED:
            status, why = result.status, "; ".join(filter(None, (why, result.message)))
        seconds, cpu = result.seconds | {"total": elapsed}, dict(result.cpu_seconds or {})
        cpu["total"] = max(used, cpu["total"])  # a worker that has died can no longer be asked
        return replace(
            result, status=status, message=why, stopped=stop, seconds=seconds, cpu_seconds=cpu
        )


def _describe_death(code: int) -> str:
    names = {-number: number.name for number in signal.Signals}
    if names.get(code) == "SIGKILL":
        return "the run was killed (SIGKILL), perhaps for want of memory; try a memory limit"
    cause = names.get(code, f"exit code {code}")
    return f"the run crashed ({cause}) in a plugin or solver; try another backend"
