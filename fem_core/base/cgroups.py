"""What Linux's control groups allow this process, in a container or a batch job.

A limit on any enclosing group holds too. The files are those of versions 2 and 1, in the kernel's
admin-guide/cgroup-v2 and cgroup-v1.
"""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

MEMBERSHIP = Path("/proc/self/cgroup")
ROOT = Path("/sys/fs/cgroup")


def free_memory() -> float:
    """The bytes left below the tightest limit, or infinity. Cached files count as free."""
    free = math.inf
    for folder in _folders("memory"):
        for limit, key in (("memory.max", "anon"), ("memory.limit_in_bytes", "total_rss")):
            with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                most, words = int(_words(folder / limit)[0]), _words(folder / "memory.stat")
                free = min(free, most - int(words[words.index(key) + 1]))
    return free


def cores() -> float:
    """The tightest quota of processor time, in cores, or infinity."""
    most = math.inf
    for folder in _folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError):
                quota, period = (int(word) for name in names for word in _words(folder / name))
                if quota > 0:
                    most = min(most, quota / period)
    return most


def _folders(controller: str) -> Iterator[Path]:
    """The process's group and those around it. A container may see only the outermost."""
    try:
        lines = MEMBERSHIP.read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = PurePosixPath(name.lstrip("/"))
            top = ROOT / controller if controllers else ROOT
            yield from (top / each for each in (group, *group.parents))


def _words(path: Path) -> list[str]:
    return path.read_text().split()
