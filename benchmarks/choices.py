"""Is the default equator and backend the right one, and do building and verifying stay small?

python benchmarks/choices.py
"""

from __future__ import annotations

import os

from harness import describe_machine, heading, number, row

import certhier

CASES = [
    ("P4_8", "putinar:d=4"),
    ("P6_6", "putinar:d=3"),
    ("P6_6", "bsos:d=3,k=3"),
    ("P8_4", "bsos:d=2,k=2"),
    ("P10_4", "putinar:d=2"),
    ("P10_4", "bsos:d=2,k=2"),
    ("C6_2", "krivine:d=4"),
    ("Qn50_r5", "bsos:d=2,k=1"),
    ("dense-ball:n=3,degree=4", "putinar:d=7"),
    ("wood-cliques:n=200", "sparse-bsos:d=2,k=2"),
]
RIVALS = [("coefficients", "native"), ("points", "native")]
RIVALS += [("coefficients", backend) for backend in ("highs", "clarabel", "scs", "cvxopt")]


def best_of_two(problem: str, certificate: str, **options: object) -> certhier.Result:
    def run() -> certhier.Result:
        return certhier.compare(
            problem, certificate, threads=os.cpu_count(), memory_limit=8, **options
        )[0]

    first = run()
    return first if first.bound is None else min(first, run(), key=lambda r: r.seconds["total"])


def main() -> None:
    describe_machine()
    names = ", ".join(f"{equator[:6]} + {backend}" for equator, backend in RIVALS)
    heading(
        "Seconds (> : cut off, ~ : not within 1e-6)",
        f"Problem, Certificate, Default, Total, Outside solve, {names}, Default / best",
    )
    for problem, certificate in CASES:
        ours = best_of_two(problem, certificate)
        total, cells = ours.seconds["total"], []
        best, limit = total, max(1.0, 4 * total)
        for equator, backend in RIVALS:
            rival = best_of_two(
                problem, certificate, equators=equator, backends=backend, time_limit=limit
            )
            seconds = rival.seconds["total"]
            if rival.bound is not None and rival.bound >= ours.bound - 1e-6 * max(
                1, abs(ours.bound)
            ):
                best = min(best, seconds)
                cells.append(number(seconds))
            else:
                cells.append(
                    "" if rival.status == "skipped" else ">" if seconds > 0.8 * limit else "~"
                )
        outside = f"{1 - ours.seconds['solve'] / total:.0%}"
        row(
            [
                problem,
                certificate,
                f"{ours.equator[:6]} + {ours.backend}",
                number(total),
                outside,
                *cells,
                number(total / best),
            ]
        )


if __name__ == "__main__":
    main()
