"""A polynomial optimisation problem: exact, immutable, and unaware of relaxations."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Literal

from certhier._compat import plain_arrays
from certhier.algebra import calls, intervals
from certhier.algebra.arguments import whole_number
from certhier.algebra.constraint import Constraint
from certhier.algebra.kinds import KINDS, Complex, Operator
from certhier.algebra.polynomial import Monomial, Polynomial, natural_key, variable
from certhier.errors import InputError
from certhier.model import syntax
from certhier.model.lifting import Lifting
from certhier.model.lowering import Lowering
from certhier.model.syntax import MatrixInequality, as_names
from certhier.model.syntax.literals import shown
from certhier.model.words import Words

Sense = Literal["min", "max"]

SENSES = {sense + end: sense for sense in ("min", "max") for end in ("", "imize", "imise")}
_REAL_COEFFICIENTS = "coefficients are real, so state spins by rules such as X*Y == -Y*X"


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """Minimise or maximise `objective` subject to `constraints`.

    The objective and constraints may be built from `certhier.variables`, or be sympy expressions
    or strings. `binary` and `integer` name discrete variables, and `variables` any that occur
    nowhere else. `name` is a label for tables, and takes no part in comparing problems.

    A `MatrixInequality` may be given among the constraints. It is kept in `matrix_inequalities`,
    and `constraints` holds only the scalar ones.

    Functions, angles, complex variables and operators stay as they were typed. `lifted` has only
    real polynomials. A string may name the complex variables or operators of the other arguments.
    `complex_parts` has the real and imaginary part of each complex variable, in a lifted problem
    and in the one that a `Certificate` receives.
    """

    objective: Polynomial
    constraints: tuple[Constraint, ...]
    sense: Sense
    binary: tuple[str, ...]
    integer: tuple[str, ...]
    variables: tuple[str, ...]
    name: str = field(compare=False)
    matrix_inequalities: tuple[MatrixInequality, ...] = ()
    _kinds: frozenset[object] = field(init=False)  # problems that differ only in these are unequal

    complex_parts: ClassVar[Mapping[str, tuple[Polynomial, Polynomial]]] = {}
    _calls: ClassVar[frozenset[calls.Call]] = frozenset()
    _origin: ClassVar[tuple[Problem, Lifting] | None] = None  # of a lifted problem
    _proved_box: ClassVar[intervals.Box | None] = None

    def __init__(
        self,
        objective: Any,
        constraints: Iterable[Any] = (),
        sense: str = "min",
        *,
        binary: Any = (),
        integer: Any = (),
        variables: Any = (),
        name: str = "problem",
        matrix_inequalities: Iterable[Any] = (),
    ) -> None:
        if str(sense).lower() not in SENSES:
            raise InputError(f"the sense must be 'min' or 'max', not {sense!r}")
        if isinstance(matrix_inequalities, MatrixInequality):
            matrix_inequalities = [matrix_inequalities]
        given = plain_arrays.recovered(list(syntax.flattened(constraints)))
        given += [
            m if isinstance(m, MatrixInequality) else MatrixInequality(m)
            for m in matrix_inequalities
        ]
        binary, integer, variables = (
            v if isinstance(v, str) else list(syntax.flattened(v))
            for v in (binary, integer, variables)
        )
        written = syntax.as_written([objective, *given])
        named = syntax.declared_in([objective, *given, *variables] if written else [])
        goal = syntax.as_polynomial(objective, named)
        stated = [rule for value in given for rule in syntax.as_constraints(value, named)]
        whole, signs = syntax.assumptions([*written, *binary, *integer, *variables])
        rules = (*(rule for rule in stated if isinstance(rule, Constraint)), *signs)
        matrices = tuple(rule for rule in stated if isinstance(rule, MatrixInequality))
        binaries = set(as_names(binary))
        integers = (whole | set(as_names(integer))) - binaries
        declared = named | binaries | integers | set(as_names(variables))
        used = declared.union(*(matrix.variables for matrix in matrices))
        for polynomial in (goal, *(rule.body for rule in rules)):
            used.update(*polynomial.terms)
        used = calls.reached(used)
        kinds = syntax.declared_in(name for name in used if type(name) in KINDS)
        used |= kinds
        functions = frozenset(name for name in used if type(name) is calls.Call)
        syntax.check_strings(written, used - functions, declared)
        self._start(
            objective=goal,
            constraints=rules,
            sense=SENSES[sense.lower()],
            binary=tuple(sorted(binaries, key=natural_key)),
            integer=tuple(sorted(integers, key=natural_key)),
            variables=tuple(sorted(used - functions, key=natural_key)),
            name=str(name),
            matrix_inequalities=matrices,
            _calls=functions,
            _kinds=frozenset(name.groups if type(name) is Operator else name for name in kinds),
        )
        if self.operators:
            _check_operators(self)
        elif self._lowering:
            _ = self._real  # so that what is not real is refused at once

    def _start(self, **parts: Any) -> None:
        """Only for a new problem, in `__init__` and in `variant`."""
        for key, value in parts.items():
            object.__setattr__(self, key, value)

    @property
    def lifted(self) -> Problem:
        """The same problem in real polynomials, with new variables for all that is not one.

        For operators it is only the objective in moments, which each level then constrains.
        """
        return self._lifted if self._calls or self._kinds else self

    @property
    def typed(self) -> Problem:
        """The problem that this one was `lifted` from, or else itself."""
        return self._origin[0] if self._origin else self

    @cached_property
    def operators(self) -> tuple[tuple[Operator, ...], ...]:
        """The operators among the `variables`, in groups. Those in different groups commute."""
        groups: dict[int, list[Operator]] = {}
        for name in self.variables if self._kinds else ():
            if isinstance(name, Operator):
                groups.setdefault(name.group, []).append(name)
        return tuple(tuple(groups[number]) for number in sorted(groups))

    def words(self, degree: int) -> Sequence[Monomial]:
        """The products of at most so many `operators` that the equalities do not rewrite."""
        return self._words.basis(whole_number(degree, "the degree", least=-math.inf))

    @cached_property
    def _words(self) -> Words:
        return Words(self.operators, self.equalities)

    @cached_property
    def _lowering(self) -> Lowering | None:
        functions = {call.function for call in self._calls}
        if not self._kinds and functions & {*calls.PARTS, "1j"}:
            raise InputError("re, im, conj and 1j need a variable that is declared complex")
        if self.operators or not (self._kinds or functions & {*calls.CIRCULAR, "pi"}):
            return None
        lowering = Lowering(self.variables, self._calls, self.constraints)
        if discrete := lowering.pairs.keys() & {*self.binary, *self.integer}:
            raise InputError(f"{min(discrete)} is an angle or is complex, so it cannot be discrete")
        return lowering

    @cached_property
    def _real(self) -> Problem:
        """The problem with its angles and complex variables lowered, but not yet lifted."""
        if not (lowering := self._lowering):
            return self
        constraints = [*lowering.constraints, *lowering.circles(inward=False)]
        real = self._mapped(lowering.real, constraints, lowering.variables)
        return variant(real, _calls=frozenset(lowering.calls))

    def _mapped(self, image: Any, constraints: list[Constraint], names: Iterable[str]) -> Problem:
        """With the `image` of the objective and of each matrix, and with these constraints."""
        matrices = [[list(map(image, row)) for row in m.rows] for m in self.matrix_inequalities]
        return Problem(
            image(self.objective),
            constraints,
            self.sense,
            binary=self.binary,
            integer=self.integer,
            variables=names,
            name=self.name,
            matrix_inequalities=matrices,
        )

    @cached_property
    def _lifted(self) -> Problem:
        if self.operators:
            return variant(self._mapped(self._words.mean, [], ()), _origin=(self, Lifting((), ())))
        real = self._real
        lifting = Lifting(real.variables, real._calls)
        rules = [Constraint(lifting.lifted(c.body), c.lower, c.upper) for c in real.constraints]
        rules += dict.fromkeys(lifting.constraints)
        pairs = self._lowering.pairs.items() if self._lowering else ()
        parts = {str(z): (variable(x), variable(y)) for z, (x, y) in pairs if type(z) is Complex}
        problem = real._mapped(lifting.lifted, rules, real.variables)
        return variant(problem, _origin=(self, lifting), complex_parts=parts)

    @cached_property
    def inequalities(self) -> tuple[Polynomial, ...]:
        """Every `g` with `g >= 0` among the constraints; a two-sided constraint gives two."""
        return tuple(g for c in self.constraints if not c.is_equality for g in c.sides)

    @cached_property
    def equalities(self) -> tuple[Polynomial, ...]:
        """Every `h` with `h == 0` among the constraints."""
        return tuple(c.sides[0] for c in self.constraints if c.is_equality)

    @cached_property
    def degree(self) -> int:
        """The highest degree in the objective and the constraints."""
        bodies = (self.objective, *(c.body for c in self.constraints))
        return max(part.degree for parts in (bodies, self.matrix_inequalities) for part in parts)

    @cached_property
    def box(self) -> intervals.Box:
        """Known `(lower, upper)` limits of each variable, infinite where none is known.

        These are the stated bounds. In the problem that a `Certificate` receives, they also
        include the bounds that presolve has proved.
        """
        if self._proved_box is not None:
            return self._proved_box
        box = dict.fromkeys(self.variables, intervals.EVERYTHING)
        box.update(dict.fromkeys(self.binary, (Fraction(0), Fraction(1))))
        for rule in self.constraints:
            if len(rule.body.terms) == 1 and rule.body.degree == 1:
                [((name,), slope)] = rule.body.terms.items()
                if name not in box:  # an algebraic function
                    continue
                low = intervals.EVERYTHING[0] if rule.lower is None else rule.lower
                high = intervals.EVERYTHING[1] if rule.upper is None else rule.upper
                low, high = intervals.scaled((low, high), 1 / slope)
                box[name] = max(box[name][0], low), min(box[name][1], high)
        return box

    def range_of(self, polynomial: Any) -> intervals.Interval:
        """Proven `(lower, upper)` limits of a polynomial on `box`; either may be infinite."""
        return intervals.polynomial_range(syntax.as_polynomial(polynomial), self.box)

    def __repr__(self) -> str:
        count = len(self.matrix_inequalities)
        matrices = f"{count} matrix inequalit{'y' if count == 1 else 'ies'}, " if count else ""
        return (
            f"<Problem {self.name}: {self.sense}, {len(self.variables)} variables, "
            f"{len(self.constraints)} constraints, {matrices}degree {self.degree}>"
        )


def variant(problem: Problem, box: intervals.Box | None = None, **changes: Any) -> Problem:
    """Like `dataclasses.replace`, but nothing is read or checked again, so it takes no time.

    `box` has bounds that have been proved, for each variable.
    """
    kept = [*(part.name for part in fields(problem)), "_calls", "_origin", "_proved_box"]
    kept.append("complex_parts")
    parts = {key: getattr(problem, key) for key in kept} | changes
    if box is not None:
        parts["_proved_box"] = box
    new = object.__new__(type(problem))
    new._start(**parts)
    return new


def lifting_of(problem: Problem) -> Lifting | None:
    """How a `lifted` problem's new variables are defined."""
    return problem._origin[1] if problem._origin else None


