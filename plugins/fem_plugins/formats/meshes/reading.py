"""Reading a mesh file of any format, and checking what it holds."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fem_core import FileError
from fem_core.base import listing, number, warn
from fem_plugins.formats.meshes.contents import Contents, Unreadable
from fem_plugins.formats.meshes.gmsh import read_gmsh
from fem_plugins.formats.meshes.mesh import MeshFile
from fem_plugins.formats.meshes.nastran import read_nastran
from fem_plugins.formats.meshes.tagged import read_med, read_xdmf
from fem_plugins.formats.meshes.vtu import read_vtu

READERS: dict[str, Callable[[Path, Path], Contents]] = {
    ".msh": read_gmsh,
    ".med": read_med,
    ".vtu": read_vtu,
    **dict.fromkeys((".xdmf", ".xmf"), read_xdmf),
    **dict.fromkeys((".bdf", ".nas", ".fem", ".dat"), read_nastran),
}
"""By suffix. Each gets the file and a scratch folder."""


def read_mesh(path: str | os.PathLike[str], *, scale: float = 1.0) -> MeshFile:
    """Read the nodes, cells and named groups of a Gmsh, MED, VTU, XDMF or Nastran file.

    Args:
        scale: multiplies the coordinates, as 1e-3 turns millimetres into metres.

    Raises:
        FileError: the file is missing, damaged or of another kind.
    """
    file, factor = Path(path), number("read_mesh", "scale", scale, above=0)
    if file.suffix.lower() not in READERS:
        raise FileError(f"Cannot read {path} as a mesh: give a {listing(READERS, 20)} file.")
    if not file.is_file():
        raise FileError(f"Cannot read {path}: there is no such file. Check the path.")
    try:
        contents = _checked(_read(file))
    except Unreadable as error:
        raise FileError(f"Cannot read {path}: {error}.") from None
    except (Exception, SystemExit) as error:  # meshio fails in every way, and may exit
        cause = error if str(error) else error.__context__ or error
        raise FileError(
            f"Cannot read {path}: it is damaged, or no {file.suffix} mesh that meshio knows "
            f"({type(cause).__name__}: {str(cause)[:200]}). Export it again."
        ) from error
    if contents.skipped:
        warn(f"{path}: the cards {listing(contents.skipped)} are not read. Add them to the model.")
    return MeshFile(file.name, contents.points * factor, contents)


def _read(file: Path) -> Contents:
    if not file.stat().st_size:
        raise Unreadable("it is empty. Export it again")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        return READERS[file.suffix.lower()](file, Path(scratch))


def _checked(contents: Contents) -> Contents:
    points = np.asarray(contents.points, dtype=float)
    if not len(points) or not any(len(rows) for _, rows in contents.blocks):
        raise Unreadable("it holds no cells. Mesh the geometry and export it again")
    if not np.isfinite(points).all():
        raise Unreadable("a node's coordinates are not finite. Export it again")
    for shape, rows in contents.blocks:
        if shape.startswith("poly"):
            raise Unreadable(f"it has {shape} cells. Export triangles and quadrilaterals")
        if len(rows) and not 0 <= rows.min() <= rows.max() < len(points):
            raise Unreadable(f"a {shape} cell uses a node that the file lacks. Export it again")
    contents.points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    return contents
