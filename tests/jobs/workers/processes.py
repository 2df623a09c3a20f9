"""Runs certhier as a user would: in another process, with the unruly plugins installed."""

import os
import subprocess
import sys

import psutil

from support import ROOT

CERTHIER = [sys.executable, "-m", "certhier"]
DISC_FILE = "minimize x + y\nsubject to\n  x^2 + y^2 <= 1\n"


def environment_with(folder, **plugins):
    """An environment in which a distribution offers these modules as plugins."""
    info = folder / "site" / "unruly-1.2.dist-info"
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: unruly\nVersion: 1.2\n")
    points = "".join(f"{name} = {module}\n" for name, module in plugins.items())
    (info / "entry_points.txt").write_text(f"[certhier]\n{points}")
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (info.parent, ROOT / "tests")))}


def unruly_environment(folder):
    return environment_with(folder, unruly="jobs.workers.unruly")


def run(command, folder, environment=None, **options):
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300, **options
    )


def gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
