"""Frames and curved beams: lateral buckling, large displacements and collapse."""

import itertools
from collections.abc import Iterator
from math import pi, sqrt

import numpy as np

from fem_analyses import buckling, nonlinear
from fem_benchmarks.check import Check
from fem_core import Material, Model
from fem_core.base import Floats, Ints
from fem_elements import Beam, ISection, RolledResidual, Section

FINE = "From an independent analysis with 80 corotational beams, not from the paper."


def checks() -> Iterator[Check]:
    """The classical test frames."""
    yield from _right_angle_under_moments()
    yield from _right_angle_under_force()
    yield from _arch()
    yield from _bend()
    yield from _lee_frame()
    yield from _toggle()
    yield from _vogel_portal()


def _right_angle(corners: list[tuple[float, float, float]], nu: float) -> tuple[Model, Ints]:
    """Argyris's two strips of 30 × 0.6 mm in the xy plane; the ids are of the ends and the knee."""
    model = Model()
    strip = Beam(Section(A=18, Iy=0.54, Iz=1350, J=2.16), Material(71240, nu))
    for start, end in itertools.pairwise(corners):
        model.add(strip, model.line(start, end, 8))
    return model, np.array([model.node_at(corner) for corner in corners])


def _right_angle_under_moments() -> Iterator[Check]:
    half = 240 / sqrt(2)
    critical = pi / 240 * sqrt(71240 * 0.54 * 71240 / 2.62 * 2.16)
    for sign in (1, -1):
        model, (left, knee, right) = _right_angle([(-half, 0, 0), (0, half, 0), (half, 0, 0)], 0.31)
        model.fix([left, right], "uy uz rx ry")
        model.fix(knee, "ux")
        model.load([left, right], mz=[sign, -sign])
        name = f"right-angle frame, end moments of sign {sign:+}, 16 beams (N mm)"
        note = "(π/L) √(EI GJ), after Argyris et al."
        yield Check(name, critical, buckling(model).factors[0], 0.005, note=note)


def _right_angle_under_force() -> Iterator[Check]:
    for sign, reference in ((1, 1.088), (-1, 0.680)):
        model, (root, _, tip) = _right_angle([(0, 0, 0), (240, 0, 0), (240, -240, 0)], 0.31)
        model.fix(root, "all")
        model.load(tip, fx=sign)
        name = f"right-angle frame, tip force of sign {sign:+}, 16 beams (N)"
        note = "Argyris et al., as quoted in Code_Aster's test SSLL105."
        yield Check(name, reference, buckling(model).factors[0], 0.005, note=note)


def _arch() -> Iterator[Check]:
    """A circular arc of unit length, radius and EI on forks, under uniform bending in its plane."""
    model, angles = Model(), np.linspace(-0.5, 0.5, 17)
    nodes = model.add_nodes(np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)]))
    model.add(Beam(Section(A=1e6, Iy=1e4, Iz=1, J=0.5, Cw=0.05), Material(1, G=1)), nodes)
    for end in (0, -1):
        cos, sin = np.cos(angles[end]), np.sin(angles[end])
        model.fix(nodes[end], "uy uz rx", axes=[(cos, 0, -sin), (0, 1, 0), (sin, 0, cos)])
    model.fix(nodes[8], "ux")
    model.load(nodes[[0, -1]], my=[-1, 1])
    torsion = 0.5 + pi**2 * 0.05
    for word, sign in (("closing", 1), ("opening", -1)):
        critical = (1 + torsion) / 2 + sign * sqrt((1 - torsion) ** 2 / 4 + torsion * pi**2)
        found = buckling(model, negative=sign < 0).factors[0]
        name = f"arch that warps, {word} moment, 16 beams (M L/EI)"
        yield Check(name, critical, found, 0.001, note="Vlasov's formula for a curved beam.")


def _bend() -> Iterator[Check]:
    model, angles = Model(), np.linspace(0, pi / 4, 9)
    nodes = model.add_nodes(100 * np.column_stack([np.sin(angles), 1 - np.cos(angles), 0 * angles]))
    model.add(Beam(Section(A=1, Iy=1 / 12, Iz=1 / 12, J=1 / 6), Material(1e7, 0.0)), nodes)
    model.fix(nodes[0], "all")
    model.load(nodes[-1], fz=600)
    tip = nonlinear(model).displacement(nodes[-1])
    note = "Bathe and Bolourchi, as quoted by Kratos. They give no J; 1/6 is assumed."
    printed = zip(("ux", "uy", "uz"), (-23.5, -13.4, 53.4), _exact_bend(), tip, strict=True)
    for dof, reference, exact, value in printed:
        name = f"45° bend, 8 beams, tip {dof}"
        yield Check(
            f"{name}, exact rod", exact, value, 0.005, note="The rod equations, integrated."
        )
        if abs(reference / exact - 1) < 0.01:
            yield Check(f"{name}, printed", reference, value, 0.01, note=note)
        else:
            missed = f"{note} This figure is over 1 % from the exact rod's."
            yield Check(f"{name}, printed", reference, value, None, note=missed)


