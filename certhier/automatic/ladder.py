"""The levels that the installed certificates offer, handed out cheapest first."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from certhier.automatic.strengthening import Strengthened
from certhier.identity import Free
from certhier.interfaces import Certificate
from certhier.pipeline import relax
from certhier.prepare.derivation import Derivation
from certhier.prepare.scaling import Framed, choose_frame
from certhier.problem import Problem
from certhier.registry import installed
from certhier.relaxation import Relaxation
from certhier.relaxation.attempt import Attempt
from certhier.relaxation.run import Run
from certhier.verification.extraction import Point

_SECONDS_PER_UNKNOWN = 2e-5
# A hierarchy is left after this many levels in a row that gave nothing new.
_PATIENCE = 3


def strengthened_relaxation(
    level: Strengthened, derivation: Derivation, run: Run, near: Point | None, centred: bool = True
) -> Relaxation | Attempt:
    frame = choose_frame(derivation, level.certificate.invariance, near, centred)
    return relax(level.identity, Framed(derivation, frame, on_box=True), run)


@dataclass
class Rung:
    """`seconds` is a floor until the relaxation has been built."""

    level: Strengthened
    higher: Iterator[Certificate]
    seconds: float
    failures: int = 0


class Ladder:
    def __init__(self, derivation: Derivation, run: Run) -> None:
        self._run = run
        self._problem = Framed(derivation, choose_frame(derivation, "none"), on_box=True).problem
        self._rungs: list[Rung] = []
        for plugin in installed().classes(Certificate):
            self._queue(_levels(plugin, self._problem), 0)

    def cheapest(
        self, derivation: Derivation, near: Point | None, seconds: float
    ) -> tuple[Rung, Relaxation | Attempt] | None:
        """Take the next rung, if it is expected to need no more than `seconds`."""
        built: dict[int, Relaxation | Attempt] = {}
        while (
            self._rungs and (rung := min(self._rungs, key=lambda r: r.seconds)).seconds <= seconds
        ):
            if id(rung) not in built:
                relaxation = strengthened_relaxation(rung.level, derivation, self._run, near)
                built[id(rung)] = relaxation
                rung.seconds = (
                    relaxation.plans[0].cost.seconds if isinstance(relaxation, Relaxation) else 0
                )
                continue
            self._rungs.remove(rung)
            return rung, built[id(rung)]
        return None

    @property
    def next_seconds(self) -> float:
        return min((rung.seconds for rung in self._rungs), default=float("inf"))

    def climbed(self, rung: Rung, attempt: Attempt, helped: bool) -> None:
        failures = 0 if helped else rung.failures + 1
        if failures < _PATIENCE and attempt.status not in ("limit", "skipped", "error"):
            self._queue(rung.higher, failures, rung.seconds)

    def _queue(self, levels: Iterator[Certificate], failures: int, floor: float = 0.0) -> None:
        for certificate in levels:
            try:
                terms = certificate.identity(self._problem).terms
            except Exception:  # too large, or broken: building it will say which
                terms = []
            sizes = ((len(t.cone.basis), isinstance(t.cone, Free), len(t.products)) for t in terms)
            unknowns = sum(count * (n if free else n * (n + 1) // 2) for n, free, count in sizes)
            seconds = max(floor, _SECONDS_PER_UNKNOWN * unknowns)
            self._rungs.append(Rung(Strengthened(certificate), levels, seconds, failures=failures))
            return


def _levels(plugin: type[Certificate], problem: Problem) -> Iterator[Certificate]:
    try:
        yield from plugin.ladder(problem)
    except Exception as error:
        warnings.warn(f"the ladder of {plugin.name!r} failed: {error}", stacklevel=2)
