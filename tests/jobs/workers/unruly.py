"""Plugins that misbehave, or that leave a trace of having run."""

import ctypes
import os
import re
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import certhier
from certhier.core.registry import installed
from certhier.relaxation import machine

# min x + y on the unit disc is -sqrt(2), and Putinar's first level is exact.
DISC = certhier.Problem("x + y", ["x^2 + y^2 <= 1"], name="disc")
MINIMUM = -(2**0.5)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def note(path, text):
    with open(path, "a") as file:
        file.write(f"{text}\n")


def notes(path):
    return Path(path).read_text().split() if Path(path).exists() else []


class Unruly(certhier.Certificate):
    """Putinar's first level, after doing something else."""

    def act(self):
        raise NotImplementedError

    def identity(self, problem):
        self.act()
        return installed().create(certhier.Certificate, "putinar:d=1").identity(problem)


class Segfault(Unruly):
    name = "segfault"

    def act(self):
        ctypes.string_at(0)


class Quitter(Unruly):
    name = "quitter"

    def act(self):
        os._exit(7)


@dataclass
class Hang(Unruly):
    """Starts a program, then hangs in C code, holding the interpreter's lock unless `gently`."""

    name = "hang"
    pids: str = os.devnull
    gently: bool = False

    def act(self):
        helper = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
        note(self.pids, f"{os.getpid()} {helper.pid}")
        if self.gently:
            time.sleep(600)
        re.match(r"(a+)+b", "a" * 80)


@dataclass
class Glutton(Unruly):
    """Holds some megabytes for some seconds."""

    name = "glutton"
    megabytes: int = 1000
    seconds: float = 600.0

    def act(self):
        hoard = [b"x" * 10**6 for _ in range(self.megabytes)]
        time.sleep(self.seconds)
        del hoard


@dataclass
class Forker(Unruly):
    """Shares 250 MB with four forks, each of which then takes some megabytes of its own."""

    name = "forker"
    megabytes: int = 0

    def act(self):
        shared, forks = b"x" * 250_000_000, []
        for _ in range(4):
            if (fork := os.fork()) == 0:
                own = b"y" * (self.megabytes * 10**6)
                time.sleep(600 if own else 1)
                os._exit(0)
            forks.append(fork)
        for fork in forks:
            os.waitpid(fork, 0)
        del shared


@dataclass
class Surveyor(Unruly):
    """Notes the memory that its run counts on, and what it has inherited."""

    name = "surveyor"
    path: str
    n: int = 0

    def act(self):
        note(self.path, f"{machine.memory_for_a_run()}:{os.environ.get('MALLOC_TRIM_THRESHOLD_')}")


class Noisy(Unruly):
    name = "noisy"

    def act(self):
        print("noise from Python")
        ctypes.CDLL(None).printf(b"noise from C\n")
        warnings.warn("a [bold]word[/oops] of caution", stacklevel=1)


@dataclass
class Counted(Unruly):
    """Notes each run in `folder`. Run number `gated` waits until a file named `open` is there."""

    name = "counted"
    folder: str
    n: int = 0
    gated: int = -1

    def act(self):
        note(Path(self.folder, "runs"), self.n)
        if self.n == self.gated:
            note(Path(self.folder, "waiting"), f"{os.getpid()} {os.getppid()}")
            wait_until(Path(self.folder, "open").exists)


@certhier.hookimpl
def certhier_certificates():
    return [Segfault, Hang, Noisy, Counted]
