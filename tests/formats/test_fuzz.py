"""Damaged files give a problem or an `InputError`, and never anything else."""

import importlib
import os
import random
import re
from pathlib import Path

import pytest

import sdpa_reader
from certhier import InputError
from certhier.formats import pop
from certhier.formats.files import EXTENSIONS

SAMPLES = Path(__file__).parent / "samples"
RUNS = int(os.environ.get("FUZZ_RUNS", "1500"))
PIECES = [
    *"()[]{}+-*/^=<>:;,.\"'#\\$%\n\t ²≤−½\ufffd\u0663",
    *re.split(" ", "** <= >= .. -> :: =E= 0 -1 2 0.5 1e400 1e999999999 inf -inf x1 x1..x3 null"),
    *("true", "[]", "{}", "sqr(", "\nst\n", "\nsos\n S1::", "\nbinary ", "\nsemi ", "free", "end"),
]


def damaged(text):
    rng = random.Random(0)
    words = re.findall(r"\w+|\W", text)
    for _ in range(RUNS):
        copy = list(words)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(copy) + 1)
            added = rng.choices(rng.choice([PIECES, words]), k=rng.randint(0, 2))
            copy[at : at + rng.choice([0, 1, 1, 1, 4, len(copy)])] = added
        yield "".join(copy)


def accepted(read, text):
    results = []
    for copy in damaged(text):
        try:
            results.append(read(copy, "file"))
        except InputError as error:
            assert error.source == "file" and error.cause, copy
    assert 0 < len(results) < RUNS
    return results


@pytest.mark.parametrize("name", EXTENSIONS)
def test_problem_readers(name):
    read = importlib.import_module(f"certhier.formats.{name}").read
    for problem in set(accepted(read, (SAMPLES / f"small{EXTENSIONS[name]}").read_text())):
        assert pop.read(pop.write(problem)) == problem


def test_sdpa_reader():
    text = "* note\n2\n2\n{2, -1}\n1.0 2.5\n0 1 1 2 -1\n0 2 1 1 3\n1 1 1 1 1\n2 2 1 1 0.5\n"
    for program in accepted(sdpa_reader.read, text):
        assert program.packed("upper")[0].shape[0] == program.rows
