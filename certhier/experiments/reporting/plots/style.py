"""The look that all plots share. It leaves the user's own matplotlib settings as they were."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from certhier.experiments.reporting.words import one_line

# Okabe and Ito's colours stay distinct for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
# Each series has a marker of its own, which is filled if a `+` follows it, and a dash pattern.
_MARKS = (*(f"{shape}+" for shape in "os^Dv"), *"os^Dv", "x+", "++", "*+", "<+", ">")
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (4, 1.2, 1, 1.2)))
MOST_SERIES = len(_MARKS)
WIDTH, COLUMN = 7.0, 3.4  # inches: the text width of a page, and of one of its two columns
_LONGEST_TITLE = 120  # letters

_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 200,
    "svg.hashsalt": "certhier",
}
_UNDATED: dict[str, Any] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def render(
    draw: Callable[[Figure], None], height: float, suffix: str, width: float = WIDTH
) -> bytes:
    """The file for a drawing; the same bytes each time."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        draw(figure)
        file = io.BytesIO()
        figure.savefig(file, format=suffix[1:], metadata=_UNDATED.get(suffix))
    return file.getvalue()


def look(index: int) -> dict[str, Any]:
    """How a series is drawn. It can be told from the others without its colour."""
    shape, *filled = list(_MARKS[index % len(_MARKS)])
    colour = COLOURS[index % len(COLOURS)]
    return {
        "color": colour,
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.0,
        "marker": shape,
        "markersize": {"*": 6.5, "+": 6, "D": 3.6}.get(shape, 4.4),
        "markeredgewidth": 1.2 if shape in "x+" else 0.8,
        "markerfacecolor": colour if filled else "white",
    }


def literal(text: str, longest: int = 48) -> str:
    """A user's text, short enough to fit, and not read as mathematics."""
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-longest // 2 + 1 :]}"
    return one_line(text).replace("$", r"\$")


def title(text: str, inches: float, points: float) -> str:
    """A user's text in type of this size, on as many lines as it takes to fit."""
    font, lines = FontProperties(size=points), [""]
    for word in re.findall(r"[^ ,:/]{0,12}.", one_line(text)[:_LONGEST_TITLE]):
        width = text_to_path.get_text_width_height_descent(lines[-1] + word, font, False)[0]
        if lines[-1] and width > 72 * inches:
            lines.append("")
        lines[-1] += word
    more = "…" if len(text) > _LONGEST_TITLE else ""
    return "\n".join(literal(line.strip(), _LONGEST_TITLE) for line in lines) + more


def gradient(count: int) -> list[Any]:
    """Colours from low to high, without the pale end that vanishes on white."""
    return [matplotlib.colormaps["viridis"](0.9 * k / (count - 1)) for k in range(count)]
