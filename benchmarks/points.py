"""How good a point the automatic mode's first search finds, before any relaxation is solved.

    python benchmarks/points.py [PATTERN]

It runs on the problems of ../shared/reach whose path contains PATTERN, with no limit on the clock.
`excess` is the value's distance above the reference, relative to max(1, |reference|).
"""

from __future__ import annotations

import csv
import math
import sys
import time
from pathlib import Path

import certhier
from certhier.jobs.heuristics.search import Search
from certhier.reductions.presolve import presolve
from certhier.reductions.presolve.simplification import reduce

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "reach"
STARTS = 16


def main(pattern: str = "") -> None:
    rows = csv.DictReader((FOLDER / "index.csv").read_text("utf-8").splitlines())
    excesses, times = [], []
    for row in (row for row in rows if pattern in row["path"] and row["optimum"]):
        derivation = presolve(certhier.load(FOLDER / row["path"]))
        reduce(derivation)
        start = time.process_time()
        search = Search(derivation, seed=0)
        search.explore(STARTS)
        times.append(time.process_time() - start)
        reference = derivation.sign * float(row["optimum"])
        excesses.append((search.best_value - reference) / max(1, abs(reference)))
        print(f"{row['path']:<34}excess {excesses[-1]:9.1e}{times[-1]:7.2f} s  {search.check}")
    counts = [sum(excess < limit for excess in excesses) for limit in (math.inf, 0.05, 1e-5)]
    print("of {}: {} have a point, {} within 5%, {} within 1e-5".format(len(times), *counts))
    print(f"processor seconds: {sum(times):.1f} in all, and at most {max(times, default=0):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
