"""With a named certificate, the route and the values do not depend on the clock."""

import time

import pytest

import certhier
from certhier import Problem

GOLDSTEIN_PRICE = (
    "(1 + (x + y + 1)^2*(19 - 14*x + 3*x^2 - 14*y + 6*x*y + 3*y^2))"
    "*(30 + (2*x - 3*y)^2*(18 - 32*x + 12*x^2 + 48*y - 36*x*y + 27*y^2))"
)
FAR_WELL = Problem("100*(y - x^2)^2 + (x^2 + 1)*(x/500 - 1)^2", ["-1e6 <= x <= 1e6"])


def without_times(problem, certificate, **options):
    values = certhier.solve(problem, certificate, **options).to_dict()
    reductions = [step | {"seconds": None} for step in values["reductions"]]
    return values | {"seconds": None, "cpu_seconds": None, "reductions": reductions}


@pytest.mark.parametrize(
    ("problem", "certificate"),
    [
        ("P4_4", "bsos:d=1,k=2"),
        (Problem(GOLDSTEIN_PRICE), "putinar:d=4"),
        (FAR_WELL, "putinar:d=2"),
    ],
    ids=["a gap", "facial reduction", "retries"],
)
def test_a_slow_machine_gives_the_same_answer(problem, certificate, monkeypatch):
    usual = without_times(problem, certificate)
    for name in ("monotonic", "perf_counter", "process_time", "time"):
        clock = getattr(time, name)
        monkeypatch.setattr(time, name, lambda clock=clock: 10_000 * clock())
    assert without_times(problem, certificate) == usual


def test_retries_are_listed_and_can_be_turned_off():
    assert "other coordinates" in without_times(FAR_WELL, "putinar:d=2")["retries"]
    assert without_times(FAR_WELL, "putinar:d=2", retry=False)["retries"] == []


def test_the_stages_add_up_to_the_total():
    seconds = dict(certhier.solve("P4_2", "bsos:d=1,k=1").seconds)
    assert seconds["search"] > 0
    assert seconds.pop("total") == pytest.approx(sum(seconds.values()))
