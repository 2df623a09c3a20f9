import pytest
from certhier_reznick import Reznick

import certhier
from certhier.testing import checks


@pytest.mark.parametrize("check", checks(Reznick(r=1)), ids=str)
def test_conformance(check):
    check()


@pytest.mark.parametrize("equator", ["coefficients", "points"])
def test_motzkin_polynomial_has_minimum_zero(equator):
    motzkin = certhier.Problem("x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1")
    assert certhier.solve(motzkin, Reznick(r=0), equator=equator).status == "no_certificate"
    assert -1e-4 <= certhier.solve(motzkin, Reznick(r=1), equator=equator).bound <= 1e-7
