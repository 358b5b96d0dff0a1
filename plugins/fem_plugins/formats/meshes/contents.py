"""What each format's reader hands over, and the text handling that they share."""

import codecs
import re
from dataclasses import dataclass, field

import numpy as np

from fem_core.base import Array, Floats, Ints

DIMENSIONS = {"vertex": 0, "line": 1, "triangle": 2, "quad": 2, "polygon": 2}


class Unreadable(Exception):
    """A fault in a mesh file, in words that follow "Cannot read FILE: "."""


@dataclass
class Contents:
    """Nodes, blocks of cells and sets. Cells are numbered on through the blocks.

    Attributes:
        blocks: each block's shape by meshio's name, and its (n, k) rows of `points`.
        cell_sets, node_sets: cell numbers and rows of `points`, by name.
        labels: the file's own node numbers, where they are known.
        has_markers: lines may be there only to name an edge.
        skipped: the kinds of element in the file that are not among the blocks.
    """

    points: Floats
    blocks: list[tuple[str, Ints]]
    cell_sets: dict[str, Ints] = field(default_factory=dict)
    node_sets: dict[str, Ints] = field(default_factory=dict)
    labels: Array | None = None
    has_markers: bool = True
    skipped: list[str] = field(default_factory=list)

    @property
    def dimensions(self) -> Ints:
        """(cells,) 0 for a vertex, up to 3 for a solid."""
        sizes = [len(rows) for _, rows in self.blocks]
        return np.repeat([dimension(shape) for shape, _ in self.blocks], sizes)


def dimension(shape: str) -> int:
    """0 for a vertex, 1 for a line, 2 for a surface and 3 for a solid."""
    return DIMENSIONS.get(re.sub(r"\d+$", "", shape), 3)


def extend(sets: dict[str, Ints], name: str, members: Ints) -> None:
    """Add members to a set, making it if need be. Nothing makes an empty set."""
    if len(members):
        sets[name] = np.union1d(sets.get(name, members), members)


def unmarked(data: bytes) -> bytes:
    """Bytes without a byte-order mark, in UTF-8 if they were UTF-16."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def name_from(data: bytes) -> str:
    """A group's name. Other code pages than UTF-8 cannot be told apart, so they are refused."""
    try:
        return data.decode().strip(" \0")
    except UnicodeDecodeError:
        shown = data.decode(errors="replace").strip(" \0")
        raise Unreadable(f"the name {shown!r} is not UTF-8. Save the file as UTF-8") from None
