"""Checks a proof in rational arithmetic. docs/proofs.md describes the format.

Apart from the `.pop` reader, this shares no code with what makes proofs. A polynomial is a dict from
sorted tuples of names to rationals, and an interval's missing end is `None`.
"""

from __future__ import annotations

import copy
import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from flint import fmpq, fmpz, fmpz_mat

from certhier.errors import InputError
from certhier.formats import pop
from certhier.problem import Problem

FORMAT, VERSION = "certhier-proof", 1

Poly = dict[tuple[str, ...], fmpq]
Box = dict[str, tuple[Any, Any]]

ONE: Poly = {(): fmpq(1)}


@dataclass(frozen=True)
class Verdict:
    """Whether a proof is `valid`, and why. A valid one without a `bound` shows an empty set."""

    valid: bool
    message: str
    bound: Fraction | None = None

    def __bool__(self) -> bool:
        return self.valid


class _Invalid(Exception):
    pass


def _require(condition: Any, complaint: str) -> None:
    if not condition:
        raise _Invalid(complaint)


def read_proof(path: str | os.PathLike[str]) -> Any:
    try:
        return json.loads(Path(path).read_bytes(), parse_float=str)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", str(path)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"not a proof, since it is not JSON: {error}", str(path)) from None


def check(proof: Any, problem: Problem | None = None) -> Verdict:
    """Check a proof, and that it is about `problem`. A malformed one raises `InputError`."""
    if not isinstance(proof, dict) or proof.get("format") != FORMAT:
        raise InputError(f'not a proof: it lacks "format": "{FORMAT}"')
    if proof.get("version") != VERSION:
        raise InputError(f"proof format version {proof.get('version')!r} needs a newer certhier")
    try:
        stated = pop.read(_typed(proof["problem"], str), "the proof's problem")
        bound = None if proof["bound"] is None else _number(proof["bound"])
        if problem is not None:
            _require(_meaning(stated) == _meaning(problem), "the proof is about another problem")
        _State(stated, bound).follow(proof["steps"])
    except _Invalid as error:
        return Verdict(False, str(error))
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"malformed proof: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError, ZeroDivisionError, RecursionError) as error:
        raise InputError(f"malformed proof: {error}") from None
    if bound is None:
        return Verdict(True, "the feasible set is empty")
    claim = f"the objective is at {'least' if stated.sense == 'min' else 'most'} {bound}"
    return Verdict(True, f"{claim} on the feasible set", Fraction(int(bound.p), int(bound.q)))


def _meaning(problem: Problem) -> tuple[Any, ...]:
    sets = set(problem.inequalities), {frozenset([h, -h]) for h in problem.equalities}
    return problem.sense, dict(problem.objective.terms), sets, problem.binary, problem.integer


