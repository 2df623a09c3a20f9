"""How much memory a run may count on."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

GIGABYTE = 1e9  # bytes, in every limit and report
RUNS_AT_ONCE = "CERTHIER_RUNS_AT_ONCE"  # set for each run by whatever starts several
USABLE = 0.9  # the rest is left to the system and to the process that waits for the run

MEMBERSHIP, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def memory_for_a_run() -> float:
    """Bytes: an equal share, among the runs that take place at once."""
    runs = os.environ.get(RUNS_AT_ONCE, "")
    return USABLE * total_memory() / max(1, int(runs) if runs.isdecimal() else 1)


def total_memory() -> int:
    """Bytes: the machine's, or less where a container or a batch system allows less."""
    limits = [psutil.virtual_memory().total]
    for file in _limit_files():
        with contextlib.suppress(OSError, ValueError):  # no such group, or "max"
            limits.append(int(file.read_text()))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """Of our Linux control group and each above it. A container sees its own as the root."""
    try:
        lines = MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                yield GROUPS / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield GROUPS / "memory" / folder / "memory.limit_in_bytes"
