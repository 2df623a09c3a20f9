"""The run log: one line of JSON for each finished run, appended as it ends."""

from __future__ import annotations

import contextlib
import json
import math
import os
import re
import time
import typing
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from types import NoneType
from typing import IO, Any

from certhier.errors import InputError, located
from certhier.jobs.files import PathLike, Unsaved, as_path, check_writable
from certhier.relaxation.result import STAGES, STOPPED_AT, Result, Status, Stop

FORMAT, VERSION = "certhier-runs", 1
SECONDS_BETWEEN_SYNCS = 1.0
_USED_UP = 0.85  # of a time limit

_OPENING = json.dumps({"format": FORMAT})[:-1]
# Where a record starts. Text within a record cannot match, since its quotes would be escaped.
_BEFORE_A_RECORD = re.compile(rf'(?=\{{\s*"format":\s*"{FORMAT}")')


@dataclass(frozen=True)
class Record:
    """One line of the log. `options` is what was asked for, and `result` names what ran.

    The repeats of a run share its `key`, and are numbered from 0. In a log with no stage `search`,
    the time of `verify` includes it, and `search_in_verify` says so.
    """

    key: str
    problem_digest: str
    options: dict[str, Any]
    result: Result
    peak_memory: float | None = None
    finished: str | None = None
    versions: dict[str, str] = field(default_factory=dict)
    machine: dict[str, Any] = field(default_factory=dict)
    code: dict[str, str] = field(default_factory=dict)
    repeat: int = 0
    runs_at_once: int = 1
    variables: int | None = None
    search_in_verify: bool = False


def read_log(path: PathLike) -> list[Record]:
    """Every whole record. A torn last line is ignored, and a damaged one draws a warning."""
    try:
        data = as_path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", str(path)) from None
    text = data.decode(json.detect_encoding(data), errors="replace")
    lines = re.split("\r\n?|\n", text)
    records: list[Record] = []
    damaged = []
    for number, line in enumerate(lines, 1):
        with located(str(path), number):
            found = list(_records_in(line))
        records += filter(None, found)
        still_open = number == len(lines) and (records or _begins_a_record(line))
        if None in (found[:-1] if still_open else found):
            damaged.append(number)
    if damaged and not records:
        raise InputError("this is not a run log of certhier compare", str(path), damaged[0])
    for number in damaged:
        warnings.warn(
            f"{path}, line {number}: part of a run is damaged, and is left out", stacklevel=2
        )
    if "\ufffd" in text and not damaged:
        warnings.warn(f"{path}: some letters are not UTF-8, and are replaced", stacklevel=2)
    return records


def _records_in(line: str) -> Iterator[Record | None]:
    """The records of a line, with `None` for each damaged one. Joined logs may share a line."""
    for piece in _BEFORE_A_RECORD.split(line):
        try:
            if text := piece.strip("\ufeff \t"):
                values, end = _DECODER.raw_decode(text)
                yield _record(values)
                if text[end:]:
                    yield None
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            yield None


class RunLog:
    """A log to add to, perhaps beside other writers. `records` is what it had when opened."""

    def __init__(self, path: PathLike) -> None:
        check_writable(path)
        self._path, self._synced = Path(path).absolute(), 0.0
        self._unsaved: list[bytes] = []
        self.records: list[Record] = []
        if self._path.is_file():
            self.records = read_log(path)
            with self._path.open("rb") as log:
                if not json.detect_encoding(log.read(4)).startswith("utf-8"):
                    raise InputError("save the log as UTF-8 to add runs to it", str(self._path))

    def append(self, record: Record) -> None:
        """A record that cannot be written draws a warning, and is tried again with the next."""
        values = {**vars(record), "result": record.result.to_dict()}
        del values["search_in_verify"]
        line = json.dumps({"format": FORMAT, "version": VERSION, **values}, allow_nan=False)
        self._unsaved.append(f"{line}\n".encode())
        try:
            self._save()
        except OSError as error:
            if len(self._unsaved) == 1:
                why = f"{self._path}: cannot write: {error.strerror}"
                outcome = "the comparison goes on, but the log may lack runs that the table has"
                warnings.warn(f"{why}; {outcome}", Unsaved, stacklevel=2)

    def _save(self) -> None:
        is_file = self._path.is_file()  # a device or a pipe can only be written to
        with self._path.open("a+b" if is_file else "ab") as log:
            _lock(log)
            if is_file:
                _mend_the_end(log)
            while self._unsaved:
                log.write(self._unsaved[0])
                log.flush()
                del self._unsaved[0]
            # Closing is enough against a kill. A power cut needs a sync, which is slow.
            if time.monotonic() - self._synced > SECONDS_BETWEEN_SYNCS:
                with contextlib.suppress(OSError):
                    os.fsync(log.fileno())
                self._synced = time.monotonic()


