"""Compiled kernels, cached between runs.

Kernels are serial and release the GIL; the core runs chunks of cells on its own threads. Unlike
numba's parallel loops this survives `fork`, can be entered from several threads, and compiles
in a fraction of the time.
"""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

F = TypeVar("F", bound=Callable[..., Any])


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function with numba on first use. Keywords go to `numba.njit`.

    Division by zero gives inf or NaN, as in numpy. The cache notices edits to the kernels that
    this one calls, in any file, and is skipped where nothing is writable.
    """
    if function is None:
        return functools.partial(kernel, **options)
    compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    if isinstance(compiled, Dispatcher):
        cast(Any, compiled)._cache = _Cache(function)
    return compiled


class _Cache:
    """numba's disk cache, opened on first use so that importing touches no file."""

    cache_path = None

    def __init__(self, function: Any) -> None:
        self._function = function

    @functools.cached_property
    def _disk(self) -> FunctionCache | None:
        try:
            return _DiskCache(self._function)
        except (RuntimeError, OSError):  # no source file, or no writable folder
            return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        loaded = None
        if self._disk is not None:
            with contextlib.suppress(Exception):  # a damaged cache only costs a compilation
                loaded = self._disk.load_overload(signature, context)
        if loaded is None:
            _announce()
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._disk is not None:
            with contextlib.suppress(Exception):
                self._disk.save_overload(signature, compiled)

    def flush(self) -> None:
        if self._disk is not None:
            self._disk.flush()


class _DiskCache(FunctionCache):
    """Adds callees and constants to the key: numba alone looks only at the caller's file."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = cast(Any, _Labelled(self._cache_file))

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        digest = hashlib.sha256()
        for part in _ingredients(self._py_func, set()):
            digest.update(part)
        return (*super()._index_key(sig, codegen), digest.hexdigest())


class _Labelled:
    """Stores each key beside its machine code, and loads the code only if the two still agree.

    numba writes its index first and reuses the names of its data files. After a failed write, or
    two processes writing at once, the index points at the code of another version or signature.
    """

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def save(self, key: Any, code: Any) -> None:
        self._files.save(key, (numba.__version__, key, code))

    def load(self, key: Any) -> Any:
        stored = self._files.load(key)
        return stored[2] if stored and stored[:2] == (numba.__version__, key) else None


def _ingredients(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """The source file, code and constants of a function, and of each kernel that it calls.

    The file alone would not do: it may have been edited since the function was imported.
    """
    seen.add(function)
    yield _file_digest(function.__code__.co_filename)
    codes = list(_codes(function.__code__))
    names = sorted({name for code in codes for name in code.co_names})
    values = [function.__globals__.get(name) for name in names]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        values += [vars(module).get(name) for name in names]
    for code in codes:
        yield code.co_code
        values += [code.co_names, *code.co_consts]
    for value in [*values, function.__defaults__]:
        if isinstance(value, Dispatcher) and value.py_func not in seen:
            yield from _ingredients(value.py_func, seen)
        elif isinstance(value, np.ndarray):
            yield value.tobytes()
        elif isinstance(value, int | float | complex | str | tuple | np.generic):
            yield repr(value).encode()


def _codes(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@functools.cache
def _file_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


@functools.cache
def _announce() -> None:
    print("Keta is compiling kernels for first use; later runs reuse them.", file=sys.stderr)
