"""A model as JSON, in the words of the calls that build it."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from fem_core import Group, KetaError, Model, ReferenceCell, reference_cell, register_cell
from fem_core.assembly import Batch
from fem_core.base import Bools
from fem_core.geometry import BUILT_IN
from fem_core.model import records
from fem_plugins.formats.hdf5.absent import Absent, StandIn
from fem_plugins.formats.hdf5.values import Decoder, Encoder

RECORDS: dict[str, tuple[type, str]] = {
    "fix": (records.Support, "nodes dofs value case axes name group"),
    "tie": (records.Tie, "a b dofs"),
    "equation": (records.Equation, "nodes dofs coefficients value case"),
    "rigid_link": (records.RigidLink, "masters nodes pinned"),
    "distribute": (records.Distribution, "master nodes weights"),
    "load": (records.NodalLoad, "case nodes dofs values offset group"),
    "element_load": (records.ElementLoad, "case group given cells"),
    "gravity": (records.Gravity, "case acceleration groups"),
}
"""The name of each call in the file, and its keys. These never change."""
CALLS = {kind: call for call, (kind, _) in RECORDS.items()}
NODE_KEYS = {"nodes", "a", "b", "masters", "master"}


def write_model(writer: Encoder, model: Model, name: str, batches: Iterable[Batch] = ()) -> Any:
    """The JSON of a model whose datasets go under `name`; `batches` say which DOFs cells use."""
    places = group_places(model)
    return {
        "plane": model.plane,
        "xyz": writer.value(model.xyz, f"{name}/xyz"),
        "labels": writer.value(model.nodes.labels),
        "imperfection": writer.value(model.imperfection),
        "apart": writer.value(model.apart),
        "meant": writer.value(model.meant),
        "node_sets": writer.value(model.node_sets),
        "reference_cells": _outlines(model),
        "groups": [_write_group(writer, group) for group in model.groups.values()],
        "constraints": [_write_record(writer, each) for each in model.constraints],
        "loads": [_write_record(writer, each) for each in model.loads],
        "combinations": writer.value(model.combinations),
        "used": [
            {"groups": [places[g.name] for g in batch.groups], "mask": writer.value(batch.used)}
            for batch in batches
            if not batch.used.all()
        ],
    }


def read_model(reader: Decoder, entry: dict[str, Any]) -> Model:
    """The model that `write_model` wrote."""
    model = Model(entry["plane"])
    model.add_nodes(reader.value(entry["xyz"]), labels=reader.value(entry["labels"]))
    model.imperfection = reader.value(entry["imperfection"])
    if len(apart := reader.value(entry["apart"])):
        model.keep_apart(apart)
    for kind, nodes in reader.value(entry["meant"]).items() if "meant" in entry else ():
        model.keep_apart(nodes, kind)
    for name, nodes in reader.value(entry["node_sets"]).items():
        model.name_nodes(name, nodes)
    for outline in entry.get("reference_cells", ()):
        with contextlib.suppress(KetaError):  # an installed plugin has the whole cell
            reference_cell(outline["name"])
        register_cell(ReferenceCell(**outline))
    masks: dict[int, Bools] = {}
    for block in entry["used"]:
        sizes = [entry["groups"][place]["cells"]["shape"][0] for place in block["groups"]]
        parts = np.split(reader.value(block["mask"]), np.cumsum(sizes)[:-1])
        masks.update(zip(block["groups"], parts, strict=True))
    for place, group in enumerate(entry["groups"]):
        _read_group(reader, model, group, masks.get(place))
    model.constraints = [_read_record(reader, model, each) for each in entry["constraints"]]
    model.loads = [_read_record(reader, model, each) for each in entry["loads"]]
    model.combinations = reader.value(entry["combinations"])
    return model


def group_places(model: Model) -> dict[str, int]:
    """Each group's place in the file's list."""
    return {name: place for place, name in enumerate(model.groups)}


def _outlines(model: Model) -> list[dict[str, Any]]:
    """What the file needs to open and draw without the plugins of its cells: faces come first."""
    used = dict.fromkeys(group.reference for group in model.groups.values())
    faces = dict.fromkeys(reference_cell(shape) for cell in used for shape, _ in cell.faces)
    return [cell.outline for cell in faces | used if cell not in BUILT_IN]


def _write_group(writer: Encoder, group: Group) -> dict[str, Any]:
    element = group.element
    return {
        "name": group.name,
        "element": writer.value(element.absent if isinstance(element, StandIn) else element),
        "shape": group.shape,
        "cells": writer.value(group.cells),
        "chain": group.chain,
        "labels": writer.value(group.labels),
        "dofs": list(element.dofs),
        "running_dofs": list(element.running_dofs),
        "own_dofs": list(element.own_dofs),
    }


def _read_group(reader: Decoder, model: Model, entry: dict[str, Any], mask: Bools | None) -> None:
    element = reader.value(entry["element"])
    cells = reader.value(entry["cells"])
    shape = entry["shape"]
    if isinstance(element, Absent):
        nodal, running, own = (tuple(entry[key]) for key in ("dofs", "running_dofs", "own_dofs"))
        if mask is None:
            mask = np.ones(
                (1, len(reference_cell(shape).nodes) * len(nodal) + len(own)), dtype=bool
            )
        element = StandIn(element, shape, nodal, running, own, mask)
    given = np.append(cells[:, 0], cells[-1, 1]) if entry["chain"] else cells
    group = model.add(element, given, entry["name"], labels=reader.value(entry["labels"]))
    if not np.array_equal(group.cells, cells):
        raise ValueError(f"the cells of group {group.name!r} do not fit its element")


def _write_record(writer: Encoder, record: Any) -> dict[str, Any]:
    call = CALLS[type(record)]
    keys = RECORDS[call][1].split()
    return {"call": call} | {key: writer.value(getattr(record, key)) for key in keys}


def _read_record(reader: Decoder, model: Model, entry: dict[str, Any]) -> Any:
    kind, keys = RECORDS[entry["call"]]
    given = {key: reader.value(entry[key]) for key in keys.split()}
    for key in NODE_KEYS & given.keys():
        model.ids(given[key], entry["call"])
    return kind(**given)
