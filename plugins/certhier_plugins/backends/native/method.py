"""The predictor-corrector method on the homogeneous self-dual embedding."""

from __future__ import annotations

import numpy as np

from certhier import ConicProgram, Settings, Solution

from .data import Data
from .iterate import Direction, Iterate
from .newton import NewtonSystem
from .progress import Progress
from .schur import schur_complement
from .threads import cores

FEWEST_THREADED_ROWS = 800


def solve(program: ConicProgram, settings: Settings, most_iterations: int) -> Solution:
    progress = Progress(settings, most_iterations)
    with cores(large=program.rows >= FEWEST_THREADED_ROWS), np.errstate(all="ignore"):
        data = Data(program)
        schur = schur_complement(data)
        point = Iterate.start(data)
        while (solution := progress.verdict(point)) is None:
            try:
                newton = NewtonSystem(point, schur)
                predictor = newton.predictor()
                sigma = max((1 - min(1, point.longest_step(predictor))) ** 3, 1e-4)
                direction = corrector(newton, predictor, sigma)
                longest = point.longest_step(direction)
                point = point.moved(direction, min(1, (0.9 + 0.09 * min(1, longest)) * longest))
            except np.linalg.LinAlgError:
                return progress.stalled("rounding errors took over")
    return solution


def corrector(newton: NewtonSystem, guess: Direction, sigma: float) -> Direction:
    """Aim at the central point `sigma * mu`, allowing for the second-order term of `guess`."""
    point, scaling = newton.point, newton.point.scaling
    target = sigma * point.mu
    products = (
        target * scaling.layout.identity - scaling.point**2 - scaling.product(guess.x, guess.s)
    )
    tau_kappa = target - point.tau * point.kappa - guess.tau * guess.kappa
    return newton.direction(1 - sigma, products, tau_kappa)
