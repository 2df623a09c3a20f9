"""Reads from a function's bytecode what becomes of a value that it is computing."""

from __future__ import annotations

import dis
import functools
import sys
from collections import defaultdict
from types import CodeType, FrameType
from typing import NamedTuple

_LISTS = ("BUILD_LIST", "BUILD_TUPLE", "LIST_APPEND")
_OPENINGS = ("BINARY_SUBSCR", "STORE_SUBSCR", "GET_ITER", "UNPACK_SEQUENCE")  # of a list
_TAKERS = ("Problem", "append", "_saferepr")  # with the last, pytest shows a failed assertion
_NAMED = ("FAST", "NAME", "GLOBAL", "DEREF")  # as in LOAD_FAST and STORE_NAME
_LEAVE_NOTHING = ("POP_", "JUMP", "STORE_", "RETURN_", "END_FOR", "LIST_APPEND", "LIST_EXTEND")
_IDLE = ("NOP", "RESUME", "EXTENDED_ARG", "KW_NAMES", "PRECALL")

Value = int | str | None  # the offset of the instruction that made it, or else its name


class _Use(NamedTuple):
    operation: str
    function: Value = None  # of a call
    result: Value = None


def is_only_handed_on(frame: FrameType | None, is_list: bool = False) -> bool:
    """Whether the value that `frame` is computing only goes to `Problem`, or into lists that are
    not opened there. It is followed through names and returns.
    """
    if frame is None:
        return is_list
    uses, made_at = _uses(frame.f_code), frame.f_lasti
    while frame.f_code.co_code[made_at] == dis.opmap.get("CACHE"):
        made_at -= 2

    def is_safe(use: _Use, is_list: bool) -> bool:
        if use.operation == "RETURN_VALUE":
            return is_only_handed_on(frame.f_back, is_list)
        if use.operation in _LISTS:
            return all(is_safe(later, True) for later in uses.get(use.result, ()))
        is_opened = use.operation in _OPENINGS or use.function in vars(sys.modules["numpy"])
        return use.function in _TAKERS or (is_list and not is_opened)

    return all(is_safe(use, is_list) for use in uses[made_at]) if made_at in uses else is_list


@functools.lru_cache(maxsize=256)
def _uses(code: CodeType) -> dict[Value, list[_Use]]:
    """Runs the code once from top to bottom, on a stack that holds only where values came from."""
    uses: dict[Value, list[_Use]] = defaultdict(list)
    names: dict[str, Value] = {}
    stack: list[Value] = []
    at_label: dict[int, list[Value]] = {}

    def take(count: int) -> list[Value]:
        return [stack.pop() if stack else None for _ in range(count)][::-1]

    for step in dis.get_instructions(code):
        operation, stack = step.opname, at_label.get(step.offset, stack)
        # Python 3.11 counts the arguments of a CALL with the PRECALL before it.
        growth = dis.stack_effect(step.opcode, step.arg, jump=False)
        growth -= (step.arg or 0) * (operation == "CALL" and "PRECALL" in dis.opmap)
        if step.opcode in dis.hasjrel or step.opcode in dis.hasjabs:
            size = len(stack) + dis.stack_effect(step.opcode, step.arg, jump=True)
            at_label[step.argval] = [*stack, None][: max(size, 0)]
        if operation in _IDLE or (operation.startswith("JUMP") and "IF" not in operation):
            continue
        parts = operation.split("_")
        if parts[0] in ("LOAD", "STORE") and parts[1] in _NAMED:
            # From Python 3.13, one instruction may do two of these.
            targets = step.argval if isinstance(step.argval, tuple) else [step.argval]
            stack += [None] * (operation == "LOAD_GLOBAL" and growth > 1)  # a call's empty slot
            for action, name in zip(parts[::2], targets, strict=False):
                if action == "STORE":
                    names[name] = value if (value := take(1)[0]) is not None else name
                else:
                    stack.append(names.get(name, name))
        elif operation in ("LOAD_ATTR", "LOAD_METHOD"):
            uses[take(1)[0]].append(_Use(operation))
            stack += [step.argval] + [None] * growth
        elif parts[0] in ("LOAD", "PUSH", "BUILD") and growth > 0:
            stack += [step.offset if parts[0] == "BUILD" else None] * growth
        elif operation in ("ROT_TWO", "SWAP"):
            first, *between, last = take(step.arg or 2)
            stack += [last, *between, first]
        else:
            leaves = not any(word in operation for word in _LEAVE_NOTHING)
            taken = take(max(leaves - growth, 1))
            function = next(filter(None, taken), None) if parts[0] == "CALL" else None
            result = (
                stack[-step.argval :][0] if operation == "LIST_APPEND" and stack else step.offset
            )
            for value in taken:
                uses[value].append(_Use(operation, function, result))
            stack += [step.offset] * (len(taken) + growth)
    return {value: found for value, found in uses.items() if value is not None}
