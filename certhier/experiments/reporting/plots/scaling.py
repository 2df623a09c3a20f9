"""Time and memory against the size of the problem."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from typing import Any

from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from certhier.experiments.reporting import series
from certhier.experiments.reporting.plots import layout, style
from certhier.experiments.reporting.plots.layout import Drawing, Legend
from certhier.experiments.reporting.rows import Row, Rows, grouped
from certhier.experiments.reporting.words import counted

MOST_FAMILIES = 8
PANEL_WIDTH = 1.7  # inches, at the least
TICK_ROOM = 0.3  # inches between the sizes that are written
FAN = 0.12  # of the axis
LIMIT = "time limit"
_LIMIT_LOOK: dict[str, Any] = {"color": "0.75", "linewidth": 2.5, "zorder": 1}


def against_size(rows: Rows, width: float | None) -> Drawing | None:
    """Each family has two panels: time, and under it memory."""
    swept = [f for f in series.families(rows) if len({f.sizes[r.problem] for r in _drawn(f)}) > 1]
    if not (families := swept[:MOST_FAMILIES]):
        return None
    drawn = {id(row) for family in families for row in _drawn(family)}
    everyone = series.methods(rows)
    kept = {name: [r for r in runs if id(r) in drawn] for name, runs in everyone.items()}
    methods = {name: runs for name, runs in kept.items() if runs}
    looks, note = layout.leading(methods, everyone)
    if left_out := len(swept) - len(families):
        note += f"{left_out} more families are not shown. "
    if missing := sum(len(family.rows) for family in families) - len(drawn):
        note += f"Not drawn, for want of a bound: {counted(missing, 'run')}."
    width = layout.width_for(2 * len(families), width)
    down = math.ceil(len(families) / (1 if width < style.COLUMN + 1 else int(width / PANEL_WIDTH)))
    across = math.ceil(len(families) / down)
    beside = len(families) == 1 and width > 2.5 * PANEL_WIDTH
    limited = any(row.out_of_time for name in looks for row in methods[name])
    labels = [*looks, *layout.cut_short(row for name in looks for row in methods[name])]
    legend = Legend([*labels, LIMIT] if limited else labels, width, note)

    def draw(figure: FigureBase) -> None:
        grid = figure.add_gridspec(*((1, 2) if beside else (2 * down, across)))
        if not beside:
            grid.set_height_ratios([2, 1] * down)
        for index, family in enumerate(families):
            line, place = divmod(index, across)
            first = figure.add_subplot(grid[2 * line, place])
            second = figure.add_subplot(grid[0, 1] if beside else grid[2 * line + 1, place])
            shifts = layout.fanned(looks, FAN * _span(family))
            members = set(map(id, family.rows))
            lines = {name: [r for r in methods[name] if id(r) in members] for name in looks}
            for axes, measure in ((first, _seconds), (second, _megabytes)):
                for name, runs in lines.items():
                    sizes = {k: n * math.exp(shifts[name]) for k, n in family.sizes.items()}
                    _line(axes, sizes, runs, measure, looks[name])
                _scale(axes, family, width / (2 if beside else across))
                if beside or axes is second:
                    axes.set_xlabel(style.literal(family.axis))
            for limit in {r.options["time_limit"] for r in _drawn(family) if r.out_of_time}:
                first.axhline(limit, **_LIMIT_LOOK)
            first.tick_params(labelbottom=beside)
            layout.set_title(first, family.name, width / (2 if beside else across))
            if place == 0:
                first.set_ylabel("time (s)")
                second.set_ylabel("peak memory (MB)")
        handles = {name: Line2D([], [], **look) for name, look in looks.items()}
        legend.draw(
            figure, handles | layout.ring(None, []) | {LIMIT: Line2D([], [], **_LIMIT_LOOK)}
        )

    return Drawing(width, (2.9 if beside else 4.5 * down) + legend.height, draw)


def _drawn(family: series.Family) -> list[Row]:
    """The runs to draw. Those that gave up early would look fast, so a note counts them."""
    return [
        row
        for row in family.rows
        if row.problem in family.sizes and (row.out_of_time or row.closed or row.value is not None)
    ]


def _seconds(row: Row) -> float:
    return row.options["time_limit"] if row.out_of_time else layout.time(row)


def _megabytes(row: Row) -> float:
    return 1000 * (row.record.peak_memory or 0)


def _line(
    axes: Any,
    places: dict[str, float],
    runs: Rows,
    measure: Callable[[Row], float],
    look: dict[str, Any],
) -> None:
    by_size = sorted(grouped(filter(measure, runs), lambda row: places[row.problem]).items())
    sizes, values = [size for size, _ in by_size], [list(map(measure, r)) for _, r in by_size]
    axes.plot(sizes, list(map(statistics.median, values)), **look)
    cut = [row for row in runs if row.result.stopped and measure(row)]
    layout.ring(axes, [(places[row.problem], measure(row)) for row in cut])
    if any(len(some) > 1 for some in values):
        band = list(map(min, values)), list(map(max, values))
        axes.fill_between(sizes, *band, color=look["color"], alpha=0.15, linewidth=0)


def _span(family: series.Family) -> float:
    return math.log(max(family.sizes.values()) / min(family.sizes.values()))


def _scale(axes: Any, family: series.Family, inches: float) -> None:
    """Logarithmic axes, with ticks at the sizes that were run."""
    sizes = sorted(set(family.sizes.values()))
    span = _span(family)
    ticks = sizes[:1]
    for size in sizes[1:]:
        if math.log(size / ticks[-1]) / span * (inches - 0.6) > TICK_ROOM:
            ticks.append(size)
    low, high = axes.dataLim.intervaly if math.isfinite(axes.dataLim.y0) else (1, 10)
    # At least a factor of two, so that noise does not look like growth.
    margin = max((high / low) ** 0.05, math.sqrt(2 * low / high))
    axes.set(xlim=(sizes[0] / math.exp(0.08 * span), sizes[-1] * math.exp(0.08 * span)))
    axes.set(ylim=(low / margin, high * margin))
    axes.set(xscale="log", yscale="log")
    axes.set_xticks(ticks, [f"{size:g}" for size in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.tick_params(labelsize=8)
    layout.plain_logarithms(axes.yaxis)
