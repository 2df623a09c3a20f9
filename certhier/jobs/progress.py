"""News of running work, on standard error: live on a terminal, and occasional lines elsewhere."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from certhier.relaxation.job import Progress

if TYPE_CHECKING:
    import rich.progress

SECONDS_BETWEEN_LINES = 5.0


class Display:
    """Shows nothing. Its subclasses show lines that stay, and one that says what is going on."""

    def note(self, text: str) -> None:
        """A line that stays."""

    def update(self, text: str, done: int = 0) -> None:
        """What is going on now, and how many runs are done."""

    def report(self, news: Progress) -> None:
        if news.text:
            (self.note if news.lasting else self.update)(news.text)


class _Lines(Display):
    def __init__(self, total: int | None) -> None:
        self._total, self._shown = total, time.monotonic()

    def note(self, text: str) -> None:
        self._shown = time.monotonic()
        with contextlib.suppress(OSError):  # news that cannot be written must not end the work
            print(text, file=sys.stderr, flush=True)

    def update(self, text: str, done: int = 0) -> None:
        if text and time.monotonic() - self._shown > SECONDS_BETWEEN_LINES:
            self.note(f"[{done}/{self._total}] {text}" if self._total else text)


class _Live(Display):
    def __init__(self, bar: rich.progress.Progress, total: int | None) -> None:
        self._bar, self._task = bar, bar.add_task("starting", total=total)

    def note(self, text: str) -> None:
        self._bar.console.out(text, highlight=False)

    def update(self, text: str, done: int = 0) -> None:
        self._bar.update(self._task, description=text, completed=done)


@contextlib.contextmanager
def display(wanted: bool, total: int | None = None) -> Iterator[Display]:
    """A display for one run or, with a `total`, for that many."""
    if not wanted:
        yield Display()
    elif not sys.stderr.isatty():
        yield _Lines(total)
    else:
        with _bar(counting=total is not None) as bar:
            yield _Live(bar, total)


def _bar(counting: bool) -> rich.progress.Progress:
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    count = [progress.BarColumn(20), progress.MofNCompleteColumn()] if counting else []
    rest_of_line = Column(no_wrap=True, overflow="ellipsis", ratio=1)
    return progress.Progress(
        progress.SpinnerColumn(),
        *count,
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False, table_column=rest_of_line),
        console=Console(stderr=True, markup=False, emoji=False, highlight=False),
        transient=True,
        expand=True,
        refresh_per_second=5,
    )
