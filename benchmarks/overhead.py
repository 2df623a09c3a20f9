"""What isolation and the run log add to each run of a large grid of tiny problems.

    python benchmarks/overhead.py [RUNS]

Overhead is the wall time of `compare`, less the time that the runs themselves report. It includes
starting the worker. The caller's processor time depends less on how busy the machine is.
"""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path

import certhier

TARGET_MILLISECONDS = 20


def main(runs: int = 1000) -> int:
    problems = [
        certhier.Problem(f"x^2 - {k}*x", ["0 <= x <= 1"], name=f"p{k}") for k in range(runs)
    ]
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "runs.jsonl")
        before = time.process_time()
        table, wall = timed_comparison(problems, log)
        supervising = 1000 * (time.process_time() - before) / runs
        _, resumed = timed_comparison(problems, log)
    if failed := [result for result in table if result.bound is None]:
        sys.exit(f"{len(failed)} runs gave no bound; the first:\n{failed[0]}")
    inside = sum(result.seconds["total"] for result in table)
    overhead = 1000 * (wall - inside) / runs
    print(f"{runs} runs took {wall:.1f} s, of which {inside:.1f} s inside the runs")
    print(f"overhead: {overhead:.1f} ms a run (target: under {TARGET_MILLISECONDS} ms)")
    print(f"the calling process used {supervising:.1f} ms of processor time a run")
    print(f"resuming the finished log took {resumed:.2f} s")
    return 0 if overhead < TARGET_MILLISECONDS else 1


def timed_comparison(problems: list[certhier.Problem], log: Path) -> tuple[certhier.Table, float]:
    start = time.perf_counter()
    table = certhier.compare(problems, "putinar:d=1", time_limit=60, memory_limit=2, out=log)
    return table, time.perf_counter() - start


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
