"""AMPL's protocol for solvers: `certhier STUB -AMPL` reads STUB.nl and writes STUB.sol."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

import certhier
from certhier.api import solve
from certhier.bridges.common import arguments, ending, headline
from certhier.errors import InputError
from certhier.formats import nl
from certhier.formats.decoding import read_text
from certhier.jobs.files import write_atomically

# AMPL's `solve_result_num`. Callers take a code below 200 for a solution.
_CODES = {"optimal": 0, "feasible": 100, "infeasible": 200, "unbounded": 300, "limit": 400}
_CODES |= {"no point": 470, "error": 500}
# A key, an optional `=` and a value, which may be in quotes. Within them, a quote is doubled.
_OPTION = re.compile(r"""([^\s=]*)\s*=?\s*("(?:[^"]|"")*"|'(?:[^']|'')*'|\S*)\s*""")
_WITH_SPACES = re.compile(r"""^(\w+=)([^="']+ [^="']+)$""")  # as a shell leaves proof="a b"


def answer(words: Sequence[str]) -> None:
    """Options come from the variable `certhier_options`, and then from the words after the stub."""
    stub, *settings = [word for word in words if word != "-AMPL"] or [""]
    in_words = " ".join(_WITH_SPACES.sub(r'\1"\2"', word) for word in settings)
    chosen = arguments(_options(os.environ.get("certhier_options", "")), _options(in_words))  # noqa: SIM112
    path = stub.removesuffix(".nl") + ".nl"
    text = read_text(path, nl.IF_BINARY)
    problem = nl.read(text, path)
    header, names = nl.columns(text, path)
    result = solve(problem, **chosen)
    message = f"certhier {certhier.__version__}: {headline(result)}"
    values = [result.minimizers[0][name] for name in names] if result.minimizers else []
    counts = [header.constraints, 0, len(names), len(values)]  # and so many values of each follow
    code = _CODES[ending(result, chosen)]
    lines = [message, "", "Options", 3, 1, 1, 0, *counts, *values, f"objno 0 {code}"]
    write_atomically(Path(path).with_suffix(".sol"), "".join(f"{line}\n" for line in lines))
    print(message)


def _options(text: str) -> dict[str, str]:
    """As AMPL's library reads them, for which a backslash is an ordinary character."""
    found = {}
    for key, value in _OPTION.findall(text.strip())[:-1]:  # the last match is empty
        if not value:
            raise InputError(f"the option {key} needs a value")
        if (quote := value[0]) in "\"'":
            if len(value) == 1 or value[-1] != quote:
                raise InputError(f"the value of the option {key} has no closing quote")
            value = value[1:-1].replace(2 * quote, quote)
        found[key] = value
    return found
