"""A certificate's cliques and blocks, as sparsity patterns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogFormatter

from certhier.algebra.polynomial import Polynomial
from certhier.core.identity import Element
from certhier.experiments.reporting.plots.style import COLOURS, literal, render, title
from certhier.experiments.reporting.words import counted, format_element, reading_order

if TYPE_CHECKING:
    from certhier.experiments.reporting.structure import Structure

_PALE, _DARK = "#b5d9ef", COLOURS[0]
_MOST_CELLS = 300  # along a side; beyond that, neighbours share a cell
_MOST_TICKS = 21
_LONGEST_LABEL = 24


def picture(structure: Structure, suffix: str) -> bytes:
    panels = [_cliques, _gram_pattern, _orders] if structure.blocks else [_cliques]
    if structure.symmetry and structure.symmetry.orders:
        panels.append(_reduced_orders)

    def draw(figure: Figure) -> None:
        figure.suptitle(
            title(
                f"{structure.certificate} on {structure.problem.name}",
                figure.get_figwidth() - 0.2,
                11,
            )
        )
        [places] = figure.subplots(1, len(panels), squeeze=False)
        for panel, axes in zip(panels, places, strict=True):
            panel(axes, structure)
        keys = [Patch(color=_DARK, label="in one term"), Patch(color=_PALE, label="in one clique")]
        figure.legend(handles=keys, loc="outside lower left", ncols=2)

    return render(draw, 4.5, suffix, width=1.75 + 2.75 * len(panels))


def _cliques(axes: Axes, structure: Structure) -> None:
    problem = structure.problem
    polynomials = [problem.objective, *(constraint.body for constraint in problem.constraints)]
    polynomials += [p for matrix in problem.matrix_inequalities for row in matrix.rows for p in row]
    terms = {frozenset(monomial) for polynomial in polynomials for monomial in polynomial.terms}
    _pattern(axes, problem.variables, problem.variables, structure.cliques, terms)
    count, largest = len(structure.cliques), max(map(len, structure.cliques))
    axes.set_title(f"Pairs of variables\n{counted(count, 'clique')}, size up to {largest}")


def _gram_pattern(axes: Axes, structure: Structure) -> None:
    """The blocks that share a generator and a clique with the largest, as one matrix."""
    largest = max(structure.blocks, key=lambda block: len(block.basis))
    used = _variables(largest.basis)
    clique = next((set(c) for c in structure.cliques if used <= set(c)), used)
    bases = [
        basis
        for basis, factors in structure.blocks
        if factors == largest.factors and clique.issuperset(_variables(basis))
    ]
    rows = sorted(set().union(*bases), key=reading_order)
    texts = map(format_element, rows)
    labels = [t if len(t) <= _LONGEST_LABEL else f"{t[:_LONGEST_LABEL]}..." for t in texts]
    _pattern(axes, rows, labels, (), bases, "#333333")
    noun = "polynomials" if Polynomial in set(map(type, rows)) else "monomials"
    blocks = f"{counted(len(bases), 'block')} on {len(rows):,} {noun}"
    axes.set_title(f"Gram entries in one clique\n{blocks}")


def _variables(basis: Iterable[Element]) -> set[str]:
    return set().union(*(e.variables if isinstance(e, Polynomial) else e for e in basis))


def _orders(axes: Axes, structure: Structure) -> None:
    _bars(axes, [len(block.basis) for block in structure.blocks], "All blocks")


def _reduced_orders(axes: Axes, structure: Structure) -> None:
    assert structure.symmetry is not None
    _bars(axes, structure.symmetry.orders, "All blocks, with symmetry")


def _bars(axes: Axes, blocks: Iterable[int], title: str) -> None:
    orders, counts = zip(*sorted(Counter(blocks).items()), strict=True)
    bars = axes.bar(range(len(orders)), counts, width=0.7, color="#777777", log=True)
    axes.bar_label(bars, fmt="{:,.0f}", fontsize=7)
    axes.set_xticks(range(len(orders)), list(map(str, orders)))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_minor_formatter(LogFormatter(labelOnlyBase=True))
    axes.set(title=title, xlabel="order", ylim=(0.7, 2 * max(counts)), box_aspect=1)
    axes.set_xlim(-1, len(orders))
    axes.grid(axis="x", visible=False)


def _pattern(
    axes: Axes,
    items: Sequence[Any],
    labels: Sequence[str],
    pale: Iterable[Iterable[Hashable]],
    dark: Iterable[Iterable[Hashable]],
    colour: str = _DARK,
) -> None:
    """Shade each pair of items that lies in one group."""
    count = max(1, len(items))
    size = min(count, _MOST_CELLS)
    cell = {item: k * size // count for k, item in enumerate(items)}
    image = np.zeros((size, size))
    for shade, groups in enumerate((pale, dark), 1):
        for cells in {frozenset(map(cell.__getitem__, group)) for group in groups}:
            image[np.ix_(list(cells), list(cells))] = shade
    colours = ListedColormap(["white", _PALE, colour])
    edges = (-0.5, count - 0.5, count - 0.5, -0.5)
    axes.imshow(image, cmap=colours, vmin=0, vmax=2, extent=edges, interpolation="none")
    ticks = range(0, len(items), 1 if count <= _MOST_TICKS else -(-count // 10))
    names = [literal(labels[k]) for k in ticks]
    # The pattern is symmetric, so long names stand only at the side, where they leave it room.
    is_long = max(map(len, names), default=0) > _LONGEST_LABEL / 2
    axes.set_xticks(ticks, [""] * len(names) if is_long else names, rotation=90, fontsize=7)
    axes.set_yticks(ticks, names, fontsize=7)
    axes.spines[:].set_visible(True)
    axes.grid(visible=False)
