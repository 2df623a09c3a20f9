"""Positivity programs, beside the same ones written on cvxpy, and a planted property at length.

    python benchmarks/programs.py lyapunov [--states 8 10 12] [--no-peer]
    python benchmarks/programs.py loop
    python benchmarks/programs.py planted [--count 300]

Times are processor seconds on one thread, without imports. They include stating the program. Ours
also include making the solution exact and checking its proof; the peer's answers are unverified.
"""

from __future__ import annotations

import argparse
import itertools
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import cvxpy
import numpy as np
from harness import describe_machine, heading, number, row
from scipy import sparse
from threadpoolctl import threadpool_limits

import certhier
from certhier import ForAll, PositivityProgram, Unknown
from certhier.jobs.runner import run
from certhier.relaxation.job import Job

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

Monomial = tuple[int, ...]  # the sorted numbers of its variables
Terms = dict[Monomial, float]


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


# The peer: sums of squares written by hand, with one sparse matrix for each linear map.


@cache
def monomials(count: int, lowest: int, highest: int) -> list[Monomial]:
    choose = itertools.combinations_with_replacement
    return [m for k in range(lowest, highest + 1) for m in choose(range(count), k)]


def combined(*products: tuple[Any, ...]) -> Terms:
    """The sum of each number times its polynomials."""
    total: Terms = defaultdict(float)
    for scale, *factors in products:
        for terms in itertools.product(*(factor.items() for factor in factors)):
            value, monomial = scale, ()
            for m, c in terms:
                value, monomial = value * c, monomial + m
            total[tuple(sorted(monomial))] += value
    return total


def rate(p: Terms, field: list[Terms]) -> Terms:
    slopes = (({m[:at] + m[at + 1 :]: c}, field[i]) for m, c in p.items() for at, i in enumerate(m))
    return combined(*((1.0, *pair) for pair in slopes))


def is_sos(known: Terms, columns: list[Terms], unknowns: Any, basis: list[Monomial]) -> Any:
    """The constraint that `known + columns @ unknowns` is a sum of squares on the basis."""
    rows: dict[Monomial, int] = defaultdict(lambda: len(rows))
    squares = [rows[tuple(sorted(a + b))] for a in basis for b in basis]
    entries = [(c, rows[m], k) for k, p in enumerate([known, *columns]) for m, c in p.items()]
    values, *places = zip(*entries, strict=True)
    left = sparse.csc_array((values, places), (len(rows), len(columns) + 1))
    size = len(squares)
    right = sparse.csc_array((np.ones(size), (squares, np.arange(size))), (len(rows), size))
    gram = cvxpy.Variable((len(basis), len(basis)), PSD=True)
    return left[:, [0]].toarray().ravel() + left[:, 1:] @ unknowns == right @ gram.flatten("C")


# A quartic Lyapunov function


def cubic_field(count: int) -> list[Terms]:
    """A dense, stable linear part with all its digits, and cubic damping with some coupling."""
    random = np.random.default_rng(count)
    matrix = random.normal(size=(count, count)) / np.sqrt(count)
    matrix -= (np.linalg.eigvals(matrix).real.max() + 0.3) * np.eye(count)
    field = [{(j,): float(a) for j, a in enumerate(line)} for line in matrix]
    for i, speed in enumerate(field):
        speed |= {(i, i, i): -1.0, tuple(sorted((i, *[(i + 1) % count] * 2))): -0.5}
    return field


def our_lyapunov(field: list[Terms]) -> certhier.Result:
    x = certhier.variables(f"x1..x{len(field)}")
    names = [f"x{k + 1}" for k in range(len(field))]
    speeds = [{tuple(names[k] for k in m): c for m, c in f.items()} for f in field]
    V, square = Unknown("V", x, degree=(2, 4)), x @ x
    change = V.derivative(dict(zip(x, map(certhier.Polynomial, speeds), strict=True)))
    program = PositivityProgram([V], [ForAll(x, [square <= V, change <= -square])])
    return certhier.solve(program, "putinar:d=3")


def peers_lyapunov(field: list[Terms]) -> str:
    count = len(field)
    terms = [{m: 1.0} for m in monomials(count, 2, 4)]
    V, margin = cvxpy.Variable(len(terms)), {(i, i): -1.0 for i in range(count)}
    falls = [rate({m: -1.0}, field) for m in monomials(count, 2, 4)]
    rules = [
        is_sos(margin, terms, V, monomials(count, 1, 2)),
        is_sos(margin, falls, V, monomials(count, 1, 3)),
    ]
    problem = cvxpy.Problem(cvxpy.Minimize(0), rules)
    problem.solve(cvxpy.SCS, eps_abs=1e-7, eps_rel=1e-7)
    return str(problem.status)


def lyapunov(options: argparse.Namespace) -> None:
    our_lyapunov(cubic_field(2)), peers_lyapunov(cubic_field(2))
    columns = (
        "States, Status, Backend, Build, Solve, Verify, Seconds, cvxpy and SCS, Seconds, Ratio"
    )
    heading("A quartic Lyapunov function", columns)
    for count in options.states:
        field = cubic_field(count)
        result, ours = timed(lambda field=field: our_lyapunov(field))
        stages = [number(result.cpu_seconds[stage]) for stage in ("build", "solve", "verify")]
        peer: list[Any] = [None] * 3
        if not options.no_peer:
            status, theirs = timed(lambda field=field: peers_lyapunov(field))
            peer = [status, number(theirs), number(ours / theirs)]
        row([count, result.status, result.backend, *stages, number(ours), *peer])


# The textbook alternation for Van der Pol's oscillator, in reversed time

GRID = np.mgrid[-2.5:2.5:200j, -3:3:200j]


