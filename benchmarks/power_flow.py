"""AC optimal power flow on PGLib's networks, against Clarabel on the hand-written relaxation.

    python benchmarks/power_flow.py [first] [second] [large] [gaps] [--repeat 3]

The networks and the peer are in ../shared/power-flow, and the peer needs cvxpy. All runs are on one
thread. Clarabel's time is its solve alone, unverified and to about 1e-5.
"""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import describe_machine, heading, number, row

import certhier

SHARED = Path(__file__).resolve().parents[2] / "shared"
NETWORKS = SHARED / "power-flow"
STAGES = ("build", "solve", "verify")

FIRST = ("57_ieee", "118_ieee", "162_ieee_dtc", "300_ieee", "500_goc")
# The best known costs are PGLib's baseline. Two are given to the digits of the exact first level.
SECOND = {
    SHARED / "corpus" / "poema" / "pglib_opf_case14_ieee.json": 2178.08,
    NETWORKS / "pglib_opf_case24_ieee_rts.json": 63352.0,
    NETWORKS / "pglib_opf_case30_ieee.json": 8208.51,
}
LARGE = {"1354_pegase": 1258800.0, "2869_pegase": 2462800.0}
WITH_GAPS = ("24_ieee_rts__sad", "30_as__api", "118_ieee__sad", "162_ieee_dtc")


def peer(command: str, case: str) -> str:
    script, network = NETWORKS / "power_flow.py", NETWORKS / f"pglib_opf_case{case}.m"
    call = [sys.executable, "-W", "ignore", str(script), command, str(network)]
    return subprocess.run(call, check=True, stdout=subprocess.PIPE, text=True).stdout


def network(case: str) -> certhier.Problem:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, f"{case}.pop")
        file.write_text(peer("pop", case))
        return certhier.load(file)


def seconds(result: certhier.Result) -> float:
    """Without the search for points."""
    return sum(result.seconds[stage] for stage in STAGES)


def quickest(problem: certhier.Problem, certificate: str, repeat: int) -> certhier.Result:
    runs = (certhier.compare(problem, certificate, threads=1)[0] for _ in range(repeat))
    return min(runs, key=seconds)


def stages(result: certhier.Result) -> list[str]:
    return [number(result.seconds[stage]) for stage in STAGES]


def first_level(repeat: int) -> None:
    columns = "Network, Bound, Clarabel's value, Build, Solve, Verify, certhier, Clarabel, Ratio"
    heading("sparse-putinar:d=1, in seconds", f"{columns}, The search for points")
    ratios = []
    for case in FIRST:
        ours = quickest(network(case), "sparse-putinar:d=1", repeat)
        answers = [peer("sdp", case).split() for _ in range(repeat)]
        theirs = min(float(answer[2]) for answer in answers)
        ratios.append(seconds(ours) / theirs)
        times = map(number, [seconds(ours), theirs, ratios[-1], ours.seconds["search"]])
        row([case, number(ours.bound), answers[0][0], *stages(ours), *times])
    print(f"\nThe geometric mean of the ratios is {statistics.geometric_mean(ratios):.2f}.")


def against_best_known(problems: list[tuple[certhier.Problem, float]], certificate: str) -> None:
    columns = "Network, Status, Bound, Best known, Bound / best known - 1, Our point"
    heading(f"{certificate}, in seconds", f"{columns}, Build, Solve, Verify, Search, Total")
    for problem, best in problems:
        ours = quickest(problem, certificate, repeat=1)
        excess = None if ours.bound is None else ours.bound / best - 1
        values = [number(ours.bound, ".3f"), best, number(excess, ".1e"), number(ours.best_value)]
        rest = [number(ours.seconds[stage]) for stage in ("search", "total")]
        row([Path(problem.name).stem, ours.status, *values, *stages(ours), *rest])


def closing_gaps() -> None:
    """On these networks the first level leaves a gap of 1.4% to 4.4%."""
    columns = "Network, Status, Bound, Our point, Gap, Certificate, Seconds"
    heading("The automatic mode with --gap 0.01, in five minutes", columns)
    for case in WITH_GAPS:
        ours = certhier.compare(network(case), gap=0.01, time_limit=300, threads=1)[0]
        values = [
            number(ours.bound, ".1f"),
            number(ours.best_value, ".1f"),
            number(ours.gap, ".2%"),
        ]
        row([case, ours.status, *values, ours.certificate, number(ours.seconds["total"])])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("groups", nargs="*", default=["first", "second"], metavar="GROUP")
    parser.add_argument("--repeat", type=int, default=3, help="the best time of so many is taken")
    options = parser.parse_args()
    if unknown := set(options.groups) - {"first", "second", "large", "gaps"}:
        parser.error(f"the groups are first, second, large and gaps, not {min(unknown)}")
    if not NETWORKS.is_dir():
        print(f"skipped: the networks are not in {NETWORKS}")
        return
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    describe_machine()
    if "first" in options.groups:
        first_level(options.repeat)
    if "second" in options.groups:
        problems = [(certhier.load(file), best) for file, best in SECOND.items()]
        against_best_known(problems, "tssos:d=2")
    if "large" in options.groups:
        problems = [(network(case), best) for case, best in LARGE.items()]
        against_best_known(problems, "sparse-putinar:d=1")
    if "gaps" in options.groups:
        closing_gaps()


if __name__ == "__main__":
    main()
