"""Angles and complex variables as pairs of real ones. It follows "Lowering" in docs/proofs.md.

Soundness needs just this: at a feasible point, giving each pair its cosine and sine, or its real
and imaginary part, makes every new condition true and leaves the objective's value as it was.
"""

from __future__ import annotations

from dataclasses import replace

from flint import arb, ctx, fmpq

from .arithmetic import (
    ONE,
    Arithmetic,
    Poly,
    constant,
    degree,
    names_in,
    powers,
    scaled,
    total_of,
    variable,
)
from .formulas import HALF, IMAGINARY, PI, Call, natural
from .statement import Condition, Constraint, Problem, polynomials

End = tuple[fmpq, fmpq]  # a + b*pi

_GRID, _SHORT, _SPARE_BITS = 2**64, 64, 256


def needs_lowering(problem: Problem) -> bool:
    functions = {call.function for call in problem.calls}
    return bool(problem.complex or functions & {"sin", "cos", "pi", "re", "im", "conj"})


def squared_modulus(p: Poly, complex_variables: list[str], arithmetic: Arithmetic) -> Poly:
    """What is positive just where `p` is not 0. Its plain square need not be, if it is complex."""
    return arithmetic.product(p, variable(Call("conj", [p])) if complex_variables else p)


class Lowering:
    """`problem` has only real variables, and only algebraic calls."""

    def __init__(self, typed: Problem, arithmetic: Arithmetic) -> None:
        self.arithmetic, self.calls = arithmetic, dict[Call, None]()
        self.pairs: dict[str, tuple[str, str]] = {}
        self.values: dict[str, Poly] = {IMAGINARY: variable(IMAGINARY)}
        self.squares: dict[str, Poly] = {IMAGINARY: constant(-1)}
        turned = [call.arguments[0] for call in typed.calls if call.function in ("sin", "cos")]
        turned += [body for body in polynomials(*typed.conditions) if (PI,) in body]
        angles = sorted(names_in(*turned) & typed.variables, key=natural)
        self.ends: dict[str, tuple[list[End], list[End]]] = {u: ([], []) for u in angles}
        names = set(typed.variables)
        for name in [*angles, *typed.complex]:
            if name in self.pairs or name in typed.binary or name in typed.integer:
                raise ValueError(f"{name} is of two kinds")
            functions = ("cos", "sin") if name in self.ends else ("re", "im")
            x, y = (f"{function}({name})" for function in functions)
            while x in names or y in names:
                x, y = x + "'", y + "'"
            names.update([x, y])
            self.pairs[name] = x, y
            if name in self.ends:
                self.squares[y] = {(): fmpq(1), (x, x): fmpq(-1)}
        conditions = [new for old in typed.conditions for new in self.conditions(old)]
        for u in angles:
            cos, sin = self.pairs[u]
            circle: Poly = {(cos, cos): fmpq(1), (sin, sin): fmpq(1)}
            conditions.append(Constraint(circle, fmpq(1), fmpq(1)))
            conditions += _chords(cos, sin, *self.ends[u]) if all(self.ends[u]) else []
        real = replace(typed, objective=self.real(typed.objective), conditions=conditions)
        self.problem = replace(real, variables=names - set(self.pairs), calls=list(self.calls))

    def conditions(self, old: Condition) -> list[Condition]:
        if not isinstance(old, Constraint):
            return [[list(map(self.real, row)) for row in old]]
        terms = dict(old.body)
        shift, turns = terms.pop((), fmpq(0)), terms.pop((PI,), fmpq(0))
        limits = [None if end is None else end - shift for end in (old.lower, old.upper)]
        if len(terms) == degree(terms) == 1:
            [((name,), a)] = terms.items()
            if name in self.ends:
                for side, end in zip(self.ends[name], limits[:: 1 if a > 0 else -1], strict=True):
                    side += [] if end is None else [(end / a, -turns / a)]
                return []
            if not turns and (square := self.squared_modulus(name)):  # t*|t| rises with t
                lower, upper = (None if end is None else end * abs(end) for end in limits)
                return [Constraint(scaled(square, a * abs(a)), lower, upper)]
        if old.lower != old.upper:
            return [replace(old, body=self.real(old.body))]
        real, imaginary = _parts(self.value(old.body))
        vanishing = [Constraint(imaginary, fmpq(0), fmpq(0))] if imaginary else []
        return [replace(old, body=real), *vanishing]

    def real(self, p: Poly) -> Poly:
        real, imaginary = _parts(self.value(p))
        if imaginary:
            raise ValueError("the objective, an inequality or a matrix is not real")
        return real

    def value(self, p: Poly) -> Poly:
        products = []
        for monomial, c in p.items():
            factors = [constant(c)]
            for name, k in powers(monomial):
                if square := self.squared_modulus(name):
                    factors += [square] * (k // 2)
                    k %= 2
                factors += [self.value_of_name(name)] * k if k else []
            products.append(self.times(*factors))
        return total_of(products)

    def times(self, *factors: Poly) -> Poly:
        """The product, with no square of `1j` or of a sine."""
        terms = []
        for monomial, c in self.arithmetic.product(*factors).items():
            kept, squares = [], []
            for name, k in powers(monomial):
                kept += [name] * (k % 2 if name in self.squares else k)
                squares += [self.squares[name]] * (k // 2) if name in self.squares else []
            terms.append(self.arithmetic.product({tuple(kept): c}, *squares))
        return total_of(terms)

    def squared_modulus(self, name: str) -> Poly | None:
        """`p * conj(p)`, if this is `abs(p)` and `p` is not real."""
        if not (isinstance(name, Call) and name.function == "abs"):
            return None
        p = self.value(name.arguments[0])
        return self.times(p, _conjugate(p)) if _parts(p)[1] else None

    def value_of_name(self, name: str) -> Poly:
        if name in self.ends or name == PI:
            raise ValueError(f"{name} stands outside the sines, the cosines and an angle's bounds")
        if name not in self.values:
            self.values[name] = self.called(name) if isinstance(name, Call) else self.pair(name)
        return self.values[name]

    def pair(self, name: str) -> Poly:
        """`re + 1j*im`, or `cos + 1j*sin`. A real variable is itself."""
        if name not in self.pairs:
            return variable(name)
        x, y = map(variable, self.pairs[name])
        return total_of([x, self.times(variable(IMAGINARY), y)])

    def called(self, call: Call) -> Poly:
        if call.function in ("sin", "cos"):  # by de Moivre's formula
            turned = ONE
            for (u,), k in call.arguments[0].items():
                factor = self.pair(u) if k > 0 else _conjugate(self.pair(u))
                turned = self.times(turned, *[factor] * int(abs(k)))
            return _parts(turned)[call.function == "sin"]
        if square := self.squared_modulus(call):
            return self.kept("^", square, constant(HALF))
        match call.function, list(map(self.value, call.arguments)):
            case "re" | "im", [p]:
                return _parts(p)[call.function == "im"]
            case "conj", [p]:
                return _conjugate(p)
            case "0*", _:
                return {}
            case function, arguments if not any(_parts(p)[1] for p in arguments):
                return self.kept(function, *arguments)
            case "/", [p, q]:
                if _parts(q)[1]:
                    p, q = self.times(p, _conjugate(q)), self.times(q, _conjugate(q))
                is_number = q and not degree(q)
                return scaled(p, 1 / q[()]) if is_number else self.times(p, self.kept("/", ONE, q))
        raise ValueError(f"{call} needs real arguments")

    def kept(self, function: str, *arguments: Poly) -> Poly:
        call = Call(function, list(arguments))
        self.calls[call] = None
        return variable(call)


def _chords(cos: str, sin: str, lows: list[End], highs: list[End]) -> list[Constraint]:
    """That of the arc, and for a short one those of the half circles that start at its ends."""
    with ctx.workprec(_SPARE_BITS + max(n.height_bits() for end in lows + highs for n in end)):
        low, high = (
            max(lows, key=lambda e: _ball(e).mid()),
            min(highs, key=lambda e: _ball(e).mid()),
        )
        length = _ball(high) - _ball(low)
        if length < 0:
            return [Constraint({}, fmpq(1), None)]
        arcs = [(low, high)] if length < 2 * arb.pi() else []
        if length * _SHORT < 1:
            arcs += [(low, (low[0], low[1] + 1)), ((high[0], high[1] - 1), high)]
        return [_chord(cos, sin, *ends) for ends in arcs]


def _chord(cos: str, sin: str, low: End, high: End) -> Constraint:
    """An angle within `h <= pi` of `m` has cos(m)*cos + sin(m)*sin >= cos(h).

    Each of the three numbers is found in a rigorous ball, and rounded by barely more than half a
    step of the grid. No sine or cosine is above 1, so two steps make up for all three.
    """

    def rounded(value: arb) -> fmpq:
        if not value.rad() * _GRID * 100 < 1:
            raise ValueError("the bounds of an angle are too large")
        mantissa, exponent = value.mid().man_exp()
        return fmpq(round(mantissa * fmpq(2) ** int(exponent) * _GRID), _GRID)

    m, h = (_ball(low) + _ball(high)) / 2, (_ball(high) - _ball(low)) / 2
    size = abs(m.cos()).max(abs(m.sin()))
    a, b, c = (rounded(value / size) for value in (m.cos(), m.sin(), h.cos()))
    # Between two multiples of pi/2, each of the three is exactly 0, 1 or -1.
    is_exact = all(not number and (2 * turns).q == 1 for number, turns in (low, high))
    body = total_of([{(cos,): a}, {(sin,): b}])
    return Constraint(body, c if is_exact else c - fmpq(2, _GRID), None)


def _ball(end: End) -> arb:
    return arb(end[0]) + arb(end[1]) * arb.pi()


def _parts(value: Poly) -> tuple[Poly, Poly]:
    real = {m: c for m, c in value.items() if IMAGINARY not in m}
    rest = ((m, c) for m, c in value.items() if IMAGINARY in m)
    return real, {tuple(name for name in m if name != IMAGINARY): c for m, c in rest}


def _conjugate(value: Poly) -> Poly:
    return {m: -c if IMAGINARY in m else c for m, c in value.items()}
