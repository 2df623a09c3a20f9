"""Operators as their moments: one real variable for each word in normal form, with its reverse.

The variable `<w>` is the real part of `<x, w x>`, for a unit vector `x` of a Hilbert space. Every
step below keeps that value, so rules that give no unique normal form only leave more variables.
Proofs name these variables: docs/proofs.md specifies them, and the checker has its own rewriting.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from certhier.algebra.calls import unmistakable
from certhier.algebra.kinds import Operator
from certhier.algebra.polynomial import Monomial, Polynomial, from_terms
from certhier.errors import TooLarge

Word = tuple[int, ...]  # the numbers of its letters, sorted by their groups
Sum = dict[Word, Fraction | int]

_MOST_WORDS = 1_000_000  # in a basis, or on the way to one normal form


class Words:
    """The words in some operators. An equality within one group rewrites its greatest word.

    Longer words are greater, and then later ones, so that rewriting ends. `named` has the word of
    each moment that has been asked for.
    """

    def __init__(self, groups: Sequence[Sequence[Operator]], equalities: Sequence[Polynomial]):
        self.letters = [letter for group in groups for letter in group]
        self.named: dict[str, Monomial] = {}
        self._number: dict[str, int] = {letter: k for k, letter in enumerate(self.letters)}
        self._group = [letter.group for letter in self.letters].__getitem__
        self._spelt = list(map(unmistakable, self.letters)).__getitem__
        self._moments: dict[Word, Polynomial] = {}
        self._rules: dict[Word, Sum] = {}
        self._oriented: list[tuple[Word, Sum]] = []
        for h in filter(self._is_rule, equalities):
            for side in map(self._as_sum, (h, adjoint(h))):
                lead = max(side, key=_order)
                rest = {w: -Fraction(c) / side[lead] for w, c in side.items() if w != lead}
                self._rules.setdefault(lead, {w: _quick(c) for w, c in rest.items()})
                self._oriented.append((lead, side))
        self._lengths = sorted(set(map(len, self._rules)))

    def basis(self, degree: int) -> tuple[Monomial, ...]:
        """The words of at most this length that no rule rewrites, shortest first."""
        layers: list[list[Word]] = [[()]]
        while len(layers) <= degree and layers[-1]:
            if len(layers[-1]) * len(self.letters) > _MOST_WORDS:
                raise TooLarge(f"there are too many words of length {len(layers)}")
            longer = ((*w, k) for w in layers[-1] for k in range(len(self.letters)))
            layers.append([w for w in longer if w == self._sorted(w) and not self._match(w)])
        return tuple(self._monomial(w) for layer in layers[: max(0, degree + 1)] for w in layer)

    def mean(self, p: Polynomial) -> Polynomial:
        """The real part of `<x, p x>`, in moments."""
        return self._mean(self._as_sum(p))

    def matrix(self, basis: Sequence[Polynomial], g: Polynomial) -> list[list[Polynomial]]:
        """The means of `u* g v`, for `u` and `v` in the basis, where `g` is Hermitian."""
        members, middle = list(map(self._as_sum, basis)), self._as_sum(g)
        rows: list[list[Polynomial]] = []
        for i, u in enumerate(members):
            left = self._product({word[::-1]: c for word, c in u.items()}, middle)
            upper = [self._mean(self._product(left, v)) for v in members[i:]]
            rows.append([row[i] for row in rows] + upper)
        return rows

    def is_hermitian(self, p: Polynomial) -> bool:
        return not self._normal(self._as_sum(p - adjoint(p)))

    def implies(self, h: Polynomial) -> bool:
        """Whether rewriting alone takes every multiple of this equality to 0."""
        return self._is_rule(h) and self._is_confluent

    @cached_property
    def _is_confluent(self) -> bool:
        """By Bergman's diamond lemma, only the words in which two rules overlap can tell."""
        return not any(map(self._normal, self._overlaps()))

    def _overlaps(self) -> Iterator[Sum]:
        for first in self._rules:
            for at, (second, h) in itertools.product(range(len(first)), self._oriented):
                if first[at : at + len(second)] == second[: len(first) - at]:
                    yield {first[:at] + w + first[at + len(second) :]: c for w, c in h.items()}

    def _is_rule(self, h: Polynomial) -> bool:
        return len({self._group(self._number[letter]) for letter in h.variables}) == 1

    def _product(self, p: Sum, q: Sum) -> Sum:
        total: Sum = defaultdict(int)
        for (u, a), (v, b) in itertools.product(p.items(), q.items()):
            total[self._sorted(u + v)] += a * b
        return total

    def _mean(self, p: Sum) -> Polynomial:
        if len(p) == 1 and 1 in p.values():  # as nearly all are, and they share one object
            return self._moment(*p)
        return Polynomial.sum(self._moment(word) * c for word, c in p.items())

    def _moment(self, word: Word) -> Polynomial:
        """A word and its reverse have the same real part, so both are rewritten and averaged."""
        if word not in self._moments:
            reverse = self._sorted(word[::-1])
            both: Sum = {word: 1} if reverse == word else {word: 1, reverse: 1}
            terms: dict[Monomial, Fraction | int] = defaultdict(int)
            for w, c in self._normal(both).items():
                terms[self._variable(min(w, self._sorted(w[::-1])))] += c
            mean = from_terms({m: Fraction(c, len(both)) for m, c in terms.items()})
            self._moments[word] = self._moments[reverse] = mean
        return self._moments[word]

    def _variable(self, word: Word) -> Monomial:
        if not word:
            return ()
        name = f"<{'*'.join(map(self._spelt, word))}>"
        self.named[name] = self._monomial(word)
        return (name,)

    def _normal(self, p: Sum) -> Sum:
        waiting, done, steps = dict(p), Sum(), itertools.count()
        while waiting:
            word = max(waiting, key=_order)  # so that no word comes up twice
            c, match = waiting.pop(word), self._match(word)
            if c and match:
                start, end = match
                for image, scale in self._rules[word[start:end]].items():
                    new = word[:start] + image + word[end:]
                    waiting[new] = waiting.get(new, 0) + c * scale
            elif c:
                done[word] = c
            if next(steps) * len(waiting) > _MOST_WORDS:
                raise TooLarge("the equalities rewrite one word into too many")
        return done

    def _match(self, word: Word) -> tuple[int, int] | None:
        """The ends of the first part that a rule rewrites, and there of the shortest."""
        for start in range(len(word)):
            for length in self._lengths:
                if word[start : start + length] in self._rules:
                    return start, start + length
        return None

    def _sorted(self, word: Word) -> Word:
        return tuple(sorted(word, key=self._group))

    def _as_sum(self, p: Polynomial) -> Sum:
        number = self._number.__getitem__
        return self._product(
            {tuple(map(number, m)): _quick(c) for m, c in p.terms.items()}, {(): 1}
        )

    def _monomial(self, word: Word) -> Monomial:
        return tuple(map(self.letters.__getitem__, word))


def adjoint(p: Polynomial) -> Polynomial:
    return Polynomial({word[::-1]: c for word, c in p.terms.items()})


def _order(word: Word) -> tuple[int, Word]:
    return len(word), word


def _quick(c: Fraction) -> Fraction | int:
    """Nearly all coefficients are 1 or -1, and integers multiply far faster than fractions."""
    return c.numerator if c.denominator == 1 else c
