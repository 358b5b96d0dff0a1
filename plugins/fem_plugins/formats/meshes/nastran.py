"""The nodes and cells of Nastran bulk data, in small, large and free fields.

meshio's reader is not used: it skips large-field cells and included files and ignores coordinate
systems, all in silence.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fem_plugins.formats.meshes.contents import Contents, Unreadable, extend, unmarked

CELLS = {
    **dict.fromkeys(("CBAR", "CBEAM", "CROD", "CTUBE", "CONROD"), (("line", 2),)),
    "CBUSH": (("vertex", 1), ("line", 2)),  # without a second node it is grounded
    **dict.fromkeys(("CTRIA3", "CTRIAR"), (("triangle", 3),)),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CSHEAR"), (("quad", 4),)),
    "CTRIA6": (("triangle", 3), ("triangle6", 6)),
    "CQUAD8": (("quad", 4), ("quad8", 8)),
    **dict.fromkeys(("CQUAD", "CQUAD9"), (("quad", 4), ("quad8", 8))),
    "CTETRA": (("tetra", 4), ("tetra10", 10)),
    "CPYRAM": (("pyramid", 5), ("pyramid13", 13)),
    "CPENTA": (("wedge", 6), ("wedge15", 15)),
    "CHEXA": (("hexahedron", 8), ("hexahedron20", 20)),
}
"""The shapes that each card may have, with their numbers of nodes."""

OFFSETS = {
    **dict.fromkeys(("CBAR", "CBEAM"), slice(8, 16)),
    **dict.fromkeys(("CTRIA3", "CTRIAR"), slice(6, 7)),
    **dict.fromkeys(("CQUAD4", "CQUADR"), slice(7, 8)),
    "CTRIA6": slice(9, 10),
    "CQUAD8": slice(15, 16),
}
"""The fields, after the name, with a card's offsets and pin flags."""


def read_nastran(path: Path, scratch: Path) -> Contents:
    """Cells of one property form the set "property 7"."""
    points: dict[int, list[float]] = {}
    cells: dict[str, list[list[int]]] = {}
    skipped = set()
    for line, (name, *fields) in _cards(unmarked(path.read_bytes()).decode("latin-1")):
        fields += [""] * 22
        try:
            if name in ("GRID", "GRDSET") and int(fields[1] or 0):
                raise Unreadable(
                    f"line {line} puts nodes in coordinate system {fields[1]}. Export them in the "
                    "basic system"
                )
            if name == "GRID":
                xyz = [_real(field) for field in fields[2:5]]
                if points.setdefault(int(fields[0]), xyz) != xyz:
                    raise Unreadable(f"line {line} gives GRID {fields[0]} again. Remove one")
            elif name in CELLS:
                shape, row = _cell(name, fields)
                cells.setdefault(shape, []).append(row)
                if name in OFFSETS and any(map(_real, filter(None, fields[OFFSETS[name]]))):
                    skipped.add(f"{name} (its offsets or pins)")
            elif re.match(r"C(?!ORD)|RB|RROD|RSPLINE", name):
                skipped.add(name)
        except ValueError:
            raise Unreadable(
                f"the {name} on line {line} has a missing or wrong field: "
                f"{' '.join(fields).strip()!r}. Check its columns"
            ) from None
    contents = _numbered(points, cells)
    contents.skipped, contents.has_markers = sorted(skipped), False
    return contents


def _cards(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each card's first line number, and its name and fields with its continuations."""
    lines = [line.split("$")[0].rstrip().upper() for line in re.split(r"\r\n?|\n", text)]
    starts = [n for n, line in enumerate(lines, 1) if re.match(r"\s*BEGIN\s+BULK", line)]
    card: list[str] = []
    first = start = starts[0] if starts else 0
    for number, line in enumerate(lines[start:], start + 1):
        if not line:
            continue
        free, line = "," in line, line.expandtabs()
        head = (line.split(",")[0] if free else line[:8]).strip()
        if line.lstrip().startswith(("INCLUDE", "BEGIN", "=")):
            raise Unreadable(f"line {number} has {line.split()[0]}. Export one plain bulk section")
        width = 16 if "*" in head else 8
        fields = line.split(",")[1:] if free else re.findall(f".{{{width}}}", line.ljust(72)[8:72])
        if len(fields) <= 64 // width + 1:  # a longer free line runs on without a mark
            fields = [*fields, *[""] * 8][: 64 // width]
        if head[:1].isalpha():
            if card:
                yield first, card
            if head == "ENDDATA":
                return
            if not re.fullmatch(r"\w+\s*\*?", head) and head.split()[0] in {"GRID", *CELLS}:
                raise Unreadable(
                    f"line {number} is not in columns of eight. Align it or use commas"
                )
            first, card = number, [head.rstrip(" *")]
        elif not head and fields[0].strip()[:4] in {"GRID", *(name[:4] for name in CELLS)}:
            raise Unreadable(f"line {number} is indented. Start each card in the first column")
        card += [field.strip() for field in fields]
    if starts:
        raise Unreadable("it has no ENDDATA, so it may be cut short. Export it again")
    if card:
        yield first, card


def _real(field: str) -> float:
    """A number, whose exponent may be written as in 1.5-3 or 1.5D-3."""
    return float(re.sub(r"(?<=[\d.])(?=[+-])", "E", field.replace("D", "E")) or 0)


def _cell(name: str, fields: list[str]) -> tuple[str, list[int]]:
    """The shape, and the property followed by the nodes."""
    if name == "CONROD":
        fields = [fields[0], "0", *fields[1:]]
    (shape, width), (full_shape, full_width) = CELLS[name][0], CELLS[name][-1]
    if any(int(field or 0) for field in fields[2 + width : 2 + full_width]):
        shape, width = full_shape, full_width
    return shape, [int(fields[1] or fields[0]), *map(int, fields[2 : 2 + width])]


def _numbered(points: dict[int, list[float]], cells: dict[str, list[list[int]]]) -> Contents:
    labels = np.array(sorted(points), dtype=np.int64)
    contents = Contents(np.array([points[label] for label in labels.tolist()]), [], labels=labels)
    done = 0
    for shape, rows in cells.items():
        table = np.array(rows)
        for missing in np.setdiff1d(table[:, 1:], labels):
            raise Unreadable(f"a cell uses node {missing}, which has no GRID. Add it")
        contents.blocks.append((shape, np.searchsorted(labels, table[:, 1:])))
        for number in np.unique(table[:, 0]):
            members = done + np.flatnonzero(table[:, 0] == number)
            extend(contents.cell_sets, f"property {number}", members)
        done += len(table)
    return contents
