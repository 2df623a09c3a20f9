"""Reads a Pyomo model from its own expressions, in exact arithmetic."""

from __future__ import annotations

import contextlib
import math
import numbers
from fractions import Fraction
from typing import Any

import pyomo.core as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core import expr
from pyomo.network import Port
from pyomo.repn.util import categorize_valid_components

from certhier.algebra.calls import not_algebraic
from certhier.algebra.polynomial import rational
from certhier.algebra.recognition import short_fraction
from certhier.errors import InputError, listed, located
from certhier.formats.model import INFINITE, Limit, Model, Variable, row
from certhier.formats.operators import Operand, apply
from certhier.model.problem import Problem
from certhier.model.syntax.arithmetic import Arithmetic, Terms, constant_of
from certhier.model.syntax.literals import Number

_READ = {pyo.Block, pyo.Objective, pyo.Constraint, pyo.SOSConstraint, pyo.Suffix}
_PASSIVE = {pyo.Var, pyo.Param, pyo.Expression, pyo.ExternalFunction, pyo.Set, pyo.RangeSet, Port}
# By Pyomo's name for the node. Its other operators are functions, and have our names.
_OPERATORS = {"sum": "+", "neg": "-", "prod": "*", "mon": "*", "div": "/"}
_ALGEBRAIC = {"pow": "^", "sqrt": "sqrt", "abs": "abs", "min": "min", "max": "max"}
_TYPED_DIGITS = 14  # a float with more was computed, and so was rounded
_TOLERANCE = Fraction(1, 10**8)  # Pyomo's own, for what holds no free variable


def read(block: Any) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the model's free variables by their names in it."""
    if not hasattr(block, "block_data_objects"):
        raise InputError(f"expected a Pyomo model, not a {type(block).__name__}")
    unknown = categorize_valid_components(block, valid=_READ | _PASSIVE)[1]
    for kind, parts in unknown.items():
        raise InputError(
            f"the {kind.__name__} {listed([part.name for part in parts])} cannot be read: "
            "transform it into constraints, or deactivate it"
        )
    reader = _Reader()
    reader.read(block)
    if not reader.variables:
        raise InputError("the model has no variable that is free to move")
    return reader.model.problem(block.name or "model"), reader.variables


def _active(block: Any, kind: type) -> list[Any]:
    return list(block.component_data_objects(kind, active=True))


def _naming(component: Any) -> contextlib.AbstractContextManager[None]:
    return located(prefix=f"in {component.name!r}, ")


