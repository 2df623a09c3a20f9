"""I3322 at one NPA level, in another Python package. operators.py runs this, in any environment.

Takes the peer and the level, and prints [value, seconds].
"""

from __future__ import annotations

import functools
import json
import resource
import sys
import time
from typing import Any


def i3322(a: Any, b: Any) -> Any:
    joint = a[0] * (b[0] + b[1] + b[2]) + a[1] * (b[0] + b[1] - b[2]) + a[2] * (b[0] - b[1])
    return joint - a[0] - 2 * b[0] - b[1]


def with_ncpol2sdpa(level: int, solver: str) -> float:
    import ncpol2sdpa

    a, b = (ncpol2sdpa.generate_operators(name, 3, hermitian=True) for name in "AB")
    rules = {p * p: p for p in a + b} | {q * p: p * q for p in a for q in b}
    model = ncpol2sdpa.SdpRelaxation(a + b)
    model.get_relaxation(level, objective=-i3322(a, b).expand(), substitutions=rules)
    model.solve(solver=solver)
    return -model.primal


def with_ncpoleon(level: int, solver: str, force_primal: bool) -> float:
    import ncpoleon

    generate = ncpoleon.generate_noncommutative_variables
    a, b = (generate(name, 3, hermitian=True, projector=True) for name in "AB")
    rules = {q * p: p * q for p in a for q in b}
    model = ncpoleon.get_relaxation(a + b, level, i3322(a, b), substitutions=rules)
    return ncpoleon.solve(model, "max", solver=solver, force_primal=force_primal).value


def processor_time() -> float:
    """With that of any solver that ran as a program."""
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


PEERS = {
    "ncpol2sdpa + SDPA": functools.partial(with_ncpol2sdpa, solver="sdpa"),
    "ncpol2sdpa + SCS": functools.partial(with_ncpol2sdpa, solver="scs"),
    "ncpoleon + QICS": functools.partial(with_ncpoleon, solver="picos-qics", force_primal=True),
    "ncpoleon + CVXOPT": functools.partial(with_ncpoleon, solver="picos-cvxopt", force_primal=True),
}

if __name__ == "__main__":
    solve = PEERS[sys.argv[1]]
    solve(2)  # so that imports and compilation are not timed
    start = processor_time()
    value = solve(int(sys.argv[2]))
    print("\n" + json.dumps([float(value), processor_time() - start]))
