"""The report as GitHub-flavoured Markdown."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable

from certhier.experiments.reporting.reports import content
from certhier.experiments.reporting.rows import Rows

# An underscore inside a word, as in P4_2, is plain text already.
_MARKUP = re.compile(r"[\\`*\[\]|~$#]|^\+|(?<![^\W_])_|_(?![^\W_])")


def render(rows: Rows, summary: bool = False) -> str:
    blocks = []
    for sheet in content.sheets(rows, summary):
        columns = sheet.columns
        for section in sheet.sections:
            table = [
                _line(column.title for column in columns),
                _line("--:" if column.spec else ":--" for column in columns),
                *(_line(_escape(column.text(row)) for column in columns) for row in section.rows),
            ]
            heading = f"### {_escape(section.name)}\n\n{section.about.capitalize()}."
            blocks += [heading, "\n".join(table)]
            blocks.append("\n".join(f"- {_escape(note)}" for note in section.notes))
        blocks += map(_escape, sheet.legend)
    blocks += map(_escape, content.provenance(rows))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _escape(text: str) -> str:
    return html.escape(_MARKUP.sub(r"\\\g<0>", text), quote=False)
