"""Silencing warnings in one thread leaves the others, and the process, as they were."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from fem_analyses import static
from fem_core import KetaWarning, Model
from fem_core.base import threads
from fem_core.base.errors import collecting, warn
from fem_elements import Spring
from fem_plugins import load, save


def test_collecting_reaches_own_threads_and_no_others(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    with collecting() as said, ThreadPoolExecutor(1) as foreign:
        list(threads.in_order(warn, "abcd"))
        with pytest.warns(KetaWarning, match="elsewhere"):
            foreign.submit(warn, "elsewhere").result()
    assert sorted(said) == list("abcd")


def test_loading_on_threads_leaves_the_warning_filters(tmp_path):
    model = Model()
    node = model.node(0)
    model.add(Spring(ux=5.0), node)
    model.load(node, fx=1)
    save(static(model), tmp_path / "spring.h5")
    together, before = threading.Barrier(4), list(warnings.filters)

    def work(_):
        together.wait(60)
        return load(tmp_path / "spring.h5").displacement(node, "ux")

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(16))) == pytest.approx([0.2] * 16)
    assert warnings.filters == before
