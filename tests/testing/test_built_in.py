"""Every built-in plugin passes the suite that outside plugins run."""

import pytest

from certhier import InputError, Problem
from certhier.core.registry import installed
from certhier.testing import assert_conforms, checks

SPECS = [
    "bsos:d=2,k=1",
    "krivine:d=2",
    "putinar:d=2",
    "handelman:d=2",
    "schmudgen:d=1",
    "preordering:degree=4,r=1",
    "dsos:d=2",
    "sdsos:d=2",
    "sparse-bsos:d=2,k=1",
    "sparse-putinar:d=2",
    "tssos:d=2,step=1",
    *("multi-order", "dsos-pursuit:d=1", "sdsos-pursuit:d=1"),
    *("sonc", "hermitian:d=2", "npa:d=1"),
    *("polya:r=1", "putinar-vasilescu:d=2,r=1", "homogenized:d=2", "soc-bsos:d=2,k=1"),
    *("coefficients", "points"),
    *("native", "picos", "cvxopt", "highs", "scs", "clarabel", "admm", "csdp", "sdpa-gmp"),
    *(f"cvxpy:solver={name}" for name in ("CLARABEL", "SCS", "CVXOPT")),
]
WITH_EVERY_CONE = ("scs", "clarabel", "cvxpy:solver=CLARABEL", "cvxpy:solver=SCS")


@pytest.mark.parametrize("spec", SPECS)
def test_conforms(spec):
    skipped = assert_conforms(spec).splitlines()[1:]
    if skipped and "it cannot run here" in skipped[0]:
        pytest.skip(skipped[0])
    if spec.startswith("polya"):
        assert all("needs a simplex" in line and "[simplex]" not in line for line in skipped)
        return
    if kind := {"hermitian:d=2": "complex", "npa:d=1": "operators"}.get(spec):
        assert all(f"is for {kind}" in line and f"[{kind}]" not in line for line in skipped)
        return
    assert bool(skipped) == (spec == "highs")
    assert all(line.endswith("it takes no psd variables") for line in skipped)


@pytest.mark.parametrize("spec", WITH_EVERY_CONE)
def test_a_backend_is_checked_on_the_exponential_cone_if_it_takes_it(spec):
    assert any("exponential" in str(check) for check in checks(spec))


def test_no_built_in_plugin_is_left_out():
    entries = (entry for table in installed().entries.values() for entry in table.values())
    names = {entry.plugin.name for entry in entries if entry.distribution == "certhier"}
    assert names == {spec.partition(":")[0] for spec in SPECS}


@pytest.mark.parametrize("plugin", ["absent", object()])
def test_what_is_no_plugin_is_refused(plugin):
    with pytest.raises(InputError):
        checks(plugin)


def test_an_author_adds_problems_with_or_without_their_optimum():
    simplex = ["x >= 0", "y >= 0", "x + y == 1"]
    own = [Problem("x^2", simplex), (Problem("x - x*y", simplex, "max", name="mine"), 1)]
    mine = [check for check in checks("polya:r=1", own) if "[own" in str(check)]
    assert len(mine) == 4
    for check in mine:
        check()
    with pytest.raises(AssertionError, match=r"own 1: mine.*is below the maximum 2"):
        assert_conforms("polya:r=1", [(own[1][0], 2)])
    with pytest.raises(InputError, match="expected a Problem"):
        checks("polya:r=1", ["x^2"])
