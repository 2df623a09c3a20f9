"""Shared by the benchmark scripts: Markdown tables, and a line that says where they ran."""

from __future__ import annotations

import os
import platform
from collections.abc import Iterable
from importlib import metadata


def describe_machine() -> None:
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("certhier", "numpy", "scipy")
    )
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}, {versions}")


def heading(title: str, columns: str) -> None:
    names = [name.strip() for name in columns.split(",")]
    print(f"\n### {title}\n")
    row(names)
    row(["---"] * len(names))


def row(cells: Iterable[object]) -> None:
    print("| " + " | ".join("" if cell is None else str(cell) for cell in cells) + " |", flush=True)


def number(value: float | None, form: str = ".2f") -> str:
    return "" if value is None else format(value, form)
