"""Finitely many points at which a program's claims contradict each other.

At one point, a claim is a linear inequality on the unknowns. A linear program finds the unknowns
that best meet the inequalities so far, and a random search finds points at which those unknowns
fail. That goes on until no such point is found, or the inequalities have no solution.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from certhier.algebra.polynomial import Monomial, Polynomial, by_factor, lift, replaced
from certhier.algebra.ring import combination
from certhier.core.conic import Floats
from certhier.jobs.programs.coordinates import placed
from certhier.jobs.programs.obligation import Numbers, obligations, sides_of, with_values
from certhier.jobs.programs.sampling import Sampler
from certhier.model.positivity import ForAll, PositivityProgram
from certhier.reductions.scaling import Frame
from certhier.relaxation.run import Run

_MOST_UNKNOWNS = 300  # a contradiction needs about as many points, with a dense row for each
_ROUNDS = 15
_NOISE = 1e-9  # of an inequality of size 1
_WORK_PER_TERM, _WORK_PER_ENTRY = 1e-4, 3e-6  # in a round: of a claim, and of the linear program


@dataclass(frozen=True)
class Inequality:
    """`polynomial >= 0` is one of the `sides` of a claim, and has that `place` among them.

    `parts` has what each unknown multiplies in the sampler's frame, by that unknown's column.
    """

    claim: int
    place: int
    sides: int
    polynomial: Polynomial
    parts: dict[int, Polynomial]
    sampler: Sampler

    def rows(self, points: Floats, size: int) -> Floats:
        """Its coefficients at each point, over the size of its terms; 0 where it is undefined."""
        rows = np.zeros((len(points), size))
        for column, part in self.parts.items():
            rows[:, column] = self.sampler.values(part, points)
        sizes = np.abs(self.sampler.values(self._sizes, np.abs(points)))
        return np.nan_to_num(rows / np.fmax(sizes, np.abs(rows).max(axis=1))[:, None])

    @cached_property
    def _sizes(self) -> Polynomial:
        return Polynomial({m: abs(c) for p in self.parts.values() for m, c in p.terms.items()})

    def worst_points(self, unknowns: Floats) -> Floats:
        return self.sampler.low_points(lambda points: self.rows(points, len(unknowns)) @ unknowns)

    def entry(self, point: dict[str, Fraction], weight: Fraction) -> dict[str, Any]:
        """The inequality at this point with its weight, as a proof states it."""
        vector = [point.pop(z) for z in self.sampler.vector]
        weights = [weight * (place == self.place) for place in range(self.sides)]
        stated = {"claim": self.claim, "point": point, "weights": weights}
        return stated | {"vector": vector} if vector else stated


def contradiction(program: PositivityProgram, run: Run) -> list[dict[str, Any]] | None:
    """The entries of a proof that there is no solution. Exact elimination gives their weights."""
    cuts = _clash(program, {}, ForAll((), lift(0) >= 0), run, must_be_exact=True)
    points = [inequality.sampler.exact(x) or {} for inequality, x in cuts]
    forms = [replaced(cut[0].polynomial, x) for cut, x in zip(cuts, points, strict=True)]
    weights = combination(lift(-1), forms)
    if weights is None or min(weights) < 0:
        return None
    return [cut[0].entry(x, w) for cut, x, w in zip(cuts, points, weights, strict=True) if w]


def is_ruled_out(program: PositivityProgram, fixed: Numbers, more: ForAll, run: Run) -> bool:
    """Whether, in floats, no solution has these `fixed` unknowns and meets one `more` claim."""
    return bool(_clash(program, fixed, more, run, must_be_exact=False))


def _clash(
    program: PositivityProgram, fixed: Numbers, more: ForAll, run: Run, must_be_exact: bool
) -> list[tuple[Inequality, Floats]]:
    """Inequalities at points that contradict each other, the weightiest first, if any are found."""
    if len(program.coefficients) > _MOST_UNKNOWNS:
        return []
    columns: dict[Monomial, int] = {(): 0}  # a product of unknowns counts as one more unknown
    inequalities = list(_inequalities(program, fixed, more, columns, run))
    terms = sum(len(part.terms) for each in inequalities for part in each.parts.values())
    cuts: list[tuple[Inequality, Floats]] = []
    unknowns, rows = np.eye(1, len(columns)).ravel(), np.zeros((0, len(columns)))
    for _ in range(_ROUNDS):
        for inequality in inequalities:
            with np.errstate(all="ignore"):
                points = inequality.worst_points(unknowns)
                if must_be_exact:
                    points = points[[inequality.sampler.exact(x) is not None for x in points]]
                new = inequality.rows(points, len(columns))
            cuts += [(inequality, x) for x in points[new.any(axis=1)]]
            rows = np.vstack([rows, new[new.any(axis=1)]])
        run.budget.charge(_WORK_PER_TERM * terms + _WORK_PER_ENTRY * rows.size)
        if run.budget.is_spent or (rows @ unknowns >= -_NOISE).all():
            break
        margin, unknowns, weights = _deepest(rows)
        if margin < -_NOISE:
            return [cuts[k] for k in np.argsort(-weights) if weights[k] > 0]
    return []


def _inequalities(
    program: PositivityProgram,
    fixed: Numbers,
    more: ForAll,
    columns: dict[Monomial, int],
    run: Run,
) -> Iterator[Inequality]:
    """The sides of each claim whose conditions have no unknowns, and then those of `more`."""
    rules = [with_values(rule, fixed) for rule in program.constraints]
    usable = [k for k, rule in enumerate(rules) if {*rule.region.variables} == {*rule.variables}]
    stated = [o for o in obligations(program, run, fixed, usable) if not o.derivation.empty]
    framed, images = placed(program, stated)
    frames = {o.claim: o.frame for o in framed}
    rules.append(with_values(more, fixed))
    for k, frame in (frames | {len(rules) - 1: Frame({})}).items():
        sides, is_equality, vector = sides_of(rules[k], program)
        sides = [sides[0], -sides[0]] if is_equality else sides
        for place, side in enumerate(sides):
            parts = by_factor(frame.inward(replaced(side, images)), program.coefficients)
            by_column = {columns.setdefault(m, len(columns)): part for m, part in parts.items()}
            yield Inequality(
                k, place, len(sides), side, by_column, Sampler(rules[k], vector, frame)
            )


def _deepest(rows: Floats) -> tuple[float, Floats, Floats]:
    """The largest margin up to 1 with `rows @ (1, u) >= margin`, that `(1, u)`, and the duals."""
    import highspy

    count, size = rows.shape
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(size, np.full(size, -np.inf), np.append(1.0, np.full(size - 1, np.inf)))
    highs.changeColCost(0, -1.0)
    entries = np.column_stack([-np.ones(count), rows[:, 1:]]).ravel()
    starts, places = size * np.arange(count), np.tile(np.arange(size), count)
    highs.addRows(count, -rows[:, 0], np.full(count, np.inf), len(entries), starts, places, entries)
    highs.run()
    found = highs.getSolution()
    return found.col_value[0], np.append(1.0, found.col_value[1:]), np.array(found.row_dual)
