"""What to aim at: Mehrotra's corrector, and Gondzio's centrality correctors."""

from __future__ import annotations

import numpy as np

from .data import Data
from .iterate import Aim, Direction
from .layout import Floats
from .newton import NewtonSystem

LOWEST_PRODUCT, HIGHEST_PRODUCT = 0.7, 1.5  # relative to mu
STRETCH, EXTRA_STEP = 1.5, 0.3  # a corrector tries for the step `STRETCH * reach + EXTRA_STEP`
FEW_RECENTRINGS, MANY_RECENTRINGS = 2, 5
# What a corrector takes, in a factorisation's flops: by order^3, by rows^2, by scalar, and anyway.
BLOCK_FLOPS, SOLVE_FLOPS, SCALAR_FLOPS, CALL_FLOPS = 300, 150, 4000, 10**7


def corrected(newton: NewtonSystem, sigma: float) -> Direction:
    """Aim at the central point `sigma * mu`, allowing for the predictor's second-order term."""
    affine = newton.predictor
    scaling, target = newton.point.scaling, sigma * newton.point.mu
    products = affine.aim.products - scaling.product(affine.x, affine.s)
    products += target * scaling.layout.identity
    tau_kappa = affine.aim.tau_kappa - affine.tau * affine.kappa + target
    return newton.direction(Aim(1 - sigma, products, tau_kappa))


def recentred(newton: NewtonSystem, d: Direction) -> Direction:
    """Pull the outlying products of a longer step toward `mu`, if that reaches farther."""
    point, scaling = newton.point, newton.point.scaling
    step = min(1, STRETCH * d.reach + EXTRA_STEP)
    mu = point.mu * (1 - step * d.aim.reduction)
    low, high = LOWEST_PRODUCT * mu, HIGHEST_PRODUCT * mu

    def pull(values: Floats | float) -> Floats:
        return np.maximum(np.minimum(np.maximum(values, low), high) - values, -high) / step

    products = scaling.product(scaling.point + step * d.x, scaling.point + step * d.s)
    tau_kappa = (point.tau + step * d.tau) * (point.kappa + step * d.kappa)
    aim = Aim(
        d.aim.reduction,
        d.aim.products + scaling.spectral_map(pull, products),
        d.aim.tau_kappa + float(pull(tau_kappa)),
    )
    better = newton.direction(aim)
    return better if better.reach > d.reach else d


def worthwhile_recentrings(data: Data, is_dense: bool) -> int:
    """More correctors save iterations, which pays where the factorisation dwarfs a corrector."""
    corrector_flops = sum(BLOCK_FLOPS * len(s.members) * s.order**3 for s in data.layout.stacks)
    corrector_flops += SOLVE_FLOPS * data.rows**2 + SCALAR_FLOPS * data.layout.scalars.stop
    corrector_flops += CALL_FLOPS
    is_cheap = is_dense and data.rows**3 > corrector_flops
    return MANY_RECENTRINGS if is_cheap else FEW_RECENTRINGS
