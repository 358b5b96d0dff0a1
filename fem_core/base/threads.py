"""Keta's threads: how many there are, and running work on them in order."""

import collections
import contextlib
import contextvars
import functools
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from fem_core.base import cgroups
from fem_core.base.inputs import count

A = TypeVar("A")
B = TypeVar("B")

BLAS_THREADS_FROM = 2000
"""DOFs below which holding the BLAS to one thread costs more than it saves."""

_chosen: int | None = None


def set_threads(threads: int | None) -> None:
    """Set how many threads this process uses for elements and the sparse solver.

    None returns to the default: `KETA_THREADS`, else `NUMBA_NUM_THREADS`, else every core
    that a container or batch job may use. Results do not depend on the count.
    """
    global _chosen
    _chosen = None if threads is None else count("set_threads", "threads", threads)


def thread_count() -> int:
    """The number of threads in force."""
    if _chosen is not None:
        return _chosen
    for name in ("KETA_THREADS", "NUMBA_NUM_THREADS"):
        if text := os.environ.get(name, "").strip():
            return count("The environment", name, int(text) if text.isdecimal() else text)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _quota()))


@functools.cache
def _quota() -> float:
    return cgroups.cores()


def in_order(work: Callable[[A], B], items: Sequence[A]) -> Iterator[B]:
    """`map` on threads that run only a little ahead, so that memory stays bounded.

    The threads end with the call, which keeps a later `fork` safe.
    """
    threads = min(thread_count(), len(items))
    if threads < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        ahead: collections.deque[Future[B]] = collections.deque()
        for item in items:
            ahead.append(pool.submit(contextvars.copy_context().run, work, item))
            if len(ahead) > threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


class _OneBlasThread:
    """While any analysis is inside, the BLAS has one thread; the last to leave restores it."""

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), 0
        self._limit: Any = None

    @contextlib.contextmanager
    def __call__(self, size: int) -> Iterator[None]:
        """Idle BLAS threads spin after each product of long vectors, and slow the solver's."""
        if size < BLAS_THREADS_FROM:
            yield
            return
        with self._lock:
            if not self._inside:
                self._limit = _libraries().limit(limits=1, user_api="blas")
            self._inside += 1
        try:
            yield
        finally:
            with self._lock:
                self._inside -= 1
                if not self._inside:
                    self._limit.restore_original_limits()


@functools.cache
def _libraries() -> Any:
    import threadpoolctl

    return threadpoolctl.ThreadpoolController()


one_blas_thread = _OneBlasThread()
