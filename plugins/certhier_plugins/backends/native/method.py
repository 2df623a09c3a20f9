"""The predictor-corrector method on the homogeneous self-dual embedding.

A program with thin blocks first gets the quicker and less robust method of `hkm`.
"""

from __future__ import annotations

import numpy as np

from certhier import ConicProgram, Settings, Solution

from . import hkm
from .data import Data
from .directions import corrected, recentred, worthwhile_recentrings
from .iterate import Iterate
from .newton import Linearisation
from .progress import Progress
from .thin import thin_blocks
from .threads import cores

FEWEST_THREADED_ROWS = 800  # below this, threads cost more than they save
# The share `sigma` of `mu` to aim at: little after a long predictor, and never so much as to idle.
CENTRING_POWER, LEAST_CENTRING, MOST_CENTRING = 5, 1e-4, 0.3
WORTHWHILE_GAIN = 1.01  # in reach, for which another centrality corrector is tried
# How far to go toward the boundary. After a short step, the next one needs more room.
SHORT_STEP_SHARE, FULL_STEP_SHARE = 0.85, 0.99


def solve(program: ConicProgram, settings: Settings, most_iterations: int) -> Solution:
    embedded = Progress(settings, most_iterations)  # made first, as it keeps the deadline
    with cores(large=program.rows >= FEWEST_THREADED_ROWS), np.errstate(all="ignore"):
        data = Data(program)
        if data.has_impossible_row():
            return Solution("infeasible")
        if blocks := thin_blocks(data):
            solution = hkm.solve(data, blocks, settings, most_iterations)
            if solution.status != "stalled":
                return solution
        linearisation = Linearisation(data, settings.tolerance)
        recentrings = worthwhile_recentrings(data, linearisation.is_dense)
        start = Iterate.start(data, linearisation.is_dense)
        return embedded.follow(start, lambda point: next_iterate(point, linearisation, recentrings))


def next_iterate(point: Iterate, linearisation: Linearisation, recentrings: int) -> Iterate:
    newton = linearisation.at(point)
    sigma = np.clip((1 - newton.predictor.reach) ** CENTRING_POWER, LEAST_CENTRING, MOST_CENTRING)
    direction = corrected(newton, sigma)
    for _ in range(recentrings):
        if direction.reach >= 1:
            break
        previous, direction = direction, recentred(newton, direction)
        if direction.reach < WORTHWHILE_GAIN * previous.reach:
            break
    share_of_reach = SHORT_STEP_SHARE + (FULL_STEP_SHARE - SHORT_STEP_SHARE) * min(
        1, direction.reach
    )
    return point.moved(direction, min(1, share_of_reach * direction.reach))
