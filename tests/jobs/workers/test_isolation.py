"""A plugin that crashes, hangs or eats memory costs only its own row."""

import json
import os
import signal
import subprocess
import sys
import threading
from dataclasses import dataclass

import pytest

import certhier
from certhier.jobs.workers import memory, process
from jobs.workers.processes import gone, run, unruly_environment
from jobs.workers.unruly import (
    DISC,
    MINIMUM,
    Forker,
    Glutton,
    Hang,
    Noisy,
    Quitter,
    Segfault,
    Unruly,
    note,
    notes,
    wait_until,
)


@dataclass
class Witness(Unruly):
    """Notes its process, and the threads of every BLAS in it."""

    name = "witness"
    path: str
    n: int = 0

    def act(self):
        import threadpoolctl

        threads = max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
        note(self.path, f"{os.getpid()}:{threads}")


@pytest.fixture
def bare_platform(monkeypatch, tmp_path):
    """No fork, process groups, resource limits or /proc, as on Windows."""
    monkeypatch.setattr(process, "_idle", [])
    monkeypatch.setattr(process, "HAS_PROCESS_GROUPS", False)
    monkeypatch.setattr(memory, "PROC", tmp_path / "absent")
    monkeypatch.delattr(os, "fork")
    monkeypatch.delattr(os, "killpg")
    monkeypatch.setitem(sys.modules, "resource", None)
    yield
    process.dismiss_idle()


def test_crashes_cost_only_their_own_rows():
    table = certhier.compare(DISC, [Segfault(), "putinar:d=1", Quitter(), "putinar:d=2"], jobs=2)
    assert [result.status for result in table] == ["error", "optimal", "error", "optimal"]
    assert "SIGSEGV" in table[0].message and "exit code 7" in table[2].message
    assert (table[0].problem, table[0].certificate) == ("disc", "segfault")
    assert table[3].bound == pytest.approx(MINIMUM, abs=1e-5)


def test_a_hang_and_a_glutton_cost_only_their_own_rows(tmp_path):
    hang = certhier.compare(DISC, Hang(str(tmp_path / "pids")), time_limit=2)
    glutton = certhier.compare(DISC, [Glutton(), "putinar:d=1"], memory_limit=0.5)
    assert [result.status for result in (*hang, *glutton)] == ["limit", "limit", "optimal"]
    assert "time limit" in hang[0].message and "memory limit of 0.5 GB" in glutton[0].message
    assert hang[0].seconds["total"] >= 2
    greedy, modest = (row["peak_memory"] for row in glutton.to_dicts())
    assert modest < 0.5 <= greedy
    wait_until(lambda: all(map(gone, notes(tmp_path / "pids"))))


def test_limits_hold_on_a_bare_platform(bare_platform, tmp_path):
    hang = certhier.solve(DISC, Hang(str(tmp_path / "pids")), time_limit=1)
    table = certhier.compare(DISC, [Glutton(), "putinar:d=1"], memory_limit=0.5)
    assert [result.status for result in (hang, *table)] == ["limit", "limit", "optimal"]
    assert 0.01 < table.to_dicts()[1]["peak_memory"] < 0.5
    wait_until(lambda: all(map(gone, notes(tmp_path / "pids"))))


def test_peak_memory_is_each_runs_own():
    rows = certhier.compare(DISC, [Glutton(200, seconds=0.1), "putinar:d=1"]).to_dicts()
    assert rows[0]["peak_memory"] > rows[1]["peak_memory"] + 0.12


def test_peak_memory_does_not_depend_on_the_libraries_of_an_earlier_run():
    process.dismiss_idle()
    runs = [(DISC, "native"), ("P4_2", "picos"), (DISC, "native")]
    tables = [certhier.compare(problem, "putinar:d=2", backends=b) for problem, b in runs]
    first, _, again = (table.to_dicts()[0]["peak_memory"] for table in tables)
    assert again == pytest.approx(first, rel=0.05)


