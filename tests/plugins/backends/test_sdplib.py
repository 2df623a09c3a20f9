"""SDPLIB (Borchers, 1999) against its published optimal values."""

import pytest

import sdpa_reader
from certhier import Settings
from certhier_plugins.backends.native import Native
from plugins.backends.programs import cone_violation, left_side, objective
from support import SHARED, needs_shared

pytestmark = needs_shared

VALUES = {
    "arch0": 5.66517e-01,
    "control1": 1.778463e01,
    "control2": 8.3,
    "gpp100": -4.49435e01,
    "hinf1": 2.0326,
    "mcp100": 2.261574e02,
    "qap5": -436.0,
    "theta1": 23.0,
    "truss1": -8.999996,
    "truss4": -9.009996,
}


def solved(name):
    path = SHARED / "corpus" / "sdplib" / f"{name}.dat-s"
    program = sdpa_reader.read(path.read_text(), path.name)
    return program, Native().solve(program, Settings())


@pytest.mark.parametrize("name", VALUES)
def test_optimal_value(name):
    program, solution = solved(name)
    expected = pytest.approx(VALUES[name], rel=1e-3 if name == "hinf1" else 1e-5)
    assert objective(program, solution) == expected
    assert program.rhs @ solution.dual == expected
    assert left_side(program, solution) == pytest.approx(program.rhs, rel=1e-6, abs=1e-6)


# SDPLIB's primal is our dual.
def test_dual_infeasible_file_has_no_x():
    assert solved("infd1")[1].status == "infeasible"


def test_primal_infeasible_file_has_a_ray():
    program, ray = solved("infp1")
    assert ray.status == "unbounded"
    assert objective(program, ray) == pytest.approx(1)
    assert left_side(program, ray) == pytest.approx(0, abs=1e-8)
    assert cone_violation(ray) <= 1e-12
