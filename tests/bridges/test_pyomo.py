"""Pyomo's models: through the solver, and through the files that Pyomo writes."""

import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

import certhier
from certhier.bridges.common import arguments

pyo = pytest.importorskip("pyomo.environ")
Ending = pyo.TerminationCondition


def disc(sense=pyo.maximize):
    """x + y on the disc of radius 2 reaches 2*sqrt(2), and the whole number is at most 2."""
    m = pyo.ConcreteModel("disc")
    m.x, m.n = pyo.Var(["a", "b"], bounds=(-3, 3)), pyo.Var(within=pyo.Integers, bounds=(-2.5, 2.5))
    m.inside = pyo.Constraint(expr=m.x["a"] ** 2 + m.x["b"] ** 2 <= 4)
    m.goal = pyo.Objective(expr=m.x["a"] + m.x["b"] + m.n, sense=sense)
    return m


BEST = 2 * math.sqrt(2) + 2


@pytest.mark.parametrize("sense, sign", [(pyo.maximize, 1), (pyo.minimize, -1)])
def test_the_point_is_loaded_and_the_bounds_are_reported(sense, sign):
    m, solver = disc(sense), pyo.SolverFactory("certhier")
    solver.options["mipgap"] = 1e-6
    results = solver.solve(m, timelimit=60)
    pyo.assert_optimal_termination(results)
    assert (m.x["a"].value, m.n.value) == pytest.approx((sign * math.sqrt(2), sign * 2), abs=1e-4)
    lower, upper = results.problem.lower_bound, results.problem.upper_bound
    assert lower <= upper and [lower, upper] == pytest.approx([sign * BEST] * 2, abs=1e-5)
    assert (upper if sign > 0 else lower) == solver.result.bound


def test_loading_can_wait():
    m = disc()
    solver = pyo.SolverFactory("certhier", options={"certificate": "putinar:d=1"})
    results = solver.solve(m, load_solutions=False)
    assert m.n.value is None
    m.solutions.load_from(results)
    assert pyo.value(m.goal) == pytest.approx(BEST)


def test_other_endings():
    solver = pyo.SolverFactory("certhier", options={"certificate": "putinar:d=1"})
    m = disc()
    m.far = pyo.Constraint(expr=m.x["a"] >= 2.5)
    assert solver.solve(m).solver.termination_condition == Ending.infeasible
    m = disc()
    m.n.setub(None)
    assert solver.solve(m).solver.termination_condition == Ending.unbounded
    m = disc()
    m.goal.expr = m.x["a"] * m.x["b"]
    results = solver.solve(m, options={"certificate": "krivine:d=2"})
    assert results.solver.termination_condition == Ending.feasible
    assert results.problem.lower_bound == pytest.approx(2) and results.problem.upper_bound > 2.1


def test_refusals_name_the_constraint_or_the_option():
    m, solver = disc(), pyo.SolverFactory("certhier")
    with pytest.raises(certhier.InputError, match="no option 'tol'"):
        solver.solve(m, options={"tol": 1})
    m.growth = pyo.Constraint(expr=pyo.exp(m.n) <= 3)
    with pytest.raises(certhier.InputError, match="in 'growth', the function 'exp'"):
        solver.solve(m)


def test_fixed_variables_are_numbers_and_their_rounding_errors_decide_nothing():
    m, solver = disc(), pyo.SolverFactory("certhier", options={"certificate": "putinar:d=1"})
    m.n.fix(1)
    m.share = pyo.Var(initialize=0.1)
    m.share.fix()
    m.total = pyo.Constraint(expr=3 * m.share == 0.3)  # 0.30000000000000004
    pyo.assert_optimal_termination(solver.solve(m))
    assert pyo.value(m.goal) == pytest.approx(BEST - 1)
    m.share.fix(0.2)
    assert solver.solve(m).solver.termination_condition == Ending.infeasible


