"""What all commands share: standard output holds the answer alone, and errors are one message."""

from __future__ import annotations

import contextlib
import errno
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn, TextIO

from typer.core import TyperCommand

from certhier.errors import InputError
from certhier.jobs.files import Unsaved

FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141

_answers: TextIO = sys.stdout
_warned: set[type] = set()


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        stated = self.make_parser(ctx).parse_args(list(args))[2]
        for option in dict.fromkeys(stated):
            if stated.count(option) > 1 and not (option.multiple or ctx.resilient_parsing):
                warn(f"{option.opts[0]} is given more than once, and only the last counts")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with guarded():
            return super().invoke(ctx)


@contextlib.contextmanager
def guarded() -> Iterator[None]:
    try:
        with _reserved_output(), _plain_warnings():
            yield
    except InputError as error:
        fail(str(error), BAD_INPUT)
    except MemoryError:
        fail("out of memory")
    except KeyboardInterrupt:
        fail("interrupted", INTERRUPTED)


def say(text: str) -> None:
    """Write the command's answer. Anything else that is printed goes to standard error."""
    try:
        print(text, file=_answers, flush=True)
    except OSError as error:
        _discard(_answers)
        if isinstance(error, BrokenPipeError):  # the reader, such as `head`, has seen enough
            sys.exit(PIPE_CLOSED)
        fail(f"cannot write to standard output: {error.strerror}", BAD_INPUT)


def _discard(stream: TextIO) -> None:
    """Point a broken stream at nothing, or its buffer would fail again when it is closed."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nothing:
        os.dup2(nothing.fileno(), stream.fileno())


@contextlib.contextmanager
def plain_output() -> Iterator[None]:
    """Report a full disk in one line, also outside any command, as when the help is printed."""
    try:
        yield
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        _discard(sys.stdout)
        fail(f"cannot write: {error.strerror}", BAD_INPUT)


def say_json(value: object) -> None:
    say(json.dumps(value, indent=2, allow_nan=False))


def say_columns(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    say("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))


def remark(text: str) -> None:
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def warn(text: str) -> None:
    remark(f"warning: {text}")


def remark_on_proof(path: str | None, found: bool) -> None:
    if path is not None and Unsaved not in _warned:
        remark(f"proof written to {path}" if found else f"no proof, so {path} was not written")


def terminal_width() -> int | None:
    return os.get_terminal_size(_answers.fileno()).columns if _answers.isatty() else None


def fail(message: str, code: int = FAILED) -> NoReturn:
    remark(f"error: {message}")
    sys.exit(code)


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
    texts: set[str] = set()
    _warned.clear()

    def show(message: Warning | str, category: type, *_: object, **__: object) -> None:
        _warned.add(category)
        if str(message) not in texts:
            texts.add(str(message))
            warn(str(message))

    with warnings.catch_warnings():
        warnings.showwarning = show
        warnings.simplefilter("always", Unsaved)
        yield
    if Unsaved in _warned:  # the command has given its answer, but a file is missing
        sys.exit(BAD_INPUT)
