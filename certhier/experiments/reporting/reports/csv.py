"""The report as CSV: one line a run, with numbers at full precision."""

from __future__ import annotations

import csv
import io
import json
from dataclasses import asdict, fields
from typing import Any

from certhier.experiments.reporting.rows import Row, Rows
from certhier.experiments.reporting.summary import Standing, standings
from certhier.relaxation.result import Result

# Programs may count on the order of these, so new fields go at the end.
_FIRST = (
    *("problem", "sense", "certificate", "equator", "backend", "status", "bound", "guarantee"),
    *("relaxation_value", "best_value", "gap", "rank", "best", "disagrees"),
    *("rows", "psd_blocks", "largest_block", "nonnegative", "free"),
    *("build_seconds", "solve_seconds", "verify_seconds", "total_seconds"),
    *("peak_memory", "threads", "message"),
    *("search_seconds", "time", "spread", "repeats", "tied", "closed"),
)
_NESTED = ("minimizers", "ladder", "sizes", "seconds")
FIELDS = (
    *_FIRST,
    *(f.name for f in fields(Result) if f.compare and f.name not in _FIRST + _NESTED),
    "cpu_time",
)
_FORMULA_STARTS = ("=", "+", "-", "@")


def flat(row: Row) -> dict[str, Any]:
    """A row with one number or word in each field."""
    values = row.to_dict()
    orders = values["sizes"]["psd_blocks"]
    values |= values["sizes"] | {
        f"{stage}_seconds": time for stage, time in values["seconds"].items()
    }
    values |= {"psd_blocks": len(orders), "largest_block": max(orders, default=None)}
    return {name: _one_value(values.get(name)) for name in FIELDS} | {"problem": row.problem}


def render(rows: Rows, summary: bool = False) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([f.name for f in fields(Standing)] if summary else FIELDS)
    lines = map(asdict, standings(rows)) if summary else map(flat, rows)
    writer.writerows(map(_inert, line.values()) for line in lines)
    return text.getvalue()


def _one_value(value: object) -> object:
    if isinstance(value, list) and not any(isinstance(item, dict) for item in value):
        return "; ".join(map(str, value))
    return json.dumps(value) if isinstance(value, dict | list) else value


def _inert(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(value, str) and (value.startswith(_FORMULA_STARTS) or value[:1].isspace())
    return f"'{value}" if risky else value
