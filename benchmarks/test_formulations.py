"""Building, solving and verifying, for each formulation. Run by `make bench`."""

import subprocess
import sys
import time

import pytest

import certhier
from certhier.core.registry import installed
from certhier.jobs.export import conic_program
from certhier.relaxation.job import Job

FORMULATIONS = [
    ("P8_4", "bsos:d=2,k=2", -0.4360261),
    ("P8_4", "putinar:d=2", -0.4360261),
    ("C4_2", "krivine:d=4", -0.425),
    ("P6_6", "bsos:d=3,k=3", -0.4128779),
]


def plugin(kind, spec):
    return installed().create(kind, spec)


def program_of(name, certificate, equator):
    plugins = plugin(certhier.Certificate, certificate), plugin(certhier.Equator, equator)
    return conic_program(Job(certhier.load(name), *plugins))


class Replay(certhier.Backend):
    """Solves each program once, so that later runs spend their time on everything else."""

    def __init__(self):
        self.answers = {}

    def solve(self, program, settings):
        key = program.rhs.tobytes()
        if key not in self.answers:
            self.answers[key] = plugin(certhier.Backend, "native").solve(program, settings)
        return self.answers[key]


@pytest.mark.parametrize("equator", ["coefficients", "points"])
@pytest.mark.parametrize(("name", "certificate", "value"), FORMULATIONS)
class TestStages:
    def test_build(self, benchmark, name, certificate, value, equator):
        assert benchmark.pedantic(program_of, (name, certificate, equator), rounds=3).rows > 100

    def test_solve(self, benchmark, name, certificate, value, equator):
        arguments = program_of(name, certificate, equator), certhier.Settings()
        solution = benchmark.pedantic(plugin(certhier.Backend, "native").solve, arguments, rounds=3)
        assert solution.status in ("optimal", "stalled")

    @pytest.mark.parametrize("proof", [False, True])
    def test_build_and_verify(self, benchmark, name, certificate, value, equator, proof):
        options = {"equator": equator, "backend": Replay(), "proof": proof}
        result = benchmark.pedantic(
            certhier.solve, (name, certificate), options, rounds=3, warmup_rounds=1
        )
        benchmark.extra_info["verify"] = result.seconds["verify"]
        assert result.bound == pytest.approx(value, abs=1e-5)


def test_proving_costs_less_than_solving(benchmark):
    result = benchmark.pedantic(
        certhier.solve, ("P6_6", "bsos:d=3,k=3"), {"proof": True}, warmup_rounds=1
    )
    print(f"\nproving over solving: {result.seconds['verify'] / result.seconds['solve']:.2f}")
    assert result.guarantee == "exact"
    assert result.seconds["verify"] <= result.seconds["solve"]


@pytest.mark.parametrize(
    ("name", "certificate"), [("P6_6", "bsos:d=3,k=3"), ("P10_4", "bsos:d=3,k=2")]
)
def test_native_is_five_times_as_fast_as_cvxopt_on_points(benchmark, name, certificate):
    program = program_of(name, certificate, "points")
    benchmark.pedantic(plugin(certhier.Backend, "native").solve, (program, certhier.Settings()))
    ours, start = benchmark.stats["min"], time.perf_counter()
    rival = plugin(certhier.Backend, "cvxopt").solve(
        program, certhier.Settings(time_limit=5 * ours)
    )
    ratio = (time.perf_counter() - start) / ours
    print(f"\n{name}: cvxopt at iteration {rival.iterations} after {ratio:.1f} times {ours:.1f} s")
    assert ratio >= 5


@pytest.mark.parametrize("arguments", ["--help", "solve P4_2 -c bsos:d=1,k=1", "solve P4_2"])
def test_the_command_starts_quickly(benchmark, arguments):
    command = [sys.executable, "-m", "certhier", *arguments.split()]
    assert (
        benchmark.pedantic(
            subprocess.run, (command,), {"capture_output": True}, rounds=3
        ).returncode
        == 0
    )
