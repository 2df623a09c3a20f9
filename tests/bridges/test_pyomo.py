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
gdp, mpec = pytest.importorskip("pyomo.gdp"), pytest.importorskip("pyomo.mpec")
FIRST_LEVEL = {"options": {"certificate": "putinar:d=1"}}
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


def whole(rule):
    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var(within=pyo.Integers, bounds=(0, 9)), pyo.Param(initialize=0.1, mutable=True)
    m.c, m.goal = pyo.Constraint(expr=rule(m)), pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m


@pytest.mark.parametrize(
    "rule",
    [
        lambda m: 0.1 * m.x + 0.1 <= 0.3,
        lambda m: 0.1 * m.x + 0.1 == 0.3,
        lambda m: m.p * m.x + m.p == 3 * m.p,
        lambda m: (m.p, m.x / 10 + m.p, 1 - 7 * m.p),
        lambda m: m.x / 3 + m.x / 6 == 1,  # Pyomo itself divides 1 by 3, in floating point
        lambda m: 3 * (0.1 * m.x) == 0.6,
    ],
)
def test_decimals_mean_what_they_say(rule):
    m = whole(rule)
    pyo.assert_optimal_termination(pyo.SolverFactory("certhier").solve(m, **FIRST_LEVEL))
    assert m.x.value == 2


def problem_of(m):
    from certhier.bridges.pyomo_model import read

    return read(m)[0]


def test_every_part_of_a_model_is_read():
    m = pyo.ConcreteModel()
    m.p, m.top = pyo.Param(initialize=4, mutable=True), pyo.Param(initialize=math.inf, mutable=True)
    m.x, m.u = (
        pyo.Var(bounds=(-m.p / 3, m.top)),
        pyo.Var(within=pyo.UnitInterval, bounds=(0, m.top)),
    )
    m.k, m.unused = pyo.Var(initialize=0.5), pyo.Var()
    m.k.fix()
    m.e = pyo.Expression(expr=m.x**2 - m.k)
    m.part, m.off = pyo.Block(), pyo.Block()
    m.part.b = pyo.Var(within=pyo.Binary)
    m.part.c = pyo.Constraint(expr=(1, m.e * m.e - m.e + abs(m.u) / m.x, pyo.sqrt(m.p)))
    m.part.d = pyo.Constraint(expr=m.u**m.k >= pyo.Expr_if(m.p >= 1, m.part.b, pyo.log(m.x)))
    m.off.c = pyo.Constraint(expr=pyo.sin(m.x) == 0)
    m.off.deactivate()
    m.goal = pyo.Objective(expr=pyo.floor(m.p / 3) * m.e + pyo.cos(0 * m.p), sense=pyo.maximize)
    rules = ["1 <= (x^2 - 0.5)^2 - x^2 + 0.5 + abs(u)/x <= 2", '"part.b" - sqrt(u) <= 0']
    rules += ["x >= -4/3", "0 <= u <= 1"]
    assert problem_of(m) == certhier.Problem("x^2 + 0.5", rules, "max", binary=["part.b"])


@pytest.mark.parametrize(
    "rule",
    [
        lambda m: (None, pyo.sqrt(m.x), m.top),
        lambda m: m.zero * pyo.sqrt(m.x) <= 1,
        lambda m: pyo.sqrt(m.x) - pyo.sqrt(m.x) == 0,
        lambda m: pyo.sqrt(m.x) ** m.zero <= 1,
    ],
)
def test_a_constraint_that_always_holds_keeps_its_domain(rule):
    m = pyo.ConcreteModel()
    m.zero, m.top = (pyo.Param(initialize=value, mutable=True) for value in (0, math.inf))
    m.x = pyo.Var(bounds=(-1, 1))
    m.c, m.goal = pyo.Constraint(expr=rule(m)), pyo.Objective(expr=m.x)
    results = pyo.SolverFactory("certhier").solve(m, **FIRST_LEVEL)
    assert results.problem.lower_bound == pytest.approx(0, abs=1e-5)


def test_expressions_may_be_deep_and_may_share_their_parts():
    m, count = pyo.ConcreteModel(), 4000
    m.x, m.chain, m.twice = (
        pyo.Var(range(count)),
        pyo.Expression(range(count)),
        pyo.Expression(range(60)),
    )
    m.chain[0] = m.twice[0] = m.x[0]
    for k in range(1, count):
        m.chain[k] = m.x[k] - m.chain[k - 1]
    for k in range(1, 60):
        m.twice[k] = m.twice[k - 1] + m.twice[k - 1]
    m.goal, m.c = pyo.Objective(expr=m.chain[count - 1]), pyo.Constraint(expr=m.twice[59] <= 1)
    problem = problem_of(m)
    assert problem.objective.terms == {(f"x[{k}]",): (-1) ** (k + 1) for k in range(count)}
    assert problem.constraints[0].body.terms == {("x[0]",): 2**59}


