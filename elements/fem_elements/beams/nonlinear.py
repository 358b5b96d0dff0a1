"""Cells in a nonlinear analysis: a frame, a span within it, and a way of yielding."""

from dataclasses import dataclass

import numpy as np

from fem_core import Cells, Law, Loads, Response, Trial
from fem_core.base import Array, Bools, Floats, Ints, times
from fem_elements.beams import kernels, shapes
from fem_elements.beams.fibre_kernels import STATIONS
from fem_elements.beams.fibres import FibreLaw, FibreSection, Settled
from fem_elements.beams.frames import Frame, TurningFrame
from fem_elements.beams.hinges import Hinges
from fem_elements.beams.joints import Layout
from fem_elements.beams.lazy import lazy
from fem_elements.beams.linear import Linear
from fem_elements.beams.loads import CLOSE
from fem_elements.beams.outputs import Pose, normal_stress
from fem_elements.beams.span import Span, SpanLaw, SpanResponse, elastic_law

_SHARPEST = 0.5
"""The most that an end may turn against the cell's middle, in radians; the error is then 0.1 %."""
_FORCES = [0, 4, 5]
_SEARCHED = np.linspace(0, 1, 21)
"""Where a cell is searched for its largest moment."""

_COARSE = f"the cell bends by over {_SHARPEST} rad against its chord. Use more cells."
_SHEAR = (
    "the mean shear stress is past fy/√3, but a Beam does not yield in shear or St Venant torsion, "
    "so its strength is overrated. Model it with shells."
)
_BETWEEN_NODES = (
    "the moment between the nodes is past the plastic moment, but hinges form only at nodes, so "
    "the strength is overrated. Put a node at the largest moment, or use more cells."
)
_NO_MODULUS = (
    "the material has fy, but the beam stays elastic in bending as its Section has no plastic "
    'modulus. Give Zy and Zz, a shape such as ISection, or Beam(..., plasticity="none").'
)
_NO_HARDENING = (
    "plastic hinges do not harden, so the material's Et or the beam's hardening curve is left out. "
    "For hardening use fibres, in `nonlinear`."
)
_NOT_PRINCIPAL = (
    "y and z are not the section's principal axes, so hinges overrate its strength. "
    "Use fibres, in `nonlinear`."
)
_BETWEEN_STATIONS = (
    "the largest moment lies between the cell's five sections, so yielding there is underrated. "
    "Put a node under the load, or use more cells."
)
_COLLAPSED = (
    "the load is past the cell's plastic collapse, which its nodes cannot show. Use more cells."
)
_BROKEN = "the stress is past fu, but a Beam does not break. Stop at a smaller displacement."


@dataclass(frozen=True, eq=False)
class Behaviour:
    """Cells in one trial state. They are elastic, unless a subclass says how they yield."""

    layout: Layout
    cells: Cells
    trial: Trial

    def response(self) -> Response:
        frame, balance = self.frame, self.balance
        force = times(frame.joints.jacobian.mT, frame.end_forces(balance))
        return Response(force, frame.tangent(balance), balance.state)

    @lazy
    def pose(self) -> Pose:
        if self.trial.state is None and not self.trial.large:
            return Linear(self.layout, self.cells).pose(self.trial)
        frame, balance, trial = self.frame, self.balance, self.trial
        forces, axes = frame.end_forces(balance), frame.joints.frame
        return Pose(self.cells, trial.loads, axes, balance.z, forces, frame.origin, trial.large)

    def stresses(self, elastic: Floats, rows: Ints, xi: Floats, points: Floats) -> Floats:
        """(q, p) stresses at points of the sections at some places, given the elastic ones."""
        return elastic

    def outputs(self, rows: Ints, xi: Floats) -> dict[str, Array]:
        """What yielding adds to the results at some places."""
        return {}

    def cautions(self) -> dict[str, Bools]:
        if not self.trial.large:
            return {}
        bends = self.balance.z[:, shapes.ARC_Y : shapes.SWAY_Z + 1]
        return {_COARSE: np.abs(bends).max(axis=1) > _SHARPEST}

    @lazy
    def frame(self) -> Frame:
        kind = TurningFrame if self.trial.large else Frame
        return kind.of(self.layout, self.cells, self.trial.u)

    @lazy
    def balance(self) -> SpanResponse:
        return self.span.balance(self.frame.ends)

    @lazy
    def span(self) -> Span:
        trial = self.trial
        return Span(self.cells, trial.loads, self.frame.joints.frame, self._law, trial.large)

    @property
    def _law(self) -> SpanLaw:
        return elastic_law(self.cells)


@dataclass(frozen=True, eq=False)
class Yielding(Behaviour):
    """What hinges and fibres share: they yield under normal stress only."""

    def cautions(self) -> dict[str, Bools]:
        cells = self.cells
        rate = 2 * self.balance.z[:, shapes.TWIST] / cells["length"]
        area = np.minimum(cells["yield_areas"], cells["A"][:, None])
        shear = np.abs(self.pose.forces[:, [[1, 2], [8, 9]]]).max(axis=1) / area
        torsion = cells["rigidity"][:, kernels.GJ] * cells["G"] * rate**2 / cells["A"]
        square = np.sum(shear**2, axis=1) + np.nan_to_num(torsion)
        return super().cautions() | {_SHEAR: 3 * square > cells["fy"] ** 2}

    def _along(self, places: Floats) -> tuple[Ints, Floats]:
        """Each cell's row once for each place along it, and the section forces there."""
        rows = np.repeat(np.arange(len(self.cells)), len(places))
        return rows, self.pose.resultants(rows, np.tile(places, len(self.cells)))


