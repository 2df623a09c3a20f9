"""Shared by the two backends that end in CVXOPT's `conelp`, which is given the dual program."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from certhier import ConicProgram, Cost, Settings, Shape, Solution

from ._plain import Deadline, PlainProgram, plain_entries, written_out

OPTIONS = ("abstol", "reltol", "feastol", "maxiters", "refinement", "show_progress", "debug")
STATUS = {"optimal": "optimal", "primal infeasible": "unbounded", "dual infeasible": "infeasible"}
# CVXOPT keeps its last iterate, not its best. Asked for too much, it runs past the solution and
# breaks down, so it is then asked again for less.
SLACKENING = (1, 10, 100, 1000)
# Its `feastol` is also its threshold for these proofs, which must not be slackened with it.
PROOF_ERROR = {
    "primal infeasible": "residual as primal infeasibility certificate",
    "dual infeasible": "residual as dual infeasibility certificate",
}
DENSE_SHARE = 0.1  # of nonzeros, from which a dense matrix is quicker
GOOD_ENOUGH = 100  # times the tolerance


class ConeLP:
    """Minimise `rhs'y` with `equalities y = targets` and each `matrix y - offset` in its cone.

    `cones` holds a `(matrix, offset)` for the nonnegative cone, then one for each PSD block.
    """

    def __init__(self, program: ConicProgram, settings: Settings) -> None:
        import cvxopt

        self._settings, self._deadline = settings, Deadline(settings)
        self._plain = PlainProgram(program)
        program, self._iterations = self._plain.program, 0
        self.rhs = _dense(program.rhs)
        self.equalities = _sparse(program.free.plain().T)
        self.targets = _dense(program.free.objective)
        cones = [(program.nonnegative.plain().T, program.nonnegative.objective)]
        cones += [written_out(block, program.rows) for block in program.blocks]
        self.cones = [(_sparse(matrix), _dense(offset)) for matrix, offset in cones]
        self.dims: dict[str, Any] = {"l": len(program.nonnegative), "q": []}
        self.dims["s"] = [int(block.order) for block in program.blocks]
        self.G = -cvxopt.sparse([matrix for matrix, _ in self.cones])
        if len(self.G) > DENSE_SHARE * self.G.size[0] * self.G.size[1]:
            self.G = cvxopt.matrix(self.G)
        self.h = -_dense(np.concatenate([offset for _, offset in cones]))

    def solve(self, conelp: Callable[[float, Any], dict[str, Any]]) -> Solution:
        """Call `conelp(tolerance, kktsolver)` until its answer is good, and return the best."""
        best, least, tolerance = Solution("stalled"), np.inf, self._settings.tolerance
        for factor in SLACKENING:
            try:
                answer = conelp(factor * tolerance, self._kkt_solver())
            except (ArithmeticError, ValueError) as error:
                answer = {"status": f"{type(error).__name__}: {error}"}
            if (
                answer["status"] in PROOF_ERROR
                and answer[PROOF_ERROR[answer["status"]]] > tolerance
            ):
                answer = {"status": f"it said {answer['status']}, but only at a looser tolerance"}
            error_left = _error(answer)
            if error_left < least:
                best, least = self._solution(answer, factor), error_left
            elif least == np.inf:
                best = Solution("stalled", message=f"CVXOPT broke down: {answer['status']}")
            if answer["status"] in STATUS or least <= GOOD_ENOUGH * tolerance:
                break
            if self._deadline.passed():
                return replace(best, status="limit", message="the time ran out")
        return best

    def _kkt_solver(self) -> Callable[[Any], Any]:
        """CVXOPT's own QR solver. Called once an iteration, it reports and watches the time."""
        from cvxopt import misc

        factor, calls = misc.kkt_qr(self.G, self.dims, self.equalities), 0

        def watched(scaling: Any) -> Any:
            nonlocal calls
            if calls and self._deadline.passed():
                raise ArithmeticError("the time ran out")  # `conelp` then returns its iterate
            self._settings.report(f"iteration {self._iterations}")
            calls, self._iterations = calls + 1, self._iterations + 1
            return factor(scaling)

        return watched

    def _solution(self, answer: dict[str, Any], slackening: float) -> Solution:
        status: Any = STATUS.get(answer["status"], "stalled")
        if status == "infeasible":
            return Solution(status, iterations=self._iterations)
        if status == "optimal" and slackening > GOOD_ENOUGH:
            status = "stalled"
        message = (
            f"CVXOPT stopped at an error of {_error(answer):.0e}" if status == "stalled" else ""
        )
        sizes = [self.dims["l"], *(n * n for n in self.dims["s"])]
        linear, *blocks = np.split(_array(answer["z"]), np.cumsum(sizes)[:-1])
        psd = [z.reshape(n, n) for z, n in zip(blocks, self.dims["s"], strict=True)]
        dual = None if status == "unbounded" else _array(answer["x"])
        found = Solution(status, -_array(answer["y"]), linear, psd, dual, self._iterations, message)
        return self._plain.restored(found)


def estimate(shape: Shape) -> Cost:
    """The QR solver keeps a dense copy of `G`, and scales and factors it in every iteration."""
    height = shape.nonnegative + sum(n * n for n in shape.psd_blocks)
    flops = shape.rows * (shape.rows * height + sum(4 * n**3 for n in shape.psd_blocks))
    calls = (shape.rows + 200) * len(shape.psd_blocks)
    memory = 16.0 * shape.rows * (height + shape.free) + 200 * plain_entries(shape)
    return Cost(0.1 + 25 * (flops / 5e9 + 2e-6 * calls + 1e-8 * shape.rows * height), memory)


def _error(answer: dict[str, Any]) -> float:
    """How far an answer is from a solution. A proof that there is none has no error."""
    if answer["status"] not in ("optimal", "unknown"):
        return 0.0 if answer["status"] in STATUS else np.inf
    value, dual_value = answer["primal objective"], answer["dual objective"]
    gap = abs(value - dual_value) / max(1, abs(value))
    return float(np.max([gap, answer["primal infeasibility"], answer["dual infeasibility"]]))


def _sparse(matrix: Any) -> Any:
    import cvxopt

    # `spmatrix` takes time quadratic in a column's length, and more unless given column order.
    entries = sparse.csc_array(matrix).tocoo()
    if entries.nnz > DENSE_SHARE * matrix.shape[0] * matrix.shape[1]:
        return cvxopt.sparse(cvxopt.matrix(entries.toarray().astype(float)))
    places = (cvxopt.matrix(index.astype(np.int64), tc="i") for index in (entries.row, entries.col))
    return cvxopt.spmatrix(_dense(entries.data), *places, tuple(map(int, entries.shape)))


def _dense(vector: Any) -> Any:
    import cvxopt

    return cvxopt.matrix(np.asarray(vector, dtype=float).reshape(-1, 1))


def _array(vector: Any) -> Any:
    return np.array(vector, dtype=float).ravel()
