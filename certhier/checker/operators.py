"""Operators as their moments. It follows "Operators" in docs/proofs.md.

A feasible point is a choice of operators with a unit vector `x`, and the variable `<w>` is then the
real part of `<x, w x>`. Soundness needs just this: each step below keeps that value.
"""

from __future__ import annotations

import math
from typing import Any

from flint import fmpq

from .arithmetic import ONE, Arithmetic, Monomial, Poly, names_in, scaled, total_of
from .formulas import HALF, quoted
from .rules import RULES, State
from .statement import Constraint, Problem
from .validity import Version, require
from .values import read_number, typed


class OperatorState(State):
    """It starts with only the objective. The rule `moments` brings the constraints in.

    `spectra` has the constraints between operators as its facts, and their spectra in its box.
    """

    # Later rules may add variables, which could take the names of moments.
    rules = {name: 1 for name in RULES if RULES[name] == 1} | {"moments": 3, "spectrum": 3}

    def __init__(
        self, problem: Problem, bound: fmpq | None, version: Version, arithmetic: Arithmetic
    ) -> None:
        version.need(3, "an operator")
        letters = sorted(letter for group in problem.operators for letter in group)
        is_scalar = all(isinstance(condition, Constraint) for condition in problem.conditions)
        has_more = problem.calls or problem.binary or problem.integer
        if has_more or not is_scalar or letters != sorted(problem.variables):
            raise ValueError("operators stand alone, in polynomials, and are declared once each")
        self.spectra = State(problem, None, version, arithmetic)
        self.words = Words(problem.operators, self.spectra.facts, arithmetic)
        objective = self.words.mean(problem.objective)
        super().__init__(Problem(problem.sense, objective, [], set()), bound, version, arithmetic)
        self.enclose(objective)

    def enclose(self, *means: Poly) -> None:
        """The norm of a word is at most the product of its letters' norms."""
        for name in names_in(*means):
            self.box.setdefault(name, (None, None))
            spectra = [self.spectra.box[letter] for letter in self.words.named[name]]
            if all(end is not None for ends in spectra for end in ends):
                norm = math.prod(max(map(abs, ends)) for ends in spectra)
                self.restrict(name, -norm, norm)

    def spectrum(self, step: Any) -> None:
        """If each term is a power of one operator, then it is bounded as on that one's spectrum."""
        g, _ = self.spectra.fact(step["fact"])
        require(all(len(set(word)) <= 1 for word in g), "a term has two operators")
        self.spectra.narrow(step)
        self.enclose(self.objective)

    def moments(self, step: Any) -> None:
        """`p* g p` is positive for each `p`, and `u h v` is 0 for each `u` and `v`."""
        words = self.words
        g, is_equality = self.spectra.fact(step["fact"]) if "fact" in step else (ONE, False)
        basis = list(map(words.read, typed(step["basis"], list)))
        lefts = [words.product(words.adjoint(u), g) for u in basis]
        if is_equality:
            (left, _), (_, right) = lefts, basis
            rows = [[words.mean(words.product(left, right))]]
        else:
            rows = []
            for i, left in enumerate(lefts):  # since g is Hermitian, the matrix is symmetric
                upper = [words.mean(words.product(left, v)) for v in basis[i:]]
                rows.append([row[i] for row in rows] + upper)
        self.enclose(*(entry for row in rows for entry in row))
        if len(rows) == 1:
            self.add(rows[0][0], is_equality)
        else:
            self.matrices = [*self.matrices, rows]


class Words:
    """Here a monomial is a word, whose letters keep their order."""

    def __init__(
        self, groups: list[list[str]], facts: list[tuple[Poly, bool]], arithmetic: Arithmetic
    ) -> None:
        self.group = {letter: k for k, group in enumerate(groups) for letter in group}
        self.place = {letter: k for k, letter in enumerate(self.group)}
        self.arithmetic = arithmetic
        self.rules: dict[Monomial, Poly] = {}
        self.named: dict[str, Monomial] = {}  # the word of each variable so far
        self.moments: dict[Monomial, Poly] = {}
        for h, is_equality in facts:
            if is_equality and len({self.group[letter] for letter in names_in(h)}) == 1:
                for side in (h, self.adjoint(h)):
                    lead = max(side, key=self.order)
                    rest = {word: c for word, c in side.items() if word != lead}
                    self.rules.setdefault(lead, scaled(rest, -1 / side[lead]))

    def read(self, terms: Any) -> Poly:
        """A polynomial in a proof, with its letters in their order."""
        words = [(read_number(c), tuple(typed(word, list))) for c, word in typed(terms, list)]
        require(all(self.group.keys() >= set(word) for _, word in words), "there is no such letter")
        return total_of({word: c} for c, word in words)

    def product(self, p: Poly, q: Poly) -> Poly:
        self.arithmetic.spend(len(p) * len(q), max(map(len, [(), *p, *q])))
        return total_of({u + v: a * b} for u, a in p.items() for v, b in q.items())

    def adjoint(self, p: Poly) -> Poly:
        return {word[::-1]: c for word, c in p.items()}

    def mean(self, p: Poly) -> Poly:
        return total_of(scaled(self.moment(self.sorted(word)), c) for word, c in p.items())

    def moment(self, word: Monomial) -> Poly:
        if word not in self.moments:
            both = total_of([{word: HALF}, {self.sorted(word[::-1]): HALF}])
            self.moments[word] = total_of({self.name(w): c} for w, c in self.normal(both).items())
        return self.moments[word]

    def name(self, word: Monomial) -> Monomial:
        """The variable for a word and its reverse. The empty word has the value 1."""
        word = min(word, self.sorted(word[::-1]), key=self.order)
        if not word:
            return ()
        name = f"<{'*'.join(map(quoted, word))}>"
        self.named[name] = word
        return (name,)

    def normal(self, p: Poly) -> Poly:
        waiting, done = dict(p), {}
        while waiting:
            word = max(waiting, key=self.order)
            c, size = waiting.pop(word), len(word)
            self.arithmetic.spend(1 + len(waiting) + size**2 // 10, size, c.height_bits())
            parts = ((i, j) for i in range(size) for j in range(i + 1, size + 1))
            match = next(((i, j) for i, j in parts if word[i:j] in self.rules), None)
            if match is None:
                done[word] = c
            elif c:
                i, j = match
                for image, scale in self.rules[word[i:j]].items():
                    new = word[:i] + image + word[j:]
                    waiting[new] = waiting.get(new, fmpq(0)) + c * scale
        return total_of([done])

    def sorted(self, word: Monomial) -> Monomial:
        return tuple(sorted(word, key=self.group.__getitem__))

    def order(self, word: Monomial) -> tuple[int, list[int]]:
        return len(word), [self.place[letter] for letter in word]
