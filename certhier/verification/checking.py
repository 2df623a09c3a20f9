"""`certhier.check`: the checker, for a proof with any `.pop` text and for a user's own problem."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from certhier import checker
from certhier.algebra.calls import Call
from certhier.algebra.constraint import Constraint, Strict
from certhier.algebra.kinds import Complex
from certhier.algebra.polynomial import Polynomial, lift
from certhier.algebra.ring import fraction
from certhier.checker import Verdict, statement
from certhier.checker.validity import Malformed, NotNormal
from certhier.errors import InputError
from certhier.formats import load, pop
from certhier.model.conjecture import Conjecture
from certhier.model.positivity import ForAll, PositivityProgram
from certhier.model.problem import Problem
from certhier.model.syntax import MatrixInequality, Unknown
from certhier.model.syntax.names import as_operators
from certhier.model.syntax.relations import relate

_NAME = "the proof's problem"


def check(proof: Any, problem: Any = None) -> Verdict:
    """Check a proof (a dict, or the path of its file), and that it is about `problem` if given.

    `problem` is anything that `solve` takes. A proof that is malformed, or too large to check,
    raises `InputError`.
    """
    if not isinstance(problem, Problem | PositivityProgram | Conjecture | None):
        problem = load(problem)
    path = os.fspath(proof) if isinstance(proof, str | os.PathLike) else None
    try:
        verdict = _verdict(proof if path is None else checker.read_proof(path))
        stated = _as_model(verdict.problem)
    except (Malformed, InputError) as error:
        raise InputError(str(error), path) from None
    if problem is not None and stated != problem and _meaning(stated) != _meaning(problem):
        verdict = Verdict(False, "the proof is about another problem")
    return replace(verdict, problem=stated)


def _verdict(proof: Any) -> Verdict:
    """The `.pop` reader sees only a text that the checker cannot read itself."""
    try:
        return checker.check(proof)
    except NotNormal:
        normal = pop.write(pop.read(proof["problem"], _NAME), plain=True)
    return checker.check(proof | {"problem": normal})


def _as_model(stated: Any) -> Problem | PositivityProgram | Conjecture:
    """What the checker has read, term for term, in the classes that users have."""
    claim = stated.claim if isinstance(stated, statement.Conjecture) else None
    stated = stated.region if claim else stated
    calls: dict[str, str] = {}  # and the complex variables and operators
    if isinstance(stated, statement.Problem):
        calls = {v: v for v in (*map(Complex, stated.complex), *as_operators(stated.operators))}

    def polynomial(p: Any) -> Polynomial:
        return Polynomial({tuple(map(calls.get, m, m)): fraction(c) for m, c in p.items()})

    def condition(c: statement.Condition) -> Constraint | Strict | MatrixInequality:
        if not isinstance(c, statement.Constraint):
            return MatrixInequality([list(map(polynomial, row)) for row in c])
        if c.strict:
            body, relation, limit = c.strict
            return relate(polynomial(body), relation, lift(fraction(limit)))[0]
        lower, upper = (None if end is None else fraction(end) for end in (c.lower, c.upper))
        return Constraint(polynomial(c.body), lower, upper)

    for call in stated.calls:
        calls[call] = Call(call.function, *map(polynomial, call.arguments))
    if claim:
        names = [calls.get(name, name) for name in stated.variables]
        where = list(map(condition, stated.conditions))
        return Conjecture(condition(claim), where, names, stated.integer)
    if isinstance(stated, statement.Problem):
        return Problem(
            polynomial(stated.objective),
            list(map(condition, stated.conditions)),
            stated.sense,
            binary=list(stated.binary),
            integer=list(stated.integer),
            variables=[calls.get(name, name) for name in stated.variables],
            name=_NAME,
        )
    unknowns = [
        Unknown(u.name, u.arguments, u.degrees if u.arguments else None) for u in stated.unknowns
    ]
    claims = [
        ForAll(list(c.variables), condition(c.condition), list(map(condition, c.where)))
        for c in stated.claims
    ]
    goal = None if stated.objective is None else polynomial(stated.objective)
    return PositivityProgram(unknowns, claims, name=_NAME, **{f"{stated.sense}imize": goal})


def _meaning(problem: Problem | PositivityProgram | Conjecture) -> tuple[Any, ...]:
    """What must agree. The order of the constraints need not, nor the signs of equalities."""
    if isinstance(problem, Conjecture):
        return problem.claim, set(problem.conditions), _meaning(problem.problem)
    if isinstance(problem, PositivityProgram):
        goal = None if problem.objective is None else dict(problem.objective.terms)
        rules = {(c.variables, c.claims, frozenset(c.conditions)) for c in problem.constraints}
        return problem.sense, goal, set(problem.coefficients), rules
    problem = problem.typed
    sets = set(problem.inequalities), {frozenset([h, -h]) for h in problem.equalities}
    discrete, matrices = (problem.binary, problem.integer), set(problem.matrix_inequalities)
    kinds = problem.operators, [name for name in problem.variables if isinstance(name, Complex)]
    return problem.sense, dict(problem.objective.terms), sets, discrete, matrices, kinds
