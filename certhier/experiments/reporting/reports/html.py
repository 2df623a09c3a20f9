"""The report as one HTML page that needs no other file, script or connection."""

from __future__ import annotations

import base64
from html import escape

from certhier.experiments.reporting.reports import content
from certhier.experiments.reporting.reports.content import Column
from certhier.experiments.reporting.rows import Row, Rows, grouped
from certhier.experiments.reporting.words import counted
from certhier.relaxation.result import ANSWERED

PLOT_INCHES = 6.0

_COLUMNS = (
    "The gap is relative, to the best known value. PSD is the order of the largest block "
    "(and the number of blocks). MB is the peak memory of the worker process."
)
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128; background: #fff;
       max-width: 1360px; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem; margin-bottom: 0 }
h2 { font-size: 1.15rem; margin: 2rem 0 .5rem }
p { margin: .25rem 0; color: #57606a; overflow-wrap: anywhere }
.scroll { overflow-x: auto; margin: 1rem 0 .5rem }
table { border-collapse: collapse; min-width: 50%; font-size: 13px;
        font-variant-numeric: tabular-nums }
th, td { padding: .25rem .45rem; white-space: nowrap }
thead th { border-bottom: 2px solid #1c2128 }
tbody td { border-top: 1px solid #e1e4e8 }
tbody th { padding-top: .9rem; font-size: 15px; white-space: normal }
tbody th span { font-weight: normal; color: #57606a }
.best, .tied { background: #e6f4ea; font-weight: 600 }
.disagrees { background: #fff3cd }
.failed, .note { color: #a4262c }
.note td { white-space: normal }
.plots { display: grid; gap: 0 2rem;
         grid-template-columns: repeat(auto-fill, minmax(min(100%, 520px), 1fr)) }
img { width: 100%; max-width: 720px; margin-top: .5rem }
"""


def render(rows: Rows, summary: bool = False) -> str:
    from certhier.experiments.reporting.plots.comparison import PLOTS, applicable, picture

    counts = [f"{len(v)} {k}" for k, v in grouped(rows, lambda row: row.result.status).items()]
    parts = [
        "<h1>Comparison of relaxations</h1>",
        _paragraph(f"{counted(len(rows), 'run')}: {', '.join(counts)}."),
        *([] if summary else [_paragraph(_COLUMNS)]),
        tables(rows, summary),
        '<div class="plots">',
    ]
    for name in applicable(rows):
        image = base64.b64encode(picture(rows, ".svg", name, PLOT_INCHES)).decode()
        title, caption = PLOTS[name].title, PLOTS[name].caption
        source = f"data:image/svg+xml;base64,{image}"
        parts += [f"<section><h2>{title}</h2>", _paragraph(caption)]
        parts.append(f'<img alt="{title}" src="{source}"></section>')
    parts += ["</div><h2>Where it ran</h2>", *map(_paragraph, content.provenance(rows))]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>Comparison of relaxations</title><style>{_STYLE}</style>"
    )
    body = "\n".join(parts)
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>\n{body}\n</body></html>\n'


def tables(rows: Rows, summary: bool = False) -> str:
    """The tables alone, which are also what a notebook shows."""
    return "\n".join(map(_table, content.sheets(rows, summary)))


def _table(sheet: content.Sheet) -> str:
    across = f'colspan="{len(sheet.columns)}" style="text-align:left"'
    header = "".join(_cell("th", column, column.title) for column in sheet.columns)
    lines = [f'<div class="scroll"><table><thead><tr>{header}</tr></thead><tbody>']
    for section in sheet.sections:
        heading = f"{escape(section.name)}<span>: {section.about}</span>"
        lines.append(f"<tr><th {across}>{heading}</th></tr>")
        for row in section.rows:
            cells = "".join(_cell("td", column, column.text(row)) for column in sheet.columns)
            lines.append(f"<tr{_attributes(row) if isinstance(row, Row) else ''}>{cells}</tr>")
        for note in section.notes:
            lines.append(f'<tr class="note"><td {across}>{escape(note)}</td></tr>')
    return "\n".join([*lines, "</tbody></table></div>", *map(_paragraph, sheet.legend)])


def _attributes(row: Row) -> str:
    failed = row.result.status not in ANSWERED or row.result.stopped
    kinds = {"best": row.best, "tied": row.tied, "disagrees": row.disagrees, "failed": failed}
    classes = " ".join(name for name, applies in kinds.items() if applies)
    return f' class="{classes}" title="{escape(row.result.message)}"'


def _cell(tag: str, column: Column, text: str) -> str:
    return f'<{tag} style="text-align:{"right" if column.spec else "left"}">{escape(text)}</{tag}>'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"
