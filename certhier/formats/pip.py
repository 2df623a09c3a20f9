"""SCIP's PIP files (`.pip`): the sections of an LP file, with monomials of any degree."""

from __future__ import annotations

from certhier.formats import lp
from certhier.model.problem import Problem


def read(text: str, source: str = "problem") -> Problem:
    """The problem in a PIP file. Variables are nonnegative unless their bounds say otherwise."""
    return lp.read(text, source, bare_products=True)
