"""The hierarchy of Navascués, Pironio and Acín, for operators that do not commute."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

from certhier import (
    SOS,
    Certificate,
    Identity,
    Incompatible,
    Problem,
    Term,
    hookimpl,
    quadratic_module,
)
from certhier_plugins.certificates._terms import require_at_least


@dataclass(frozen=True)
class NPA(Certificate):
    """For operators: f - t = sums of p* p and p* g p, on words of length up to d."""

    name = "npa"
    takes_operators = True

    d: int
    across: int = 1  # also the words with one letter from each of so many groups

    def __post_init__(self) -> None:
        require_at_least(1, d=self.d, across=self.across)

    def identity(self, problem: Problem) -> Identity:
        if not problem.operators:
            raise Incompatible("npa is for operators; for numbers it is putinar")
        squares, *others = quadratic_module(problem, self.d)
        chosen = itertools.combinations(problem.operators, self.across)
        across = (word for groups in chosen for word in itertools.product(*groups))
        words = [*squares.cone.basis, *(across if self.across > self.d else ())]
        return Identity(problem.objective, [Term(SOS(words)), *others])

    @classmethod
    def ladder(cls, problem: Problem) -> Iterable[Certificate]:
        lowest = max(1, (problem.objective.degree + 1) // 2)
        for d in itertools.count(lowest) if problem.operators else ():
            yield cls(d)
            if d == 1 and len(problem.operators) == 2:
                yield cls(1, across=2)


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [NPA]
