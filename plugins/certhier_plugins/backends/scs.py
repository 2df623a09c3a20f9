"""The `scs` backend: a first-order method, for programs too large for an interior-point one."""

from __future__ import annotations

from dataclasses import dataclass

from certhier import Backend, ConicProgram, Cost, Settings, Shape, Solution, hookimpl

from ._plain import Deadline, PlainProgram, check_options, packed_size, plain_entries

# SCS is given the dual program, so its "infeasible" is our "unbounded", and `x` comes back
# exactly in the cones. Its "inaccurate" statuses promise nothing.
STATUS = {1: "optimal", -1: "infeasible", -2: "unbounded"}
ROUGHNESS = 30  # how much longer we would wait for an accurate answer


@dataclass(frozen=True)
class Scs(Backend):
    """Splitting conic solver: little memory and rough answers, for the largest programs."""

    name = "scs"

    tolerance: float | None = None
    iterations: int = 100_000

    def __post_init__(self) -> None:
        check_options(self.tolerance, self.iterations)

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        import scs

        deadline, plain = Deadline(settings), PlainProgram(program)
        program = plain.program
        matrix, objective = program.packed("lower")
        orders = [block.order for block in program.blocks]
        cones = {"z": len(program.free), "l": len(program.nonnegative), "s": orders}
        tolerance = self.tolerance or max(settings.tolerance, default_tolerance(program.rows))
        settings.report(f"SCS is solving to a tolerance of {tolerance:.0e}")
        answer = scs.solve(
            {"A": (-matrix.T).tocsc(), "b": -objective, "c": program.rhs},
            cones,
            eps_abs=tolerance,
            eps_rel=tolerance,
            max_iters=self.iterations,
            time_limit_secs=0 if settings.time_limit is None else deadline.left(),
            verbose=False,
        )
        info = answer["info"]
        status = STATUS.get(info["status_val"], "limit" if deadline.passed() else "stalled")
        x, y = answer["y"], answer["x"]
        return plain.solution(status, x, y, "lower", info["iter"], f"SCS: {info['status']}")

    def estimate(self, shape: Shape) -> Cost:
        entries = plain_entries(shape)
        fill = shape.rows**2 / 2 if shape.rank_one else 4 * entries
        eigenvalues = sum(3e-6 + 8e-8 * n**2 + 1e-10 * n**3 for n in shape.psd_blocks)
        iteration = 1e-5 + eigenvalues + 3e-9 * (entries + fill) + 5e-8 * packed_size(shape)
        memory = 150.0 * entries + 16 * fill + 800 * (packed_size(shape) + shape.rows)
        return Cost(ROUGHNESS * 2000 * iteration, memory)


def default_tolerance(rows: int) -> float:
    """The most that SCS reaches in reasonable time."""
    return 1e-8 if rows <= 1000 else 1e-7 if rows <= 10_000 else 1e-6


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Scs]
