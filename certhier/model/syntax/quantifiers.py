"""What programs add to the notation: `unknown`, `for all`, `diff`, `integral` and `V(x + 1, 0)`.

None of these words is reserved. Each is a keyword only where it could not be a variable.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import NO_LIMIT, replaced, variable
from certhier.errors import InputError
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import (
    Terms,
    add_term,
    check_degree,
    constant_of,
    summed,
    to_polynomial,
)
from certhier.model.syntax.expressions import POWER, Factor, is_number
from certhier.model.syntax.literals import checked
from certhier.model.syntax.matrix_inequality import MatrixInequality
from certhier.model.syntax.names import name_range
from certhier.model.syntax.notation import RELATIONS, Notation, is_name
from certhier.model.syntax.tokens import END
from certhier.model.syntax.unknowns import Unknown

Rules = Sequence[Constraint | MatrixInequality]

_OPERATORS = {"+", "-", "*", "/", *POWER, *RELATIONS}
_LINE_ENDS = ("\n", ";", END)


class ProgramNotation(Notation):
    """Reads the statements of a program. An unknown polynomial stands for all its terms."""

    def __init__(
        self, text: str, unknowns: Iterable[Unknown] = (), declared: Iterable[str] = ()
    ) -> None:
        super().__init__(text, declared)
        self.unknowns = {unknown.name: unknown for unknown in unknowns}
        self._quantified: Sequence[str] = ()
        self._in_conditions = False

    def at_unknowns(self) -> bool:
        """Whether a declaration starts here, and not a product such as `unknown x >= 0`."""
        word, name = self.tokens.peek(), self.tokens.peek(1)
        if word.lower() not in ("unknown", "unknowns") or not is_name(name):
            return False
        line = self._rest_of_line()
        whole = line.count("(") == line.count(")") and _OPERATORS.isdisjoint(line)
        return whole or self._has_polynomial()

    def declare_polynomials(self) -> None:
        """Read their declarations ahead, since the objective may use one before it is declared."""
        tokens = self.tokens
        for at, token in enumerate(tokens.items):
            tokens.at = at
            if token[:1] in ("u", "U") and self.at_unknowns() and self._has_polynomial():
                self.unknowns.update((u.name, u) for u in self.declaration() if u.arguments)
        tokens.at = 0

    def declaration(self) -> list[Unknown]:
        """`unknown a, b1..b3, V(x, y) degree 2..4`, or `unknown W(x) basis 1, (x - 1)^2`."""
        tokens, found = self.tokens, []
        tokens.take()
        while tokens.peek() not in _LINE_ENDS:
            if tokens.peek(1) == "(":
                found.append(self._unknown_polynomial())
            elif tokens.peek().lower() == "degree" and is_number(tokens.peek(1)):
                tokens.take()
                raise InputError("a polynomial names its variables, as in V(x, y) degree 2..4")
            else:
                found += map(Unknown, self.name_or_range())
            self.check_count(found)
            tokens.accept(",")
        return found

    def at_for_all(self) -> bool:
        """Whether a quantifier starts here, and not a product such as `for all x >= 0`."""
        return self._end_of_quantifier() is not None

    def for_all(self) -> tuple[list[str], Rules, Rules, str | None]:
        """The variables, claims, conditions and certificate of a line such as

        for all x y where x >= 0 and y >= 0: V >= 0 with "polya:r=1"
        """
        tokens, end = self.tokens, self._end_of_quantifier() or 0
        tokens.at += self._quantifier_words()
        names: list[str] = []
        while tokens.at < end:
            names += self.name_or_range()
            self.check_count(names)
            tokens.accept(",")
        self._quantified = names
        conditions: list[Constraint | MatrixInequality] = []
        self._in_conditions = self.takes_strict = True
        while tokens.accept(*(("and", ",") if conditions else ("where",))):
            conditions += self.constraints() or [NO_LIMIT]
        self._in_conditions = self.takes_strict = False
        tokens.expect(":")
        claims = self.constraints()
        if tokens.peek() == ",":
            tokens.take()
            raise InputError('a "for all" makes one claim: write it again for the next')
        self._quantified = ()
        if not tokens.accept("with"):
            return names, claims, conditions, None
        if not tokens.peek().startswith('"'):
            raise tokens.unexpected('a certificate in quotes, such as "putinar:d=2"')
        return names, claims, conditions, self.name()

    def name_or_range(self) -> list[str]:
        """`x`, or `x1..x10`."""
        if not is_name(self.tokens.peek()):
            raise self.tokens.unexpected("the name of a variable")
        first = self.name()
        return name_range(first, self.tokens.take()) if self.tokens.accept("..") else [first]

    def named(self) -> Factor:
        tokens = self.tokens
        word = tokens.peek()
        if word in ("diff", "integral") and tokens.peek(1) == "(" and word not in self.unknowns:
            tokens.take()
            return (self._derivative if word == "diff" else self._integral)(*self.arguments())
        is_a_name = word not in ("pi", "π") and not self.at_function()
        if self.unknowns and (word in self.unknowns or is_a_name):
            unknown = self.unknowns.get(self.name())
            if unknown is not None and unknown.arguments:
                return self._value(unknown) if tokens.peek() == "(" else dict(unknown.terms)
            tokens.at -= 1
        return super().named()

    def multiplies_silently(self, token: str) -> bool:
        joins = self._in_conditions and token.lower() == "and"
        return not joins and super().multiplies_silently(token)

    def _rest_of_line(self) -> list[str]:
        ahead = map(self.tokens.peek, itertools.count())
        return list(itertools.takewhile(lambda token: token not in _LINE_ENDS, ahead))

    def _has_polynomial(self) -> bool:
        """Whether the line gives a degree or a basis."""
        line = [token.lower() for token in self._rest_of_line()]
        pairs = list(itertools.pairwise(line))
        if (")", "basis") in pairs and RELATIONS.keys().isdisjoint(line):
            return True
        return any(word == "degree" and is_number(after) for word, after in pairs)

    def check_count(self, names: Sequence[object]) -> None:
        if len(names) > limits.GENERATED_NAMES + len(self.tokens):
            raise InputError(f"ranges pass the limit of {limits.GENERATED_NAMES:,} names")

    def _unknown_polynomial(self) -> Unknown:
        tokens, name = self.tokens, self.name()
        arguments: list[Any] = []
        tokens.expect("(")
        while not tokens.accept(")"):
            is_called = self.at_function()
            arguments += [self.polynomial()] if is_called else self.name_or_range()
            self.check_count(arguments)
            tokens.accept(",")
        if tokens.accept("basis"):
            basis = [self.polynomial()]
            while tokens.accept(","):
                basis.append(self.polynomial())
            return Unknown(name, arguments, basis=basis)
        if not tokens.accept("degree"):
            raise tokens.unexpected(f"the degree of {name}, as in degree 2..4")
        first = self._degree()
        return Unknown(name, arguments, (first, self._degree()) if tokens.accept("..") else first)

    def _degree(self) -> int:
        token = self.tokens.peek()
        if not (token.isascii() and token.isdigit() and len(token) < 10):
            raise self.tokens.unexpected("a degree, such as 4 or 2..4")
        return int(self.tokens.take())

    def _quantifier_words(self) -> int:
        first = self.tokens.peek().lower()
        if first == "for":
            return 2 * (self.tokens.peek(1).lower() == "all")
        return int(first in ("forall", "∀"))

    def _end_of_quantifier(self) -> int | None:
        """The place of the `:` or `where` that ends the names after `for all`, if one does."""
        items, start = self.tokens.items, self.tokens.at + self._quantifier_words()
        if start == self.tokens.at or not is_name(items[start]):
            return None
        end = start
        while is_name(items[end]) or items[end] in (",", "..") or items[end - 1] == "..":
            end += 1
        if items[end] == ":":
            return end
        # A variable may be called `where`. It is then listed before the keyword.
        wheres = [at for at in range(start, end) if items[at].lower() == "where"]
        return wheres[:2][-1] if wheres else None

    def _derivative(self, terms: Terms, *steps: Terms) -> Terms:
        """`diff(V, x)`, `diff(V, x, y)`, or `diff(V, x, 2)` for the second derivative."""
        result = to_polynomial(terms)
        names: list[str] = []
        for step in steps:
            order = constant_of(step)
            if names and order is not None and order in range(1, limits.DEGREE):
                names += names[-1:] * (int(order) - 1)
            else:
                names.append(self._variable_of("diff", step))
        if not names:
            raise InputError("diff needs a variable too, as in diff(V, x)")
        known = {*self._quantified, *(x for u in self.unknowns.values() for x in u.arguments)}
        for name in names:
            if name not in known:
                raise InputError(f'diff needs a variable of a "for all", and {name} is not one')
            result = result.derivative(name)
        return dict(result.terms)

    def _integral(self, terms: Terms, *ranges: Terms) -> Terms:
        """`integral(w, y, 0, x, x, -1, 1)`: a variable and its limits, innermost first."""
        if not ranges or len(ranges) % 3:
            raise InputError("integral needs a variable and two limits, as in integral(w, x, 0, 1)")
        result = to_polynomial(terms)
        for over, *ends in zip(ranges[::3], ranges[1::3], ranges[2::3], strict=True):
            name = self._variable_of("integral", over)
            power = 1 + max((monomial.count(name) for monomial in result.terms), default=0)
            for end in ends:  # a blow-up is refused here, before it is computed
                highest = self.arithmetic.power(end, {(): power})
                self.arithmetic.spend(len(result.terms) * len(highest))
            result = result.integral(name, *map(to_polynomial, ends))
        check_degree(result.degree)
        return {monomial: checked(c) for monomial, c in result.terms.items()}

    def _variable_of(self, function: str, terms: Terms) -> str:
        given = to_polynomial(terms)
        if given.calls or given.degree != 1 or list(given.terms.values()) != [1]:
            raise InputError(f"{function} needs a variable, not {given}")
        return given.variables[0]

    def _value(self, unknown: Unknown) -> Terms:
        """`V(0, 0)`, or `V(y, x - y^2)` for a step of a map."""
        given = self.arguments()
        if len(given) != len(unknown.arguments):
            raise InputError(
                f"{unknown.name} is a polynomial in {', '.join(unknown.arguments)}: give a value "
                "for each, or write * before the bracket for a product"
            )
        values = dict(zip(unknown.arguments, given, strict=True))
        total: Terms = dict((to_polynomial(summed(given)) * 0).terms)  # the arguments' domains
        images = {name: to_polynomial(value) for name, value in values.items()}
        values |= {call: dict(replaced(variable(call), images).terms) for call in unknown.calls}
        for monomial, c in unknown.terms.items():
            factors: list[Terms] = [{(): c}, *(values.get(v, {(v,): 1}) for v in monomial)]
            for term, value in self.arithmetic.product(factors).items():
                add_term(total, term, value)
        return total
