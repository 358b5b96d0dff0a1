"""Gmsh 2.2 and 4.1, as text or binary.

meshio reads the nodes and the cells. The physical groups are read here, since it drops the
unnamed ones and those that share a name, and fails where only some entities are in one.
"""

import io
import itertools
import re
from pathlib import Path

import numpy as np

from fem_core.base import Array, Ints
from fem_plugins.formats.meshes.contents import Contents, Unreadable, extend, name_from, unmarked

KINDS = ("point", "curve", "surface", "volume")


def read_gmsh(path: Path, scratch: Path) -> Contents:
    """An unnamed physical group is called by its kind and number, as "surface 3"."""
    import meshio

    sections, version, size = _sections(unmarked(path.read_bytes()))
    if version == 4:
        sections[b"Nodes"] = _plain_nodes(_Numbers(sections[b"Nodes"], size))
    elif not size:
        sections[b"Elements"] = _with_two_tags(sections[b"Elements"])
    needed = [
        b"$%s\n%s$End%s\n" % (name, sections[name], name)
        for name in (b"MeshFormat", b"Nodes", b"Elements")
    ]
    (bare := scratch / "bare.msh").write_bytes(b"".join(needed))
    mesh = meshio.gmsh.read(bare)
    contents = Contents(mesh.points, [(block.type, block.data) for block in mesh.cells])
    dimensions, names = contents.dimensions, _names(sections.get(b"PhysicalNames", b""))
    if not size:
        _check_count(sections[b"Elements"], version, contents)
    key = "gmsh:physical" if version == 2 else "gmsh:geometrical"
    tags = np.concatenate(mesh.cell_data.get(key, [np.zeros(len(dimensions), int)]))
    physical = _physical_tags(sections.get(b"Entities"), size) if version == 4 else {}
    numbers = np.arange(len(tags)) if version == 4 else _merge_copies(contents, tags)
    for dim, tag in np.unique(np.column_stack([dimensions, tags]), axis=0).tolist():
        members = numbers[(dimensions == dim) & (tags == tag)]
        for group in physical.get((dim, tag), []) if version == 4 else [abs(tag)] * (tag != 0):
            extend(contents.cell_sets, names.get((dim, group), f"{KINDS[dim]} {group}"), members)
    return contents


def _sections(data: bytes) -> tuple[dict[bytes, bytes], int, int]:
    """The sections by name, the major version, and the bytes in a count (0 in a text file)."""
    header = re.search(rb"\$MeshFormat\s+(\S+)\s+([01])\s+([48])\s", data)
    if header is None:
        raise Unreadable("it has no $MeshFormat, so Gmsh did not write it. Export it from Gmsh")
    version, size = header[1].decode(errors="replace"), int(header[2]) * int(header[3])
    if version not in ("2", "2.0", "2.1", "2.2", "4.1"):
        raise Unreadable(f"it is in Gmsh's format {version}. Export it as version 4.1 or 2.2")
    if not size:
        data = b"\n".join(line.strip() for line in data.splitlines() if line.strip()) + b"\n"
    sections, opening, place = {}, re.compile(rb"\$(\w+)\r?\n"), 0
    while found := opening.search(data, place):
        name, place = found[1], data.find(b"$End" + found[1], found.end())
        if place < 0:
            raise Unreadable(
                f"${name.decode()} has no end, so the file is cut short. Export it again"
            )
        if name in sections and name in (b"Nodes", b"Elements"):
            raise Unreadable(f"it has ${name.decode()} twice. Merge the meshes in Gmsh")
        sections[name], place = data[found.end() : place], place + 1
    if b"PartitionedEntities" in sections:
        raise Unreadable("it is partitioned. Export it whole, or as version 2.2")
    if b"ParametricNodes" in sections:
        sections[b"Nodes"] = _plain_nodes_2(sections[b"ParametricNodes"], size)
    for name in {b"Nodes", b"Elements"}.difference(sections):
        raise Unreadable(f"it has no ${name.decode()}. Mesh the geometry and export it again")
    return sections, int(version[0]), size


class _Numbers:
    """Reads the numbers of a section in turn, and writes others in the same way.

    Attributes:
        count: the type of a count, as `take` wants it.
    """

    def __init__(self, section: bytes, size: int) -> None:
        self._binary, self.count = bool(size), f"u{size or 8}"
        self._words, self._stream = iter(() if size else section.split()), io.BytesIO(section)

    def take(self, kind: str, n: int = 1) -> Array:
        if self._binary:
            values = np.frombuffer(self._stream.read(int(n) * int(kind[1])), kind)
        else:
            values = np.fromiter(map(float, itertools.islice(self._words, int(n))), float)
        if len(values) != n:
            raise Unreadable("a section has fewer numbers than it declares. Export it again")
        return values.astype(kind)

    def written(self, arrays: list[Array]) -> bytes:
        if self._binary:
            return b"".join(array.tobytes() for array in arrays) + b"\n"
        return "".join(" ".join(map(repr, a.ravel().tolist())) + "\n" for a in arrays).encode()


