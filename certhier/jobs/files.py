"""Output files: checked before a long run, and written whole or not at all."""

from __future__ import annotations

import os
from pathlib import Path

from certhier.errors import InputError

PathLike = str | os.PathLike[str]


class Unsaved(UserWarning):
    """Work is done and its answer is given, but a file that should keep it could not be written."""


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of a file, not {path!r}")
    return Path(path)


def ending(path: PathLike) -> str:
    """What tells the format of an output, such as `.pdf`."""
    return as_path(path).suffix.lower()


def refuse_overwriting(source: object, output: PathLike | None) -> None:
    """`source` is what was read: a file, or anything else, which no output can harm."""
    if output is not None and isinstance(source, str | os.PathLike):
        both_exist = os.path.isfile(source) and os.path.isfile(as_path(output))
        if both_exist and os.path.samefile(source, output):
            raise InputError("the output would replace the input; name another file", str(output))


def check_writable(path: PathLike) -> None:
    """Raise `InputError` now if writing to `path` would fail later."""
    target = as_path(path)
    try:
        if target.is_dir():
            raise InputError("this is a folder; give the name of a file", str(path))
        if not target.parent.is_dir():
            raise InputError(f"there is no folder {target.parent} to write in", str(path))
        if not target.exists():
            target.resolve().touch()
            target.resolve().unlink()
        elif not os.access(target, os.W_OK):
            raise InputError("cannot write: permission denied", str(path))
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", str(path)) from None


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace `path` in one step, so that an interruption leaves the old file as it was."""
    check_writable(path)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
            target.write_bytes(data)
        else:
            _replace(target.resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", str(path)) from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".certhier-{os.urandom(6).hex()}.tmp")
    try:
        draft.write_bytes(data)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
