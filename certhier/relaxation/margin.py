"""Solutions well inside the cones, which can take an exact correction."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from certhier.program import ConicProgram, RankOneBlock, Solution


def with_margin(program: ConicProgram, margin: float) -> ConicProgram:
    """The program for `x - margin * identity`."""
    columns, ones = program.nonnegative, np.ones(len(program.nonnegative))
    image = columns.matrix @ (ones if columns.mixing is None else columns.mixing @ ones)
    for block in program.blocks:
        if isinstance(block, RankOneBlock):
            image += block.weights * (block.vectors**2).sum(axis=1)
        else:
            np.add.at(image, block.rows, block.values * (block.i == block.j))
    return replace(program, rhs=program.rhs - margin * image)


def plus_margin(solution: Solution, margin: float) -> Solution:
    scalars = None if solution.nonnegative is None else solution.nonnegative + margin
    psd = [matrix + margin * np.eye(len(matrix)) for matrix in solution.psd]
    return replace(solution, nonnegative=scalars, psd=psd)
