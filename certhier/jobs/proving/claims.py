"""A claim on its way to a proof, and the smaller claims that its proof can be made from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from certhier.algebra.intervals import EVERYTHING
from certhier.algebra.polynomial import Polynomial, lift, normalised, variable
from certhier.jobs.proving.display import Paragraph
from certhier.jobs.proving.renaming import Renaming, renamed
from certhier.model.definitions import Definition
from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Derivation, Step
from certhier.reductions.presolve.elimination import drop_redundant, solvable
from certhier.reductions.presolve.propagation import propagate
from certhier.verification.lemmas import reasons

ONE = Fraction(1)
NO_POINT = "No point satisfies the conditions."


@dataclass(frozen=True)
class Argument:
    """The steps of a proof, and the same for a person to read."""

    steps: list[Step]
    shown: list[Paragraph] = field(default_factory=list)
    note: str = ""


@dataclass(frozen=True)
class Restatement:
    """Claims that together show another, and the `argument` for it from one for each of them."""

    claims: Sequence[Claim]
    argument: Callable[[Sequence[Argument]], Argument]


class Claim(Derivation):
    """The claim that the objective is nonnegative. Some variables are quotients or roots.

    A strict claim `f > 0` has the objective -1, and its `negation` is the fact `-f >= 0`.
    `depth` counts the restatements that led here.
    """

    # Only a claim as it was given has these.
    strict: Sequence[int] = ()  # the facts that are never 0
    vanishing: Polynomial | None = None  # for an equation, what is to be 0

    def __init__(
        self,
        problem: Problem,
        definitions: Iterable[Definition] = (),
        negation: int | None = None,
        depth: int = 0,
    ) -> None:
        super().__init__(problem)
        self.negation, self.depth, self.defined = negation, depth, tuple(definitions)
        self.given = tuple(self.facts)
        propagate(self)
        if not self.empty:
            self._spell_out_abbreviations()

    @property
    def difference(self) -> Polynomial:
        """The larger side less the smaller."""
        return self.objective if self.negation is None else -self.facts[self.negation].polynomial

    @property
    def last(self) -> int:
        """The number of the newest fact."""
        return len(self.facts) - 1

    def supposition(self) -> str:
        return f"Suppose that {self.difference} <= 0."

    def equalities(self) -> dict[Polynomial, int]:
        return {self.facts[n].polynomial: n for n in self.stated() if self.facts[n].is_equality}

    def definitions(self) -> dict[str, Definition]:
        """The definitions whose equalities are still among the stated facts, oldest first."""
        found: dict[str, Definition] = {}
        equalities = self.equalities()
        for old in self.defined:
            p, q = self.reduced(old.numerator), self.reduced(old.denominator)
            if q and old.name in self.box and old.name not in (*p.variables, *q.variables):
                new = Definition(old.name, p, q, old.root)
                # A quotient comes after the reciprocal of its denominator.
                known = (*found.values(), new)
                has_reciprocal = any(d.denominator == q and d.numerator == 1 for d in known)
                if new.equality in equalities and (has_reciprocal or new.root > 1):
                    found[new.name] = new
        return found

    def new_name(self) -> str:
        """A variable's name that neither this claim nor one that it came from has used."""
        return f"#{self.depth}.{len(self.facts)}"

    def conditions(self) -> dict[tuple[Polynomial, bool], int]:
        """The stated facts that say something, each once up to scale, with their numbers."""
        facts = {n: self.facts[n] for n in self.stated()}
        return {
            (normalised(fact.polynomial), fact.is_equality): n
            for n, fact in reversed(facts.items())
            if fact.polynomial.degree or fact.polynomial.constant < 0
        }

    def alone(self, objective: Polynomial | None = None) -> Claim:
        """A new claim under the same conditions, whose steps `taken_over` brings back."""
        negation = [] if self.negation is None else [self.negation]
        numbers = sorted({*self.conditions().values(), *negation})
        facts = [self.facts[n] for n in numbers]
        rules = [f.polynomial == 0 if f.is_equality else f.polynomial >= 0 for f in facts]
        goal = self.objective if objective is None else objective
        problem = Problem(goal, rules, variables=list(self.box))
        place = numbers.index(*negation) if negation else None
        return Claim(problem, self.definitions().values(), place, self.depth + 1)

    def about(self, goal: Polynomial) -> Claim:
        """The same facts and steps with another objective, whose proof `carried` brings back."""
        part = self.copy()
        part._objective, part.depth = goal, self.depth + 1
        return part

    def taken_over(self, part: Claim, steps: list[Step], names: Renaming) -> list[Step]:
        """The `steps` of another claim, whose conditions are among these once it is renamed."""
        known = self.conditions()
        for fact in part.given:
            p = renamed(fact.polynomial, names)
            signs = (1, -1) if fact.is_equality else (1,)
            same = (known.get((normalised(sign * p), fact.is_equality)) for sign in signs)
            source = next((n for n in same if n is not None), None)
            why = {} if source is None else self.as_a_multiple(p, source)
            (self.equate if fact.is_equality else self.derive)(p, **why)
        return _transplanted(steps, names, len(self.facts) - len(part.given))

    def as_a_multiple(self, p: Polynomial, number: int) -> dict[str, Any]:
        """The justification of `p`, which is a number times this fact."""
        monomial, coefficient = next(iter(p.terms.items()))
        return reasons([([number], coefficient / self.facts[number].polynomial.terms[monomial])])

    def combine(self, *products: Sequence[int]) -> int:
        """Add the sum of these products of facts."""
        facts = ([self.facts[n].polynomial for n in product] for product in products)
        total = Polynomial.sum(math.prod(factors, start=lift(1)) for factors in facts)
        return self.derive(total, **reasons((product, ONE) for product in products))

    def conclude(self, **justification: Any) -> list[Step]:
        """Within a restatement, from one fact and with no remainder, as `carried` needs."""
        if not self.depth:
            return super().conclude(**justification)
        last = self.copy()
        shown = last.derive(self.objective, **justification)
        return Derivation.conclude(last, **reasons([([shown], ONE)]))

    def cancel(self, weight: Polynomial, **justification: Any) -> int:
        if self.depth:
            shown = self.derive(weight * self.objective, **justification)
            justification = reasons([([shown], ONE)])
        return super().cancel(weight, **justification)

    def with_reciprocals(self) -> Claim:
        """Add a variable `1/p` for each strict condition, which is how `p != 0` can be used."""
        known = self.copy()
        for p in dict.fromkeys(self.facts[number].polynomial for number in self.strict):
            if p.degree:
                known.state((known.invert(p, [], f"(1/({p}))'")[1],))
        return known

    def assuming_zero(self, p: Polynomial) -> Claim:
        """The case that `invert` must finish."""
        case = self.copy()
        case.forget_steps()
        case.state((case._add(p, is_equality=True),))
        return case

    def invert(self, p: Polynomial, steps: list[Step], name: str = "") -> tuple[Definition, int]:
        """Add a variable for `1/p` and its equation, given steps that finish where `p` is 0."""
        reciprocal = Definition(name or self.new_name(), lift(1), p)
        name = reciprocal.name
        self._steps.append({"rule": "invert", "variable": name, "polynomial": p, "steps": steps})
        self._box[name] = EVERYTHING
        self.defined += (reciprocal,)
        return reciprocal, self._add(reciprocal.equality, is_equality=True)

    def holder(self, powers: tuple[int, int], rows: Sequence[tuple[Polynomial, list[int]]]) -> int:
        """Add `(sum a)^p * (sum b)^q - (sum c)^(p + q) >= 0`, given the same of each row.

        A row has `c`, and the facts `a >= 0`, `b >= 0` and `a^p * b^q - c^(p + q) >= 0`.
        """
        listed = [{"polynomial": c, "facts": facts} for c, facts in rows]
        self._steps.append({"rule": "holder", "powers": powers, "rows": listed})
        a, b = (Polynomial.sum(self.facts[f[k]].polynomial for _, f in rows) for k in (0, 1))
        (p, q), c = powers, Polynomial.sum(c for c, _ in rows)
        return self._add(a**p * b**q - c ** (p + q))

    def negate(self, name: str) -> str:
        """Put minus a new variable for this one, and return the new name."""
        opposite = self.new_name()
        [equality] = self.define(Definition(opposite, -variable(name)))
        self.eliminate(name, equality)
        return opposite

    def _spell_out_abbreviations(self) -> None:
        """Lifting names some polynomials, which helps intervals but raises an identity's degree."""
        for definition in self.defined:
            if definition.root == 1 and not self.reduced(definition.denominator).degree:
                facts = (n for n in self.stated() if definition.name in solvable(self, n))
                if (number := next(facts, None)) is not None:
                    self.eliminate(definition.name, number)
        drop_redundant(self)


