"""Medians, ties, summaries over problems, and the scaling plot."""

import csv
import dataclasses
import io
import itertools

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import certhier
from certhier.experiments.reporting.plots import comparison, style
from certhier.experiments.reporting.rows import judge
from experiments.reporting.made_up import drawn, record

LIMITED = {"options": {"time_limit": 15.0}}


def repeated(**times):
    return certhier.Table(
        record(name, -1.0, time, repeat=number)
        for name, some in times.items()
        for number, time in enumerate(some)
    )


def test_the_search_for_points_decides_nothing():
    table = certhier.Table([record("a", -1.0, 2.0), record("b", -1.0, 1.0, search=9.0)])
    assert [(row["time"], row["best"]) for row in table.to_dicts()] == [(2, False), (1, True)]


def test_repeats_make_one_row_with_their_median_and_spread():
    [row] = (table := repeated(a=[9.0, 1.0, 2.0])).to_dicts()
    assert (row["time"], row["spread"], row["repeats"], row["seconds"]["solve"]) == (2, 8, 3, 1)
    assert "2.000   8.000" in str(table) and "median of 3 repeats" in str(table)


@pytest.mark.parametrize(
    ("rival", "marks"),
    [
        ([1.3, 1.4, 9.0], "*  "),
        ([1.15, 1.5, 1.6], "== "),  # the ranges overlap
        ([0.5, 1.5, 1.6], "== "),
    ],
)
def test_no_winner_is_crowned_inside_the_noise(rival, marks):
    rows = repeated(a=[1.0, 1.1, 1.2], b=rival, c=[5.0, 5.0, 5.0]).to_dicts()
    assert "".join("*" if r["best"] else "=" if r["tied"] else " " for r in rows) == marks


def test_steady_timings_that_differ_by_a_hair_are_tied():
    assert [row["tied"] for row in repeated(a=[1.0, 1.0], b=[1.01, 1.01]).to_dicts()] == [True] * 2


def test_a_repeat_that_failed_is_told_and_a_crash_is_not_timed():
    crash = record("a", None, 0.1, status="error", message="it broke", repeat=1)
    table = certhier.Table([record("a", -1.0, 3.0), crash])
    assert table.to_dicts()[0]["time"] == 3 and table[0].bound == -1
    assert "error in 1 of 2 repeats (a native): it broke" in str(table)


def test_a_bound_that_is_only_numerical_wins_and_closes_nothing():
    old = record("a", -1.0, 0.1, guarantee="numerical", status="optimal", best_value=-1.0)
    table = certhier.Table([old, record("b", -2.0, guarantee="validated")])
    assert [(r["best"], r["closed"]) for r in table.to_dicts()] == [(False, False), (True, False)]
    assert "numerical" in table.to_text(60)


@pytest.fixture
def study():
    return certhier.Table(
        [
            record("a:d=1", -2.0, 1.0, problem="p", best_value=-1.0, **LIMITED),
            record("a:d=2", -1.0, 3.0, problem="p", **LIMITED),  # closed by the other's point
            record("b:d=1", None, 0.0, problem="p", status="no_certificate", **LIMITED),
            record("a:d=1", 0.0, 7.0, problem="q", best_value=0.0, status="optimal", **LIMITED),
            record("a:d=2", None, 0.1, problem="q", status="limit", **LIMITED),
            record("b:d=1", None, 0.1, problem="q", status="error", **LIMITED),
        ]
    )


def test_the_summary_counts_every_run_and_charges_those_that_gave_up(study):
    found = {s.pop("method"): {k: v for k, v in s.items() if v} for s in study.summary()["methods"]}
    assert [s.pop("time") for s in found.values()] == pytest.approx([3, 7, 3])  # sqrt(4 * 16) - 1
    assert found == {
        "a:d=1": {"runs": 2, "closed": 1, "open": 1, "fastest": 1},
        "a:d=2": {"runs": 2, "closed": 1, "limit": 1, "fastest": 1},
        "b:d=1": {"runs": 2, "no_bound": 1, "failed": 1},
    }
    levels = {"a": {"p": 2, "q": 1}, "b": {"p": None, "q": None}}
    assert study.summary()["first_exact_level"] == levels


