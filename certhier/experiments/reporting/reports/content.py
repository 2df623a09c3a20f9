"""What the reports for people say, as plain text. Each format only escapes it and lays it out."""

from __future__ import annotations

import collections
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from certhier.experiments.reporting import series, summary
from certhier.experiments.reporting.rows import COMPARED_STAGES, Row, Rows, by_problem, grouped
from certhier.experiments.reporting.words import counted, one_line
from certhier.relaxation.result import ANSWERED, CUT_SHORT

BEST, TIED, DISAGREES, JOINED_SEARCH = "*", "=", "!", "+"
BUSY = 1.5  # times the processor time: a run that took longer was waiting for a core


@dataclass(frozen=True)
class Column:
    """An `optional` column is left out where it is blank all the way down."""

    title: str
    value: Callable[[Any], object]
    spec: str = ""  # of a number, which is set flush right
    optional: bool = False

    def text(self, row: Any) -> str:
        value = self.value(row)
        return "" if value is None else one_line(format(value, self.spec))


@dataclass(frozen=True)
class Section:
    name: str
    about: str
    rows: Sequence[Any]
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Sheet:
    """One table. On a narrow page, the `dispensable` groups of columns are dropped in order."""

    columns: list[Column]
    sections: list[Section]
    legend: list[str]
    dispensable: Sequence[Sequence[str]] = ()

    def __post_init__(self) -> None:
        self.columns[:] = [c for c in self.columns if not c.optional or any(self.texts(c))]

    def texts(self, column: Column) -> list[str]:
        return [column.text(row) for section in self.sections for row in section.rows]

    def fitted(self, width: float | None, padding: float = 2) -> dict[Column, int]:
        """The columns that fit in so many letters, with their widths. No number is ever cut."""
        widths = {c: max(map(len, [c.title, *self.texts(c)])) for c in self.columns}
        for titles in self.dispensable:
            if width and sum(widths.values()) + padding * (len(widths) - 1) > width:
                widths = {c: size for c, size in widths.items() if c.title not in titles}
        return widths


def sheets(rows: Rows, summary_only: bool = False) -> list[Sheet]:
    """The runs, and summaries if there are several problems; or the summaries, by family too."""
    if summary_only:
        return _summaries(rows, by_family=True)
    several = len(by_problem(rows)) > 1
    return [_runs(rows), *(_summaries(rows, by_family=False) if several else ())]


def provenance(rows: Rows) -> list[str]:
    """The machines and the software, once each."""
    machines, software = [], []
    for record in (record for row in rows for record in row.repeats if record.machine):
        m = record.machine.get
        crowd = f" Runs at a time: {record.runs_at_once}." if record.runs_at_once > 1 else ""
        machines.append(
            f"Machine: {m('processor') or 'unknown processor'}, {m('cores')} cores, "
            f"{m('memory')} GB, {m('system')}. Threads per run: {record.options.get('threads')}."
            + crowd
        )
        software.append(f"Software: {', '.join(f'{k} {v}' for k, v in record.versions.items())}.")
    return [one_line(line) for line in dict.fromkeys(machines + software)]


