"""Rational points at which an objective is negative. Guesses are numerical; the test is exact."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import random
from collections.abc import Callable, Iterator
from fractions import Fraction

from certhier.algebra.calls import IMAGINARY, reached
from certhier.algebra.kinds import Complex
from certhier.algebra.polynomial import Polynomial, is_form, lift, variable
from certhier.errors import InputError
from certhier.jobs import tuning
from certhier.jobs.heuristics.search import Search
from certhier.model.problem import Problem
from certhier.reductions.presolve import presolve
from certhier.relaxation.run import Run
from certhier.verification.points.refutation import may_be_a_tie, refutes

Rational = dict[str, Fraction]

# Inequalities from books are tight, and so most easily false, at points made of these.
_SIMPLE = tuple(map(Fraction, ("1", "0", "-1", "2", "1/2", "3", "-2")))
_EXTREME = tuple(map(Fraction, ("10", "1/10", "-1/10", "-10", "1")))  # near poles, and far out
_SIMPLE_POINTS = 250
_DENOMINATORS = (1, 4, 12, 100, 10**4, 10**8, 10**16)
_STEPS = tuple(Fraction(1, 10**k) for k in (1, 4, 10, 30))
_LONGEST_AT_A_TIE = 10**8  # denominator: a tiny step off an edge leaves the sides nearly equal
_MOST_MINIMIZERS = 30
_NOISE, _FAR = 1e-9, 10**100  # of a sum of floats, and where they may overflow


class Refuter:
    """`proves` says whether a number, written with roots, has a checked proof that it is >= 0."""

    def __init__(self, problem: Problem, run: Run, proves: Callable[[Polynomial], bool]) -> None:
        conjecture = run.job.conjecture
        self._proves = functools.cache(proves)
        self._stated, self._strict = problem, list(conjecture.strict.values() if conjecture else ())
        if conjecture and conjecture.is_strict:  # whose stated objective gives no direction
            matrices, names = problem.matrix_inequalities, problem.variables
            rules = [*problem.constraints[:-1], *matrices]
            problem = Problem(
                conjecture.difference, rules, integer=problem.integer, variables=names
            )
        self.problem, self._tried = problem, set[tuple[float, ...]]()
        constraints = [*problem.constraints, *problem.matrix_inequalities]
        if _is_homogeneous(problem):  # or every descent would end at the origin
            constraints.append(Polynomial.sum(variable(v) ** 2 for v in problem.variables) == 1)
            problem = Problem(problem.objective, constraints)
        derivation = presolve(problem)
        self._search = None if derivation.empty else Search(derivation, run.job.seed, run.budget)

    def among_simple_points(self) -> Rational | None:
        names, draw = self.problem.variables, random.Random(0)
        few = itertools.islice(itertools.product(_SIMPLE[:3], repeat=len(names)), _SIMPLE_POINTS)
        pools = (pool for pool in (_SIMPLE, _EXTREME) for _ in range(_SIMPLE_POINTS))
        more = (draw.choices(pool, k=len(names)) for pool in pools)
        points = dict.fromkeys(map(tuple, itertools.chain(few, more)))
        guesses = (dict(zip(names, point, strict=True)) for point in points)
        box = self.problem.box
        return self._first(g for g in guesses if all(box[v][0] <= g[v] <= box[v][1] for v in g))

    def by_descent(self, starts: int) -> Rational | None:
        if self._search is None:
            return None
        self._search.explore(starts, tuning.SHORTEST_TURN)
        new = [p for p in self._search.minimizers() if tuple(p.values()) not in self._tried]
        self._tried.update(tuple(point.values()) for point in new)
        return self.near(new[:_MOST_MINIMIZERS])

    def near(self, points: list[dict[str, float]]) -> Rational | None:
        if any(isinstance(name, Complex) for name in self.problem.variables):
            return None  # a counterexample has real coordinates
        points = [{name: p[name] for name in self.problem.variables} for p in points]  # not lifted
        if _is_homogeneous(self.problem):
            tops = (max(map(abs, point.values()), default=0) or 1 for point in points)
            points = [
                {v: x / top for v, x in p.items()} for p, top in zip(points, tops, strict=True)
            ]
        guesses = (
            {name: Fraction(x).limit_denominator(largest) for name, x in point.items()}
            for largest in _DENOMINATORS
            for point in points
        )
        return self._first(moved for guess in guesses for moved in self._moved_inside(guess))

    def _moved_inside(self, point: Rational) -> Iterator[Rational]:
        """The point, and then small steps off the edge of the strict conditions."""
        yield point
        sides = (rule.closed.sides[0] for rule in self._strict)
        if edges := [g for g in sides if not g.calls and not g(point)]:
            together = Polynomial.sum(edges)
            slopes = {v: together.derivative(v)(point) for v in point}
            for step in _STEPS:
                yield {v: x + step * slopes[v] for v, x in point.items()}

    def _first(self, guesses: Iterator[Rational]) -> Rational | None:
        points = (point for guess in guesses for point in self._mended(guess))
        likely = filter(self._may_be_negative, points)
        return next(filter(self._refutes, likely), None)

    def _refutes(self, point: Rational) -> bool:
        if refutes(self._stated, point, self._strict):
            return True
        # A strict claim also fails where its sides are equal. If they are irrational, as in
        # sqrt(8) > 2*sqrt(2), no interval shows that, and it takes a proof.
        is_strict = self.problem is not self._stated
        is_short = all(x.denominator <= _LONGEST_AT_A_TIE for x in point.values())
        if is_strict and is_short and may_be_a_tie(self.problem, point, self._strict):
            with contextlib.suppress(InputError):  # the sine of a number cannot be stated
                return self._proves(-self.problem.objective.substitute(point))
        return False

    def _may_be_negative(self, point: Rational) -> bool:
        """A quick test of the objective in floats, which spares most points the exact one."""
        if IMAGINARY in reached(self.problem.objective.calls):
            return False  # the exact test takes only real numbers
        if max(map(abs, point.values()), default=0) > _FAR:
            return True
        x = {name: float(value) for name, value in point.items()}
        try:
            x |= {call: variable(call)(x) for call in self.problem.objective.calls}
        except OverflowError:
            return True
        terms = [
            float(c) * math.prod(map(x.__getitem__, m))
            for m, c in self.problem.objective.terms.items()
        ]
        return not sum(terms) > _NOISE * sum(map(abs, terms))

    def _mended(self, point: Rational) -> Iterator[Rational]:
        """The point, and then its moves onto the constraints that it breaks, if they are linear."""
        yield point
        broken = [h for h in self.problem.equalities if not h.calls]
        broken += [g for g in self.problem.inequalities if not g.calls and g(point) < 0]
        if not any(p(point) for p in broken) or len(broken) > len(point):
            return
        choices = itertools.permutations(point, len(broken))
        for names in itertools.islice(choices, 2 * len(point)):
            if mended := _solved(broken, names, point):
                yield mended


def _is_homogeneous(problem: Problem) -> bool:
    if problem.lifted is not problem or problem.matrix_inequalities or not problem.objective.degree:
        return False
    sides = problem.objective, *problem.inequalities, *problem.equalities
    return all(map(is_form, sides))


def _solved(
    equations: list[Polynomial], names: tuple[str, ...], point: Rational
) -> Rational | None:
    """Solve each equation in turn for one of `names`, with the other variables as they are."""
    images = {name: variable(name) if name in names else lift(x) for name, x in point.items()}
    for equation, name in zip(equations, names, strict=True):
        rest = equation.substitute(images)
        if rest.degree != 1 or (name,) not in rest.terms:
            return None
        value = {name: variable(name) - rest / rest.terms[(name,)]}
        images = {v: image.substitute(value) for v, image in images.items()}
    return {name: image.constant for name, image in images.items()}
