"""Bounds on variables from small relaxations, where interval propagation finds none or poor ones."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction

from certhier.errors import NoCertificate, TooLarge
from certhier.identity import SOS, Free, Identity, Nonnegative, Term, monomials, products
from certhier.intervals import is_bounded, is_finite, rounded
from certhier.polynomial import Polynomial, variable
from certhier.prepare.derivation import Derivation
from certhier.prepare.propagation import propagate
from certhier.prepare.scaling import Framed, choose_frame
from certhier.problem import Problem
from certhier.relaxation import Relaxation
from certhier.relaxation.run import Run
from certhier.verification.proof import declare_empty

Terms = Callable[[Problem], list[Term]]

_MOST_VARIABLES = 120
_LARGEST_BASIS = 45


def box_sides(problem: Problem) -> list[Polynomial]:
    ends = (
        (variable(name), sign, end)
        for name, pair in problem.box.items()
        for sign, end in zip((1, -1), pair, strict=True)
    )
    return [sign * (x - end) for x, sign, end in ends if is_finite(end)]


def linear_terms(problem: Problem) -> list[Term]:
    """The linear constraints and the box: a linear program."""
    factors = [g for g in problem.inequalities if g.degree == 1] + box_sides(problem)
    terms = [Term(Free(), [h]) for h in problem.equalities if h.degree == 1]
    return [*terms, Term(Nonnegative(), factors, products(len(factors), 1))]


def square_terms(problem: Problem) -> list[Term]:
    """Sums of squares of the lowest order that reaches the constraints' degree."""
    names = problem.variables
    order = max([1, *((c.body.degree + 1) // 2 for c in problem.constraints)])
    if len(monomials(names, order)) > _LARGEST_BASIS:
        raise TooLarge("not a small relaxation")
    terms = [Term(SOS(monomials(names, order)))]
    for g in (*problem.inequalities, *box_sides(problem)):
        terms.append(Term(SOS(monomials(names, (2 * order - g.degree) // 2)), [g]))
    return terms + [
        Term(Free(monomials(names, 2 * order - h.degree)), [h]) for h in problem.equalities
    ]


def tighten(derivation: Derivation, name: str, sign: int, terms: Terms, run: Run) -> bool:
    """Raise the lower end (`sign` 1) or lower the upper end (-1). True if a bound was proved."""
    goal = sign * variable(name)
    framed = Framed(derivation, choose_frame(derivation), goal)
    try:
        identity = Identity(framed.problem.objective, terms(framed.problem))
        attempt = Relaxation(framed, identity, run).solve(certain=True)
    except (NoCertificate, TooLarge):
        return False
    if attempt.evidence is None or not attempt.evidence.certain:
        return False
    if attempt.status == "infeasible":
        declare_empty(derivation, attempt.evidence)
        return True
    scale = float(framed.frame.axes.get(name, (0, 1))[1])
    bound: Fraction = rounded(attempt.bound, 1e-7 * scale, up=False)
    claim = goal - bound
    derivation.add(claim, {"rule": "derive", "polynomial": claim, "evidence": attempt.evidence})
    derivation.restrict(name, **{"low" if sign > 0 else "high": sign * bound})
    return True


def enclose(derivation: Derivation, run: Run, persist: bool = False) -> None:
    """Look for a box around the feasible set. Unless told to `persist`, stop at the first failure."""
    if len(derivation.box) > _MOST_VARIABLES or not derivation.constraints:
        return
    # The user's choice of plugins is about the relaxation that they named, not these.
    run = run.aside(replace(run.job, equator=None, backend=None))
    failed = False
    for name, sign in _open_ends(derivation):
        if failed and not persist or run.remaining < 0:
            return
        failed = not any(
            tighten(derivation, name, sign, terms, run) for terms in (linear_terms, square_terms)
        )
        if not failed:
            propagate(derivation, rounds=2)


def _open_ends(derivation: Derivation) -> Iterable[tuple[str, int]]:
    for name in [name for name, ends in derivation.box.items() if not is_bounded(ends)]:
        for side, sign in enumerate((1, -1)):
            if not derivation.empty and not is_finite(derivation.box[name][side]):
                yield name, sign