def calls_of(problem: Problem) -> frozenset[calls.Call]:
    """All that occur, also within others."""
    return problem._calls


def lowering_of(problem: Problem) -> Lowering | None:
    """How the `typed` problem's angles and complex variables become real ones, if it has any."""
    return problem.typed._lowering


def words_of(problem: Problem) -> Words:
    """How the `typed` problem's operators become moments."""
    return problem.typed._words


def for_points(problem: Problem) -> Problem:
    """The problem in real variables. Its arcs are rounded inward, so its points are true ones."""
    if not (lowering := lowering_of(problem)):
        return problem
    constraints = (*lowering.constraints, *lowering.circles(inward=True))
    return variant(problem.typed._real, constraints=constraints)


def in_lifted(problem: Problem, p: Polynomial) -> list[Polynomial]:
    """The real part of an expression, and any imaginary one, in the variables of `lifted`."""
    if problem.typed.operators:
        if not all(
            type(name) is Operator and name in problem.typed.variables for name in p.variables
        ):
            raise InputError(f"{shown(p)} is not a polynomial in the operators of {problem.name}")
        return [words_of(problem).mean(p)]
    lowering, lifting = lowering_of(problem), lifting_of(problem)
    real, *imaginary = lowering.parts(p) if lowering else [p]
    parts = [real, *filter(None, imaginary)]
    return list(map(lifting.lifted, parts)) if lifting else parts


