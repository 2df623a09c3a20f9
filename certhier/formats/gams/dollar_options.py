"""The dollar control options of GAMS, which decide what text is compiled."""

from __future__ import annotations

import os
import re
from collections import ChainMap
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from certhier.algebra.style import format_number
from certhier.errors import InputError
from certhier.formats.decoding import read_text
from certhier.formats.gams import comments
from certhier.formats.gams.expressions import evaluate
from certhier.formats.gams.symbols import CONVERT_IT
from certhier.model.syntax import limits
from certhier.model.syntax.literals import shown
from certhier.model.syntax.typography import plain

# These steer only the listing, the log, or checks that GAMS makes. The first take a whole line.
_NOTES = {"title", "stitle", "hidden", "remark", "log", "warning", "version", "lines", "show"}
_SWITCHES = {"single", "double", "eject"} | {
    state + switch
    for state in ("on", "off")
    for switch in (
        *("listing", "symxref", "symlist", "uelxref", "uellist", "upper", "dollar"),
        *("include", "log", "verbose", "digit", "empty", "warning", "order", "undf"),
    )
}
_SWITCHES |= {"offmulti", "offeps", "offend", "offdelim", "offnestcom", "offmargin"}  # defaults
_BLOCK = re.compile(r"on(text|echo|put)[sv]?")
_CONTROL_VARIABLE = re.compile(r"(set|eval|drop)(global|local)?")
_BRANCH = re.compile(r"(ifthen|elseif)([ie]?)|else|endif")

_OPTION = re.compile(r"\s*\$\$? *([A-Za-z]\w*)(?:\.\w+)?(.*)")
_STRING = r"""(?:"[^"]*"|'[^']*'|[^\s="']+)"""
_REFERENCE = re.compile(r"%([A-Za-z][\w.]*)%|%([0-9])")
_COMMAND_LINE = re.compile(r"gams\.u(ser)?[1-5]")  # empty, since there is no command line
_TARGET = re.compile(rf">\s*({_STRING})\s*$")
_DEEPEST_INCLUDE = 40  # as in GAMS
_LONGEST_VALUE = 255  # as in GAMS


class Line(NamedTuple):
    text: str
    source: str
    number: int


@dataclass
class _File:
    source: str
    lines: list[str]
    scoped: ChainMap[str, str]
    local: dict[str, str]
    at: int = 0  # the number of the line taken last
    taken: list[bool] = field(default_factory=list)  # whether each open $ifThen has had a branch

    def option_at(self, index: int) -> tuple[str, str]:
        match = _OPTION.match(self.lines[index])
        return (match[1].lower(), match[2].strip()) if match else ("", "")


