"""What runs inside a worker: take a job, report on it, answer, and wait for the next."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import gc
import importlib
import math
import os
import pickle
import queue
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NoReturn

import psutil

from certhier.errors import InputError
from certhier.jobs.workers import channel, sources
from certhier.jobs.workers.memory import data_and_code
from certhier.relaxation.job import Progress
from certhier.relaxation.result import Result, without_matrices

IDLE_SECONDS = 120  # an idle worker then ends, to free its memory
OVERTIME_SECONDS = 3.0  # past the time limit, by when a parent that is awake has stopped the run
ORPHAN_SECONDS = 0.5  # between looks at whether the parent is still there
LARGE_RUN_SECONDS = 0.3  # a shorter run leaves too little behind to be worth collecting
LONGEST_ALARM = 1e8  # seconds: more would overflow the timer on some systems
# Polynomials are many small objects with no cycles. At Python's own threshold, the collector
# looks at them all again and again, for up to a fifth of the time that a level takes to build.
ALLOCATIONS_PER_COLLECTION = 50_000

Tell = Callable[..., None]


def serve(lifeline: int) -> NoReturn:
    requests, replies = _take_over_standard_streams()
    _tie_to_parent(lifeline)
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    jobs: queue.SimpleQueue[channel.Message] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    threading.Thread(target=_watch, args=(os.getppid(),), daemon=True).start()
    speaking = threading.Lock()

    def tell(*message: object) -> None:
        with speaking:
            channel.send(replies, message)

    warnings.showwarning = lambda message, *_: tell("warning", str(message))  # type: ignore[assignment]
    with contextlib.suppress(OSError):  # if Linux runs out of memory, let it choose us
        Path("/proc/self/oom_score_adj").write_text("1000")
    with contextlib.suppress(Exception):  # a head start; the first job reports any failure
        import certhier.jobs.runner  # noqa: F401
    with contextlib.suppress(queue.Empty, BrokenPipeError):
        while True:
            _answer(tell, *jobs.get(timeout=IDLE_SECONDS))
    os._exit(0)


def _answer(tell: Tell, folder: str | None, environment: dict[str, str], *job: Any) -> None:
    reply: channel.Message
    try:
        _move_to(folder, environment)
        reply = "result", _run(tell, *job)
    except InputError as error:
        reply = "refused", error.cause, error.source, error.line
    except BaseException as error:  # solvers raise SystemExit and Rust panics too
        reply = "failed", f"{type(error).__name__}: {error}"
    sys.stdout.flush()
    tell(*reply)


def _run(
    tell: Tell, payload: bytes, timed: bool, brief: bool, modules: frozenset[str], spent: float
) -> bytes:
    """Imports are not charged to the time limit. Unpacking is, except in a comparison."""
    from certhier.core.registry import installed
    from certhier.jobs import runner

    if unloaded := modules - sys.modules.keys():
        importlib.invalidate_caches()
        sources.recompile_if_edited(unloaded)
    installed()
    bare = _bare_memory()
    started, before_the_job = time.monotonic(), _data_memory()
    job = pickle.loads(payload)
    own = _data_memory() - before_the_job
    spent += 0.0 if timed else time.monotonic() - started
    before_the_imports = _resident()
    runner.mode_of(job)
    if timed:
        from certhier.jobs.workers.preload import preload

        preload(job)
    tell("started", spent, _data_memory() - own - bare, _resident() - before_the_imports)
    started = time.monotonic()
    _set_alarm(job.time_limit + OVERTIME_SECONDS if job.time_limit else 0)
    try:
        answer = _pickle(runner.run(job, functools.partial(_report, tell, brief), spent), brief)
    finally:
        _set_alarm(0)
    if timed and LARGE_RUN_SECONDS < time.monotonic() - started < (job.time_limit or math.inf):
        _release_memory()
    return answer


def _resident() -> float:
    return sum(data_and_code(psutil.Process()))


_bare_memory = functools.cache(_resident)  # as it was before the first job


def _data_memory() -> float:
    return data_and_code(psutil.Process())[0]


def _set_alarm(seconds: float) -> None:
    """The system ends this process after so long, even if the parent is suspended. 0 cancels."""
    if hasattr(signal, "setitimer"):
        if seconds:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, min(float(seconds), LONGEST_ALARM))


def _release_memory() -> None:
    """What a large run leaves on the heap would count towards the next run's peak."""
    gc.collect()
    with contextlib.suppress(OSError, AttributeError, TypeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)


def _report(tell: Tell, brief: bool, news: Progress) -> None:
    tell("progress", news.text, news.lasting, news.so_far and _pickle(news.so_far, brief))


def _pickle(result: Result, brief: bool) -> bytes:
    return pickle.dumps(without_matrices(result) if brief else result)


def _move_to(folder: str | None, environment: dict[str, str]) -> None:
    if folder:
        os.chdir(folder)
    if os.environ != environment:
        os.environ.clear()
        os.environ.update(environment)


def _take_over_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the pipes for messages. Whatever a plugin prints goes to standard error."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    try:
        replies.write(channel.GREETING)
        replies.flush()
    except BrokenPipeError:  # the parent was interrupted while it started us
        os._exit(0)
    return requests, replies


def _tie_to_parent(lifeline: int) -> None:
    """Have Linux kill our process group when the lifeline closes, even in the middle of C code."""
    if sys.platform == "linux" and lifeline >= 0:
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
            fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def _listen(requests: IO[bytes], jobs: queue.SimpleQueue[channel.Message]) -> NoReturn:
    """Pass on jobs. The pipe ends only if the parent has died, and then so do we."""
    try:
        for message in channel.messages(requests):
            jobs.put(message)
    finally:
        _die()


def _watch(parent: int) -> NoReturn:
    """End when the parent does. Its pipes do not show that if a fork of it keeps them open."""
    while os.getppid() == parent:
        time.sleep(ORPHAN_SECONDS)
    _die()


def _die() -> NoReturn:
    try:
        for child in psutil.Process().children(recursive=True):
            child.kill()
    finally:
        os._exit(1)
