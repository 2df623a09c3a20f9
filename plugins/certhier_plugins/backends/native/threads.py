"""How the cores are shared out.

NumPy and SciPy each ship a BLAS, and two pools of spinning threads starve each other. So SciPy's
alone keeps its threads, for the large factorisations, and panels of NumPy's work go to threads of
our own. A small program uses no threads at all.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from .layout import Floats

ENTRIES_PER_PIECE = 8000

T = TypeVar("T")

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def cores(large: bool) -> Iterator[None]:
    """Within this, use as many threads as the BLAS was allowed if `large`, and else one."""
    libraries = _libraries().info()
    allowed = max((library["num_threads"] for library in libraries), default=1)
    if not large or allowed == 1:
        with _libraries().limit(limits=1):
            yield
        return
    numpy_own = [lib["filepath"] for lib in libraries if "numpy" in lib["filepath"]]
    with (
        _libraries().select(filepath=numpy_own).limit(limits=1),
        ThreadPoolExecutor(allowed) as pool,
    ):
        token = _pool.set(pool if numpy_own else None)
        try:
            yield
        finally:
            _pool.reset(token)


def each(work: Callable[[int], T], items: Sequence[int]) -> list[T]:
    """Do independent pieces of work, side by side where `cores` allows."""
    pool = _pool.get()
    return list(pool.map(work, items) if pool and len(items) > 1 else map(work, items))


def eigenvalues(matrices: Floats) -> Floats:
    """`numpy.linalg.eigvalsh` of a stack."""
    pieces = _pieces(matrices)
    return np.concatenate(each(lambda k: np.linalg.eigvalsh(pieces[k]), range(len(pieces))))


def eigenpairs(matrices: Floats) -> tuple[Floats, Floats]:
    """`numpy.linalg.eigh` of a stack."""
    pieces = _pieces(matrices)
    values, vectors = zip(
        *each(lambda k: np.linalg.eigh(pieces[k]), range(len(pieces))), strict=True
    )
    return np.concatenate(values), np.concatenate(vectors)


def _pieces(matrices: Floats) -> list[Floats]:
    count = min(len(matrices), matrices.size // ENTRIES_PER_PIECE) if _pool.get() else 1
    return np.array_split(matrices, count) if count > 1 else [matrices]
