"""Choose an equator, a backend and a route by the plugins' own estimates of cost."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

from certhier.core.cones import CONES
from certhier.core.conic import ConicProgram, Cost, Shape
from certhier.core.interfaces import Backend, Equator
from certhier.core.registry import installed
from certhier.errors import Incompatible, TooLarge
from certhier.reductions import pricing
from certhier.reductions.dualisation import defining_entries, dual_shape
from certhier.reductions.expansion import Expansion
from certhier.reductions.formulation import Formulation
from certhier.reductions.symmetry import Reduction
from certhier.relaxation.run import Run

# The program as stated; its dual; or rounds with some of its products, each on its smaller side.
Route = Literal["direct", "dual", "priced"]

_DIRECT = Formulation(pricing="off", dualise="off")

_FEWEST_ROWS = 300  # a smaller program is solved at once on either side
_GAIN = 0.7  # estimates are rough, so another route must cut the time to this share
# With no point to end it early, a first-order method runs on for this many times its estimate.
_TO_THE_END = 3
_ROW_SECONDS, _BLOCK_SECONDS = 2e-10, 3e-8  # of an interior-point solve, for each order cubed


@dataclass(frozen=True)
class Plan:
    equator: Equator
    backend: Backend
    cost: Cost
    route: Route = "direct"

    @property
    def penalised_seconds(self) -> float:
        """What plans are compared by."""
        return _penalised(self.cost)

    def work(self, iterations: float) -> float:
        """That of so many iterations of a first-order method, or else of the whole solve."""
        return iterations * self.cost.iteration if self.cost.iteration else self.cost.seconds

    def __str__(self) -> str:
        route = "" if self.route == "direct" else f" ({self.route})"
        return f"{self.equator.spec} / {self.backend.spec}{route}"


def plans(expansion: Expansion, run: Run, only_direct: bool = False) -> list[Plan]:
    """The combinations that the job allows and that fit in memory, best first."""
    job, shape = run.job, expansion.shape
    needed = {cone.name for cone in CONES if cone.count(shape)}
    if job.backend and (reason := job.backend.why_unavailable()):
        raise Incompatible(f"{job.backend.spec} cannot run here: {reason}")
    if job.backend and (missing := needed - job.backend.cones):
        kinds = " or ".join(sorted(missing)).replace("psd", "PSD")
        raise Incompatible(
            f"{job.backend.spec} takes no {kinds} variables, as needed here; try another backend"
        )
    backends = [job.backend] if job.backend else installed().defaults(Backend)
    wanted = _where_it_applies(_DIRECT if only_direct else job.formulation, shape)
    found, defining = [], _defining_rows(expansion, wanted)
    for equator in [job.equator] if job.equator else installed().defaults(Equator):
        estimate = equator.estimate(expansion)
        if estimate is None and not job.equator:
            continue
        equated, building = estimate or (shape, Cost(0, 0))
        if equated.rank_one and isinstance(expansion, Reduction) and not job.equator:
            continue  # its values at points are not of rank one, so the estimate is far too low
        for backend in (b for b in backends if needed <= b.cones):
            if not job.backend and (not backend.estimate(equated) or backend.why_unavailable()):
                continue
            usable = defining if estimate and not equated.rank_one else 0
            for route, solving in _routes(backend, equated, usable, wanted, run.memory).items():
                seconds = building.seconds + solving.seconds
                cost = replace(
                    solving, seconds=seconds, memory=max(building.memory, solving.memory)
                )
                if cost.iteration and run.is_in_operators:
                    cost = replace(cost, penalty=cost.penalty + _TO_THE_END * seconds)
                found.append(Plan(equator, backend, cost, route))
    if not found:
        raise Incompatible("no installed equator and backend take this relaxation")
    if (least := min(plan.cost.memory for plan in found)) > run.memory:
        raise TooLarge(
            f"the relaxation has {shape.rows:,} rows and PSD blocks of order up to "
            f"{max(shape.psd_blocks, default=0):,}; it would take about {least / 1e9:,.1f} GB, "
            f"and {run.memory / 1e9:,.1f} GB are allowed"
        )
    fitting = (
        plan for plan in found if plan.cost.memory <= run.memory and plan.cost.seconds < math.inf
    )
    return sorted(fitting, key=lambda plan: plan.penalised_seconds) or found[:1]


def plan_for_a_round(program: ConicProgram, plan: Plan, run: Run) -> Plan | None:
    """One round of pricing on its better side, unless it does not fit in memory."""
    blocks = [block.sparse() for block in program.blocks]
    scalars = program.free, program.nonnegative
    entries = sum(len(block.rows) for block in blocks) + sum(c.matrix.size for c in scalars)
    sizes = [block.order for block in blocks], len(program.nonnegative), len(program.free)
    shape = Shape(program.rows, *sizes, entries, program.rows**2)
    wanted, memory = replace(run.job.formulation, pricing="off"), run.memory
    routes = _routes(plan.backend, shape, len(defining_entries(program)[0]), wanted, memory)
    side: Route = "dual" if "dual" in routes else "direct"
    return replace(plan, cost=routes[side], route=side) if routes[side].memory <= memory else None


def _where_it_applies(wanted: Formulation, shape: Shape) -> Formulation:
    """Neither route takes exponential cones, and pricing needs products to choose from."""
    if shape.exponential:
        return _DIRECT
    return wanted if shape.nonnegative else replace(wanted, pricing="off")


def _defining_rows(expansion: Expansion, wanted: Formulation) -> int:
    """Their number, or 0 if the dual will not be used in any case."""
    shape = expansion.shape
    if wanted.dualise == "off" or not shape.psd_blocks:
        return 0
    fewest = dual_shape(pricing.usual_shape(shape), shape.rows).rows
    if wanted.dualise == "auto" and (shape.rows < _FEWEST_ROWS or fewest >= shape.rows):
        return 0
    return len(defining_entries(expansion.coefficients())[0])


def _routes(
    backend: Backend, shape: Shape, defining: int, wanted: Formulation, memory: float
) -> dict[Route, Cost]:
    """The plainest route that is `wanted`, and each other that is better than those before it."""
    has_estimates = backend.estimate(shape) is not None
    few_products = pricing.usual_shape(shape)
    shapes: dict[Route, Shape] = {
        "direct": shape,
        "dual": dual_shape(shape, defining),
        "priced": dual_shape(few_products, defining) if defining else few_products,
    }

    def cost_of(route: Route) -> Cost:
        each = (has_estimates and backend.estimate(shapes[route])) or _by_rows(shapes[route])
        if route != "priced":
            return each
        return Cost(pricing.SOLVES * each.seconds, each.memory, penalty=each.penalty)

    first: Route = "dual" if wanted.dualise == "on" else "direct"
    first = "priced" if wanted.pricing == "on" else first
    optional: list[Route] = ["dual"] if first == "direct" and wanted.dualise == "auto" else []
    # Then the Gram matrices can make up for any product left out.
    if wanted.pricing == "auto" and defining == shape.rows:
        optional.append("priced")
    best = cost_of(first)
    routes = {first: best}
    # The iterations of a first-order method cost the same however many rows there are.
    for route in optional if defining and not best.iteration else ():
        cost = cost_of(route)
        is_quicker = _penalised(cost) < _GAIN * _penalised(best)
        is_better = is_quicker or cost.memory <= memory < best.memory
        if is_better and shapes[route].rows < shape.rows:
            routes[route], best = cost, cost
    return routes if has_estimates or len(routes) > 1 else {first: Cost(0, 0)}


def _penalised(cost: Cost) -> float:
    return cost.seconds + cost.penalty


def _by_rows(shape: Shape) -> Cost:
    """For a backend with no estimate: some twenty factorisations, of the rows and of each block."""
    blocks = sum(n**3 for n in shape.psd_blocks)
    return Cost(_ROW_SECONDS * shape.rows**3 + _BLOCK_SECONDS * blocks, 0)