class _State:
    """Facts, and a box, that hold at each feasible point that would contradict the bound."""

    def __init__(self, problem: Problem, bound: fmpq | None) -> None:
        self.sign = 1 if problem.sense == "min" else -1
        self.objective = _scaled(_convert(problem.objective), self.sign)
        self.bound = None if bound is None else self.sign * bound
        self.integers = {*problem.binary, *problem.integer}
        self.box: Box = dict.fromkeys(problem.variables, (None, None))
        self.box.update(dict.fromkeys(problem.binary, (fmpq(0), fmpq(1))))
        self.facts: list[tuple[Poly, bool]] = []
        self.done = False
        for constraint in problem.constraints:
            for side in constraint.sides:
                self.add(_convert(side), constraint.is_equality)

    def follow(self, steps: Any) -> None:
        rules = ("derive", "narrow", "integer", "fix", "eliminate", "cutoff", "split", "conclude")
        for number, step in enumerate(_typed(steps, list)):
            if step["rule"] not in rules:
                raise ValueError(f"unknown rule {step['rule']!r}")
            try:
                if not self.done:
                    getattr(self, step["rule"])(step)
            except _Invalid as error:
                raise _Invalid(f"step {number} ({step['rule']}): {error}") from None
        _require(self.done, "the steps end without a conclusion")

    def add(self, p: Poly, is_equality: bool = False) -> None:
        self.facts.append((p, is_equality))
        varying, constant = [m for m in p if m], p.get((), fmpq(0))
        if not varying:
            self.done |= constant != 0 if is_equality else constant < 0
        elif len(varying) == 1 and len(varying[0]) == 1:
            slope = p[varying[0]]
            ends = [-constant / slope if is_equality or s * slope > 0 else None for s in (1, -1)]
            self.restrict(varying[0][0], *ends)

    def restrict(self, name: str, low: Any, high: Any) -> None:
        low = max((end for end in (low, self.ends(name)[0]) if end is not None), default=None)
        high = min((end for end in (high, self.ends(name)[1]) if end is not None), default=None)
        if name in self.integers:
            low = None if low is None else fmpq(low.ceil())
            high = None if high is None else fmpq(high.floor())
        self.box[name] = low, high
        self.done |= low is not None and high is not None and low > high

    def ends(self, name: Any) -> tuple[Any, Any]:
        _require(name in self.box, f"there is no variable {name!r}")
        return self.box[name]

    def fact(self, number: Any) -> tuple[Poly, bool]:
        _require(0 <= _typed(number, int) < len(self.facts), f"there is no fact {number}")
        return self.facts[number]

    def substitute(self, values: dict[str, Poly]) -> None:
        self.objective = _substituted(self.objective, values)
        self.facts = [(_substituted(p, values), is_equality) for p, is_equality in self.facts]

    # One method for each rule.

    def derive(self, step: Any) -> None:
        self.require_nonnegative(_polynomial(step["polynomial"]), step)
        self.add(_polynomial(step["polynomial"]))

    def conclude(self, step: Any) -> None:
        _require(self.bound is not None, "the proof states no bound")
        self.require_nonnegative(_sum([self.objective, _scaled(ONE, -self.bound)]), step)
        self.done = True

    def cutoff(self, step: Any) -> None:
        value = self.sign * _number(step["value"])
        _require(self.bound is not None and value >= self.bound, "the bound passes the cutoff")
        self.add(_sum([_scaled(ONE, value), _scaled(self.objective, -1)]))

    def narrow(self, step: Any) -> None:
        (g, is_equality), name = self.fact(step["fact"]), step["variable"]
        is_upper, (low, high) = "upper" in step, self.ends(name)
        edge, far = (_number(step["upper"]), high) if is_upper else (_number(step["lower"]), low)
        if far is not None and (edge >= far if is_upper else edge <= far):
            return  # known already
        beyond = {v: self.ends(v) for m in g for v in m}
        beyond[name] = (edge, high) if is_upper else (low, edge)

        def fails_beyond(minus_g: Poly) -> bool:
            least = _least(minus_g, beyond)
            if least is None or least != 0:
                return least is not None and least > 0
            # Equality at the edge will do, if a part in this variable alone is least only there.
            return any(
                _least(part, beyond) == _least(part, {name: (edge, edge)})
                and (far is None or _least(part, {name: (far, far)}) > _least(part, beyond))
                for part in _parts(minus_g)
                if {v for m in part for v in m} == {name}
            )

        _require(
            fails_beyond(_scaled(g, -1)) or is_equality and fails_beyond(g), "it does not follow"
        )
        self.restrict(name, *((None, edge) if is_upper else (edge, None)))

    def integer(self, step: Any) -> None:
        name, (low, high) = step["variable"], self.ends(step["variable"])
        _require(name in self.integers, f"{name} is not an integer variable")
        _require(low is not None and high is not None and high - low < 1000, "too many values")
        roots = range(int(low.ceil()), int(high.floor()) + 1)
        self.add(_product(_sum([{(name,): fmpq(1)}, _scaled(ONE, -k)]) for k in roots), True)

    def fix(self, step: Any) -> None:
        ends = {name: self.ends(name) for name in _typed(step["variables"], list)}
        _require(
            all(
                low is not None and high is not None and low == high for low, high in ends.values()
            ),
            "not fixed",
        )
        self.substitute({name: _scaled(ONE, low) for name, (low, _) in ends.items()})

    def eliminate(self, step: Any) -> None:
        (h, is_equality), x = self.fact(step["fact"]), (step["variable"],)
        _require(is_equality and x in h, "the fact is not an equality with that linear term")
        self.substitute({x[0]: _sum([{x: fmpq(1)}, _scaled(h, -1 / h[x])])})

    def split(self, step: Any) -> None:
        name, at = step["variable"], _number(step["at"])
        for side, ends in (("below", (None, at)), ("above", (at, None))):
            case = copy.copy(self)
            case.facts, case.box = list(self.facts), dict(self.box)
            case.restrict(name, *ends)
            case.follow(step[side])
        self.done = True

    def require_nonnegative(self, claim: Poly, step: Any) -> None:
        """`weight * claim` less the terms must be nonnegative on the box, in the step's frame."""
        box, frame = dict(self.box), {}
        for name, axis in step.get("frame", {}).items():
            shift, scale = map(_number, _typed(axis, list))
            _require(scale > 0, "a scale is not positive")
            frame[name] = _sum([_scaled(ONE, shift), {(name,): scale}])
            low, high = (None if end is None else (end - shift) / scale for end in self.ends(name))
            box[name] = low, high
        weight = _polynomial(step["weight"]) if "weight" in step else ONE
        _require((_least(weight, box) or 0) > 0, "the weight is not positive")

        factors, zero, doubtful = [], set(), set()
        for k, entry in enumerate(_typed(step.get("factors", []), list)):
            if "fact" in entry:
                (p, is_equality), scale = self.fact(entry["fact"]), _number(entry["scale"])
                _require(is_equality or scale > 0, "an inequality is scaled by a negative number")
                factors.append(_scaled(_substituted(p, frame), scale))
                zero |= {k} if is_equality else set()
            else:
                factors.append(_polynomial(entry["polynomial"]))
                least = _least(factors[-1], box)
                doubtful |= {k} if least is None or least < 0 else set()

        terms = []
        for term in _typed(step.get("terms", []), list):
            product = sorted(_typed(k, int) for k in _typed(term["product"], list))
            _require(all(0 <= k < len(factors) for k in product), "there is no such factor")
            multiplier, nonnegative = _multiplier(term)
            if zero.isdisjoint(product):
                _require(nonnegative, "a multiplier is not in its cone")
                odd = any(product.count(k) % 2 for k in doubtful.intersection(product))
                _require(not odd, "a factor does not follow from the constraints")
            terms.append((product, multiplier))
        left = _product([weight, _substituted(claim, frame)])
        least = _least(_sum([left, _scaled(_horner(terms, factors), -1)]), box)
        _require(least is not None and least >= 0, "the identity does not give the claim")


