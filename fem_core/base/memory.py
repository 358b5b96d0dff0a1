"""Refusing work that would not fit in memory, and reusing what is freed."""

import contextlib
import math
import mmap
import os
import sys
from collections.abc import Iterator

import numpy as np

from fem_core.base import cgroups
from fem_core.base.errors import AnalysisError, ModelError

GB = 1e9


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


@contextlib.contextmanager
def sparing_address_space() -> Iterator[None]:
    """Under `ulimit -v`, keep half of what is left out of the block's reach.

    rslab reserves gigabytes of stack for each thread, which count against that limit though they
    are never touched. Where they do not fit it makes do with small ones.
    """
    with contextlib.ExitStack() as stack:
        if 2 * GB < (room := _address_space()) < math.inf:
            with contextlib.suppress(OSError):
                stack.enter_context(mmap.mmap(-1, int(room / 2), mmap.MAP_PRIVATE, prot=0))
        yield


def _available() -> float:
    import psutil

    return float(min(psutil.virtual_memory().available, cgroups.free_memory(), _address_space()))


def _address_space() -> float:
    """The bytes that are left below `ulimit -v`."""
    if sys.platform != "linux":
        return math.inf
    import resource

    if (ceiling := resource.getrlimit(resource.RLIMIT_AS)[0]) == resource.RLIM_INFINITY:
        return math.inf
    import psutil

    return float(ceiling - psutil.Process().memory_info().vms)