def largest(attempt: Callable[[float], Any], high: float, steps: int) -> tuple[float, Any]:
    low, best = 0.0, None
    for _ in range(steps):
        middle = (low + high) / 2
        found = attempt(middle)
        low, high, best = (low, middle, best) if found is None else (middle, high, found)
    return low, best


def our_loop() -> float:
    x, y = certhier.variables("x y")
    tiny, shape = 1e-6 * (x * x + y * y), 0.4 * x * x - 0.3 * x * y + 0.3 * y * y
    field = {x: -y, y: x + (x * x - 1) * y}

    def find(degree: Any, level: int, nonnegative: Callable[[Any], Any]) -> Any:
        u = Unknown("u", [x, y], degree=degree)
        program = PositivityProgram([u], [ForAll([x, y], [p >= 0 for p in nonnegative(u)])])
        return certhier.solve(program, f"putinar:d={level}").solution.get("u")

    def falls(V: Any, s: Any, level: float) -> Any:
        return -V.derivative(field) - tiny - s * (level - V)

    def holds(V: Any, s: Any, level: float, size: float) -> Any:
        return level - V - s * (size - shape)

    def one_round(V: Any) -> tuple[Any, float]:
        g, s = largest(lambda g: find((2, 4), 4, lambda s: [s, falls(V, s, g)]), 4, 10)
        b, t = largest(lambda b: find((0, 2), 2, lambda t: [t, holds(V, t, g, b)]), 2, 9)
        area = 30 * float((V({x: GRID[0], y: GRID[1]}) <= g).mean())
        return find((2, 4), 4, lambda W: [W - tiny, holds(W, t, g, b), falls(W, s, g)]) / g, area

    V = 1.5 * x * x - x * y + y * y
    for _ in range(6):
        V, area = one_round(V)
    return area


def peers_loop() -> float:
    one, tiny = {(): 1.0}, {(0, 0): 1e-6, (1, 1): 1e-6}
    shape = {(0, 0): 0.4, (0, 1): -0.3, (1, 1): 0.3}
    field = [{(1,): -1.0}, {(0,): 1.0, (0, 0, 1): 1.0, (1,): -1.0}]

    def find(
        degrees: tuple[int, int], *claims: tuple[Terms, Callable[..., Terms], int, int]
    ) -> Any:
        """Each claim has its known part, its linear map, and the degrees of its basis."""
        basis = monomials(2, *degrees)
        u = cvxpy.Variable(len(basis))
        rules = [
            is_sos(known, [image({m: 1.0}) for m in basis], u, monomials(2, low, high))
            for known, image, low, high in claims
        ]
        problem = cvxpy.Problem(cvxpy.Minimize(0), rules)
        try:
            problem.solve(cvxpy.CLARABEL)
        except cvxpy.SolverError:
            return None
        return dict(zip(basis, u.value, strict=True)) if problem.status == "optimal" else None

    def multiplier(low: int, high: int, known: Terms, factor: Terms) -> Any:
        top = (high + max(map(len, factor))) // 2
        second = known, lambda s: combined((1.0, s, factor)), low // 2, top
        return find((low, high), ({}, dict, low // 2, high // 2), second)

    def one_round(V: Terms) -> tuple[Terms, float]:
        falls = combined((-1.0, rate(V, field)), (-1.0, tiny))
        g, s = largest(lambda g: multiplier(2, 4, falls, combined((1.0, V), (-g, one))), 4, 10)
        inside = combined((g, one), (-1.0, V))
        b, t = largest(lambda b: multiplier(0, 2, inside, combined((1.0, shape), (-b, one))), 2, 9)
        values = sum(c * np.prod(GRID[list(m)], axis=0) for m, c in V.items())
        W = find(
            (2, 4),
            (combined((-1.0, tiny)), dict, 1, 2),
            (combined((g, one), (-b, t), (1.0, t, shape)), lambda W: combined((-1.0, W)), 0, 2),
            (
                combined((-1.0, tiny), (-g, s)),
                lambda W: combined((-1.0, rate(W, field)), (1.0, s, W)),
                *(1, 4),
            ),
        )
        return combined((1 / g, W)), 30 * float((values <= g).mean())

    V = {(0, 0): 1.5, (0, 1): -1.0, (1, 1): 1.0}
    for _ in range(6):
        V, area = one_round(V)
    return area


def loop(options: argparse.Namespace) -> None:
    our_lyapunov(cubic_field(2)), peers_lyapunov(cubic_field(2))
    heading(
        "Six rounds of alternation", "Area, Seconds, Area on cvxpy and Clarabel, Seconds, Ratio"
    )
    (our_area, ours), (their_area, theirs) = timed(our_loop), timed(peers_loop)
    row(map(number, [our_area, ours, their_area, theirs, ours / theirs]))


def planted(options: argparse.Namespace) -> None:
    from planted_programs import KINDS, planted_program

    heading(
        "Programs with a planted solution", "Kind, Programs, Solved, Infeasible, Other statuses"
    )
    for kind in KINDS:
        seeds = range(options.count // len(KINDS))
        jobs = (Job(planted_program(kind, seed), time_limit=10) for seed in seeds)
        counts = Counter(run(job).status for job in jobs)
        solved, wrong = counts.pop("feasible", 0), counts.pop("infeasible", 0)
        row([kind, len(seeds), solved, wrong, dict(counts) or None])
        assert not wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parts = {"lyapunov": lyapunov, "loop": loop, "planted": planted}
    parser.add_argument("part", nargs="?", choices=list(parts), help="all if none")
    parser.add_argument("--states", type=int, nargs="+", default=[8, 10, 12])
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--count", type=int, default=300)
    options = parser.parse_args()
    describe_machine()
    with threadpool_limits(1):
        for part in [options.part] if options.part else parts:
            parts[part](options)


if __name__ == "__main__":
    main()
