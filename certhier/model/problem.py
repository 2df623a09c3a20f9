"""A polynomial optimisation problem: exact, immutable, and unaware of relaxations."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Literal

from certhier._compat import plain_arrays
from certhier.algebra import calls, intervals
from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import Polynomial, natural_key
from certhier.errors import InputError
from certhier.model import syntax
from certhier.model.lifting import Lifting
from certhier.model.syntax import MatrixInequality, as_names

Sense = Literal["min", "max"]

SENSES = {sense + end: sense for sense in ("min", "max") for end in ("", "imize", "imise")}


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """Minimise or maximise `objective` subject to `constraints`.

    The objective and constraints may be built from `certhier.variables`, or be sympy expressions
    or strings. `binary` and `integer` name discrete variables, and `variables` any that occur
    nowhere else. `name` is a label for tables, and takes no part in comparing problems.

    A `MatrixInequality` may be given among the constraints. It is kept in `matrix_inequalities`,
    and `constraints` holds only the scalar ones.

    Algebraic functions stay as they were typed. `lifted` is the same problem without them.
    """

    objective: Polynomial
    constraints: tuple[Constraint, ...]
    sense: Sense
    binary: tuple[str, ...]
    integer: tuple[str, ...]
    variables: tuple[str, ...]
    name: str = field(compare=False)
    matrix_inequalities: tuple[MatrixInequality, ...] = ()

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
        goal = syntax.as_polynomial(objective)
        stated = [rule for value in given for rule in syntax.as_constraints(value)]
        binary, integer, variables = (
            v if isinstance(v, str) else list(syntax.flattened(v))
            for v in (binary, integer, variables)
        )
        written = syntax.as_written([objective, *given])
        whole, signs = syntax.assumptions([*written, *binary, *integer, *variables])
        rules = (*(rule for rule in stated if isinstance(rule, Constraint)), *signs)
        matrices = tuple(rule for rule in stated if isinstance(rule, MatrixInequality))
        binaries = set(as_names(binary))
        integers = (whole | set(as_names(integer))) - binaries
        declared = binaries | integers | set(as_names(variables))
        used = declared.union(*(matrix.variables for matrix in matrices))
        for polynomial in (goal, *(rule.body for rule in rules)):
            used.update(*polynomial.terms)
        used = calls.reached(used)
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
        )

    def _start(self, **parts: Any) -> None:
        """Only for a new problem, in `__init__` and in `variant`."""
        for key, value in parts.items():
            object.__setattr__(self, key, value)

    @property
    def lifted(self) -> Problem:
        """The same problem in polynomials, with new variables for its algebraic functions."""
        return self._lifted if self._calls else self

    @property
    def typed(self) -> Problem:
        """The problem that this one was `lifted` from, or else itself."""
        return self._origin[0] if self._origin else self

    @cached_property
    def _lifted(self) -> Problem:
        lifting = Lifting(self.variables, self._calls)
        rules = [Constraint(lifting.lifted(c.body), c.lower, c.upper) for c in self.constraints]
        problem = Problem(
            lifting.lifted(self.objective),
            [*rules, *dict.fromkeys(lifting.constraints)],
            self.sense,
            binary=self.binary,
            integer=self.integer,
            variables=self.variables,
            name=self.name,
            matrix_inequalities=[
                [list(map(lifting.lifted, row)) for row in matrix.rows]
                for matrix in self.matrix_inequalities
            ],
        )
        return variant(problem, _origin=(self, lifting))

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
    parts = {key: getattr(problem, key) for key in kept} | changes
    if box is not None:
        parts["_proved_box"] = box
    new = object.__new__(type(problem))
    new._start(**parts)
    return new


def lifting_of(problem: Problem) -> Lifting | None:
    """How a `lifted` problem's new variables are defined."""
    return problem._origin[1] if problem._origin else None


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
