"""The picture of a problem in two variables, or of the level sets of a program's solution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.optimize import minimize

from certhier.algebra.arrays import values_on
from certhier.experiments.reporting.plots import style
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.relaxation.result import Result

SAMPLES = 501  # along each side
ENOUGH_SAMPLES = 50  # a set that holds fewer is too thinly sampled to be framed or shaded by them
MOST_LATTICE_LINES = 60  # more would run together
FURTHEST = 1e12  # a search for the least point that ends beyond it has run off
FILL, EDGE, POINT = "#d6e9f8", style.COLOURS[0], style.COLOURS[1]

Window = Any  # a 2 x 2 array: the low and the high end of each axis


def picture(problem: Problem, result: Result, suffix: str) -> bytes:
    def draw(figure: Figure) -> None:
        with np.errstate(all="ignore"):
            _draw(figure, problem, result)

    return style.render(draw, 4.9, suffix, width=5.6)


def level_sets(
    program: PositivityProgram, name: str, variables: Sequence[str], result: Result, suffix: str
) -> bytes:
    """The curves at 0 and 1 stand out, and the sets of the claims' conditions are outlined."""
    solved = Problem(result.solution[name], variables=variables)
    conditions = dict.fromkeys(rule.region for rule in program.constraints if rule.where)
    regions = [region for region in conditions if region.variables == solved.variables]
    framed = regions or [Problem(0, [solved.objective <= 1], variables=variables)]

    def draw(figure: Figure) -> None:
        corners = np.hstack([_window(region, _bottom(solved, region)) for region in framed])
        window = np.column_stack([corners.min(axis=1), corners.max(axis=1)])
        mesh, axes = _mesh(solved, window), figure.add_subplot()
        _draw_level_curves(figure, axes, solved, mesh, name)
        curves = [(_slack(region, mesh), "edge of a condition", "grey") for region in regions]
        values = values_on(solved.objective, mesh)
        curves += [(values, f"{name} = 0", "black"), (values - 1, f"{name} = 1", POINT)]
        _finish(figure, axes, solved, window, _draw_curves(axes, mesh, curves), program.name)

    with np.errstate(all="ignore"):
        return style.render(draw, 4.9, suffix, width=5.6)


def _bottom(solved: Problem, region: Problem) -> Any:
    """The least point of a solution, if the region holds it: an equilibrium may lie far away."""

    def named(point: Any) -> dict[str, Any]:
        return dict(zip(solved.variables, np.c_[point], strict=True))

    search: dict[str, Any] = {"method": "Nelder-Mead", "options": {"maxiter": 500}}
    found = minimize(lambda x: values_on(solved.objective, named(x))[0], [0, 0], **search)
    is_inside = np.abs(found.x).max() < FURTHEST and _slack(region, named(found.x))[0] >= 0
    return found.x[None] if is_inside else np.zeros((0, 2))


def _draw(figure: Figure, problem: Problem, result: Result) -> None:
    points = np.array([[p[name] for name in problem.variables] for p in result.minimizers])
    window = _window(problem, points.reshape(-1, 2))
    mesh = _mesh(problem, window)
    axes = figure.add_subplot()
    handles = _draw_feasible_set(axes, problem, window, mesh)
    _draw_level_curves(figure, axes, problem, mesh, "objective")
    if len(points):
        kind = "minimizer" if problem.sense == "min" else "maximizer"
        star: dict[str, Any] = {"marker": "*", "ms": 13, "mec": "white", "mew": 0.6, "zorder": 5}
        [handles[kind if result.status == "optimal" else "best point found"]] = axes.plot(
            *points.T, ls="", color=POINT, **star
        )
    bound = "" if result.bound is None else f", bound {result.bound:.6g}"
    cut = ", cut short" if result.stopped else ""
    _finish(figure, axes, problem, window, handles, f"{problem.name}: {result.status}{bound}{cut}")


def _finish(
    figure: Figure, axes: Any, problem: Problem, window: Window, handles: dict[str, Any], title: str
) -> None:
    axes.set_title(style.title(title, 4, 9.5))
    axes.set(xlim=window[0], ylim=window[1])
    axes.set(xlabel=style.literal(problem.variables[0]), ylabel=style.literal(problem.variables[1]))
    axes.grid(False)
    axes.spines[:].set_visible(True)
    if 0.5 < np.ptp(window[0]) / np.ptp(window[1]) < 2:
        axes.set_aspect("equal")
    if handles:
        figure.legend(list(handles.values()), list(handles), loc="outside lower center", ncols=4)


def _draw_feasible_set(
    axes: Any, problem: Problem, window: Window, mesh: dict[str, Any]
) -> dict[str, Any]:
    handles: dict[str, Any] = {}
    discrete = [name for name in problem.variables if name in problem.binary + problem.integer]
    slack = _slack(problem, mesh)
    if slack.max() > 0 and (problem.inequalities or problem.matrix_inequalities or problem.binary):
        axes.contourf(*mesh.values(), slack, [0, np.inf], colors=[FILL])
        if slack.min() < 0:
            axes.contour(*mesh.values(), slack, [0], colors=[EDGE], linewidths=1)
        whole_story = not (problem.equalities or discrete)
        handles["feasible set" if whole_story else "inequalities hold"] = Patch(fc=FILL, ec=EDGE)
    curves = [(values_on(h, mesh), "equality", "black") for h in problem.equalities]
    if slack.max() <= 0:  # with no area to shade, show where the constraints lie
        curves += [(g, "edge of an inequality", EDGE) for g in _inequalities(problem, mesh)]
    handles |= _draw_curves(axes, mesh, curves)
    if discrete and np.ptp(window, axis=1).max() < MOST_LATTICE_LINES:
        lattice = _mesh(problem, window, whole=discrete)
        inside = _slack(problem, lattice) >= -1e-9
        size = 4 if len(discrete) == 2 else 1
        [handles["whole values"]] = axes.plot(
            *(v[inside] for v in lattice.values()), "o", ms=size, color=EDGE
        )
    return handles


