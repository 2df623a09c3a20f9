"""What all commands share: standard output holds the answer alone, and errors are one message."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn, TextIO

import typer

from certhier.errors import InputError

FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141

_answers: TextIO = sys.stdout


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**options: Any) -> None:
        try:
            with _reserved_output(), _plain_warnings():
                command(**options)
        except InputError as error:
            fail(str(error), BAD_INPUT)
        except MemoryError:
            fail("out of memory")
        except KeyboardInterrupt:
            fail("interrupted", INTERRUPTED)

    return run


def say(text: str) -> None:
    """Write the command's answer. Anything else that is printed goes to standard error."""
    try:
        print(text, file=_answers, flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), _answers.fileno())
        raise typer.Exit(PIPE_CLOSED) from None


def say_json(value: object) -> None:
    say(json.dumps(value, indent=2, allow_nan=False))


def say_columns(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    say("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))


def remark(text: str) -> None:
    print(text, file=sys.stderr)


def terminal_width() -> int | None:
    return os.get_terminal_size(_answers.fileno()).columns if _answers.isatty() else None


def fail(message: str, code: int = FAILED) -> NoReturn:
    remark(f"error: {message}")
    raise typer.Exit(code)


@contextlib.contextmanager
def _reserved_output() -> Iterator[None]:
    """Point descriptor 1 at standard error for good, since C libraries print even as they exit."""
    global _answers
    with contextlib.ExitStack() as stack:
        _answers = sys.stdout
        if sys.stdout is sys.__stdout__:  # and not a test's stand-in
            kept = os.fdopen(os.dup(1), "w", encoding=_answers.encoding, errors="backslashreplace")
            _answers = stack.enter_context(kept)
            os.dup2(2, 1)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """Each warning once, however many workers raise it, and without a line of our source."""

    @functools.cache
    def show(text: str) -> None:
        remark(f"warning: {text}")

    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: show(str(message))
        yield