class _Reader:
    def __init__(self) -> None:
        self.model, self._arithmetic = Model(), Arithmetic()
        self.variables: dict[str, Any] = {}
        self._names: dict[int, str] = {}  # by the identity of the variable
        self._fixed: dict[int, Any] = {}
        self._shared: dict[int, tuple[Operand, bool] | None] = {}  # of named expressions
        self._has_rounded = False  # whether the present constraint holds a computed float
        self._walker = expr.StreamBasedExpressionVisitor(
            initializeWalker=lambda root: self._before(None, root, 0),
            beforeChild=self._before,
            enterNode=_operands,
            exitNode=self._after,
        )

    def read(self, block: Any) -> None:
        objectives = _active(block, pyo.Objective)
        if len(objectives) > 1:
            raise InputError(f"only one objective may be active: {listed([*map(str, objectives)])}")
        for objective in objectives:
            with _naming(objective):
                self.model.objective = self._terms(objective.expr)
            self.model.sense = "min" if objective.is_minimizing() else "max"
        for constraint in _active(block, pyo.Constraint):
            with _naming(constraint):
                self._constraint(constraint)
        self._sets(block)
        for name, variable in list(self.variables.items()):
            with _naming(variable):
                if not (variable.is_continuous() or variable.is_integer()):
                    raise InputError("the domain must be an interval of real or whole numbers")
                self.model.variables[name] = Variable(integer=variable.is_integer())
                self.model.variables[name].bound(*self._limits(variable))
        for variable in list(self._fixed.values()):
            self._add_test(*self._limits(variable), self._number(variable), _TOLERANCE)

    def _constraint(self, constraint: Any) -> None:
        if hasattr(constraint, "_complementarity"):  # the mark of the transformation mpec.nl
            raise InputError("complementarity conditions are not supported: state the product")
        self._has_rounded = False
        (lower, upper), body = self._limits(constraint), self._terms(constraint.body)
        if (value := constant_of(body)) is None:
            self.model.rows += row(lower, body, upper)
        else:
            self._add_test(lower, upper, value, _TOLERANCE if self._has_rounded else 0)

    def _add_test(self, lower: Limit, upper: Limit, value: Number, tolerance: Number) -> None:
        """A constraint on a number matters only if it fails, and then makes the problem empty."""
        if not lower - tolerance <= value <= upper + tolerance:
            self.model.rows += row(lower, {(): value}, upper)

    def _sets(self, block: Any) -> None:
        for members in _active(block, pyo.SOSConstraint):
            items = members.get_items() if hasattr(members, "get_items") else members.items()
            with _naming(members):
                weights = [(self._name(v), self._number(weight)) for v, weight in items]
                self.model.add_ordered_set(members.level, weights)
        suffixes: dict[str, dict[str, Number]] = {"sosno": {}, "ref": {}}  # AMPL's way to say so
        for suffix in block.component_objects(pyo.Suffix, active=True):
            if suffix.local_name in suffixes and suffix.export_enabled():
                for holder, key in suffix.items():
                    for variable in holder.values() if holder.is_indexed() else [holder]:
                        suffixes[suffix.local_name][self._name(variable)] = self._number(key)
        self.model.add_numbered_sets(**suffixes)

    def _name(self, variable: Any) -> str:
        """Its name in the problem. Of fixed variables, only the members of sets need one."""
        if id(variable) not in self._names:
            name = variable.name
            while name in self.model.variables:  # as when two models lend a variable each
                name += "'"
            self._names[id(variable)] = name
            if variable.fixed:
                self.model.variables[name] = Variable(
                    self._number(variable), self._number(variable)
                )
            else:
                self.model.variables[name], self.variables[name] = Variable(), variable
        return self._names[id(variable)]

    def _limits(self, holder: Any) -> tuple[Limit, Limit]:
        try:
            lower, upper = holder.lower, holder.upper
        except ValueError as error:  # such as a range with a variable for a limit
            raise InputError(str(error)) from None
        return self._limit(lower, -math.inf), self._limit(upper, math.inf)

    def _limit(self, stated: Any, absent: float) -> Limit:
        rough = absent if stated is None else _value(stated)
        if abs(rough) >= INFINITE:
            return math.copysign(math.inf, rough)
        if isinstance(stated, expr.MaxExpression if absent < 0 else expr.MinExpression):
            # This is how Pyomo joins a bound, which may be infinite, to that of the domain.
            tightest = max if absent < 0 else min
            return tightest(self._limit(part, absent) for part in stated.args)
        return self._terms(stated).get((), 0)

    def _terms(self, expression: Any) -> Terms:
        return self._walker.walk_expression(expression).expanded()

    def _number(self, leaf: Any) -> Number:
        """The number as it was typed. Pyomo turns `x / 3` into `0.3333333333333333 * x`."""
        value = _value(leaf)
        exact = rational(value)
        if isinstance(value, float) and float(f"{value:.{_TYPED_DIGITS}g}") != value:
            short = short_fraction(value, 2 * math.ulp(value), 10**9, chance=1e-6)
            self._has_rounded |= short is None
            exact = short or exact
        return exact.numerator if exact.denominator == 1 else exact

    def _before(self, parent: Any, node: Any, index: int) -> tuple[bool, Operand | None]:
        """Whether the walker is to descend into the node, and otherwise the node's value."""
        if type(node) in native_types:
            return False, Operand({(): self._number(node)})
        if node.is_variable_type() and not node.fixed:
            return False, Operand({(self._name(node),): 1})
        if node.is_variable_type():
            self._fixed[id(node)] = node
        elif known := self._shared.get(id(node)):
            self._has_rounded |= known[1]
            return False, known[0].copy()
        elif isinstance(node, expr.ExternalFunctionExpression):
            _require_fixed(node, node.getname())
        elif node.is_expression_type():
            return True, None
        return False, Operand({(): self._number(node)})

    def _after(self, node: Any, operands: list[Operand]) -> Operand:
        if node.is_named_expression_type():
            # Kept only from its second use, so that a chain of them takes linear time.
            is_shared = id(node) in self._shared
            self._shared[id(node)] = (operands[0].copy(), self._has_rounded) if is_shared else None
            return operands[0]
        name = node.getname()
        if name in _OPERATORS or name == "Expr_if":
            return apply(_OPERATORS.get(name, "+"), operands or [Operand({})], self._arithmetic)
        values = [constant_of(operand.expanded()) for operand in operands]
        if None in values:
            if name not in _ALGEBRAIC:
                raise not_algebraic(name)
            return apply(_ALGEBRAIC[name], operands, self._arithmetic)
        # A function of numbers is exact if it is rational and short, and is otherwise rounded.
        with contextlib.suppress(KeyError, InputError):
            exact = apply(_ALGEBRAIC[name], operands, self._arithmetic)
            if constant_of(exact.terms) is not None:
                return exact
        try:
            return Operand({(): self._number(getattr(math, name)(*values))})
        except (ArithmeticError, ValueError, AttributeError):
            raise InputError(f"{node} has no real value") from None


def _operands(node: Any) -> tuple[Any, list[Operand]]:
    """What the walker is to visit. Of a choice that the data decide, that is one branch."""
    if not isinstance(node, expr.Expr_ifExpression):
        return None, []
    condition, if_true, if_false = node.args
    _require_fixed(condition, "if")
    return [if_true if _value(condition) else if_false], []


def _require_fixed(node: Any, function: str) -> None:
    if list(expr.identify_variables(node, include_fixed=False)):
        raise not_algebraic(function)


def _value(node: Any) -> Any:
    with contextlib.suppress(ArithmeticError):
        if isinstance(value := pyo.value(node, exception=False), numbers.Real):
            return value
    raise InputError(f"{node} has no real value")