def _lock(log: IO[bytes]) -> None:
    """Keep other writers out until the file is closed, where the file system has locks."""
    with contextlib.suppress(ImportError, OSError):
        import fcntl

        fcntl.flock(log, fcntl.LOCK_EX)


def _mend_the_end(log: IO[bytes]) -> None:
    """Drop the half of a record that a kill left behind, so that the next starts afresh."""
    size = log.seek(0, os.SEEK_END)
    log.seek(max(0, size - 1))
    if log.read(1) in b"\r\n":
        return
    log.seek(0)
    data = log.read()
    line_start = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
    start = max(line_start, data.rfind(_OPENING.encode()))
    if not any(_records_in(data[start:].decode(errors="replace"))):
        log.truncate(start)
        if start == line_start:
            return
    log.write(b"\n")


def _begins_a_record(line: str) -> bool:
    return _OPENING.startswith(line[: len(_OPENING)])


def _record(values: dict[str, Any]) -> Record:
    if values["format"] != FORMAT or values["version"] < VERSION:
        raise ValueError
    if (found := values["version"]) > VERSION:
        raise InputError(f"the log has format version {found}; upgrade certhier to read it")
    seconds = values["result"]["seconds"]
    joined = "search" not in seconds
    seconds.setdefault("search", 0.0)
    for point in values["result"].get("minimizers", ()):
        point |= {name: complex(z) for name, z in point.items() if isinstance(z, str)}
    result = Result(**_known(Result, {"cpu_seconds": None} | values["result"]))
    if "stopped" not in values["result"]:
        result = replace(result, stopped=_stop_in_older_log(result, values["options"]))
    record = Record(**_known(Record, values | {"result": result, "search_in_verify": joined}))
    _check_types(record)
    return record


def _stop_in_older_log(result: Result, options: dict[str, Any]) -> Stop | None:
    """A run that stopped itself left no word of it, but had used nearly all of its time."""
    if result.message.startswith(STOPPED_AT):
        return "memory" if result.message.startswith(f"{STOPPED_AT} memory") else "time"
    used_up = result.seconds["total"] >= _USED_UP * (options.get("time_limit") or math.inf)
    if used_up and result.status in ("bound", "limit"):
        return "time"
    return "memory" if result.status == "limit" else None


def _refuse(constant: str) -> None:
    raise ValueError(constant)


_DECODER = json.JSONDecoder(parse_constant=_refuse)


def _known(kind: type, values: dict[str, Any]) -> dict[str, Any]:
    """Keys that a later release has added are passed over."""
    return {f.name: values[f.name] for f in fields(kind) if f.name in values}


def _check_types(record: Record) -> None:
    """Check what reports compute with, so that an edited line fails here and not there."""
    r, number = record.result, (int, float)
    sizes = [r.sizes[name] for name in ("rows", "nonnegative", "free")]
    expected: list[tuple[list[Any], Any]] = [
        ([record.key, record.problem_digest, r.problem, r.message, *r.retries], str),
        ([record.options, record.versions, record.machine, r.unbounded or {}], dict),
        ([r.bound, r.best_value, r.relaxation_value, record.peak_memory], (*number, NoneType)),
        ([times[s] for times in (r.seconds, r.cpu_seconds or r.seconds) for s in STAGES], number),
        ([r.certificate, r.equator, r.backend, r.guarantee, r.formulation], (str, NoneType)),
        ([r.rank, record.variables, *sizes], (int, NoneType)),
        ([*r.sizes["psd_blocks"], record.repeat, record.runs_at_once], int),
        ([record.options.get(name) for name in ("time_limit", "gap")], (*number, NoneType)),
    ]
    sound = all(isinstance(value, kind) for values, kind in expected for value in values)
    sound &= r.stopped in (None, *typing.get_args(Stop))
    if not (sound and r.status in typing.get_args(Status) and r.sense in ("min", "max")):
        raise TypeError
