"""Guesses at a curve on which the objective runs away. `points.unbounded` judges them.

Equalities are solved exactly where they can be. The variables that remain each get a value c s^w:
from a far point that a local solve ran to, or from a vertex of the Newton polytopes.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from certhier.algebra.intervals import is_bounded, is_finite, polynomial_range
from certhier.algebra.polynomial import Polynomial, lift
from certhier.algebra.recognition import short_fraction
from certhier.jobs.heuristics.extraction import Point
from certhier.jobs.heuristics.search import Search
from certhier.jobs.heuristics.sketch import Allowance, Exhausted, Sketch
from certhier.verification.points.unbounded import INVERSE, Curve, S, checked, series, term

Guess = Callable[[Sketch], bool]  # completes a sketch, or gives up

# Each kind of guess may handle so many terms, and the problem's own so many times over.
_TERMS, _PASSES = 20_000, 6
_VERTEX_TRIALS, _MOST_CORRECTIONS = 150, 25
_TRIALS_FOR_A_SHORTER = 20  # once there is a curve
_PERSISTENCE = 5  # times as much, if local solves have run away
_OFFSETS = (0, 0, 1, 2, 3, 4)  # of an integer variable, to try its residue classes
# Local solves are confined to these multiples of the variables' usual sizes.
_NEAR, _FAR = 3.0, 1e6
# A far point is read as a curve whose highest power is one of these, to so many digits.
_HIGHEST_POWERS, _DIGITS = (1, 2, 3, 4, 6), (1, 3, 12)
_TIGHT = 1e-9  # of the size of an inequality's terms


def find_curve(search: Search) -> dict[str, str] | None:
    """A curve that shows the problem to be unbounded, as text."""
    derivation = search.model.derivation
    problem = derivation.original
    if is_finite(polynomial_range(derivation.objective, derivation.box)[0]):
        return None
    size = sum(
        len(p.terms) for p in (problem.objective, *problem.equalities, *problem.inequalities)
    )
    root = Sketch(problem, Allowance(_TERMS + _PASSES * size))
    try:
        root.solve()
    except Exhausted:
        return None
    found: list[dict[str, str]] = []
    effort = _PERSISTENCE if search.is_running_away() else 1
    for guesses in (_readings(search, root), _vertices(search, root, effort * _VERTEX_TRIALS)):
        allowance, patience = Allowance(effort * _TERMS + _PASSES * size), _TRIALS_FOR_A_SHORTER
        for guess in guesses:
            patience -= bool(found)
            if patience < 0 or allowance.left < size or search.budget.is_late:
                break
            sketch = root.copy(allowance)
            with contextlib.suppress(Exhausted):
                if guess(sketch) and not sketch.equalities:
                    allowance.spend(size)
                    if text := checked(problem, sketch.images):
                        found += filter(None, [text, checked(problem, _leading(sketch.images))])
    return min(found, key=lambda curve: sum(map(len, curve.values())), default=None)


def _leading(curve: Curve) -> Curve:
    """A simpler curve that often serves too: the growing leading terms, at the lowest powers."""
    tops = {name: max(series(x).items(), default=(0, 0)) for name, x in curve.items()}
    common = math.gcd(*(power for power, _ in tops.values() if power > 0))
    return {name: term(c * (k >= 0), k // common) for name, (k, c) in tops.items()}


def _readings(search: Search, root: Sketch) -> Iterator[Guess]:
    for point in search.confined(_FAR):
        if max(map(abs, point.values())) > math.sqrt(_FAR):
            for power, digits, tight in itertools.product(_HIGHEST_POWERS, _DIGITS, (False, True)):
                yield functools.partial(_through, point, root, tight, power, digits)


def _vertices(search: Search, root: Sketch, count: int) -> Iterator[Guess]:
    derivation = search.model.derivation
    box = {**derivation.original.box, **derivation.box}
    bounded = {name for name in root.free if is_bounded(box[name])}
    bases = [*search.confined(_NEAR), search.best_point() or dict.fromkeys(box, 0.0)]
    for base in itertools.islice(itertools.cycle(bases), count):
        yield functools.partial(_at_vertex, base, bounded, search.random)


def _through(
    point: Point, root: Sketch, tight: bool, highest: int, digits: int, sketch: Sketch
) -> bool:
    """The curve c s^w that passes near a far point, on the inequalities that are tight there."""
    if tight:
        sketch.tighten(k for k, g in enumerate(root.inequalities) if _is_tight(g, point))
    s = max(map(abs, point.values())) ** (1 / highest)
    values = {}
    for name in sorted(sketch.free, key=lambda name: -abs(point[name])):
        power = max(0, round(math.log(abs(point[name]) or 1, s)))
        value = _short(point[name] / s**power, digits)
        values[name] = term(round(value) if name in sketch.integers and not power else value, power)
    sketch.assign(values)
    return True


def _at_vertex(base: Point, bounded: set[str], random: np.random.Generator, sketch: Sketch) -> bool:
    """Hold some variables, and let the others grow so that terms of the right sign dominate."""

    def some(items: Sequence[object], share: float) -> list[int]:
        return [k for k in random.permutation(len(items)).tolist() if random.random() < share]

    sketch.tighten(some(sketch.inequalities, random.choice([0, 0, 0.5])))
    digits, share = int(random.choice(_DIGITS)), random.choice([0, 0.3, 0.7])
    held = {*bounded, *(sketch.free[k] for k in some(sketch.free, share))}
    if random.random() < 0.25 and (terms := list(sketch.objective.terms)):
        held = bounded | (set(sketch.free) - set(terms[random.integers(len(terms))]))
    at_base = bounded if random.random() < 0.5 else held
    whole = {name: Fraction(round(base[name])) for name in sketch.free if name in sketch.integers}
    sketch.assign(
        {v: lift(whole.get(v, _short(base[v], digits))) for v in sketch.free if v in at_base}
    )
    if random.random() < 0.5:
        waiting = [sketch.free[k] for k in some(sketch.free, 1)]
        for _ in range(2):  # one shift can make another possible
            waiting = [name for name in waiting if not sketch.centre(name)]
    sketch.assign({name: lift(0) for name in sketch.free if name in held})
    names = [sketch.free[k] for k in some(sketch.free, 1)]
    signs = dict(zip(names, random.choice([1, 1, -1], len(names)).tolist(), strict=True))
    start = random.integers(random.choice([1, 4]), size=len(names)).tolist()
    powers = _dominating(sketch, signs, dict(zip(names, start, strict=True)))
    if powers is not None:
        # An integer variable may have to keep to a residue class.
        offsets = {v: whole[v] + int(random.choice(_OFFSETS)) for v in names if v in whole}
        offsets = offsets if random.random() < 0.5 else {}
        sketch.assign({v: term(signs[v], powers[v]) + offsets.get(v, 0) for v in names})
    return powers is not None


def _dominating(
    sketch: Sketch, signs: Mapping[str, int], powers: dict[str, int]
) -> dict[str, int] | None:
    """Powers w under which the objective falls and each inequality ends up nonnegative.

    The perceptron's rule: while a term b of the wrong sign leads, add a - b to w, where a is the
    exponent of the highest term of the right sign.
    """
    powers, signs = powers | {S: 1, INVERSE: -1}, {**signs, S: 1, INVERSE: 1}
    # The objective must outgrow any constant, so its own is made the worst possible.
    fall = -sketch.objective + sketch.objective.constant - Fraction(10**100)
    conditions = [
        {m: c if math.prod(map(signs.__getitem__, m)) > 0 else -c for m, c in p.terms.items()}
        for p in (fall, *sketch.inequalities)
    ]

    for _ in range(_MOST_CORRECTIONS):
        corrected = False
        for terms in conditions:
            sketch.allowance.spend(len(terms) / 2)
            degree = {m: sum(map(powers.__getitem__, m)) for m in terms}.__getitem__
            ranked = sorted(terms, key=degree, reverse=True)
            sums = (sum(terms[m] for m in level) for _, level in itertools.groupby(ranked, degree))
            if next(filter(None, sums), 0) >= 0:
                continue
            right = next((m for m in ranked if terms[m] > 0), None)
            if right is None:
                return None
            wrong = next(m for m in ranked if terms[m] < 0)
            for name in {*right, *wrong} - {S, INVERSE}:
                powers[name] += right.count(name) - wrong.count(name)
            corrected = True
        if not corrected:
            return powers
    return None


def _is_tight(g: Polynomial, point: Point) -> bool:
    terms = [float(c) * math.prod(point[v] for v in m) for m, c in g.terms.items()]
    return abs(sum(terms)) <= _TIGHT * sum(map(abs, terms))


def _short(value: float, digits: int) -> Fraction:
    """A simple fraction that agrees with the value to about so many digits."""
    short = short_fraction(value, abs(value) / 10**digits, 10**digits, chance=0.5)
    if short is not None:
        return short
    return Fraction(f"{value:.{digits}g}") if digits > 1 else Fraction(round(10 * value), 10)
