"""Sharing the models among worker processes, each under a time limit."""

import concurrent.futures as futures
import time
from collections import deque
from collections.abc import Generator, Sequence

import loky

from fem_analyses.design.sweeps.workers import ONE_THREAD
from fem_benchmarks.cross_examination.families import FAMILIES
from fem_benchmarks.cross_examination.verdicts import Finding, Verdict, examine

# Further seconds for a family's first model on a worker, which may have kernels to compile.
COMPILING = 600.0


def schedule(families: Sequence[str], models: int, first_seed: int = 0) -> list[tuple[str, int]]:
    """The family and the seed of each model. Each round begins with one model of every family."""
    shares = {name: FAMILIES[name].share for name in families}
    turns = [name for k in range(max(shares.values())) for name in shares if shares[name] > k]
    return [(turns[seed % len(turns)], seed) for seed in range(first_seed, first_seed + models)]


class _Worker:
    """One process that examines one model at a time, and is replaced if it hangs or dies."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.pool: loky.ProcessPoolExecutor | None = None
        self.compiled: set[str] = set()

    def begin(self, family: str, seed: int) -> None:
        if self.pool is None:
            self.pool = loky.ProcessPoolExecutor(1, env=ONE_THREAD)
            self.pool.submit(schedule, [family], 0).result()  # importing is not on the clock
        self.family, self.seed, self.began = family, seed, time.monotonic()
        self.deadline = self.began + self.limit + (0 if family in self.compiled else COMPILING)
        self.compiled.add(family)
        self.future = self.pool.submit(examine, family, seed)

    def finding(self) -> Finding | None:
        """The finding on its model, or None while that still has time."""
        if self.future.done():
            if self.future.exception() is None:
                return self.future.result()
            verdict, reason = Verdict.EXCEPTION, f"its process died: {self.future.exception()!r}"
        elif time.monotonic() >= self.deadline:
            verdict, reason = Verdict.HANG, f"no end after {self.limit:g} s"
        else:
            return None
        self.stop()
        return Finding(self.family, self.seed, verdict, reason, time.monotonic() - self.began)

    def stop(self) -> None:
        if self.pool is not None:
            self.pool.shutdown(kill_workers=True)
            self.pool = None


def run(
    models: Sequence[tuple[str, int]], workers: int, limit: float
) -> Generator[Finding, None, None]:
    """The findings on (family, seed) as they come in. Beyond `limit` seconds a model hangs."""
    waiting = deque(models)
    everyone = [_Worker(limit) for _ in range(min(workers, len(models)))]
    busy = list(everyone)
    try:
        for worker in busy:
            worker.begin(*waiting.popleft())
        while busy:
            patience = min(worker.deadline for worker in busy) - time.monotonic()
            futures.wait([w.future for w in busy], max(patience, 0), futures.FIRST_COMPLETED)
            for worker in list(busy):
                if (finding := worker.finding()) is None:
                    continue
                yield finding
                if waiting:
                    worker.begin(*waiting.popleft())
                else:
                    busy.remove(worker)
    finally:
        for worker in everyone:
            worker.stop()