def test_sets_that_pyomo_would_lose_are_refused():
    m, solver = disc(), pyo.SolverFactory("certhier")
    m.first = pyo.SOSConstraint(var=m.x, sos=1)
    m.second = pyo.SOSConstraint(var=pyo.Reference([m.x["a"], m.n]), sos=1)
    with pytest.raises(certhier.InputError, match=r"x\[a\] in the set second"):
        solver.solve(m)
    m.second.deactivate()
    m.x["b"].fix(0)
    with pytest.raises(certhier.InputError, match=r"x\[b\] in the set first is fixed"):
        solver.solve(m)


def test_a_model_of_the_kernel_library():
    kernel = pytest.importorskip("pyomo.kernel")
    m = kernel.block()
    m.x = kernel.variable(lb=1, ub=2)
    m.goal = kernel.objective(m.x**2)
    pyo.assert_optimal_termination(pyo.SolverFactory("certhier").solve(m))
    assert m.x.value == pytest.approx(1)


def test_a_switch_that_comes_as_text_is_no_file_name():
    assert [arguments({"proof": word})["proof"] for word in ("0", "True", "p")] == [
        False,
        True,
        "p",
    ]


def test_certhier_may_be_imported_before_pyomo():
    code = "import certhier, sys; assert 'pyomo' not in sys.modules; import pyomo.opt as o\n"
    subprocess.run(
        [sys.executable, "-c", code + "assert 'certhier' in o.SolverFactory"], check=True
    )


def test_the_command_speaks_ampls_protocol():
    command = Path(sys.executable).with_name("certhier")
    if not os.access(command, os.X_OK):
        pytest.skip("the certhier command is not beside this Python")
    m, solver = disc(), pyo.SolverFactory("asl:certhier", executable=str(command))
    solver.options["solver"] = str(command)
    pyo.assert_optimal_termination(solver.solve(m, options={"certificate": "putinar:d=1"}))
    assert pyo.value(m.goal) == pytest.approx(BEST)


def test_an_nl_file_keeps_values_and_types(tmp_path):
    m = pyo.ConcreteModel()
    places = ["both", "row", "goal", "linear"]
    m.r, m.n = pyo.Var(places, bounds=(1, 9)), pyo.Var(places, within=pyo.PositiveIntegers)
    m.b = pyo.Var(places, within=pyo.Binary)
    part = {p: m.r[p] + 2 * m.n[p] + 3 * m.b[p] for p in places}
    m.shared = pyo.Expression(expr=part["both"] ** 2 + m.r["linear"])
    body = pyo.sqrt(m.shared) / part["row"] + abs(1 - part["row"]) ** 1.5 + part["linear"]
    m.c = pyo.Constraint(expr=body <= 0)
    m.goal = pyo.Objective(expr=m.shared - part["goal"] ** -2 + 7)
    m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    problem = certhier.load(tmp_path / "m.nl")
    assert set(problem.binary) == {v.name for v in m.b.values()}
    assert set(problem.integer) == {v.name for v in m.n.values()}
    point = {}
    for k, variable in enumerate(m.component_data_objects(pyo.Var)):
        variable.set_value(point.setdefault(variable.name, 1.1 + k / 7), skip_validation=True)
    assert problem.objective(point) == pytest.approx(pyo.value(m.goal))
    assert problem.inequalities[0](point) == pytest.approx(-pyo.value(body))


@pytest.mark.parametrize("extension", ["mps", "nl"])
def test_quadratics_and_sets_in_both_formats(tmp_path, extension):
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = (pyo.Var(bounds=(0, 2)) for _ in range(3))
    m.all = pyo.Reference([m.x, m.y, m.z])
    m.c = pyo.Constraint(expr=5 * m.x * m.z + m.y**2 + m.z <= 3)
    m.set = pyo.SOSConstraint(var=m.all, sos=2)
    m.goal = pyo.Objective(expr=3 * m.x * m.y + m.x**2 - m.z, sense=pyo.maximize)
    m.write(path := str(tmp_path / f"m.{extension}"), io_options={"symbolic_solver_labels": True})
    problem = certhier.load(path)
    rows = ["5x*z + y^2 + z <= 3", "x*z == 0", *(f"0 <= {name} <= 2" for name in "xyz")]
    expected = certhier.Problem("3x*y + x^2 - z", rows, "max")
    assert (problem.objective, problem.sense) == (expected.objective, "max")
    assert set(problem.constraints) == set(expected.constraints)
