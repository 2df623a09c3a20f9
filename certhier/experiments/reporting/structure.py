"""The cliques and blocks of any certificate, read from its identity without solving anything."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from certhier.algebra.polynomial import Polynomial, variable
from certhier.core.identity import (
    SONC,
    SOS,
    Element,
    Free,
    Identity,
    MatrixSOS,
    Term,
    as_polynomial,
    has_vectors,
    monomial_basis,
)
from certhier.core.interfaces import Certificate, refuse_if_meaningless
from certhier.errors import Incompatible, InputError, NoCertificate, TooLarge, listed
from certhier.experiments.reporting.rows import grouped
from certhier.experiments.reporting.symmetry import Symmetry, symmetry_of
from certhier.experiments.reporting.words import counted, format_element, reading_order
from certhier.jobs.export import stated
from certhier.jobs.files import PathLike, ending, write_atomically
from certhier.jobs.inputs import as_job
from certhier.jobs.minimising.named import presolved_and_boxed
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.reductions.scaling import Frame, Framed
from certhier.reductions.symmetry.matrices import quadratic_form, row_names
from certhier.relaxation.result import reductions_in_brief, sizes_in_brief
from certhier.relaxation.run import Run

_MOST_LINES = 12  # of each list, so that a description fits on a screen


class Block(NamedTuple):
    """A Gram matrix on `basis`, which multiplies the product of `factors`."""

    basis: Sequence[Element]
    factors: tuple[Polynomial, ...]


@dataclass(frozen=True, repr=False)
class Structure:
    """What a certificate asks for on the presolved `problem`. Print it, or `plot` it.

    `nonnegative` and `free` count the scalar multipliers. A solve may report smaller sizes, since
    it first removes the unknowns that must vanish or are repeated. `symmetry` is `None` if none
    was found or sought. `circuits` are the SONC multipliers, which have a basis but no matrix.
    `sizes` and `reductions` are those of a result, if a formulation was given.
    """

    problem: Problem
    certificate: str
    cliques: Sequence[tuple[str, ...]]
    blocks: Sequence[Block]
    nonnegative: int
    free: int
    symmetry: Symmetry | None = None
    circuits: Sequence[Block] = ()
    sizes: dict[str, Any] | None = None
    reductions: Sequence[dict[str, Any]] = ()

    def plot(self, path: PathLike) -> None:
        """Draw the cliques and the blocks, as `.png`, `.svg` or `.pdf`."""
        from certhier.experiments.reporting.plots import check_picture
        from certhier.experiments.reporting.plots.structure import picture

        check_picture(path)
        write_atomically(path, picture(self, ending(path)))

    def describe(self, everything: bool = False) -> str:
        """The printed text; with `everything`, a line for each clique and each block."""
        shown = self.cliques if everything else self.cliques[:_MOST_LINES]
        cliques = [f"{len(clique):>6}  {_with_ranges(clique)}" for clique in shown]
        if len(cliques) < len(self.cliques):
            cliques.append(f"{'':8}and {len(self.cliques) - len(cliques):,} more")
        largest = max(map(len, self.cliques))
        lines = [
            f"{self.certificate} on {self.problem.name}",
            f"{counted(len(self.cliques), 'clique')} of up to {counted(largest, 'variable')}, "
            f"out of {len(self.problem.variables):,}",
            "  size  variables",
            *cliques,
            f"{counted(len(self.blocks), 'Gram matrix', 'Gram matrices')}, "
            f"{self.nonnegative:,} nonnegative and {self.free:,} free numbers",
            *(self._each_block() if everything else self._blocks_by_order()),
        ]
        if self.circuits:
            longest = counted(max(len(block.basis) for block in self.circuits), "monomial")
            lines.append(f"{counted(len(self.circuits), 'SONC multiplier')} on up to {longest}")
        if self.sizes:
            lines.append(f"reductions: {reductions_in_brief(self.reductions) or 'none'}")
            lines.append(f"the program has {sizes_in_brief(self.sizes)}")
        if self.symmetry:
            lines += self.symmetry.lines(None if everything else _MOST_LINES)
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.describe()

    def _each_block(self) -> list[str]:
        lines = [" order  basis, and what the form multiplies"] if self.blocks else []
        for basis, factors in self.blocks:
            generator = " * ".join(f"({factor})" for factor in factors) or "1"
            lines.append(f"{len(basis):>6}  {', '.join(map(format_element, basis))} | {generator}")
        return lines

    def _blocks_by_order(self) -> list[str]:
        groups = grouped(self.blocks, lambda block: len(block.basis))
        lines = [" order    count  first basis"] if groups else []
        for order, blocks in sorted(groups.items(), reverse=True):
            basis = listed(list(map(format_element, blocks[0].basis)), most=7)
            lines.append(f"{order:>6}{len(blocks):>9,}  {basis}")
        return lines


def structure(
    problem: Problem | PositivityProgram | PathLike,
    certificate: Certificate | str,
    *,
    symmetry: str | None = None,
    formulation: str | None = None,
) -> Structure:
    """The cliques of variables and the Gram matrices that a certificate uses on a problem.

    It also finds what `solve` would make of them with this `symmetry`, `"full"` unless told. With
    a `formulation`, even `"auto"`, it builds the program to find what each reduction leaves.
    """
    if certificate is None:
        raise InputError("name a certificate, such as tssos:d=2")
    job = as_job(problem, certificate, symmetry=symmetry, formulation=formulation)
    plugin, derivation = job.certificate, presolved_and_boxed(Run(job))
    assert plugin is not None
    if derivation.empty:
        raise InputError("no point satisfies the constraints, so no certificate is needed")
    framed = Framed(derivation, Frame({}))
    try:
        refuse_if_meaningless(plugin, framed.problem)
        identity = plugin.identity(framed.problem)
        found = _read(identity, framed.problem, plugin.spec)
        if formulation is not None:
            labels = stated(job).labels
            found = replace(found, sizes=labels["sizes"], reductions=labels["reductions"])
    except (Incompatible, NoCertificate, TooLarge) as error:
        raise InputError(f"{plugin.spec} cannot be stated on this problem: {error}") from None
    if framed.problem.operators:  # their symmetry is found only as they become moments
        return found
    return replace(found, symmetry=symmetry_of(framed.problem, identity, symmetry or "full"))


def _read(identity: Identity, problem: Problem, certificate: str) -> Structure:
    blocks: list[Block] = []
    circuits: list[Block] = []
    nonnegative = free = 0
    for term in _scalarised(identity.terms, problem):
        plain = monomial_basis(term.cone)
        basis = tuple(term.cone.basis if plain is None else sorted(plain, key=reading_order))
        if isinstance(term.cone, Free):
            free += len(basis) * len(term.products)
        elif plain is not None and basis == ((),):
            nonnegative += len(term.products)
        elif basis:
            for row in term.products.tolist():
                kind = circuits if isinstance(term.cone, SONC) else blocks
                kind.append(Block(basis, tuple(term.factors[k] for k in row if k >= 0)))
    cliques = [tuple(clique) for clique in identity.cliques] or [problem.variables]
    return Structure(problem, certificate, cliques, blocks, nonnegative, free, circuits=circuits)


def _scalarised(terms: Sequence[Term], problem: Problem) -> Iterator[Term]:
    """A matrix sum of squares is shown as squares that are linear in `u`, times `u'Gu`."""
    matrices = [term.cone.matrix for term in terms if isinstance(term.cone, MatrixSOS)]
    names = iter(row_names(matrices, problem.variables))
    for term in terms:
        if isinstance(cone := term.cone, MatrixSOS):
            rows = next(names)
            basis = [variable(u) * as_polynomial(element) for u in rows for element in cone.basis]
            products = [[*row, len(term.factors)] for row in term.products.tolist()]
            term = Term(SOS(basis), [*term.factors, quadratic_form(cone.matrix, rows)], products)
        elif has_vectors(cone):  # `[2]` stands for the second unit vector
            units = [variable(f"[{k}]") for k in range(1, len(cone.basis[0]) + 1)]
            basis = [Polynomial.sum(map(operator.mul, units, vector)) for vector in cone.basis]
            term = Term(SOS(basis), term.factors, term.products)
        yield term


@functools.lru_cache(maxsize=1 << 16)
def _with_ranges(names: Sequence[str]) -> str:
    """The names, with runs such as `x1 x2 x3 x4` written `x1..x4`."""
    runs: list[list[str]] = []
    following = ""
    for name in names:
        if name != following:
            runs.append([])
        runs[-1].append(name)
        stem = name.rstrip("0123456789")
        following = "" if stem == name else f"{stem}{int(name[len(stem) :]) + 1}"
    return " ".join(f"{run[0]}..{run[-1]}" if len(run) > 3 else " ".join(run) for run in runs)
