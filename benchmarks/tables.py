"""The paper's Tables 1 to 4 in its layout, with our values beside the printed ones.

    python benchmarks/tables.py [--only NAME]... [--time-limit S] [--threads N] [--log runs.jsonl]

With every row it takes about twenty minutes. The log lets an interrupted run go on.
"""

from __future__ import annotations

import argparse
import itertools
import os
from typing import Any

from harness import describe_machine, heading, number, row
from printed import LEVELS, SECONDS_AT_D2, UNKNOWN

import certhier

KINDS = {"krivine": "LP", "bsos": "BSOS", "putinar": "Putinar"}


class Tables:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.wrong = options, 0

    def wanted(self, names: Any) -> list[str]:
        return [name for name in names if not self.options.only or name in self.options.only]

    def run(self, problem: str, certificate: str) -> dict[str, Any]:
        limits = {"time_limit": self.options.time_limit, "memory_limit": 8}
        table = certhier.compare(
            problem, certificate, threads=self.options.threads, out=self.options.log, **limits
        )
        return table.to_dicts()[0]

    def cells(self, problem: str, level: tuple[Any, ...] | None) -> list[str]:
        """Level, our bound, the printed one, our seconds and the printed ones."""
        if level is None:
            return [""] * 4
        certificate, expected, printed, seconds = level
        ours = self.run(problem, certificate)
        if expected is None or ours["bound"] is None:
            right = expected is None and ours["status"] == "no_certificate"
        else:
            close = expected == UNKNOWN or abs(ours["bound"] - expected) <= 1e-5
            right = (
                close
                and ours["guarantee"] == "validated"
                and ours["bound"] <= LEVELS[problem][0] + 5e-9
            )
        self.wrong += not right
        order = ",".join(part.partition("=")[2] for part in certificate.split(","))
        times = f"{ours['seconds']['total']:.1f}" + (f" ({seconds:g})" if seconds else "")
        return [order, _value(ours) + ("" if right else " MISSED"), printed, times]

    def known(self, title: str, names: list[str], kinds: list[str]) -> None:
        heading(
            title,
            "Problem, " + ", ".join(f"{KINDS[k]}, Bound, Printed, s (printed)" for k in kinds),
        )
        for name in self.wanted(names):
            columns = [[r for r in LEVELS[name][1] if r[0].startswith(kind)] for kind in kinds]
            for k, levels in enumerate(itertools.zip_longest(*columns)):
                row(
                    [
                        "" if k else name,
                        *(cell for level in levels for cell in self.cells(name, level)),
                    ]
                )

    def seeded(self, table: int) -> None:
        heading(
            f"Table {table}, on our own instances",
            "Problem, BSOS, Rows, Bound, Gap, Rank, Backend, GB, s (printed)",
        )
        for name in self.wanted(SECONDS_AT_D2[table]):
            k = 2 if table == 4 and name.endswith("_4") else 1
            ours = self.run(name, f"bsos:d=2,k={k}")
            self.wrong += ours["guarantee"] != "validated"
            sizes = [
                f"2,{k}",
                number(ours["sizes"]["rows"], ","),
                _value(ours),
                number(ours["gap"], ".0e"),
            ]
            times = f"{ours['seconds']['total']:.1f} ({SECONDS_AT_D2[table][name]:g})"
            row(
                [
                    name,
                    *sizes,
                    ours["rank"],
                    ours["backend"],
                    number(ours["peak_memory"], ".1f"),
                    times,
                ]
            )


def _value(result: dict[str, Any]) -> str:
    if result["bound"] is None:
        return "none" if result["status"] == "no_certificate" else str(result["status"])
    return f"{result['bound']:.6f}" + ("†" if result["status"] == "optimal" else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", action="append", help="a problem's name")
    parser.add_argument("--time-limit", type=float, default=900)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--log")
    tables = Tables(parser.parse_args())
    describe_machine()
    tables.known("Table 1", [name for name in LEVELS if name[0] == "P"], ["bsos", "putinar"])
    tables.known("Table 2", [name for name in LEVELS if name[0] == "C"], list(KINDS))
    tables.known("Table 3", [name for name in LEVELS if name[0] == "t"], ["bsos"])
    tables.seeded(3)
    tables.seeded(4)
    raise SystemExit(f"\n{tables.wrong} rows missed" if tables.wrong else 0)


if __name__ == "__main__":
    main()
