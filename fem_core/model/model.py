"""The model: a mesh with its constraints and load cases."""

import copy
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fem_core.base.arrays import Floats, Ints, unit
from fem_core.base.errors import ModelError, collecting, listing, unknown
from fem_core.base.inputs import flag, items, number, scalar, text, vectors
from fem_core.base.table import Table
from fem_core.contracts.faces import chosen_faces, face_rows
from fem_core.contracts.trial import SPATIAL_DOFS, TRANSLATIONS
from fem_core.geometry.rotations import compose
from fem_core.model.findings import KINDS, Findings
from fem_core.model.groups import Group
from fem_core.model.ids import read_ids, read_rows, warn_if_repeated
from fem_core.model.mesh import Mesh, NodeIds
from fem_core.model.nodes import within_range
from fem_core.model.records import (
    DEFAULT_CASE,
    FORCES,
    OUT_OF_PLANE,
    AppliedLoad,
    Constraint,
    Distribution,
    ElementLoad,
    Equation,
    Gravity,
    NodalLoad,
    RigidLink,
    Support,
    Tie,
)

Case: TypeAlias = str | Mapping[str, float] | None
"""A load case or combination by name, `{name: factor}`, or None for the default or only case."""


class Model(Mesh):
    """A structure: nodes, groups of elements, constraints and load cases.

    Units are the user's own, consistent. An analysis never changes the model.

    Attributes:
        plane: "xz", "xy" or "yz" holds every out-of-plane DOF, and warping.
        constraints, loads: what was given, in order.
        combinations: factors on load cases, by name.
        imperfection: (n, 6) what `moved` has added to the first n nodes, or None.
        apart, meant: the nodes given to `keep_apart` without a kind, and those given by kind.
    """

    def __init__(self, plane: str | None = None) -> None:
        if plane is not None and text("Model", "plane", plane) not in OUT_OF_PLANE:
            raise unknown("plane", plane, OUT_OF_PLANE)
        super().__init__()
        self.plane = plane
        self.constraints: list[Constraint] = []
        self.loads: list[AppliedLoad] = []
        self.combinations: dict[str, dict[str, float]] = {}
        self.imperfection: Floats | None = None
        self.apart: Ints = np.empty(0, dtype=np.int64)
        self.meant: dict[str, Ints] = {}

    def __repr__(self) -> str:
        cells: Counter[str] = Counter()
        for group in self.groups.values():
            cells[type(group.element).__name__] += len(group)
        kinds = listing(f"{n} {name}" for name, n in cells.items())
        return f"Model({len(self.nodes)} nodes; cells: {kinds}; load cases: {listing(self.cases)})"

    # Constraints

    def fix(
        self,
        nodes: NodeIds,
        dofs: str | Sequence[str],
        value: ArrayLike = 0.0,
        *,
        axes: ArrayLike | None = None,
        case: str | None = None,
        name: str | None = None,
        group: Group | str | None = None,
    ) -> None:
        """Hold DOFs, such as "ux uy uz" or "all". Holding one that a node lacks is harmless.

        Args:
            value: a settlement, one for all nodes or one each. It is a load of `case`; in other
                cases the DOF is held at zero.
            axes: for a skewed support, rows of its x, y and z directions, (3, 3) or (n, 3, 3).
            name: lets a construction stage add or remove the support.
            group: holds only this group's warping where several members meet.
        """
        ids = self.ids(nodes, "fix")
        names = self.dof_names(dofs)
        if value is True:
            raise ModelError("fix: value is True, but it is a settlement. Leave it out to hold.")
        if name is not None:
            text("fix", "name", name)
        if axes is not None:
            axes = _unit_axes(_each("fix", "axes", axes, ids, (3, 3)))
        values = _each("fix", "value", value, ids)
        self.constraints.append(
            Support(ids.ravel(), names, values, self._case(case), axes, name, self._name(group))
        )

    def tie(self, a: NodeIds, b: NodeIds, dofs: str | Sequence[str] = "all") -> None:
        """Make DOFs equal at nodes `a` and `b`, pair by pair; either may be a single node.

        A tie has no lever arm. To carry moment across a distance use `rigid_link`.
        """
        first, second = self._pairs("tie", a, b)
        self.constraints.append(Tie(first, second, self.dof_names(dofs)))

    def equation(
        self,
        terms: Sequence[tuple[int, str, float]],
        value: float = 0.0,
        *,
        case: str | None = None,
    ) -> None:
        """Enforce Σ coefficient · u(node, dof) = value for terms (node, dof, coefficient).

        Like a settlement, `value` is a load of `case`.
        """
        try:
            nodes, dofs, factors = zip(*terms, strict=True)
        except (TypeError, ValueError):
            raise ModelError(
                f"equation: got {terms!r}. Give [(node, dof, coefficient), ...]."
            ) from None
        for dof in dofs:
            if self.dof_names([dof]) == ("all",):
                raise unknown("DOF", dof, self._dof_names)
        coefficients = number("equation", "coefficient", factors)
        if not coefficients.any():
            raise ModelError("equation: every coefficient is zero. Give at least one that is not.")
        ids, total = read_ids("equation", nodes, self.nodes), scalar("equation", "value", value)
        if ids.ndim > 1 or coefficients.ndim > 1:
            raise ModelError(
                f"equation: got {terms!r:.80}. Give each term one node and one coefficient."
            )
        self.constraints.append(Equation(ids, dofs, coefficients, total, self._case(case)))

    def rigid_link(self, master: NodeIds, nodes: NodeIds, *, pinned: bool = False) -> None:
        """Make nodes move as a rigid body with one master, or each with a master of its own.

        `pinned` leaves the nodes' own rotations free. Warping is not linked.
        """
        masters, others = self._pairs("rigid_link", master, nodes)
        self.constraints.append(RigidLink(masters, others, flag("rigid_link", "pinned", pinned)))

    def distribute(self, master: int, nodes: NodeIds, weights: ArrayLike = 1.0) -> None:
        """Spread a master node's forces over nodes, by weight, without stiffening them.

        The master follows the least-squares rigid motion of the nodes. Where these lie in a
        line, its turn about that line is their mean turn.
        """
        ids, centre = self.ids(nodes, "distribute"), self.ids(master, "distribute")
        if centre.size != 1 or centre.item() in ids:
            raise ModelError(f"distribute: master is {master!r}. Give one node not among `nodes`.")
        share = _each("distribute", "weights", weights, ids)
        if not np.ndim(weights):
            warn_if_repeated("distribute", ids, self.nodes)
        if not 0 < (total := sum(share.tolist())) < np.inf:
            raise ModelError(f"distribute: the weights add up to {total:g}. Give more than 0.")
        self.constraints.append(Distribution(centre.item(), ids.ravel(), share / share.sum()))

    # Checks

    def check(self) -> Table:
        """What an experienced checker would query. The table is false if there is nothing.

        It has a row for each finding, with its `kind`, the ids of its `nodes`, its `cells` as
        (group's name, row), a `message` and a `remedy`. Every analysis warns of those findings
        that are cheap to make and rarely false.
        """
        from fem_core.assembly.checks.review import findings  # both of these need the model
        from fem_core.assembly.system import System

        with collecting():
            system = System(self)
            return Findings(findings(self, system.dofs, system.reduction, (), thorough=True))

    def keep_apart(self, nodes: NodeIds, kind: str | None = None) -> None:
        """Say that what `check` finds at these nodes, or in cells with only these, is meant.

        By default they may lie at other nodes, as along a slit, or on other cells, and their
        cells may be doubled. A `kind` of finding, such as "mixed units", excuses that alone.
        """
        ids = self.ids(nodes, "keep_apart")
        if kind is None:
            self.apart = np.union1d(self.apart, ids)
        elif text("keep_apart", "kind", kind) in KINDS:
            self.meant[kind] = np.union1d(self.meant.get(kind, ids), ids)
        else:
            raise unknown("kind of finding", kind, KINDS)

    # Loads

    def load(
        self,
        nodes: NodeIds,
        *,
        offset: ArrayLike | None = None,
        case: str | None = None,
        group: Group | str | None = None,
        **forces: ArrayLike,
    ) -> None:
        """Load each node with `fx, fy, fz, mx, my, mz` in global axes, or on any DOF by name.

        Args:
            forces: each one number for all nodes, or one each. `warp=` gives a bimoment.
            offset: a rigid arm from the node to the point of action. It turns with the node,
                so it changes the buckling load.
            group: whose warping is meant where several members meet.
        """
        ids = self.ids(nodes, "load")
        if not forces:
            raise ModelError("load: no force was given. Give fx=, fy=, fz=, mx=, my= or mz=.")
        for name in forces:
            if name not in FORCES and name not in self._dof_names:
                raise unknown("load component", name, [*FORCES, *list(self._dof_names)[6:]])
        values = np.empty((ids.size, len(forces)))
        for column, (name, value) in enumerate(forces.items()):
            values[:, column] = _each("load", name, value, ids)
        if ids.size > 2 and offset is None and not any(map(np.ndim, forces.values())):
            warn_if_repeated("load", ids, self.nodes)
        dofs = tuple(FORCES.get(name, name) for name in forces)
        arm = None if offset is None else _each("load", "offset", offset, ids, (3,))
        if arm is not None and not set(dofs) & set(TRANSLATIONS):
            raise ModelError("load: offset is the arm of a force. Give fx, fy or fz with it.")
        self.loads.append(
            NodalLoad(self._case(case), ids.ravel(), dofs, values, arm, self._name(group))
        )

    def element_load(
        self,
        group: Group | str | Sequence[Group | str],
        *,
        case: str | None = None,
        cells: ArrayLike | None = None,
        **loads: Any,
    ) -> None:
        """Load a group or a list of them, or only the rows `cells`, with what the type takes.

        Such as `qx, qy, qz` with `height`, `pressure` or `temperature`: see `load_names` and
        the type's own documentation. Arrays are copied and functions evaluated at once.
        """
        if isinstance(group, list | tuple) and group:
            before = len(self.loads)
            try:
                for each, share in self._shares(group, cells, loads):
                    self.element_load(each, case=case, cells=cells, **share)
            except ModelError:
                del self.loads[before:]
                raise
            return
        target = self.group(group)  # type: ignore[arg-type]
        known, kind = target.load_names, type(target.element).__name__
        for name in loads or [""]:
            if name not in known:
                raise unknown(f"load for {kind} (group {target.name!r})", name, known)
        rows = None if cells is None else read_rows("element_load", cells, target)
        if target._takes_faces and isinstance(loads.get("face"), str):
            loads["face"] = self.ids(loads["face"], "element_load")
        given = {k: v if np.isscalar(v) else copy.deepcopy(v) for k, v in loads.items()}
        from fem_core.assembly.numbering.sampling import sampled  # which itself needs the model

        self.loads.append(sampled(self, ElementLoad(self._case(case), target.name, given, rows)))

    def _shares(
        self, groups: Sequence[Group | str], cells: ArrayLike | None, loads: dict[str, Any]
    ) -> list[tuple[Group, dict[str, Any]]]:
        """Each group with its loads. Solids are one body, and each gets its own outer faces."""
        targets = [self.group(each) for each in groups]
        if "face" not in loads or not all(each._takes_faces for each in targets):
            return [(each, loads) for each in targets]
        face, parts = loads["face"], []
        for each in targets:
            rows = slice(None) if cells is None else read_rows("element_load", cells, each)
            parts.append((each.reference, each.cells[rows]))
        face = self.ids(face, "element_load") if isinstance(face, str) else face
        chosen = chosen_faces(parts, face, f"groups {listing(repr(g.name) for g in targets)}")
        return [
            (each, loads | {"face": table})
            for each, part, marks in zip(targets, parts, chosen, strict=True)
            for table in face_rows(*part, marks)
        ]

    def gravity(
        self,
        gx: ArrayLike = 0.0,
        gy: float = 0.0,
        gz: float = 0.0,
        *,
        case: str | None = None,
        groups: Sequence[Group | str] | None = None,
    ) -> None:
        """Self-weight of all mass, or of some groups: `gravity(gz=-9.81)`, or one vector."""
        gx = number("gravity", "gx", gx)
        gy, gz = scalar("gravity", "gy", gy), scalar("gravity", "gz", gz)
        given: Any = gx if np.ndim(gx) and gy == gz == 0 else (gx, gy, gz)
        acceleration = vectors("gravity", "the acceleration", given)
        if acceleration.ndim > 1 or not acceleration.any():
            raise ModelError(f"gravity: got {given!r}. Give an acceleration, as in gz=-9.81.")
        names = None if groups is None else tuple({self.group(g).name: 0 for g in items(groups)})
        if names == ():
            raise ModelError("gravity: the list of groups is empty. Name one, or leave it out.")
        self.loads.append(Gravity(self._case(case), acceleration, names))

    def combination(self, name: str, factors: Mapping[str, float]) -> None:
        """Name a sum of factored load cases or earlier combinations."""
        if not isinstance(name, str) or name in self.cases or name in self.combinations:
            raise ModelError(f"combination: {name!r} is taken or is not text. Give a new name.")
        self.combinations[name] = self.factors(factors)

    @property
    def cases(self) -> tuple[str, ...]:
        """The names of the load cases, settlements included."""
        moving = (c for c in self.constraints if isinstance(c, Support | Equation))
        named = [c.case for c in moving if c.case != DEFAULT_CASE or np.count_nonzero(c.value)]
        return tuple(dict.fromkeys([load.case for load in self.loads] + named))

    def factors(self, case: Case) -> dict[str, float]:
        """A case argument as factors on load cases."""
        cases = self.cases
        if case is None:
            if len(cases) > 1 and DEFAULT_CASE not in cases:
                raise ModelError(f"The model has the load cases {listing(cases, 30)}. Name one.")
            return {DEFAULT_CASE: 1.0} if len(cases) > 1 else dict.fromkeys(cases, 1.0)
        if not isinstance(case, str | Mapping):
            raise ModelError(f"The case is {case!r:.80}. Give a name or {{name: factor}}.")
        total: dict[str, float] = {}
        for name, given in ({case: 1.0} if isinstance(case, str) else case).items():
            if name not in cases and name not in self.combinations:
                raise unknown("load case", name, [*cases, *self.combinations])
            factor = scalar(f"Load case {name!r}", "its factor", given)
            for part, share in self.combinations.get(name, {name: 1.0}).items():
                total[part] = total.get(part, 0.0) + factor * share
        return total

    # Copies

    def copy(self) -> "Model":
        """A model that can be changed without changing this one."""
        other = copy.copy(self)
        vars(other).update(
            {k: v.copy() for k, v in vars(self).items() if isinstance(v, list | dict)}
        )
        other.nodes = self.nodes.shifted(0.0)
        return other

    def moved(self, translation: ArrayLike, rotation: ArrayLike | None = None) -> "Model":
        """An imperfect copy: unstressed after (n, 3) translations and rotation vectors."""
        ids = np.arange(len(self.nodes))
        shift = within_range("moved", _each("moved", "translation", translation, ids, (3,)))
        turn = _each("moved", "rotation", (0, 0, 0) if rotation is None else rotation, ids, (3,))
        if self.plane is not None:
            given = dict(zip(SPATIAL_DOFS, [*shift.T, *turn.T], strict=True))
            if abs(given[OUT_OF_PLANE[self.plane][0]]).max() > 1e-9 * abs(shift).max():
                raise ModelError(f"The imperfection leaves the {self.plane} plane. Use a 3D model.")
        total = np.zeros((len(ids), 6))
        if self.imperfection is not None:
            total[: len(self.imperfection)] = self.imperfection
        other = self.copy()
        other.nodes = self.nodes.shifted(shift)
        other.imperfection = np.hstack([total[:, :3] + shift, compose(turn, total[:, 3:])])
        return other

    def _case(self, case: str | None) -> str:
        if case is not None and (not isinstance(case, str) or case in self.combinations):
            raise ModelError(f"The case is {case!r}. Give a name that no combination has.")
        return DEFAULT_CASE if case is None else case

    def _name(self, group: Group | str | None) -> str | None:
        return None if group is None else self.group(group).name

    def _pairs(self, owner: str, a: NodeIds, b: NodeIds) -> tuple[Ints, Ints]:
        first, second = self.ids(a, owner).squeeze(), self.ids(b, owner).squeeze()
        if min(first.ndim, second.ndim) > 1 and first.shape != second.shape:
            raise ModelError(
                f"{owner}: cannot pair nodes of shape {first.shape} with {second.shape}. "
                "Transpose one grid, or flatten both."
            )
        first, second = first.ravel(), second.ravel()
        if len(first) != len(second) and 1 not in (len(first), len(second)):
            raise ModelError(
                f"{owner}: cannot pair {len(first)} nodes with {len(second)}. "
                "Give as many of each, or a single node."
            )
        first, second = np.broadcast_arrays(first, second)
        distinct = first != second
        if not distinct.any():
            raise ModelError(f"{owner}: {self.describe(first[0])} is joined only to itself.")
        return first[distinct], second[distinct]


def require_model(owner: str, model: Any) -> None:
    """Refuse a first argument that is not a model."""
    if not isinstance(model, Model):
        raise ModelError(f"{owner}: got {model!r:.80}. Give a Model first.")


def _each(owner: str, name: str, value: Any, ids: Ints, tail: tuple[int, ...] = ()) -> Floats:
    """(n, *tail) values for the nodes `ids`, from one for all or one each."""
    checked = number(owner, name, value)
    if isinstance(checked, float) and not tail:
        return np.full(ids.size, checked)
    if np.shape(checked) not in (tail, (*ids.shape, *tail), (ids.size, *tail)):
        raise ModelError(
            f"{owner}: {name} has shape {np.shape(checked)}. Give shape {tail} for all nodes, "
            f"or {(*ids.shape, *tail)} for one each."
        )
    return np.broadcast_to(checked.reshape(-1, *tail), (ids.size, *tail)).copy()


def _unit_axes(axes: Floats) -> Floats:
    units = unit(axes)
    error = abs(units @ units.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
    if error.max() > 1e-3:
        raise ModelError(
            f"fix: axes are {axes[error.argmax()].tolist()}. "
            "Give three directions at right angles, as rows."
        )
    return units