def _plain_nodes(numbers: _Numbers) -> bytes:
    """Version 4's $Nodes without the parametric coordinates, which meshio does not read."""
    head = numbers.take(numbers.count, 4)
    arrays, labels = [head], []
    for _ in range(head[0]):
        (dim, tag, parametric), n = numbers.take("i4", 3).tolist(), numbers.take(numbers.count)
        labels.append(numbers.take(numbers.count, n[0]))
        width = 3 + dim * parametric
        xyz = numbers.take("f8", int(n[0]) * width).reshape(-1, width)[:, :3]
        arrays += [np.array([dim, tag, 0], "i4"), n, labels[-1], xyz]
    listed = sum(map(len, labels))
    if listed != head[1]:
        raise Unreadable(f"$Nodes declares {head[1]} nodes but lists {listed}. Export it again")
    if labels and len(np.unique(np.concatenate(labels))) < listed:
        raise Unreadable("$Nodes gives a node's number twice. Export it again")
    return numbers.written(arrays)


def _plain_nodes_2(section: bytes, size: int) -> bytes:
    """Version 2's $Nodes, from $ParametricNodes: a node's entity and place on it follow xyz."""
    count, rest = section.split(b"\n", 1)
    numbers, arrays = _Numbers(rest, size), []
    for _ in range(int(count)):
        arrays += [numbers.take("i4"), numbers.take("f8", 3)]
        dim = numbers.take("i4", 2)[0]
        numbers.take("f8", dim if dim < 3 else 0)
    return count + b"\n" + numbers.written(arrays)


def _with_two_tags(text: bytes) -> bytes:
    """Version 2's $Elements with a physical and an elementary tag on each, as meshio expects."""

    def rewritten(line: re.Match[bytes]) -> bytes:
        number, kind, count, *rest = line[0].split()
        tags = [*rest[: int(count)], b"0", b"0"][:2]
        return b" ".join([number, kind, b"2", *tags, *rest[int(count) :]])

    return re.sub(rb"(?m)^\d+[ \t]+\d+[ \t]+(?!2\s)\d.*", rewritten, text)


def _check_count(text: bytes, version: int, contents: Contents) -> None:
    """Refuse lines of cells beyond the number declared, which meshio would skip."""
    headings = 1 if version == 2 else 1 + len(contents.blocks)
    listed, read = text.count(b"\n") - headings, len(contents.dimensions)
    if listed != read:
        raise Unreadable(f"$Elements declares {read} cells but lists {listed}. Export it again")


def _names(text: bytes) -> dict[tuple[int, int], str]:
    rows = re.findall(rb'(?m)^(\d)[ \t]+(\d+)[ \t]+"?(.*?)"?\r?$', text)
    return {(int(dim), int(tag)): name_from(name) for dim, tag, name in rows if name}


def _physical_tags(section: bytes | None, size: int) -> dict[tuple[int, int], list[int]]:
    """The physical groups of each entity, by its dimension and tag."""
    if section is None:
        return {}
    numbers = _Numbers(section, size)
    take, count, tags = numbers.take, numbers.count, {}
    for dim, entities in enumerate(take(count, 4)):
        for _ in range(entities):
            tag, _ = int(take("i4")[0]), take("f8", 6 if dim else 3)
            tags[dim, tag] = abs(take("i4", take(count)[0])).tolist()
            take("i4", take(count)[0] if dim else 0)
    return tags


def _merge_copies(contents: Contents, tags: Ints) -> Ints:
    """Keep one of the copies that version 2 writes of a cell, one for each of its groups.

    Returns each old cell's new number.
    """
    shapes = np.repeat([s for s, _ in contents.blocks], [len(r) for _, r in contents.blocks])
    numbers, blocks, done = np.empty(len(tags), np.int64), [], 0
    for shape in dict.fromkeys(shape for shape, _ in contents.blocks):
        rows = np.vstack([rows for other, rows in contents.blocks if other == shape])
        _, first, copy = np.unique(np.sort(rows), axis=0, return_index=True, return_inverse=True)
        numbers[shapes == shape] = done + np.argsort(np.argsort(first))[copy.ravel()]
        blocks.append((shape, rows[np.sort(first)]))
        done += len(first)
    contents.blocks = blocks
    return numbers
