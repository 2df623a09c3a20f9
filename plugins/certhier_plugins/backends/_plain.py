"""Shared by the backends that hand plain matrices to a library."""

from __future__ import annotations

import time
from collections.abc import Collection
from dataclasses import replace
from importlib import metadata
from typing import Any, Literal

import numpy as np
from scipy import sparse

from certhier import (
    Backend,
    Columns,
    ConicProgram,
    RankOneBlock,
    Settings,
    Shape,
    Solution,
    SparseBlock,
)

ALL_CONES = frozenset({"free", "nonnegative", "psd", "exponential"})
LARGEST_PRODUCT = 2_000_000  # entries of mixed columns that are still multiplied out
REACHABLE = {1000: 1e-8, 10_000: 1e-7, np.inf: 1e-6}  # by the number of rows


class Wrapper(Backend):
    """A backend around another solver, whose own `options` override the settings that we choose."""

    known: Collection[str] = ()

    def __init__(self, options: dict[str, Any]) -> None:
        self.own_options = options
        for name, value in options.items():
            try:
                self.check_option(name, value)
            except Exception as error:
                raise ValueError(f"it does not take the option {name}={value}: {error}") from None

    @property
    def spec(self) -> str:
        spec = super().spec
        for name, value in self.own_options.items():
            text = str(value).lower() if isinstance(value, bool) else value
            spec += f"{',' if ':' in spec else ':'}{name}={text}"
        return spec

    def check_option(self, name: str, value: Any) -> None:
        """Raise if the solver would refuse this option, or pass over it."""
        if name not in self.known:
            raise ValueError(f"the solver's own are {', '.join(self.known)}")


class Deadline:
    """The time limit of some settings, or a share of it, counted from now."""

    def __init__(self, settings: Settings, share: float = 1.0) -> None:
        limit = np.inf if settings.time_limit is None else settings.time_limit
        self._end = time.monotonic() + share * limit

    def left(self) -> float:
        """Seconds left, never zero: some libraries take zero for no limit."""
        return max(self._end - time.monotonic(), 1e-9)

    def passed(self) -> bool:
        return time.monotonic() >= self._end


class PlainProgram:
    """An equivalent `program` that every library accepts, and the way back.

    Where mixed columns are too many to multiply out, `z = mixing @ x` becomes free variables and
    rows. A program with no row or no cone gains a variable that a row of its own fixes at 1.
    """

    def __init__(self, original: ConicProgram) -> None:
        self._original = self.program = original
        mixed = original.nonnegative
        if mixed.mixing is not None and original.rows * len(mixed) > LARGEST_PRODUCT:
            inner = mixed.mixing.shape[0]
            top = [sparse.csc_array(original.free.plain()), sparse.csc_array(mixed.matrix)]
            free = sparse.block_array([top, [None, -sparse.eye_array(inner)]])
            linear = sparse.vstack([sparse.csc_array((original.rows, len(mixed))), mixed.mixing])
            free_columns = Columns(free, np.r_[original.free.objective, np.zeros(inner)])
            self._extend(np.zeros(inner), free_columns, Columns(linear, mixed.objective))
        elif not original.rows or not (len(mixed) or original.blocks or original.exponential):
            free = sparse.block_diag([sparse.csc_array(original.free.plain()), np.zeros((1, 0))])
            linear = sparse.block_diag([sparse.csc_array(mixed.plain()), np.ones((1, 1))])
            free_columns = Columns(free, original.free.objective)
            self._extend(np.ones(1), free_columns, Columns(linear, np.r_[mixed.objective, 0.0]))

    def _extend(self, rhs: Any, free: Columns, nonnegative: Columns) -> None:
        blocks = [block.sparse() for block in self._original.blocks]
        if triples := self._original.exponential:
            below = sparse.csc_array((len(rhs), len(triples)))
            matrix = sparse.vstack([sparse.csc_array(triples.plain()), below])
            triples = Columns(matrix, triples.objective)
        rhs = np.r_[self._original.rhs, rhs]
        self.program = ConicProgram(rhs, free, nonnegative, blocks, triples)

    def restored(self, solution: Solution) -> Solution:
        """A solution of `program` as one of the original."""
        original = self._original
        kept = {"free": len(original.free), "nonnegative": len(original.nonnegative)}
        kept["dual"] = original.rows
        parts = {key: getattr(solution, key) for key in kept}
        return replace(solution, **{k: v[: kept[k]] for k, v in parts.items() if v is not None})

    def solution(
        self,
        status: Any,
        x: Any,
        y: Any,
        triangle: Literal["lower", "upper"],
        iterations: int,
        message: str,
    ) -> Solution:
        """The solution for a packed `x` and a dual `y`, less the values that mean nothing."""
        message = "" if status == "optimal" else message
        if status == "infeasible" or x is None or not np.isfinite(x).all():
            return Solution(status, iterations=iterations, message=message)
        values = self.program.unpacked(np.asarray(x, dtype=float), triangle)
        dual = None if status == "unbounded" else np.asarray(y, dtype=float)
        cones = self.program.exponential_cones
        triples = np.reshape(x[-3 * cones :], (cones, 3)) if cones else None
        return self.restored(Solution(status, *values, dual, iterations, message, triples))


def written_out(block: SparseBlock | RankOneBlock, rows: int) -> tuple[Any, Any]:
    """A block's matrices as columns of all n^2 entries, and its objective likewise."""
    b, n = block.sparse(), block.order
    i, j, off = b.i.astype(np.int64), b.j.astype(np.int64), b.i != b.j
    places = np.r_[i * n + j, (j * n + i)[off]], np.r_[b.rows, b.rows[off]]
    matrix = sparse.coo_array((np.r_[b.values, b.values[off]], places), shape=(n * n, rows))
    return matrix, np.zeros(n * n) if b.objective is None else b.objective.ravel()


def packed_size(shape: Shape) -> int:
    """The number of scalars in a packed `x`."""
    triangles = sum(n * (n + 1) // 2 for n in shape.psd_blocks)
    return shape.free + shape.nonnegative + triangles + 3 * shape.exponential


def plain_entries(shape: Shape) -> int:
    """The nonzeros of `A` once rank-one rows are written out."""
    return shape.rows * packed_size(shape) if shape.rank_one else shape.entries


def reachable_tolerance(rows: int) -> float:
    """The accuracy that a first-order method reaches in reasonable time."""
    return next(tolerance for most, tolerance in REACHABLE.items() if rows <= most)


def missing_library(package: str) -> str | None:
    """What `Backend.why_unavailable` says of an optional library."""
    try:
        metadata.distribution(package)
    except metadata.PackageNotFoundError:
        return f"{package} is not installed; run: pip install {package}"
    return None


def check_options(tolerance: float | None, iterations: int | None) -> None:
    if tolerance is not None and not 0 < tolerance < 1:
        raise ValueError("tolerance must lie between 0 and 1")
    if iterations is not None and iterations < 1:
        raise ValueError("iterations must be at least 1")
