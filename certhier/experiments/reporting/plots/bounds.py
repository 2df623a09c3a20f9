"""Plots of how tight the bounds are."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from certhier.experiments.reporting import series
from certhier.experiments.reporting.plots import layout, style
from certhier.experiments.reporting.plots.layout import Drawing, Legend
from certhier.experiments.reporting.rows import Row, Rows, by_problem, grouped

MOST_PANELS = 12
PANEL_WIDTH = 2.2  # inches, at the least
SMALLEST_GAP = 1e-10  # a logarithmic axis has no zero
FAN = 0.7  # the room within which series are shifted apart, in levels
KNOWN = "best known value"

Points = list[tuple[int, float, bool]]  # a level or round, its value, and whether it was cut short


def against_level(rows: Rows, width: float | None) -> Drawing | None:
    bounded, varied = [row for row in rows if row.value is not None], series.varied_options(rows)
    options = dict.fromkeys(series.level(row, varied).option for row in bounded)
    axis = f"level {' or '.join(filter(None, options))}".strip()

    def points(runs: Rows) -> Points:
        levels = grouped(runs, lambda row: series.level(row, varied).number)
        best = {d: max(levels[d], key=_merit) for d in sorted(levels)}
        return [(d, row.value or 0.0, bool(row.result.stopped)) for d, row in best.items()]

    return _panels(bounded, rows, width, axis, partial(series.hierarchies, varied=varied), points)


def against_round(rows: Rows, width: float | None) -> Drawing | None:
    def points(runs: Rows) -> Points:
        row = max(runs, key=_merit)
        key = "bound" if row.judged_by == "bound" else "relaxation_value"
        values = [step[key] for step in row.result.ladder]
        last = len(values) if row.result.stopped else None
        return [(k, value, k == last) for k, value in enumerate(values, 1) if value is not None]

    def lines(runs: Rows) -> dict[str, list[Row]]:
        return grouped(runs, lambda row: row.result.certificate or "")

    # Of all steps in a ladder, only the rounds of a named certificate have the solver's value.
    named = [row for row in rows if any("relaxation_value" in step for step in row.result.ladder)]
    bounded = [row for row in named if row.value is not None and points([row])]
    return _panels(bounded, named, width, "round", lines, points)


def _merit(row: Row) -> tuple[bool, float]:
    value = row.value or 0.0
    return not row.result.stopped, value if row.result.sense == "min" else -value


def _panels(
    bounded: Rows,
    rows: Rows,
    width: float | None,
    axis: str,
    lines: Callable[[Rows], dict[str, list[Row]]],
    points: Callable[[Rows], Points],
) -> Drawing | None:
    """One for each problem. `lines` groups its runs, and `points` gives those of one line."""
    if not bounded:
        return None
    looks, note = layout.leading(lines(bounded), lines(rows))
    problems = by_problem(bounded)
    panels = dict(list(problems.items())[:MOST_PANELS])
    if left_out := len(problems) - len(panels):
        note += f"{left_out} more problems are not shown."
    width = layout.width_for(len(panels), width)
    across = min(len(panels), 2 if len(panels) == 4 else 3, max(1, int(width / PANEL_WIDTH)))
    down = math.ceil(len(panels) / across)
    shown = [row for runs in panels.values() for row in runs]
    labels = [name for name in lines(shown) if name in looks]
    labels += layout.cut_short(shown)
    is_known = any(row.best_known is not None for row in shown)
    legend = Legend([*labels, KNOWN] if is_known else labels, width, note)

    def draw(figure: FigureBase) -> None:
        handles: dict[str, Any] = {}
        for index, (name, runs) in enumerate(panels.items()):
            axes = figure.add_subplot(down, across, index + 1)
            drawn = {label: points(own) for label, own in lines(runs).items()}
            handles |= _lines(axes, drawn, looks, runs[0].best_known)
            layout.set_title(axes, name, width / across)
            axes.set_xlabel(style.literal(axis) if index + across >= len(panels) else "")
            if index % across == 0 or len({row.result.sense for row in rows}) > 1:
                side = "lower" if runs[0].result.sense == "min" else "upper"
                is_bound = runs[0].judged_by == "bound"
                axes.set_ylabel(f"{side} bound" if is_bound else "value, not verified")
        legend.draw(figure, handles)

    return Drawing(width, (2.6 if down == 1 else 0.2 + 1.9 * down) + legend.height, draw)


def _lines(
    axes: Any, lines: dict[str, Points], looks: dict[str, dict[str, Any]], known: float | None
) -> dict[str, Any]:
    handles = {}
    for name, shift in layout.fanned(looks, FAN).items():
        if name in lines:
            places, values, _ = zip(*lines[name], strict=True)
            [handles[name]] = axes.plot([k + shift for k in places], values, **looks[name])
            handles |= layout.ring(axes, [(k + shift, v) for k, v, is_cut in lines[name] if is_cut])
    if known is not None:
        handles[KNOWN] = axes.axhline(known, color="0.6", lw=0.8, zorder=1)
    # Whole levels across, and a scale that does not blow rounding errors up into trends.
    run = [place for points in lines.values() for place, _, _ in points]
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    axes.set_xlim(min(run) - 0.4, max(run) + 0.4)
    if handles:
        low, high = axes.dataLim.intervaly
        margin = max(0.08 * (high - low), 1e-4 * max(abs(low), abs(high), 1) - (high - low))
        axes.set_ylim(low - margin, high + margin)
    return handles


def against_time(rows: Rows, width: float | None) -> Drawing | None:
    shown, varied = [row for row in rows if row.gap is not None], series.varied_options(rows)
    hierarchies = series.hierarchies(shown, varied)
    if not hierarchies:
        return None
    looks, note = layout.leading(hierarchies, series.hierarchies(rows, varied))
    legend = Legend([*looks, *layout.cut_short(shown)], layout.width_for(1, width), note)
    gaps = {name: [max(row.gap or 0, SMALLEST_GAP) for row in hierarchies[name]] for name in looks}

    def draw(figure: FigureBase) -> None:
        axes, handles = figure.add_subplot(), {}
        axes.set_ylim(min(map(min, gaps.values())) / 4, max(map(max, gaps.values())) * 4)
        for name, look in looks.items():
            times = list(map(layout.time, hierarchies[name]))
            [handles[name]] = axes.loglog(times, gaps[name], **look | {"linestyle": ""})
            runs = zip(times, gaps[name], hierarchies[name], strict=True)
            handles |= layout.ring(axes, [(t, gap) for t, gap, row in runs if row.result.stopped])
        axes.set(xlabel="seconds", ylabel="relative gap to the best known value")
        layout.plain_logarithms(axes.xaxis)
        legend.draw(figure, handles)

    return Drawing(legend.width, 2.9 + legend.height, draw)