class Preprocessor:
    """Follows the options of one model, through the files that it includes."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._folder = os.path.dirname(source)
        self._comments = comments.Comments()
        self._global: dict[str, str] = {}
        self._written: set[str] = set()  # the files that GAMS would write with $echo
        self._files: list[_File] = []
        self._output: list[Line] = []
        self._lines_left = limits.GENERATED_NAMES  # beyond the model's own
        self._characters_left = limits.FILE_BYTES

    def run(self, text: str) -> list[Line]:
        """The lines to compile, of which there is at least one."""
        self._files = [_File(self._source, text.split("\n"), ChainMap(), {})]
        self._lines_left += len(self._files[0].lines)
        while self._files:
            file = self._files[-1]
            try:
                self._step(file)
            except InputError as error:
                raise InputError(error.cause, file.source, file.at) from None
            except RecursionError:
                raise InputError("conditions are nested too deeply", file.source, file.at) from None
        return self._output or [Line("", self._source, 1)]

    def _step(self, file: _File) -> None:
        if file.at == len(file.lines):
            if file.taken or self._comments.is_open:
                raise InputError(f"the file ends within {'$ifThen' if file.taken else 'a comment'}")
            self._files.pop()
            return
        line = file.lines[file.at]
        file.at += 1
        self._spend(1, 0)
        if line.startswith(self._comments.whole_line) and not self._comments.is_open:
            return
        line = line if line.startswith("$") else self._comments.within_margins(line)
        self._line(file, self._substituted(file, line) if "%" in line else line)

    def _spend(self, lines: int, characters: int) -> None:
        self._lines_left -= lines
        self._characters_left -= characters
        if self._lines_left < 0 or self._characters_left < 0:
            raise InputError("the dollar options produce too much text: does a $goto never end?")

    def _line(self, file: _File, line: str) -> None:
        self._spend(0, len(line))
        if "$" in line and not self._comments.is_open and (match := _OPTION.match(line)):
            self._option(file, match[1].lower(), match[2].strip())
        else:
            self._output.append(Line(self._comments.removed(line), file.source, file.at))

    def _substituted(self, file: _File, line: str) -> str:
        values = ChainMap(file.local, file.scoped, self._global)

        def value(match: re.Match[str]) -> str:
            name = (match[1] or match[2]).lower()
            found = "" if _COMMAND_LINE.fullmatch(name) else values.get(name, match[0])
            self._spend(0, len(found))
            return found

        return _REFERENCE.sub(value, line)

    def _option(self, file: _File, name: str, rest: str) -> None:
        if name in _SWITCHES or name in comments.OPTIONS:  # more options may follow these
            count = comments.OPTIONS.get(name, 0)
            words = rest.split(None, count)
            if name in comments.OPTIONS:
                self._comments.apply(name, words[:count])
            if more := self._comments.removed("".join(words[count:])).strip(" ;"):
                self._line(file, "$" + more.lstrip("$"))
        elif name in ("if", "ifi", "ife"):
            holds, statement = self._condition(file, name[2:], rest)
            if holds and not statement.startswith(self._comments.whole_line):
                self._line(file, statement)
            elif not statement:  # the condition then governs the next line
                file.at = min(file.at + 1, len(file.lines))
        elif name in ("echo", "echon") or _BLOCK.fullmatch(name):
            if target := _TARGET.search(rest):
                self._written.add(self._path(target[1]).lower())
            if block := _BLOCK.fullmatch(name):
                self._pass_block(file, f"off{block[1]}")
        elif name not in _NOTES:
            self._command(file, name, self._comments.removed(rest).strip())

    def _command(self, file: _File, name: str, rest: str) -> None:
        if match := _CONTROL_VARIABLE.fullmatch(name):
            scope = {"global": self._global, "local": file.local}.get(match[2], file.scoped.maps[0])
            key, value = [*re.split(r"[\s=]+", rest, maxsplit=1), ""][:2]
            if match[1] == "drop":
                scope.pop(key.lower(), None)
            else:
                scope[key.lower()] = _text_of(value) if match[1] == "eval" else _unquoted(value)
                if len(scope[key.lower()]) > _LONGEST_VALUE:
                    raise InputError(f"a value has more than {_LONGEST_VALUE} characters")
        elif _BRANCH.fullmatch(name):
            self._branch(file, name, rest)
        elif name in ("include", "batinclude"):
            self._include(file, re.findall(_STRING, rest.rstrip(";")), name == "batinclude")
        elif name == "goto":
            self._go_to(file, rest.lower())
        elif name == "label":
            if len(rest.split()) != 1:
                raise InputError("$label takes one name, on a line of its own")
        elif name in ("exit", "stop"):
            del self._files[-1 if name == "exit" else 0 :]
        elif name in ("abort", "error", "terminate"):
            raise InputError(f"the model stops itself with ${name} {shown(rest)}")
        else:
            raise InputError(f"${name} is not supported here: {CONVERT_IT}")

    def _pass_block(self, file: _File, end: str) -> None:
        for index in range(file.at, len(file.lines)):
            self._spend(1, 0)
            if file.option_at(index)[0] == end:
                file.at = index + 1
                return
        raise InputError(f"this block has no ${end}")

    def _condition(self, file: _File, variant: str, text: str) -> tuple[bool, str]:
        """Whether the condition at the start of `text` holds, and the text after it."""
        negated = bool(re.match(r"(?i)not\s", text))
        text = text[3:].lstrip() if negated else text
        if variant == "e" and (match := re.match(_STRING.replace("=", ""), text)):
            holds = bool(evaluate(_unquoted(match[0])))
        elif match := re.match(rf"({_STRING}?)\s*==\s*({_STRING})", text):
            if unknown := re.search(r"%\w+\.[\w.]+%", match[0]):
                raise InputError(f"only GAMS knows the value of {unknown[0]}")
            left, right = (_unquoted(s.lower() if variant else s) for s in match.groups())
            holds = left == right
        elif match := re.match(r"(?i)set(global|local)?\s+(\w+)", text):
            scopes = {"global": self._global, "local": file.local}
            anywhere = ChainMap(file.scoped, *scopes.values())
            holds = match[2].lower() in scopes.get((match[1] or "").lower(), anywhere)
        elif match := re.match(rf"(?i)exist\s+({_STRING})", text):
            holds = os.path.isfile(self._readable(match[1]))
        elif match := re.match(r"(?i)errorfree\b|gamsversion\s+[0-9]+", text):  # as if the newest
            holds = True
        else:
            raise InputError(f"cannot decide the condition {shown(text)}: {CONVERT_IT}")
        return holds != negated, text[match.end() :].strip()

    def _branch(self, file: _File, name: str, rest: str) -> None:
        if name.startswith("ifthen"):
            file.taken.append(False)
        elif not file.taken:
            raise InputError(f"${name} has no $ifThen before it")
        if name in ("else", "endif"):
            holds = True
        elif file.taken[-1]:
            holds, rest = False, ""
        elif name[6:] == "e":
            holds, rest = bool(evaluate(_unquoted(rest))), ""
        else:
            holds, rest = self._condition(file, name[6:], rest)
        if name == "endif":
            file.taken.pop()
        elif holds and not file.taken[-1]:
            file.taken[-1] = True
        else:
            self._pass_branch(file)
            return
        self._line(file, rest)

    def _pass_branch(self, file: _File) -> None:
        depth = 0
        while file.at < len(file.lines):
            self._spend(1, 0)
            name = file.option_at(file.at)[0]
            if not depth and name.startswith(("else", "endif")):
                return
            depth += name.startswith("ifthen") - (name == "endif")
            file.at += 1
            if block := _BLOCK.fullmatch(name):
                self._pass_block(file, f"off{block[1]}")

    def _go_to(self, file: _File, label: str) -> None:
        if file.taken:
            raise InputError("$goto within $ifThen is not supported")
        for step in range(len(file.lines)):
            self._spend(1, 0)
            index = (file.at + step) % len(file.lines)
            name, rest = file.option_at(index)
            if name == "label" and rest.lower().split()[:1] == [label]:
                file.at = index
                return
        raise InputError(f"there is no $label {shown(label)}")

    def _include(self, file: _File, words: list[str], takes_arguments: bool) -> None:
        if not words or (len(words) > 1 and not takes_arguments):
            raise InputError("$include takes the name of one file")
        if len(self._files) > _DEEPEST_INCLUDE:
            raise InputError(f"$include is nested deeper than {_DEEPEST_INCLUDE} files")
        path = self._readable(words[0])
        path = path if os.path.isfile(path) else self._readable(_unquoted(words[0]) + ".gms")
        if not os.path.isfile(path):
            raise InputError(f"there is no file {shown(_unquoted(words[0]))} to $include")
        text = plain(read_text(path))
        self._spend(-text.count("\n"), len(text))
        values = [*map(_unquoted, words), *[""] * 9] if takes_arguments else []
        arguments = {str(position): value for position, value in enumerate(values)}
        self._files.append(_File(path, text.split("\n"), file.scoped.new_child(), arguments))

    def _path(self, name: str) -> str:
        return os.path.normpath(os.path.join(self._folder, _unquoted(name).replace("\\", "/")))

    def _readable(self, name: str) -> str:
        """A model from a stranger must not read files that did not come with it."""
        path, folder = self._path(name), os.path.realpath(self._folder)
        is_path = "%" not in name and "\0" not in name
        if not (is_path and os.path.realpath(path).startswith(os.path.join(folder, ""))):
            raise InputError(f"{shown(name)} is not a file within the model's folder")
        if path.lower() in self._written:
            raise InputError(f"{shown(name)} is written by the model itself: put its text here")
        return path


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(comments.QUOTED, text) else text


def _text_of(expression: str) -> str:
    value = evaluate(_unquoted(expression))
    text = str(value) if isinstance(value, float) else format_number(Fraction(value))
    return f"({text})" if "/" in text else text