def _runs(rows: Rows) -> Sheet:
    value = rows[0].judged_by if rows else "bound"
    columns = [
        Column("", _marks),
        Column("certificate", lambda row: row.result.certificate),
        Column("equator", lambda row: row.result.equator),
        Column("backend", lambda row: row.result.backend),
        Column("options", series.settings(rows), optional=True),
        Column("status", lambda row: row.result.status),
        Column("stopped", lambda row: row.result.stopped, optional=True),
        Column(value, lambda row: row.value, "#.7g"),
        Column("value", _value_of_program, "#.7g", optional=True),
        *([Column("guarantee", lambda row: row.result.guarantee)] if value == "bound" else []),
        Column("gap", lambda row: row.gap, ".1e"),
        Column("rank", lambda row: row.result.rank, "d"),
        Column("rows", lambda row: row.result.sizes["rows"], ",d"),
        Column("solved", _rows_solved, ",d", optional=True),
        Column("PSD", _blocks, "s"),
        Column("nonneg", lambda row: row.result.sizes["nonnegative"], ",d"),
        Column("retries", lambda row: len(row.result.retries) or None, "d", optional=True),
        *map(_seconds, COMPARED_STAGES),
        Column("time s", lambda row: row.time, ".3f"),
        Column("cpu s", lambda row: row.cpu_time, ".3f", optional=True),
        Column("spread", lambda row: row.spread, ".3f", optional=True),
        _seconds("search"),
        Column("MB", lambda row: row.record.peak_memory and row.record.peak_memory * 1000, ",.0f"),
    ]
    sections = [
        Section(one_line(name), _about(runs), runs, _notes(runs))
        for name, runs in by_problem(rows).items()
    ]
    stages = [f"{stage} s" for stage in COMPARED_STAGES]
    guarantee = ["guarantee"] if all(row.rigorous for row in rows) else []
    dispensable = [["search s"], ["nonneg"], stages, ["PSD"], guarantee, ["MB"], ["rank"]]
    dispensable += [["cpu s"], ["rows", "solved"]]
    return Sheet(columns, sections, _legend(rows), dispensable)


def _marks(row: Row) -> str:
    joined = row.record.search_in_verify
    return BEST * row.best + TIED * row.tied + DISAGREES * row.disagrees + JOINED_SEARCH * joined


def _value_of_program(row: Row) -> float | None:
    return row.result.best_value if row.result.status == "feasible" else None


def _rows_solved(row: Row) -> int | None:
    """Those of the dual, if the backend was handed that."""
    return next((s["rows"] for s in row.result.reductions if s["name"] == "dualise"), None)


def _seconds(stage: str) -> Column:
    def value(row: Row) -> float | None:
        unknown = stage == "search" and row.record.search_in_verify
        return None if unknown else row.result.seconds.get(stage)

    return Column(f"{stage} s", value, ".3f")


def _blocks(row: Row) -> str | None:
    orders = row.result.sizes["psd_blocks"]
    if len(orders) < 2:
        return str(orders[0]) if orders else None
    return f"{max(orders)} ({len(orders):,})"


def _about(rows: Rows) -> str:
    row = rows[0]
    side = "lower bounds" if row.result.sense == "min" else "upper bounds"
    side = side if row.judged_by == "bound" else "values that are not verified"
    side = "solutions" if any(run.result.status == "feasible" for run in rows) else side
    return side if row.best_known is None else f"{side}; best known value {row.best_known:.7g}"


def _notes(rows: Rows) -> list[str]:
    """Why runs of one problem gave no answer, and what was retried. Like reasons share a line."""
    remarks = []
    for row in rows:
        endings = grouped(row.repeats, lambda r: (r.result.status, r.result.stopped))
        for (status, stopped), repeats in endings.items():
            what = f"cut short {CUT_SHORT[stopped]}" if stopped and status in ANSWERED else status
            if len(repeats) < len(row.repeats):
                what += f" in {len(repeats)} of {len(row.repeats)} repeats"
            if stopped or status not in ANSWERED:
                remarks.append((what, repeats[0].result.message, row.result))
        if row.result.unbounded:
            curve = ", ".join(f"{name} = {path}" for name, path in row.result.unbounded.items())
            remarks.append(("unbounded", f"along {curve}", row.result))
        if row.result.retries:
            remarks.append(("retried", "; ".join(row.result.retries), row.result))
    lines = []
    for (what, why), same in grouped(remarks, lambda remark: remark[:2]).items():
        result = same[0][2]
        first = " ".join(filter(None, (result.certificate, result.equator, result.backend)))
        others = f" and {len(same) - 1} more" if len(same) > 1 else ""
        lines.append(one_line(f"{what} ({first or 'automatic'}{others}): {why}"))
    return lines