@pytest.mark.parametrize("ending", ["md", "tex", "html", "csv"])
def test_a_summary_can_be_written_alone(ending, study, tmp_path):
    study.write(file := tmp_path / f"summary.{ending}", summary=True)
    assert "closed" in file.read_text() and "nonneg" not in file.read_text()


def test_the_csv_has_every_plain_field_of_a_result(study, tmp_path):
    study.write(tmp_path / "runs.csv")
    header = next(csv.reader(io.StringIO((tmp_path / "runs.csv").read_text())))
    assert study[0].to_dict().keys() - header == {"minimizers", "ladder", "sizes", "seconds"}


def test_runs_that_differ_in_another_option_are_told_apart():
    runs = [record("a", -1.0, options={"retry": retry}) for retry in (True, False)]
    methods = [s["method"] for s in certhier.Table(runs).summary()["methods"]]
    assert methods == ["a retry=true", "a retry=false"]


def test_retries_are_shown():
    text = str(certhier.Table([record("a", -1.0, retries=["unscaled", "with scs"])]))
    assert "retries" in text and "retried (a native): unscaled; with scs" in text


def test_a_program_is_closed_by_its_best_solutions_and_a_curve_closes_nothing():
    runs = [record(str(v), None, status="feasible", best_value=v, sense="max") for v in (1.0, 2.0)]
    runs.append(record("a", None, problem="q", status="no_certificate", unbounded={"x": "s"}))
    table = certhier.Table(runs)
    assert [row["closed"] for row in table.to_dicts()] == [False, True, False]
    assert "unbounded (a native): along x = s" in str(table)


def test_scaling_has_a_line_for_each_method_and_a_band_for_the_seeds():
    runs = [
        record(name, -1.0, n**power * (1 + seed), problem=f"f:n={n},seed={seed}", gb=n / 10)
        for (name, power), n, seed in itertools.product([("a", 1), ("b", 2)], [2, 4], range(3))
    ]
    time, memory = drawn("scaling", runs)
    assert [x.get_xydata().tolist() for x in time.lines] == [[[2, 4], [4, 8]], [[2, 8], [4, 32]]]
    band = {tuple(corner) for corner in time.collections[0].get_paths()[0].vertices}
    assert band == {(2, 2), (2, 6), (4, 4), (4, 12)}
    assert memory.lines[0].get_xydata().tolist() == [[2, 200], [4, 400]]
    assert {a.get_xscale() + a.get_yscale() for a in (time, memory)} == {"loglog"}


def test_scaling_shows_limits_and_sizes_other_problems_by_their_variables():
    runs = [
        record("a", -1.0, 1.0, problem="p", **LIMITED),
        record("a", None, 15.3, problem="q", status="limit", **LIMITED),
        record("a", None, 0.01, problem="r", status="limit", **LIMITED),  # too large to begin
    ]
    runs = [
        dataclasses.replace(run, variables=n) for run, n in zip(runs, (3, 30, 300), strict=True)
    ]
    time, _ = drawn("scaling", runs)
    assert time.lines[0].get_xydata().tolist() == [[3, 1], [30, 15]]
    assert "1 run" in time.figure.legends[0].get_title().get_text()


@pytest.mark.parametrize("plot", comparison.PLOTS)
def test_fifteen_methods_fit_a_column_and_differ_without_colour(plot):
    rows = judge(
        record(f"hierarchy-{k}:d=2,k=1", -1.0, n + k, problem=f"f:n={n}", best_value=-0.9, rounds=2)
        for n in (2, 8)
        for k in range(15)
    )
    drawing = comparison.PLOTS[plot].plan(rows, None)
    figures = []
    style.render(lambda f: (drawing.draw(f), figures.append(f)), drawing.height, ".pdf", 3.4)
    [figure] = figures
    FigureCanvasAgg(figure)
    [legend], panel = figure.legends, figure.axes[-1]
    box = legend.get_window_extent()
    assert drawing.width == 3.4 and 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert box.y1 <= panel.get_tightbbox().y0 and panel.bbox.height > 1.2 * figure.dpi
    if plot != "stages":
        marks = {
            (h.get_marker(), h.get_markerfacecolor() == "white") for h in legend.legend_handles
        }
        assert len(marks) >= 15
