"""The sparse hierarchies on large problems: bounds, seconds by stage and peak memory.

    python benchmarks/sparse.py [tssos] [bsos] [growth] [huge] [--equator NAME]...

Each case runs in a process of its own, whose peak includes Python and the libraries. `local` is
the best value that SciPy's SLSQP finds from a constant start, so no true bound exceeds it.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import sys
import time
from typing import Any, NamedTuple

import certhier


class Case(NamedTuple):
    problem: str
    certificate: str
    local: float | None = None


GROUPS = {
    "tssos": [
        Case("rosenbrock-balls:n=1000", "tssos:d=2,step=1", 988.352402),
        Case("broyden-tridiagonal-balls:n=1000", "tssos:d=2,step=1", 808.833547),
        Case("wood-balls:n=1000", "tssos:d=2,step=1", 15154.47328),
    ],
    "bsos": [
        *(
            Case("rosenbrock-cliques:n=100", f"sparse-bsos:d={d},k=2", 96.196808)
            for d in range(1, 5)
        ),
        Case("wood-cliques:n=500", "sparse-bsos:d=1,k=2", 3839.39417),
        Case("singular-cliques:n=500", "sparse-bsos:d=1,k=2", 0.0),
        Case("boundary-value-cliques:n=15", "sparse-bsos:d=1,k=3", 9.870540e-4),
        Case("boundary-value-cliques:n=35", "sparse-bsos:d=3,k=3", 9.244098e-5),
        Case("broyden-banded-cliques:n=7", "sparse-bsos:d=1,k=3", 3.423295),
        Case("broyden-banded-cliques:n=15", "sparse-bsos:d=1,k=3", 3.424282),
    ],
    "growth": [
        Case(f"{family}:n={n}", certificate)
        for family, certificate in [
            ("rosenbrock-balls", "tssos:d=2,step=1"),
            ("wood-cliques", "sparse-putinar:d=2"),
            ("wood-cliques", "sparse-bsos:d=2,k=2"),
        ]
        for n in (100, 1000)
    ],
    "huge": [
        Case("rosenbrock-cliques:n=10000", "sparse-putinar:d=2"),
        Case("wood-cliques:n=10000", "sparse-bsos:d=1,k=2"),
    ],
}

LINE = "{:<33}{:<21}{:<13}{:<9}{:<10}{:>15}{:>9}{:>9}{:>7}{:>7}{:>7}{:>7}{:>7}{:>6}  {}"
HEADINGS = "problem certificate equator status guarantee bound gap rows build solve verify total"


def measure(case: Case, equator: str) -> tuple[dict[str, Any], float, float]:
    """The result, processor seconds and peak megabytes."""
    certhier.solve("wood-cliques:n=4", case.certificate)  # so that imports do not hide the growth
    problem, start = certhier.load(case.problem), time.process_time()
    result = certhier.solve(problem, case.certificate, equator=equator)
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    return result.to_dict(), time.process_time() - start, peak


def row(case: Case, result: dict[str, Any], processor: float, peak: float, note: str) -> str:
    bound, local = result["bound"], result["best_value"] if case.local is None else case.local
    known = bound is not None and local is not None
    return LINE.format(
        case.problem,
        case.certificate,
        *(str(result[key]) for key in ("equator", "status", "guarantee")),
        "" if bound is None else f"{bound:.10g}",
        f"{(local - bound) / max(1, abs(local)):.1e}" if known else "",
        f"{result['sizes']['rows'] or 0:,}",
        *(f"{seconds:.1f}" for seconds in (*result["seconds"].values(), processor)),
        f"{peak:.0f}",
        note if known else result["message"],
    ).rstrip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; all if none")
    parser.add_argument("--equator", action="append", help="both built-in ones if left out")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"there is no group {min(unknown)}")
    print(LINE.format(*HEADINGS.split(), "cpu", "MB", "").rstrip())
    for group in options.groups or GROUPS:
        for equator in options.equator or ["coefficients", "points"]:
            before = (1.0, 1.0)
            for k, case in enumerate(GROUPS[group]):
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    result, processor, peak = pool.apply(measure, (case, equator))
                growth = f"cpu x{processor / before[0]:.1f}, memory x{peak / before[1]:.1f}"
                note = growth if group == "growth" and k % 2 else ""
                print(row(case, result, processor, peak, note), flush=True)
                before = processor, peak


if __name__ == "__main__":
    main()
