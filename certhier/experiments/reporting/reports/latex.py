"""The report as a LaTeX document, whose tables can be lifted into a paper."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace

from certhier.experiments.reporting.reports import content
from certhier.experiments.reporting.reports.content import Column, Sheet
from certhier.experiments.reporting.rows import Row, Rows

LETTERS = 120  # about what a line holds, in 7 inches of 8-point type
TABULAR_LINES = 60  # a longer table must be able to break across pages

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=15mm,includefoot]{geometry}
\usepackage{booktabs,longtable}
\setlength{\parindent}{0pt}
\setlength{\tabcolsep}{4pt}
\begin{document}
\footnotesize"""
_WORDS = ("equator", "backend", "guarantee")  # said once if they are the same all the way down

_SYMBOLS = {
    **{c: "\\" + c for c in "&%#_{}"},
    **{c: f"{{{c}}}" for c in "[]*-`'"},  # braces stop ligatures, and a look ahead from \\
    **{c: f"${c}$" for c in "<>|"},
    **{c: f"\\texttt{{\\char{ord(c)}}}" for c in '\\~^"$'},
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "×": r"$\times$",
    "–": "--",
    "—": "---",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_SYMBOLS |= {
    c: f"$\\{name}$" for c, name in zip("αβγδεζηθικλμνξπρστυφχψω", _GREEK.split(), strict=True)
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def render(rows: Rows, summary: bool = False) -> str:
    lines = [_PREAMBLE]
    for sheet in content.sheets(rows, summary):
        lines += ["", *_table(sheet), r"\bigskip"]
    lines += ["", *map(_paragraph, content.provenance(rows))]
    return "\n".join([*lines, r"\end{document}", ""])


def _table(sheet: Sheet) -> list[str]:
    values = {column: set(sheet.texts(column)) - {""} for column in sheet.columns}
    constant = {c: min(v) for c, v in values.items() if c.title in _WORDS and len(v) == 1}
    varying = [column for column in sheet.columns if values[column] and column not in constant]
    columns = list(replace(sheet, columns=varying or sheet.columns).fitted(LETTERS, padding=1.7))
    body = []
    for section in sheet.sections:
        heading = f"\\textbf{{{_escape(section.name)}}}: {_number(section.about)}"
        body += [r"\midrule", f"\\multicolumn{{{len(columns)}}}{{l}}{{{heading}}} \\\\*"]
        body += [_line(_cell(column, row) for column in columns) for row in section.rows]
    layout = "".join("r" if column.spec else "l" for column in columns)
    head = [r"\toprule", _line(_title(column) for column in columns)]
    if len(body) <= TABULAR_LINES:  # which, unlike a longtable, can go in a float or a column
        lines = [f"\\begin{{tabular}}{{{layout}}}", *head, *body, r"\bottomrule", r"\end{tabular}"]
        lines.append(r"\par\smallskip")
    else:
        lines = [f"\\begin{{longtable}}[l]{{{layout}}}", *head, r"\endhead", r"\bottomrule"]
        lines += [r"\endfoot", *body, r"\end{longtable}"]
    same = ", ".join(f"{column.title} {text}" for column, text in constant.items())
    notes = [f"{section.name}, {note}" for section in sheet.sections for note in section.notes]
    throughout = [f"throughout: {same}"] if same else []
    return lines + [_paragraph(text) for text in (*throughout, *sheet.legend, *notes)]


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _paragraph(text: str) -> str:
    return f"{_escape(text)}\\par"


def _title(column: Column) -> str:
    return re.sub(" s$", " (s)", column.title)


def _cell(column: Column, row: object) -> str:
    text = _number(column.text(row)) if column.spec else _escape(column.text(row))
    winner = isinstance(row, Row) and (row.best or row.tied) and column.title == "time s"
    return f"\\textbf{{{text}}}" if winner else text


def _number(text: str) -> str:
    """With true minus signs, and powers of ten."""
    text = re.sub(r"e[-+]0+\b", "", text)
    text = re.sub(r"e([-+]\d+)", lambda e: f"$\\cdot10^{{{int(e[1])}}}$", text)
    return re.sub(r"(?<!{)-", "$-$", text)


def _escape(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(c: str) -> str:
    if c in _SYMBOLS or c.isascii():
        return _SYMBOLS.get(c, c)
    letter, *marks = list(unicodedata.normalize("NFD", c))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[U+{ord(c):04X}]}}"  # pdfLaTeX has no glyph for it, and would stop
