"""The exceptions that certhier raises on purpose."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input or usage. The message names the cause, and the file and line where known."""

    def __init__(self, cause: str, source: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, source, line)
        self.cause, self.source, self.line = cause, source, line

    def __str__(self) -> str:
        place = [self.source or "", f"line {self.line}" if self.line else ""]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.cause}" if where else self.cause


@contextmanager
def located(source: str | None = None, line: int | None = None, prefix: str = "") -> Iterator[None]:
    """Say where an `InputError` from within belongs. The `prefix` goes before its cause."""
    try:
        yield
    except InputError as error:
        raise InputError(prefix + error.cause, source or error.source, line or error.line) from None


class NoCertificate(Exception):
    """Raised by a plugin that can tell that its level certifies no bound at all."""


class TooLarge(Exception):
    """A relaxation would not fit. The message gives its estimated size."""


class Incompatible(Exception):
    """The chosen plugins cannot do this run, which is then `skipped`. The message says why."""


class WrongIdentity(ValueError):
    """A certificate's identity is malformed. The message names the term at fault."""


def listed(items: Sequence[str], most: int = 5) -> str:
    """The first few items, for a message."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
