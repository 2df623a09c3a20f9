"""Plots of how long the methods take."""

from __future__ import annotations

import textwrap
from typing import Any

from matplotlib.figure import FigureBase

from certhier.experiments.reporting import series
from certhier.experiments.reporting.plots import layout, style
from certhier.experiments.reporting.plots.layout import Drawing, Legend
from certhier.experiments.reporting.rows import COMPARED_STAGES, Row, Rows, by_problem
from certhier.experiments.reporting.words import counted

MOST_BARS = 30
STOPPED = "stopped"  # the time of a run that was killed belongs to no stage

# They differ in lightness, and so in grey too.
_FILLS: dict[str, dict[str, Any]] = {
    "build": {"facecolor": "#08306b"},
    "solve": {"facecolor": "#e6802a"},
    "verify": {"facecolor": "#c9ecdc"},
    STOPPED: {"facecolor": "white", "hatch": "/////"},
}


def stages(rows: Rows, width: float | None) -> Drawing | None:
    methods = _methods_that_ran(rows)
    if not methods:
        return None
    totals = {name: sum(row.time for row in runs) for name, runs in methods.items()}
    slowest = sorted(methods, key=lambda name: -totals[name])[:MOST_BARS]
    names = [name for name in methods if name in slowest]
    lengths = {
        stage: [sum(row.result.seconds[stage] for row in methods[name]) for name in names]
        for stage in COMPARED_STAGES
    }
    unstaged = [sum(map(_unstaged, methods[name])) for name in names]
    lengths |= {STOPPED: unstaged} if any(unstaged) else {}
    note = f"The slowest {MOST_BARS} of {len(methods)}. " if len(names) < len(methods) else ""
    marks = [" †" if layout.cut_short(methods[name]) else "" for name in names]
    note += f"† A run was {layout.CUT_SHORT}." if any(marks) else ""
    legend = Legend(list(lengths), layout.width_for(1, width), note)
    letters = int(0.5 * legend.width / layout.LETTER)
    labels = [textwrap.fill(style.literal(name, 2 * letters), letters) for name in names]

    def draw(figure: FigureBase) -> None:
        axes, handles, ends = figure.add_subplot(), {}, [0.0] * len(names)
        for stage, bars in lengths.items():
            look: dict[str, Any] = _FILLS[stage] | {"edgecolor": "0.2", "linewidth": 0.4}
            handles[stage] = axes.barh(range(len(names)), bars, 0.7, left=ends, **look)
            ends = [end + length for end, length in zip(ends, bars, strict=True)]
        # The slowest method can dwarf the rest, so the totals are written too.
        texts = [f"{end:.3g}{mark}" for end, mark in zip(ends, marks, strict=True)]
        axes.bar_label(handles[stage], texts, padding=2, fontsize=7)
        count = len(by_problem(rows))
        axes.set_yticks(range(len(names)), labels, fontsize=7)
        axes.set(ylim=(len(names) - 0.4, -0.6), xlim=(0, 1.25 * max(ends) or 1))
        axes.set_xlabel("seconds" if count == 1 else f"seconds, over {count} problems")
        axes.grid(False, axis="y")
        legend.draw(figure, handles)

    pitch = 0.05 + 0.11 * max(label.count("\n") + 1 for label in labels)
    return Drawing(legend.width, 0.7 + pitch * len(names) + legend.height, draw)


def _unstaged(row: Row) -> float:
    staged = sum(row.result.seconds[stage] for stage in COMPARED_STAGES)
    return (
        max(0.0, row.time - staged) if row.result.stopped or row.result.status == "error" else 0.0
    )


def profile(rows: Rows, width: float | None) -> Drawing | None:
    """Dolan and Moré's profile, where a run succeeds if it reaches the tightest bound of any."""
    fastest = _least_times([row for row in rows if row.tight])
    if not fastest:
        return None
    methods, count = _methods_that_ran(rows), len(by_problem(rows))
    looks, note = layout.leading(methods, series.methods(rows))
    if stopped := sum(bool(row.result.stopped) for row in rows):
        note += f"{counted(stopped, 'run')} {layout.CUT_SHORT}."
    ratios = {}
    for name in looks:
        times = _least_times([row for row in methods[name] if row.tight])
        ratios[name] = sorted(time / fastest[problem] for problem, time in times.items())
    ranked = sorted(ratios, key=lambda name: (-len(ratios[name]), sum(ratios[name])))
    slowest = max(1.5, *(ratio for some in ratios.values() for ratio in some))
    right = slowest**1.35  # room for the marks, where no two lines can hide each other's
    legend = Legend(ranked, layout.width_for(1, width), note)

    def draw(figure: FigureBase) -> None:
        axes, handles = figure.add_subplot(), {}
        for name in ranked:
            steps = ratios[name]
            level = [other for other in ranked if len(ratios[other]) == len(steps)]
            mark = right ** (1 - level.index(name) * min(0.05, 0.9 / len(level)))
            ends = sorted([*steps, mark])
            shares = [sum(step <= end for step in steps) / count for end in ends]
            [handles[name]] = axes.step(
                [1, *ends, right],
                [0, *shares, len(steps) / count],
                where="post",
                markevery=[1 + ends.index(mark)],
                clip_on=False,
                **looks[name],
            )
        axes.set(xscale="log", xlim=(right**-0.02, right**1.02), ylim=(-0.04, 1.04))
        axes.set(xlabel="time, as a multiple of the fastest", ylabel="share of problems")
        layout.plain_logarithms(axes.xaxis)
        legend.draw(figure, handles)

    return Drawing(legend.width, 2.7 + legend.height, draw)


def _least_times(rows: Rows) -> dict[str, float]:
    problems = by_problem(rows)
    return {problem: min(map(layout.time, runs)) for problem, runs in problems.items()}


def _methods_that_ran(rows: Rows) -> dict[str, list[Row]]:
    methods = series.methods(rows).items()
    return {k: runs for k, runs in methods if any(row.result.status != "skipped" for row in runs)}