def test_rounding_is_forgiven_only_where_there_was_some():
    m = disc()
    m.k = pyo.Var()
    m.c = pyo.Constraint(expr=m.k**2 == 2)
    m.k.fix(math.sqrt(2))
    assert problem_of(m) == problem_of(disc())
    m.k.fix(1.414213562)  # off by 1e-9
    assert pyo.SolverFactory("certhier").solve(m).solver.termination_condition == Ending.infeasible


def test_sets_may_overlap_and_hold_fixed_variables():
    m = disc()
    m.first = pyo.SOSConstraint(var=m.x, sos=1)
    m.second = pyo.SOSConstraint(var=pyo.Reference([m.x["a"], m.n]), sos=1)
    m.x["b"].fix(1)
    pyo.assert_optimal_termination(pyo.SolverFactory("certhier").solve(m))
    assert (m.x["a"].value, m.n.value) == pytest.approx((0, 2), abs=1e-6)


def test_sets_that_are_given_by_suffixes():
    m, expected = disc(), disc()
    m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno[m.x] = 1
    expected.set = pyo.SOSConstraint(var=expected.x, sos=1)
    assert problem_of(m) == problem_of(expected) != problem_of(disc())


def test_variables_of_two_models_may_share_a_name():
    m, other = disc(), disc()
    m.link = pyo.Constraint(expr=m.n <= other.n - 1)
    pyo.SolverFactory("certhier").solve(m, **FIRST_LEVEL)
    assert (m.n.value, other.n.value) == (1, 2)


@pytest.mark.parametrize(
    "part, cause",
    [
        (lambda m: gdp.Disjunction(expr=[[m.n == 0], [m.n == 1]]), "Disjunct.* extra"),
        (lambda m: pyo.LogicalConstraint(expr=m.flag), "LogicalConstraint extra"),
        (lambda m: mpec.Complementarity(expr=(m.n >= 0, m.n <= 1)), "Complementarity extra"),
        (lambda m: pyo.Objective(expr=m.n), "one objective .* goal, extra"),
        (lambda m: pyo.Constraint(expr=pyo.Expr_if(m.n >= 0, m.n, 0) <= 1), "'extra', .* 'if'"),
        (lambda m: pyo.Constraint(expr=m.outside(m.n) <= 1), "'extra', .* 'outside'"),
        (lambda m: pyo.Constraint(expr=2**m.n <= 1), "'extra', .* exponent"),
        (lambda m: pyo.Constraint(expr=pyo.sqrt(m.p) <= m.n), "'extra', .* no real value"),
        (lambda m: pyo.Constraint(expr=m.n <= 1 / (m.p + 1)), "'extra', .* no real value"),
        (lambda m: pyo.Constraint(expr=m.n <= m.odd), "'odd', the domain"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(part, cause):
    m = disc()
    m.flag, m.p = pyo.BooleanVar(), pyo.Param(initialize=-1, mutable=True)
    m.outside, m.odd = pyo.ExternalFunction(math.erf), pyo.Var(within=pyo.RangeSet(1, 7, 2))
    m.extra = part(m)
    with pytest.raises(certhier.InputError, match=cause):
        problem_of(m)


def test_a_solve_leaves_the_model_as_pyomos_own_solvers_do(tmp_path):
    m, solver = disc(), pyo.SolverFactory("certhier")
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.dual[m.inside] = 7
    with pytest.warns(UserWarning, match="suffixes has no effect"):
        results = solver.solve(m, logfile=tmp_path / "log", suffixes=["dual"], **FIRST_LEVEL)
    assert not m.dual and not m.n.stale and "optimal" in (tmp_path / "log").read_text()
    m.solutions.store_to(results)
    assert results.solution(0).variable["n"]["Value"] == 2


def test_a_block_within_a_model_can_be_solved():
    m = pyo.ConcreteModel()
    m.part = pyo.Block()
    m.part.transfer_attributes_from(disc())
    pyo.SolverFactory("certhier").solve(m.part, **FIRST_LEVEL)
    assert m.part.n.value == 2


def test_the_newer_factory():
    pytest.importorskip("pyomo", minversion="6.10.1")
    from pyomo.contrib.solver.common import factory, results, util

    m, solver = disc(), factory.SolverFactory("certhier")
    level = {"solver_options": {"certificate": "putinar:d=1"}}
    found = solver.solve(m, rel_gap=1e-4, load_solutions=False, **level)
    assert found.solution_status == results.SolutionStatus.optimal and m.n.value is None
    assert (found.objective_bound, found.incumbent_objective) == pytest.approx((BEST, BEST))
    solver.solve(m, **level)
    assert m.n.value == 2
    m.far = pyo.Constraint(expr=m.x["a"] >= 2.5)
    with pytest.raises(util.NoOptimalSolutionError):
        solver.solve(m, **level)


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
