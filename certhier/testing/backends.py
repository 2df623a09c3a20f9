"""A backend's answers, measured against the definitions in `certhier.core.conic`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from unittest import SkipTest

import numpy as np

from certhier.core.cones import CONES
from certhier.core.conic import ConicProgram, Cost, Floats, Shape, Solution
from certhier.core.interfaces import Backend, Settings
from certhier.relaxation.job import Job
from certhier.testing.common import TOLERANCE, Check, is_close, require
from certhier.testing.examples import Example, examples
from certhier.testing.programs import matrices, planted, without_optimum


def checks(backend: Backend) -> Iterator[Check]:
    yield Check(declares_its_cones, backend)
    solvable = {
        "nonnegative": planted(nonnegative=20),
        "free and nonnegative": planted(free=2, nonnegative=20),
        "mixed columns": planted(free=1, nonnegative=30, mixed=True),
        "one block": planted(orders=[5]),
        "all cones": planted(free=2, nonnegative=6, orders=[1, 3, 2, 4]),
        "rank-one rows": planted(free=1, orders=[4, 3], rank_one=True),
    }
    kinds = ["linear", "semidefinite"]
    if "exponential" in backend.cones:  # few have it, so these are not listed as skipped
        kinds.append("exponential")
        solvable["exponential"] = planted(free=1, exponential=4)
        solvable["exponential and the others"] = planted(1, 5, orders=[3], exponential=2)
    for case, (program, value) in solvable.items():
        yield Check(finds_the_optimum, backend, program, value, case=case)
        yield Check(finds_the_dual, backend, program, value, case=case)
    for case in kinds:
        empty, unbounded = (
            without_optimum(case == "semidefinite", feasible, case == "exponential")
            for feasible in (False, True)
        )
        yield Check(reports_infeasibility, backend, empty, case=case)
        yield Check(gives_a_ray_when_unbounded, backend, unbounded, case=case)
    program, value = solvable["all cones" if "psd" in backend.cones else "free and nonnegative"]
    yield Check(leaves_the_program_as_it_was, backend, program)
    yield Check(is_honest_when_out_of_time, backend, program, value)
    yield Check(withstands_a_poor_start_and_a_watcher, backend, program, value)
    yield Check(estimate_is_a_cost, backend)
    for case, example in examples().items():
        if "exponential" in kinds or "exponential" not in example.cones:
            yield Check(solves_a_relaxation, backend, example, case=case)


def declares_its_cones(backend: Backend) -> None:
    known = {cone.name for cone in CONES}
    require(set(backend.cones) <= known, f"the cones must be among {', '.join(sorted(known))}")
    require("free" in backend.cones, "every relaxation has the free variable t")


def finds_the_optimum(backend: Backend, program: ConicProgram, value: float) -> None:
    _require_optimal(program, _solve(backend, program, "optimal"), value)


def finds_the_dual(backend: Backend, program: ConicProgram, value: float) -> None:
    dual = np.asarray(_solve(backend, program, "optimal").dual)
    require(dual.shape == (program.rows,), "the dual must have one entry for each row")
    found = float(program.rhs @ dual)
    require(is_close(found, value), f"rhs @ dual is {found}, not {value}; is the sign right?")
    free, scalars = (dual @ c.plain() - c.objective for c in (program.free, program.nonnegative))
    slacks = (
        np.tensordot(dual, matrices(b, program.rows), 1) - np.asarray(b.objective)
        for b in program.blocks
    )
    triples = np.zeros((0, 3))
    if part := program.exponential:
        u, v, w = np.reshape(dual @ part.plain() - part.objective, (-1, 3)).T
        triples = np.column_stack([u - v, -u, w])  # this maps the dual cone onto the cone
    violation = max(np.abs(free).max(initial=0), _outside(scalars, slacks, triples))
    require(violation <= TOLERANCE, f"A'y - c lies {violation:.1e} outside the dual cone")


def reports_infeasibility(backend: Backend, program: ConicProgram) -> None:
    _solve(backend, program, "infeasible")


def gives_a_ray_when_unbounded(backend: Backend, program: ConicProgram) -> None:
    """certhier needs the ray, to prove that a problem's feasible set is empty."""
    image, gain, outside = _measure(program, _solve(backend, program, "unbounded"))
    require(gain > 0, "the ray does not raise the objective")
    require(np.abs(image).max() <= TOLERANCE * gain, "the ray does not satisfy A x = 0")
    require(outside <= TOLERANCE * gain, "the ray leaves the cones")


def leaves_the_program_as_it_was(backend: Backend, program: ConicProgram) -> None:
    def numbers() -> Floats:
        matrix, objective = program.packed("lower")
        return np.concatenate([matrix.toarray().ravel(), objective, program.rhs])

    before = numbers()
    _solve(backend, program)
    require(np.array_equal(before, numbers()), "solve() changed the program's arrays")


