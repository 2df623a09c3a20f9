"""SCIP leaves out of a file what the format cannot state. We refuse files that show this."""

from __future__ import annotations

import re

from certhier.errors import InputError
from certhier.model.syntax.literals import line_at

_LEFT_OUT = re.compile(
    r"""^[\\*] [ ]+ (?: \[(?P<kind>\w+)\] [ ] <.*>:
        | Obj\.[ ] (?P<part> scale (?![ ]*:[ ]*1\s*$) | offset (?![ ]*:[ ]*-?0\s*$) ) [ ]*: )""",
    re.MULTILINE | re.VERBOSE,
)
_COUNT = re.compile(r"\A\* SCIP STATISTICS\n(?:\*.*\n){0,3}?\* +Constraints +: (\d{1,15})")


def check_count(text: str, found: int, source: str) -> None:
    """From an MPS file SCIP drops what is not quadratic, and only its own count tells."""
    if (match := _COUNT.match(text)) and int(match[1]) > found:
        raise InputError(
            f"SCIP counts {match[1]} constraints, but wrote only {found}: have it write a gms "
            "or pip file, in which a loss shows, or delete this comment to go without the rest",
            source,
            line_at(text, match.end()),
        )


def check_nothing_is_left_out(text: str, source: str) -> None:
    if match := _LEFT_OUT.search(text):
        what = (
            f"a constraint of type {match['kind']}"
            if match["kind"]
            else f"the objective's {match['part']}"
        )
        raise InputError(
            f"SCIP left {what} out of this file, and wrote it as a comment: "
            "state it in the file, or delete the comment to go without it",
            source,
            line_at(text, match.start()),
        )
