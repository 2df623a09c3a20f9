"""The comments of GAMS, whose marks a file may choose for itself."""

from __future__ import annotations

import re

from certhier.errors import InputError
from certhier.formats.lines import whole
from certhier.model.syntax import limits

_WIDEST = limits.FILE_BYTES

QUOTED = r"""(?<!\w)(?:"[^"\n]*"|'[^'\n]*')"""  # an apostrophe within a word opens nothing

# With the number of arguments that each takes.
OPTIONS = {"comment": 1, "eolcom": 1, "inlinecom": 2, "mincol": 1, "maxcol": 1}
OPTIONS |= dict.fromkeys(("oneolcom", "offeolcom", "oninline", "offinline"), 0)


class Comments:
    def __init__(self) -> None:
        self.whole_line = "*"
        self.is_open = False
        self._marks = {"eol": "!!", "inline": "/*"}
        self._closing = "*/"
        self._columns = {"mincol": 1, "maxcol": _WIDEST}
        self._active: set[str] = set()

    def apply(self, option: str, marks: list[str]) -> None:
        if option in self._columns:
            self._columns[option] = whole("".join(marks), f"${option}", 1, _WIDEST)
            return
        if len(marks) != OPTIONS[option] or any(len(mark) > 2 for mark in marks):
            raise InputError(f"${option} needs marks of one or two characters")
        kind = "eol" if "eol" in option else "inline"
        if option == "comment":
            self.whole_line = marks[0][0]
        elif option.startswith("off"):
            self._active.discard(kind)
        else:
            self._active.add(kind)
            if marks:
                self._marks[kind] = marks[0]
                self._closing = marks[1] if kind == "inline" else self._closing

    def within_margins(self, line: str) -> str:
        return line[self._columns["mincol"] - 1 : self._columns["maxcol"]]

    def removed(self, line: str) -> str:
        """The line without its comments. One of them may stay open for the next line."""
        if not self._active:
            return line
        starts = (f"(?P<{kind}>{re.escape(self._marks[kind])})" for kind in sorted(self._active))
        kept: list[str] = []
        at = 0
        pattern = re.compile("|".join([QUOTED, *starts]))
        while True:
            if self.is_open:
                if (end := line.find(self._closing, at)) < 0:
                    return " ".join(kept)
                self.is_open, at = False, end + len(self._closing)
            mark = next((m for m in pattern.finditer(line, at) if m.lastgroup), None)
            kept.append(line[at : mark.start() if mark else None])
            if not mark or mark.lastgroup == "eol":
                return " ".join(kept)
            self.is_open, at = True, mark.end()