def is_honest_when_out_of_time(backend: Backend, program: ConicProgram, value: float) -> None:
    solution = _solve(backend, program, settings=Settings(time_limit=1e-6))
    if solution.status not in ("limit", "stalled"):
        require(solution.status == "optimal", f"a solvable program is called {solution.status}")
        _require_optimal(program, solution, value)


def withstands_a_poor_start_and_a_watcher(
    backend: Backend, program: ConicProgram, value: float
) -> None:
    def never(so_far: Solution) -> bool:
        outside = _measure(program, so_far)[2]
        require(outside <= TOLERANCE, f"good_enough was given an x {outside:.1e} outside the cones")
        return False

    settings = Settings(start=np.ones(program.rows), good_enough=never)
    _require_optimal(program, _solve(backend, program, "optimal", settings), value)


def estimate_is_a_cost(backend: Backend) -> None:
    orders = [10, 4] if "psd" in backend.cones else []
    for rows in (1, 50, 100_000):
        cost = backend.estimate(Shape(rows, orders, 2 * rows, 1, 10 * rows, rows**2))
        valid = isinstance(cost, Cost) and cost.seconds >= 0 and cost.memory >= 0
        require(cost is None or valid, f"{cost!r} is not a cost")


def solves_a_relaxation(backend: Backend, example: Example) -> None:
    _skip_unless_taken(backend, example.cones)
    example.require_solved(Job(example.problem, example, backend=backend))


def _skip_unless_taken(backend: Backend, cones: Iterable[str]) -> None:
    if reason := backend.why_unavailable():
        raise SkipTest(f"it cannot run here: {reason}")
    if missing := set(cones) - set(backend.cones):
        raise SkipTest(f"it takes no {' or '.join(sorted(missing))} variables")


def _solve(
    backend: Backend, program: ConicProgram, status: str = "", settings: Settings | None = None
) -> Solution:
    _skip_unless_taken(backend, (c.name for c in CONES if c.members(c.part(program))))
    solution = backend.solve(program, settings or Settings())
    require(isinstance(solution, Solution), f"solve() returned {solution!r}")
    require(status in ("", solution.status), f"the status is {solution.status}, not {status}")
    return solution


def _require_optimal(program: ConicProgram, solution: Solution, value: float) -> None:
    image, found, outside = _measure(program, solution)
    error = np.abs(image - program.rhs).max() / max(1.0, np.abs(program.rhs).max())
    hint = "; check the order of the triangles and the factor sqrt(2)" if program.blocks else ""
    require(error <= TOLERANCE, f"A x differs from rhs by {error:.1e}{hint}")
    require(outside <= TOLERANCE, f"x lies {outside:.1e} outside the cones")
    require(is_close(found, value), f"the objective is {found}, and the maximum is {value}")


def _measure(program: ConicProgram, solution: Solution) -> tuple[Floats, float, float]:
    """`A x`, `c'x`, and how far `x` lies outside the cones."""
    free, scalars = (
        np.asarray([] if x is None else x) for x in (solution.free, solution.nonnegative)
    )
    grams = [np.asarray(matrix) for matrix in solution.psd]
    shapes = [x.shape for x in (free, scalars, *grams)]
    wanted = [(len(program.free),), (len(program.nonnegative),)]
    require(
        shapes == [*wanted, *((block.order, block.order) for block in program.blocks)],
        f"x is missing or misshapen: free, nonnegative and psd have shapes {shapes}",
    )
    require(all(np.allclose(gram, gram.T) for gram in grams), "the matrices must be symmetric")
    image = program.free.plain() @ free + program.nonnegative.plain() @ scalars
    value = program.free.objective @ free + program.nonnegative.objective @ scalars
    for block, gram in zip(program.blocks, grams, strict=True):
        image = image + np.tensordot(matrices(block, program.rows), gram)
        value += 0 if block.objective is None else np.vdot(block.objective, gram)
    triples = np.zeros((0, 3))
    if part := program.exponential:
        triples, shape = np.asarray(solution.exponential), (program.exponential_cones, 3)
        require(triples.shape == shape, f"exponential has shape {triples.shape}, not {shape}")
        image = image + part.plain() @ triples.ravel()
        value += part.objective @ triples.ravel()
    return image, float(value), _outside(scalars, grams, triples)


def _outside(scalars: Floats, grams: Iterable[Floats], triples: Floats) -> float:
    u, v, w = triples.T
    v_inside, w_inside = np.maximum(triples[:, 1:].T, 1e-300)
    # The cone's inequality, solved for `u` and for `w`: near either end, only one is well scaled.
    by_u = v_inside * (np.log(w_inside) - np.log(v_inside)) - u
    by_w = w - v_inside * np.exp(np.minimum(u, 700 * v_inside) / v_inside)
    eigenvalues = (np.linalg.eigvalsh(gram)[0] for gram in grams)
    return -float(np.min([0, *scalars, *eigenvalues, *v, *w, *np.maximum(by_u, by_w)]))
