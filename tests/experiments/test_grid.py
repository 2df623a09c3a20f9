import pytest
from hypothesis import given
from hypothesis import strategies as st

import certhier
from certhier.experiments.grid import Grid
from certhier.experiments.gridfile import read_grid
from certhier.experiments.sweeps import expand_ranges
from jobs.workers.processes import DISC_FILE
from jobs.workers.unruly import DISC, MINIMUM
from support import ROOT

GRID = """\
problems = ["disc.pop", "P4_2"]
certificates = ["putinar:d=1..2"]
backends = "native"
time_limit = 300
out = "runs.jsonl"
"""


def test_ranges_multiply():
    assert expand_ranges("bsos:d=1..2, k=2 .. 3") == [
        f"bsos:d={d},k={k}" for d in (1, 2) for k in (2, 3)
    ]
    assert expand_ranges("mine:file=../a..b") == ["mine:file=../a..b"]


@given(st.integers(-50, 50), st.integers(0, 50), st.integers(1, 60))
def test_a_range_takes_every_step_up_to_its_end(first, length, step):
    values = [int(spec[4:]) for spec in expand_ranges(f"a:n={first}..{first + length}:{step}")]
    assert values == [n for n in range(first, first + length + 1) if (n - first) % step == 0]


def test_families_are_swept_alike_by_name_in_a_file_and_in_python(tmp_path):
    spec = "simplex-qp:n=3..13:x2,seed=0..4:4"
    (tmp_path / "grid.toml").write_text(f'problems = ["{spec}"]\nrepeat = 3')
    names = [f"simplex-qp:n={n},seed={seed}" for n in (3, 6, 12) for seed in (0, 4)]
    swept = certhier.sweep("simplex-qp", n="3..13:x2", seed=[0, 4])
    for grid in (Grid(spec), Grid(swept), read_grid(tmp_path / "grid.toml")):
        problems = [job.problem for job in grid.expand()]
        assert [p.name for p in problems] == names
        assert problems == [certhier.load(name) for name in names]
    assert grid.repeat == 3


def ball(n, radius=1):
    x = certhier.variables([f"x{i}" for i in range(n)])
    return certhier.Problem(sum(x), [sum(v**2 for v in x) <= radius**2])


def test_a_family_of_ones_own():
    table = certhier.compare(certhier.sweep(ball, n=range(1, 5, 3), radius=2), "putinar:d=1")
    assert [r.problem for r in table] == ["ball:n=1,radius=2", "ball:n=4,radius=2"]
    assert [r.bound for r in table] == pytest.approx([-2, -4], abs=1e-5)  # -radius * sqrt(n)


@pytest.mark.parametrize(
    ("family", "options", "cause"),
    [
        (ball, {"n": 2, "size": 3}, "ball:n=2,size=3.*'size'"),
        (ball, {"n": []}, "n has no values"),
        (lambda n: n, {"n": 2}, "must return a Problem"),
        (DISC, {}, "a function or a built-in name"),
    ],
)
def test_bad_sweeps(family, options, cause):
    with pytest.raises(certhier.InputError, match=cause):
        certhier.sweep(family, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"certificates": "putinar:d=3..1"}, "write 1..3"),
        ({"certificates": "putinar:d=1..999999999"}, "more than 10,000"),
        ({"certificates": "putinar:d=1.."}, "whole number"),
        ({"backends": ["native", "nonesuch"]}, "unknown backend"),
        ({"jobs": 0}, "jobs must be"),
        ({"symmetries": ["none", "some"]}, "symmetry must be"),
        ({"repeat": 0}, "repeat must be"),
        ({"problems": "simplex-qp:n=2..9:0"}, "the step must be"),
        ({"problems": "simplex-qp:n=0..9:x2"}, "positive start"),
        ({"problems": "simplex-qp:m=2..3"}, "no option 'm'"),
        ({"problems": []}, "at least one problem"),
        ({"problems": [DISC, "grid.toml"]}, "give it alone"),
    ],
)
def test_bad_grids(options, cause):
    with pytest.raises(certhier.InputError, match=cause):
        certhier.compare(**{"problems": DISC, **options})


def test_every_combination_is_a_job():
    grid = Grid([DISC, "P4_2"], "putinar:d=1..3", ["points", "coefficients"], seed=4)
    jobs = [(j.problem.name, j.certificate.spec, j.equator.spec, j.seed) for j in grid.expand()]
    assert len(set(jobs)) == 12 and jobs[-1] == ("P4_2", "putinar:d=3", "coefficients", 4)


def test_symmetry_is_an_axis():
    table = certhier.compare(DISC, "putinar:d=1", symmetries=["none", "full"])
    assert [r.bound for r in table] == pytest.approx([MINIMUM] * 2, abs=1e-5)
    methods = [standing["method"] for standing in table.summary()["methods"]]
    assert methods == ["putinar:d=1 symmetry=none", "putinar:d=1 symmetry=full"]


def test_a_grid_file_runs_from_anywhere_and_arguments_override_it(tmp_path):
    (tmp_path / "disc.pop").write_text(DISC_FILE)
    (tmp_path / "grid.toml").write_text(GRID)
    table = certhier.compare(tmp_path / "grid.toml", "putinar:d=1")
    assert [r.problem for r in table] == [str(tmp_path / "disc.pop"), "P4_2"]
    assert {r.backend for r in table} == {"native"}
    assert [r.bound for r in table] == pytest.approx([MINIMUM, -0.574915], abs=1e-5)
    assert len(certhier.Table.read(tmp_path / "runs.jsonl")) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_grid_file_saved_on_windows(encoding, tmp_path):
    (tmp_path / "plain.toml").write_text(GRID)
    (tmp_path / "windows.toml").write_text(GRID, encoding=encoding, newline="\r\n")
    assert read_grid(tmp_path / "windows.toml") == read_grid(tmp_path / "plain.toml")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("time-limit = 3", "line 2: unknown key 'time-limit': did you mean 'time_limit'"),
        ('scheduler = "tcp://127.0.0.1:1"', "line 2: unknown key 'scheduler'"),
        ('seed = "1"', "line 2: seed must be a whole number"),
        ("gap = true", "line 2: gap must be a number"),
        ("backends = [1]", "line 2: backends must be a list of names"),
        ("backends = [native]", "not valid TOML.*line 2"),
        ("jobs = 0", "jobs must be a whole number of 1 or more"),
    ],
)
def test_bad_grid_files(line, cause, tmp_path):
    (tmp_path / "grid.toml").write_text(f'problems = ["P4_2"]\n{line}\n')
    with pytest.raises(certhier.InputError, match=f"grid.toml.*{cause}"):
        read_grid(tmp_path / "grid.toml")


def test_the_study_is_a_grid_that_can_run():
    jobs = read_grid(ROOT / "benchmarks" / "study.toml").expand()
    assert {"bsos", "putinar", "krivine", "tssos"} <= {job.certificate.name for job in jobs}
