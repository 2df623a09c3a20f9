"""All that happens between a problem and a backend: the reductions, in order, and the way back.

    step        what it does                                     the way back
    presolve    removes fixed variables and repeated constraints `Derivation.complete`
    scaling     moves the box to [-1, 1]                         `Frame.inverse`
      (the certificate states its identity)
    quotient    shortens the bases of squares by the equalities  what was removed is 0
    facial      removes the unknowns that must vanish            what was removed is 0
    symmetry    keeps one row and one unknown of each orbit      `Reduction.averaged`
      (the equator states the conic program)
    scaling     brings its rows and columns to about unit size   `Equilibration.restore`
    pricing     solves in rounds, with the products needed       `Pricing.restore`
    dualise     hands over the dual program                      `Dualisation.restore`
      (the backend solves)

The job's `formulation` switches each of them but symmetry, which has its own option. Rows and free
multipliers that depend on others are always dropped, since backends count on that.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from certhier.core.conic import ConicProgram, Floats, Solution
from certhier.core.identity import SOS, Identity, Term
from certhier.core.interfaces import Equations, Equator, Settings
from certhier.core.tolerances import FINEST_SOLVE
from certhier.errors import TooLarge
from certhier.model.problem import Problem
from certhier.reductions.dualisation import Dualisation, ray_program
from certhier.reductions.equilibration import Equilibration
from certhier.reductions.expansion import Expansion, span_of
from certhier.reductions.expansion.circuits import tied
from certhier.reductions.expansion.facial_reduction import diagonally_reduced, not_reduced
from certhier.reductions.expansion.layout import Layout, lay_out
from certhier.reductions.expansion.quotient import modulo_equalities
from certhier.reductions.expansion.system import System
from certhier.reductions.formulation import as_done
from certhier.reductions.operators import is_cut_by_signs
from certhier.reductions.presolve import presolve
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.pricing import ROUGH, Pricing
from certhier.reductions.same_level import is_same_level, state_complements
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.planning import Plan, plan_for_a_round
from certhier.relaxation.run import Run
from certhier.relaxation.symmetry import chosen_reduction

GoodEnough = Callable[[Solution], bool] | None

_MOST_TIGHTENING = 1e3  # of the solver's tolerance, for a program whose unit is large


class Size(NamedTuple):
    """A Gram matrix has an unknown for each entry of one triangle. Exponential cones, and the rows
    that tie them in, are not counted."""

    rows: int
    unknowns: int


def presolved(problem: Problem, run: Run) -> Derivation:
    """The box is found in any case: verification needs it, and so do the scaled constraints."""
    if run.job.formulation.presolve == "off":
        return presolve(problem, may_shrink=False)
    with run.reducing("presolve"):
        return presolve(problem)


def scaled(derivation: Derivation, frame: Frame, run: Run, on_box: bool = False) -> Framed:
    """Without scaling, the problem keeps its own coordinates, but gets the level of this frame."""
    if run.job.formulation.scaling != "off":
        with run.reducing("scaling"):
            return Framed(derivation, frame, on_box=on_box)
    if certificate := run.job.certificate:
        framed = Framed(derivation, frame)
        if not is_same_level(certificate, framed, Framed(derivation, Frame({}))):
            state_complements(framed)
    return Framed(derivation, Frame({}), on_box=on_box)


def quotient(terms: Sequence[Term], run: Run) -> Sequence[Term]:
    if run.job.formulation.quotient == "off":
        return terms
    with run.reducing("quotient"):
        return list(modulo_equalities(terms))


def gram_entries(terms: Sequence[Term]) -> int:
    """How many Gram entries the sums of squares have. The quotient removes no other unknowns."""
    squares = (term for term in terms if isinstance(term.cone, SOS))
    return sum(_triangle(len(term.cone.basis)) * len(term.products) for term in squares)


class Chain:
    """The steps from an identity on. Verification sees `expansion`; an equator sees `reduced`.

    `spared` counts the Gram entries that the quotient has already taken from the identity.
    Raises `NoCertificate` or `TooLarge` if there is nothing to solve.
    """

    def __init__(self, problem: Problem, identity: Identity, run: Run, spared: int = 0) -> None:
        self.run, wanted = run, run.job.formulation
        terms = quotient(identity.terms, run)
        spared += gram_entries(identity.terms) - gram_entries(terms)
        layout = lay_out(replace(identity, terms=terms), problem.variables, run.memory, False)
        self._rows_before_facial = self._vanished = 0  # unless `_facial` removes something
        self._building = run.budget.part(math.inf if run.job.certificate else run.budget.left / 8)
        self.expansion = Expansion(problem, identity, run.memory, layout, self._facial, self._spend)

        # Only the last program is built, so the sizes of the earlier ones are counted back from it.
        after_facial = _size_of_expansion(self.expansion)
        rows = self._rows_before_facial or after_facial.rows
        after_quotient = Size(rows, after_facial.unknowns + self._vanished)
        stated = Size(rows, after_quotient.unknowns + spared)  # the quotient keeps the span
        sizes = {"presolve": stated, "scaling": stated}
        sizes |= {"quotient": after_quotient} if spared or wanted.quotient == "on" else {}
        sizes |= {"facial": after_facial}
        self._sizes = {k: size for k, size in sizes.items() if getattr(wanted, k) != "off"}

        with run.reducing("symmetry"):
            self.symmetry = chosen_reduction(self.expansion, run, self._facial)
        if self.symmetry:
            self.expansion = self.symmetry.whole
            self._sizes["symmetry"] = _size_of_expansion(self.symmetry)
        self.reduced = self.symmetry or self.expansion

    def _spend(self, work: float) -> None:
        """On a ladder, one level's elimination must leave work for the others."""
        self._building.charge(work)
        if self._building.left <= 0 and not self.run.job.certificate:
            raise TooLarge("finding the independent equations of this level takes too long")

    def _facial(self, system: System) -> Layout:
        if self.run.job.formulation.facial == "off":
            return not_reduced(system)
        with self.run.reducing("facial"):
            layout = diagonally_reduced(system)
            if layout is not system.layout:
                self._rows_before_facial = len(span_of(system, self._spend).rows)
                self._vanished = _in_cones(system.layout) - _in_cones(layout)
        return layout

    def equated(self, equator: Equator) -> tuple[Equations, ConicProgram]:
        """The equator's equations, and the program that they make with any exponential cones."""
        equations = equator.equate(self.reduced, self.run.job.seed)
        symmetry, layout = self.symmetry, self.expansion.system.layout
        circuits = symmetry.circuits.kept if symmetry else layout.circuits
        return equations, tied(equations.program, circuits)

    def equilibrated(self, program: ConicProgram) -> Equilibration:
        if self.run.job.formulation.scaling == "off":
            return Equilibration(program, as_it_is=True)
        with self.run.reducing("scaling"):
            return Equilibration(program)

    def labels(self, program: ConicProgram, **later: Size) -> dict[str, Any]:
        """What a result says of the equated `program`, and of the steps with the `later` ones."""
        sizes = {
            "rows": program.rows,
            "psd_blocks": [block.order for block in program.blocks],
            "nonnegative": len(program.nonnegative),
            "free": len(program.free),
        }
        if program.exponential:
            sizes["exponential"] = program.exponential_cones
        by_signs = "signs" if is_cut_by_signs(self.expansion.system.identity) else "none"
        steps, seconds = self._sizes | later, self.run.seconds_reducing
        return {
            "sizes": sizes,
            "symmetry": self.symmetry.group.kind if self.symmetry else by_signs,
            "formulation": as_done(steps),
            "reductions": [
                {"name": name, **size._asdict(), "seconds": seconds.get(name, 0.0)}
                for name, size in steps.items()
            ],
        }


