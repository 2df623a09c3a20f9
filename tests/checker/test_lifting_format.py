"""The lifting, written again from "Lifting (2)" in docs/proofs.md. Stored proofs depend on it."""

import ast
import math
import operator
import random
import re
from fractions import Fraction

import pytest

import certhier
from certhier import InputError, Polynomial, Problem
from certhier.formats import pop

ONE, HALF = Polynomial({(): 1}), Fraction(1, 2)
ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}


def natural(name):
    runs = re.split("([0-9]+)", name)
    return [int(run) if at % 2 else run for at, run in enumerate(runs)], name


def size(c):
    places = next((k for k in range(25) if (c * 10**k).denominator == 1), 0)
    digits = str(c * 10**places).rjust(places + 1, "0")
    return f"{digits[:-places]}.{digits[-places:]}" if places else digits


def text(p):
    words = []
    for m in sorted(p.terms, key=lambda m: (-len(m), sorted(map(natural, m)))):
        c = p.terms[m]
        powers = [v + f"^{m.count(v)}" * (m.count(v) > 1) for v in sorted(set(m), key=natural)]
        words += ["-" if c < 0 else "+", "*".join([size(abs(c))] * (abs(c) != 1 or not m) + powers)]
    return words[0].strip("+") + " ".join(words[1:]) if words else "0"


def bracketed(p):
    return text(p) if len(p.terms) == 1 and p.degree <= 1 else f"({text(p)})"


def label(p, e):
    return f"sqrt({text(p)})" if e == HALF else f"({bracketed(p)}^({e}))"


