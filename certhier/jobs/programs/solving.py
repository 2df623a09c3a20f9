"""Find the unknowns of a `PositivityProgram`, exactly.

obligations -> one identity -> expand -> equate -> solve -> round -> check
"""

from __future__ import annotations

from certhier.jobs.programs.ladder import climb
from certhier.jobs.programs.level import Level
from certhier.jobs.programs.obligation import obligations
from certhier.model.positivity import PositivityProgram
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run


def solve_program(program: PositivityProgram, run: Run) -> Result:
    stated = obligations(program, run)
    if run.job.certificate is None:
        return climb(program, stated, run)
    run.say(f"building {run.job.certificate.spec}")
    return Level(program, stated, run.job.certificate, run).solve()
