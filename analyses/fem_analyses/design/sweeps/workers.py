"""Running a sweep's cases on local processes or on the user's executor."""

import concurrent.futures as futures
import queue
from collections import deque
from collections.abc import Callable, Generator, Mapping
from typing import Any, TypeAlias

from fem_analyses.design.sweeps.cases import Outcome, failure, run_case
from fem_core import ModelError

Cases: TypeAlias = Mapping[int, Mapping[str, Any]]
Outcomes: TypeAlias = Generator[tuple[int, Outcome], None, None]

ONE_THREAD = dict.fromkeys(
    ("KETA_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
IN_FLIGHT = 2048


def on_executor(executor: Any, function: Callable[..., Any], cases: Cases) -> Outcomes:
    """Outcomes as they finish on a `concurrent.futures` executor or a Dask client."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise ModelError(
            f"sweep: executor is {executor!r}. Give a Dask Client or a concurrent.futures "
            "executor, or workers= for local processes."
        )
    for row, outcome in _finishing(executor, function, cases, deque(cases), IN_FLIGHT):
        yield row, outcome if isinstance(outcome, Outcome) else failure(outcome)


def on_processes(workers: int, function: Callable[..., Any], cases: Cases) -> Outcomes:
    """Outcomes as they finish on local processes.

    A process that dies takes its pool along. The cases that were running are then tried alone,
    so that only the one at fault fails.
    """
    import loky

    waiting, suspects = deque(cases), deque[int]()
    while waiting or suspects:
        rows, alone = (suspects, True) if suspects else (waiting, False)
        pool = loky.ProcessPoolExecutor(1 if alone else min(workers, len(rows)), env=ONE_THREAD)
        try:
            for row, outcome in _finishing(
                pool, function, cases, rows, 1 if alone else 4 * workers, fragile=True
            ):
                if isinstance(outcome, futures.BrokenExecutor) and not alone:
                    suspects.append(row)
                else:
                    yield row, outcome if isinstance(outcome, Outcome) else failure(outcome)
        finally:
            pool.shutdown(kill_workers=True)


def _finishing(
    executor: Any,
    function: Callable[..., Any],
    cases: Cases,
    rows: deque[int],
    window: int,
    fragile: bool = False,
) -> Generator[tuple[int, Outcome | BaseException], None, None]:
    """Take `rows` a window at a time. If a `fragile` executor breaks, the rest stay there."""
    running: dict[futures.Future[Outcome], int] = {}
    finished: queue.SimpleQueue[futures.Future[Outcome]] = queue.SimpleQueue()
    try:
        while rows or running:
            while rows and len(running) < window:
                try:
                    future = executor.submit(run_case, function, cases[rows[0]])
                except Exception as error:
                    if not (fragile and isinstance(error, futures.BrokenExecutor)):
                        yield rows.popleft(), error
                        continue
                    break
                running[future] = rows.popleft()
                future.add_done_callback(finished.put)
            if not running:
                return
            future = finished.get()
            lost = (
                futures.CancelledError("the executor gave it up")
                if future.cancelled()
                else future.exception()
            )
            yield running.pop(future), lost or future.result()
    finally:
        for future in running:
            future.cancel()
