"""`prove` in this process, which is quicker than a worker."""

import certhier
from certhier.core.registry import installed
from certhier.jobs.proving.decision import decision
from certhier.jobs.runner import run
from certhier.model.conjecture import Conjecture
from certhier.relaxation.job import Job


def decide(claim, where=(), certificate=None, seconds=30):
    asked = Conjecture(claim, where)
    plugin = certificate and installed().create(certhier.Certificate, certificate)
    options = {"conjecture": None if asked.is_plain else asked, "time_limit": seconds}
    return asked, decision(
        asked, run(Job(asked.problem, plugin, prove=True, decide=True, **options))
    )
