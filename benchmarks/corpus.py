"""The automatic mode on public problems with known optima.

    python benchmarks/corpus.py [GROUP]... [--folder ../shared/corpus] [--time-limit S]

The folder has an index.csv with `file`, `format`, `variables`, `degree` and `reference`.
"""

from __future__ import annotations

import argparse
import csv
from collections import Counter
from pathlib import Path

from harness import describe_machine, heading, number, row

import certhier

GROUPS = ("small-gams", "boxqp", "power-flow", "rest")


def group_of(entry: dict[str, str]) -> str:
    if entry["format"] == "gms" and int(entry["variables"]) <= 20:
        return "small-gams"
    return (
        "boxqp"
        if entry["format"] == "boxqp"
        else "power-flow"
        if "pglib" in entry["file"]
        else "rest"
    )


def is_false(result: certhier.Result, entry: dict[str, str]) -> bool:
    """References are rounded, the power-flow ones to five digits."""
    if not entry["reference"]:
        return False
    reference, sign = float(entry["reference"]), 1 if result.sense == "min" else -1
    allowed = (1e-4 if "pglib" in entry["file"] else 1e-6) * max(1, abs(reference))
    return result.status == "infeasible" or (
        result.bound is not None and sign * (result.bound - reference) > allowed
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; all if none")
    parser.add_argument(
        "--folder", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "corpus"
    )
    parser.add_argument("--time-limit", type=float)
    options = parser.parse_args()
    if not (options.folder / "index.csv").exists():
        print("skipped: the folder of public problems is absent")
        return
    entries = csv.DictReader((options.folder / "index.csv").read_text().splitlines())
    polynomial = [entry for entry in entries if entry["degree"] and entry["format"] != "sdpa"]
    describe_machine()
    false = 0
    for group in options.groups or GROUPS:
        heading(
            group,
            "File, Variables, Status, Guarantee, Bound, Best, Reference, Certificate, Seconds",
        )
        totals: Counter[str] = Counter()
        for entry in (entry for entry in polynomial if group_of(entry) == group):
            result = certhier.solve(options.folder / entry["file"], time_limit=options.time_limit)
            status = result.status + (" FALSE" if is_false(result, entry) else "")
            false += is_false(result, entry) or result.status == "error"
            totals[f"{status} ({result.guarantee})"] += 1
            values = [
                number(result.bound, ".8g"),
                number(result.best_value, ".8g"),
                entry["reference"],
            ]
            row(
                [
                    entry["file"],
                    entry["variables"],
                    status,
                    result.guarantee,
                    *values,
                    result.certificate,
                    number(result.seconds["total"], ".1f"),
                ]
            )
        print("\n" + ", ".join(f"{count} {label}" for label, count in totals.most_common()))
    raise SystemExit(f"{false} false answers or errors" if false else 0)


if __name__ == "__main__":
    main()
