"""The automatic mode beside SCIP on harder public problems, one thread each.

    python benchmarks/reach.py [SET or NAME]... [--solver certhier|scip]... [--time-limit 20]

The folder has an index.csv with `set`, `path`, `sense` and `optimum`. SCIP needs pyscipopt. It gets
the same gap, and the problem as certhier reads it, with polynomials multiplied out. Quotients and
roots stay functions, so that it can treat them in its own way. Times are by the wall clock, with
presolve but without reading and imports. A problem is boxed if presolve finds a box.
"""

from __future__ import annotations

import argparse
import csv
import functools
import importlib.util
import math
import os
import statistics
import time
from dataclasses import dataclass
from pathlib import Path

from harness import describe_machine, heading, number, row

import certhier
from certhier.algebra.calls import Call
from certhier.algebra.intervals import End, is_bounded, is_finite
from certhier.reductions.presolve import presolve

GAP = 1e-5
ROUNDING = 1e-6  # of the references
# Listed as 1.20687143, where an equation is missed by 4e-10. An x4 below 0.175 / 0.145 makes x1
# positive. Then nothing is feasible: on each of 116 parts of the box, the exact Bernstein
# coefficients of e2, of e3, or of their resultant in x3^2 over x1^3 * x2, have one sign.
ERRATA = {"ex7_3_5": repr(35 / 29)}
SHIFT = 1.0  # seconds
THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "RAYON_NUM_THREADS")


@dataclass(frozen=True)
class Answer:
    status: str
    bound: float | None
    best: float | None
    seconds: float

    def is_false(self, entry: dict[str, str]) -> bool:
        """A bound beyond a feasible value, or `optimal` at a value that is not the optimum."""
        if self.status == "infeasible" or not entry["optimum"]:
            return self.status == "infeasible" or self.bound is not None
        optimum, sign = float(entry["optimum"]), 1 if entry["sense"] == "min" else -1
        scale = max(1.0, abs(optimum))
        too_good = entry["reference"] == "proven" and self.status == "optimal"
        if too_good and sign * (optimum - self.best) > 10 * GAP * scale:
            return True
        return self.bound is not None and sign * (self.bound - optimum) > ROUNDING * scale


def by_certhier(problem: certhier.Problem, limit: float) -> Answer:
    result = certhier.solve(problem, time_limit=limit, gap=GAP, progress=False)
    return Answer(result.status, result.bound, result.best_value, result.seconds["total"])


def finite(end: End) -> float | None:
    return float(end) if is_finite(end) else None


def by_scip(problem: certhier.Problem, limit: float) -> Answer:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": limit, "limits/gap": GAP, "limits/absgap": GAP})
    model.setParams({"lp/threads": 1, "parallel/maxnthreads": 1})
    kinds = dict.fromkeys(problem.integer, "I") | dict.fromkeys(problem.binary, "B")
    xs = {
        name: model.addVar(vtype=kinds.get(name, "C"), lb=finite(low), ub=finite(high))
        for name, (low, high) in problem.box.items()
    }

    def expression(p: certhier.Polynomial):
        terms = [math.prod(map(factor, m), start=float(c)) for m, c in p.terms.items()]
        return sum(terms) if p.calls else pyscipopt.quicksum(terms)

    def factor(name: str):
        if not isinstance(name, Call):
            return xs[name]
        first, *others = map(expression, name.arguments)
        if name.function == "^":
            return first ** float(name.arguments[1].constant)
        if name.function in ("min", "max"):
            sign = 1 if name.function == "max" else -1
            return functools.reduce(lambda a, b: (a + b + sign * abs(a - b)) / 2, others, first)
        return first / others[0] if name.function == "/" else abs(first) * (name.function == "abs")

    for constraint in problem.constraints:
        if len(constraint.body.terms) == constraint.body.degree == 1 and not constraint.body.calls:
            continue  # it is in the box
        for side in map(expression, constraint.sides):
            model.addCons(side == 0 if constraint.is_equality else side >= 0)
    goal, sign = expression(problem.objective), 1 if problem.sense == "min" else -1
    if problem.objective.degree > 1 or problem.objective.calls:
        level = model.addVar(lb=None)
        model.addCons(sign * (level - goal) >= 0)
        goal = level
    model.setObjective(goal, "minimize" if sign > 0 else "maximize")
    start = time.monotonic()
    try:
        model.optimize()
    except Exception:  # it raises on numerical trouble
        return Answer("error", None, None, time.monotonic() - start)
    seconds, bound = time.monotonic() - start, model.getDualbound()
    status = {"gaplimit": "optimal", "timelimit": "limit"}.get(model.getStatus(), model.getStatus())
    best = model.getObjVal() if model.getNSols() else None
    return Answer(status, None if model.isInfinity(abs(bound)) else bound, best, seconds)