@dataclass(frozen=True, eq=False)
class Hinged(Yielding):
    """Cells with plastic hinges at their ends."""

    hinges: Hinges

    @lazy
    def balance(self) -> SpanResponse:
        return self.hinges.settle(self.span, self.frame.ends, self.trial.frozen)[0]

    def margins(self) -> Floats:
        return self.hinges.margins(self.span, self.frame.ends)

    def stresses(self, elastic: Floats, rows: Ints, xi: Floats, points: Floats) -> Floats:
        fy = self.cells["fy"][rows, None]
        return elastic.clip(-fy, fy)

    def outputs(self, rows: Ints, xi: Floats) -> dict[str, Array]:
        at_end = np.column_stack([xi < CLOSE, xi > 1 - CLOSE])
        openings = np.sum(self.hinges.openings()[rows] * at_end[..., None], axis=1)
        return dict(zip(("hinge_ux", "hinge_ry", "hinge_rz"), openings.T, strict=True))

    def cautions(self) -> dict[str, Bools]:
        cells, strength, n = self.cells, self.hinges.strength, len(self.cells)
        forces = self._along(_SEARCHED)[1][:, _FORCES].reshape(n, -1, 3)
        reach = ((forces / strength[:, None]) @ self.hinges.normals[:, :3].T).max(axis=2)
        radius = np.sqrt(np.column_stack([cells["Iy"], cells["Iz"]]) * cells["A"][:, None])
        bent = np.abs(forces[..., 1:]).max(axis=1) > 0.1 * radius * cells["fy"][:, None]
        skew = cells["Iyz"] ** 2 > 0.05**2 * cells["Iy"] * cells["Iz"]
        return super().cautions() | {
            _BETWEEN_NODES: reach.max(axis=1) > 1.01 * np.maximum(reach[:, [0, -1]].max(axis=1), 1),
            _NO_MODULUS: (bent & np.isinf(strength[:, 1:])).any(axis=1),
            _NO_HARDENING: cells["hardens"] & self.hinges.openings().any(axis=(1, 2)),
            _NOT_PRINCIPAL: skew & (reach.max(axis=1) > 0.7) & (cells.plane is None),
        }


@dataclass(frozen=True, eq=False)
class Fibred(Yielding):
    """Cells of fibres, which follow a uniaxial `law` that is `on` the cells."""

    section: FibreSection
    law: Law

    def stresses(self, elastic: Floats, rows: Ints, xi: Floats, points: Floats) -> Floats:
        """Those of the nearest fibres; each of the section's stress points is one."""
        table, own = self.section.table, self.cells["section_row"][rows]
        y, z = points[..., :1] + table[:, None, 4], points[..., 1:2] - table[:, None, 3]
        nearest = np.hypot(y, z).argmin(axis=2)
        nearest = nearest[own if len(nearest) == len(table) else rows]
        stresses = self._fibres.stress[rows]
        return times(np.take_along_axis(stresses, nearest[:, None], axis=2).mT, _between(xi))

    def outputs(self, rows: Ints, xi: Floats) -> dict[str, Array]:
        return {"yielded": np.sum(self._law.yielded(self._fibres)[rows] * _between(xi), axis=1)}

    def cautions(self) -> dict[str, Bools]:
        cells, points = self.cells, self.section.points[self.cells["section_row"]]

        def reach(places: Floats) -> Floats:
            elastic = normal_stress(cells, *self._along(places), points)
            return np.abs(elastic).reshape(len(cells), -1).max(axis=1) / cells["fy"]

        return super().cautions() | {
            _BETWEEN_STATIONS: reach(_SEARCHED) > 1.02 * np.maximum(reach(STATIONS), 1),
            _COLLAPSED: self._law.collapsed(self._fibres),
            _BROKEN: self._law.broken(self._fibres),
        }

    @lazy
    def _fibres(self) -> Settled:
        return self._law.settle(self.balance.deformation)

    @lazy
    def _law(self) -> FibreLaw:
        assert self.trial.state is not None
        return FibreLaw(self.cells, self.section, self.law, self._clamped(), self.trial.state)

    def _clamped(self) -> Floats:
        """(n, 5, 3) N, My and Mz of the loads between fixed ends, with the cells at rest."""
        cells, n = self.cells, len(self.cells)
        loads = Loads(load for kind, load in self.trial.loads.items() if kind != "thermal")
        if not loads:
            return np.zeros((n, 5, 3))
        pose = Linear(self.layout, cells).pose(Trial(0 * self.trial.u, loads))
        rows, xi = np.repeat(np.arange(n), 5), np.tile(STATIONS, n)
        return pose.resultants(rows, xi)[:, _FORCES].reshape(n, 5, 3)


def _between(xi: Floats) -> Floats:
    """(q, 5) weights that interpolate linearly between the fibres' stations."""
    return np.column_stack([np.interp(xi, STATIONS, unit) for unit in np.eye(5)])
