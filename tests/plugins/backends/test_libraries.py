"""The habits of the solvers' libraries do not reach the user."""

import os
import signal
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import clarabel
import numpy as np
import pytest
import scs
from cvxopt import cholmod, solvers
from threadpoolctl import threadpool_info, threadpool_limits

import certhier
from certhier import Backend, Settings
from certhier.core.registry import installed
from certhier_plugins.backends.native import threads
from plugins.backends.programs import chain_program, objective, random_program


def solve(name, program, **settings):
    return installed().create(Backend, name).solve(program, Settings(**settings))


@pytest.mark.parametrize("name", ["cvxopt", "picos"])
def test_a_slackened_retry_proves_no_infeasibility(name):
    # The objective less its minimum -1e9/4 is a sum of two squares.
    x, y = certhier.variables("x y")
    problem = certhier.Problem(x**2 / 10**9 + (y - x) ** 2 + x)
    assert certhier.solve(problem, "putinar:d=1", backend=name).status != "no_certificate"


def test_cvxopts_error_is_quoted(monkeypatch):
    def conelp(*data, **options):
        raise ValueError("Rank(A) < p")

    monkeypatch.setattr(solvers, "conelp", conelp)
    solution = solve("cvxopt", random_program(0)[0])
    assert solution.status == "stalled"
    assert "Rank(A) < p" in solution.message


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
@pytest.mark.parametrize("name", ["scs:tolerance=1e-15", "clarabel", "cvxpy:solver=SCS"])
def test_ctrl_c_stops_a_solve(name):
    program, _ = random_program(0, rows=300, orders=(40, 40))
    solve(name.partition(":tol")[0], random_program(0)[0])  # imports the library
    solved = threading.Event()

    def press_until_solved():
        while not solved.wait(0.3):
            os.kill(os.getpid(), signal.SIGINT)

    def interrupt_once(*_):
        solved.set()
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, interrupt_once)
    presser = threading.Thread(target=press_until_solved)
    try:
        with pytest.raises(KeyboardInterrupt):
            presser.start()
            solve(name, program, tolerance=1e-16)
    finally:
        solved.set()
        presser.join()
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("name", ["clarabel", "admm"])
def test_an_exception_in_the_callback_stops_a_solve(name):
    lines = []

    def report(line):
        lines.append(line)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(name, random_program(0)[0], report=report)
    assert len(lines) == 1


def test_almost_infeasible_is_not_infeasible(monkeypatch):
    answer = SimpleNamespace(status="AlmostPrimalInfeasible", x=[], s=[], z=[], iterations=9)
    solver = SimpleNamespace(set_termination_callback=id, solve=lambda: answer)
    monkeypatch.setattr(clarabel, "DefaultSolver", lambda *data: solver)
    solution = solve("clarabel", random_program(0)[0])
    assert (solution.status, solution.free) == ("stalled", None)


@pytest.mark.parametrize("setup", [10, 40, 70])
def test_scs_counts_its_setup_against_the_time_limit(monkeypatch, setup):
    clock, real_solve = SimpleNamespace(now=0.0), scs.solve

    def slow_solve(data, cones, max_iters, time_limit_secs=0, **options):
        """An iteration takes a second, and the limit starts after the set-up."""
        answer = real_solve(data, cones, max_iters=1, **options)
        answer["info"]["setup_time"] = 1000 * setup
        clock.now += setup + min(max_iters, time_limit_secs or np.inf)
        return answer

    monkeypatch.setattr(scs, "solve", slow_solve)
    monkeypatch.setattr(time, "monotonic", lambda: clock.now)
    monkeypatch.setattr("certhier_plugins.backends.scs._iteration_seconds", lambda *sizes: 1.0)
    assert solve("scs", random_program(0)[0], time_limit=100).status == "limit"
    assert clock.now <= 100


@pytest.mark.parametrize("supernodal", [0, 1])
def test_native_ignores_and_keeps_the_users_cholmod_options(monkeypatch, supernodal):
    monkeypatch.setitem(cholmod.options, "supernodal", supernodal)
    program, value = chain_program(0, links=80, dense_columns=2)
    solution = solve("native", program)
    assert solution.status == "optimal"
    assert objective(program, solution) == pytest.approx(value, rel=1e-6)
    assert cholmod.options == {"supernodal": supernodal}


def test_numpys_blas_is_told_by_its_folder(monkeypatch, tmp_path):
    packages = Path(tmp_path, "numpy2-env", "site-packages").resolve()
    monkeypatch.setattr(np, "__file__", str(packages / "numpy" / "__init__.py"))
    assert threads.is_numpys(str(packages / "numpy.libs" / "libopenblas.so"))
    assert threads.is_numpys(str(packages / "numpy" / ".dylibs" / "libopenblas.dylib"))
    assert not threads.is_numpys(str(packages / "scipy.libs" / "libopenblas.so"))


@pytest.mark.parametrize("large", [False, True])
def test_overlapping_solves_restore_the_thread_counts(large):
    def counts():
        return [library["num_threads"] for library in threadpool_info()]

    with threadpool_limits(2):
        before, first, second = counts(), threads.cores(large), threads.cores(large=False)
        first.__enter__()
        second.__enter__()
        during = counts()
        first.__exit__(None, None, None)
        assert counts() == during
        second.__exit__(None, None, None)
        assert counts() == before
