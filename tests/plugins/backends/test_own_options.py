"""A solver's own options pass through its spec."""

import pytest

import certhier
from certhier import Backend, InputError
from certhier.core.registry import installed

SPECS = {  # each with an option that leaves the solver a single step
    "clarabel": "max_iter=1",
    "scs": "max_iters=1",
    "highs:method=simplex": "simplex_iteration_limit=1",
    "cvxopt": "maxiters=1",
    "picos": "max_iterations=1",
    "cvxpy:solver=SCS": "max_iters=1",
    "cvxpy:solver=CVXOPT": "max_iters=1",
    "csdp": "maxiter=1",
    "sdpa-gmp": "maxIteration=1",
}


def with_option(spec, option):
    if reason := installed().create(Backend, spec).why_unavailable():
        pytest.skip(reason)
    return f"{spec}{',' if ':' in spec else ':'}{option}"


@pytest.mark.parametrize(("spec", "option"), SPECS.items())
def test_an_option_reaches_the_solver_and_shows_in_the_result(spec, option):
    hobbled = with_option(spec, option)
    usual, cut = (certhier.solve("P4_2", "krivine:d=2", backend=b) for b in (spec, hobbled))
    assert usual.bound == pytest.approx(certhier.solve("P4_2", "krivine:d=2").bound, abs=1e-5)
    assert cut.bound is None or cut.bound < usual.bound - 1e-3
    assert (cut.backend, cut.stopped) == (hobbled, None)


@pytest.mark.parametrize("spec", SPECS)
def test_an_unknown_option_is_refused_by_name(spec):
    with pytest.raises(InputError, match="max_itr"):
        certhier.solve("P4_2", "krivine:d=2", backend=with_option(spec, "max_itr=5"))


@pytest.mark.parametrize(
    "spec", ["clarabel:max_iter=0.5", "scs:alpha=5", "highs:presolve=maybe", "picos:solver=mosek"]
)
def test_a_value_that_the_solver_refuses_is_bad_input(spec):
    with pytest.raises(InputError, match=spec.partition(":")[2]):
        installed().create(Backend, spec)


def test_a_solver_that_meets_its_own_time_limit_is_marked():
    result = certhier.solve("P4_2", "krivine:d=3", backend="clarabel:time_limit=1e-9")
    assert result.stopped == "time"
