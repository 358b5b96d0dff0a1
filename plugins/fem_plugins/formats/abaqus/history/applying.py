"""Putting tables of supports and loads on a model, as one load case."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_core import Model, ModelError, UnsupportedError
from fem_core.base import Floats, Ints, unit, vector_areas
from fem_core.model import FORCES
from fem_elements.shells import ABD
from fem_plugins.formats.abaqus.constraints import DOFS
from fem_plugins.formats.abaqus.history.conditions import Conditions, Key, Values
from fem_plugins.formats.abaqus.meshing.mesh import Mesh
from fem_plugins.formats.abaqus.properties.pieces import Piece

_LINE_LOADS = ("qx", "qy", "qz")


@dataclass(frozen=True)
class Structure:
    """A deck's model before any support or load, and what it was made of."""

    model: Model
    mesh: Mesh
    pieces: dict[str, Piece]

    def loaded(self, cases: dict[str, Conditions]) -> Model:
        """A copy of the model with some load cases, which all hold the same DOFs."""
        model = self.model.copy()
        for number, (case, conditions) in enumerate(cases.items()):
            for key, given in conditions.items():
                if key.action == "hold" and not number:
                    self._hold(model, key, given.ids, 0.0, None)
                acting = given.values.any(axis=1)
                if acting.any():
                    self._apply(model, case, key, Values(given.ids[acting], given.values[acting]))
        return model

    def directions(self, nodes: Ints, dof: int) -> Floats:
        """(n, 3) the global direction of a translation or a rotation, at each node."""
        own, axes = self.mesh.transforms
        known = nodes < len(own)
        return np.where(known[:, None], axes[nodes * known, dof % 3], np.eye(3)[dof % 3])

    def _apply(self, model: Model, case: str, key: Key, given: Values) -> None:
        if key.action == "hold":
            self._hold(model, key, given.ids, given.values[:, 0], case)
        elif key.action == "force":
            self._force(model, case, key, given)
        elif key.action == "heat":
            self._heat(model, case, given.spread(len(model.nodes)))
        elif key.action == "gravity":
            weighed: dict[tuple[float, ...], list[str]] = {}
            for name, _, _, values in self.shares(given):
                weighed.setdefault(tuple(values[0]), []).append(name)
            for acceleration, groups in weighed.items():
                model.gravity(*acceleration, case=case, groups=groups)
        else:
            for name, piece, rows, values in self.shares(given):
                loads = self._element_loads(name, piece, key, rows, values)
                cells = None if len(rows) == len(piece.cells) else rows
                model.element_load(name, case=case, cells=cells, **loads)

    def _hold(self, model: Model, key: Key, nodes: Ints, value: Any, case: str | None) -> None:
        assert key.number is not None
        own, axes = self.mesh.transforms
        skewed = np.append(own, False)[np.minimum(nodes, len(own))] & (DOFS[key.number] != "warp")
        values = np.broadcast_to(value, nodes.shape)
        if not skewed.all():
            model.fix(nodes[~skewed], DOFS[key.number], values[~skewed], case=case)
        if skewed.any():
            nodes = nodes[skewed]
            model.fix(nodes, DOFS[key.number], values[skewed], axes=axes[nodes], case=case)

    def _force(self, model: Model, case: str, key: Key, given: Values) -> None:
        assert key.number is not None
        if DOFS[key.number] == "warp":
            model.load(given.ids, case=case, warp=given.values[:, 0])
            return
        vectors = given.values * self.directions(given.ids, key.number)
        names = list(FORCES)[key.number // 3 * 3 :][:3]
        forces: Any = {name: v for name, v in zip(names, vectors.T, strict=True) if v.any()}
        model.load(given.ids, case=case, **forces)

    def _heat(self, model: Model, case: str, rise: Floats) -> None:
        for name, piece in self.pieces.items():
            if not piece.expands or not rise[piece.cells].any():
                continue
            if isinstance(getattr(piece.element, "section", None), ABD):
                raise UnsupportedError(
                    f"A temperature on {name!r}, which has *TRANSVERSE SHEAR STIFFNESS, is not "
                    "supported. Leave that out."
                )
            T, along_z, along_y, *further = np.moveaxis(rise[piece.cells], -1, 0)
            y, z = (np.reshape(arm, (-1, 1)) for arm in piece.centroid)
            if piece.gradients:  # from the nodes to the centroid
                T = T + y * along_y + z * along_z
            else:
                T, along_z = _through_section(name, piece, T, *further)
                along_y = np.zeros_like(T)
            loads = {"temperature": T}
            if piece.kind.family == "truss":
                loads = {"temperature": T.mean(axis=1)}
            for gradient, values in (("gradient_z", along_z), ("gradient_y", along_y)):
                if gradient in piece.element.load_names and values.any():
                    loads[gradient] = values
            model.element_load(name, case=case, cells=None, **loads)

    def shares(self, given: Values) -> Iterator[tuple[str, Piece, Ints, Floats]]:
        """Each group that has some of the elements: its name, itself, its rows and their values."""
        for name, piece in self.pieces.items():
            places = np.minimum(given.ids.searchsorted(piece.elements), len(given.ids) - 1)
            if len(rows := np.flatnonzero(given.ids[places] == piece.elements)):
                yield name, piece, rows, given.values[places[rows]]

    def _element_loads(
        self, name: str, piece: Piece, key: Key, rows: Ints, values: Floats
    ) -> dict[str, Any]:
        action = key.action.removeprefix("turning ")
        if action == "pressure":
            return {"pressure": values[:, 0]}
        q = values.T[..., None]  # (3, cells, 1), so that a thickness may vary over a cell's nodes
        if action in ("body", "edge pressure") or (action == "traction" and key.number is not None):
            q = q * _sizes(name, piece, rows, key.number)
        if action == "side pressure":
            if piece.widths is None:
                raise UnsupportedError(f"A pressure on {name!r} needs a RECT section. Give PX.")
            q = q * np.array([0, *piece.widths[::-1]])[:, None, None]
        parts = dict(zip(_LINE_LOADS, q, strict=True))
        if action in ("edge", "edge pressure"):
            assert key.number is not None
            along, normal = self._side_axes(piece, rows, key.number)
            fixed = q[0] * along.T[..., None] + q[2] * normal.T[..., None]
            parts = dict(zip(_LINE_LOADS, fixed, strict=True)) | {"qn": -q[1]}
        loads: dict[str, Any] = {
            word: part[:, 0] if part.shape[1] == 1 else part
            for word, part in parts.items()
            if part.any()
        }
        if key.number is not None:
            loads["side"] = key.number
        if action in ("across", "side pressure"):
            loads["axes"] = "local"
        if piece.kind.family == "beam":  # on the line of the nodes, or a body force on the centroid
            y, z = (0.0, 0.0) if action == "body" else piece.centroid
            section = piece.element.section  # type: ignore[attr-defined]
            arms = {"eccentricity": -y - section.ys, "height": -z - section.zs}
            loads |= {word: arm for word, arm in arms.items() if arm}
        return loads

    def _side_axes(self, piece: Piece, rows: Ints, side: int) -> tuple[Floats, Floats]:
        """(n, 3) unit vectors along a side, and normal to the sheet."""
        corners = self.mesh.xyz[piece.cells[rows, : piece.kind.corners]]
        along = corners[:, (side + 1) % piece.kind.corners] - corners[:, side]
        return unit(along), unit(vector_areas(corners))


def _through_section(
    name: str, piece: Piece, first: Floats, second: Floats, third: Floats
) -> tuple[Floats, Floats]:
    """The middle temperature and the gradient along z, from temperatures at a section's points."""
    if piece.points == 1:
        return first, np.zeros_like(first)
    top = second if piece.points == 2 else third
    middle, round_off = (first + top) / 2, 1e-6 * abs(top - first)
    if piece.points == 2 or (piece.points == 3 and np.all(abs(second - middle) <= round_off)):
        thickness = piece.size if np.ndim(piece.size) == 2 else np.reshape(piece.size, (-1, 1))
        return middle, (top - first) / thickness
    if np.any(second != first) or np.any(third != first):
        raise UnsupportedError(
            f"These temperatures at points through section {name!r} are not supported. "
            "Give a temperature and its gradients."
        )
    return first, np.zeros_like(first)


def _sizes(name: str, piece: Piece, rows: Ints, side: int | None) -> Floats:
    """(cells, 1) areas or thicknesses; or thicknesses at the nodes of the cells, or of a side."""
    if piece.size is None:
        raise ModelError(f"Section {name!r} has no thickness for a load per volume or per area.")
    if np.ndim(piece.size) < 2:
        return np.broadcast_to(piece.size, len(piece.cells))[rows, None]
    if side is None:
        return piece.size[rows]
    return piece.size[rows][:, piece.kind.side(side)]