def test_workers_are_reused_with_their_threads_pinned(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    path = str(tmp_path / "seen")
    table = certhier.compare(DISC, [Witness(path, n) for n in range(3)])
    pids, threads = zip(*(line.split(":") for line in notes(path)), strict=True)
    assert len(pids) == 3 and len(set(pids)) == 1 and pids[0] != str(os.getpid())
    assert set(threads) == {"1"} and [row["threads"] for row in table.to_dicts()] == [1, 1, 1]

    os.kill(int(pids[0]), signal.SIGKILL)  # while it is idle, which must cost no row
    assert certhier.compare(DISC, Witness(path))[0].status == "optimal"


def test_imports_are_done_before_the_clock_starts(tmp_path):
    script = """
import sys
import certhier
from certhier.jobs import runner
from certhier.experiments.grid import Grid
from certhier.jobs.workers.preload import preload

for job in Grid("P4_2", "bsos:d=1,k=1", ["points", "coefficients"], ["native", "picos"]).expand():
    preload(job)
    before = set(sys.modules)
    runner.run(job)
    print(*(name for name in set(sys.modules) - before if "." not in name))
"""
    done = run([sys.executable, "-c", script], tmp_path)
    assert done.returncode == 0, done.stderr
    assert set(done.stdout.split()) <= set(sys.stdlib_module_names)


def test_a_workers_warnings_reach_the_caller():
    with pytest.warns(UserWarning, match="word"):
        assert certhier.solve(DISC, Noisy(), time_limit=300).status == "optimal"


def test_a_plugin_that_cannot_travel_is_bad_input():
    plugin = Noisy()
    plugin.lock = threading.Lock()
    with pytest.raises(certhier.InputError, match="cannot be sent to a worker"):
        certhier.solve(DISC, plugin, time_limit=300)


@pytest.mark.parametrize("source", ["a script with no main guard", "a notebook's cell"])
def test_plugins_defined_on_the_spot(source, tmp_path):
    code = """
import json
import certhier

print("top level")

class Mine(certhier.Certificate):
    name = "mine"
    def identity(self, problem):
        from certhier.core.registry import installed
        return installed().create(certhier.Certificate, f"putinar:d={LEVEL}").identity(problem)

LEVEL = 1
problem = certhier.Problem("x + y", ["x^2 + y^2 <= 1"])
print(json.dumps([r.bound for r in certhier.compare([problem], [Mine()])]))
"""
    (tmp_path / "script.py").write_text(code)
    done = run([sys.executable, "script.py" if "script" in source else "-"], tmp_path, input=code)
    greeting, bounds = done.stdout.splitlines()
    assert json.loads(bounds) == pytest.approx([MINIMUM], abs=1e-5)
    assert greeting == "top level" and "top level" not in done.stderr


@pytest.mark.parametrize("groups", [True, False], ids=["linux", "bare platform"])
def test_workers_die_with_their_parent(groups, tmp_path):
    gently = not groups or sys.platform != "linux"  # only Linux can stop C code unaided
    script = f"""
import certhier
from certhier.jobs.workers import process
process.HAS_PROCESS_GROUPS &= {groups}
certhier.solve("P4_2", "hang:pids=pids,gently={gently}", time_limit=600)
"""
    environment = unruly_environment(tmp_path)
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, env=environment) as parent:
        try:
            wait_until(lambda: len(notes(tmp_path / "pids")) == 2)
        finally:
            parent.kill()
    wait_until(lambda: all(map(gone, notes(tmp_path / "pids"))))


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork, and Linux to stop C code")
@pytest.mark.parametrize(
    ("fork", "hang", "ending"),
    [
        ("os.fork()", "gently=false", signal.SIGKILL),
        ("ctypes.PyDLL(None).fork()", "gently=true", signal.SIGKILL),
        ("1", "gently=false", signal.SIGSTOP),
    ],
    ids=["forked", "forked in C", "suspended"],
)
def test_a_worker_ends_whatever_becomes_of_its_parent(fork, hang, ending, tmp_path):
    script = f"""
import ctypes, os, certhier
certhier.solve("P4_2", "putinar:d=1", time_limit=600)
if {fork} == 0:
    os.read(0, 1)
    os._exit(0)
certhier.solve("P4_2", "hang:pids=pids,{hang}", time_limit={2 if fork == "1" else 600})
"""
    options = {"cwd": tmp_path, "env": unruly_environment(tmp_path), "stdin": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **options) as parent:
        try:
            wait_until(lambda: len(notes(tmp_path / "pids")) == 2)
            parent.send_signal(ending)
            wait_until(lambda: gone(notes(tmp_path / "pids")[0]), seconds=30)
        finally:
            parent.kill()


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_pages_that_forks_share_count_once():
    table = certhier.compare(DISC, [Forker(), Forker(250)], memory_limit=1)
    assert [result.status for result in table] == ["optimal", "limit"]
    assert 0.25 < table.to_dicts()[0]["peak_memory"] < 0.6
