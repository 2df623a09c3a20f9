"""The nonlinear solver Uno: a filter SQP method, or an interior-point method as in Ipopt."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from certhier.core.conic import Floats, Indices
from certhier.relaxation.budget import Budget

# The functions are scaled to unit slope, so tolerances are distances in scaled variables.
_OPTIONS = {
    "logger": "SILENT",
    "primal_tolerance": 1e-10,
    "acceptable_iteration_threshold": 5,
    "diverging_iterate_threshold": 1e12,
}
_SQP = {
    "TR_radius": 0.5,  # stay near the start, which was chosen with care
    "dual_tolerance": 1e-10,
    "acceptable_tolerance": 1e-7,
}
_INTERIOR = {
    "barrier_initial_parameter": 1e-4,  # likewise
    "dual_tolerance": 1e-12,  # the barrier costs this once for each of many bounds
    "acceptable_tolerance": 1e-9,
    "bound_relaxation_factor": 1e-10,  # many feasible sets have no interior
}
# Uno's quadratic solver keeps its state in global variables.
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Nlp:
    """Minimise function 0 over `low <= u <= high`; the others are zero or else nonnegative.

    `slopes` gives the Jacobian's entries at `jacobian`, row by row. `curvatures` gives those of a
    weighted sum of the Hessians at `hessian`, which lies in the lower triangle.
    """

    low: Floats
    high: Floats
    is_equality: np.ndarray
    values: Callable[[Floats], Floats]
    jacobian: tuple[Indices, Indices]
    slopes: Callable[[Floats], Floats]
    hessian: tuple[Indices, Indices]
    curvatures: Callable[[Floats, Floats], Floats]


def minimize(nlp: Nlp, interior: bool, iterations: int, budget: Budget) -> tuple[Floats, int]:
    """The last point reached from u = 0, and the number of evaluations that it took."""
    import unopy

    solver = unopy.UnoSolver()
    solver.set_preset("ipopt" if interior else "filtersqp")
    options = _OPTIONS | (_INTERIOR if interior else _SQP) | {"max_iterations": iterations}
    for name, value in options.items():
        solver.set_option(name, value)
    with _LOCK, _deferred_interrupt() as interrupts:
        solver.set_termination_callback(lambda *_: bool(interrupts) or budget.is_late)
        result = solver.optimize(_model(nlp))
    u = np.array(result.primal_solution)[: len(nlp.low)]
    return u, result.number_objective_evaluations + result.number_subproblems_solved


def _model(nlp: Nlp) -> object:
    import unopy

    values, slopes = _remembered(nlp.values), _remembered(nlp.slopes)
    (rows, columns), count = nlp.jacobian, len(nlp.is_equality)
    split = int(np.searchsorted(rows, 1))

    def gradient(u: Floats, out: Floats) -> None:
        out[:] = 0
        out[columns[:split]] = slopes(u)[:split]

    def hessian(u: Floats, weight: float, multipliers: Floats, out: Floats) -> None:
        out[:] = nlp.curvatures(u, np.concatenate(([weight], -multipliers)))

    model = unopy.Model(unopy.PROBLEM_NONLINEAR, len(nlp.low), unopy.ZERO_BASED_INDEXING)
    model.set_variables_lower_bounds(nlp.low.tolist())
    model.set_variables_upper_bounds(nlp.high.tolist())
    model.set_objective(unopy.MINIMIZE, lambda u: values(u)[0], gradient)
    if count:
        model.set_constraints(
            count,
            lambda u, out: np.copyto(out, values(u)[1:]),
            [0.0] * count,
            np.where(nlp.is_equality, 0.0, np.inf).tolist(),
            len(rows) - split,
            (rows[split:] - 1).tolist(),
            columns[split:].tolist(),
            lambda u, out: np.copyto(out, slopes(u)[split:]),
        )
    below, across = (indices.tolist() for indices in nlp.hessian)
    model.set_lagrangian_hessian(len(below), unopy.LOWER_TRIANGLE, below, across, hessian)
    model.set_lagrangian_sign_convention(unopy.MULTIPLIER_NEGATIVE)
    model.set_initial_primal_iterate([0.0] * len(nlp.low))
    return model


def _remembered(function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Uno asks for the objective and the constraints separately, at the same point."""
    last: dict[bytes, Floats] = {}

    def at(u: Floats) -> Floats:
        if (key := u.tobytes()) not in last:
            last.clear()
            last[key] = function(u)
        return last[key]

    return at


@contextlib.contextmanager
def _deferred_interrupt() -> Iterator[list[int]]:
    """Uno takes an exception in a callback for a bad point, so Ctrl-C must wait for its return."""
    interrupts: list[int] = []
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield interrupts
        return
    signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
    try:
        yield interrupts
    finally:
        signal.signal(signal.SIGINT, handler)
        if interrupts:
            handler(signal.SIGINT, None)
