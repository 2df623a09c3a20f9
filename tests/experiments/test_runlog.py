import json
import os
import signal
import subprocess
import sys
from concurrent import futures
from pathlib import Path

import pytest

import certhier
from certhier.experiments import environment, fingerprints, runlog
from certhier.experiments.grid import Grid
from certhier.experiments.tasks import plan
from jobs.workers.processes import CERTHIER, DISC_FILE, gone, run, unruly_environment
from jobs.workers.unruly import DISC, Counted, Unruly, notes, wait_until

FIXTURE = Path(__file__).with_name("runs-v1.jsonl")


@pytest.fixture
def log(tmp_path):
    return tmp_path / "runs.jsonl"


def test_a_log_of_version_1_always_opens():
    table = certhier.Table.read(FIXTURE)
    bounds = {(r.problem, r.certificate, r.backend): r.bound for r in table}
    assert len(table) == len(FIXTURE.read_text().splitlines())
    assert bounds["C1", "krivine:d=3", "highs"] == pytest.approx(-1.0944928, abs=1e-5)
    assert {r.status for r in table} == {"optimal", "bound", "no_certificate", "skipped"}


def test_keys_written_today_include_those_of_version_1(log):
    certhier.compare(DISC, "putinar:d=1", out=log)
    new, old = (json.loads(path.read_text().splitlines()[0]) for path in (log, FIXTURE))
    for part in ("options", "result", "machine"):
        assert new[part].keys() >= old[part].keys()
    assert new.keys() >= old.keys() and new["versions"]["certhier"] == certhier.__version__


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill -9"])
def test_an_interrupted_grid_finishes_with_no_run_repeated(how, tmp_path, log):
    (tmp_path / "disc.pop").write_text(DISC_FILE)
    command = [*CERTHIER, "compare", "disc.pop", "-c", "counted:folder=.,n=0..3,gated=2"]
    command += ["--out", log.name, "--json"]
    variables = unruly_environment(tmp_path)
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        env=variables,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as first:
        try:
            wait_until(lambda: notes(tmp_path / "waiting"))
        finally:
            first.send_signal(how)
        assert "Traceback" not in first.stderr.read()
    assert first.returncode == (130 if how == signal.SIGINT else -how)
    wait_until(lambda: gone(notes(tmp_path / "waiting")[0]))

    (tmp_path / "open").touch()
    second = run(command, tmp_path, variables)
    assert [row["status"] for row in json.loads(second.stdout)] == ["optimal"] * 4
    assert notes(tmp_path / "runs") == ["0", "1", "2", "2", "3"]  # 2 had not finished
    assert len(log.read_text().splitlines()) == 4


@pytest.mark.parametrize("cut", [1, 200], ids=["only the line end", "half a line"])
def test_a_torn_last_line_loses_no_finished_run(cut, tmp_path, log):
    plugins = [Counted(str(tmp_path), n) for n in range(3)]
    certhier.compare(DISC, plugins[:2], out=log)
    log.write_bytes(log.read_bytes()[:-cut])
    assert len(certhier.Table.read(log)) == (2 if cut == 1 else 1)
    certhier.compare(DISC, plugins, out=log)
    assert notes(tmp_path / "runs") == (["0", "1", "2"] if cut == 1 else ["0", "1", "1", "2"])
    assert len([json.loads(line) for line in log.read_text().splitlines()]) == 3


def test_what_makes_a_run_new(tmp_path, log, monkeypatch):
    def is_run(problem, **options):
        before = len(notes(tmp_path / "runs"))
        [result] = certhier.compare(problem, Counted(str(tmp_path)), out=log, **options)
        assert result.problem == problem.name
        return len(notes(tmp_path / "runs")) > before

    assert is_run(DISC)
    assert not is_run(DISC, jobs=2)
    assert not is_run(certhier.Problem("y + x", ["y^2 + x*x <= 1"], name="renamed"))
    assert is_run(certhier.Problem("x + y", ["x^2 + y^2 <= 2"], name="disc"))
    assert is_run(DISC, seed=1)
    assert is_run(DISC, retry=False)
    assert not is_run(DISC, retry=True)
    assert is_run(DISC, time_limit=300)
    assert not is_run(DISC, time_limit=300.0)
    monkeypatch.setitem(environment.versions(), "numpy", "99")
    assert is_run(DISC)


