"""From a backend's solution of a relaxation to what may be claimed for it."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from fractions import Fraction

from certhier.algebra.polynomial import lift
from certhier.core.conic import Solution
from certhier.errors import NoCertificate
from certhier.reductions.expansion import Expansion
from certhier.reductions.scaling import Framed
from certhier.reductions.symmetry import Reduction
from certhier.relaxation.exact import ExactSolver
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.run import Run
from certhier.verification.evidence import Evidence, weigh, with_exact
from certhier.verification.multipliers import Unjustified, Unverifiable


@dataclass(frozen=True)
class Verifier:
    """Chooses what to try, which may take more solves. Each bound comes from `verification`."""

    framed: Framed
    expansion: Expansion
    reduction: Reduction | None
    run: Run

    def judged(self, said: Outcome, solution: Solution, final: bool) -> Outcome:
        """`said` with its status and evidence. Only a `final` solution is worth further solves."""
        try:
            if solution.status == "unbounded":
                return said.with_ray(self._emptiness(solution))
            evidence = self._evidence(solution, said.converged, final)
        except Unjustified as error:
            free = solution.free if said.converged else None
            value = None if free is None else float(free[0])
            return replace(said, message=str(error), value=value, unjustified=True)
        except Unverifiable as error:
            return said.unverified(str(error), solution.message)
        said = replace(said, value=min(evidence.multipliers.t, float(evidence.premises.ceiling)))
        if evidence.bound == -math.inf:
            return said.unverified(
                "the solver's value could not be made rigorous", solution.message
            )
        accurate = said.converged and abs(evidence.loss) <= self.run.tolerances.settled
        return replace(said, status="bound", evidence=evidence, accurate=accurate)

    def _evidence(self, solution: Solution, converged: bool, final: bool) -> Evidence:
        """Bound the residual on the box. Where that is missing or loose, remove it exactly."""
        framed, tolerances = self.framed, self.run.tolerances
        evidence = weigh(framed, self.expansion.system, solution, tolerances.polish)
        if not final:
            return evidence
        exact = self._exact_solver(evidence)
        if evidence.loss == math.inf or (
            exact.loose and converged and evidence.loss > tolerances.settled
        ):
            return with_exact(evidence, exact.maximal(self.expansion, solution, self.reduction))
        return evidence

    def _emptiness(self, ray: Solution) -> Evidence:
        """Evidence that the terms add up to something negative."""
        framed, system = self.framed, self.expansion.system
        evidence = weigh(framed, system, ray, math.inf)
        exact = self._exact_solver(evidence)
        if evidence.bound <= 0 < evidence.multipliers.t:
            evidence = with_exact(evidence, exact.rounded(self.expansion, ray))
        if evidence.bound <= 0 < evidence.multipliers.t and exact.loose:
            identity = system.identity
            negative = replace(identity, objective=-identity.denominator, denominator=lift(0))
            with contextlib.suppress(NoCertificate):
                if found := exact.feasible(Expansion(framed.problem, negative, self.run.memory)):
                    evidence = with_exact(evidence, replace(found[1], t=Fraction(1)))
        if evidence.bound <= 0:
            raise Unverifiable("the solver finds the feasible set empty, but its evidence fails")
        return evidence

    def _exact_solver(self, evidence: Evidence) -> ExactSolver:
        units = {name: scale for name, (_, scale) in self.framed.frame.axes.items()}
        return ExactSolver(self.run, evidence.premises.loose, units)