SOLVERS = {"certhier": by_certhier, "scip": by_scip}


def shifted_mean(seconds: list[float]) -> float:
    return statistics.geometric_mean(s + SHIFT for s in seconds) - SHIFT


def by_set(entries: list[dict]) -> dict[str, list[dict]]:
    groups = [*dict.fromkeys(entry["set"] for entry in entries), "all"]
    return {group: [e for e in entries if group in (e["set"], "all")] for group in groups}


def summarise(entries: list[dict], solvers: list[str]) -> None:
    heading(
        "Counts", "Set, Solver, Problems, Optimal, False, Bounds, Boxed without a bound, Points"
    )
    for group, members in by_set(entries).items():
        for solver in solvers:
            marks = [
                (
                    entry[solver].status == "optimal",
                    entry[solver].is_false(entry),
                    entry[solver].bound is not None,
                    entry[solver].bound is None and entry["boxed"],
                    entry[solver].best is not None,
                )
                for entry in members
            ]
            row([group, solver, len(members), *map(sum, zip(*marks, strict=True))])
    if closed := [e for e in entries if all(e[s].status == "optimal" for s in solvers)]:
        heading(
            "Shifted geometric mean time (s), where every solver closes",
            f"Set, Problems, {', '.join(solvers)}",
        )
        for group, members in by_set(closed).items():
            means = (
                shifted_mean([entry[solver].seconds for entry in members]) for solver in solvers
            )
            row([group, len(members), *(number(mean, ".3f") for mean in means)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("chosen", nargs="*", help="sets, or names of problems; all if none")
    parser.add_argument("--solver", action="append", choices=SOLVERS)
    parser.add_argument("--time-limit", type=float, default=20.0)
    parser.add_argument(
        "--folder", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "reach"
    )
    options = parser.parse_args()
    if not (options.folder / "index.csv").exists():
        print("skipped: the folder of public problems is absent")
        return
    solvers = options.solver or list(SOLVERS)
    if "scip" in solvers and not importlib.util.find_spec("pyscipopt"):
        print("SCIP is skipped: pyscipopt is not installed")
        solvers.remove("scip")
    entries = [
        entry
        for entry in csv.DictReader((options.folder / "index.csv").read_text().splitlines())
        if not options.chosen or {entry["set"], Path(entry["path"]).stem} & set(options.chosen)
    ]
    if not entries:
        parser.error(f"no set or problem is called {' or '.join(options.chosen)}")
    os.environ |= dict.fromkeys(THREAD_COUNTS, "1")  # for the worker that runs certhier
    describe_machine()
    for solver in solvers:  # so that no problem pays for the imports
        SOLVERS[solver](certhier.Problem("x^4 - x*y", ["x^2 + y^2 <= 4"], integer="y"), 5)
    heading("Problems", "Problem, Solver, Status, Bound, Best, Reference, Seconds")
    for entry in entries:
        entry["optimum"] = ERRATA.get(Path(entry["path"]).stem, entry["optimum"])
        problem = certhier.load(options.folder / entry["path"])
        entry["boxed"] = all(map(is_bounded, presolve(problem).box.values()))
        for solver in solvers:
            found = entry[solver] = SOLVERS[solver](problem, options.time_limit)
            status = found.status + " FALSE" * found.is_false(entry)
            values = number(found.bound, ".8g"), number(found.best, ".8g"), entry["optimum"]
            row([entry["path"], solver, status, *values, number(found.seconds)])
    summarise(entries, solvers)
    wrong = [e["path"] for e in entries if "certhier" in e and e["certhier"].is_false(e)]
    raise SystemExit(f"false claims on {', '.join(wrong)}" if wrong else 0)


if __name__ == "__main__":
    main()
