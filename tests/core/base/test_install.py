import os
import shutil
import subprocess
import sys
from pathlib import Path

import fem_core

SCRIPT = """
import numpy as np
from fem_core.linalg import matrix

pattern = matrix.Sparsity(np.array([0, 2, 3]), np.array([0, 1, 1]), None)
print(matrix.__file__, *matrix.Matrix(pattern, np.array([2.0, 1.0, 3.0])) @ np.ones(2), sep="\\n")
"""


def test_kernels_run_where_nothing_can_be_written(tmp_path):
    copy, blocked = tmp_path / "fem_core", tmp_path / "a file"
    shutil.copytree(Path(fem_core.__file__).parent, copy, ignore=lambda *_: ["__pycache__"])
    # A file in a folder's place stops even the superuser, whom permissions do not.
    for path in [blocked, *(each.with_name("__pycache__") for each in copy.rglob("__init__.py"))]:
        path.touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "folder"))
    before = set(tmp_path.rglob("*"))
    command, environment = [sys.executable, "-c", SCRIPT], os.environ | places
    done = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines() == [str(copy / "linalg" / "matrix.py"), "3.0", "4.0"]
    assert "compiling" in done.stderr
    assert set(tmp_path.rglob("*")) == before
