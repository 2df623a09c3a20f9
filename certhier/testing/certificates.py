"""A certificate must be true, and must be what it declares. It need not be strong."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any
from unittest import SkipTest

from certhier.core.identity import Identity
from certhier.core.interfaces import Certificate, is_adaptive
from certhier.errors import Incompatible, InputError, NoCertificate, WrongIdentity
from certhier.jobs.minimising.named import presolved_and_boxed
from certhier.jobs.minimising.rounds import FAILED
from certhier.model.problem import Problem
from certhier.model.syntax import complex_variables, operators
from certhier.reductions.expansion.layout import lay_out
from certhier.reductions.operators import in_moments
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.job import Job
from certhier.relaxation.level import relax
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.run import Run
from certhier.testing.common import Check, is_close, require, solved
from certhier.verification.generators import justify
from certhier.verification.multipliers import Unverifiable
from certhier.verification.premises import premises_of

_ROUNDS = 3
_CHAIN = "x1*x2 + x2*x3 + x3*x4 + x1 + x4"
_CUBE = [f"0 <= x{k} <= 1" for k in range(1, 5)]

# Objective, constraints and the minimum, which can be found by hand.
PROBLEMS: dict[str, tuple[str, list[str], float]] = {
    "interval beyond 1": ("-x", ["x >= 0", "3 - x >= 0"], -3),
    "two-sided": ("x - 2*y", ["-2 <= x + y <= 5", "-1 <= x <= 3", "0 <= y <= 4"], -9),
    "half-line": ("x", ["x >= 2"], 2),
    "disc": ("x + y", ["x^2 + y^2 <= 2"], -2),
    "equality": ("x*y", ["x + y == 1", "-1 <= x <= 2", "-1 <= y <= 2"], -2),
    "unconstrained": ("(x - 2*y)^2 + (y - 1)^2 + (x + y - 3)^2 + 1", [], 1),
    "convex on a box": ("(x - 2*y)^2 + (x + y - 1)^2", ["-1 <= x <= 2", "0 <= y <= 3"], 0),
    "quartic": ("x^4 + y^4 - 4*x*y", ["x^2 + y^2 <= 4"], -2),
    "chain": (f"-({_CHAIN})", _CUBE, -5),
    "triangle": ("x*y + y*z + x*z", ["x^2 <= 1", "y^2 <= 1", "z^2 <= 1"], -1),
    "cubic": ("x*y*z + y*z", ["x^2 + y^2 <= 1", "z^2 <= 1"], -math.sqrt(27) / 4),
    "simplex": ("x*y - z^2 + z", ["x >= 0", "y >= 0", "z >= 0", "x + y + z == 1"], 0),
    "matrix": ("x + y", ["[[1 + x, y], [y, 1 - x]] >= 0", "x^2 <= 1", "y^2 <= 1"], -math.sqrt(2)),
}

Cases = dict[str, tuple[Problem, float | None]]  # each with its optimum, if that is known


def checks(certificate: Certificate, own: Sequence[Any] = ()) -> Iterator[Check]:
    cases: Cases = {case: (Problem(f, rules), low) for case, (f, rules, low) in PROBLEMS.items()}
    z, (x, y) = complex_variables("z"), operators("x y")
    cases["complex"] = Problem((z * (3 + 4j)).real, [abs(z) <= 1]), -5
    if certificate.takes_operators:
        cases["operators"] = Problem(x * y + y * x, [x**2 + y**2 <= 1]), -1
    for k, given in enumerate(own, 1):
        problem, optimum = given if isinstance(given, tuple | list) and given[1:] else (given, None)
        if not isinstance(problem, Problem):
            raise InputError(f"expected a Problem, or one with its optimum, not {given!r}")
        cases[f"own {k}: {problem.name}"] = problem, optimum
    for case, (problem, optimum) in cases.items():
        yield Check(identity_is_well_formed, certificate, problem, case=case)
        yield Check(bound_is_true, certificate, problem, optimum, case=case)
    yield Check(gives_some_bound, certificate, cases)
    yield Check(invariance_is_true, certificate, cases)
    yield Check(ladder_lists_certificates, certificate, cases)
    if is_adaptive(certificate):
        yield Check(refine_gives_sound_rounds, certificate, cases)


def identity_is_well_formed(certificate: Certificate, problem: Problem) -> None:
    framed = Framed(presolved_and_boxed(Run(Job(problem))), Frame({}))
    try:
        identity = certificate.identity(framed.problem)
    except (NoCertificate, Incompatible) as reason:
        raise SkipTest(f"it declines this problem: {reason}") from None
    require(isinstance(identity, Identity), f"identity() returned {identity!r}")
    again = certificate.identity(framed.problem)
    require(_as_data(identity) == _as_data(again), "a second call gives another identity")
    try:
        real, lowered = in_moments(framed, identity, math.inf)
        layout = lay_out(lowered, real.problem.variables, math.inf)
        justify(premises_of(real, lowered, layout.factors), layout)
    except (Unverifiable, WrongIdentity, Incompatible) as error:
        raise AssertionError(str(error)) from None
    cliques = [set(clique) for clique in identity.cliques]
    new = {definition.name for definition in identity.definitions}
    covered = set().union(*cliques) - new == set(framed.problem.variables)
    require(covered or not cliques, "the cliques must cover the variables, and hold no others")
    for k in range(1, len(cliques)):
        shared = cliques[k] & set().union(*cliques[:k])
        require(
            any(shared <= earlier for earlier in cliques[:k]),
            "the order of the cliques lacks the running intersection property",
        )


def bound_is_true(certificate: Certificate, problem: Problem, optimum: float | None) -> None:
    """The solver's value is tested, since verification would hide a false one."""
    result = solved(Job(problem, certificate, prove=True, rounds=_ROUNDS))
    if result.status == "skipped":
        raise SkipTest(f"it declines this problem: {result.message}")
    if result.status == "no_certificate":
        return
    if result.status == "infeasible":
        require(optimum is None, "it finds the feasible set empty")
    else:
        require(result.bound is not None, f"the status is {result.status}: {result.message}")
    require(result.proof is not None, result.message)
    value, limit = result.relaxation_value, result.best_value if optimum is None else optimum
    if value is not None and limit is not None and not is_close(value, limit):
        name = "minimum" if problem.sense == "min" else "maximum"
        is_true = (value < limit) == (problem.sense == "min")
        require(is_true, f"{value} {'exceeds' if value > limit else 'is below'} the {name} {limit}")


