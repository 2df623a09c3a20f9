"""The example distribution works as an outside plugin, and the tutorial shows its real files."""

import os
import subprocess
import sys
from importlib import metadata

import pytest

import certhier
from certhier import Certificate
from certhier.core.registry import Registry
from support import ROOT, SHARED, needs_shared

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

EXAMPLE = ROOT / "plugins" / "example"


@pytest.fixture
def reznick(monkeypatch):
    """`reznick:r=1`, found through the entry points that the distribution declares."""
    monkeypatch.syspath_prepend(EXAMPLE)
    groups = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]["entry-points"]
    points = [metadata.EntryPoint(*item, "certhier") for item in groups["certhier"].items()]
    return Registry(points).create(Certificate, "reznick:r=1")


@needs_shared
@pytest.mark.parametrize("equator", ["coefficients", "points"])
def test_bounds_the_motzkin_file(reznick, equator):
    result = certhier.solve(SHARED / "pitfalls" / "motzkin.pop", reznick, equator=equator)
    assert -1e-4 <= result.bound <= 1e-7


def test_its_weight_gets_an_exact_proof(reznick):
    result = certhier.solve(certhier.Problem("x^4 + y^4 - 4*x*y"), reznick, proof=True)
    assert result.guarantee == "exact"
    assert -2 - 1e-4 <= result.bound <= -2


def test_its_own_tests_pass():
    command = [sys.executable, "-B", "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    options = ["-c", os.devnull, "--rootdir", str(EXAMPLE), str(EXAMPLE)]
    outcome = subprocess.run(command + options, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stdout


@pytest.mark.parametrize("name", ["certhier_reznick.py", "pyproject.toml", "test_reznick.py"])
def test_tutorial_quotes_the_file(name):
    page = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    assert f"\n{(EXAMPLE / name).read_text()}```\n" in page


def test_it_is_short_and_unknown_to_the_core():
    assert len((EXAMPLE / "certhier_reznick.py").read_text().splitlines()) < 50
    sources = [*ROOT.glob("certhier/**/*.py"), *ROOT.glob("plugins/certhier_plugins/**/*.py")]
    assert not [path for path in sources if b"reznick" in path.read_bytes().lower()]
