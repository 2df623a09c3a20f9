"""The plots of a comparison, by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

from matplotlib.figure import Figure

from certhier.errors import InputError
from certhier.experiments.reporting.plots import bounds, scaling, style, times
from certhier.experiments.reporting.plots.layout import Drawing
from certhier.experiments.reporting.rows import Rows, by_problem

NARROWEST, WIDEST = 2.5, 30.0  # inches
TITLE_HEIGHT = 0.3


@dataclass(frozen=True)
class Plot:
    """`plan` takes the rows and a width in inches, and gives `None` if it has nothing to show."""

    title: str
    caption: str
    plan: Callable[[Rows, float | None], Drawing | None]


PLOTS = {
    "bounds": Plot(
        "Bound against level",
        "The tightest bound at each level of each hierarchy. A level with no bound has no point.",
        bounds.against_level,
    ),
    "rounds": Plot(
        "Bound against round",
        "The bound of each round, for the certificates that refine themselves.",
        bounds.against_round,
    ),
    "gaps": Plot(
        "Gap against time",
        f"One point a run; lower left is better. No gap is drawn below {bounds.SMALLEST_GAP:g}.",
        bounds.against_time,
    ),
    "stages": Plot(
        "Time by stage",
        "Where each method spends its time. Start-up and the search for points are not counted.",
        times.stages,
    ),
    "profile": Plot(
        "Performance profile",
        "The share of problems on which a method reached the tightest bound of any run, within a "
        "multiple of the fastest time. Higher is better.",
        times.profile,
    ),
    "scaling": Plot(
        "Time and memory against size",
        "A line for each method, through the median over seeds, in a band from the least to the "
        "most. A run that used up its time is drawn at the limit.",
        scaling.against_size,
    ),
}


def applicable(rows: Rows) -> list[str]:
    """The plots that have something to show. A profile of one problem says nothing."""
    several = len(by_problem(rows)) > 1
    names = [name for name, plot in PLOTS.items() if plot.plan(rows, None)]
    return [name for name in names if several or name != "profile"]


def picture(rows: Rows, suffix: str, name: str | None = None, width: float | None = None) -> bytes:
    """One plot without a title, as a paper wants it, or all that apply under their titles."""
    if name is not None and name not in PLOTS:
        raise InputError(f"unknown plot {name!r}: choose from {', '.join(PLOTS)}")
    if width is not None and not (isinstance(width, Real) and NARROWEST <= width <= WIDEST):
        limits = f"from {NARROWEST:g} to {WIDEST:g} inches"
        raise InputError(f"the width must be {limits}, not {width!r}")
    width = width or (None if name else style.WIDTH)
    plans = {n: PLOTS[n].plan(rows, width) for n in ([name] if name else applicable(rows))}
    drawings = {n: drawing for n, drawing in plans.items() if drawing}
    if not drawings:
        hint = "; it needs problems of two sizes or more" if name == "scaling" else ""
        raise InputError(f"none of these runs has anything to show in this plot{hint}")
    heights = [drawing.height + (0 if name else TITLE_HEIGHT) for drawing in drawings.values()]

    def draw(figure: Figure) -> None:
        parts = figure.subfigures(len(drawings), 1, height_ratios=heights, squeeze=False)
        for part, (key, drawing) in zip(parts.flat, drawings.items(), strict=True):
            if not name:
                part.suptitle(PLOTS[key].title, fontweight="bold")
            drawing.draw(part)

    return style.render(draw, sum(heights), suffix, max(d.width for d in drawings.values()))
