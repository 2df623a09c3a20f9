"""GAMS scalar models (`.gms`), as GAMS Convert writes them and as people type them.

The steps are those of GAMS: dollar options shape the text, the declarations are compiled, the
other statements run in order, and `Solve` generates the equations from the values of that moment.
"""

from __future__ import annotations

import math
import re

from certhier.errors import InputError
from certhier.formats import scip
from certhier.formats.gams.dollar_options import Preprocessor
from certhier.formats.gams.statements import Program
from certhier.formats.gams.symbols import OLD_INTEGER_LIMIT, Symbols
from certhier.model.problem import Problem
from certhier.model.syntax.typography import plain

_CONVERTED = re.compile(
    r"^\*.{0,20}written by GAMS Convert at +(\d\d?)/(\d\d?)/(\d\d)\b", re.M | re.I
)
# Before this release, integers had a default upper bound, which Convert left unstated.
_RELEASE_23_1 = (2009, 7, 13)


def read(text: str, source: str = "problem") -> Problem:
    """The model that the `Solve` statement names. Its objective variable stays a variable."""
    text = plain(text)
    scip.check_nothing_is_left_out(text, source)
    lines = Preprocessor(source).run(text)
    symbols = Symbols(OLD_INTEGER_LIMIT if _is_old(text) else math.inf)
    program = Program("\n".join(line.text for line in lines), symbols)
    try:
        with program.tokens.locating(source):
            return program.run().problem(source)
    except InputError as error:
        line = lines[error.line - 1 if error.line else -1]
        raise InputError(error.cause, line.source, line.number) from None


def _is_old(text: str) -> bool:
    if not (match := _CONVERTED.search(text[:2000])):
        return False
    month, day, year = map(int, match.groups())
    return (year + (1900 if year >= 90 else 2000), month, day) < _RELEASE_23_1
