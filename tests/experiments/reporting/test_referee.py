"""A table says what was run, how it ended, and what its numbers are."""

import csv
import json
from dataclasses import replace

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import certhier
from certhier import Backend, Problem, Solution, Table
from certhier.experiments.reporting.plots import style
from certhier.experiments.reporting.plots.comparison import PLOTS
from certhier.experiments.reporting.rows import judge
from certhier_plugins.backends.native import Native
from experiments.reporting.made_up import drawn, record
from support import ROOT

DISC = Problem("x + y", ["x^2 + y^2 <= 1"], name="disc")
CUT = {"stopped": "time", "options": {"time_limit": 1.0}}


def test_formulations_are_an_axis_of_the_grid_and_of_the_log(tmp_path):
    certhier.save(DISC, tmp_path / "disc.pop")
    grid, log = tmp_path / "grid.toml", tmp_path / "runs.jsonl"
    certhier.compare(tmp_path / "disc.pop", "putinar:d=1", out=log)
    grid.write_text(
        'problems = ["disc.pop"]\ncertificates = ["putinar:d=1"]\nout = "runs.jsonl"\n'
        'formulations = ["facial=auto", "dualise=on", "scaling=on,textbook"]\n'
    )
    table = certhier.compare(grid)
    options = [json.loads(line)["options"] for line in log.read_text().splitlines()]
    assert [o.get("formulation") for o in options] == [None, "dualise=on", "textbook,scaling=on"]
    assert len(table) == 3 and "formulation=textbook,scaling=on" in Table.read(log).to_text()
    assert all(0 < row["cpu_time"] <= row["cpu_seconds"]["total"] for row in table.to_dicts())
    assert "formulation: textbook" in certhier.compare(DISC, formulations="textbook").to_text()


def test_a_backend_that_stops_itself_is_marked_and_a_level_too_large_too():
    class Hasty(Backend):
        def solve(self, program, settings):
            return replace(Native(iterations=4).solve(program, settings), status="limit")

    class Stalling(Backend):
        def solve(self, program, settings):
            return Solution("stalled")

    result = certhier.solve("P4_2", "putinar:d=2", backend=Hasty())
    assert (result.status, result.stopped) == ("bound", "time")
    assert "cut short" in str(result)
    assert certhier.solve(DISC, "putinar:d=1", backend=Stalling()).stopped is None
    assert certhier.solve("P4_2", "putinar:d=60").stopped == "memory"


def test_a_run_that_was_cut_short_is_marked_in_every_report_and_plot(tmp_path):
    runs = [
        replace(
            record(f"a:d={d}", -3.0 / d, problem=f"p:n={n}", best_value=0.0, rounds=2, **cut),
            variables=n,
        )
        for n, d, cut in [(2, 1, {}), (2, 2, {}), (4, 1, {}), (4, 2, CUT)]
    ]
    for table, is_marked in ((Table(runs), True), (Table(runs[:3]), False)):
        assert ("cut short" in table.to_text(40)) == is_marked
        for ending in ("md", "tex", "html"):
            table.write(path := tmp_path / f"report.{ending}")
            assert ("cut short" in path.read_text()) == is_marked
    Table(runs).write(path := tmp_path / "report.csv")
    stops = [line["stopped"] for line in csv.DictReader(path.read_text().splitlines())]
    assert stops == ["", "", "", "time"]
    for plot in PLOTS:
        [legend] = drawn(plot, runs)[0].figure.legends
        assert any("cut short" in t.get_text() for t in (*legend.texts, legend.get_title())), plot


def test_a_run_that_was_cut_short_disagrees_with_no_other():
    rows = Table([record("a", -3.165), record("a", -3.458, backend="scs", **CUT)]).to_dicts()
    assert not any(row["disagrees"] for row in rows)


@pytest.mark.parametrize(
    ("changes", "limit", "stopped"),
    [
        ({"message": "stopped at the memory limit of 1 GB"}, None, "memory"),
        ({"message": "stopped at the time limit of 9 s"}, 9, "time"),
        ({}, 0.09, "time"),
        ({}, 9, None),
    ],
)
def test_an_older_log_shows_its_stops_too(changes, limit, stopped, tmp_path):
    line = json.loads((ROOT / "tests/experiments/runs-v1.jsonl").read_text().splitlines()[5])
    line["result"] |= changes
    line["options"]["time_limit"] = limit
    (tmp_path / "old.jsonl").write_text(json.dumps(line))
    [result] = Table.read(tmp_path / "old.jsonl")
    assert (result.status, result.stopped, result.cpu_seconds) == ("bound", stopped, None)


def test_the_values_of_the_solver_can_be_shown_in_place_of_bounds():
    unverifiable = record(
        "nie", None, status="inaccurate", relaxation_value=-1.25, best_value=-1.25
    )
    table = Table([record("a", -2.0, 0.1), unverifiable, record("b", None, relaxation_value=7.0)])
    assert "-1.250000" not in table.to_text() and "--value relaxation" in table.to_text()
    values = table.by_value("relaxation")
    assert "-1.250000" in values.to_text() and "not verified" in values.to_text()
    assert [(r["best"], r["closed"]) for r in values.to_dicts()][1:] == [
        (True, False),
        (False, False),
    ]
    with pytest.raises(certhier.InputError, match="bound or relaxation"):
        table.by_value("dual")


@pytest.mark.parametrize(
    ("specs", "label"),
    [(["b:d=2,k=1", "b:d=2,k=3"], "level k"), (["p:r=1", "p:r=3", "a:d=1"], "level r or d")],
)
def test_the_axis_is_named_after_the_option_that_varies(specs, label):
    [axes] = drawn("bounds", [record(spec, -1.0) for spec in specs])
    assert (axes.get_xlabel(), list(axes.lines[0].get_xdata())) == (label, [1, 3])


def test_long_titles_are_whole_and_stay_over_their_panels():
    names = [f"WIDE-NAME-OF-A-FAMILY:n=100,constraints=20,seed={k}" for k in range(3)]
    drawing = PLOTS["bounds"].plan(
        judge([record("a", -1.0, problem=n) for n in names]), style.WIDTH
    )
    figure = Figure(figsize=(drawing.width, drawing.height), layout="constrained")
    drawing.draw(figure)
    FigureCanvasAgg(figure).draw()
    assert [axes.get_title().replace("\n", "") for axes in figure.axes] == names
    ends = [x for axes in figure.axes for x in axes.title.get_window_extent().intervalx]
    assert ends == sorted(ends) and ends[0] > 0 and ends[-1] < figure.bbox.width
