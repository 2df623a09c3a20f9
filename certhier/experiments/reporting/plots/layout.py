"""What the plots of a comparison share: room for panels and a legend, and readable axes."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from certhier.experiments.reporting.plots import style
from certhier.experiments.reporting.rows import Row

SHORTEST_TIME = 1e-4  # times are divided by, and drawn on logarithmic axes
LETTER, LINE = 0.056, 0.135  # inches, in a legend
HANDLE = 7  # the width of a legend's sample line, in letters
FEW_SERIES = 4  # more are shifted apart
LABELS = 0.7  # inches to the left of a panel's axes
CUT_SHORT = "cut short by a limit"
_RING: dict[str, Any] = {"ls": "", "marker": "o", "ms": 10, "mfc": "none", "color": "#b00020"}


@dataclass(frozen=True)
class Drawing:
    """A plot that knows its size in inches, and is yet to be drawn."""

    width: float
    height: float
    draw: Callable[[FigureBase], None]


@dataclass(frozen=True)
class Legend:
    """A legend under the panels, in as many columns as fit. `note` says what is not shown."""

    labels: Sequence[str]
    width: float
    note: str = ""

    @property
    def _letters(self) -> int:
        return int((self.width - 0.1) / LETTER)

    @property
    def _texts(self) -> list[str]:
        return [style.literal(label, self._letters - HANDLE) for label in self.labels]

    @property
    def _columns(self) -> int:
        lengths = [HANDLE + len(text) for text in self._texts]

        def fits(columns: int) -> bool:  # matplotlib fills the longer columns first
            rows, longer = divmod(len(lengths), columns)
            starts = [k * rows + min(k, longer) for k in range(columns + 1)]
            widths = (max(lengths[starts[k] : starts[k + 1]]) for k in range(columns))
            return sum(widths) <= self._letters

        return max(filter(fits, range(1, len(lengths) + 1)), default=1)

    @property
    def _title(self) -> list[str]:
        return textwrap.wrap(self.note, self._letters - HANDLE)

    @property
    def height(self) -> float:
        return 0.1 + LINE * (math.ceil(len(self.labels) / self._columns) + len(self._title))

    def draw(self, figure: FigureBase, handles: dict[str, Any]) -> None:
        figure.legend(
            [handles[label] for label in self.labels],
            self._texts,
            loc="outside lower center",
            ncols=self._columns,
            title="\n".join(self._title) or None,
            fontsize=7,
            title_fontsize=7,
            handlelength=2.6,
            handletextpad=0.5,
            columnspacing=1.0,
            labelspacing=0.3,
            borderpad=0.1,
        )


def leading(
    groups: dict[str, list[Row]], everyone: Collection[str]
) -> tuple[dict[str, dict[str, Any]], str]:
    """A look for each of as many series as can be told apart, and a note if there are more.

    Those that reach the tightest bound most often are kept. A series takes its look from its place
    among `everyone` in the table, so that it has the same one in every plot.
    """
    ranked = sorted(groups, key=lambda name: -sum(row.tight for row in groups[name]))
    kept = [name for name in groups if name in ranked[: style.MOST_SERIES]]
    note = f"The best {len(kept)} of {len(groups)}. " if len(kept) < len(groups) else ""
    places = list(everyone) if len(everyone) <= style.MOST_SERIES else kept
    return {name: style.look(places.index(name)) for name in kept}, note


def fanned(names: Collection[str], room: float) -> dict[str, float]:
    """Sideways shifts within `room`, so that many series that agree do not hide one another."""
    step = room / max(10, len(names)) if len(names) > FEW_SERIES else 0
    return {name: step * (place - (len(names) - 1) / 2) for place, name in enumerate(names)}


def set_title(axes: Any, text: str, panel: float) -> None:
    """Over axes that take a `panel` of so many inches, together with their labels."""
    axes.set_title(style.title(text, panel - LABELS, 8), fontsize=8)


def ring(axes: Any, points: Sequence[tuple[float, float]]) -> dict[str, Any]:
    """Mark the points of runs that were cut short, and give the legend its sample."""
    if points:
        axes.plot(*zip(*points, strict=True), clip_on=False, **_RING)
    return {CUT_SHORT: Line2D([], [], **_RING)}


def cut_short(rows: Iterable[Row]) -> list[str]:
    """The legend's label for `ring`, if any of these runs needs it."""
    return [CUT_SHORT] if any(row.result.stopped for row in rows) else []


def width_for(panels: int, asked: float | None) -> float:
    return asked or (style.COLUMN if panels <= 2 else style.WIDTH)


def time(row: Row) -> float:
    return max(row.time, SHORTEST_TIME)


def plain_logarithms(axis: Any) -> None:
    """Ticks such as 0.2 and 50, and at least two of them."""
    low, high = axis.get_view_interval()
    ratio = high / low
    steps = (1,) if ratio > 200 else (1, 3) if ratio > 30 else (1, 2, 5) if ratio > 6 else None
    dense = (1, 1.5, 2, 3, 5, 7) if ratio > 2.2 else (1, 1.2, 1.4, 1.7, 2, 2.5, 3, 4, 5, 6, 7, 8)
    axis.set_major_locator(LogLocator(subs=steps or dense, numticks=12))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