def test_errors_are_tried_again_and_limits_are_not(tmp_path, log):
    plugin = Counted(str(tmp_path / "later"))
    assert certhier.compare(DISC, plugin, out=log)[0].status == "error"
    (tmp_path / "later").mkdir()
    assert certhier.compare(DISC, plugin, out=log)[0].status == "optimal"
    assert [result.status for result in certhier.Table.read(log)] == ["optimal"]

    for _ in range(2):
        assert certhier.compare(DISC, plugin, out=log, memory_limit=0.001)[0].status == "limit"
    assert len(log.read_text().splitlines()) == 3


def test_editing_a_plugin_changes_its_fingerprint():
    def key_of(plugin):
        return plan(Grid(DISC, plugin).expand(), threads=1)[0].record.key

    def defined(factor):
        scope = {"Unruly": Unruly, "__name__": "cell"}
        helper = f"def helper(): return {factor}\n"
        exec(helper + "class Mine(Unruly):\n def act(self): helper()", scope)
        return key_of(scope["Mine"]())

    def enclosing(factor):
        return key_of(type("Mine", (Unruly,), {"act": lambda self: factor})())

    assert defined(1) == defined(1) != defined(2)
    assert enclosing(1) == enclosing(1) != enclosing(2)


def test_every_part_of_a_problem_or_a_program_is_in_its_fingerprint(tmp_path):
    texts = [
        "minimize x\nsubject to\n[[1, x], [x, %d]] >= 0",
        "maximize r\nunknown r\nsubject to\nfor all x where x >= %d: x^2 >= r",
        "maximize r\nunknown r\nunknown V(x) degree 0..%d\nsubject to\nfor all x: V >= r",
    ]

    def fingerprint(number, text):
        (tmp_path / f"{number}.pop").write_text(text)
        return fingerprints.of_problem(certhier.load(tmp_path / f"{number}.pop"))

    for text in texts:
        assert fingerprint(0, text % 1) == fingerprint(1, text % 1) != fingerprint(2, text % 2)


def test_keys_are_the_same_in_every_process(tmp_path):
    script = """
from certhier.experiments.grid import Grid
from certhier.experiments.tasks import plan
from certhier.core.registry import installed

names = {kind: list(entries) for kind, entries in installed().entries.items()}
grid = Grid("P4_2", ["bsos:d=1,k=1", "putinar:d=1"], names["equators"], names["backends"])
print(*(task.record.key for task in plan(grid.expand(), threads=1)))
"""
    first, second = (
        run([sys.executable, "-c", script], tmp_path, os.environ | {"PYTHONHASHSEED": seed}).stdout
        for seed in "12"
    )
    assert first == second and len(set(first.split())) >= 24


@pytest.mark.parametrize("text", [DISC_FILE, "minimize x", '{"objective": 1}'])
def test_another_file_is_never_taken_for_a_log(text, log):
    log.write_text(text)
    with pytest.raises(certhier.InputError, match="line 1: this is not a run log"):
        certhier.compare(DISC, "putinar:d=1", out=log)
    assert log.read_text() == text


def test_a_log_in_a_code_page_draws_a_warning(log):
    log.write_text(FIXTURE.read_text().replace('"C1"', '"Cé"'), encoding="cp1252")
    with pytest.warns(UserWarning, match="not UTF-8"):
        certhier.Table.read(log)


