"""An edited kernel never runs from the cache of its earlier version."""

import os
import subprocess
import sys

SOURCE = "from fem_core import kernel\n@kernel\ndef scaled(x):\n    return {} * x\n"
DISK_FULL = """
from numba.core.caching import IndexDataCacheFile
def refuse(*_):
    raise OSError(28, "No space left on device")
IndexDataCacheFile._save_data = refuse
"""


def run(folder, first=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", f"import own\n{first}\nprint(own.scaled(1.0))"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return float(done.stdout), b"compiling" in done.stderr


def test_the_cache_follows_the_source(tmp_path):
    (tmp_path / "own.py").write_text(SOURCE.format(3))
    assert run(tmp_path) == (3, True)
    (tmp_path / "own.py").write_text(SOURCE.format(40))
    assert run(tmp_path, DISK_FULL) == (40, True)
    assert run(tmp_path) == (40, True)
    # An edit between the import and the first call must not label the old code as the new.
    edit = f"import pathlib; pathlib.Path('own.py').write_text({SOURCE.format(500)!r})"
    assert run(tmp_path, edit)[0] == 40
    assert run(tmp_path) == (500, True)
    assert run(tmp_path) == (500, False)
