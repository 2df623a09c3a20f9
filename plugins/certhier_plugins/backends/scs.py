"""The `scs` backend: a first-order method, for programs too large for an interior-point one."""

from __future__ import annotations

import signal
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from certhier import Backend, ConicProgram, Cost, Settings, Shape, Solution, hookimpl

from ._plain import (
    ALL_CONES,
    Deadline,
    PlainProgram,
    Wrapper,
    check_options,
    packed_size,
    plain_entries,
    reachable_tolerance,
)

# SCS is given the dual program, so its "infeasible" is our "unbounded", and our `x` comes back
# exactly in the cones. Its "inaccurate" statuses promise nothing.
STATUS = {1: "optimal", -1: "infeasible", -2: "unbounded"}
INTERRUPTED = -5
DEFAULT_SECONDS = 480  # of estimated work, which sets the default number of iterations
MOST_ITERATIONS = 100_000
ROUND_SECONDS = 60  # SCS has no callback, so a long solve runs in rounds, with a report after each
FEWEST_ROUND_ITERATIONS = 500  # each round factors anew, and forgets its acceleration
WORST_PACE = 10  # times the estimated one, on a slow or busy machine
FIRST_SCALE = 0.1  # SCS's own default
# A verified bound pays for the sum of the residuals in `A x = b`. With a small `scale` SCS works
# on those alone, and cuts them some tenfold. Its dual gets worse meanwhile.
FINISHING_SHARE = 0.15  # of the iterations, and of a time limit
FINISHING_DAMPING = 0.01
FINISHING_TOLERANCE = 1e-3  # times the tolerance, so that the phase does not end at once
EXPONENTIAL_SECONDS = 2e-6  # to project on one such cone
ROUGHNESS_SECONDS = 500  # how much longer we would wait for an accurate answer