def _multiplier(term: Any) -> tuple[Poly, bool]:
    """A term's multiplier, and whether its form shows that it is nonnegative."""
    if "polynomial" in term:
        return _polynomial(term["polynomial"]), False
    if "scalar" in term:
        return _scaled(ONE, _number(term["scalar"])), _number(term["scalar"]) >= 0
    basis, scale = [_monomial(m) for m in _typed(term["basis"], list)], _number(term["scale"])
    rows = [[_typed(v, int) for v in _typed(row, list)] for row in _typed(term["squares"], list)]
    if any(len(row) != len(basis) for row in rows):
        raise ValueError("a square does not have one coefficient for each monomial of its basis")
    vectors = fmpz_mat(len(rows), len(basis), [v for row in rows for v in row])
    total: dict[tuple[str, ...], Any] = defaultdict(int)
    for a, row in zip(basis, (vectors.transpose() * vectors).tolist(), strict=True):
        for b, entry in zip(basis, row, strict=True):
            total[tuple(sorted(a + b))] += entry
    return _scaled(total, scale), scale >= 0


# Polynomials.


def _scaled(p: Poly, c: Any) -> Poly:
    return {m: v * c for m, v in p.items() if v != 0} if c != 0 else {}


def _sum(polynomials: Iterable[Poly]) -> Poly:
    total: Poly = defaultdict(fmpq)
    for p in polynomials:
        for m, c in p.items():
            total[m] += c
    return {m: c for m, c in total.items() if c != 0}


