"""Problems in operators: I3322 against ncpol2sdpa and ncpoleon, and a ring of spins.

    python benchmarks/operators.py [--python PATH] [--levels 3 4] [--spins 20]

`--python` names an interpreter that has ncpol2sdpa, ncpoleon, cvxpy, picos and qics. A peer that
is absent is skipped. I3322's times are processor seconds on one thread, without imports.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import signal
import subprocess
import sys
from pathlib import Path

from harness import describe_machine, heading, number, row
from operator_peers import PEERS, i3322

import certhier

FIELD = 0.8
PATIENCE = 4  # times our own time, and a minute more, after which a peer is stopped


def peer(name: str, level: int, python: str, seconds: float) -> str:
    command = [python, str(Path(__file__).with_name("operator_peers.py")), name, str(level)]
    child = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
    )
    try:
        printed = child.communicate(timeout=seconds)[0]
    except subprocess.TimeoutExpired:
        os.killpg(child.pid, signal.SIGKILL)  # with the solver that it has started
        child.wait()
        return f"over {seconds:.0f}"
    if child.returncode:
        return "absent or failed"
    value, spent = json.loads(printed.splitlines()[-1])
    return f"{spent:.2f} ({value:.7f})"


def bell(levels: list[int], python: str) -> None:
    operators = certhier.operators("A1..A3 | B1..B3")
    objective = i3322(operators[:3], operators[3:])
    problem = certhier.Problem(objective, [p * p == p for p in operators], "max", name="I3322")
    heading("I3322: seconds, and the value", f"Level, Order, Rows, certhier, {', '.join(PEERS)}")
    for level in levels:
        ours = certhier.compare(problem, ["npa:d=2", f"npa:d={level}"])[-1]
        sizes = ours.sizes["psd_blocks"][0], f"{ours.sizes['rows']:,}"
        limit = PATIENCE * ours.seconds["total"] + 60
        others = [peer(name, level, python, limit) for name in PEERS]
        row([level, *sizes, f"{ours.cpu_seconds['total']:.2f} ({ours.bound:.7f})", *others])


def ring(spins: int) -> None:
    """The transverse-field Ising model, whose least eigenvalue is that of free fermions."""
    operators = certhier.operators(" | ".join(f"X{k} Z{k}" for k in range(spins)))
    x, z = operators[::2], operators[1::2]
    rules = [p * p == 1 for p in operators] + [p * q == -q * p for p, q in zip(x, z, strict=True)]
    problem = certhier.Problem(-sum(z[k - 1] * z[k] + FIELD * x[k] for k in range(spins)), rules)
    waves = (math.pi * (2 * k + 1) / spins for k in range(spins))
    energy = -sum(math.sqrt(1 + FIELD**2 - 2 * FIELD * math.cos(k)) for k in waves)
    heading(
        f"A ring of {spins} spins, whose energy is {energy:.6f}, with a limit of 120 s",
        "Certificate, Symmetry, Largest block, Rows, Bound, Seconds, Cut short",
    )
    for spec, symmetry in (
        ("npa:d=2", "none"),
        ("npa:d=2", "signs"),
        ("sparse-putinar:d=2", "none"),
    ):
        [found] = certhier.compare(problem, spec, symmetries=symmetry, time_limit=120)
        sizes = max(found.sizes["psd_blocks"], default=None), found.sizes["rows"]
        seconds = number(found.seconds["total"], ".1f")
        row([spec, symmetry, *sizes, number(found.bound, ".6f"), seconds, found.stopped])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--python", default=os.environ.get("PEERS_PYTHON", sys.executable))
    parser.add_argument("--levels", type=int, nargs="*", default=[3, 4])
    parser.add_argument("--spins", type=int, default=20, help="0 for none")
    options = parser.parse_args()
    threads = ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"]
    os.environ.update(dict.fromkeys(threads, "1"))
    describe_machine()
    if options.levels:
        bell(options.levels, options.python)
    if options.spins:
        ring(options.spins)


if __name__ == "__main__":
    main()
