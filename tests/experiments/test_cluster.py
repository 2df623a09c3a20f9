"""Against a real Dask scheduler and two workers on this machine."""

import json
import os
import socket
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import certhier
from certhier.experiments import cluster, environment
from certhier.experiments.grid import Grid
from certhier.experiments.tasks import plan
from jobs.workers.processes import gone
from jobs.workers.unruly import DISC, Counted, Segfault, Surveyor, notes, wait_until

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """The scheduler's address, and its workers by process number."""
    folder, started = tmp_path_factory.mktemp("dask"), []

    def start(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--scheduler-file", "scheduler.json"]
        variables = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}  # as Dask's nanny sets it
        quietly = {"cwd": folder, "env": variables, "stderr": subprocess.DEVNULL}
        started.append(subprocess.Popen(command, **quietly))
        return started[-1]

    try:
        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        file = folder / "scheduler.json"
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, {worker.pid: worker for worker in workers}
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_jobs_draw_a_warning_beside_a_cluster(dask):
    with pytest.warns(UserWarning, match="jobs has no effect"):
        certhier.compare(DISC, "putinar:d=1", scheduler=dask[0], jobs=2)


def test_a_cluster_gives_what_one_machine_gives_though_a_worker_is_killed(dask, tmp_path):
    address, workers = dask
    grid = ["krivine:d=2..3", Counted(str(tmp_path), gated=0), "bsos:d=1..2,k=2", Segfault()]
    log = tmp_path / "runs.jsonl"
    with ThreadPoolExecutor(1) as pool:
        remote = pool.submit(certhier.compare, ["C1", DISC], grid, scheduler=address, out=log)
        try:
            wait_until(lambda: notes(tmp_path / "waiting") or remote.done())
            run, supervisor = notes(tmp_path / "waiting")[:2]
            workers[int(supervisor)].kill()
            wait_until(lambda: gone(run))
        finally:
            (tmp_path / "open").touch()
    there, here = remote.result(), certhier.compare(["C1", DISC], grid, jobs=2)
    assert [r.status for r in there] == [r.status for r in here]
    assert [r.bound for r in there] == pytest.approx([r.bound for r in here], abs=1e-9)
    assert there[1].bound == pytest.approx(-1.0944928, abs=1e-5) and "SIGSEGV" in there[5].message
    assert len(log.read_text().splitlines()) == 12


def test_an_interrupted_comparison_leaves_nothing_running(dask, tmp_path):
    def interrupt(running):
        if running and notes(tmp_path / "waiting"):
            raise KeyboardInterrupt

    tasks = plan(Grid(DISC, Counted(str(tmp_path), gated=0)).expand(), threads=1)
    with pytest.raises(KeyboardInterrupt), cluster.connect(dask[0]) as client:
        cluster.run_on_cluster(tasks, print, interrupt, client)
    wait_until(lambda: gone(notes(tmp_path / "waiting")[0]), seconds=60)


def test_other_versions_on_a_worker_are_noticed_and_have_their_own_key(dask, tmp_path, monkeypatch):
    log, seen = tmp_path / "runs.jsonl", tmp_path / "seen"
    theirs = environment.versions()["numpy"]
    monkeypatch.setitem(environment.versions(), "numpy", "99")
    with pytest.warns(UserWarning, match=rf"cluster used numpy {theirs} \(here 99\)"):
        certhier.compare(DISC, Surveyor(str(seen)), scheduler=dask[0], out=log)
    certhier.compare(DISC, Surveyor(str(seen)), scheduler=dask[0], out=log)
    assert [note.partition(":")[2] for note in notes(seen)] == ["None"]
    certhier.compare(DISC, Surveyor(str(seen)), out=log)
    assert len(notes(seen)) == 2


def test_the_loss_of_the_last_worker_is_announced(dask, tmp_path):
    def desert(running):
        if running:
            for worker in dask[1].values():
                worker.kill()

    tasks = plan(Grid(DISC, Counted(str(tmp_path), gated=0)).expand(), threads=1)
    with warnings.catch_warnings(), cluster.connect(dask[0]) as client:
        warnings.filterwarnings("error", "the cluster")
        with pytest.raises(UserWarning, match="no workers; waiting for one, with 1 of 1 runs"):
            cluster.run_on_cluster(tasks, print, desert, client)


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(certhier.InputError, match="cannot reach a Dask scheduler"):
            certhier.compare(DISC, "putinar:d=1", scheduler=address)


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(certhier.InputError, match=r"certhier\[dask\]"):
        certhier.compare(DISC, "putinar:d=1", scheduler="unused")
