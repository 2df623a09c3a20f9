"""How much memory a worker holds, together with any programs that it has started."""

from __future__ import annotations

import contextlib
import math
import re
import time
from pathlib import Path

import psutil

from certhier.relaxation.machine import GIGABYTE

PROC = Path("/proc")
SECONDS_BETWEEN_SCANS = 0.25  # looking for children reads the whole process table


class MemoryGauge:
    """Resident memory in gigabytes, from the moment when the gauge is made.

    Limits are held by watching this, because a cap on address space would count the vast
    reservations that BLAS libraries make and never touch.
    """

    def __init__(self, process: psutil.Process) -> None:
        self._family = [process]
        self._scanned = time.monotonic()
        self._highest = self._apportioned = 0.0
        self._kernel: Path | None = PROC / str(process.pid)
        try:  # Linux keeps an exact high-water mark, and this resets it
            (self._kernel / "clear_refs").write_text("5")
        except OSError:
            self._kernel = None

    def sample(self, limit: float = math.inf) -> float:
        """What is held now. A reading above `limit` is never an old one."""
        if scan := time.monotonic() - self._scanned > SECONDS_BETWEEN_SCANS:
            with contextlib.suppress(psutil.Error):
                self._family[1:] = self._family[0].children(recursive=True)
            self._scanned = time.monotonic()
        resident = list(map(_resident, self._family))
        if len(resident) == 1:
            self._apportioned = 0.0
        elif scan or sum(resident) > limit:
            self._apportioned = sum(map(_share, self._family))
        total = max(resident[0], min(sum(resident), self._apportioned))
        self._highest = max(self._highest, total)
        return total

    def peak(self) -> float:
        """The most held so far: exact on Linux, and the largest sample elsewhere."""
        self.sample()
        with contextlib.suppress(OSError):
            status = (self._kernel / "status").read_text() if self._kernel else ""
            if found := re.search(r"VmHWM:\s*(\d+) kB", status):
                self._highest = max(self._highest, int(found[1]) * 1024 / GIGABYTE)
        return self._highest


def data_and_code(process: psutil.Process) -> tuple[float, float]:
    """Its own pages, and those of its libraries' files, where the system tells them apart."""
    try:
        usage = process.memory_info()
    except psutil.Error:
        return 0.0, 0.0
    code = getattr(usage, "shared", 0)
    return (usage.rss - code) / GIGABYTE, code / GIGABYTE


def _resident(process: psutil.Process) -> float:
    return sum(data_and_code(process))


def _share(process: psutil.Process) -> float:
    """Pages that forks share count once in all. This is slow to read, so it is read seldom."""
    try:
        usage = process.memory_full_info()
        return getattr(usage, "pss", usage.uss) / GIGABYTE
    except psutil.Error:
        return _resident(process)
