"""Splits an MPS file into sections, and their lines into fields."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from certhier.errors import InputError
from certhier.model.syntax.literals import check_decoded, shown

Record = tuple[int, list[str]]  # a line's number, and its fields

# How many words may follow each heading on its line.
_HEADINGS = {
    **dict.fromkeys(("ROWS", "USERCUTS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "SOS"), 0),
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "INDICATORS", "NLOBJ", "NLCONS", "GENCONS"), 0),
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
    """The sections before `ENDATA`. Only in the `fixed` form may a name hold spaces."""
    found: list[Section] = []
    names: set[str] = set()  # those with a `$`, which could be taken for comments
    lines = enumerate(text.split("\n"), start=1)
    for number, line in lines:
        words = line.split()
        if not words or line[0] == "*" or words[0] == "*":
            continue
        heading, is_flush = words[0].upper(), not line[0].isspace()
        if heading == "NAME" and all(section.heading.startswith("OBJ") for section in found):
            found.append(Section(heading, number, []))
            continue
        may_be_name = not is_flush and bool(found) and found[-1].heading == "GENCONS"
        if not may_be_name and heading == "ENDATA" and len(words) == 1:
            _check_the_rest(lines)
            return found
        check_decoded(line, number)
        if not may_be_name and len(words) - 1 <= _HEADINGS.get(heading, -1):
            found.append(Section(heading, number, words[1:]))
        elif is_flush and heading in _UNSUPPORTED:
            raise InputError(f"the section {heading} is not supported", line=number)
        elif not found or found[-1].heading == "NAME" or (is_flush and _is_stray(words, found[-1])):
            raise InputError(f"{shown(line)} is not a section of an MPS file", line=number)
        else:
            if fixed and (match := _FIXED.fullmatch(line.ljust(_WIDTH))):
                words = [text.strip() for text in match.groups() if text.strip()]
            if "$" in line:  # from the third field on, it starts a comment
                names.update(word for word in words[:2] if word != "$")
                starts = (
                    k for k, w in enumerate(words) if k > 1 and w[0] == "$" and w not in names
                )
                words = words[: next(starts, None)]
            found[-1].records.append((number, words))
    raise InputError("the file ends before ENDATA", line=text.count("\n") + 1)


def _check_the_rest(lines: Iterable[tuple[int, str]]) -> None:
    """Solvers ignore what follows `ENDATA`, but some old files keep their quadratic part there."""
    for number, line in lines:
        heading = "".join(line.split()[:1]).upper()
        if heading in _HEADINGS or heading in _UNSUPPORTED:
            raise InputError(f"the section {heading} must come before ENDATA", line=number)


def _is_stray(words: list[str], section: Section) -> bool:
    return len(words) == 1 and not section.heading.startswith("OBJ")
