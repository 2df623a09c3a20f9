"""An identity that holds exactly: find the face on which it has an interior, and round there."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

import numpy as np

from certhier.algebra.intervals import End
from certhier.core.conic import ConicProgram, Solution
from certhier.core.interfaces import Settings
from certhier.core.tolerances import FINEST_SOLVE, scale_of
from certhier.errors import Incompatible, NoCertificate, TooLarge
from certhier.reductions.equilibration import Equilibration
from certhier.reductions.expansion import Expansion
from certhier.reductions.expansion.circuits import tied
from certhier.reductions.expansion.faces import Spectrum, faces
from certhier.reductions.symmetry import Reduction
from certhier.relaxation.centring import centring, uncentred
from certhier.relaxation.planning import plans
from certhier.relaxation.rescaling import Rescaling, rescaling_work
from certhier.relaxation.run import Run
from certhier.verification.multipliers import Multipliers, Unverifiable
from certhier.verification.rounding import Exact, Rounding, is_affordable

_NOISE = 1e-12  # a centre's eigenvalues below this cannot be told apart
_SHARP, _BLURRED = 1e-6, 1e-3  # the error allowed in a face, with rescaling to fall back on or not
_MOST_RESCALINGS = 6  # the weakest null directions shrink about a hundredfold in each
_DEAREST_RESCALING = 1.0  # work, of one round
_WORK_OF_ROUNDING = 2e-5  # for each entry of the system
_CENTRES = 2  # times the work of a usual solve, as they are solved far more accurately
_NO_MARGIN = 1e-6  # a margin nearer to 0 than this may be 0
# For bounds that close no gap, but still give a box: each is about four times the one before.
_ROUGH_LOSSES = (2e-5, 8e-5, 3e-4, 1e-3), (5e-3, 2e-2, 1e-1)


@dataclass(frozen=True)
class ExactSolver:
    """The residual must vanish on monomials with a `loose` variable; with `None`, on all.

    `units` are the scales of the frame. Rounding tries `denominators` before all the digits.
    If it `keeps_room`, short numbers may not cost much of a solution's distance from the boundary.
    """

    run: Run
    loose: frozenset[str] | None = None
    units: Mapping[str, Fraction] = field(default_factory=dict)
    denominators: Sequence[int] = ()
    keeps_room: bool = False

    def rounded(self, expansion: Expansion, solution: Solution) -> Exact | None:
        """This very solution, if it lies far enough inside the cones."""
        if isinstance(expansion, Reduction):
            return self.rounded(expansion.whole, expansion.filled(expansion.averaged(solution)))
        if not is_affordable(expansion.system):
            return None
        try:
            multipliers = Multipliers.of(solution, expansion.system.layout)
        except Unverifiable:
            return None
        self.run.budget.charge(_WORK_OF_ROUNDING * expansion.system.values.nnz)
        slack = self.run.tolerances.polish / 10 * scale_of(multipliers.t)
        rounding = Rounding(expansion.system, self.loose, self.keeps_room)
        return rounding.exact(multipliers, slack, self.denominators)

    def central(self, expansion: Expansion, solution: Solution | None = None) -> Exact | None:
        """A solution near the analytic centre, for an identity whose `t` is at most 0.

        An interior-point method ends there if it has nothing to maximise, so its own `solution`
        is tried first. The deepest one serves only to find the face, and to fall back on.
        """
        solution = solution or self._best(expansion)
        if solution.status == "infeasible":
            return None
        if exact := self.rounded(expansion, solution):
            return exact
        if not (found := self.feasible(expansion)):
            return None
        face, deepest = found
        return deepest if face is expansion else self.rounded(face, self._best(face)) or deepest

    def feasible(self, expansion: Expansion) -> tuple[Expansion, Exact] | None:
        """Any exact solution, with the face that it lies on. A denominator of 0 leaves `t` out."""
        t = None if expansion.system.identity.denominator else 0.0
        face: Expansion | None = expansion
        if "off" in (self.run.job.formulation.quotient, self.run.job.formulation.facial):
            # The solve had to do without these reductions, but verification need not.
            face = Expansion(expansion.problem, expansion.system.identity, self.run.memory)
        while face and is_affordable(face.system) and not self.run.budget.is_spent:
            scaled = _equilibrated(face)
            if not (centre := self._centre(face, scaled.program, t)):
                break
            if exact := self.rounded(face, scaled.restore(uncentred(centre, t))):
                return face, exact
            face = self._smaller(face, centre)
        return None

    def maximal(
        self, expansion: Expansion, solution: Solution, reduction: Reduction | None = None
    ) -> Exact | None:
        """An exact solution whose `t` is nearly the largest, given the solver's own solution."""
        losses = self.run.tolerances.polish, self.run.tolerances.gap / 2
        if exact := self.rounded(expansion, reduction.filled(solution) if reduction else solution):
            return exact
        # Where no facial reduction is needed, the reduced program's centre is far enough in.
        if reduction and (exact := self._lowered(reduction, solution, losses)):
            return exact
        if not (found := self.feasible(expansion)):
            return None
        face, fallback = found
        if face is not expansion:
            solution = self._best(face)
            if solution.status != "unbounded" and (exact := self.rounded(face, solution)):
                return exact
        lowered = partial(self._lowered, face, solution, floor=fallback.t)
        if exact := lowered(losses):
            return exact
        for *smaller, largest in _ROUGH_LOSSES:  # where the largest fails, so do the others
            if exact := lowered([largest]):
                return lowered(smaller) or exact
        return fallback

    def _lowered(
        self, face: Expansion, best: Solution, losses: Sequence[float], floor: End = -math.inf
    ) -> Exact | None:
        """Round the centre, with `t` below the `best` by each loss in turn but above `floor`."""
        if best.free is None or best.status == "unbounded":
            return None
        scaled, top = _equilibrated(face), float(best.free[0])
        for loss in losses:
            if (t := top - loss * scale_of(top)) <= floor:
                break
            centre = self._centre(face, scaled.program, t := t / scaled.unit)
            if centre and (exact := self.rounded(face, scaled.restore(uncentred(centre, t)))):
                return exact
        return None

    def _smaller(self, expansion: Expansion, centre: Solution) -> Expansion | None:
        """One step of facial reduction. Where the centre is not clear, look more closely."""
        assert centre.nonnegative is not None
        blocks = [np.linalg.eigh(gram) for gram in centre.psd]
        spectrum = Spectrum(centre.nonnegative, blocks).normalised(_NOISE)
        if rescaling_work(expansion) > _DEAREST_RESCALING:
            return self._face(expansion, spectrum, _BLURRED)
        if face := self._face(expansion, spectrum, _SHARP):
            return face
        rescaling = Rescaling(expansion)
        for _ in range(_MOST_RESCALINGS if rescaling.has_equations else 0):
            closer = self._centre(expansion, rescaling.program(), 0.0)
            if closer is None or closer.free is None or closer.free[0] > _NO_MARGIN:
                break
            rescaling.advance(closer)
            self.run.budget.charge(rescaling_work(expansion))
            if face := self._face(expansion, rescaling.spectrum, _SHARP):
                return face
        return None

    def _face(self, expansion: Expansion, spectrum: Spectrum, error: float) -> Expansion | None:
        """The smallest face in the spectrum on which the identity's equations have a solution."""
        system = expansion.system
        for face in faces(system.layout, spectrum, self.units, error):
            with contextlib.suppress(NoCertificate, TooLarge):
                return Expansion(expansion.problem, system.identity, self.run.memory, face)
        return None

    def _centre(self, face: Expansion, program: ConicProgram, t: float | None) -> Solution | None:
        """The solution of `centring`, unless it shows that the program has none."""
        if self.run.budget.is_spent:
            return None
        centre = self._solve(face, centring(program, t))
        return centre if centre.free is not None and centre.free[0] > -_NO_MARGIN else None

    def _best(self, expansion: Expansion) -> Solution:
        scaled = _equilibrated(expansion)
        return scaled.restore(self._solve(expansion, scaled.program))

    def _solve(self, expansion: Expansion, program: ConicProgram) -> Solution:
        """Use the quickest installed backend: this is verification, not the run's solve."""
        budget = self.run.budget
        try:
            plan = plans(expansion, self.run.side_task(), only_direct=True)[0]
        except (Incompatible, TooLarge):
            return Solution("stalled")
        solution = plan.backend.solve(program, Settings(budget.time_limit(), FINEST_SOLVE))
        budget.charge(_CENTRES * plan.work(solution.iterations))
        return solution if solution.status != "infeasible" else replace(solution, free=None)


def _equilibrated(face: Expansion) -> Equilibration:
    circuits = face.circuits.kept if isinstance(face, Reduction) else face.system.layout.circuits
    return Equilibration(tied(face.coefficients(), circuits))
