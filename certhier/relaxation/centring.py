"""The solution that lies deepest inside the cones, which shows an interior or else a face.

    maximise margin   subject to   A x = tau b,   x - margin * centre in the cones,
                                   tau >= margin,   centre'x + tau = centre'centre + 1

Both this program and its dual are strictly feasible, whatever the original is. Then `x / tau`
solves the original, which has an interior just if the margin is positive.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from certhier.core.cones import CONES
from certhier.core.conic import Columns, ConicProgram, Solution
from certhier.core.interfaces import Backend, Settings

_SAFETY = 10  # the factor by which a residual is to be smaller than the margin
_MOST_ITERATIONS = 2000


def centring(program: ConicProgram, t: float | None) -> ConicProgram:
    """The margin is the first variable, and `tau` the last nonnegative one. `t` may be fixed."""
    rows, free, rhs = program.rows, sparse.csc_array(program.free.plain()), program.rhs
    if t is not None:
        free, rhs = free[:, 1:], rhs - t * free[:, [0]].toarray().ravel()
    scalars = sparse.hstack([sparse.csc_array(program.nonnegative.plain()), -rhs[:, None]])
    homogeneous = replace(
        program,
        free=Columns(free, np.zeros(free.shape[1])),
        nonnegative=Columns(scalars, np.zeros(scalars.shape[1])),
    )
    parts = [cone.with_trace_row(cone.part(homogeneous), rows) for cone in CONES]
    image = np.sum([c.image_of_centre(p, rows + 1) for c, p in zip(CONES, parts, strict=True)], 0)
    free = sparse.hstack([image[:, None], parts[0].matrix], format="csc")
    columns = Columns(free, np.eye(1, free.shape[1]).ravel())
    return ConicProgram(np.append(np.zeros(rows), image[-1]), columns, *parts[1:])


def uncentred(solution: Solution, t: float | None) -> Solution:
    """The original program's solution, from that of `centring`."""
    assert solution.free is not None
    margin = max(0.0, solution.free[0])
    x = {cone.name: cone.plus_centre(getattr(solution, cone.name), margin) for cone in CONES}
    tau, x["nonnegative"] = x["nonnegative"][-1], x["nonnegative"][:-1]
    x["free"] = x["free"][1:] if t is None else np.append(t * tau, x["free"][1:])
    values = {cone.name: cone.scaled(x[cone.name], 1 / tau) for cone in CONES}
    # Whatever the solver called it, this solves the equations with their right side: it is no ray.
    return replace(solution, status="optimal", dual=None, **values)


class WithMargin(Backend):
    """Asks a rough `backend` for `x - margin * centre` in the cones, so that `x` can be rounded.

    The program must be equilibrated, and not dualised.
    """

    def __init__(self, backend: Backend, margin: float) -> None:
        self._backend, self._margin = backend, margin

    @property
    def spec(self) -> str:
        return self._backend.spec

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        image = sum(cone.image_of_centre(cone.part(program), program.rows) for cone in CONES)
        shifted = replace(program, rhs=program.rhs - self._margin * image)
        rough = replace(settings, tolerance=self._margin / _SAFETY, good_enough=_is_slow)
        solution = self._backend.solve(shifted, rough)
        if solution.free is None:
            return solution
        inside = {c.name: c.plus_centre(getattr(solution, c.name), self._margin) for c in CONES}
        return replace(solution, **inside)


def _is_slow(so_far: Solution) -> bool:
    """A program that lacks the margin would keep the backend for long."""
    return so_far.iterations > _MOST_ITERATIONS
