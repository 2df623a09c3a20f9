"""A program has no solution if its claims, at finitely many points, add up to `-1 >= 0`."""

from __future__ import annotations

from typing import Any

from flint import fmpq, fmpq_mat

from .arithmetic import Arithmetic, Poly, constant, degree, scaled, total_of
from .formulas import Call
from .statement import Claim, Condition, Constraint, Program
from .validity import Invalid, require
from .values import read_number, typed

_HIGHEST_ROOT = 1000


def check_contradiction(program: Program, entries: Any, arithmetic: Arithmetic) -> None:
    """Each entry gives a polynomial in the unknowns that every solution makes nonnegative."""
    parts = []
    for entry in typed(entries, list):
        number = typed(typed(entry, dict)["claim"], int)
        require(0 <= number < len(program.claims), f"there is no claim {number}")
        claim = program.claims[number]
        point = _Point(claim, typed(entry["point"], dict), arithmetic)
        require(all(map(point.satisfies, claim.where)), "a point breaks its claim's conditions")
        weights = list(map(read_number, typed(entry["weights"], list)))
        require(all(weight >= 0 for weight in weights), "a weight is negative")
        pairs = zip(point.polynomials(claim.condition, entry), weights, strict=True)
        parts += [scaled(p, weight) for p, weight in pairs]
    total = total_of(parts)
    require(not degree(total) and total.get((), 0) < 0, "the sum is not a negative number")


class _Point:
    """A value for each variable of a claim, and for each of its calls."""

    def __init__(self, claim: Claim, given: dict[str, Any], arithmetic: Arithmetic) -> None:
        require(given.keys() == claim.variables, "a point does not have its claim's variables")
        self.arithmetic = arithmetic
        self.values = {name: constant(read_number(x)) for name, x in given.items()}
        for call in sorted(claim.calls(), key=lambda call: call.depth):
            self.values[call] = constant(self._call(call))

    def at(self, p: Poly) -> Poly:
        return self.arithmetic.substituted(p, self.values)

    def number(self, p: Poly) -> fmpq:
        value = self.at(p)
        require(not degree(value), "a condition depends on the unknowns")
        return value.get((), fmpq(0))

    def satisfies(self, condition: Condition) -> bool:
        if isinstance(condition, Constraint):
            least = min(map(self.number, condition.sides()))
            return bool(least > 0 if condition.strict else least >= 0)
        # det(t I + M) has real roots, so none is positive just if no coefficient is negative.
        self.arithmetic.spend(len(condition) ** 3)
        negated = fmpq_mat([[-self.number(p) for p in row] for row in condition])
        return all(c >= 0 for c in negated.charpoly().coeffs())

    def polynomials(self, condition: Condition, entry: Any) -> list[Poly]:
        """Those that a claim makes nonnegative here: a constraint's sides, or `z'Mz`."""
        if isinstance(condition, Constraint):
            return list(map(self.at, condition.sides()))
        z = list(map(read_number, typed(entry["vector"], list)))
        rows = zip(condition, z, strict=True)
        terms = ((p, a * b) for row, a in rows for p, b in zip(row, z, strict=True))
        return [total_of(scaled(self.at(p), c) for p, c in terms)]

    def _call(self, call: Call) -> Any:
        match call.function, list(map(self.number, call.arguments)):
            case "0*", _:
                return 0
            case "/", [p, q] if q:
                return p / q
            case "abs", [p]:
                return abs(p)
            case "min" | "max", values:
                return min(values) if call.function == "min" else max(values)
            case "^", [p, e] if p >= 0 and e.q <= _HIGHEST_ROOT:
                self.arithmetic.spend(1, bits=int(e.ceil()) * p.height_bits())
                root = fmpq(p.p.root(int(e.q)), p.q.root(int(e.q)))
                if root**e.q == p:
                    return root**e.p
        raise Invalid(f"{call} has no rational value at a point")
