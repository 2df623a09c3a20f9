"""Putinar's relaxation in another Python package. peers.py runs this, in any environment.

Reads {"peer", "variables", "objective", "inequalities", "d"} and prints [value, seconds]. A
polynomial is a list of [coefficient, variable positions].
"""

from __future__ import annotations

import functools
import json
import operator
import sys
import time
from typing import Any


def build(terms: list[Any], x: Any) -> Any:
    products = (functools.reduce(operator.mul, (x[k] for k in places), c) for c, places in terms)
    return functools.reduce(operator.add, products)


def sum_of_squares(size: int, objective: Any, inequalities: Any, d: int) -> float:
    import sympy
    from SumOfSquares import poly_opt_prob

    x = sympy.symbols(f"x:{size}")
    model = poly_opt_prob(x, build(objective, x), ineqs=[build(g, x) for g in inequalities], deg=d)
    return model.solve(solver="qics", primals=None).value


def ncpol2sdpa_with_sdpa(size: int, objective: Any, inequalities: Any, d: int) -> float:
    import ncpol2sdpa

    x = ncpol2sdpa.generate_variables("x", size, commutative=True)
    model = ncpol2sdpa.SdpRelaxation(x)
    model.get_relaxation(
        d, objective=build(objective, x), inequalities=[build(g, x) for g in inequalities]
    )
    model.solve(solver="sdpa")
    return model.primal


def ncpoleon_with_qics(size: int, objective: Any, inequalities: Any, d: int) -> float:
    import ncpoleon

    x = ncpoleon.generate_commutative_variables("x", size, real=True)
    rules = [build(g, x) >= 0 for g in inequalities]
    model = ncpoleon.get_relaxation(x, d, build(objective, x), operator_constraints=rules)
    # The primal form is about six times as fast as the default.
    return ncpoleon.solve(model, "min", solver="picos-qics", force_primal=True).value


PEERS = {
    "SumOfSquares": sum_of_squares,
    "ncpol2sdpa": ncpol2sdpa_with_sdpa,
    "ncpoleon": ncpoleon_with_qics,
}

if __name__ == "__main__":
    task = json.load(sys.stdin)
    solve = PEERS[task["peer"]]
    # A tiny problem first, so that imports and compilation are not timed.
    solve(2, [[1.0, [0, 1]], [1.0, [0]]], [[[1.0, []], [-1.0, [0, 0]], [-1.0, [1, 1]]]], 2)
    start = time.perf_counter()
    value = solve(task["variables"], task["objective"], task["inequalities"], task["d"])
    print("\n" + json.dumps([float(value), time.perf_counter() - start]))
