"""Recovers the constraints from `A @ a <= b`, where `a` is a plain NumPy array of polynomials.

NumPy asks each constraint for its truth, and keeps only the answers. So the constraints that one
comparison asks about are remembered as a *run*, and `Problem` claims the run for the array of
booleans that it is given. An equation must answer truthfully. An inequality has no truth, and
answers with the next bit of its run's signature.

Such bits mean nothing, so they are given only where the array is handed on untouched. And a run is
claimed only if no other that is waiting could explain the same array. All else is refused.
"""

from __future__ import annotations

import dis
import functools
import itertools
import sys
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType, FrameType
from typing import Any

from certhier._compat import uses
from certhier.errors import InputError

ADVICE = (
    "NumPy turns the comparisons of a plain array into True and False: use the result of "
    "certhier.variables as it is (A @ v <= b), or np.asanyarray(v) in place of np.array(v)"
)
_TESTS = ("JUMP_IF", "_JUMP", "TO_BOOL", "COPY", "UNARY_NOT")  # of the comparison before them
_MOST_RUNS, _MOST_CONSTRAINTS = 256, 1_000_000  # that wait to be claimed


@dataclass(eq=False)
class _Run:
    """In a loop, one run may stand for several arrays in a row."""

    code: CodeType
    frame: int
    instruction: int
    line: int
    serial: int
    bits: bytearray = field(default_factory=bytearray)
    constraints: list[Any] = field(default_factory=list)

    def is_argument_of(self, frame: FrameType) -> bool:
        """Whether it was made within the call that the frame is now making."""
        is_here = self.frame == id(frame) and self.code is frame.f_code
        return is_here and self.line >= frame.f_lineno and self.instruction < frame.f_lasti

    def could_explain(self, other: _Run) -> bool:
        """Whether the other's array may be one of this loop's. Equations leave no signature."""
        return self.code is other.code and not any(other.bits) and other.bits in self.bits


@dataclass
class _Claim:
    """Arrays that are alike cannot be told apart, so they can be used again only together."""

    arrays: list[tuple[weakref.ref[Any], bytes]]
    constraints: list[Any]


class _Memory(threading.local):
    def __init__(self) -> None:
        self.waiting: list[_Run] = []
        self.latest: _Run | None = None
        self.serial = 0
        self.lost_sizes: set[int] = set()  # of the runs that were dropped to save memory
        self.claims: list[_Claim] = []


_memory = _Memory()


def answer(constraint: Any, truth: bool | None, caller: FrameType) -> bool | None:
    """What to tell `caller` of a constraint's truth. If NumPy may be asking, it joins a run."""
    if caller.f_lasti not in _kept_comparisons(caller.f_code) or "numpy" not in sys.modules:
        return truth
    is_handed_on = uses.is_only_handed_on(caller)
    if truth is None and not is_handed_on:
        raise InputError(f"Python cannot chain or test inequalities between polynomials. {ADVICE}")
    run, place = _memory.latest, (caller.f_code, id(caller), caller.f_lasti)
    if run is None or (run.code, run.frame, run.instruction) != place:
        _memory.serial += 1
        run = _memory.latest = _Run(*place, caller.f_lineno, _memory.serial)
        waiting = _memory.waiting
        while len(waiting) >= _MOST_RUNS or sum(len(r.bits) for r in waiting) > _MOST_CONSTRAINTS:
            _memory.lost_sizes.add(len(waiting.pop(0).bits))
        waiting.append(run)
    if truth is None:  # in pairs 01 and 10, so that no signature looks like equations
        at = len(run.bits)
        truth = bool((run.serial >> (at // 2 % 32) ^ at) & 1)
    run.bits.append(truth)
    if len(run.bits) > _MOST_CONSTRAINTS:  # a loop of mere tests could go on for ever
        _memory.latest = None
    elif is_handed_on:  # or else the run is never claimed, and only casts doubt on others
        run.constraints.append(constraint)
    return truth


@functools.lru_cache(maxsize=256)
def _kept_comparisons(code: CodeType) -> set[int]:
    """The places of the comparisons whose result is not tested at once."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    return {
        step.offset
        for step, after in itertools.pairwise(steps)
        if step.opname == "COMPARE_OP" and step.argval in ("<=", ">=", "==")
        if not any(test in after.opname for test in _TESTS) and code.co_name != "__eq__"
    }


def is_plain(value: Any) -> bool:
    return type(value).__name__ == "ndarray" and value.dtype == bool and value.ndim > 0


def recovered(values: list[Any]) -> list[Any]:
    """The values, with each array of booleans replaced by the constraints that it came from."""
    arrays = {id(value): value for value in values if is_plain(value)}
    if not arrays:
        return values
    _memory.latest = None
    _memory.claims = [c for c in _memory.claims if all(r() is not None for r, _ in c.arrays)]
    known = {id(r()) for claim in _memory.claims for r, _ in claim.arrays}
    _memory.claims += _new_claims([a for key, a in arrays.items() if key not in known and a.size])
    found: dict[int, list[Any]] = {key: [] for key, array in arrays.items() if not array.size}
    for claim in _memory.claims:
        keys = [id(r()) for r, _ in claim.arrays]
        if all(id(r()) in arrays and _bits(r()) == bits for r, bits in claim.arrays):
            found |= dict.fromkeys(keys, []) | {keys[0]: claim.constraints}
    if len(found) < len(arrays):
        raise InputError(ADVICE)
    return [part for value in values for part in found.get(id(value), [value])]


def _new_claims(arrays: list[Any]) -> list[_Claim]:
    """The runs made within the call itself are tried first, since no older one can be meant."""
    callers = list(_callers())
    inline = [run for run in _memory.waiting if any(map(run.is_argument_of, callers))]
    matched = _matched(arrays, inline)
    if matched is None and _memory.lost_sizes.isdisjoint(array.size for array in arrays):
        matched = _matched(arrays, _memory.waiting)
    claims = []
    for runs, alike in matched or []:
        _memory.waiting = [run for run in _memory.waiting if run not in runs]
        constraints = [constraint for run in runs for constraint in run.constraints]
        claims.append(_Claim([(weakref.ref(a), _bits(a)) for a in alike], constraints))
    return claims


def _matched(arrays: list[Any], runs: list[_Run]) -> list[tuple[list[_Run], list[Any]]] | None:
    """For each pattern of bits, the runs and the arrays that have it, if they pair off."""
    patterns = {bytes(run.bits) for run in runs if len(run.bits) == len(run.constraints)}
    groups: dict[bytes, list[list[Any]]] = {}
    group: list[Any] = []
    bits = b""
    for array in arrays:
        group, bits = [*group, array], bits + _bits(array)
        if bits in patterns:
            groups.setdefault(bits, []).append(group)
            group, bits = [], b""
    if group or any(array.base is not None for array in arrays):  # a view may leave entries out
        return None
    pairs = [([run for run in runs if run.bits == key], found) for key, found in groups.items()]
    taken = [run for alike, _ in pairs for run in alike]
    rivals = (other.could_explain(run) for other in runs if other not in taken for run in taken)
    if any(len(alike) != len(found) for alike, found in pairs) or any(rivals):
        return None
    return [(alike, [array for group in found for array in group]) for alike, found in pairs]


def _bits(array: Any) -> bytes:
    return bytes(array.ravel("K").tobytes())


def _callers() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe()
    while frame:
        yield frame
        frame = frame.f_back