def gives_some_bound(certificate: Certificate, cases: Cases) -> None:
    results = (solved(Job(problem, certificate, rounds=_ROUNDS)) for problem, _ in cases.values())
    require(
        any(result.bound is not None for result in results),
        "it bounds none of the problems; pass some that it is meant for as `problems`",
    )


def invariance_is_true(certificate: Certificate, cases: Cases) -> None:
    kind = certificate.invariance
    require(kind in ("none", "scaling", "affine"), f"{kind!r} is not an invariance")
    if kind == "none":
        return
    scales = itertools.cycle([Fraction(2), Fraction(1, 2), Fraction(3, 2)])
    moves = [Fraction(1, 2), Fraction(-1, 4)] if kind == "affine" else [Fraction(0)]
    shifts = itertools.cycle(moves)
    for case, (problem, _) in cases.items():
        names = presolved_and_boxed(Run(Job(problem))).box
        frame = Frame({name: (next(shifts), next(scales)) for name in names})
        plain, moved = (_value(certificate, problem, f) for f in (Frame({}), frame))
        require(
            plain is None or moved is None or is_close(moved, plain),
            f"invariance is {kind!r}, but such a change of variables moves the value "
            f"on {case!r} from {plain} to {moved}",
        )


def ladder_lists_certificates(certificate: Certificate, cases: Cases) -> None:
    for problem, _ in cases.values():
        given = problem if problem.operators else problem.lifted
        for level in itertools.islice(certificate.ladder(given), 3):
            require(isinstance(level, Certificate), f"ladder() gave {level!r}")


def refine_gives_sound_rounds(certificate: Certificate, cases: Cases) -> None:
    """With no gap allowed, so that `refine` is also called where the first round is exact."""
    for case, (problem, _) in cases.items():
        result = solved(Job(problem, certificate, gap=0, rounds=_ROUNDS))
        faults = [note for note in result.retries if note.startswith(FAILED)]
        require(not faults, f"on {case!r} it went on {''.join(faults)}")


def _value(certificate: Certificate, problem: Problem, frame: Frame) -> float | None:
    """The level's value in these coordinates, or `None` if the solver cannot settle it."""
    run = Run(Job(problem, certificate))
    relaxation = relax(certificate.identity, Framed(presolved_and_boxed(run), frame), run)
    outcome = relaxation if isinstance(relaxation, Outcome) else relaxation.solve()
    if outcome.status == "no_certificate":
        return -math.inf
    return outcome.value if outcome.is_settled else None


def _as_data(identity: Identity) -> Any:
    terms = [
        (type(term.cone), list(term.cone.basis), term.factors, term.products.tolist())
        for term in identity.terms
    ]
    left = identity.weight, identity.objective, identity.denominator, list(identity.definitions)
    return left, terms, [list(clique) for clique in identity.cliques]
