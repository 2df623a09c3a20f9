"""A named relaxation as a conic program, for other solvers."""

from __future__ import annotations

from dataclasses import replace

from certhier.core.conic import ConicProgram
from certhier.core.interfaces import Certificate, Equator
from certhier.core.registry import installed
from certhier.errors import Incompatible
from certhier.formats import sdpa
from certhier.jobs.minimising.named import first_framed, presolved
from certhier.jobs.programs.joint import Joint
from certhier.jobs.programs.obligation import obligations
from certhier.model.positivity import PositivityProgram
from certhier.reductions.equilibration import Equilibration
from certhier.reductions.expansion import Expansion
from certhier.reductions.expansion.circuits import tied
from certhier.relaxation.job import Job
from certhier.relaxation.run import Run


def conic_program(job: Job) -> ConicProgram:
    """The program as a backend would receive it; on coefficients unless the job says otherwise."""
    return _equilibrated(job).program


def export(job: Job) -> str:
    """The relaxation as SDPA sparse text, whose optimum is the value for the minimising sense.

    A program's optimum is its value for the maximising sense, and 0 if it has no objective. The
    rows equate coefficients, since those of `points` would be dense in this format.
    """
    scaled = _equilibrated(replace(job, equator=None))
    assert job.certificate is not None
    meaning = "the lower bound" if job.problem.sense == "min" else "minus the upper bound"
    if isinstance(job.problem, PositivityProgram):
        meaning = "the objective" if job.problem.sense == "max" else "minus the objective"
    return sdpa.write(
        scaled.program,
        scale=scaled.unit,
        comment=f"{job.certificate.spec}; the optimal value is {meaning}",
    )


def _equilibrated(job: Job) -> Equilibration:
    assert job.certificate is not None
    run = Run(job)
    equator = job.equator or installed().create(Equator, "coefficients")
    expansion = _expansion(job.certificate, run)
    program = equator.equate(expansion, job.seed).program
    return Equilibration(tied(program, expansion.system.layout.circuits))


def _expansion(certificate: Certificate, run: Run) -> Expansion:
    if isinstance(program := run.job.problem, PositivityProgram):
        joint = Joint(program, obligations(program, run), certificate)
        return Expansion(joint.problem, joint.identity, run.memory)
    derivation = presolved(run)
    if derivation.empty:
        raise Incompatible("the feasible set is empty, so there is no relaxation to state")
    problem = first_framed(certificate, derivation).problem
    return Expansion(problem, certificate.identity(problem), run.memory)
