"""Coordinates that keep a problem's symmetry."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from certhier.model.problem import Problem
from certhier.reductions.scaling import Frame
from certhier.reductions.symmetry.group import group_of_problem
from certhier.reductions.symmetry.orbits import Orbits

_UNCHANGED = (Fraction(0), Fraction(1))


def even_frame(frame: Frame, problem: Problem, permute: bool) -> Frame:
    """Give the variables of an orbit one axis, and centre those that change sign at 0.

    A frame is chosen from a computed box, which can differ a little between like variables.
    """
    names = problem.variables
    axes = [frame.axes.get(name, _UNCHANGED) for name in names]
    if len(set(axes)) <= 1 and not any(shift for shift, _ in axes):
        return frame
    group = group_of_problem(problem, permute)
    flipped = Orbits.of(group.signs, len(names)).sign == 0
    orbit = Orbits.of(group.permutations, len(names)).label
    even: dict[str, tuple[Fraction, Fraction]] = {}
    for members in np.split(np.argsort(orbit, kind="stable"), np.cumsum(np.bincount(orbit))[:-1]):
        shift = Fraction(0) if flipped[members].any() else axes[members[0]][0]
        scale = max(axes[k][1] + abs(axes[k][0] - shift) for k in members)
        even |= {names[k]: (shift, scale) for k in members}
    return Frame({name: even[name] for name in names if even[name] != _UNCHANGED})
