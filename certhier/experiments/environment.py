"""The software and the machine behind a run. No host name is recorded, so logs can be shared."""

from __future__ import annotations

import contextlib
import functools
import os
import platform
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

import certhier
from certhier.relaxation.machine import GIGABYTE, total_memory

_NUMERICAL = (
    *("numpy", "scipy", "python-flint"),
    *("cvxopt", "picos", "scs", "clarabel", "highspy", "cvxpy", "sdpa-multiprecision"),
)


@functools.cache
def versions() -> dict[str, str]:
    """The packages whose version can change a result."""
    ours = {"certhier": certhier.__version__, "python": platform.python_version()}
    return ours | versions_of(_NUMERICAL)


def versions_of(distributions: Iterable[str]) -> dict[str, str]:
    return {name: found for name in distributions if (found := _version(name))}


@functools.cache
def _version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


@functools.cache
def machine() -> dict[str, Any]:
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory": round(total_memory() / GIGABYTE, 1),
    }


def _processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor()
