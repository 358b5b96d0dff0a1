"""Writing VTU files, and the PVD file that makes a series of them."""

import os
import re
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from fem_core import FileError
from fem_core.base import replacing
from fem_plugins.formats.paraview.grids import Grid, series, single


def write_paraview(content: Any, path: str | os.PathLike[str]) -> list[Path]:
    """Write a model or any result for ParaView, and return the files written.

    A path that ends in .vtu gives one file, with a path's last step, every mode, or an envelope's
    extremes. One that ends in .pvd gives a series with a .vtu file for each step, mode, or entry
    of a dict of results.
    """
    target = Path(path)
    if target.suffix.lower() == ".vtu":
        _write(single(content), target)
        return [target]
    if target.suffix.lower() != ".pvd":
        raise FileError(f"Cannot export to {path}: end it in .vtu, or in .pvd for a series.")
    files = []
    with replacing(target) as draft:
        for index, grid in enumerate(series(content)):
            files.append(target.with_name(f"{target.stem}_{index:04d}.vtu"))
            _write(grid, files[-1])
        # The time is the index, since load factors may repeat or fall.
        entries = "".join(
            f'<DataSet timestep="{index}" file="{_quoted(file.name)}"/>\n'
            for index, file in enumerate(files)
        )
        draft.write_text(
            '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n'
            f"<Collection>\n{entries}</Collection>\n</VTKFile>\n",
            encoding="utf-8",
        )
    return [target, *files]


def _write(grid: Grid, path: Path) -> None:
    import meshio

    for shape, cells in grid.blocks:
        try:
            meshio.CellBlock(shape, cells)
        except KeyError:
            raise FileError(
                f"Cannot export {shape!r} cells, which meshio does not know. Give their "
                "ReferenceCell meshio= with meshio's name for such a cell."
            ) from None
    ends = np.cumsum([len(cells) for _, cells in grid.blocks])[:-1]
    mesh = meshio.Mesh(
        grid.points,
        grid.blocks,
        {_quoted(name): values for name, values in grid.point_data.items()},
        {_quoted(name): np.split(values, ends) for name, values in grid.cell_data.items()},
    )
    # meshio writes neither field data nor which field is the vector to warp by.
    fields = [_field(name, "Float64", values) for name, values in grid.numbers.items()]
    fields += [_field(f"group {name}", "Int64", place) for place, name in enumerate(grid.groups)]
    opening = f"<UnstructuredGrid>\n<FieldData>\n{''.join(fields)}</FieldData>"
    with replacing(path) as draft:
        meshio.vtu.write(draft, mesh)
        text = draft.read_bytes().replace(b"<UnstructuredGrid>", opening.encode(), 1)
        if "displacement" in grid.point_data:
            text = text.replace(b"<PointData>", b'<PointData Vectors="displacement">', 1)
        draft.write_bytes(text)


def _field(name: str, kind: str, values: Any) -> str:
    numbers = np.ravel(values).tolist()
    return (
        f'<DataArray type="{kind}" Name="{_quoted(name)}" NumberOfTuples="{len(numbers)}" '
        f'format="ascii">{" ".join(map(repr, numbers))}</DataArray>\n'
    )


def _quoted(name: str) -> str:
    """A name as the ASCII text of an XML attribute, which meshio writes as it is given."""
    printable = re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", name)
    return escape(printable, {'"': "&quot;"}).encode("ascii", "xmlcharrefreplace").decode()
