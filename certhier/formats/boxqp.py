"""BoxQP files (`.in`): `n`, `c` and `Q`, to maximise `x'Qx / 2 + c'x` over `[0, 1]^n`."""

from __future__ import annotations

import itertools
import re

from certhier.errors import InputError
from certhier.formats.lines import Lines, whole
from certhier.formats.model import Model, Variable
from certhier.model.problem import Problem
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import Terms
from certhier.model.syntax.literals import halved, number

_COMMENT = re.compile("#.*")


def read(text: str, source: str = "problem") -> Problem:
    """The problem in a BoxQP file, in the variables `x1` to `xn`."""
    lines = Lines(text, _COMMENT)
    with lines.locating(source):
        first, *rest = lines.take("the number of variables")
        n = whole(first, "the number of variables", 1, limits.GENERATED_NAMES)
        words = itertools.chain(rest, itertools.chain.from_iterable(lines))
        values = [number(word) for word in words]
        if len(values) != n + n * n:
            raise InputError(f"{n} variables need {n + n * n} numbers, but there are {len(values)}")
    names = [f"x{i + 1}" for i in range(n)]
    terms: Terms = {(name,): c for name, c in zip(names, values, strict=False)}
    for i, j in itertools.combinations_with_replacement(range(n), 2):
        both = values[n + i * n + j] + (values[n + j * n + i] if i != j else 0)
        terms[tuple(sorted((names[i], names[j])))] = halved(both)
    return Model("max", terms, variables={name: Variable(0, 1) for name in names}).problem(source)
