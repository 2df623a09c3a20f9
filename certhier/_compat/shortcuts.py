"""Notices where Python drops part of a constraint: in chains, `and`, `or`, and between tuples.

`p == q` is both a constraint and a test, so a test of it cannot be refused. But the caller's
bytecode tells what the test was for. A constraint that is only a remnant of what was typed gets a
note, and `Problem` refuses it with that note. Tests themselves are never affected.
"""

from __future__ import annotations

import dis
import functools
from types import CodeType, FrameType

_AND = (
    "Python keeps only the first part of `x == y == z` and of `x == 1 and y == 1`: "
    "list the constraints one by one"
)
_OR = (
    "Python keeps only the last part of `x == 0 or x == 1`: for a choice between equations, "
    "write their product, as in x*(x - 1) == 0"
)
_SEQUENCES = (
    "Python compares tuples and lists by their first entries only: "
    "write [p >= b for p, b in zip(left, right)]"
)

_failed_test: tuple[CodeType, int] | None = None  # the place of the last test that gave False


def after_failed_test(caller: FrameType) -> str | None:
    """The note for an equation that `caller` has just found to be false."""
    global _failed_test
    code, at = _failed_test = caller.f_code, caller.f_lasti
    return _AND if _keeps_operand(code, at, "IF_FALSE") else None


def after_comparison(caller: FrameType, is_equation: bool) -> str | None:
    """The note for a constraint that `caller` has just made."""
    global _failed_test
    failed, _failed_test = _failed_test, None
    while failed and caller.f_back and caller.f_code.co_name in ("entrywise", "__array_ufunc__"):
        caller = caller.f_back  # a NumPy number was on the left
    if failed is None or failed[0] is not caller.f_code:
        return None
    code, tested = failed
    if tested == caller.f_lasti:  # one instruction looked for a difference, and then compared it
        return None if is_equation else _SEQUENCES
    return _OR if (tested, caller.f_lasti) in _alternatives(code) else None


def _keeps_operand(code: CodeType, at: int, jump: str) -> bool:
    """Whether the test at `at` is such a jump, and leaves what it tests as a value."""
    raw = code.co_code
    name = dis.opname[raw[at]]
    if name.endswith("OR_POP"):  # up to Python 3.11; later ones test a COPY
        return jump in name
    if name != "TO_BOOL" and not name.startswith("POP_JUMP"):
        return False
    before = (dis.opname[op] for op in raw[max(at - 6, 0) : at : 2][::-1])
    after = (dis.opname[op] for op in raw[at : at + 20 : 2])
    copied = next((name for name in before if name != "EXTENDED_ARG"), "") == "COPY"
    return copied and jump in next((name for name in after if "JUMP" in name), "")


@functools.lru_cache(maxsize=256)
def _alternatives(code: CodeType) -> set[tuple[int, int]]:
    """The places (test, comparison) where a failed test leads to the last operand of an `or`."""
    steps = list(dis.get_instructions(code))
    index = {step.offset: i for i, step in enumerate(steps)}
    jumps = [
        (steps[i - 1] if steps[i - 1].opname == "TO_BOOL" else step, step.argval)
        for i, step in enumerate(steps)
        if "JUMP" in step.opname and "_IF_" in step.opname
    ]
    found = set()
    for test, end in jumps:
        if _keeps_operand(code, test.offset, "IF_TRUE"):
            last = steps[index[end] - 1]
            last = steps[index[end] - 2] if last.opname == "RETURN_VALUE" else last
            found |= {(other.offset, last.offset) for other, to in jumps if test.offset < to <= end}
    return found