class Scs(Wrapper):
    """Splitting conic solver: little memory and rough answers, for the largest programs."""

    name = "scs"
    cones = ALL_CONES

    def __init__(
        self, tolerance: float | None = None, iterations: int | None = None, **options: Any
    ) -> None:
        check_options(tolerance, iterations)
        self.tolerance, self.iterations = tolerance, iterations
        super().__init__(options)

    def check_option(self, name: str, value: Any) -> None:
        import scs

        data = {"A": sparse.csc_matrix([[-1.0]]), "b": np.zeros(1), "c": np.ones(1)}
        scs.SCS(data, {"l": 1}, **{name: value} | {"verbose": False})

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        options = dict(
            self.own_options
        )  # its limits are for the whole solve, and not for each round
        iterations = options.pop("max_iters", self.iterations)
        if seconds := options.pop("time_limit_secs", 0):
            settings = replace(settings, time_limit=min(seconds, settings.time_limit or seconds))
        deadline, search_deadline = Deadline(settings), Deadline(settings, 1 - FINISHING_SHARE)
        plain = PlainProgram(program)
        run = _Run(plain.program, settings, options)
        tolerance = self.tolerance or max(settings.tolerance, reachable_tolerance(program.rows))
        budget = iterations or min(MOST_ITERATIONS, run.iterations_in(DEFAULT_SECONDS))
        reserve = int(FINISHING_SHARE * budget)
        status = None
        while status is None:
            count = min(budget - reserve - run.iterations, run.iterations_in(ROUND_SECONDS))
            status = STATUS.get(run.advance(count, tolerance, search_deadline))
            if status is None and run.is_out_of_time:
                status = "limit"
            elif status is None and (run.has_failed or run.iterations >= budget - reserve):
                status = "stalled"
        x, y, message = run.answer["y"], run.answer["x"], f"SCS: {run.answer['info']['status']}"
        residual = run.residual()
        is_rough = status not in ("infeasible", "unbounded") and residual > settings.tolerance
        if is_rough and reserve and deadline.left() > run.setup_seconds:
            count = min(reserve, max(50, run.iterations // 5))
            run.advance(count, FINISHING_TOLERANCE * tolerance, deadline, FINISHING_DAMPING)
            x = run.answer["y"] if run.residual() < residual else x
        return plain.solution(status, x, y, "lower", run.iterations, message)

    def estimate(self, shape: Shape) -> Cost:
        entries = plain_entries(shape)
        fill = shape.rows**2 // 2 if shape.rank_one else 4 * entries
        iteration = _iteration_seconds(shape.psd_blocks, entries + fill, packed_size(shape))
        iteration += EXPONENTIAL_SECONDS * shape.exponential
        memory = 150.0 * entries + 16 * fill + 800 * (packed_size(shape) + shape.rows)
        return Cost(3000 * iteration, memory, penalty=ROUGHNESS_SECONDS)


class _Run:
    """Calls of SCS, each of which starts where the last one stopped."""

    def __init__(self, program: ConicProgram, settings: Settings, options: dict[str, Any]) -> None:
        matrix, objective = program.packed("lower")
        orders = [block.order for block in program.blocks]
        self._data = {"A": (-matrix.T).tocsc(), "b": -objective, "c": program.rhs}
        self._cones = {"z": len(program.free), "l": len(program.nonnegative), "s": orders}
        self._cones["ed"] = program.exponential_cones
        self._pace = _iteration_seconds(orders, 5 * matrix.nnz, len(objective))
        self._pace += EXPONENTIAL_SECONDS * program.exponential_cones
        self._report, self._options = settings.report, options
        self.answer: dict[str, Any] = {}
        self.iterations, self.setup_seconds = 0, 0.0
        self.has_failed = self.is_out_of_time = False

    def iterations_in(self, seconds: float) -> int:
        """An estimate rather than a measurement, so that runs repeat."""
        return max(FEWEST_ROUND_ITERATIONS, int(seconds / self._pace))

    def advance(self, count: int, tolerance: float, deadline: Deadline, damping: float = 1) -> int:
        """Run on, and return SCS's status. `damping` lowers its scale, and holds it there."""
        # SCS's limit leaves out its set-up. Where the limit may bind, a trial measures that.
        may_bind = WORST_PACE * count * self._pace > deadline.left()
        trial = self._call(max_iters=1) if may_bind and not self.answer else None
        seconds = deadline.left() - self.setup_seconds
        if trial and seconds <= 0:
            self.answer = trial
        else:
            self.answer = self._call(
                eps_abs=tolerance,
                eps_rel=tolerance,
                max_iters=count,
                time_limit_secs=0 if seconds == np.inf else max(seconds, 1e-9),
                scale=damping * self.answer["info"]["scale"] if self.answer else FIRST_SCALE,
                adaptive_scale=damping == 1,
            )
        self.is_out_of_time = deadline.left() <= self.setup_seconds + 1e-3
        info = self.answer["info"]
        self.iterations += info["iter"]
        self.has_failed = not all(np.isfinite(self.answer[key]).all() for key in "xys")
        self._report(
            f"iteration {self.iterations}: value {info['dobj']:.8g}, gap {info['gap']:.0e}, "
            f"primal {info['res_dual']:.0e}, dual {info['res_pri']:.0e}"
        )
        return int(info["status_val"])

    def _call(self, **options: Any) -> dict[str, Any]:
        import scs

        start = {key: self.answer[key] for key in "xys" if self.answer}
        options |= {"verbose": False} | self._options
        answer = scs.solve(self._data | start, self._cones, **options)
        self.setup_seconds = answer["info"]["setup_time"] / 1000
        pass_on_interrupt(answer)
        return answer

    def residual(self) -> float:
        """The sum of `abs(b - A x)`, which is NaN if there is no `x`."""
        return float(np.abs(self._data["c"] + self._data["A"].T @ self.answer["y"]).sum())


def pass_on_interrupt(answer: dict[str, Any]) -> None:
    """SCS catches Ctrl-C with a handler of its own. Hand it to the one that it displaced."""
    if answer["info"]["status_val"] == INTERRUPTED:
        signal.raise_signal(signal.SIGINT)


def _iteration_seconds(orders: Iterable[int], entries: int, variables: int) -> float:
    eigenvalues = sum(3e-6 + 4e-8 * n**2 + 2.2e-10 * n**3 for n in orders)
    return 1e-5 + eigenvalues + 3e-9 * entries + 3e-8 * variables


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Scs]
