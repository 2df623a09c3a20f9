"""`certhier prove` on a list of inequalities, beside Triple-SOS where that is installed.

    python benchmarks/inequalities.py [FILE] [--time-limit 20] [--peer PYTHON]

The file is a CSV with `name`, `claim`, `where` (split at `;`) and `truth`. `--peer` is an
interpreter that has the `triples` package, which is under the GPL and only ever run as a program.
Times are those of the proving alone, without imports.

The peer gets roots, quotients and absolute values as they were typed, and is told that what is
under a root is nonnegative. It states nothing strict, so it gets the weak form of each relation,
which favours it. An equation is two inequalities.
"""

from __future__ import annotations

import argparse
import csv
import subprocess
from collections import Counter
from pathlib import Path

from harness import describe_machine, heading, number, row

import certhier
from certhier.model.conjecture import Conjecture

PEER = """
import signal, sys, time, sympy, triples
read = lambda text: sympy.sympify(text, {v: sympy.Symbol(v) for v in sys.argv[5].split()})
claims, greater, equal = ([read(p) for p in text.split(";") if p] for text in sys.argv[2:5])
powers = {power for p in claims + greater + equal for power in p.atoms(sympy.Pow)}
bases = {p.base for p in powers if p.base.free_symbols and not p.exp.is_integer}
signs = {g: sympy.Dummy(positive=True) for g in greater if g.is_Symbol}
real = {sympy.Symbol(v): sympy.Dummy(real=True) for v in sys.argv[5].split()}
greater += sorted((b for b in bases if not b.subs({**real, **signs}).is_nonnegative), key=str)
signal.alarm(int(sys.argv[1]))
start = time.monotonic()
if all(triples.sum_of_squares(claim, greater, equal) is not None for claim in claims):
    print(time.monotonic() - start)
"""


def peer_seconds(python: str, asked: Conjecture, limit: int) -> float | None:
    f, region = asked.difference, asked.region
    groups = [f, -f] if asked.is_equation else [f], region.inequalities, region.equalities
    texts = [";".join(str(p.to_sympy()) for p in group) for group in groups]
    command = [python, "-c", PEER, str(limit), *texts, " ".join(asked.problem.variables)]
    printed = subprocess.run(command, capture_output=True, text=True, check=False).stdout.split()
    return float(printed[-1]) if printed else None


def main() -> None:
    shared = Path(__file__).resolve().parents[2] / "shared"
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", nargs="?", type=Path, default=shared / "programs/inequalities.csv")
    parser.add_argument("--time-limit", type=int, default=20)
    parser.add_argument("--peer", metavar="PYTHON")
    options = parser.parse_args()
    if not options.file.exists():
        print("skipped: the list of inequalities is absent")
        return
    describe_machine()
    heading("Inequalities", "Name, Truth, Status, Seconds, Lines, Triple-SOS seconds")
    totals: Counter[str] = Counter()
    for entry in csv.DictReader(options.file.read_text().splitlines()):
        where = [condition for condition in entry["where"].split(";") if condition.strip()]
        found = certhier.prove(entry["claim"], where, time_limit=options.time_limit)
        asked = Conjecture(entry["claim"], where)
        if found:
            assert certhier.check(found.proof, asked.problem if asked.is_plain else asked)
        theirs = None
        if options.peer and entry["truth"] == "true":
            theirs = peer_seconds(options.peer, asked, options.time_limit)
        totals[f"{entry['truth']} and {found.status}"] += 1
        totals["proved by Triple-SOS"] += theirs is not None
        lines = (found.identity or "").count("\n")
        row(
            [
                entry["name"],
                entry["truth"],
                found.status,
                number(found.seconds),
                lines,
                number(theirs),
            ]
        )
    print("\n" + ", ".join(f"{count} {label}" for label, count in (+totals).items()))
    raise SystemExit("a false claim was proved" if totals["false and proved"] else 0)


if __name__ == "__main__":
    main()
