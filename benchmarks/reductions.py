"""What each reduction buys on which kind of problem.

    python benchmarks/reductions.py LOG

It runs what the log lacks of `reductions.toml`, and prints the table of docs/study.md: the median
processor seconds of the default formulation, and each other one's as a multiple of that.
"""

from __future__ import annotations

import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from harness import describe_machine, heading, row

import certhier
from certhier.experiments.gridfile import read_grid

GRID = Path(__file__).with_suffix(".toml")
AGREEMENT = 1e-4  # of a solver's value with the default one's, relatively


def cell(run: dict[str, Any], usual: dict[str, Any]) -> str:
    value, expected = run["relaxation_value"], usual["relaxation_value"]
    if run["stopped"]:
        return "cut short"
    if value is None or abs(value - expected) > AGREEMENT * max(1, abs(expected)):
        return "fails"
    return f"{run['cpu_time'] / usual['cpu_time']:.1f}"


def main(log: str) -> None:
    levels = defaultdict(list)
    for run in certhier.compare(GRID, out=log, progress=True).to_dicts():
        levels[run["problem"], run["certificate"]].append(run)
    describe_machine()
    formulations = [f"`{name}`" for name in read_grid(GRID).formulations[1:]]
    heading("Reductions", ", ".join(["Problem", "Level", "Rows", "Seconds", *formulations]))
    for (problem, certificate), (usual, *others) in levels.items():
        if usual["bound"] is not None:
            rows = f"{others[-1]['sizes']['rows']:,} to {usual['reductions'][-1]['rows']:,}"
            cells = [cell(run, usual) for run in others]
            row(
                [
                    f"`{Path(problem).name}`",
                    f"`{certificate}`",
                    rows,
                    f"{usual['cpu_time']:.2f}",
                    *cells,
                ]
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
