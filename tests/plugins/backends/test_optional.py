"""The backends whose solvers need not be installed."""

import os
from importlib import metadata

import numpy as np
import pytest

import certhier
from certhier import Backend, Cost, Settings
from certhier.core.registry import installed
from certhier_plugins.backends.native import Native
from plugins.backends.programs import (
    chain_program,
    columns,
    dual_violation,
    left_side,
    program,
    random_program,
)


def available(spec):
    backend = installed().create(Backend, spec)
    if reason := backend.why_unavailable():
        pytest.skip(reason)
    return backend


@pytest.mark.parametrize(
    ("spec", "hint"),
    [
        ("csdp", "apt install coinor-csdp"),
        ("cvxpy:solver=SCS", "pip install cvxpy"),
        ("sdpa-gmp", "pip install sdpa-multiprecision"),
    ],
)
def test_an_absent_solver_is_skipped_with_a_hint(spec, hint, monkeypatch, tmp_path):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    installed()
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(metadata, "distribution", absent)
    result = certhier.solve("P4_2", "putinar:d=1", backend=spec)
    assert result.status == "skipped"
    assert hint in result.message


def test_a_solver_that_cvxpy_lacks_is_skipped_with_the_choices():
    result = certhier.solve("P4_2", "putinar:d=1", backend="cvxpy:solver=NOSUCH")
    assert result.status == "skipped"
    assert "NOSUCH" in result.message and "CLARABEL" in result.message


def test_a_linear_solver_behind_cvxpy_takes_only_linear_programs():
    square = certhier.Problem("x^2 + y^2 + x*y", ["0 <= x <= 1", "0 <= y <= 1"])
    skipped = certhier.solve(square, "putinar:d=1", backend="cvxpy:solver=HIGHS")
    assert skipped.status == "skipped" and "no PSD" in skipped.message
    solved = certhier.solve(square, "handelman:d=2", backend="cvxpy:solver=HIGHS")
    assert solved.bound == pytest.approx(0, abs=1e-6)


def test_the_default_passes_over_a_backend_that_cannot_run(monkeypatch):
    monkeypatch.setattr(Native, "estimate", lambda self, shape: Cost(0, 0))
    monkeypatch.setattr(Native, "why_unavailable", lambda self: "it is absent")
    result = certhier.solve("P4_2", "putinar:d=1")
    assert result.status == "optimal" and result.backend != "native"


CASES = {
    "many free variables": lambda: chain_program(0, links=8, dense_columns=3),
    "rank-one rows": lambda: random_program(1, rank_one=True),
    "a row for a free variable alone": lambda: (
        program([5, 2], columns([[1, 1], [0, 1]], [1, 0]), columns([[1], [0]], [0])),
        3,
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("spec", ["csdp", "cvxpy:solver=clarabel"])
def test_free_variables_and_duals_come_back(spec, case):
    p, value = CASES[case]()
    solution = available(spec).solve(p, Settings())
    assert p.rhs @ solution.dual == pytest.approx(value, rel=1e-6)
    assert left_side(p, solution) == pytest.approx(p.rhs, abs=1e-6)
    assert dual_violation(p, solution.dual) <= 1e-6


def test_csdp_stalls_with_values_at_its_iteration_limit():
    solution = available("csdp:iterations=3").solve(random_program(0)[0], Settings())
    assert (solution.status, solution.iterations) == ("stalled", 3)
    assert np.isfinite(solution.dual).all()


@pytest.mark.skipif(os.name != "posix", reason="the stand-in is a shell script")
def test_a_crash_of_csdp_is_quoted(monkeypatch, tmp_path):
    (tmp_path / "csdp").write_text("#!/bin/sh\necho Storage allocation failed!\nexit 205\n")
    (tmp_path / "csdp").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    solution = available("csdp").solve(random_program(0)[0], Settings())
    assert solution.status == "stalled"
    assert "Storage allocation failed" in solution.message


def test_high_precision_reaches_the_last_digits():
    p, value = random_program(0, rows=6, orders=(3,))
    solution = available("sdpa-gmp:bits=256").solve(p, Settings())
    assert p.rhs @ solution.dual == pytest.approx(value, rel=1e-13)
    assert left_side(p, solution) == pytest.approx(p.rhs, abs=1e-13)
