"""The element contract: all that the core and the analyses know of any element type."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fem_core.arrays import Array, Bools, Floats, Ints
from fem_core.cells import Cells
from fem_core.description import Description
from fem_core.element_loads import Load, Loads
from fem_core.errors import ModelError, UnsupportedError
from fem_core.inputs import number

TRANSLATIONS = ("ux", "uy", "uz")
ROTATIONS = ("rx", "ry", "rz")
SPATIAL_DOFS = TRANSLATIONS + ROTATIONS
ALONE, BESIDE_LINE, BESIDE_SURFACE = range(3)
"""An arm stands alone, or is part of a seam that joins its cell to a line or, node for node, to a
surface. A surface with another mesh counts as a line."""


@dataclass(frozen=True, eq=False)
class Trial:
    """What has happened to n cells with m DOFs each.

    Attributes:
        u: (n, m) total displacements in global axes.
        loads: the loads on the cells, times their factors.
        state: (n, s) committed state, never to be written to. None in a linear analysis.
        large: displacements are large. `rx ry rz` then hold the node's total rotation vector,
            and forces and tangents refer to small turns d added in global axes, R <- exp(d) R:
            they are the gradient and the Hessian of the energy in d.
        frozen: stay on the branch (elastic, yielding, slack, ...) that `state` records and
            extend it past its ends, instead of finding the branch that `u` lies on.
    """

    u: Floats
    loads: Loads = field(default_factory=Loads)
    state: Floats | None = None
    large: bool = False
    frozen: bool = False

    @property
    def held_elastic(self) -> bool:
        """Whether the cells are `frozen` in a state of all zeros, that of new material."""
        return self.frozen and self.state is not None and not self.state.any()

    def take(self, rows: slice | Ints) -> "Trial":
        """The part that goes with `cells.take(rows)`."""
        state = None if self.state is None else self.state[rows]
        return replace(self, u=self.u[rows], loads=self.loads.take(rows), state=state)


class Response(NamedTuple):
    """The answer to a `Trial`.

    Attributes:
        force: (n, m) forces that the nodes put on the cells: internal force less cell loads.
        tangent: (n, m, m) its derivative by the displacements, load stiffness included.
        state: (n, s) trial state; the analysis commits it if it accepts the step.
    """

    force: Floats
    tangent: Floats
    state: Floats


class Flexure(NamedTuple):
    """How cells bend under large displacements, for the error of second-order moments.

    Attributes:
        load: (n, b) the work that loads and stresses do on each inner shape.
        stiffness: (n, m, m) the elastic stiffness in bending alone.
        bowing, stretching: (n, b) and (n, m) the axial strain per unit of each inner shape, as
            `load` moves them, and per unit of each DOF.
        bending, stretch: (n,) the strain of the present moments, and that of the axial force.
        bulk: (n,) E times the volume, so that a strain ε holds the energy bulk ε² / 2.
    """

    load: Floats
    stiffness: Floats
    bowing: Floats
    stretching: Floats
    bending: Floats
    stretch: Floats
    bulk: Floats


class InnerShapes(NamedTuple):
    """b shapes that a finer mesh would add inside each cell, and that vanish on its rim.

    Each has unit elastic stiffness, uncoupled from the others and from the cell's m DOFs; one
    that a cell cannot take is zero. The matrices have a row for each shape, and columns for the
    DOFs and then the shapes.

    Attributes:
        orders: (b,) the power of the cells' size with which the error of lacking each falls.
        geometric: (n, b, m + b) the stiffness of the trial's stresses and loads.
        mass: (n, b, m + b), or None.
        flexure: for a trial with large displacements, or None.
    """

    orders: Ints
    geometric: Floats
    mass: Floats | None = None
    flexure: Flexure | None = None


class ArmsOn(NamedTuple):
    """q arms that hang on the nodes of line cells.

    Attributes:
        rows, end: (q,) the cell, and which of its two nodes.
        arm: (q, 3) from that node to the arm's tip, in global axes.
        seam: (q,) `ALONE`, `BESIDE_LINE` or `BESIDE_SURFACE`.
        through: (q,) whether the cell's further DOF runs on into another cell there.
        elements, element: the element objects that describe the cells, and (q,) which does so.
    """

    rows: Ints
    end: Ints
    arm: Floats
    seam: Ints
    through: Bools
    elements: Sequence[Any]
    element: Ints


class Element(Description):
    """An element type. Subclass it as a frozen dataclass and give `shapes`, `dofs`, `stiffness`.

    A cell's m DOFs are `dofs` node by node, then `own_dofs`. Vectors and matrices are in global
    axes. Except for `prepare`, `relate`, `used`, `borrowed`, `outputs` and `cautions`, a method may
    get any subset of the cells, on any thread, so it treats each cell alone and changes nothing.
    Methods marked "or None" return None for zero.

    Attributes:
        shapes: the cell shapes that it takes, from `vertex line triangle quad triangle6 quad8`.
        dofs: DOF names at each node; new names are welcome. May be a property.
        running_dofs: those of `dofs` that belong to a line of members rather than to a node, as
            warping does: members share them only where they run on through a node.
        own_dofs: names of scalar DOFs that each cell has to itself, such as a hinge's opening.
        load_names: the keywords that `Model.element_load` accepts for it.
        event_kinds: a word for each column of `events`. "fracture" ends an analysis.
        prefabricated: its unstressed length or shape is given. A stage that adds it then pulls it
            to where its nodes have moved, instead of making it to fit.
    """

    shapes: ClassVar[tuple[str, ...]]
    running_dofs: ClassVar[tuple[str, ...]] = ()
    load_names: ClassVar[tuple[str, ...]] = ()

    @property
    def dofs(self) -> tuple[str, ...]:
        raise self.lacks("dofs", "every analysis")

    @property
    def own_dofs(self) -> tuple[str, ...]:
        return ()

    @property
    def event_kinds(self) -> tuple[str, ...]:
        return ()

    @property
    def prefabricated(self) -> bool:
        return False

    # From description to arrays

    def properties(self) -> Mapping[str, Any]:
        """What the methods read as `cells[name]`; by default every numeric field.

        Each is a number, or an array whose first axis runs over the group's cells. A first
        axis of length 1 serves all cells, so one vector for all has shape (1, 3).
        """
        names: list[str] = [each.name for each in fields(self)] if is_dataclass(self) else []
        values = {name: getattr(self, name) for name in names}
        numeric = int | float | np.number | np.ndarray
        return {name: value for name, value in values.items() if isinstance(value, numeric)}

    def batch_key(self) -> Hashable:
        """Groups of one class, shape, DOFs and key are joined, and one of them answers for all.

        The default joins only groups that share this very object. To join more, read numbers
        from `cells` alone and return whatever else the methods read from `self`.
        """
        return id(self)

    def prepare(self, cells: Cells) -> Mapping[str, Array]:
        """Check the geometry (`cells.require`) and return further properties, such as axes."""
        return {}

    @staticmethod
    def relate(family: Sequence[Cells]) -> Sequence[Mapping[str, Array]]:
        """Further properties that depend on neighbouring cells, one mapping for each of `family`.

        `family` holds the prepared cells of every batch in a stage whose type shares this method,
        so that how cells fall into batches need not change an answer.
        """
        return [{} for _ in family]

    def meet(self, cells: Cells, others: Sequence[Cells]) -> Mapping[str, Array]:
        """Further properties that depend on the prepared cells of all other batches."""
        return {}

    def used(self, cells: Cells) -> Bools | None:
        """(n, m) which DOFs each cell really has, or None for all. The others stay zero."""
        return None

    def borrowed(self, cells: Cells) -> Bools | None:
        """(n, m) DOFs outside `used` that a cell takes if its node has them anyway, or None.

        After numbering, `cells["present"]` (n, m) marks the DOFs that each cell ended up with.
        """
        return None

    def arm_dofs(self, cells: Cells) -> Ints | None:
        """(n, 2) for line cells whose ends do not move rigidly: the column of the further DOF,
        such as warping, that moves an arm at each node. None for cells that carry arms rigidly.

        Where the column is unused or -1, a seam gets such a DOF all the same.
        """
        return None

    def arm_motion(self, cells: Cells, arms: ArmsOn) -> tuple[Floats, Bools]:
        """(q, 6) the shift and turn of the arms' tips per unit of that DOF, beyond the rigid
        motion of the cell's end, and (q,) whether each tip is within the cell's reach.

        Rigid links, distributions and offset loads follow it. Where a node itself has such a
        motion, the cells get it as `cells["node_motion"]` (n, 2, 6). A surface whose mid-surface
        lies off its nodes says so in `cells["arms"]` (n, k, 3), so that a seam can reach it.
        """
        raise self.lacks("arm_motion", "its `arm_dofs`")

    def hinged(self, cells: Cells) -> Bools | None:
        """(n, k) the nodes against which each cell is free to turn about some axis, or None.

        Where hinges leave members and joints free to spin, with no load on that, they are held.
        """
        return None

    def own_arms(self, cells: Cells) -> Floats | None:
        """(n, 2, 3) rigid arms that line cells hang on their nodes, as a spring does, or None.

        Where such an arm follows another cell's further DOF, the cells gain two last columns for
        that DOF at each node. `cells["tip_motion"]` (n, 2, 6) is then the shift and turn of each
        tip per unit of it.
        """
        return None

    def read_load(self, cells: Cells, **given: Any) -> list[Load]:
        """Turn the keywords of `Model.element_load` into tables. By default each is a kind."""
        loads = []
        for name, given_value in given.items():
            value = number("element_load", name, given_value)
            if np.shape(value) not in ((), (len(cells),)):
                raise ModelError(
                    f"element_load: {name} has shape {np.shape(value)}. "
                    f"Give one number, or one for each of the {len(cells)} cells."
                )
            loads.append(Load(name, np.arange(len(cells)), np.full(len(cells), value)))
        return loads

    # Linear analysis

    def stiffness(self, cells: Cells) -> Floats:
        """(n, m, m) elastic stiffness, with the geometric stiffness of any initial force."""
        raise self.lacks("stiffness", "every analysis")

    def initial_vector(self, cells: Cells) -> Floats | None:
        """(n, m) internal force with no displacement and no load, or None."""
        return None

    def load_vector(self, cells: Cells, loads: Loads) -> Floats | None:
        """(n, m) nodal forces equivalent to `loads`, or None. The default knows only gravity."""
        if set(loads) - {"gravity"}:
            raise self.lacks("load_vector", "element loads")
        mass = self.mass(cells) if loads else None
        if mass is None:
            return None
        gravity = loads.total("gravity", len(cells), (3,))
        acceleration = np.zeros(mass.shape[:2])
        for column, name in enumerate(self.dofs * cells.nodes.shape[1]):
            if name in TRANSLATIONS:
                acceleration[:, column] = gravity[:, TRANSLATIONS.index(name)]
        return np.einsum("nij,nj->ni", mass, acceleration)

    def geometric_stiffness(self, cells: Cells, trial: Trial) -> Floats | None:
        """(n, m, m) stiffness of the stresses and loads of a linear state, or None.

        Linear in `trial.u` and `trial.loads` together, without the initial force. Tension
        stiffens. Rotations are rotation vectors, which keeps joints in moment equilibrium.
        """
        raise self.lacks("geometric_stiffness", "buckling or a preload")

    def mass(self, cells: Cells) -> Floats | None:
        """(n, m, m) mass, or None."""
        raise self.lacks("mass", "vibration or self-weight")

    def inner_shapes(self, cells: Cells, trial: Trial, mass: bool) -> InnerShapes | None:
        """What the cells lack, from which analyses estimate the error of the mesh, or None for
        no estimate. `mass` says whether that is wanted."""
        return None

    # Nonlinear analysis

    def initial_state(self, cells: Cells) -> Floats:
        """(n, s) state before any load; s = 0 for a type without memory."""
        return np.zeros((len(cells), 0))

    def initial_branches(self, cells: Cells) -> Floats:
        """`initial_state` for event-to-event stepping, which may idealise the cell further."""
        return self.initial_state(cells)

    def respond(self, cells: Cells, trial: Trial) -> Response:
        """Force, tangent and trial state. The default is linear, for small displacements only."""
        if trial.large:
            raise self.lacks("respond", "large displacements")
        stiffness = self.stiffness(cells)
        force = np.einsum("nij,nj->ni", stiffness, trial.u)
        if (initial := self.initial_vector(cells)) is not None:
            force += initial
        if trial.loads and (loads := self.load_vector(cells, trial.loads)) is not None:
            force -= loads
        return Response(force, stiffness, np.zeros((len(cells), 0)))

    def events(self, cells: Cells, trial: Trial) -> Floats:
        """(n, e) margins to the ends of the branch that `trial.state` records.

        A margin is dimensionless, positive before its event, zero at it, and inf where the
        event cannot come next. With small displacements it is affine in `u` and the loads.
        The margin of an event of the kind "unload" is the plastic flow since `state` was
        committed: it starts at zero and turns negative if the flow would reverse.
        """
        if trial.state is not None and trial.state.shape[1]:
            raise self.lacks("events", "event-to-event stepping")
        return np.zeros((len(cells), 0))

    def switch(self, cells: Cells, trial: Trial, fired: Bools) -> Floats:
        """(n, s) state on the branches beyond the events `fired` (n, e); forces do not jump.

        `trial.state` has been committed at `trial.u`.
        """
        raise self.lacks("switch", "event-to-event stepping")

    # Inelastic buckling and effective lengths

    def yield_ratio(self, cells: Cells, trial: Trial) -> Floats | None:
        """(n,) governing stress of a linear state over fy, or None for a type that has no fy."""
        raise self.lacks("yield_ratio", "inelastic buckling")

    def reduced_stiffness(self, cells: Cells, trial: Trial, theory: Mapping[str, Any]) -> Floats:
        """(n, m, m) `stiffness` with moduli reduced for the stresses of a linear state.

        `theory` holds the analysis's choices of law. Not called if `yield_ratio` is None.
        """
        raise self.lacks("reduced_stiffness", "inelastic buckling")

    def strength(self, cells: Cells, theory: Mapping[str, Any]) -> Floats:
        """(n,) the `yield_ratio` up to which `reduced_stiffness` holds; above 1 if it hardens."""
        return np.ones(len(cells))

    def bending(self, cells: Cells, trial: Trial, mode: Floats) -> Mapping[str, Array] | None:
        """A member's axial force in `trial` and its bending in `mode` (n, m), for effective
        lengths. None for a type that is not a column. The keys are listed in
        `fem_analyses.inelastic.members`."""
        return None

    # Results

    def outputs(self, cells: Cells, trial: Trial, **options: Any) -> Mapping[str, Array]:
        """Named forces and stresses, each (n,), or (n, k) at the cell's nodes.

        `options` come from `Result.forces`, and may ask for other points.
        """
        return {}

    def unstressed(self, cells: Cells) -> Cells:
        """The cells from whose `outputs` those of a mode are found, as their change. A type may
        take off its initial stress here, so that an equivalent stress is the mode's own."""
        return cells

    def cautions(self, cells: Cells, trial: Trial) -> Mapping[str, Bools]:
        """Warnings about a result, each with the cells it holds for: a cable that pushes, say."""
        return {}

    def mode_cautions(self, cells: Cells, mode: Floats) -> Mapping[str, Bools]:
        """The same about a mode shape (n, m) of buckling or vibration."""
        return {}

    def drawing(self, cells: Cells, trial: Trial) -> tuple[Floats, Floats, Ints] | None:
        """A richer picture than the cell shape, or None: unmoved points (n, p, 3), their
        displacements (n, p, 3), and each cell's faces (f, 4) or segments (f, 2) among them."""
        return None

    # About the type

    def is_symmetric(self, loads: Loads) -> bool:
        """Whether its matrices are sure to be symmetric under some loads. Otherwise they are
        tested, and what is unsymmetric is kept."""
        return False

    def check_options(self, shape: str) -> Mapping[str, Any]:
        """Its own defaults for `check_element`, such as {"grounded": True} for a foundation."""
        return {}

    @classmethod
    def provides(cls, method: str) -> bool:
        """Whether the type has its own version of a method of the contract."""
        return getattr(cls, method) is not getattr(Element, method)

    def lacks(self, method: str, purpose: str) -> UnsupportedError:
        """The error for something that this type does not provide."""
        name = type(self).__name__
        return UnsupportedError(
            f"Element type {name} provides no `{method}` for {purpose}. "
            f"Use another type, or add `{method}` to {name}."
        )
