"""An equator's rows must say exactly what equating the coefficients says."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from certhier.core.conic import ConicProgram, Cost, Floats, Shape
from certhier.core.interfaces import Equator
from certhier.reductions.expansion import Expansion
from certhier.relaxation.job import Job
from certhier.testing.common import Check, require
from certhier.testing.examples import Example, examples, wider_examples


def checks(equator: Equator) -> Iterator[Check]:
    for case, example in (examples() | wider_examples()).items():
        for check in (
            rows_are_equivalent_to_the_identity,
            moments_match_the_dual,
            seed_decides_the_rows,
            estimate_describes_the_program,
            solves_a_relaxation,
        ):
            yield Check(check, equator, example, case=case)


def rows_are_equivalent_to_the_identity(equator: Equator, example: Example) -> None:
    expansion = _expanded(example)
    given, exact = equator.equate(expansion, 0).program, expansion.coefficients()
    require(_variables(given) == _variables(exact), "the variables are not the expansion's")
    objective, t_alone = (program.packed("lower")[1] for program in (given, exact))
    require(np.array_equal(objective, t_alone), "the objective must be t alone")
    require(
        given.rows == exact.rows,
        f"there are {given.rows} equations, and the span has {exact.rows} dimensions",
    )
    rows, reference = _unit_rows(given), _unit_rows(exact)
    basis = np.linalg.qr(reference.T)[0]
    require(
        np.abs(rows - rows @ basis @ basis.T).max() < 1e-9,
        "some equation does not follow from the identity",
    )
    require(
        np.linalg.svd(rows, compute_uv=False)[-1] > 1e-10,
        "the equations are dependent, so they do not imply the identity",
    )


def moments_match_the_dual(equator: Equator, example: Example) -> None:
    """A dual vector and its moments must agree on every polynomial in the identity."""
    expansion = _expanded(example)
    equations, system = equator.equate(expansion, 0), expansion.system
    dual = np.random.default_rng(0).standard_normal(equations.program.rows)
    everything = system.layout.monomials(system.batch.monomials)
    moments = np.asarray(equations.moments(dual, everything), dtype=float)
    require(moments.shape == (len(everything),), "there must be one moment for each monomial")
    values = moments @ system.values
    _, i, j = system.layout.entries
    expected = [
        values[system.free],
        values[system.atoms] @ system.mixing,
        values[system.gram] * np.where(i == j, 1, np.sqrt(2)),
        values[system.target],
    ]
    found = dual @ _with_rhs(equations.program)
    require(
        np.abs(found - np.concatenate(expected)).max() <= 1e-8 * np.abs(found).max(),
        "the moments are not those of the functional that the dual vector defines",
    )


def seed_decides_the_rows(equator: Equator, example: Example) -> None:
    first, second = (_with_rhs(equator.equate(_expanded(example), 7).program) for _ in range(2))
    require(np.allclose(first, second, rtol=1e-12), "one seed gave two different programs")


def estimate_describes_the_program(equator: Equator, example: Example) -> None:
    expansion = _expanded(example)
    if (estimate := equator.estimate(expansion)) is None:
        return
    shape, cost = estimate
    require(isinstance(shape, Shape) and isinstance(cost, Cost), "it must be a Shape and a Cost")
    require(cost.seconds >= 0 and cost.memory >= 0, f"{cost} is not a cost")
    program = equator.equate(expansion, 0).program
    require(
        (shape.rows, shape.free, shape.nonnegative, list(shape.psd_blocks))
        == (program.rows, *_variables(program)),
        "the estimated shape is not the program's",
    )


def solves_a_relaxation(equator: Equator, example: Example) -> None:
    example.require_solved(Job(example.problem, example, equator=equator))


def _expanded(example: Example) -> Expansion:
    return Expansion(example.problem, example.identity(example.problem))


def _variables(program: ConicProgram) -> tuple[int, int, list[int]]:
    return len(program.free), len(program.nonnegative), [block.order for block in program.blocks]


def _with_rhs(program: ConicProgram) -> Floats:
    return np.column_stack([program.packed("lower")[0].toarray(), program.rhs])


def _unit_rows(program: ConicProgram) -> Floats:
    rows = _with_rhs(program)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
