"""An error message for constraints of which Python has dropped a part.

`x == 1 and y == 1` is just `x == 1` by the time certhier sees it, and the test that `and` makes
cannot be refused, because `p == q` is a test too. The caller's bytecode tells what the test was
for. That is only ever used to refuse the constraint that is left: it changes no problem's meaning
and no test's result.
"""

from __future__ import annotations

import dis
import functools
import sys
import weakref
from types import CodeType, FrameType
from typing import Any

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
_reasons: dict[int, str] = {}  # by the identity of the constraint


def why_incomplete(constraint: Any) -> str | None:
    """Why a constraint is only part of what was typed, if it is."""
    return _reasons.get(id(constraint))


def after_failed_test(equation: Any, caller: FrameType) -> None:
    """Note an equation that `and` found to be false, and therefore gives as its result."""
    global _failed_test
    _failed_test = caller.f_code, caller.f_lasti
    if caller.f_lasti in _operators(caller.f_code)[0]:
        _note(equation, _AND)


def after_comparison(constraint: Any) -> Any:
    """Note a new constraint, if it was made only because the test before it failed."""
    global _failed_test
    failed, _failed_test = _failed_test, None
    if failed is None:
        return constraint
    caller = sys._getframe(1)
    while caller.f_back and caller.f_globals.get("__package__") == "certhier.algebra":
        caller = caller.f_back
    code, tested = failed
    if code is caller.f_code:
        if (tested, caller.f_lasti) in _operators(code)[1]:
            _note(constraint, _OR)
        elif tested == caller.f_lasti and not constraint.is_equality:
            _note(constraint, _SEQUENCES)  # one instruction found a difference, and compared it
    return constraint


def _note(constraint: Any, reason: str) -> None:
    _reasons[id(constraint)] = reason
    weakref.finalize(constraint, _reasons.pop, id(constraint), None)


@functools.lru_cache(maxsize=256)
def _operators(code: CodeType) -> tuple[set[int], set[tuple[int, int]]]:
    """The places of the tests that `and` makes, and of those that `or` makes, each paired with
    the place of its last operand. The `and` and `or` in the condition of an `if` do not count.
    """
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    jumps = []
    for i, step in enumerate(steps):
        if "JUMP" in step.opname and "_IF_" in step.opname:
            test = i - 1 if steps[i - 1].opname == "TO_BOOL" else i
            gives_value = step.opname.endswith("OR_POP") or steps[test - 1].opname == "COPY"
            jumps.append((steps[test].offset, step.argval, step.opname if gives_value else ""))
    ands = {test for test, _, name in jumps if "IF_FALSE" in name}
    ors = set()
    for first, end, name in jumps:
        if "IF_TRUE" in name:
            last = max(s.offset for s in steps if s.offset < end and s.opname != "RETURN_VALUE")
            ors |= {(test, last) for test, to, _ in jumps if first < to <= end}
    return ands, ors
