"""Reference values of the hierarchies, on both equators, each with a proof that is checked.

    python benchmarks/hierarchies.py

The values were computed apart from certhier, and are in `../shared/hierarchies/expected.csv`.
"""

from __future__ import annotations

import csv
from pathlib import Path

import certhier

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "hierarchies"
TOLERANCE = 1e-5
NEEDS_SYMMETRY = 20  # variables


def fault(entry: dict[str, str], equator: str) -> str | None:
    problem = certhier.load(FOLDER / entry["file"])
    symmetry = "full" if len(problem.variables) >= NEEDS_SYMMETRY else "none"
    options = {"equator": equator, "symmetry": symmetry, "proof": True}
    result = certhier.solve(problem, entry["certificate"], **options)
    if entry["value"] == "none":
        return None if result.status == "no_certificate" else result.status
    if result.bound is None or not certhier.check(result.proof, problem):
        return f"{result.status}, with no proof"
    value = float(entry["value"])
    is_near = abs(result.bound - value) <= TOLERANCE * max(1, abs(value))
    return None if is_near else f"{result.bound} for {value}"


def main() -> int:
    if not FOLDER.exists():
        print("skipped: the reference values are absent")
        return 0
    entries = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
    runs, missed = [(e, equator) for e in entries for equator in ("coefficients", "points")], 0
    for entry, equator in runs:
        if found := fault(entry, equator):
            print(f"{entry['file']} at {entry['certificate']} on {equator}: {found}", flush=True)
            missed += 1
    print(f"{len(runs) - missed} of {len(runs)} hold to {TOLERANCE}")
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
