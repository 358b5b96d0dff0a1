"""Formats that mark their groups by a whole number on each cell and node: MED, VTU and XDMF."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np

from fem_core.base import Array, Ints
from fem_plugins.formats.meshes.contents import Contents, Unreadable, extend, name_from

MOST_SETS = 1000
"""An array with more values than this numbers its cells, and does not group them."""


def read_med(path: Path, scratch: Path) -> Contents:
    """Each cell and node has a family, and each family is in any number of groups."""
    import h5py
    import meshio

    # meshio fails on a family with no group or an accented name, and on many result fields.
    bare = shutil.copyfile(path, scratch / "bare.med")
    families: dict[int, list[str]] = {}
    with h5py.File(bare, "r+") as file:
        if len(file["ENS_MAA"]) != 1:
            raise Unreadable(f"it holds {len(file['ENS_MAA'])} meshes. Export one alone")
        file.pop("CHA", None)
        paths: list[str] = []
        file.visit(paths.append)
        for name in paths:
            if name.endswith("/GRO/NOM"):
                names = [name_from(row.tobytes()) for row in file[name][()]]
                families[int(file[name].parent.parent.attrs["NUM"])] = names
        for name in paths:
            if name.endswith(("/ELEME", "/NOEUD")) and name in file:
                del file[name]
            elif name.endswith("/NOD") and "FAM" not in file[name].parent:
                file[name].parent["FAM"] = np.zeros(file[name].attrs["NBR"], int)
        for name in paths:
            if name.endswith("/MAI/QU9"):
                _drop_centres(file[name])
    mesh = meshio.med.read(bare)
    contents = _geometry(mesh)
    for sets, tags in (
        (contents.cell_sets, np.concatenate(mesh.cell_data["cell_tags"])),
        (contents.node_sets, mesh.point_data.get("point_tags", np.empty(0))),
    ):
        for family, names in families.items():
            for name in names:
                extend(sets, name, np.flatnonzero(tags == family))
    return contents


def read_xdmf(path: Path, scratch: Path) -> Contents:
    """Arrays of whole numbers become sets: see `_sets`."""
    import meshio

    return with_sets(meshio.xdmf.read(path))


def _drop_centres(block: Any) -> None:
    """Turn nine-node quadrilaterals, which meshio does not know in MED, into eight-node ones."""
    count, nodes = block["NOD"].attrs["NBR"], block.pop("NOD")[()]
    block.create_dataset("NOD", data=nodes[: 8 * count]).attrs["NBR"] = count
    block.parent.move("QU9", "QU8")


def _geometry(mesh: Any) -> Contents:
    return Contents(mesh.points, [(block.type, block.data) for block in mesh.cells])


def with_sets(mesh: Any) -> Contents:
    """A meshio mesh, whose arrays of whole numbers become sets."""
    contents = _geometry(mesh)
    for key, parts in mesh.cell_data.items():
        if key != "row":  # Keta's own count of each group's cells
            contents.cell_sets |= _sets(key, np.concatenate(parts))
    for key, values in mesh.point_data.items():
        contents.node_sets |= _sets(key, values)
    # Field data name the values of an array: Gmsh's tags with their dimension, or Keta's groups.
    for name, value in mesh.field_data.items():
        key = "group" if name.startswith("group ") else "gmsh:physical"
        if key in mesh.cell_data and value.dtype.kind in "iu" and value.size in (1, 2):
            marked = np.concatenate(mesh.cell_data[key]).ravel() == value.flat[0]
            marked &= value.size == 1 or contents.dimensions == value.flat[1]
            contents.cell_sets.pop(f"{key}={value.flat[0]}", None)
            extend(contents.cell_sets, name.removeprefix("group "), np.flatnonzero(marked))
    return contents


def _sets(key: str, values: Array) -> dict[str, Ints]:
    """The sets "KEY=VALUE" of an array of whole numbers.

    meshio writes sets a and b as an array "a-b" of 0 and 1, with -1 for neither; these get their
    names back.
    """
    if values.dtype.kind not in "iu" or values.size != len(values):
        return {}
    present = np.unique(values).tolist()
    if len(present) > MOST_SETS:
        return {}
    names = {value: f"{key}={value}" for value in present}
    parts = key.split("-")
    numbered = list(range(len(parts)))
    if present == [-1, *numbered] or (present == numbered and len(parts) > 1):
        names = dict(enumerate(parts))
    return {name: np.flatnonzero(values == value) for value, name in names.items()}
