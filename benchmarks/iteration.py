"""A `native` iteration against one Cholesky factorisation, and its memory in Schur matrices.

python benchmarks/iteration.py
"""

from __future__ import annotations

import itertools
import statistics
import time
import timeit
import tracemalloc

import numpy as np
from harness import describe_machine, heading, number, row
from scipy.linalg import lapack

import certhier
from certhier.core.registry import installed
from certhier.jobs.export import conic_program
from certhier.relaxation.job import Job

CASES = [
    ("P8_6", "bsos:d=3,k=3"),
    ("P6_8", "bsos:d=4,k=4"),
    ("Qn100_r10", "bsos:d=2,k=1"),
    ("dense-ball:n=17,degree=4", "bsos:d=2,k=2"),
]


def cholesky_seconds(order: int) -> float:
    def once() -> float:
        matrix = np.full((order, order), 1.0, order="F")
        np.fill_diagonal(matrix, 2.0)
        return timeit.timeit(
            lambda: lapack.dpotrf(matrix, lower=True, overwrite_a=True, clean=False), number=1
        )

    return min(once() for _ in range(3))


def measure(program: certhier.ConicProgram) -> tuple[float, float]:
    """The median seconds of the first iterations, and the peak bytes allocated."""
    backend, clock = installed().create(certhier.Backend, "native:iterations=7"), []
    backend.solve(program, certhier.Settings(report=lambda _: clock.append(time.perf_counter())))
    tracemalloc.start()
    installed().create(certhier.Backend, "native:iterations=2").solve(program, certhier.Settings())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return statistics.median(b - a for a, b in itertools.pairwise(clock)), peak


def main() -> None:
    describe_machine()
    heading(
        "One iteration",
        "Problem, Certificate, Equator, Rows, Nonnegative, Seconds, Choleskys, Schur matrices",
    )
    for (problem, certificate), equator in itertools.product(CASES, ("coefficients", "points")):
        plugins = (
            installed().create(certhier.Certificate, certificate),
            installed().create(certhier.Equator, equator),
        )
        program = conic_program(Job(certhier.load(problem), *plugins))
        seconds, peak = measure(program)
        ratios = seconds / cholesky_seconds(program.rows), peak / (8 * program.rows**2)
        row(
            [
                problem,
                certificate,
                equator,
                f"{program.rows:,}",
                f"{len(program.nonnegative):,}",
                number(seconds),
                *(number(r, ".1f") for r in ratios),
            ]
        )


if __name__ == "__main__":
    main()
