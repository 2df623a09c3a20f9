"""The `csdp` backend: the program CSDP, on an SDPA file."""

from __future__ import annotations

import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from certhier import Backend, ConicProgram, SdpaFile, Settings, Solution, hookimpl

from ._plain import Deadline, Wrapper, check_options
from ._process import last_line, run

FINEST = 1e-8  # its own default. Asked for more, it often ends far short of that
STATUS = {0: "optimal", 1: "infeasible", 2: "unbounded"}  # by exit code
STALLS = {
    3: "it fell short of full accuracy",
    4: "the iteration limit was reached",
    5: "it was stuck at the edge of primal feasibility",
    6: "it was stuck at the edge of dual feasibility",
    7: "progress stopped",
    8: "a matrix was singular",
    9: "numbers overflowed",
}
PARAMETERS = (
    *("axtol", "atytol", "objtol", "pinftol", "dinftol", "maxiter", "minstepfrac", "maxstepfrac"),
    *("minstepp", "minstepd", "usexzgap", "tweakgap", "affine", "printlevel", "perturbobj"),
    "fastmode",
)
PRIMAL = 2  # the number of the matrix `X` in a solution file; 1 is the dual slack


class Csdp(Wrapper):
    """The interior-point solver CSDP; needs the program csdp."""

    name = "csdp"
    known = PARAMETERS

    def __init__(self, iterations: int = 100, **options: Any) -> None:
        check_options(None, iterations)
        self.iterations = iterations
        super().__init__(options)

    def check_option(self, name: str, value: Any) -> None:
        super().check_option(name, value)
        if type(value) not in (int, float):
            raise ValueError("it must be a number")

    def why_unavailable(self) -> str | None:
        if shutil.which("csdp"):
            return None
        return "the program csdp is not on the PATH; on Debian or Ubuntu: apt install coinor-csdp"

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        deadline, file = Deadline(settings), SdpaFile(program)
        options = dict.fromkeys(("axtol", "atytol", "objtol"), max(settings.tolerance, FINEST))
        options |= {"maxiter": self.iterations} | self.own_options
        with tempfile.TemporaryDirectory(prefix="certhier-") as name:
            folder = Path(name)
            (folder / "program.dat-s").write_text(file.text)
            (folder / "param.csdp").write_text("".join(f"{k}={v}\n" for k, v in options.items()))
            settings.report("CSDP is solving")
            done = run(["csdp", "program.dat-s", "solution"], folder, deadline)
            if done is None:
                return Solution("limit", message="the time ran out")
            code, printed = done
            iterations = int([0, *re.findall(r"^Iter: *(\d+)", printed, re.MULTILINE)][-1])
            status: Any = STATUS.get(code, "stalled")
            if code not in STATUS | STALLS or not (folder / "solution").exists():
                said = f"CSDP failed with code {code}: {last_line(printed)}"
                return Solution("stalled", iterations=iterations, message=said)
            found = file.solution(status, *_read(folder / "solution", file.sizes))
        message = f"CSDP: {STALLS[code]}" if code in STALLS else ""
        return replace(found, iterations=iterations, message=message)


def _read(path: Path, sizes: list[int]) -> tuple[list[Any], Any]:
    """`X` and `y`. The file has `y` on one line, then lines of matrix, block, i, j and value."""
    first, _, rest = path.read_text().partition("\n")
    entries = np.array(rest.split(), dtype=float).reshape(-1, 5)
    entries = entries[entries[:, 0] == PRIMAL]
    entries = entries[np.argsort(entries[:, 1], kind="stable")]
    parts = np.split(entries, np.searchsorted(entries[:, 1], np.arange(2, len(sizes) + 1)))
    blocks = [np.zeros(-size if size < 0 else (size, size)) for size in sizes]
    for block, part in zip(blocks, parts, strict=True):
        i, j = part[:, 2:4].astype(int).T - 1
        if block.ndim == 1:
            block[i] = part[:, 4]
        else:
            block[i, j] = block[j, i] = part[:, 4]
    return blocks, np.array(first.split(), dtype=float)


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Csdp]
