"""How the cores are shared out.

NumPy and SciPy each ship a BLAS, and two pools of spinning threads starve each other. So SciPy's
alone keeps its threads, for the large factorisations, and panels of NumPy's work go to threads of
our own. A small program uses no threads at all.
"""

from __future__ import annotations

import functools
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from .layout import Floats

ENTRIES_PER_PIECE = 8000  # less work than this does not pay for a thread

T = TypeVar("T")

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def is_numpys(library: str) -> bool:
    """Whether a shared library came in NumPy's wheel: in `numpy.libs`, or within the package."""
    package = Path(np.__file__).resolve().parent
    return not {package, package.with_name("numpy.libs")}.isdisjoint(Path(library).parents)


class _Limits:
    """Thread counts belong to the process, so solves that overlap hold their limits together."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._own: dict[str, int] = {}  # each library's count before the first of the solves
        self._holders: Counter[str] = Counter()

    def allowed(self) -> int:
        with self._lock:
            now = {lib.filepath: lib.num_threads for lib in _libraries().lib_controllers}
            return max((now | self._own).values(), default=1)

    @contextmanager
    def one_thread(self, libraries: Sequence[Any]) -> Iterator[None]:
        with self._lock:
            for library in libraries:
                self._own.setdefault(library.filepath, library.num_threads)
                self._holders[library.filepath] += 1
                library.set_num_threads(1)
        try:
            yield
        finally:
            with self._lock:
                for library in libraries:
                    self._holders[library.filepath] -= 1
                    if not self._holders[library.filepath]:
                        library.set_num_threads(self._own.pop(library.filepath))


_limits = _Limits()


@contextmanager
def cores(large: bool) -> Iterator[None]:
    """Within this, use as many threads as the BLAS was allowed if `large`, and else one."""
    libraries, allowed = _libraries().lib_controllers, _limits.allowed()
    if not large or allowed == 1:
        with _limits.one_thread(libraries):
            yield
        return
    numpy_own = [library for library in libraries if is_numpys(library.filepath)]
    with _limits.one_thread(numpy_own), ThreadPoolExecutor(allowed) as pool:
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
    if len(pieces) == 1:
        return np.linalg.eigh(matrices)
    values, vectors = zip(
        *each(lambda k: np.linalg.eigh(pieces[k]), range(len(pieces))), strict=True
    )
    return np.concatenate(values), np.concatenate(vectors)


def _pieces(matrices: Floats) -> list[Floats]:
    count = min(len(matrices), matrices.size // ENTRIES_PER_PIECE) if _pool.get() else 1
    return np.array_split(matrices, count) if count > 1 else [matrices]