def _legend(rows: Rows) -> list[str]:
    marks = "".join(map(_marks, rows))
    meanings = {
        BEST: "the fastest run to reach the tightest bound",
        TIED: "the fastest runs to reach the tightest bound, within the noise of one another",
        DISAGREES: "runs of this relaxation disagree",
        JOINED_SEARCH: "from an older log, where verify includes the search for points",
    }
    lines = [f"{mark} {meaning}" for mark, meaning in meanings.items() if mark in marks]
    if any(row.result.stopped for row in rows):
        lines.append(
            "stopped: a limit cut the run short, so what it gives is not its level's value"
        )
    if any(row.value is None and row.result.relaxation_value is not None for row in rows):
        lines.append("certhier report --value relaxation shows the values that were not verified")
    if len(formulations := {row.options.get("formulation") for row in rows}) == 1:
        lines += [one_line(f"formulation: {text}") for text in formulations if text]
    if sum(row.time for row in rows) > BUSY * sum(row.cpu_time or row.time for row in rows):
        lines.append("the machine was busy: cpu, the processor time, is the fairer measure")
    counts = sorted({len(row.repeats) for row in rows})
    if counts and counts[-1] > 1:
        repeats = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
        lines.append(
            f"time is build + solve + verify: the median of {repeats} repeats, "
            "with the spread from fastest to slowest"
        )
    return lines


def _summaries(rows: Rows, by_family: bool) -> list[Sheet]:
    families = series.families(rows) if by_family else []
    groups = {"all problems": rows}
    if len(families) > 1:
        groups |= {one_line(family.name): family.rows for family in families}
    levels = _levels(groups)
    return [_standings(rows, groups), *([levels] if levels.sections else [])]


def _standings(rows: Rows, groups: dict[str, Rows]) -> Sheet:
    def count(name: str) -> Column:
        return Column(name.replace("_", " "), lambda s: getattr(s, name) or None, "d", True)

    sections = [
        Section(name, _problems(runs), sorted(summary.standings(rows, runs), key=_rank))
        for name, runs in groups.items()
    ]
    columns = [
        Column("method", lambda standing: standing.method),
        Column("runs", lambda standing: standing.runs, "d"),
        Column("closed", lambda standing: standing.closed, "d"),
        *map(count, (*summary.OUTCOMES[1:], "fastest", "tied")),
        Column("mean s", lambda standing: standing.time, ".3f"),
    ]
    legend = [
        "closed: the bound meets the best known point; open: it does not",
        f"mean: geometric, of build + solve + verify, shifted by {summary.SHIFT_SECONDS:g} s",
    ]
    if any(s.limit + s.failed + s.skipped for s in sections[0].rows):
        legend.append(
            "a run that hit a limit, failed or was skipped counts as its time limit, "
            "or else as the slowest run on its problem"
        )
    return Sheet(columns, sections, legend)


def _rank(standing: summary.Standing) -> tuple[int, int, float]:
    """Rank by results before time, since a method that gives no bound is quick."""
    return -standing.closed, -standing.open, standing.time


def _levels(groups: dict[str, Rows]) -> Sheet:
    """How many problems each level is the first to close, where several levels were run."""

    def column(title: str, level: int | None) -> Column:
        return Column(title, lambda entry: entry[1][level] or None, "d", optional=True)

    sections = []
    for name, runs in groups.items():
        firsts = summary.first_exact_levels(runs)
        entries = [(h, collections.Counter(levels.values())) for h, levels in firsts.items()]
        tried = {series.level(row)[:2] for row in runs if row.options.get("certificate")}
        if len(tried) > len(firsts):
            sections.append(Section(name, "first closed at", entries))
    levels = {level for s in sections for _, counts in s.rows for level in counts} - {None}
    columns = [column(f"level {level}", level) for level in sorted(levels)]
    name_column = Column("hierarchy", lambda entry: entry[0])
    return Sheet([name_column, *columns, column("none", None)], sections, [])


def _problems(rows: Rows) -> str:
    return f"a summary of {counted(len(by_problem(rows)), 'problem')}"
