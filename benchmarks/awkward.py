"""Judge every claim about seeded, awkward problems whose answers are known.

    python benchmarks/awkward.py [--count 2000] [--seed 0] [--jobs 2] [--seconds 0.6] [--each]

They run with each built-in certificate in turn, and the largest and some others with none.
`answered` counts a bound, `infeasible` or a curve, and `points` those that were checked against the
typed problem. The exit status is 1 if any claim is false.
"""

from __future__ import annotations

import argparse
import functools
import multiprocessing
import os
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from harness import describe_machine, heading, row

from awkward_problems import awkward, false_claims, is_answered, solved

COLUMNS = ["runs", "answered", "optimal", "infeasible", "unbounded", "proved", "points", "false"]


def judged(seed: int, seconds: float) -> tuple[str, str, Counter[str], str]:
    """The family, the certificate, what to count, and a line about the run."""
    case, start = awkward(seed), time.process_time()
    result = solved(case, seconds)
    faults = false_claims(case.problem, case.optimum, result, case.options["gap"], case.units)
    counts = Counter([result.status, "runs"])
    counts["unbounded"] += result.unbounded is not None
    counts["answered"] += is_answered(result)
    counts["points"] += len(result.minimizers)
    counts["proved"] += result.proof is not None
    counts["false"] += bool(faults)
    spec = case.options.get("certificate", "automatic")
    line = (
        f"{case.problem.name}, {spec}, {time.process_time() - start:.2f} s: "
        f"{', '.join(faults).upper() or result.status}; optimum {float(case.optimum):.12g}, "
        f"bound {result.bound}, best {result.best_value} ({result.feasibility}); {result.message}"
    )
    return case.family, spec.partition(":")[0], counts, line


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0, help="of the first problem")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=0.6, help="the limit of each run")
    parser.add_argument("--each", action="store_true", help="print each run, not only false ones")
    options, start = parser.parse_args(), time.monotonic()
    describe_machine()
    tables: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    seeds = range(options.seed, options.seed + options.count)
    with multiprocessing.Pool(options.jobs) as pool:
        runs = pool.imap_unordered(functools.partial(judged, seconds=options.seconds), seeds)
        for family, certificate, counts, line in runs:
            tables["family"][family] += counts
            tables["certificate"][certificate] += counts
            if counts["false"] or options.each:
                print(line, flush=True)
    total = sum(tables["family"].values(), Counter())
    for kind, table in tables.items():
        heading(f"By {kind}", ", ".join([kind, *COLUMNS]))
        for name, counts in [*sorted(table.items()), ("all", total)]:
            row([name, *(counts[column] for column in COLUMNS)])
    print(f"\n{total['runs']} runs took {time.monotonic() - start:.0f} s")
    print(f"{total['answered']} were answered, and {total['false']} were false")
    return int(total["false"] > 0)


if __name__ == "__main__":
    sys.exit(main())
