"""Abandon a computation that takes too long, though it never looks at the clock."""

from __future__ import annotations

import signal
import threading
import time
import traceback
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

Value = TypeVar("Value")

_AGAIN = 0.05  # seconds, until the next try where it could not be stopped
_LONGEST = 1e6  # seconds: more would overflow the timer on some systems


class _Overdue(BaseException):
    """No `except Exception` in a plugin may take this for a failure of its own."""


def within(seconds: float, compute: Callable[[], Value]) -> Value | None:
    """The value, or `None` after this much processor time. `compute` must change nothing.

    It runs to its end where there are no signals: on Windows, and outside the main thread.
    """
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        return compute()
    is_watching, due = True, time.monotonic() + seconds  # the timer counts every thread's time

    def stop(_: int, frame: FrameType | None) -> None:
        nonlocal is_watching
        files = (caller.f_code.co_filename for caller, _ in traceback.walk_stack(frame))
        is_importing = any(name.startswith("<frozen importlib") for name in files)
        if is_watching and time.monotonic() > due and not is_importing:
            is_watching = False
            raise _Overdue

    before = signal.signal(signal.SIGVTALRM, stop)
    try:
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, min(max(seconds, _AGAIN), _LONGEST), _AGAIN)
            return compute()
        finally:
            is_watching = False
    except _Overdue:
        return None
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
