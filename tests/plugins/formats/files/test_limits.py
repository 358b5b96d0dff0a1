"""The memory and the cores that a container, a batch job or `ulimit` leaves."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from fem_core import AnalysisError
from fem_core.base import cgroups, threads
from fem_core.linalg import solvers

VERSION_2 = {
    "own": "0::/jobs/17/step\n",
    "jobs/memory.max": "9000\n",
    "jobs/memory.stat": "anon 8000\nfile 900\n",
    "jobs/17/memory.max": "4000\n",
    "jobs/17/memory.stat": "anon 500\nfile 900\n",
    "jobs/17/cpu.max": "50000 100000\n",
    "jobs/17/step/memory.max": "max\n",
    "jobs/17/step/cpu.max": "max 100000\n",
}
VERSION_1 = {
    "own": "4:memory:/jobs/17\n2:cpu,cpuacct:/unseen/outside\n1:name=systemd:/\n0::/\n",
    "memory/jobs/17/memory.limit_in_bytes": "1500\n",
    "memory/jobs/17/memory.stat": "rss 100\ntotal_rss 500\n",
    "cpu/cpu.cfs_quota_us": "50000\n",
    "cpu/cpu.cfs_period_us": "100000\n",
}


@pytest.mark.parametrize("files", [VERSION_2, VERSION_1])
def test_the_tightest_enclosing_group_governs(tmp_path, monkeypatch, files):
    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "own")
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    assert cgroups.free_memory() == cgroups.cores() == math.inf
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (cgroups.free_memory(), cgroups.cores()) == (1000, 0.5)
    monkeypatch.setattr(threads, "_quota", cgroups.cores)
    for name in ("KETA_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    assert threads.thread_count() == 1


def test_single_precision_needs_less_memory(monkeypatch):
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(22, 22))
    lower = sparse.csc_array(sparse.tril(sparse.kronsum(sparse.kronsum(line, line), line)))
    double = solvers._analysed(lower).memory_plan(threads=1)["peak_bytes"]
    monkeypatch.setenv("KETA_MEMORY_GB", str(0.85e-9 * double))
    monkeypatch.setattr(solvers, "thread_count", lambda: 1)
    solver = solvers.Solver(lower.indptr, lower.indices, "rslab")
    assert np.isfinite(solver.factor(lower.data, rough=True).solve(np.ones(22**3))).all()
    with pytest.raises(AnalysisError, match="needs about"):
        solver.factor(lower.data)


UNDER_ULIMIT = """
import resource, psutil, rslab
from scipy import sparse
from fem_core.base import memory
from fem_core import set_threads
from fem_core.linalg.solvers import Solver
line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(200, 200))
lower = sparse.csc_array(sparse.tril(sparse.kronsum(line, line)))
set_threads(2)
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 6 * 10**9,) * 2)
Solver(lower.indptr, lower.indices, "rslab").factor(lower.data)
print(memory._address_space())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_idle_stacks_do_not_use_up_the_address_space():
    done = subprocess.run([sys.executable, "-c", UNDER_ULIMIT], capture_output=True, check=True)
    assert float(done.stdout) > 3e9
