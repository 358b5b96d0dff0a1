"""What everything else stands on: errors, checks of input, kernels, threads and files."""

from fem_core.base import registry
from fem_core.base.arrays import (
    EPSILON,
    Array,
    Bools,
    Floats,
    Ints,
    PerCell,
    outer,
    ranges,
    times,
    unit,
    vector_areas,
)
from fem_core.base.description import Description, arguments, attributes, fingerprint
from fem_core.base.errors import (
    AnalysisError,
    FileError,
    KetaError,
    KetaWarning,
    MechanismError,
    ModelError,
    UnsupportedError,
    collecting,
    listing,
    unknown,
    warn,
)
from fem_core.base.files import Format, replacing
from fem_core.base.inputs import count, flag, interval, items, number, scalar, text, vector, vectors
from fem_core.base.jit import kernel
from fem_core.base.memory import require_memory
from fem_core.base.moved import keep_importable
from fem_core.base.progress import reporting
from fem_core.base.table import SHOWN_ROWS, Summarised, Table
from fem_core.base.threads import in_order, one_blas_thread, set_threads, thread_count

__all__ = [
    "EPSILON",
    "SHOWN_ROWS",
    "AnalysisError",
    "Array",
    "Bools",
    "Description",
    "FileError",
    "Floats",
    "Format",
    "Ints",
    "KetaError",
    "KetaWarning",
    "MechanismError",
    "ModelError",
    "PerCell",
    "Summarised",
    "Table",
    "UnsupportedError",
    "arguments",
    "attributes",
    "collecting",
    "count",
    "fingerprint",
    "flag",
    "in_order",
    "interval",
    "items",
    "keep_importable",
    "kernel",
    "listing",
    "number",
    "one_blas_thread",
    "outer",
    "ranges",
    "registry",
    "replacing",
    "reporting",
    "require_memory",
    "scalar",
    "set_threads",
    "text",
    "thread_count",
    "times",
    "unit",
    "unknown",
    "vector",
    "vector_areas",
    "vectors",
    "warn",
]
