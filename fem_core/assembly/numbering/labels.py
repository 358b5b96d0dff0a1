"""Names for the rows of a system's matrices, and the way back from a name to its DOF."""

import numpy as np

from fem_core.assembly.numbering.dofs import Dofs
from fem_core.base.arrays import Ints
from fem_core.base.errors import ModelError


class CellDof(str):
    """The name of a DOF that its node does not identify: a cell's own, or one member's warping.

    It equals the plain name, but not the same name of another DOF.

    Attributes:
        number: the DOF's place among all DOFs.
        group, cell: the name of a group and the row of a cell in it that uses the DOF.
    """

    number: int
    group: str | None = None
    cell: int | None = None

    def __eq__(self, other: object) -> bool:
        return str.__eq__(self, other) is True and self.number == getattr(
            other, "number", self.number
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __repr__(self) -> str:
        return f"<{self} of cell {self.cell} of group {self.group!r}>"


def labels_of(dofs: Dofs, which: Ints) -> list[tuple[int, str]]:
    """(node, name) of some DOFs, no two of them equal."""
    names = [dofs.names[kind] for kind in dofs.kind[which].tolist()]
    place = dofs.node * len(dofs.names) + dofs.kind
    unclear = dofs.own | (np.bincount(place)[place] > 1)
    batch_of, row_of = np.full((2, dofs.size + 1), -1)
    for index, batch in enumerate(dofs.batches):
        batch_of[batch.dofs], row_of[batch.dofs] = index, np.arange(len(batch))[:, None]
    for row in np.flatnonzero(unclear[which]).tolist():
        names[row] = name = CellDof(names[row])
        name.number = number = int(which[row])
        if batch_of[number] >= 0:
            group, name.cell = dofs.batches[batch_of[number]].locate(row_of[number])
            name.group = group.name
    return list(zip(dofs.node[which].tolist(), names, strict=True))


def names_cell_dof(dofs: Dofs, name: object) -> bool:
    """Whether a name is from a label, or is that of a DOF which only cells have."""
    if isinstance(name, CellDof) or not isinstance(name, str):
        return isinstance(name, CellDof)
    elements = [batch.element for batch in dofs.batches]
    return any(name in each.own_dofs for each in elements) and not any(
        name in each.dofs for each in elements
    )


def cell_dofs(dofs: Dofs, nodes: Ints, name: str, group: str | None = None) -> Ints:
    """The one DOF of such a name at each node. A cell's own DOFs are at its first node."""
    known = name in dofs.names
    found = np.flatnonzero(dofs.kind == (dofs.names.index(name) if known else -1))
    if isinstance(name, CellDof):
        found = found[found == name.number]
    for batch in dofs.batches:
        for each, start in zip(batch.groups, batch.starts.tolist(), strict=False):
            if each.name == group:
                found = np.intersect1d(found, batch.dofs[start : start + len(each)])
    counts = np.bincount(dofs.node[found], minlength=len(dofs.table))
    if np.any(wrong := counts[nodes] != 1):
        node = np.asarray(nodes)[wrong].flat[0]
        raise ModelError(
            f"displacement: {counts[node]} cells that start at node {node} have {name!r}. "
            "Give a node and a name from System.labels, or say which with group=."
        )
    at_node = np.zeros(len(counts), dtype=np.int64)
    at_node[dofs.node[found]] = found
    return at_node[nodes]