def implied(
    known: Claim,
    goal: Polynomial,
    carry: Callable[[], tuple[Claim, int, int]] | None = None,
    shown: Sequence[Paragraph] = (),
    note: str = "",
) -> Restatement:
    """The claim that `goal >= 0`, in place of `known`.

    Unless that is the objective, `carry` goes on to the facts `S >= 0` and `objective >= S * goal`.
    It is called only if the goal is proved, since its steps are long.
    """
    part = known.alone(goal)

    def argument(arguments: Sequence[Argument]) -> Argument:
        [inner] = arguments
        whole, *facts = carry() if carry else (known,)
        steps = whole.taken_over(part, inner.steps, {})
        steps = [*whole.steps, *(carried(steps, *facts) if facts else steps)]
        if shown:
            return Argument(steps, [*shown, *under("", inner)], note)
        return Argument(steps, inner.shown, f"{note} {inner.note}".strip())

    return Restatement([part], argument)


def under(heading: str, argument: Argument) -> list[Paragraph]:
    """What an argument shows, as a part of a longer one."""
    first, *rest = argument.shown or [Paragraph("")]
    words = "\n".join(filter(None, [heading, argument.note, first.words]))
    return [Paragraph(words, first.equations), *rest]


def carried(steps: list[Step], scale: int, link: int) -> list[Step]:
    """Steps about an objective `g` as steps about `f`, given the facts `S` and `f - S g`.

    Where they show that `w g` is nonnegative, so is `w f = S * (w g) + w * (f - S g)`.
    """
    result = []
    for step in steps:
        if step["rule"] in ("conclude", "cancel"):
            weight = step.get("polynomial", lift(1))
            more = reasons([([scale, link, weight], ONE)])["factors"]
            at = len(step["factors"])
            terms = [term | {"product": [*term["product"], at]} for term in step["terms"]]
            terms.append({"product": [at + 1, at + 2], "scalar": ONE})
            step = step | {"factors": [*step["factors"], *more], "terms": terms}
        elif "cases" in step:
            step = step | {"cases": [carried(case, scale, link) for case in step["cases"]]}
        elif "steps" in step:
            step = step | {"steps": carried(step["steps"], scale, link)}
        result.append(step)
    return result


def _transplanted(value: Any, names: Renaming, shift: int, key: str = "") -> Any:
    """Steps, or any part of them, with the variables renamed and the facts' numbers moved."""
    if key in ("rule", "squares"):
        return value
    if isinstance(value, dict):
        return {k: _transplanted(part, names, shift, k) for k, part in value.items()}
    if isinstance(value, list | tuple):
        return [_transplanted(part, names, shift, key) for part in value]
    if key in ("fact", "facts"):
        return value + shift
    if isinstance(value, str):
        return names.get(value, value)
    return renamed(value, names) if isinstance(value, Polynomial) else value