class Lifter:
    """Lifts one sum, which Python's parser can read if its names are plain."""

    def __init__(self, written, names):
        self.source, self.names = written.replace("^", "**"), set(names)
        self.made, self.values, self.facts = {}, {}, []
        tree = ast.parse(self.source, mode="eval").body
        calls = filter(self.parts, ast.walk(tree))
        for node in sorted(calls, key=lambda node: (self.depth(node), self.formula(node))):
            if self.formula(node) not in self.values:
                function, arguments = self.parts(node)
                self.values[self.formula(node)] = function(*map(self.value, arguments))
        self.objective = self.value(tree)

    def spelling(self, node):
        return self.source[node.col_offset : node.end_col_offset]

    def formula(self, node):
        formula = self.spelling(node).replace("**", "^")
        return formula if isinstance(node, ast.Call) else f"({formula})"

    def parts(self, node):
        match node:
            case ast.Call(ast.Name("sqrt"), [p]):
                return lambda p: self.power(p, HALF), [p]
            case ast.Call(ast.Name("abs"), [p]):
                return self.absolute, [p]
            case ast.Call(ast.Name(name), arguments):
                return lambda *ps: self.extreme(1 if name == "max" else -1, *ps), arguments
            case ast.BinOp(ast.Constant(0), ast.Mult(), p):
                return lambda p: Polynomial(), [p]
            case ast.BinOp(p, ast.Div(), q) if not isinstance(q, ast.Constant):
                return self.quotient, [p, q]
            case ast.BinOp(p, ast.Pow(), e) if not self.spelling(e).isdigit():
                return lambda p, e: self.power(p, e.constant), [p, e]

    def depth(self, node):
        return bool(self.parts(node)) + max(map(self.depth, ast.iter_child_nodes(node)), default=0)

    def value(self, node):
        match node:
            case _ if self.parts(node):
                return self.values[self.formula(node)]
            case ast.Name(name):
                return Polynomial({(name,): 1})
            case ast.Constant():
                return ONE * Fraction(self.spelling(node))
            case ast.UnaryOp(ast.USub(), p):
                return -self.value(p)
        apply = (ARITHMETIC | {ast.Div: operator.truediv, ast.Pow: operator.pow})[type(node.op)]
        return apply(self.value(node.left), self.value(node.right))

    def state(self, *facts, is_equality=False):
        self.facts += [(p, is_equality) for p in facts]

    def variable(self, key, name):
        name = f"{name[:30]}...)#{len(self.made)}" if len(name) > 60 else name
        while name in self.names:
            name += "'"
        self.names.add(name)
        return self.made.setdefault(key, Polynomial({(name,): 1}))

    def new(self, p, q, k, name):
        if (p, q, k) not in self.made:
            v = self.variable((p, q, k), name)
            self.state(q * v**k - p, is_equality=True)
            self.state(*[v] * (k % 2 == 0))
        return self.made[p, q, k]

    def term(self, p):
        return p if len(p.terms) <= 1 else self.new(p, ONE, 1, f"({text(p)})")

    def line(self, p):
        return self.term(p) if p.degree <= 1 else self.new(p, ONE, 1, f"({text(p)})")

    def quotient(self, p, q):
        if not q:
            self.state(-ONE)
            return q
        q = self.term(q)
        r = self.new(ONE, q, 1, f"(1/{bracketed(q)})")
        if not p.degree:
            return p * r
        w = self.new(p, q, 1, f"({bracketed(p)}/{bracketed(q)})")
        self.state(w - p * r, is_equality=True)
        return w

    def absolute(self, p):
        p = p if p.degree == 1 and len(p.terms) <= 3 else self.term(p)
        s = self.new(p * p, ONE, 2, f"abs({text(p)})")
        self.state(s - p, s + p)
        return s

    def extreme(self, sign, m, *further):
        for p in further:
            m = self.term((m + p + sign * self.absolute(m - p)) / 2)
        return m

    def power(self, p, e):
        m, c = next(iter(p.terms.items()), ((), 0))
        if e == HALF and len(p.terms) == 1 and m and all(m.count(v) % 2 == 0 for v in m):
            t = Fraction(2) ** ((c.numerator.bit_length() - c.denominator.bit_length()) // 2)
            square = c / t**2 * self.line(Polynomial({m[::2]: 1})) ** 2
            return t * self.new(square, ONE, 2, label(square, HALF))
        u, n, f = self.line(p), math.floor(e), e % 1
        if not f:
            return u**n
        k = next(k for k in range(2, 1000) if f.denominator % k == 0)
        if k <= 5:
            y = self.new(self.power(u, k * f), ONE, k, label(p, f))
            self.state(*[u, y] * (k > 2))
            return u**n * y
        d, (h, low) = f.denominator // k, divmod(f.numerator, k)
        x, z = self.power(u, Fraction(1, d)), self.power(u, n + Fraction(h, d))
        whole = self.product(x, k, k)
        self.state(x)
        self.state(whole - x, is_equality=True)
        return z * self.link(x, low, k)

    def product(self, x, i, k):
        return (
            self.link(x, i - 1, k) * self.link(x, 1, k) if i % 2 else self.link(x, i // 2, k) ** 2
        )

    def link(self, x, i, k):
        if (key := ("link", x, i, k)) not in self.made:
            product = self.product(x, i, k) if i > 1 else None
            y = self.variable(key, label(x, Fraction(i, k)))
            self.state(y, 1 + Fraction(i, k) * (x - 1) - y)
            self.state(*[y - product] if i > 1 else [], is_equality=True)
        return self.made[key]


def expression(rng, depth):
    if not depth or rng.random() < 0.15:
        return rng.choice([*certhier.variables("x x2 x10 y"), 2 * ONE, ONE / 3, ONE * -0.25])
    p, q, r = (expression(rng, depth - 1) for _ in range(3))
    exponent = Fraction(
        rng.choice(["1/2", "3/2", "-1/2", "2/3", "1/4", "1.85", "3/7", "9/14", "50/77", "-2"])
    )
    forms = [
        *(lambda: p + q, lambda: p - 3 * q + r, lambda: p * q, lambda: p / q, lambda: abs(p)),
        *(lambda: p**exponent, lambda: certhier.sqrt(5 * p * p), lambda: p - p),
        *(lambda: certhier.minimum(p, q), lambda: certhier.maximum(p, q, r)),
    ]
    try:
        return rng.choice(forms)()
    except InputError:  # such as a division by the number 0
        return p


@pytest.mark.parametrize("seed", range(4))
def test_the_docs_give_the_same_names_and_the_same_facts_in_the_same_order(seed):
    rng = random.Random(seed)
    for _ in range(40):
        problem = Problem(expression(rng, 3), variables=["sqrt(x)", "abs(y)"])
        written = pop.write(problem)
        assert pop.read(written) == problem
        expected = Lifter(written.splitlines()[0].removeprefix("minimize "), problem.variables)
        lifted = problem.lifted
        assert set(lifted.variables) == expected.names
        assert lifted.objective.terms == expected.objective.terms
        facts = [(c.sides[0], c.is_equality) for c in lifted.constraints]
        assert facts == list(dict.fromkeys(expected.facts))