def _product(polynomials: Iterable[Poly]) -> Poly:
    total = ONE
    for p in polynomials:
        total = _sum({tuple(sorted(a + b)): c * d for b, d in p.items()} for a, c in total.items())
    return total


def _substituted(p: Poly, values: dict[str, Poly]) -> Poly:
    if not any(v in values for m in p for v in m):
        return p
    return _sum(
        _scaled(_product(values.get(v, {(v,): fmpq(1)}) for v in m), c) for m, c in p.items()
    )


def _horner(terms: list[tuple[list[int], Poly]], factors: list[Poly]) -> Poly:
    """The sum of the terms, multiplying by each shared first factor only once."""
    groups = defaultdict(list)
    for product, multiplier in terms:
        if product:
            groups[product[0]].append((product[1:], multiplier))
    inner = (_product([factors[k], _horner(rest, factors)]) for k, rest in groups.items())
    return _sum([*(multiplier for product, multiplier in terms if not product), *inner])


# Interval arithmetic.


def _parts(p: Poly) -> list[Poly]:
    """Single terms, except that the terms in `x` and `x^2` go together."""
    parts: dict[tuple[str, ...], Poly] = defaultdict(dict)
    for m, c in p.items():
        parts[m[:1] if m == m[:1] * 2 else m][m] = c
    return list(parts.values())


def _least(p: Poly, box: Box) -> Any:
    """A lower bound on the box, as the sum of each part's minimum; `None` if there is none."""
    total = fmpq(0)
    for part in _parts(p):
        m = max(part, key=len)
        a, ranges = part[m], [(box.get(v, (None, None)), k) for v, k in Counter(m).items()]
        if len(part) == 2:  # a*x^2 + b*x is a*(x + s)^2 - a*s^2
            s = part[m[:1]] / (2 * a)
            ranges = [(tuple(None if end is None else end + s for end in ranges[0][0]), 2)]
            total -= a * s * s
        # A value is (sign of its infinite part, finite part), so that tuples compare rightly.
        corners = [(0, a)]
        for (low, high), k in ranges:
            ends = [(s**k, 0) if end is None else (0, end**k) for s, end in ((-1, low), (1, high))]
            if (low is None or low < 0) and (high is None or high > 0):
                ends.append((0, 0))
            values = [_times(x, y) for x in corners for y in ends]
            corners = [min(values), max(values)]
        if corners[0][0]:
            return None
        total += corners[0][1]
    return total


def _times(x: tuple[int, Any], y: tuple[int, Any]) -> tuple[int, Any]:
    if not (x[0] or y[0]):
        return 0, x[1] * y[1]
    signs = [infinite or (finite > 0) - (finite < 0) for infinite, finite in (x, y)]
    return signs[0] * signs[1], 0


# Reading.


def _typed(value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise TypeError(f"expected {kind.__name__}, found {value!r:.40}")
    return value


def _number(text: Any) -> fmpq:
    match = re.fullmatch(r"(-?[0-9]+)(?:/([0-9]+)|\.([0-9]+))?", _typed(text, str))
    if not match:
        raise ValueError(f"{text!r:.40} is not a rational number")
    whole, denominator, decimals = match.groups("")
    return fmpq(fmpz(whole + decimals), fmpz(denominator or "1" + "0" * len(decimals)))


def _monomial(names: Any) -> tuple[str, ...]:
    return tuple(sorted(_typed(name, str) for name in _typed(names, list)))


def _polynomial(terms: Any) -> Poly:
    return _sum({_monomial(names): _number(c)} for c, names in _typed(terms, list))


def _convert(polynomial: Any) -> Poly:
    return {m: fmpq(c.numerator, c.denominator) for m, c in polynomial.terms.items()}
