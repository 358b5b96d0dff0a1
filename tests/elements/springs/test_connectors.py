"""Connectors and their rows, against Newmark's solution for a partially composite beam."""

import numpy as np
import pytest

from fem_analyses import static
from fem_core import Group, Material, Model, ModelError
from fem_elements import Beam, Bilinear, Connector, Section, Truss, place_connectors
from fem_elements.springs.anchors import nearest_anchors

L, GAP, Q = 10.0, 0.4, 1.0
EA, EI = (2e5, 5e5), (4e3, 1e3)
EA_SERIES = 1 / (1 / EA[0] + 1 / EA[1])
EI_COMPOSITE = sum(EI) + EA_SERIES * GAP**2


def two_beams(divisions=(20, 20), slab_length=L):
    model = Model(plane="xz")
    groups = []
    for i, (z, end) in enumerate([(0, L), (GAP, slab_length)]):
        beam = Beam(Section(EA[i], EI[i], 1.0, 1.0), Material(1.0, 0.3))
        groups.append(model.add(beam, model.line((0, 0, z), (end, 0, z), divisions[i])))
    girder, slab = groups
    model.fix(girder.nodes[0], "ux uz")
    model.fix(girder.nodes[-1], "uz")
    model.element_load(girder, qz=-Q)
    return model, girder, slab


def newmark(k):
    """Mid-span slab force and deflection, for slip stiffness k per length."""
    alpha = np.sqrt(k * EI_COMPOSITE / (EA_SERIES * sum(EI)))
    beta = EA_SERIES * GAP / EI_COMPOSITE
    N = beta * Q * (L**2 / 8 - (1 - 1 / np.cosh(alpha * L / 2)) / alpha**2)
    full = 5 * Q * L**4 / (384 * EI_COMPOSITE)
    return N, full + (1 / sum(EI) - 1 / EI_COMPOSITE) * N / (beta * alpha**2)


def sag(model, girder):
    return -static(model).displacement(girder.nodes[len(girder) // 2], "uz")


@pytest.mark.parametrize("divisions", [(80, 80), (20, 20), (22, 17), (30, 47)])
@pytest.mark.parametrize("position", [0.0, 0.6])
def test_newmark_on_any_meshes(divisions, position):
    k, pitch = 4e3, 0.25
    model, girder, slab = two_beams(divisions)
    stud = Connector(k * pitch, uplift=1e7, position=position)
    row = place_connectors(model, girder, slab, stud, pitch=pitch, start=pitch / 2)
    N, deflection = newmark(k)
    assert len(row) == 40
    # Forces reach the beams at their nodes only, which costs an error of order h².
    error = 4 / min(divisions) ** 2 + 2e-3
    assert -static(model).forces(row)["force"][:20].sum() == pytest.approx(N, rel=error)
    assert sag(model, girder) == pytest.approx(deflection, rel=error)


@pytest.mark.parametrize(("slip", "rigidity"), [(1e9, EI_COMPOSITE), (1e-3, sum(EI))])
def test_stiff_and_soft_connectors_bound_the_girder(slip, rigidity):
    model, girder, slab = two_beams((200, 200))  # the beams also bend between connectors
    place_connectors(model, girder, slab, Connector(slip, uplift=1e8), pitch=0.05)
    assert sag(model, girder) == pytest.approx(5 * Q * L**4 / (384 * rigidity), rel=1e-3)


def test_a_row_adds_no_force_or_moment():
    model, girder, slab = two_beams((7, 11))
    place_connectors(model, girder, slab, Connector(1e3, uplift=1e5), pitch=0.45, start=0.1)
    model.load(slab.nodes[3], fx=2.0)
    ends = static(model).reaction(girder.nodes[[0, -1]], "fz")
    assert ends == pytest.approx(Q * L / 2 + np.array([-1, 1]) * 2.0 * GAP / L, rel=1e-9)


def test_zones_mix_numbers_and_laws():
    model, girder, slab = two_beams()
    zones = {(2, 4): Connector(Bilinear(50.0, 9.0), uplift=1e6), (4, 5): Connector(uplift=1e6)}
    row = place_connectors(model, girder, slab, Connector(700.0, uplift=1e6), pitch=1, zones=zones)
    found = static(model).forces(row)
    stiffness = np.array([700, 700, 50, 50, 0, 0, 700, 700, 700, 700, 700])
    assert found["force"] == pytest.approx(stiffness * found["slip"])
    assert np.all(np.abs(found["slip"][:4]) > 1e-5)


@pytest.mark.parametrize("height", [0.3, -0.3, 0.0])
def test_slip_and_uplift_signs(height):
    model = Model()
    girder, slab = model.add_nodes([(0, 0, 0), (0, 0, height)])
    stud = model.add(Connector(2.0, 4.0, 5.0, position=1), [girder, slab])
    model.fix(girder, "all")
    away = -1 if height < 0 else 1
    model.load(slab, fx=1.0, fz=away)
    result = static(model)
    found = result.forces(stud)
    assert [found[name][0] for name in ("slip", "force", "uplift")] == pytest.approx([0.5, 1, 0.2])
    assert result.reaction(girder, "my") == pytest.approx(-height)


@pytest.mark.parametrize("shape", ["triangle", "quad", "triangle6", "quad8"])
def test_anchors_interpolate_on_every_surface(shape):
    corners = np.array([(0, 0, 1), (2, 0.3, 1), (2.4, 1.5, 1), (0.4, 1.2, 1.0)])
    corners = corners[:3] if "triangle" in shape else corners
    quadratic = shape[-1] in "68"
    xyz = np.vstack([corners, (corners + np.roll(corners, -1, 0)) / 2]) if quadratic else corners
    model = Model()
    group = Group("slab", None, shape, model.add_nodes(xyz)[None])
    (anchor,) = nearest_anchors(model, [group], np.array([(1.7, 0.7, 0.0)]))
    assert anchor.point == pytest.approx((1.7, 0.7, 1.0))
    assert anchor.weights.sum() == pytest.approx(1.0)
    if quadratic:
        assert anchor.weights @ xyz[:, 0] ** 2 == pytest.approx(1.7**2)


def test_nothing_to_attach_to():
    model, girder, slab = two_beams(slab_length=8.0)
    with pytest.raises(ModelError, match=r"2 connectors have nothing to attach to.*\(9, 0, 0\)"):
        place_connectors(model, girder, slab, Connector(1.0), pitch=1.0)


def test_an_arm_needs_a_rotation():
    model, girder, _ = two_beams()
    tie = model.add(Truss(1.0, Material(1.0)), model.line((0, 0, 1), (L, 0, 1), 3))
    with pytest.raises(ModelError, match=r"needs ry .* position="):
        place_connectors(model, girder, tie, Connector(1.0), at=[1.0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either pitch"),
        ({"pitch": 0}, "pitch is 0"),
        ({"at": [11.0]}, "not on the path"),
        ({"pitch": 1, "zones": {(2.2, 2.4): Connector(1.0)}}, "holds no connector"),
        ({"pitch": 1, "zones": {(2, 4): 5.0}}, "Give a Connector"),
        ({"pitch": 1, "path": [(0, 0, 0)]}, "two or more"),
    ],
)
def test_bad_rows(options, message):
    with pytest.raises(ModelError, match=message):
        place_connectors(*two_beams(), Connector(1.0), **options)
