"""VTK's unstructured grids, in any number of pieces.

meshio keeps only the last piece of a file, so it is given one piece at a time. The format is
described in the VTK User's Guide, under "XML File Formats".
"""

import base64
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from fem_core.base import Array, Ints
from fem_core.model import where
from fem_plugins.formats.meshes.contents import Contents, Unreadable
from fem_plugins.formats.meshes.tagged import with_sets


def read_vtu(path: Path, scratch: Path) -> Contents:
    """Arrays of whole numbers become sets. Pieces are joined at the points that they share."""
    pieces = list(_pieces(_document(path.read_bytes()), scratch / "piece.vtu"))
    if not pieces:
        raise Unreadable("it holds no cells. Mesh the geometry and export it again")
    return with_sets(pieces[0] if len(pieces) == 1 else _joined(pieces))


def _document(data: bytes) -> ElementTree.Element:
    """The file's XML, with any appended data moved into the arrays that they belong to."""
    appended = re.search(rb"<AppendedData([^>]*)>\s*_", data)
    if appended is None:
        return ElementTree.fromstring(data)
    root = ElementTree.fromstring(data[: appended.start()] + b"</VTKFile>")
    tail = data[appended.end() : data.rindex(b"</AppendedData>")]
    arrays = root.findall(".//DataArray[@format='appended']")
    starts = sorted({int(array.attrib["offset"]) for array in arrays})
    ends = dict(itertools.pairwise([*starts, len(tail)]))
    for array in arrays:
        start = int(array.attrib["offset"])
        block = tail[start : ends[start]]
        array.text = (block if b"base64" in appended[1] else _encoded(block, root)).decode()
        array.set("format", "binary")
    return root


def _encoded(block: bytes, root: ElementTree.Element) -> bytes:
    """Raw bytes in base64. The header of compressed ones is encoded apart from them."""
    width = 8 if root.get("header_type") == "UInt64" else 4
    count = int.from_bytes(
        block[:width], "big" if root.get("byte_order") == "BigEndian" else "little"
    )
    header = (3 + count) * width if "compressor" in root.attrib else 0
    return base64.b64encode(block[:header]) + base64.b64encode(block[header:])


def _pieces(root: ElementTree.Element, file: Path) -> Iterator[Any]:
    """Each piece that has cells, as a meshio mesh."""
    import meshio

    grid = root.find("UnstructuredGrid")
    if grid is None:
        raise Unreadable("it holds no unstructured grid. Export it as one")
    root.set("version", "1.0")  # later versions differ only in cells that Keta does not take
    pieces = grid.findall("Piece")
    for piece in pieces:
        grid.remove(piece)
    for piece in pieces:
        if not (declared := int(piece.attrib["NumberOfCells"])):
            continue
        grid.append(piece)
        ElementTree.ElementTree(root).write(file)
        grid.remove(piece)
        mesh = meshio.vtu.read(file)
        if sum(map(len, mesh.cells)) != declared:
            raise Unreadable("it has cells of a kind that meshio drops. Export plain cells only")
        for name in {array.get("Name") for array in piece.iterfind("PointData/DataArray")}:
            if name not in mesh.point_data:
                raise Unreadable(f"its array {name!r} has the wrong size. Export it again")
        if any(np.any(marks & 1) for marks in mesh.cell_data.get("vtkGhostType", ())):
            raise Unreadable("it has ghost cells, which would count twice. Export it without them")
        yield mesh


def _joined(pieces: list[Any]) -> Any:
    """One mesh, with the arrays that its pieces have."""
    import meshio

    first = pieces[0]
    for piece in pieces:
        if (piece.cell_data.keys(), piece.point_data.keys()) != (
            first.cell_data.keys(),
            first.point_data.keys(),
        ):
            raise Unreadable("its pieces have different arrays. Export it as one piece")
    sizes = [len(piece.points) for piece in pieces]
    points = np.vstack([piece.points for piece in pieces])
    kept, numbers = _shared(points, np.repeat(range(len(pieces)), sizes))
    cells = [
        (block.type, own[block.data])
        for piece, own in zip(pieces, np.split(numbers, np.cumsum(sizes)[:-1]), strict=True)
        for block in piece.cells
    ]
    return meshio.Mesh(
        points[kept],
        cells,
        {
            key: np.concatenate([p.point_data[key] for p in pieces])[kept]
            for key in first.point_data
        },
        {key: [part for p in pieces for part in p.cell_data[key]] for key in first.cell_data},
        first.field_data,
    )


def _shared(points: Array, piece: Ints) -> tuple[Ints, Ints]:
    """The rows to keep, and each row's new number, once a point of several pieces is one."""
    _, first, place = np.unique(points, axis=0, return_index=True, return_inverse=True)
    place, rows = place.ravel(), np.arange(len(points))
    copies = piece != piece[first[place]]
    pairs, counts = np.unique(np.column_stack([place, piece]), axis=0, return_counts=True)
    for doubtful in np.intersect1d(pairs[counts > 1, 0], place[copies]):
        raise Unreadable(
            f"one piece has two points at {where(points[first[doubtful]])}, where another meets "
            "it. Export it as one piece"
        )
    return rows[~copies], (np.cumsum(~copies) - 1)[np.where(copies, first[place], rows)]