def _check_operators(problem: Problem) -> None:
    if problem._calls or problem.matrix_inequalities or problem.binary or problem.integer:
        raise InputError(f"with operators, state only polynomials; {_REAL_COEFFICIENTS}")
    polynomials = [problem.objective, *(rule.body for rule in problem.constraints)]
    names = [*problem.variables, *(name for p in polynomials for m in p.terms for name in m)]
    if stray := [name for name in names if not isinstance(name, Operator)]:
        raise InputError(
            f"{min(stray)} is not among the operators: declare it too, in a group of its own if it "
            "commutes with them all" + f"; {_REAL_COEFFICIENTS}" * ("j" in stray)
        )
    if len({name.groups for name in names if isinstance(name, Operator)}) > 1:
        raise InputError("declare all operators at once, with | between the groups that commute")
    for p in (problem.objective, *problem.inequalities):
        if not problem._words.is_hermitian(p):
            raise InputError(f"{shown(p)} is not Hermitian: write (A*B + B*A)/2 in place of A*B")


def without_implied(problem: Problem) -> Problem:
    """The same feasible set, without those constraints of a lifting that depend on the others."""
    if not (lifting := lifting_of(problem)):
        return problem
    return replace(
        problem, constraints=tuple(c for c in problem.constraints if c not in lifting.implied)
    )


def with_box(problem: Problem, box: intervals.Box) -> Problem:
    """The problem, with bounds that have been proved."""
    return variant(problem, {v: box.get(v, intervals.EVERYTHING) for v in problem.variables})
