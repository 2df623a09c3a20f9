"""The life of a worker process, as its parent sees it: started, kept for reuse, killed."""

from __future__ import annotations

import atexit
import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
import weakref

import psutil

from certhier.jobs.workers import channel, sources
from certhier.relaxation import machine

HAS_PROCESS_GROUPS = hasattr(os, "killpg")
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "RAYON_NUM_THREADS",
)
# Dask sets this for its own sake. It makes each large array cost system calls, and runs 30% slower.
NOT_INHERITED = "MALLOC_TRIM_THRESHOLD_"
_BOOT = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from certhier.jobs.workers.worker import serve; serve(int(sys.argv[1]))"
)

_idle: list[Worker] = []
_running: weakref.WeakSet[Worker] = weakref.WeakSet()
_lock = threading.Lock()


class Worker:
    """A running worker. `inbox` receives its messages, and `("ended",)` last of all.

    `code` has a digest of each module that it may have loaded, as the module was at the time.
    """

    def __init__(self, threads: int | None) -> None:
        self.threads, self.setting = threads, _setting(threads)
        self.inbox: queue.SimpleQueue[channel.Message] = queue.SimpleQueue()
        self.resting_memory: float | None = None
        # Nothing is ever written to the lifeline. The worker is killed when our end of it closes.
        theirs, self._lifeline = os.pipe()
        try:
            self._child = subprocess.Popen(
                [sys.executable, "-c", _BOOT, str(theirs if HAS_PROCESS_GROUPS else -1), *_path()],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_environment(threads),
                start_new_session=HAS_PROCESS_GROUPS,
                pass_fds=[theirs] if HAS_PROCESS_GROUPS else [],
            )
        finally:
            os.close(theirs)
        _running.add(self)
        self.code = sources.digests([sources.CORE])
        self.process = psutil.Process(self._child.pid)
        self._killed = False
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._child.stdout
        try:
            with self._child.stdout as pipe:
                if any(line.endswith(channel.GREETING) for line in pipe):
                    for message in channel.messages(pipe):
                        self.inbox.put(message)
        finally:
            self.inbox.put(("ended",))

    def submit(self, runs_at_once: int, *job: object) -> None:
        """Hand over a job, with the folder and environment that it would have had here."""
        sharing = {machine.RUNS_AT_ONCE: str(runs_at_once)} if runs_at_once > 1 else {}
        request = _folder(), _environment(self.threads) | sharing, *job
        assert self._child.stdin
        with contextlib.suppress(OSError):  # a dead worker is reported through the inbox
            channel.send(self._child.stdin, request)

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def processor_seconds(self) -> float:
        """Its own so far, and those of the programs that it has run. 0 once it has ended."""
        try:
            family = [self.process, *self.process.children(recursive=True)]
            return sum(sum(member.cpu_times()[:4]) for member in family)
        except psutil.Error:
            return 0.0

    def kill(self) -> int:
        """End the worker and whatever it started, and return its exit code."""
        if not self._killed:
            self._killed = True
            _running.discard(self)
            with contextlib.suppress(OSError, psutil.Error):
                if HAS_PROCESS_GROUPS:
                    os.killpg(self._child.pid, signal.SIGKILL)
                else:
                    for child in self.process.children(recursive=True):
                        child.kill()
            self._child.kill()
            os.close(self._lifeline)
            assert self._child.stdin
            with contextlib.suppress(OSError):
                self._child.stdin.close()
        return self._child.wait()

    def disown(self) -> None:
        """In a forked copy, let go of the pipes whose closing tells the worker to die."""
        self._killed = True
        assert self._child.stdin
        with open(os.devnull, "wb") as nothing:
            for pipe in (self._lifeline, self._child.stdin.fileno()):
                os.dup2(nothing.fileno(), pipe, inheritable=False)


def borrow(threads: int | None, code: dict[str, str]) -> Worker:
    """An idle worker that suits, or a new one. Kill it or `give_back` afterwards.

    `code` has the digests of modules on disk. A worker that may hold an older copy is retired.
    """
    wanted = _setting(threads)
    with _lock:
        for worker in list(_idle):
            if not worker.alive or any(worker.code.get(k, v) != v for k, v in code.items()):
                _idle.remove(worker)
                worker.kill()
        if suited := [worker for worker in _idle if worker.setting == wanted]:
            _idle.remove(suited[-1])
    worker = suited[-1] if suited else Worker(threads)
    worker.code |= code
    return worker


def give_back(worker: Worker) -> None:
    with _lock:
        _idle.append(worker)


def start_spare() -> None:
    """Let a worker do its imports while the caller is still reading its input."""
    give_back(borrow(None, {}))


@atexit.register
def dismiss_idle() -> None:
    with _lock:
        while _idle:
            _idle.pop().kill()


def _forget_after_fork() -> None:
    """A forked copy of this process must not talk to the original's workers, or keep them alive."""
    global _lock
    _lock = threading.Lock()
    _idle.clear()
    while _running:
        _running.pop().disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)


def _environment(threads: int | None) -> dict[str, str]:
    # Variables reach every copy of BLAS; threadpoolctl reaches only those already loaded.
    counts = dict.fromkeys(THREAD_VARIABLES, str(threads)) if threads else {}
    return {name: value for name, value in os.environ.items() if name != NOT_INHERITED} | counts


def _setting(threads: int | None) -> tuple[object, ...]:
    """What cannot be changed once a worker has started."""
    counts = [str(threads) if threads else os.environ.get(name) for name in THREAD_VARIABLES]
    return threads, counts, _path()


def _path() -> list[str]:
    return [entry for entry in sys.path if isinstance(entry, str)]


def _folder() -> str | None:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return None
