"""Splits an MPS file into sections, and their lines into fields."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from certhier.errors import InputError
from certhier.model.syntax.literals import check_decoded, shown

Record = tuple[int, list[str]]  # a line's number, and its fields

# How many words may follow each heading on its line.
_HEADINGS = {
    **dict.fromkeys(("ROWS", "USERCUTS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "SOS"), 0),
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "INDICATORS", "NLCONS", "GENCONS", "ENDATA"), 0),
    **dict.fromkeys(("OBJSENSE", "OBJSENS", "OBJNAME", "LAZYCONS", "QSECTION", "QCMATRIX"), 1),
}
_UNSUPPORTED = ("CSECTION", "PWLOBJ", "PWLNAM", "PWLCON", "SETS", "SCENARIOS", "REFROW", "DMATRIX")
# The fields of the fixed form start in columns 2, 5, 15, 25, 40 and 50.
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_WIDTH = 61


@dataclass
class Section:
    heading: str
    line: int
    words: list[str]  # those after the heading
    records: list[Record] = field(default_factory=list)


def sections(text: str, fixed: bool) -> list[Section]:
    """All before `ENDATA`. Only if it is `fixed` may a name hold spaces."""
    found: list[Section] = []
    number = 0
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.split()
        if not words or line[0] == "*" or words[0] == "*":
            continue
        heading, is_flush = words[0].upper(), not line[0].isspace()
        may_be_name = not is_flush and bool(found) and found[-1].heading == "GENCONS"
        if found and found[-1].heading == "ENDATA":
            raise InputError(f"expected nothing after ENDATA, not {shown(line)}", line=number)
        if heading == "NAME" and not found:
            found.append(Section(heading, number, []))
            continue
        check_decoded(line, number)
        if not may_be_name and len(words) - 1 <= _HEADINGS.get(heading, -1):
            found.append(Section(heading, number, words[1:]))
        elif is_flush and heading in _UNSUPPORTED:
            raise InputError(f"the section {heading} is not supported", line=number)
        elif not found or found[-1].heading == "NAME" or (is_flush and _is_stray(words, found[-1])):
            raise InputError(f"{shown(line)} is not a section of an MPS file", line=number)
        else:
            found[-1].records.append((number, _fields(line) if fixed else _uncommented(words)))
    if not found or found.pop().heading != "ENDATA":
        raise InputError("the file ends before ENDATA", line=number)
    return found


def _is_stray(words: list[str], section: Section) -> bool:
    return len(words) == 1 and not section.heading.startswith("OBJ")


def _fields(line: str) -> list[str]:
    if match := _FIXED.fullmatch(line.ljust(_WIDTH)):
        return _uncommented([text.strip() for text in match.groups() if text.strip()])
    return _uncommented(line.split())


def _uncommented(words: list[str]) -> list[str]:
    """A `$` on its own, from the third field on, starts a comment."""
    return words[: words.index("$", 2)] if "$" in words[2:] else words
