"""Tables and reports, from made-up runs whose marks can be worked out by hand."""

import base64
import csv
import re
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

import certhier
from experiments.reporting.made_up import drawn, record
from jobs.workers.processes import run

NAMES = ["<b>a_1&%</b>", "=1+1", r"$\oops{ | [x](y) *z* _w_ #~^`", "[é]λ中--"]


def column(records, key):
    return [row[key] for row in certhier.Table(records).to_dicts()]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def hostile():
    return certhier.Table(
        row
        for name in NAMES
        for row in (
            record("bsos:d=1", -2.0, problem=name, best_value=-1.0),
            record(name, -1.5, problem=name, backend=name),
            record("bsos:d=2", None, problem=name, status="error", message=f"{name}\nagain"),
        )
    )


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_gaps_and_the_best_run(sense, sign):
    records = [
        record("a:d=1", sign * -6.0, 0.1, sense=sense, best_value=sign * -3.0),
        record("a:d=2", sign * -5.0, 3.0, sense=sense, best_value=sign * -4.0),
        record("b:d=1", sign * -5.000001, 2.0, sense=sense),
        record("b:d=2", None, 0.01, sense=sense, status="limit"),
    ]
    assert column(records, "gap") == pytest.approx([0.5, 0.25, 0.25000025, None])
    assert column(records, "best") == [False, False, True, False]


def test_runs_of_one_relaxation_that_disagree_are_flagged():
    records = [
        *(record("close", v, backend=str(v)) for v in (-1.0, -1.000002)),
        *(record("apart", v, backend=str(v)) for v in (-1.0, -1.01)),
        record("apart", None, status="skipped"),
        record("whether", -7.0),
        record("whether", None, status="no_certificate"),
    ]
    assert column(records, "disagrees") == [False, False, True, True, False, True, True]
    assert "! runs of this relaxation disagree" in str(certhier.Table(records))


def test_different_problems_with_one_name_stay_apart():
    records = [record("a", -1.0, digest="one"), record("a", -9.0, digest="other")]
    assert column(records, "best") == [True, True] and not any(column(records, "disagrees"))
    assert list(certhier.Table(records).to_pandas()["problem"]) == ["p", "p #2"]


def test_a_table_is_a_sequence_of_results(hostile):
    assert len(hostile) == 12 and hostile[-1].status == "error"
    assert [result.bound for result in hostile[:2]] == [-2.0, -1.5]
    assert hostile.to_pandas()["solve_seconds"].sum() == 6


def test_a_narrow_terminal_loses_columns_and_never_digits():
    table = certhier.Table([record("putinar:d=2", -0.1234567)])
    assert "verify" in table.to_text() and "verify" not in table.to_text(80)
    assert "-0.1234567" in table.to_text(80)
    assert max(map(len, table.to_text(80).splitlines())) <= 80


def test_names_stay_text_in_html(hostile, tmp_path):
    hostile.write(tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    for shown in (page, Page(hostile._repr_html_())):
        assert set(NAMES) <= set(shown.texts)
        assert not {"b", "script", "link", "a"} & {tag for tag, _ in shown.tags}
    images = [attributes["src"].split(",") for _, attributes in page.tags if "src" in attributes]
    assert [kind for kind, _ in images] == ["data:image/svg+xml;base64"] * 4
    assert all(
        ElementTree.fromstring(base64.b64decode(svg)).tag.endswith("svg") for _, svg in images
    )


def test_names_stay_text_in_markdown(hostile, tmp_path):
    hostile.write(tmp_path / "report.md")
    source = (tmp_path / "report.md").read_text(encoding="utf-8")
    page = Page(MarkdownIt().enable("table").render(source))
    tags = [tag for tag, _ in page.tags]
    assert all(page.texts.count(name) >= 3 for name in NAMES)  # a heading and two cells
    assert not {"b", "a", "em", "code"} & set(tags)
    assert tags.count("tr") == 4 * len(NAMES) + (1 + 6) + (1 + 5)  # runs, methods and hierarchies


def test_names_stay_text_in_csv(hostile, tmp_path):
    hostile.write(tmp_path / "report.csv")
    with (tmp_path / "report.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["problem"] for row in rows[::3]] == [NAMES[0], "'=1+1", *NAMES[2:]]
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    assert rows[0]["bound"] == "-2.0"


def test_names_stay_text_in_latex(hostile, tmp_path):
    hostile.write(tmp_path / "report.tex")
    source = (tmp_path / "report.tex").read_text()
    assert r"$<$b$>$a\_1\&\%$<$/b$>$" in source and r"\oops" not in source and source.isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(hostile, tmp_path):
    hostile.write(tmp_path / "report.tex")
    done = run(["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "report.tex"], tmp_path)
    assert done.returncode == 0, done.stdout
    assert (tmp_path / "report.pdf").exists()


@pytest.mark.parametrize(
    ("name", "plot", "start"),
    [("a.png", None, b"\x89PNG"), ("a.PDF", "profile", b"%PDF"), ("a.svg", "gaps", b"<?xml")],
)
def test_pictures(name, plot, start, hostile, tmp_path):
    hostile.write(tmp_path / name, plot)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_profile_is_dolan_and_mores():
    times = {("p", "a"): 1, ("p", "b"): 3, ("q", "a"): 4, ("q", "b"): 2, ("r", "b"): 5}
    records = [record(method, -1.0, t, problem=name) for (name, method), t in times.items()]
    [axes] = drawn("profile", [*records, record("a", -2.0, problem="r")])
    b, a = (line.get_xydata().tolist() for line in axes.lines)
    assert a[1:3] == [[1, 1 / 3], [2, 2 / 3]] and a[-1][1] == 2 / 3
    assert b[1:4] == [[1, 2 / 3], [1, 2 / 3], [3, 1]]


def test_bounds_are_drawn_against_level_for_each_hierarchy():
    bounds = {"bsos:d=2,k=1": -2.0, "bsos:d=1,k=1": -3.0, "bsos:d=1,k=2": -2.5}
    [axes] = drawn("bounds", [record(*item) for item in bounds.items()])
    assert [line.get_xydata().tolist() for line in axes.lines] == [[[1, -3], [2, -2]], [[1, -2.5]]]


def test_runs_with_no_bound_still_make_a_report(tmp_path):
    table = certhier.Table([record("a", None, 0.0, status="error", message="it broke")])
    table.write(tmp_path / "report.html")
    assert "it broke" in (tmp_path / "report.html").read_text()
    with pytest.raises(certhier.InputError, match="anything to show"):
        table.write(tmp_path / "bounds.png", "bounds")


@pytest.mark.parametrize(
    ("name", "plot", "cause"),
    [("a.docx", None, ".html, .md"), ("a.md", "gaps", ".png, .svg"), ("a.png", "pie", "bounds")],
)
def test_bad_destinations(name, plot, cause, hostile, tmp_path):
    with pytest.raises(certhier.InputError, match=re.escape(cause)):
        hostile.write(tmp_path / name, plot)
