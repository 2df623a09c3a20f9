"""What shows only in a real process: file descriptors, imports and terminals."""

import contextlib
import json
import os
import shutil
import subprocess
import sys

import pytest

import certhier
from jobs.workers.processes import CERTHIER, environment_with, run, unruly_environment
from jobs.workers.unruly import DISC


@pytest.mark.parametrize("line", ["solve P4_2", "solve P4_2 --time-limit 300"])
def test_standard_output_holds_the_json_alone(line, tmp_path):
    command = [*CERTHIER, *line.split(), "-c", "noisy", "--json"]
    done = run(command, tmp_path, unruly_environment(tmp_path))
    assert json.loads(done.stdout)["bound"] == pytest.approx(-0.574915, abs=1e-5)
    assert "noise from Python" in done.stderr
    assert "warning: a [bold]word[/oops] of caution" in done.stderr


def test_a_broken_plugin_is_named_and_the_others_work(tmp_path):
    environment = environment_with(tmp_path, unruly="jobs.workers.unruly", broken="broken")
    (tmp_path / "site" / "broken.py").write_text("print('loading')\nraise OSError('no licence')")
    done = run([*CERTHIER, "plugins", "--json"], tmp_path, environment)
    listing = json.loads(done.stdout)
    assert {"name": "broken", "error": "OSError: no licence"} in listing["failures"]
    assert {p["name"]: p["version"] for p in listing["certificates"]}["noisy"] == "1.2"
    assert done.returncode == 0 and "warning: plugin 'broken'" in done.stderr


@pytest.mark.parametrize("line", ["--help", "check proof.json --problem disc.pop"])
def test_help_and_check_load_no_numerical_code(line, tmp_path):
    certhier.save(DISC, tmp_path / "disc.pop")
    certhier.solve(DISC, "putinar:d=1", proof=tmp_path / "proof.json")
    script = """
import atexit, sys, certhier.cli
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
certhier.cli.main()
"""
    done = run([sys.executable, "-c", script, *line.split()], tmp_path)
    loaded = {name.partition(".")[0] for name in done.stderr.split()}
    assert done.returncode == 0 and "typer" in loaded
    assert not loaded & {"numpy", "scipy", "sympy", "matplotlib", "certhier_plugins"}


def test_the_shell_completes_commands(tmp_path):
    request = {
        "_CERTHIER_COMPLETE": "complete_bash",
        "COMP_WORDS": "certhier co",
        "COMP_CWORD": "1",
    }
    assert run(CERTHIER, tmp_path, os.environ | request).stdout.split() == ["compare", "convert"]


def test_a_terminal_shows_what_is_running_as_plain_text(tmp_path):
    pty = pytest.importorskip("pty")
    certhier.save(DISC, tmp_path / "[red]disc.pop")
    ours, theirs = pty.openpty()
    command = [*CERTHIER, "compare", "[red]disc.pop", "-c", "counted:folder=.,gated=0", "--json"]
    environment = unruly_environment(tmp_path) | {"TERM": "xterm", "COLUMNS": "120"}
    options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "stderr": theirs}
    with subprocess.Popen(command, **options) as process, open(ours, "rb", 0) as screen:
        os.close(theirs)
        shown = b""
        try:
            while b"[red]disc.pop counted" not in shown:
                shown += screen.read(4096)
        finally:
            (tmp_path / "open").touch()
        with contextlib.suppress(OSError):  # how a terminal says that the program has ended
            screen.readall()
        assert b"0/1" in shown and json.load(process.stdout)[0]["status"] == "optimal"


needs_full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


@needs_full_disk
@pytest.mark.parametrize("line", ["problems", "--version"])
def test_a_full_disk_under_standard_output_is_one_message(line):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*CERTHIER, line], stdout=full, stderr=subprocess.PIPE, text=True)
    [message] = done.stderr.splitlines()
    assert done.returncode == 2 and "No space left" in message


@pytest.mark.parametrize("start", ["module", "script"])
@pytest.mark.parametrize("how", ["raise KeyboardInterrupt", "exec('raise KeyboardInterrupt')"])
def test_ctrl_c_during_the_imports_ends_quietly(start, how, tmp_path):
    (tmp_path / "typer.py").write_text(how)
    script = shutil.which("certhier", path=os.path.dirname(sys.executable))
    if start == "script" and not script:
        pytest.skip("the certhier command is not beside this Python")
    command = [script] if start == "script" else [sys.executable, "-m", "certhier"]
    done = run([*command, "problems"], tmp_path, os.environ | {"PYTHONPATH": str(tmp_path)})
    assert (done.returncode, done.stderr) == (130, "")
