"""Plots fit for a paper. Importing this package does not yet load matplotlib."""

from __future__ import annotations

import warnings

from certhier.algebra.polynomial import Polynomial
from certhier.errors import InputError
from certhier.jobs.files import PathLike, check_writable, ending, write_atomically
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.relaxation.result import Result

PICTURES = (".png", ".svg", ".pdf")


def check_picture(path: PathLike) -> None:
    if ending(path) not in PICTURES:
        raise InputError(f"the name of a plot must end in one of {', '.join(PICTURES)}", str(path))
    check_writable(path)


def check_region(problem: Problem | PositivityProgram, path: PathLike) -> None:
    """Refuse before the solve what `write_region` would refuse after it."""
    if isinstance(problem, PositivityProgram):
        if not _in_two_variables(problem):
            raise InputError("a plot of a program needs an unknown polynomial in two variables")
    elif problem.operators or problem.lifted.complex_parts:
        raise InputError("a plot needs two real variables or angles")
    elif (count := len(problem.variables)) != 2:
        raise InputError(f"a plot needs two variables, and {problem.name} has {count}")
    check_picture(path)


def write_region(problem: Problem | PositivityProgram, result: Result, path: PathLike) -> None:
    """For a program, the level sets of its first unknown in two variables."""
    from certhier.experiments.reporting.plots import region

    check_region(problem, path)
    if isinstance(problem, Problem):
        write_atomically(path, region.picture(problem, result, ending(path)))
    elif result.unknowns is None:
        warnings.warn(f"there is no solution, so {path} was not written", stacklevel=2)
    else:
        unknown, names = _in_two_variables(problem)[0]
        write_atomically(path, region.level_sets(problem, unknown, names, result, ending(path)))


def _in_two_variables(program: PositivityProgram) -> list[tuple[str, tuple[str, ...]]]:
    """The names of such unknowns, each with its variables."""
    found = ((u.name, Problem(Polynomial({u.arguments: 1})).variables) for u in program.unknowns)
    return [(name, variables) for name, variables in found if len(variables) == 2]
