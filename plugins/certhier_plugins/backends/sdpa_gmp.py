"""The `sdpa-gmp` backend: SDPA in arithmetic of many digits, for ill-conditioned programs."""

from __future__ import annotations

import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from certhier import Backend, ConicProgram, Settings, Solution, hookimpl

from ._plain import Deadline, PlainProgram, Wrapper, check_options, missing_library, written_out
from ._process import last_line, run

STATUS = {"pdOPT": "optimal", "pINF_dFEAS": "infeasible", "pFEAS_dINF": "unbounded"}
ACCURACY = 1e-16  # all that the answer can hold, since it comes back in double precision
# SDPA starts from a multiple of the identity, and calls a program infeasible if it has no solution
# of about that size. So the start is as large as a third of the bits allow.
START_SHARE = 1 / 3
FEWEST_BITS, MOST_BITS = 128, 1024
PARAMETERS = (
    *("maxIteration", "epsilonStar", "epsilonDash", "lambdaStar", "omegaStar", "lowerBound"),
    *("upperBound", "betaStar", "betaBar", "gammaStar", "mpfPrecision", "numThreads"),
)

SCRIPT = """
import pickle, sdpap
from sdpap.sdpacall.sdpacall import solve_sdpa
with open("program", "rb") as file:
    *data, cones, options = pickle.load(file)
answer = solve_sdpa(*data, sdpap.SymCone(**cones), sdpap.param(options, True))
with open("solution", "wb") as file:
    pickle.dump(answer, file)
"""


class SdpaGmp(Wrapper):
    """Interior-point solver in high precision, for small programs; needs sdpa-multiprecision."""

    name = "sdpa-gmp"
    known = PARAMETERS

    def __init__(self, bits: int = 256, iterations: int = 300, **options: Any) -> None:
        check_options(None, iterations)
        if not FEWEST_BITS <= bits <= MOST_BITS:
            raise ValueError(f"bits must lie between {FEWEST_BITS} and {MOST_BITS}")
        self.bits, self.iterations = bits, iterations
        super().__init__(options)

    def why_unavailable(self) -> str | None:
        return missing_library("sdpa-multiprecision")

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        deadline, plain = Deadline(settings), PlainProgram(program)
        with tempfile.TemporaryDirectory(prefix="certhier-") as name:
            folder = Path(name)
            (folder / "program").write_bytes(pickle.dumps((*_data(plain.program), self._options())))
            settings.report("SDPA-GMP is solving")
            done = run([sys.executable, "-c", SCRIPT], folder, deadline)
            if done is None:
                return Solution("limit", message="the time ran out")
            if not (folder / "solution").exists():
                return Solution("stalled", message=f"SDPA-GMP failed: {last_line(done[1])}")
            x, y, _, info = pickle.loads((folder / "solution").read_bytes())
        status: Any = STATUS.get(info["phasevalue"], "stalled")
        message = f"SDPA-GMP ended in the phase {info['phasevalue']}" * (status == "stalled")
        if status == "infeasible":
            return Solution(status, iterations=info["iteration"])
        dual = None if status == "unbounded" else -y.toarray().ravel()
        values = _values(plain.program, x.toarray().ravel())
        return plain.restored(Solution(status, *values, dual, info["iteration"], message))

    def _options(self) -> dict[str, Any]:
        start = 2.0 ** (START_SHARE * self.bits)
        return {
            "mpfPrecision": self.bits,
            "maxIteration": self.iterations,
            "epsilonStar": ACCURACY,
            "epsilonDash": ACCURACY,
            "lambdaStar": start,
            "lowerBound": -np.finfo(float).max,
            "upperBound": np.finfo(float).max,
            "numThreads": 1,
            "print": "no",
            **self.own_options,
        }


def _data(program: ConicProgram) -> tuple[Any, ...]:
    """`A`, `b`, `c` and the cones in SeDuMi's form, which minimises. Free variables are split."""
    free, signed = (sparse.csc_array(c.plain()) for c in (program.free, program.nonnegative))
    blocks = [written_out(block, program.rows) for block in program.blocks]
    matrix = sparse.hstack([free, -free, signed, *(rows.T for rows, _ in blocks)])
    gains = program.free.objective, -program.free.objective, program.nonnegative.objective
    cost = -np.concatenate([*gains, *(objective for _, objective in blocks)])
    orders = tuple(int(block.order) for block in program.blocks)
    cones = {"l": 2 * len(program.free) + len(program.nonnegative), "s": orders}
    parts = matrix, program.rhs[:, None], cost[:, None]
    return *(sparse.csc_matrix(part, dtype=float) for part in parts), cones


def _values(program: ConicProgram, x: Any) -> tuple[Any, Any, list[Any]]:
    orders = [block.order for block in program.blocks]
    sizes = [len(program.free), len(program.free), len(program.nonnegative)]
    plus, minus, signed, *blocks = np.split(x, np.cumsum(sizes + [n * n for n in orders])[:-1])
    return plus - minus, signed, [z.reshape(n, n) for z, n in zip(blocks, orders, strict=True)]


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [SdpaGmp]