def test_a_later_version_is_refused(log):
    log.write_text(FIXTURE.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(certhier.InputError, match="version 2; upgrade"):
        certhier.Table.read(log)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("{", "\0\0"),
        ('"total": ', '"total": "slow", "was": '),
        ('"rank": ', '"rank": NaN, "was": '),
    ],
)
def test_a_damaged_line_costs_only_itself(old, new, log):
    lines = FIXTURE.read_text().splitlines(keepends=True)
    log.write_text("".join([lines[0], lines[1].replace(old, new), *lines[2:]]))
    with pytest.warns(UserWarning, match="line 2"):
        assert len(certhier.Table.read(log)) == len(lines) - 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_log_saved_on_windows(encoding, log):
    log.write_text(FIXTURE.read_text(), encoding=encoding, newline="\r\n")
    assert certhier.Table.read(log).to_dicts() == certhier.Table.read(FIXTURE).to_dicts()


def test_repeats_resume_like_any_other_run(tmp_path, log):
    plugins = [Counted(str(tmp_path), n) for n in range(2)]
    for repeat in (1, 3, 2):
        table = certhier.compare(DISC, plugins, out=log, repeat=repeat)
        assert [row["repeats"] for row in table.to_dicts()] == [repeat] * 2
    assert notes(tmp_path / "runs") == ["0", "1"] * 3
    assert [row["repeats"] for row in certhier.Table.read(log).to_dicts()] == [3, 3]


def test_repeats_with_other_software_are_not_pooled(log, monkeypatch):
    certhier.compare(DISC, "putinar:d=1", out=log, repeat=3)
    monkeypatch.setitem(environment.versions(), "numpy", "99")
    certhier.compare(DISC, "putinar:d=1", out=log)
    assert [row["repeats"] for row in certhier.Table.read(log).to_dicts()] == [1]


def test_old_rows_report_beside_new_ones(tmp_path, log):
    log.write_text(FIXTURE.read_text().replace('"validated"', '"numerical"', 1))
    certhier.compare("C1", "putinar:d=2", out=log, repeat=2)
    table = certhier.Table.read(log)
    assert len(table) == len(FIXTURE.read_text().splitlines()) + 1
    assert "numerical" in "".join(map(str, table)) and "+ from an older log" in str(table)
    assert "C1 #2" not in str(table)
    for name in ("a.tex", "a.csv", "a.md"):
        table.write(tmp_path / name)
        assert all(word in (tmp_path / name).read_text() for word in ("numerical", "putinar:d=2"))


@pytest.mark.parametrize("kept", [1, 9, 25, 200, -2])
def test_a_whole_record_beside_a_torn_one_is_kept(kept, log):
    first, torn, last = FIXTURE.read_text().splitlines()[:3]
    log.write_text(f"{first}{torn[:kept]}{last}{torn[:kept]}")
    with pytest.warns(UserWarning, match="line 1"):
        opened = runlog.RunLog(log)
        opened.append(opened.records[0])
        keys = [record.key for record in runlog.read_log(log)]
    assert keys == [json.loads(line)["key"] for line in (first, last, first)]


def test_a_writer_waits_for_another_that_is_halfway(log):
    fcntl = pytest.importorskip("fcntl")
    line, record = FIXTURE.read_bytes().splitlines(keepends=True)[0], runlog.read_log(FIXTURE)[1]
    with futures.ThreadPoolExecutor(1) as pool, log.open("ab", buffering=0) as other:
        fcntl.flock(other, fcntl.LOCK_EX)
        other.write(line[:100])
        appending = pool.submit(lambda: runlog.RunLog(log).append(record))
        with pytest.raises(futures.TimeoutError):
            appending.result(timeout=0.2)
        other.write(line[100:])
    assert [r.key for r in runlog.read_log(log)] == [json.loads(line)["key"], record.key]


def test_a_run_with_no_new_option_is_logged_with_the_options_of_the_release(tmp_path):
    certhier.compare("P4_2", "putinar:d=1", out=tmp_path / "runs.jsonl")
    options = json.loads((tmp_path / "runs.jsonl").read_text())["options"]
    plugins, limits = {"certificate", "equator", "backend"}, {"time_limit", "memory_limit"}
    assert options.keys() == plugins | limits | {"gap", "seed", "symmetry", "retry", "threads"}