class Solve:
    """One way down the rest of the chain, from the equated `program` to a backend and back."""

    def __init__(self, chain: Chain, program: ConicProgram, plan: Plan) -> None:
        self._chain, self._program, self._plan, self._run = chain, program, plan, chain.run
        self._sizes: dict[str, Size] = {}
        self.scaled = chain.equilibrated(program)
        # Gaps are measured in the user's units, which may be far smaller than the program's.
        tightening = min(max(1.0, self.scaled.unit), _MOST_TIGHTENING)
        self._tolerance = max(self._run.tolerances.solver / tightening, FINEST_SOLVE)

    @property
    def labels(self) -> dict[str, Any]:
        """The result's plugins, sizes and reductions, so far."""
        plugins = {"equator": self._plan.equator.spec, "backend": self._plan.backend.spec}
        return plugins | self._chain.labels(self._program, **self._sizes)

    def solution(self, start: Floats | None, good_enough: GoodEnough) -> Solution:
        scaled = self.scaled
        good_enough = _through(scaled, good_enough)
        if self._plan.route == "priced":
            return scaled.restore(self._priced(scaled.program, good_enough))
        if self._plan.route == "dual":
            return scaled.restore(self._dual(scaled.program, self._plan, good_enough))
        start = None if start is None else scaled.dual_inward(start)
        return scaled.restore(self._direct(scaled.program, self._plan, good_enough, start))

    def _priced(self, program: ConicProgram, good_enough: GoodEnough) -> Solution:
        run, finest, wanted = self._run, self._tolerance, self._run.tolerances.solver
        whole_fits = bool(plan_for_a_round(program, self._plan, run))
        with run.reducing("pricing"):
            pricing = Pricing(program, wanted, whole_fits)
        size = 0.0
        while plan := plan_for_a_round(pricing.program, self._plan, run):
            self._sizes["pricing"] = size_of(pricing.program)
            # Once the value is known to be large, a relative tolerance need not be tightened.
            self._tolerance = ROUGH if pricing.is_rough else max(finest, wanted * min(1, size))
            route = self._dual if plan.route == "dual" else self._direct
            solution = pricing.restore(route(pricing.program, plan, None))
            size = 0.0 if solution.free is None else abs(float(solution.free[0]))
            with run.reducing("pricing"):
                if not pricing.advance(solution):
                    return solution
            # Its two values agree, but are not yet the level's: that is what `limit` tells.
            so_far = replace(solution, status="limit", message="some products are still violated")
            if run.budget.is_late:
                return so_far
            if good_enough and so_far.free is not None:
                good_enough(so_far)  # to keep its bound; the level's value is a round or two away
        raise TooLarge(f"the {len(pricing.program.nonnegative):,} products needed fill the memory")

    def _dual(self, program: ConicProgram, plan: Plan, good_enough: GoodEnough) -> Solution:
        with self._run.reducing("dualise"):
            dual = Dualisation(program)
        self._sizes["dualise"] = size_of(dual.program)
        solution = dual.restore(self._direct(dual.program, plan, _through(dual, good_enough)))
        if solution.status != "unbounded":
            return solution
        dual = Dualisation(ray_program(program))
        ray = dual.restore(self._direct(dual.program, plan, None))
        if ray.free is None:
            return Solution("stalled", message="the program seems unbounded, but no ray was found")
        return replace(ray, status="unbounded", free=np.append(1.0, ray.free), dual=None)

    def _direct(
        self,
        program: ConicProgram,
        plan: Plan,
        good_enough: GoodEnough,
        start: Floats | None = None,
    ) -> Solution:
        run, wanted = self._run, self._run.tolerances.solver
        run.solving(self.labels)
        seconds = run.budget.time_limit()
        settings = Settings(seconds, self._tolerance, run.say, start, good_enough, wanted)
        solution = plan.backend.solve(program, settings)
        run.budget.charge(plan.work(solution.iterations))
        if solution.status == "limit":
            run.budget.note_shortage()
        return solution


def _through(change: Equilibration | Dualisation, good_enough: GoodEnough) -> GoodEnough:
    return good_enough and (lambda solution: good_enough(change.restore(solution)))


def _triangle(order: int) -> int:
    return order * (order + 1) // 2


def _in_cones(layout: Layout) -> int:
    return len(layout.scalars) + sum(map(_triangle, layout.orders.tolist()))


def _size_of_expansion(expansion: Expansion) -> Size:
    shape = expansion.shape
    return Size(shape.rows, shape.free + shape.nonnegative + sum(map(_triangle, shape.psd_blocks)))


def size_of(program: ConicProgram) -> Size:
    grams = sum(_triangle(block.order) for block in program.blocks)
    return Size(program.rows, len(program.free) + len(program.nonnegative) + grams)
