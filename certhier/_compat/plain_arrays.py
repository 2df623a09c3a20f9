"""Keeps `Problem(f, A @ a <= b)` working where `a` is a plain NumPy array, and warns of it.

NumPy asks each constraint for its truth, and keeps only the answers. So the constraints that one
comparison asks about are remembered, and `Problem` finds them again by their answers. An equation
answers truthfully. An inequality has no truth, and answers with the digits of a serial number.
An array that two comparisons could have given is refused.
"""

from __future__ import annotations

import dis
import sys
import threading
import warnings
import weakref
from dataclasses import dataclass, field
from types import CodeType, FrameType
from typing import Any

from certhier.errors import InputError

ADVICE = (
    "NumPy turns the comparisons of a plain array into meaningless True and False: use the result "
    "of certhier.variables as it is (A @ v <= b), or np.asanyarray(v) in place of np.array(v)"
)
_MOST_REMEMBERED = 100_000  # constraints; a loop of mere tests must not fill the memory
_OPERATOR_SHIFT = {10: 0, 11: 0, 12: 4}.get(sys.version_info.minor, 5)  # in COMPARE_OP's argument
_IS_TESTED = 16 if sys.version_info >= (3, 13) else 0  # its flag for `if x >= 0:`


@dataclass(eq=False)
class _Comparison:
    """What one instruction asked about. In a loop, that may be several arrays in a row."""

    code: CodeType
    instruction: int
    line: int
    answers: bytearray = field(default_factory=bytearray)
    constraints: list[Any] = field(default_factory=list)


class _Memory(threading.local):
    def __init__(self) -> None:
        self.waiting: list[_Comparison] = []
        self.place: tuple[int, CodeType, int] | None = None  # of the comparison under way
        self.serial = self.size = 0
        self.has_forgotten = False


_memory = _Memory()
# For each array that was read: the arrays that look the same, and the constraints of them all.
_read: dict[int, tuple[list[int], list[Any]]] = {}


def answer(constraint: Any, truth: bool | None, caller: FrameType) -> bool | None:
    """What to tell `caller` of a constraint's truth, which is `None` for an inequality."""
    if "numpy" not in sys.modules or _is_ours(caller) or not _is_comparing(caller):
        return truth
    if _memory.size > _MOST_REMEMBERED:
        _memory.waiting, _memory.place, _memory.size, _memory.has_forgotten = [], None, 0, True
    place = id(caller), caller.f_code, caller.f_lasti
    if place != _memory.place:
        _memory.place, _memory.serial = place, _memory.serial + 1
        _memory.waiting.append(_Comparison(caller.f_code, caller.f_lasti, caller.f_lineno))
    comparison = _memory.waiting[-1]
    if truth is None:
        warnings.warn(ADVICE, stacklevel=3)
        # Each binary digit is given as 01 or 10, so that the answers never look like equations'.
        digit, half = divmod(len(comparison.answers), 2)
        truth = (_memory.serial >> digit % 32) % 2 != half
    comparison.answers.append(truth)
    comparison.constraints.append(constraint)
    _memory.size += 1
    return truth


def is_plain(value: Any) -> bool:
    return type(value).__name__ == "ndarray" and value.dtype == bool and value.ndim > 0


def recovered(values: list[Any]) -> list[Any]:
    """The values, with each array of booleans replaced by the constraints that it came from."""
    arrays = {id(value): value for value in values if is_plain(value) and value.size}
    if arrays:
        caller, level = sys._getframe(), 1
        while caller.f_back and _is_ours(caller):
            caller, level = caller.f_back, level + 1
        _memory.place = None
        _read_new([array for key, array in arrays.items() if key not in _read], caller)
        for entry in (_read[key] for key in arrays):  # those that look the same go only together
            if any(key not in arrays or _read[key] is not entry for key in entry[0]):
                raise InputError(ADVICE)
        warnings.warn(f"these constraints were guessed. {ADVICE}", stacklevel=level)
    found = {key: _read[key][1] for key in arrays if key == _read[key][0][0]}
    return [c for v in values for c in (found.get(id(v), []) if is_plain(v) else [v])]


def _read_new(arrays: list[Any], caller: FrameType) -> None:
    """Those compared within the call itself are tried first, since no older one can be meant."""
    here = (c for c in _memory.waiting if c.code is caller.f_code)
    inline = [c for c in here if c.line >= caller.f_lineno and c.instruction < caller.f_lasti]
    pairs = _paired(arrays, inline)
    if pairs is None and not _memory.has_forgotten:
        pairs = _paired(arrays, _memory.waiting)
    if pairs is None:
        raise InputError(ADVICE)
    for comparisons, alike in pairs:
        _memory.waiting = [c for c in _memory.waiting if c not in comparisons]
        entry = list(map(id, alike)), [rule for c in comparisons for rule in c.constraints]
        _memory.size -= len(entry[1])
        for array in alike:
            _read[id(array)] = entry
            weakref.finalize(array, _read.pop, id(array), None)


def _paired(arrays: list[Any], candidates: list[_Comparison]) -> list[Any] | None:
    """The comparisons and the arrays with each pattern of answers, if they pair off."""
    patterns = {bytes(c.answers) for c in candidates}
    groups: dict[bytes, list[list[Any]]] = {}
    group, answers = [], b""
    for array in arrays:
        group.append(array)
        answers += array.ravel("K").tobytes()
        if answers in patterns:
            groups.setdefault(answers, []).append(group)
            group, answers = [], b""
    if group or any(array.base is not None for array in arrays):  # a view may leave entries out
        return None
    pairs = []
    for answers, found in groups.items():
        same = [c for c in candidates if c.answers == answers]
        # Equations all answer False, so the array might also be one of an unused loop's.
        loops = (c for c in candidates if not any(c.answers) and bytes(c.answers) not in groups)
        if len(same) != len(found) or any(
            loop.code is c.code and answers in loop.answers for loop in loops for c in same
        ):
            return None
        pairs.append((same, [array for group in found for array in group]))
    return pairs


def _is_ours(frame: FrameType) -> bool:
    """Whether certhier is asking, or a method such as a dataclass's `__eq__`."""
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return package in ("certhier", "certhier_plugins") or frame.f_code.co_name == "__eq__"


def _is_comparing(frame: FrameType) -> bool:
    """Whether the frame's current instruction is `<=`, `>=` or `==`."""
    operation, argument = frame.f_code.co_code[frame.f_lasti : frame.f_lasti + 2]
    if dis.opname[operation] != "COMPARE_OP" or argument & _IS_TESTED:
        return False
    return dis.cmp_op[argument >> _OPERATOR_SHIFT] in ("<=", ">=", "==")