def _exact_bend() -> Floats:
    """The tip displacement of the curved Kirchhoff rod, by shooting on the root's moment."""
    from scipy.integrate import solve_ivp
    from scipy.optimize import fsolve

    stiffness, length = 1e7 / 12, 25 * pi  # EI, and GJ too
    force = np.array([0.0, 0.0, 600.0])

    def tip(root_moment: Floats) -> Floats:
        def rate(_: float, state: Floats) -> Floats:
            place, axes = state[:3], state[3:].reshape(3, 3)
            spin = (root_moment - np.cross(place, force)) / stiffness + axes[2] / 100
            return np.append(axes[0] * (1 + force @ axes[0] / 1e7), np.cross(spin, axes))

        return solve_ivp(rate, (0, length), np.append([0, 0, 0], np.eye(3)), max_step=2).y[:3, -1]

    unloaded = 100 * np.array([sqrt(0.5), 1 - sqrt(0.5), 0])
    return tip(fsolve(lambda m: m - np.cross(tip(m), force), np.cross(unloaded, force))) - unloaded


def _lee_frame() -> Iterator[Check]:
    model, bar = Model("xz"), Beam(Section(A=6, Iy=2, Iz=2, J=2), Material(720, 0.3))
    post = model.line((0, 0, 0), (0, 0, 120), 10)
    girder = model.line((0, 0, 120), (120, 0, 120), 10)
    model.add(bar, post)
    model.add(bar, girder)
    model.fix([post[0], girder[-1]], "ux uz")
    model.load(girder[2], fz=-1)
    result = nonlinear(model, control="arc-length", until=(girder[2], "uz", -85))
    limits = [event for event in result.events if event.kind == "limit point"]
    references = {"peak": (1.856, 26.9, -48.7), "trough": (-0.943, 90.2, -58.2)}
    for (place, reference), event in zip(references.items(), limits, strict=True):
        found = event.factor, *result.displacement(girder[2], "ux uz", step=event.step)
        for name, expected, value in zip(("load", "ux", "uz"), reference, found, strict=True):
            yield Check(f"Lee's frame, 20 beams, {place} {name}", expected, value, 0.01, note=FINE)


def _toggle() -> Iterator[Check]:
    model, b, t = Model("xz"), 0.753, 0.243
    bar = Beam(Section(A=b * t, Iy=b * t**3 / 12, Iz=t * b**3 / 12, J=1), Material(10.3e6, 0.3))
    apex = model.node(0, 0, 0.386)
    for x in (-12.943, 12.943):
        nodes = model.line((x, 0, 0), apex, 8)
        model.add(bar, nodes)
        model.fix(nodes[0], "all")
    model.load(apex, fz=-1)
    result, name = nonlinear(model, control=(apex, "uz"), to=-0.6), "Williams's toggle, 16 beams"
    limits = [event for event in result.events if event.kind == "limit point"]
    references = {"peak": (33.9, -0.232), "trough": (31.3, -0.392)}
    for (place, (load, uz)), event in zip(references.items(), limits, strict=True):
        yield Check(f"{name}, {place} load (lb)", load, event.factor, 0.01, note=FINE)
        moved = result.displacement(apex, "uz", step=event.step)
        yield Check(f"{name}, {place} uz (in)", uz, moved, 0.01, note=FINE)
    yield Check(f"{name}, load at 0.6 in (lb)", 53.3, result.factors[-1], 0.01, note=FINE)


def _vogel_portal() -> Iterator[Check]:
    model, steel, rolled = Model("xz"), Material(205e3, 0.3, fy=235), RolledResidual(0.5)
    column = Beam(ISection(h=300, b=300, tw=11, tf=19, r=27, residual=rolled), steel)
    girder = Beam(ISection(h=330, b=300, tw=9.5, tf=16.5, r=27, residual=rolled), steel)
    left, right = (model.line((x, 0, 0), (x + 5000 / 400, 0, 5000), 8) for x in (0, 4000))
    model.add(column, left)
    model.add(column, right)
    model.add(girder, model.line(left[-1], right[-1], 4))
    model.fix([left[0], right[0]], "all")
    model.load([left[-1], right[-1]], fx=[35e3, 0], fz=-2800e3)
    limit = nonlinear(model, control="arc-length", drop=0.02).ultimate or np.nan
    note = "Vogel's plastic-zone limit, from memory; an independent fibre analysis gives 1.024."
    yield Check("Vogel's portal, 20 fibre beams, limit factor", 1.022, limit, 0.01, note=note)
