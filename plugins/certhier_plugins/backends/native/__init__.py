"""The `native` backend: an interior-point method that uses the structure of a program."""

from __future__ import annotations

from dataclasses import dataclass

from certhier import Backend, ConicProgram, Cost, Settings, Shape, Solution, hookimpl


@dataclass(frozen=True)
class Native(Backend):
    """Primal-dual interior-point method for rank-one, sparse and many-block programs."""

    name = "native"

    iterations: int = 150

    def __post_init__(self) -> None:
        if self.iterations < 1:
            raise ValueError("iterations must be at least 1")

    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        from .method import solve

        return solve(program, settings, self.iterations)

    def estimate(self, shape: Shape) -> Cost:
        from .cost import estimate

        return estimate(shape)


@hookimpl
def certhier_backends() -> list[type[Backend]]:
    return [Native]
