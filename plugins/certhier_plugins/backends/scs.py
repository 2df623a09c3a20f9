"""The `scs` backend: a first-order method, for programs too large for an interior-point one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from certhier import Backend, ConicProgram, Cost, Settings, Shape, Solution, hookimpl

from ._plain import Deadline, PlainProgram, check_options, packed_size, plain_entries

# SCS is given the dual program, so its "infeasible" is our "unbounded", and our `x` comes back
# exactly in the cones. Its "inaccurate" statuses promise nothing.
STATUS = {1: "optimal", -1: "infeasible", -2: "unbounded"}
DEFAULT_SECONDS = 480  # of estimated work, which sets the default number of iterations
MOST_ITERATIONS = 100_000
ROUND_SECONDS = 60  # SCS has no callback, so a long solve runs in rounds, with a report after each
FINISHING_SHARE = 0.15
ROUGHNESS_SECONDS = 500  # how much longer we would wait for an accurate answer


@dataclass(frozen=True)
class Scs(Backend):
    """Splitting conic solver: little memory and rough answers, for the largest programs."""

    name = "scs"

    tolerance: float | None = None
    iterations: int | None = None

    def __post_init__(self) -> None:
        check_options(self.tolerance, self.iterations)

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        deadline, plain = Deadline(settings), PlainProgram(program)
        run = _Run(plain.program, settings)
        tolerance = self.tolerance or max(settings.tolerance, default_tolerance(program.rows))
        budget = self.iterations or min(MOST_ITERATIONS, run.iterations_in(DEFAULT_SECONDS))
        reserve = int(FINISHING_SHARE * budget)
        reserved_seconds = FINISHING_SHARE * (settings.time_limit or 0)
        status = None
        while status is None:
            count = min(budget - reserve - run.iterations, run.iterations_in(ROUND_SECONDS))
            status = STATUS.get(run.advance(count, tolerance, deadline.left() - reserved_seconds))
            if status is None and deadline.left() <= reserved_seconds + 1e-3:
                status = "limit"
            elif status is None and (run.has_failed or run.iterations >= budget - reserve):
                status = "stalled"
        x, y, message = run.answer["y"], run.answer["x"], f"SCS: {run.answer['info']['status']}"
        residual = run.residual()
        if status not in ("infeasible", "unbounded") and reserve and residual > settings.tolerance:
            # A verified bound pays for the sum of the residuals in `A x = b`. With a small `scale`
            # SCS works on those alone, and cuts them some tenfold. Its dual gets worse meanwhile.
            count = min(reserve, max(50, run.iterations // 5))
            run.advance(count, tolerance / 1000, deadline.left(), damping=0.01)
            x = run.answer["y"] if run.residual() < residual else x
        return plain.solution(status, x, y, "lower", run.iterations, message)

    def estimate(self, shape: Shape) -> Cost:
        entries = plain_entries(shape)
        fill = shape.rows**2 // 2 if shape.rank_one else 4 * entries
        iteration = _iteration_seconds(shape.psd_blocks, entries + fill, packed_size(shape))
        memory = 150.0 * entries + 16 * fill + 800 * (packed_size(shape) + shape.rows)
        return Cost(ROUGHNESS_SECONDS + 3000 * iteration, memory)


class _Run:
    """Calls of SCS, each of which starts where the last one stopped."""

    def __init__(self, program: ConicProgram, settings: Settings) -> None:
        matrix, objective = program.packed("lower")
        orders = [block.order for block in program.blocks]
        self._data = {"A": (-matrix.T).tocsc(), "b": -objective, "c": program.rhs}
        self._cones = {"z": len(program.free), "l": len(program.nonnegative), "s": orders}
        self._pace = _iteration_seconds(orders, 5 * matrix.nnz, len(objective))
        self._report = settings.report
        self.answer: dict[str, Any] = {}
        self.iterations, self.has_failed = 0, False

    def iterations_in(self, seconds: float) -> int:
        """An estimate rather than a measurement, so that runs repeat."""
        return max(500, int(seconds / self._pace))

    def advance(self, iterations: int, tolerance: float, seconds: float, damping: float = 1) -> int:
        """Run on, and return SCS's status. `damping` lowers its scale, and holds it there."""
        import scs

        start = {key: self.answer[key] for key in "xys" if self.answer}
        self.answer = scs.solve(
            self._data | start,
            self._cones,
            eps_abs=tolerance,
            eps_rel=tolerance,
            max_iters=iterations,
            time_limit_secs=0 if seconds == np.inf else max(seconds, 1e-9),
            scale=damping * self.answer["info"]["scale"] if start else 0.1,
            adaptive_scale=damping == 1,
            verbose=False,
        )
        info = self.answer["info"]
        self.iterations += info["iter"]
        self.has_failed = not all(np.isfinite(self.answer[key]).all() for key in "xys")
        self._report(
            f"iteration {self.iterations}: value {info['dobj']:.8g}, gap {info['gap']:.0e}, "
            f"primal {info['res_dual']:.0e}, dual {info['res_pri']:.0e}"
        )
        return int(info["status_val"])

    def residual(self) -> float:
        """The sum of `abs(b - A x)`, which is NaN if there is no `x`."""
        return float(np.abs(self._data["c"] + self._data["A"].T @ self.answer["y"]).sum())


def default_tolerance(rows: int) -> float:
    """The most that SCS reaches in reasonable time."""
    return 1e-8 if rows <= 1000 else 1e-7 if rows <= 10_000 else 1e-6


def _iteration_seconds(orders: Iterable[int], entries: int, variables: int) -> float:
    eigenvalues = sum(3e-6 + 4e-8 * n**2 + 2.2e-10 * n**3 for n in orders)
    return 1e-5 + eigenvalues + 3e-9 * entries + 3e-8 * variables


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Scs]
