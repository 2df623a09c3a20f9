"""Networks: many sparse equalities, whose relaxations are degenerate and badly scaled."""

import math

import numpy as np
import pytest

import certhier
from support import SHARED, needs_shared


def feeder(count, seed):
    """Direct current along one line of loads, and the least power that must be fed in.

    Its conductances span four powers of ten. The losses are least at the highest voltage, and the
    first level is exact on such a tree.
    """
    rng = np.random.default_rng(seed)
    conductances = np.round(10 ** rng.uniform(1.5, 5.5, count)).tolist()
    loads = np.round(rng.uniform(0, 1 / count, count), 5).tolist()
    v, sent, got = (certhier.variables(f"{name}0..{name}{count}") for name in "vsg")
    rules = [sent[count] == 0, *(certhier.Constraint(x**2, 0.25, 1.21) for x in v)]
    for k, (g, load) in enumerate(zip(conductances, loads, strict=True)):
        drop = v[k] - v[k + 1]
        rules += [sent[k] == g * v[k] * drop, got[k] == g * v[k + 1] * drop]
        rules += [got[k] == load + sent[k + 1], sent[k] ** 2 <= 4]

    def fed(voltage):
        """The voltage and the power at the head, from the voltage at the far end."""
        power = 0.0
        for g, load in zip(conductances[::-1], loads[::-1], strict=True):
            current = (power + load) / voltage
            voltage += current / g
            power = voltage * current
        return voltage, power

    far = 1.0
    while not math.isclose(fed(far)[0], 1.1, rel_tol=1e-14):
        far += 1.1 - fed(far)[0]
    return certhier.Problem(1000 * sent[0], rules), 1000 * fed(far)[1]


@pytest.mark.parametrize("seed", range(2))
def test_a_stiff_feeder_is_solved_by_native_alone(seed):
    problem, least = feeder(60, seed)
    result = certhier.solve(problem, "sparse-putinar:d=1", backend="native", retry=False)
    assert least * (1 - 1e-5) <= result.bound <= least * (1 + 1e-12)


@needs_shared
def test_the_second_level_is_exact_on_14_buses():
    path = SHARED / "corpus" / "poema" / "pglib_opf_case14_ieee.json"
    result = certhier.solve(path, "tssos:d=2", retry=False)
    assert result.bound == pytest.approx(2178.08, abs=0.005)  # PGLib's baseline
