"""Plots fit for a paper. Importing this package does not yet load matplotlib."""

from __future__ import annotations

from certhier.errors import InputError
from certhier.jobs.files import PathLike, check_writable, ending, write_atomically
from certhier.model.problem import Problem
from certhier.relaxation.result import Result

PICTURES = (".png", ".svg", ".pdf")


def check_picture(path: PathLike) -> None:
    if ending(path) not in PICTURES:
        raise InputError(f"the name of a plot must end in one of {', '.join(PICTURES)}", str(path))
    check_writable(path)


def check_region(problem: object, path: PathLike) -> Problem:
    """Refuse before the solve what `write_region` would refuse after it."""
    if not isinstance(problem, Problem):
        raise InputError("a plot shows the feasible set of a problem, and this is a program")
    if problem.operators or problem.lifted.complex_parts:
        raise InputError("a plot needs two real variables or angles")
    if (count := len(problem.variables)) != 2:
        raise InputError(f"a plot needs two variables, and {problem.name} has {count}")
    check_picture(path)
    return problem


def write_region(problem: object, result: Result, path: PathLike) -> None:
    from certhier.experiments.reporting.plots.region import picture

    problem = check_region(problem, path)
    write_atomically(path, picture(problem, result, ending(path)))
