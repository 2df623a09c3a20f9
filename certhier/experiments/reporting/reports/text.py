"""The tables for a terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from certhier.experiments.reporting.reports import content
from certhier.experiments.reporting.rows import Rows


def render(rows: Rows, width: int | None = None, summary: bool = False) -> str:
    if not rows:
        return "no runs"
    blocks = (block for sheet in content.sheets(rows, summary) for block in _blocks(sheet, width))
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _blocks(sheet: content.Sheet, width: int | None) -> Iterator[list[str]]:
    widths = sheet.fitted(width)

    def line(cells: Sequence[str]) -> str:
        return "  ".join(
            cell.rjust(size) if column.spec else cell.ljust(size)
            for cell, (column, size) in zip(cells, widths.items(), strict=True)
        ).rstrip()

    for section in sheet.sections:
        yield [
            f"{section.name}: {section.about}",
            line([column.title for column in widths]),
            *(line([column.text(row) for column in widths]) for row in section.rows),
            *section.notes,
        ]
    yield sheet.legend