def _draw_curves(axes: Any, mesh: dict[str, Any], curves: list[Any]) -> dict[str, Any]:
    """Where each array of values is 0, with its label and colour."""
    handles = {}
    for values, label, colour in curves:
        if np.nanmin(values) < 0 < np.nanmax(values):
            axes.contour(*mesh.values(), values, [0], colors=[colour], linewidths=1.6)
            handles[style.literal(label)] = Line2D([], [], color=colour)
    return handles


def _draw_level_curves(
    figure: Figure, axes: Any, problem: Problem, mesh: dict[str, Any], label: str
) -> None:
    values = values_on(problem.objective, mesh)
    feasible = values[_slack(problem, mesh) >= 0]
    # Quantiles spread the curves over the picture, however fast the polynomial grows.
    shares = np.linspace(0.1, 0.98, 12) ** 1.6
    levels = np.quantile(
        feasible if feasible.size > 2 * ENOUGH_SAMPLES else values,
        shares if problem.sense == "min" else 1 - shares,
    )
    levels = np.unique(levels[np.isfinite(levels)])
    if len(levels) > 1:
        colours = style.gradient(len(levels))
        curves = axes.contour(
            *mesh.values(), values, levels, colors=colours, linewidths=0.8, linestyles="-"
        )
        key = figure.colorbar(
            curves, label=style.literal(label), format="%.3g", ticks=levels, shrink=0.85
        )
        key.lines[0].set_linewidth(3)


def _window(problem: Problem, points: Any) -> Window:
    """Frames the feasible set where it is bounded, and otherwise the points that were found."""
    box = np.array([[float(limit) for limit in problem.box[name]] for name in problem.variables])
    centre = points.mean(axis=0) if len(points) else np.clip(0.0, box[:, 0], box[:, 1])
    padded = box + np.ptp(box, axis=1, keepdims=True) * [-0.1, 0.1]
    for reach in 4.0 ** np.arange(-5, 9):
        frame = np.clip(centre[:, None] + [-reach, reach], padded[:, :1], padded[:, 1:])
        if (found := _enclose(problem, frame)) is not None:
            break
    else:
        reach = 1.5 * np.abs(np.vstack([centre, points])).max() or 1.5
        found = np.where(np.isfinite(box), box, centre[:, None] + [-reach, reach])
    corners = np.vstack([found.T, points])
    sides = np.ptp(corners, axis=0)
    margins = np.where(sides > 0, 0.12 * sides, sides.max() / 2 or 1)
    return np.column_stack([corners.min(axis=0) - margins, corners.max(axis=0) + margins])


def _enclose(problem: Problem, frame: Window) -> Window | None:
    """The box around the feasible samples in a frame, unless the set reaches its border."""
    mesh = _mesh(problem, frame)
    inside = _slack(problem, mesh) >= 0
    for sign in (np.sign(values_on(h, mesh)) for h in problem.equalities):
        inside &= (np.gradient(sign, axis=0) != 0) | (np.gradient(sign, axis=1) != 0)
    if inside.sum() < ENOUGH_SAMPLES or inside[[0, -1]].any() or inside[:, [0, -1]].any():
        return None
    return np.array([[values[inside].min(), values[inside].max()] for values in mesh.values()])


def _mesh(problem: Problem, window: Window, whole: Any = ()) -> dict[str, Any]:
    ticks = [
        np.arange(math.ceil(low), math.floor(high) + 1.0)
        if name in whole
        else np.linspace(low, high, SAMPLES)
        for name, (low, high) in zip(problem.variables, window, strict=True)
    ]
    return dict(zip(problem.variables, np.meshgrid(*ticks), strict=True))


def _slack(problem: Problem, mesh: dict[str, Any]) -> Any:
    """At least zero exactly where every inequality holds."""
    slack = np.ones_like(mesh[problem.variables[0]])
    binaries = [mesh[name] * (1 - mesh[name]) for name in problem.binary]
    for values in (*binaries, *_inequalities(problem, mesh)):
        slack = np.minimum(slack, values / (np.nanmax(np.abs(values), initial=0) or 1))
    for polynomial in (problem.objective, *problem.equalities):
        slack = slack + 0 * values_on(polynomial, mesh) if polynomial.calls else slack
    return np.nan_to_num(slack, nan=-1.0)  # an undefined point is not feasible


def _inequalities(problem: Problem, mesh: dict[str, Any]) -> list[Any]:
    """The values that must be nonnegative: for a matrix inequality, its least eigenvalue."""
    found = [values_on(g, mesh) for g in problem.inequalities]
    for matrix in problem.matrix_inequalities:
        entries = np.array([[values_on(entry, mesh) for entry in row] for row in matrix.rows])
        defined = np.isfinite(entries).all(axis=(0, 1))
        stack = np.moveaxis(np.where(defined, entries, 0), (0, 1), (2, 3))
        found.append(np.where(defined, np.linalg.eigvalsh(stack)[..., 0], np.nan))
    return found
