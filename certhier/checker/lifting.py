"""Calls as new variables, with facts that define them. It follows "Lifting" in docs/proofs.md.

Soundness needs just this: wherever all calls are defined, giving each new variable the value of its
formula makes every stated fact true, and every call equal to its value here.
"""

from __future__ import annotations

from typing import Any

from flint import fmpq

from .arithmetic import ONE, Arithmetic, Poly, degree, difference, scaled, total_of, variable
from .formulas import HALF, Call, text
from .statement import Problem
from .validity import TooLarge

_HIGHEST_PRIME = 1000  # in the denominator of an exponent


class Lifting:
    """The `values` of a problem's calls, all `variables`, and the new `facts` in their order."""

    def __init__(self, problem: Problem, arithmetic: Arithmetic) -> None:
        self.arithmetic, self.times = arithmetic, arithmetic.product
        self.variables, self.count = set(problem.variables), 0
        self.facts: dict[Any, tuple[Poly, bool]] = {}  # each with whether it is an equality
        self.values: dict[str, Poly] = {}
        self.made: dict[Any, Poly] = {}  # by the helper that made them, and its arguments
        for call in sorted(problem.calls, key=lambda call: (call.depth, call)):
            self.values[call] = self.value(call)

    def lifted(self, p: Poly) -> Poly:
        return self.arithmetic.substituted(p, self.values)

    def value(self, call: Call) -> Poly:
        match call.function, list(map(self.lifted, call.arguments)):
            case "0*", _:
                return {}
            case "/", [p, q]:
                return self.quotient(p, q)
            case "^", [p, e]:
                return self.power(p, e[()])
            case "abs", [p]:
                return self.absolute(p)
            case "max" | "min", [m, *further]:
                sign = 1 if call.function == "max" else -1
                for p in further:
                    gap = scaled(self.absolute(difference(m, p)), sign)
                    m = self.term(scaled(total_of([m, p, gap]), HALF))
                return m
        raise ValueError(f"there is no lifting of {call}")

    def quotient(self, p: Poly, q: Poly) -> Poly:
        if not q:
            self.state(scaled(ONE, -1))
            return {}
        q = self.term(q)
        r = self.new(ONE, q, 1, f"(1/{_bracketed(q)})")
        if not degree(p):
            return self.times(p, r)
        w = self.new(p, q, 1, f"({_bracketed(p)}/{_bracketed(q)})")
        self.state(difference(w, self.times(p, r)), is_equality=True)
        return w

    def absolute(self, p: Poly) -> Poly:
        if not (degree(p) == 1 and len(p) <= 3):
            p = self.term(p)
        s = self.new(self.times(p, p), ONE, 2, f"abs({text(p)})")
        self.state(difference(s, p))
        self.state(total_of([s, p]))
        return s

    def power(self, p: Poly, e: fmpq) -> Poly:
        key = "power", _frozen(p), e
        if key not in self.made:  # to take the steps again would only repeat their facts
            is_square = len(p) == 1 and all(m and m[::2] == m[1::2] for m in p)
            self.made[key] = self.root_of_square(p) if is_square and e == HALF else self.root(p, e)
        return self.made[key]

    def root_of_square(self, p: Poly) -> Poly:
        [(squared, c)] = p.items()
        t = fmpq(2) ** ((c.p.bit_length() - c.q.bit_length()) // 2)
        m = self.line({squared[::2]: fmpq(1)})
        square = scaled(self.times(m, m), c / t**2)
        return scaled(self.new(square, ONE, 2, _label(square, HALF)), t)

    def root(self, p: Poly, e: fmpq) -> Poly:
        u, n, f = self.line(p), int(e.floor()), e - e.floor()
        if not f:
            return self.raised(u, n)
        k = next((k for k in range(2, _HIGHEST_PRIME) if f.q % k == 0), None)
        if k is None:
            raise TooLarge(f"an exponent's denominator has a prime factor above {_HIGHEST_PRIME:,}")
        if k <= 5:
            y = self.new(self.power(u, k * f), ONE, k, _label(p, f))
            if k > 2:
                self.state(u)
                self.state(y)
            return self.times(self.raised(u, n), y)
        d, (h, rest) = f.q // k, divmod(int(f.p), k)
        x, z = self.power(u, fmpq(1, d)), self.power(u, n + fmpq(h, d))
        whole = self.product(x, k, k)
        self.state(x)
        self.state(difference(whole, x), is_equality=True)
        return self.times(z, self.link(x, rest, k))

    def raised(self, u: Poly, n: int) -> Poly:
        """A power of a polynomial with at most one term."""
        self.arithmetic.spend(1, n * degree(u), sum(n * c.height_bits() for c in u.values()))
        return {tuple(sorted(m * n)): c**n for m, c in u.items()} if n else ONE

    def link(self, x: Poly, i: int, k: int) -> Poly:
        """A variable for `x^(i/k)`."""
        key, e = ("link", _frozen(x), i, k), fmpq(i, k)
        if key not in self.made:
            product = self.product(x, i, k) if i > 1 else None
            y = self.made[key] = self.variable(_label(x, e))
            self.state(y)
            self.state(difference(total_of([scaled(ONE, 1 - e), scaled(x, e)]), y))
            if product is not None:
                self.state(difference(y, product), is_equality=True)
        return self.made[key]

    def product(self, x: Poly, i: int, k: int) -> Poly:
        """`x^(i/k)` as a product of two earlier links."""
        first = i - 1 if i % 2 else i // 2
        return self.times(self.link(x, first, k), self.link(x, i - first, k))

    def term(self, p: Poly) -> Poly:
        return p if len(p) <= 1 else self.new(p, ONE, 1, f"({text(p)})")

    def line(self, p: Poly) -> Poly:
        return p if len(p) <= 1 and degree(p) <= 1 else self.new(p, ONE, 1, f"({text(p)})")

    def new(self, p: Poly, q: Poly, k: int, name: str) -> Poly:
        """A variable `v` with `q * v^k = p`."""
        key = "new", _frozen(p), _frozen(q), k
        if key not in self.made:
            v = self.made[key] = self.variable(name)
            self.state(difference(self.times(q, *[v] * k), p), is_equality=True)
            if k % 2 == 0:
                self.state(v)
        return self.made[key]

    def variable(self, name: str) -> Poly:
        if len(name) > 60:
            name = f"{name[:30]}...)#{self.count}"
        while name in self.variables:
            name += "'"
        self.variables.add(name)
        self.count += 1
        return variable(name)

    def state(self, p: Poly, is_equality: bool = False) -> None:
        self.facts.setdefault((_frozen(p), is_equality), (p, is_equality))


def _frozen(p: Poly) -> frozenset[Any]:
    return frozenset(p.items())


def _bracketed(p: Poly) -> str:
    return text(p) if len(p) == 1 and degree(p) <= 1 else f"({text(p)})"


def _label(p: Poly, e: fmpq) -> str:
    return f"sqrt({text(p)})" if e == HALF else f"({_bracketed(p)}^({e}))"
