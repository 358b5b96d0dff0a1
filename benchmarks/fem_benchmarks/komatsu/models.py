"""The ladder's finite-element model, and its buckling loads beside the formulas'."""

from functools import partial

import numpy as np

from fem_analyses import buckling
from fem_benchmarks.komatsu.bridge import Bridge
from fem_benchmarks.komatsu.formulas import critical_load, critical_moment
from fem_core import Material, Model, Table
from fem_core.base import Ints, collecting, count, scalar, warn
from fem_elements import Beam, Spring


def ladder_model(
    bridge: Bridge, *, divisions: int = 4, end_share: float = 1.0, height: float | None = None
) -> Model:
    """Thin-walled beams at the level of the centroids, with x along the span and z up.

    Every girder end is a fork. The groups are "left girder", "right girder", "cross beams" and,
    if there are any, "end cross beams" and "joints". Each load case is a unit total for both
    girders, so its buckling factor is the critical value: "moment" is uniform and sagging, "load"
    is uniform at the shear centre, and "top load" is that load at `height`.

    Args:
        divisions: beam elements in each panel of a girder.
        end_share: the stiffness of the end cross beams and their joints over the others'. The
            formulas assume 0.5, and 0 leaves them out.
        height: of "top load" above the shear centre; by default the top flange's centre.
    """
    n = count("ladder_model", "divisions", divisions)
    end_share = scalar("ladder_model", "end_share", end_share, least=0)
    model, girder = Model(), Beam(bridge.girder, bridge.material)
    lines = []
    for side, y in (("right", 0.0), ("left", bridge.spacing)):
        nodes = model.line((0, y, 0), (bridge.span, y, 0), n * bridge.panels)
        group = model.add(girder, nodes, name=f"{side} girder")
        model.fix(nodes[[0, -1]], "uy uz rx")
        model.load(nodes[[0, -1]], my=[0.5, -0.5], case="moment")
        model.element_load(group, qz=-0.5, case="load")
        model.element_load(group, qz=-0.5, height=_top(bridge, height), case="top load")
        lines.append(nodes[::n])
    model.fix(lines[0][0], "ux")
    joints = np.column_stack(lines)
    if bridge.panels > 1:
        _add_cross_beams(model, bridge, joints[1:-1], 1.0, "")
    if end_share:
        _add_cross_beams(model, bridge, joints[[0, -1]], end_share, "end ")
    return model


def compare(
    bridge: Bridge, *, divisions: int = 4, end_share: float = 1.0, height: float | None = None
) -> Table:
    """Formula and FE side by side, for each load case of `ladder_model`, with its options.

    The columns are "case", "equation", "formula", "FE", "formula / FE", and "applies". That is
    False, with a warning, where eq. (15) fails or the formula is estimated to be over 5 % high.
    """
    model = ladder_model(bridge, divisions=divisions, end_share=end_share, height=height)
    found = {case: buckling(model, case, modes=1).factors[0] for case in model.cases}
    rows = [
        ("moment", "(11)", partial(critical_moment, bridge)),
        ("moment", "(A.3)", partial(critical_moment, bridge, distortion=True)),
        ("load", "(12)", partial(critical_load, bridge)),
        ("top load", "(12)", partial(critical_load, bridge, height=_top(bridge, height))),
    ]
    cases, equations, calls = zip(*rows, strict=True)
    formula, doubts = [], []
    for call in calls:
        with collecting() as said:
            formula.append(call())
        doubts.append(said)
    for message in dict.fromkeys(message for said in doubts for message in said):
        warn(message)
    computed = np.array([found[case] for case in cases])
    columns = {
        "case": cases,
        "equation": equations,
        "formula": formula,
        "FE": computed,
        "formula / FE": np.array(formula) / computed,
        "applies": [not said for said in doubts],
    }
    return Table(columns, f"Overall lateral buckling of both girders, P6 = {bridge.P6:.4g}")


def _top(bridge: Bridge, height: float | None) -> float:
    return bridge.depth / 2 if height is None else scalar("ladder_model", "height", height)


def _add_cross_beams(model: Model, bridge: Bridge, joints: Ints, share: float, prefix: str) -> None:
    """Cross beams between the (n, 2) girder nodes `joints`, with `share` of the full stiffness."""
    ends = joints
    if bridge.joint_spring is not None:
        ends = model.add_nodes(model.xyz[joints])
        model.tie(joints, ends, "ux uy uz rx ry")
        pairs = np.column_stack([joints.ravel(), ends.ravel()])
        model.add(Spring(rz=share * bridge.joint_spring), pairs, name=f"{prefix}joints")
    material = bridge.material
    if share != 1:
        material = Material(share * bridge.E, G=share * bridge.G, density=material.density)
    model.add(Beam(bridge.cross_beam, material), ends, name=f"{prefix}cross beams")
