"""A named relaxation as a conic program, for other solvers."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from certhier.algebra.arguments import warn_of_no_effect
from certhier.core.conic import ConicProgram
from certhier.core.interfaces import Equator
from certhier.core.registry import installed
from certhier.errors import Incompatible
from certhier.formats import sdpa
from certhier.jobs.minimising.named import first_framed, presolved_and_boxed
from certhier.jobs.programs.joint import Joint
from certhier.jobs.programs.obligation import refuse_products
from certhier.model.positivity import PositivityProgram
from certhier.reductions.dualisation import Dualisation
from certhier.reductions.operators import in_moments
from certhier.relaxation.chain import Chain, size_of
from certhier.relaxation.job import Job
from certhier.relaxation.run import Run
from certhier.relaxation.symmetry import wants_symmetry


class Stated(NamedTuple):
    """The `program` as a backend would get it, the `unit` of its value, and a result's `labels`."""

    program: ConicProgram
    unit: float
    labels: dict[str, Any]


def _chain(run: Run) -> Chain:
    """The reductions of the job's level, as far as they can be made without a backend."""
    certificate = run.job.certificate
    assert certificate is not None
    if isinstance(program := run.job.problem, PositivityProgram):
        refuse_products(program, (), "only a linear program is one conic program")
        joint = Joint(program, {}, lambda _: certificate, run)
        return Chain(joint.problem, joint.identity, run, joint.spared)
    derivation = presolved_and_boxed(run)
    if derivation.empty:
        raise Incompatible("the feasible set is empty, so there is no relaxation to state")
    framed = first_framed(certificate, derivation, run)
    identity = certificate.identity(framed.problem)
    framed, identity = in_moments(framed, identity, run.memory, wants_symmetry(run))
    return Chain(framed.problem, identity, run)


def conic_program(job: Job) -> ConicProgram:
    """In the problem's own units: see `certhier.export`."""
    program, unit, _ = stated(job)
    return replace(program, rhs=unit * program.rhs)


def sdpa_text(job: Job) -> str:
    """Its rows equate coefficients, since those of `points` would be dense in this format."""
    program, unit, _ = stated(replace(job, equator=None))
    assert job.certificate is not None
    meaning, is_negated = "the lower bound", False
    if isinstance(job.problem, PositivityProgram):
        meaning, is_negated = "the objective", job.problem.sense == "min"
    elif job.problem.sense == "max":
        meaning, is_negated = "the upper bound", True
    sign = "minus " if is_negated != (job.formulation.dualise == "on") else ""
    comment = f"{job.certificate.spec}; the optimal value is {sign}{meaning}"
    return sdpa.write(program, unit, comment)


def stated(job: Job) -> Stated:
    if job.formulation.pricing == "on":
        warn_of_no_effect("pricing=on", "without a solve")
    chain = _chain(Run(job))
    _, program = chain.equated(job.equator or installed().create(Equator, "coefficients"))
    scaled = chain.equilibrated(program)
    if job.formulation.dualise != "on":
        return Stated(scaled.program, scaled.unit, chain.labels(program))
    if program.exponential:
        raise Incompatible("a program with exponential cones cannot be dualised")
    dual = Dualisation(scaled.program).program
    return Stated(dual, scaled.unit, chain.labels(program, dualise=size_of(dual)))
