"""Proof by cases on signs. Cases that a symmetry of the claim exchanges share one proof."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from certhier.algebra.calls import rational_root
from certhier.algebra.intervals import polynomial_range
from certhier.algebra.polynomial import Polynomial, lift, normalised, variable
from certhier.algebra.ring import factored
from certhier.jobs.proving.claims import NO_POINT, ONE, Argument, Claim, Restatement, implied, under
from certhier.jobs.proving.identities import problem_of
from certhier.model.definitions import Definition
from certhier.reductions.presolve.derivation import Step
from certhier.reductions.presolve.elimination import bounds_as_facts
from certhier.reductions.presolve.simplification import simplify
from certhier.reductions.symmetry.group import group_of_problem
from certhier.verification.lemmas import reasons

Order = tuple[str, ...]  # largest first
Move = dict[str, tuple[int, str]]  # the image of each variable, with its sign

_MOST_VARIABLES, _MOST_DISTINCT = 4, 6  # so 24 orders, and as many proofs as a 4-cycle leaves
_MOST_SIGNS = 4  # at once: each case may be split again
_MOST_LISTED = 5  # symmetric cases in a heading


@dataclass(frozen=True, eq=False)
class _Case:
    """Either its last step splits it into `parts`, or it is to be proved under this `heading`."""

    claim: Claim
    heading: str = ""
    parts: Sequence[_Case] = ()

    def leaves(self) -> Iterator[_Case]:
        """The cases that are not split further, except those known to be empty."""
        for part in self.parts:
            yield from part.leaves()
        if not self.parts and not self.claim.empty:
            yield self

    def steps(self, of_leaves: dict[_Case, list[Step]]) -> list[Step]:
        if not self.parts:
            return of_leaves.get(self, self.claim.steps)
        return self.claim.by_cases([part.steps(of_leaves) for part in self.parts])


def by_order(claim: Claim) -> Restatement | None:
    """A case for each order of the variables, unless the conditions compare them already."""
    names = problem_of(claim).variables
    pairs = itertools.combinations(map(variable, names), 2)
    known = {p for p, _ in claim.conditions()}
    compared = sum(a - b in known or b - a in known for a, b in pairs)
    if not 2 <= len(names) <= _MOST_VARIABLES or compared >= len(names) - 1:
        return None
    cases = _merged(claim, _sorted(claim.copy(), (), names, 0))
    return cases if len(cases.claims) <= _MOST_DISTINCT else None


def by_absolute_values(claim: Claim, all_of_them: bool = False) -> Restatement | None:
    """Cases on the signs within absolute values, in which lifting also wrote `min` and `max`.

    One that only adds to the larger side can wait, since `|p| >= p` and `|p| >= -p` are facts.
    """
    defined, names = claim.definitions().values(), absolute_values(claim)
    against = {v for m, c in claim.difference.terms.items() if c < 0 for v in m}
    chosen = [name for name in names if name in against]
    if len(names) < len(defined) or any(d.arguments.intersection(names) for d in defined):
        chosen = names  # they are nested, or stand in the way of the other roots and quotients
    if all_of_them:
        chosen = [] if chosen else names
    return _merged(claim, _signed(claim.copy(), chosen[:_MOST_SIGNS], [])) if chosen else None


def absolute_values(claim: Claim) -> list[str]:
    defined = claim.definitions().values()
    return [d.name for d in defined if d.root == 2 and _square_root(d.numerator)]


def by_sign(claim: Claim, p: Polynomial) -> Restatement:
    """The cases `p <= 0` and `p >= 0`."""
    whole = claim.copy()
    headings = f"{p} <= 0", f"{p} >= 0"
    return _merged(claim, _Case(whole, parts=list(map(_Case, split_on(whole, p), headings))))


def by_both_sides(claim: Claim) -> Restatement | None:
    """The equation `f = 0` has the objective `-f^2`. Where `f <= 0`, that is `-f` times `f`."""
    if not (f := claim.vanishing):
        return None
    whole, ways = claim.copy(), []

    def carry(case: Claim) -> tuple[Claim, int, int]:
        return case, case.last, case.equate(lift(0))

    for case, goal in zip(split_on(whole, f), (f, -f), strict=True):
        case.state_only(claim.constraints)
        ways.append(implied(case, goal, partial(carry, case)))

    def argument(arguments: Sequence[Argument]) -> Argument:
        steps = [way.argument([found]).steps for way, found in zip(ways, arguments, strict=True)]
        first, second = arguments
        zeros = {*claim.equalities(), *(-h for h in claim.equalities())}
        terms = [t for paragraph in first.shown for e in paragraph.equations for t in e.right]
        if terms and all(any(p in zeros for p, _ in term.powers) for term in terms):
            return Argument(whole.by_cases(steps), first.shown, first.note)  # it shows both
        shown = [*under(f"{f} >= 0:", first), *under(f"{-f} >= 0:", second)]
        return Argument(whole.by_cases(steps), shown)

    return Restatement([way.claims[0] for way in ways], argument)


def by_zeros(claim: Claim) -> Restatement | None:
    """Where a sum of nonnegative terms is 0, the cases in which each variable of a term is 0."""
    whole = _zeros(claim.copy(), [])
    return _merged(claim, whole) if whole.parts or whole.heading or whole.claim.empty else None


def with_exceptions(
    claim: Claim, exceptions: Sequence[tuple[Claim, list[Step]]], main: Restatement
) -> Restatement:
    """Add to `main` the cases in which a new denominator vanishes; their steps fill the lists."""
    places = {_Case(case, f"{case.facts[-1].polynomial} = 0"): steps for case, steps in exceptions}

    def fill(found: dict[_Case, list[Step]]) -> list[Step]:
        for case, steps in places.items():
            steps += found[case]
        return []

    others = _by_orbits(claim, list(places), fill)

    def argument(arguments: Sequence[Argument]) -> Argument:
        shown = others.argument(arguments[1:]).shown
        whole = main.argument(arguments[:1])
        return Argument(whole.steps, whole.shown + shown, whole.note)

    return Restatement([*main.claims, *others.claims], argument)


def split_on(claim: Claim, p: Polynomial) -> list[Claim]:
    """The cases `p <= 0` and `p >= 0`, each with that as its last fact."""
    name = claim.new_name()
    [definition] = claim.define(Definition(name, p))
    cases = claim.split(name, Fraction(0))
    for case in cases:
        case.state(bounds_as_facts(case, name))
        case.eliminate(name, definition)
    return cases


def _sorted(claim: Claim, order: Order, waiting: Order, place: int) -> _Case:
    """Insertion sort, with a split for each comparison. Neighbours are always compared."""
    if not waiting:
        _keep_only_the_least(claim, order)
        return _Case(claim, " >= ".join(order))
    inserted = (*order[:place], waiting[0], *order[place:])
    if place == len(order):
        return _sorted(claim, inserted, waiting[1:], 0)
    less, more = split_on(claim, variable(waiting[0]) - variable(order[place]))
    parts = _sorted(less, order, waiting, place + 1), _sorted(more, inserted, waiting[1:], 0)
    return _Case(claim, parts=parts)


def _keep_only_the_least(claim: Claim, order: Order) -> None:
    """Under `a >= b`, a condition such as `a >= 0` follows from `b >= 0`, and only costs time."""
    gaps = [variable(a) - variable(b) for a, b in itertools.combinations(order, 2)]
    facts = {n: claim.facts[n] for n in claim.stated()}
    known = {fact.polynomial for fact in facts.values() if not fact.is_equality}
    claim.state_only(
        (n,)
        for n, fact in facts.items()
        if fact.is_equality or known.isdisjoint(fact.polynomial - gap for gap in gaps)
    )


def _signed(claim: Claim, names: Sequence[str], signs: list[str]) -> _Case:
    """`s^2 = p^2` gives `s = p` or `s = -p`, and then `s >= 0` is the condition of the case."""
    if not names:
        return _Case(claim, " and ".join(dict.fromkeys(signs)))
    definition, s = claim.definitions().get(names[0]), variable(names[0])
    p = definition and _square_root(definition.numerator)
    if not definition or not p:  # an earlier case has made it 0, or the same as another
        return _signed(claim, names[1:], signs)
    cases = claim.factor(claim.equalities()[definition.equality], (s - p, s + p))
    parts = []
    for case, relation in zip(cases, (">=", "<="), strict=True):
        case.eliminate(names[0], case.last)
        parts.append(_signed(case, names[1:], [*signs, f"{p} {relation} 0"]))
    return _Case(claim, parts=parts)


def _zeros(claim: Claim, fixed: list[str]) -> _Case:
    before = list(claim.box)
    simplify(claim)
    gone = (v for v in before if v not in claim.box and v.isidentifier())
    fixed = [*fixed, *(f"{v} = {claim.reduced(variable(v))}" for v in gone)]
    for h, number in () if claim.empty else claim.equalities().items():
        terms = sorted(h.terms, key=lambda m: len(set(m)))
        sign = 1 if h.terms[terms[0]] > 0 else -1
        term, first = Polynomial({terms[0]: sign * h.terms[terms[0]]}), terms[0][:1]
        if first and all(polynomial_range(p, claim.box)[0] >= 0 for p in (term, sign * h - term)):
            # The rules give an equation only by fixing a variable that stands for the term.
            name = claim.new_name()
            [equation] = claim.define(Definition(name, term))
            claim.derive(variable(name), **reasons([([equation], ONE)]))
            claim.derive(-variable(name), **reasons([([equation], -ONE), ([number], -sign * ONE)]))
            claim.fix([name])
            claim.state((equation,))
            rest = Polynomial({terms[0][1:]: -term.terms[terms[0]]})
            zero, other = claim.factor(equation, (variable(*first), rest))
            other.state_only(reversed(other.constraints))  # so that the rest is split next
            return _Case(claim, parts=[_zeros(zero, fixed), _zeros(other, fixed)])
    return _Case(claim, " and ".join(fixed))


def _square_root(square: Polynomial) -> Polynomial | None:
    number, powers = factored(square)
    root = rational_root(number, 2) if number >= 0 else None
    if root is None or any(k % 2 for _, k in powers):
        return None
    return math.prod((p ** (k // 2) for p, k in powers), start=lift(root))


def _merged(claim: Claim, whole: _Case) -> Restatement:
    return _by_orbits(claim, list(whole.leaves()), whole.steps)


def _by_orbits(
    claim: Claim, leaves: list[_Case], join: Callable[[dict[_Case, list[Step]]], list[Step]]
) -> Restatement:
    orbits = _orbits(claim, leaves) if leaves else []
    claims = [next(iter(orbit)).claim.alone() for orbit in orbits]

    def argument(arguments: Sequence[Argument]) -> Argument:
        steps: dict[_Case, list[Step]] = {}
        shown = []
        for orbit, part, found in zip(orbits, claims, arguments, strict=True):
            steps |= {leaf: _moved(leaf.claim, part, found, move) for leaf, move in orbit.items()}
            if found.note != NO_POINT:
                shown += under(_heading([leaf.heading for leaf in orbit]), found)
        return Argument(join(steps), shown, "" if shown else NO_POINT)

    return Restatement(claims, argument)


def _orbits(claim: Claim, leaves: list[_Case]) -> list[dict[_Case, Move]]:
    """The cases in classes, each with the move that takes the first of its class to it."""
    group = group_of_problem(problem_of(claim), permute=True)
    generators = [
        {v: (int(sign), group.variables[k]) for v, k, sign in zip(group.variables, *g, strict=True)}
        for g in (*group.signs, *group.permutations)
    ]
    unmoved = {v: (1, v) for v in group.variables}
    waiting = dict.fromkeys(leaves)
    by_content = {_content(leaf.claim, unmoved): leaf for leaf in reversed(leaves)}
    orbits = []
    while waiting:
        members = [(next(iter(waiting)), unmoved)]
        del waiting[members[0][0]]
        for leaf, move in members:
            for generator in generators:
                if (image := by_content.get(_content(leaf.claim, generator))) in waiting:
                    del waiting[image]
                    then = {v: (s * generator[w][0], generator[w][1]) for v, (s, w) in move.items()}
                    members.append((image, then))
        orbits.append(dict(members))
    return orbits


def _content(claim: Claim, move: Move) -> tuple[object, ...]:
    """All that a proof can rest on, after the move."""

    def image(p: Polynomial) -> Polynomial:
        return Polynomial(
            {
                tuple(move[v][1] for v in m): c * math.prod(move[v][0] for v in m)
                for m, c in p.terms.items()
            }
        )

    conditions = frozenset(
        frozenset([normalised(image(p)), -normalised(image(p))]) if is_equality else image(p)
        for p, is_equality in claim.conditions()
    )
    return image(claim.objective), conditions, frozenset(move[v][1] for v in claim.box)


def _moved(case: Claim, part: Claim, found: Argument, move: Move) -> list[Step]:
    case, names = case.copy(), {}
    for old in part.original.variables:
        sign, name = move[old]
        names[old] = name if sign > 0 else case.negate(name)
    steps = case.taken_over(part, found.steps, names)
    return [*case.steps, *steps]


def _heading(cases: Sequence[str]) -> str:
    first, *others = cases
    if len(others) > _MOST_LISTED:
        return f"Case {first} (and {len(others)} more by symmetry):"
    return f"Case {first} (and by symmetry {'; '.join(others)}):" if others else f"Case {first}:"
