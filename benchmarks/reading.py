"""Times each reader on quadratics of growing size, to show that reading takes linear time.

python benchmarks/reading.py                      # 100,000 and 1,000,000 terms
python benchmarks/reading.py --terms 10000 --formats pop gams
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import random
import tempfile
import time
from pathlib import Path

import certhier

Term = tuple[float, int, int]  # c * x_i * x_j, with i >= j


def quadratic(count: int) -> tuple[int, list[Term]]:
    """A dense quadratic form with so many terms, and its number of variables."""
    rng, n = random.Random(0), math.isqrt(2 * count) + 1
    pairs = ((i, j) for i in range(1, n + 1) for j in range(1, i + 1))
    values = (rng.choice((-1, 1)) * rng.randint(1, 999_999) / 1000 for _ in range(count))
    return n, [(c, i, j) for c, (i, j) in zip(values, pairs, strict=False)]


def written(terms: list[Term], pattern: str) -> str:
    return " ".join(itertools.starmap(pattern.format, terms))


def pop(n: int, terms: list[Term]) -> str:
    return "minimize " + written(terms, "{:+}*x{}*x{}")


def gams(n: int, terms: list[Term]) -> str:
    names = ",".join(f"x{i}" for i in range(1, n + 1))
    body = written(terms, "{:+}*x{}*x{}\n")
    solve = "Model m / all /;\nSolve m using NLP minimizing z;"
    return f"Variables z,{names};\nEquations e;\ne.. {body} =E= z;\n{solve}"


def lp(n: int, terms: list[Term]) -> str:
    return "Minimize\n[ " + written(terms, "{:+} x{} * x{}\n") + " ] / 2\nEnd"


def pip(n: int, terms: list[Term]) -> str:
    return "Minimize\n" + written(terms, "{:+} x{} x{}\n") + "End"


def mps(n: int, terms: list[Term]) -> str:
    columns = "".join(f" x{i} cost 0\n" for i in range(1, n + 1))
    square = written(terms, " x{1} x{2} {0}\n")
    return f"NAME\nROWS\n N cost\nCOLUMNS\n{columns}QUADOBJ\n{square}ENDATA"


def nl(n: int, terms: list[Term]) -> str:
    head = f"g\n{n + 1} 0 1\n0 1\n0 0\n0 {n + 1} 0\n" + "0 0 0\n" * 5
    body = written(terms, "o2\nn{}\no2\nv{}\nv{}\n")
    return f"{head}O0 0\no54\n{len(terms)}\n{body}b\n" + "3\n" * (n + 1)


def poema(n: int, terms: list[Term]) -> str:
    polynomial = {"terms": [[c, [1, 1], [i, j]] for c, i, j in terms]}
    objective = {"set": "inf", "polynomial": polynomial}
    return json.dumps({"type": "polynomial", "nvar": n, "objective": objective})


def qplib(n: int, terms: list[Term]) -> str:
    head = f"test\nQBN\nminimize\n{n}\n{len(terms)}\n"
    return head + written(terms, "{1} {2} {0}\n") + "0\n" * 3 + "1e30\n" + "0\n" * 6


def boxqp(n: int, terms: list[Term]) -> str:
    rows = [[0.0] * n for _ in range(n + 1)]
    for c, i, j in terms:
        rows[i][j - 1] = rows[j][i - 1] = c
    return f"{n}\n" + "\n".join(" ".join(map(str, row)) for row in rows)


WRITERS = {write.__name__: write for write in (pop, gams, lp, pip, mps, nl, poema, qplib, boxqp)}


def seconds_to_read(name: str, count: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem"
        path.write_text(WRITERS[name](*quadratic(count)))
        start = time.process_time()
        problem = certhier.load(path, name)
        seconds = time.process_time() - start
    bodies = [problem.objective, *(rule.body for rule in problem.constraints)]
    assert max(len(body.terms) for body in bodies) >= count
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--terms", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--formats", nargs="+", choices=WRITERS, default=list(WRITERS))
    options = parser.parse_args()
    print("| Format |" + "".join(f" {count:,} terms |" for count in options.terms))
    print("|---" * (1 + len(options.terms)) + "|")
    for name in options.formats:
        cells = "".join(f" {seconds_to_read(name, count):.2f} s |" for count in options.terms)
        print(f"| {name} |{cells}", flush=True)


if __name__ == "__main__":
    main()
