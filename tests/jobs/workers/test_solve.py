import json
import os
import sys

import pytest

import certhier
from certhier import check
from certhier.jobs.files import write_atomically
from jobs.workers.processes import CERTHIER, environment_with, run
from jobs.workers.unruly import DISC, MINIMUM, Counted, Segfault, notes


def test_a_worker_gives_what_this_process_gives():
    here = certhier.solve(DISC, "putinar:d=1")
    there = certhier.solve(DISC, "putinar:d=1", time_limit=300)
    assert here.bound == pytest.approx(MINIMUM, abs=1e-5)
    assert there.bound == pytest.approx(here.bound, abs=1e-9)
    assert len(there.moment_matrices) == len(here.moment_matrices) > 0


def test_a_worker_follows_its_parent_from_folder_to_folder(tmp_path, monkeypatch):
    certhier.solve(DISC, "putinar:d=1", time_limit=300)
    monkeypatch.chdir(tmp_path)
    certhier.solve(DISC, Counted(".", n=5), time_limit=300)
    assert notes(tmp_path / "runs") == ["5"]


def test_a_stopped_ladder_keeps_its_best_bound(tmp_path):
    environment = environment_with(tmp_path, fickle="fickle")
    (tmp_path / "site" / "fickle.py").write_text("""
import ctypes
import certhier
from certhier.core.registry import installed

class Fickle(certhier.Backend):
    name = "fickle"
    answered = False

    def solve(self, program, settings):
        if Fickle.answered:
            ctypes.string_at(0)
        solution = installed().create(certhier.Backend, "native").solve(program, settings)
        Fickle.answered = solution.status == "optimal"
        return solution

@certhier.hookimpl
def certhier_backends():
    return [Fickle]
""")
    # The first level of a five-cycle's cut gives 4.52, and the maximum is 4.
    edges = " + ".join(f"(1 - x{i}*x{(i + 1) % 5})/2" for i in range(5))
    rules = "\n".join(f"x{i}^2 == 1" for i in range(5))
    (tmp_path / "cut.pop").write_text(f"maximize {edges}\nsubject to\n{rules}\n")
    done = run([*CERTHIER, "solve", "cut.pop", "-b", "fickle", "--json"], tmp_path, environment)
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"]) == (0, "bound")
    assert 4 <= result["bound"] <= 5 and "SIGSEGV" in result["message"]


def test_a_proof_is_attached_and_written(tmp_path):
    result = certhier.solve(DISC, "putinar:d=1", proof=tmp_path / "proof.json")
    assert json.loads((tmp_path / "proof.json").read_text()) == result.proof
    assert check(result.proof, DISC).valid
    assert os.listdir(tmp_path) == ["proof.json"]


@pytest.mark.parametrize("path", ["absent/proof.json", "."])
def test_a_bad_destination_is_refused_before_the_run(path, tmp_path):
    with pytest.raises(certhier.InputError, match="folder"):
        certhier.solve(DISC, Segfault(), proof=tmp_path / path, time_limit=300)


def test_no_output_replaces_what_it_was_made_from(tmp_path):
    problem, log = tmp_path / "disc.pop", tmp_path / "runs.csv"
    certhier.save(DISC, problem)
    table = certhier.compare(problem, "putinar:d=1", out=log)
    before = problem.read_bytes(), log.read_bytes()
    for write in (
        lambda: certhier.solve(problem, "putinar:d=1", proof=str(problem)),
        lambda: table.write(log),
        lambda: certhier.Table.read(log).write(log),
    ):
        with pytest.raises(certhier.InputError, match="would replace the input"):
            write()
    assert (problem.read_bytes(), log.read_bytes()) == before


def test_a_run_loads_its_own_mode_alone(tmp_path):
    script = "import certhier, sys; certhier.solve('P4_2', 'putinar:d=1'); print(*sys.modules)"
    loaded = set(run([sys.executable, "-c", script], tmp_path).stdout.split())
    assert "certhier.jobs.minimising.named" in loaded
    assert not loaded & {
        "certhier.jobs.minimising.automatic",
        "certhier.jobs.proving.deciding",
        "certhier.jobs.programs.solving",
    }


def test_writing_keeps_links_and_modes(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    write_atomically(link, "new")
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"problem": 3}, "expected a Problem"),
        ({"problem": DISC, "certificate": "putnar:d=1"}, "did you mean 'putinar'"),
        ({"problem": DISC, "time_limit": -1}, "time limit"),
        ({"problem": DISC, "proof": 2}, "expected the name of a file"),
        ({"problem": "x^2 + y^2"}, "in a certhier.Problem"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(certhier.InputError, match=cause):
        certhier.solve(**arguments)
