"""Hold random formulations to the default one, for every certificate and kind of problem.

    python benchmarks/switches.py [SEEDS]

This is the long form of a test in tests/relaxation. It lists the comparisons that fail, as one
can where a level is so ill-conditioned that the solver misses its value.
"""

from __future__ import annotations

import itertools
import random
import sys
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from formulated import KINDS, TEXTBOOK, at_random, compared, levels


def main(seeds: str = "2") -> None:
    counts: Counter[str] = Counter()
    rng = random.Random(0)
    for seed, kind, level in itertools.product(range(int(seeds)), KINDS, list(levels())):
        equators = rng.sample(["coefficients", "points"], 2)
        for equator, formulation in zip(equators, (TEXTBOOK, at_random(rng)), strict=True):
            try:
                has_value = compared(kind, seed, level, equator, formulation)
                counts["the same value" if has_value else "no value, and no false bound"] += 1
            except AssertionError as error:
                counts["failed"] += 1
                print(kind.__name__, seed, level.spec, equator, formulation, error, flush=True)
    print(dict(counts))


if __name__ == "__main__":
    main(*sys.argv[1:])
