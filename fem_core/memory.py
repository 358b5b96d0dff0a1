"""Refusing work that would not fit in memory, and reusing what is freed."""

import contextlib
import os
from pathlib import Path

import numpy as np

from fem_core.errors import AnalysisError, ModelError

GB = 1e9
# A container's limit and its use, under control groups version 2 and version 1.
CONTAINER_FILES = [
    ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory.stat", "anon"),
    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "/sys/fs/cgroup/memory/memory.stat", "rss"),
]


def require_memory(needed: float, purpose: str) -> None:
    """Raise an `AnalysisError` with the estimate if `needed` bytes are not to be had.

    `KETA_MEMORY_GB` replaces what the machine reports.
    """
    if text := os.environ.get("KETA_MEMORY_GB"):
        try:
            available = float(text) * GB
        except ValueError:
            raise ModelError(f"KETA_MEMORY_GB is {text!r}. Give a number of gigabytes.") from None
    elif needed < 0.05 * GB:
        return
    else:
        available = _available()
    if needed > available:
        raise AnalysisError(
            f"{purpose} needs about {needed / GB:.3g} GB of memory, but {available / GB:.3g} GB is "
            "available. Coarsen the mesh, free some memory, or set KETA_MEMORY_GB to try anyway."
        )


def reuse_freed_memory() -> None:
    """Spare an iteration the page faults of taking its work arrays from the system each time.

    glibc keeps free memory up to twice the largest block, of at most 32 MiB, that it has had to
    hand back: see M_MMAP_THRESHOLD in mallopt(3). So one such block is freed, never touched.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


def _available() -> float:
    import psutil

    limits = [psutil.virtual_memory().available]
    for limit, statistics, key in CONTAINER_FILES:
        with contextlib.suppress(OSError, ValueError, KeyError):
            used = dict(line.split() for line in Path(statistics).read_text().splitlines())[key]
            limits.append(int(Path(limit).read_text()) - int(used))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (ceiling := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            limits.append(ceiling - process.memory_info().vms)
    return float(min(limits))
