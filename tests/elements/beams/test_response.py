"""Properties of the beam's nonlinear response, cell by cell."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fem_core import Load, Loads, Material, Model, System, Trial
from fem_core.geometry.rotations import compose, rotation_matrix
from fem_elements import Beam, Section

SECTION = Section.from_plates(
    [(0, 0, 0, 0.3, 0.01), (-0.05, 0.3, 0.15, 0.3, 0.02), (0, 0, 0.08, 0, 0.015)]
)
ELASTIC = Material(2e11, 0.3, density=8e3, alpha=1e-5)
STEEL = replace(ELASTIC, fy=3e8)
JOINTED = {
    "shear": True,
    "offset": (0.1, 0.2, 0.1),
    "offset_start": (0.1, 0, 0.1),
    "release_start": "uy ry rz warp",
    "release_end": "ux rx",
}
BEAMS = {
    "plain": Beam(SECTION, ELASTIC),
    "jointed": Beam(SECTION, ELASTIC, **JOINTED),
    "hinges": Beam(SECTION, STEEL, plasticity="hinges"),
    "box": Beam(SECTION, STEEL, plasticity="hinges", interaction=False, **JOINTED),
    "fibres": Beam(SECTION, STEEL, fibre_divisions=3),
    "hardening": Beam(SECTION, replace(STEEL, Et=4e9), fibre_divisions=3, **JOINTED),
    "curve": Beam(SECTION, STEEL, fibre_divisions=3, hardening=[(0, 3e8), (1e-3, 4e8), (0.1, 5e8)]),
}
every_beam = pytest.mark.parametrize("beam", BEAMS.values(), ids=BEAMS)
seeds = st.integers(0, 2**16)


def skew_member(beam):
    model = Model()
    model.add(beam, model.line((5, 5, 5), (6, 7, 8), 3))
    batch = System(model).batches[0]
    return batch.cells, batch.used


def every_load(beam, cells, factor):
    loads = [
        *beam.read_load(
            cells, qx=1e4, qz=(1e4, -3e4), height=0.2, temperature=3, gradient_z=(1, 4)
        ),
        *beam.read_load(cells, fx=2e4, fy=1e4, at=0.3),
        Load("gravity", np.arange(3), np.full((3, 3), 10.0)),
    ]
    return Loads(Loads(loads).scaled(factor))


def turned(cells, u, rotation):
    """The displacements `u`, followed by a rigid rotation about the origin."""
    nodal, moved = u[:, :14].reshape(-1, 2, 7).copy(), u.copy()
    nodal[..., :3] = (cells.xyz + nodal[..., :3]) @ rotation_matrix(rotation).T - cells.xyz
    nodal[..., 3:6] = compose(np.broadcast_to(rotation, cells.xyz.shape), nodal[..., 3:6])
    moved[:, :14] = nodal.reshape(-1, 14)
    return moved


def strained(beam, cells, used, seed):
    random = np.random.default_rng(seed)
    size = 0.1 if beam.material.fy is None else 0.004
    return size * random.normal(size=used.shape) * used, 2 * random.normal(size=3)


def in_own_units(beam, cells, used, matrix):
    scale = np.sqrt(np.einsum("nii->ni", beam.stiffness(cells))) + ~used
    return matrix * (used / scale)[:, :, None] * (used / scale)[:, None]


@every_beam
@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_tangent_is_the_derivative_of_the_force(beam, large, seed):
    cells, used = skew_member(beam)
    u, rotation = strained(beam, cells, used, seed)
    u = turned(cells, u, rotation) if large else u
    loads = every_load(beam, cells, 1 if beam.material.fy else 1000)
    trial, errors = Trial(u, loads, beam.initial_state(cells), large), []

    def force(step):
        moved = u + step
        for at in (slice(3, 6), slice(10, 13)) if large else ():
            moved[:, at] = compose(np.tile(step[at], (3, 1)), u[:, at])
        return beam.respond(cells, replace(trial, u=moved)).force

    for size in (2e-8, 2e-9):  # the longer step may cross a fibre's yield; the shorter is noisy
        columns = [force(step) - force(-step) for step in size * np.eye(u.shape[1])]
        error = np.stack(columns, axis=-1) / (2 * size) - beam.respond(cells, trial).tangent
        errors.append(abs(in_own_units(beam, cells, used, error + error.mT)).max())
    assert min(errors) < 1e-5


@every_beam
@given(seeds)
def test_rigid_rotation_strains_nothing_and_carries_forces_along(beam, seed):
    cells, used = skew_member(beam)
    u, rotation = strained(beam, cells, used, seed)

    def nodal_forces(u):
        force = beam.respond(cells, Trial(u, Loads(), beam.initial_state(cells), True)).force
        return force[:, :14].reshape(-1, 2, 7)[..., :6].reshape(-1, 2, 2, 3)

    assert not nodal_forces(0 * u).any()
    assert_allclose(nodal_forces(turned(cells, 0 * u, rotation)), 0, atol=1e-4)
    before, after = nodal_forces(u), nodal_forces(turned(cells, u, rotation))
    assert_allclose(after, before @ rotation_matrix(rotation).T, atol=1e-8 * abs(before).max())
    places = cells.xyz + u[:, :14].reshape(-1, 2, 7)[..., :3]
    moment = (before[:, :, 1] + np.cross(places, before[:, :, 0])).sum(axis=1)
    assert_allclose(moment, 0, atol=1e-11 * abs(before).max())


@every_beam
def test_a_small_load_gives_the_linear_matrices(beam):
    """The turning frame and the linear geometric stiffness are derived separately."""
    cells, used = skew_member(beam)
    u, state = 1e-4 * strained(beam, cells, used, 0)[0], beam.initial_state(cells)
    loads = every_load(beam, cells, 1e-2)
    linear = np.einsum("nij,nj->ni", beam.stiffness(cells), u) - beam.load_vector(cells, loads)
    force = beam.respond(cells, Trial(u, loads, state)).force
    assert_allclose(force, linear, atol=1e-9 * abs(linear).max())

    more, less = (
        beam.respond(cells, Trial(0 * u, every_load(beam, cells, factor), state, True)).tangent
        for factor in (1e-2, -1e-2)
    )
    assert_allclose(
        in_own_units(beam, cells, used, (more + less) / 2 - beam.stiffness(cells)), 0, atol=1e-8
    )
    geometric = beam.geometric_stiffness(cells, Trial(0 * u, loads))
    assert_allclose((more - less) / 2, geometric, atol=1e-4 * abs(geometric).max())


@pytest.mark.parametrize("name", ["hinges", "box", "fibres", "hardening", "curve"])
@given(seeds, st.sampled_from([1, 10, 100]))
def test_a_committed_state_gives_the_same_forces_again(name, seed, size):
    beam = BEAMS[name]
    cells, used = skew_member(beam)
    u = size * strained(beam, cells, used, seed)[0]
    trial = Trial(u, every_load(beam, cells, 1), beam.initial_state(cells))
    first = beam.respond(cells, trial)
    again = beam.respond(cells, replace(trial, state=first.state))
    assert np.isfinite(first.force).all()
    assert_allclose(again.force, first.force, atol=1e-7 * abs(first.force).max())


@given(seeds)
def test_hinge_forces_return_to_the_yield_surface(seed):
    beam = BEAMS["hinges"]
    cells, used = skew_member(beam)
    trial = Trial(20 * strained(beam, cells, used, seed)[0], Loads(), beam.initial_state(cells))
    forces = beam.outputs(cells, replace(trial, state=beam.respond(cells, trial).state))
    n, my, mz = (
        abs(forces[name]) / (3e8 * capacity)
        for name, capacity in (("N", SECTION.A), ("My", SECTION.Zy), ("Mz", SECTION.Zz))
    )
    m = np.max([my, mz, 0.9 * (my + mz)], axis=0)
    assert_allclose(np.maximum(m, n + 0.85 * m).max(axis=1), 1, atol=2e-6)


@pytest.mark.parametrize("name", ["plain", "jointed"])
def test_the_drawing_follows_a_rigid_rotation(name):
    beam, rotation = BEAMS[name], np.array([1.0, -2.0, 0.5])
    cells, used = skew_member(beam)
    u = turned(cells, np.zeros(used.shape), rotation)
    points, moved, faces = beam.drawing(cells, Trial(u, Loads(), beam.initial_state(cells), True))
    assert_allclose(points + moved, points @ rotation_matrix(rotation).T, atol=1e-12)
    assert faces.shape[1] == 4 and set(faces.ravel()) == set(range(points.shape[1]))


def test_the_drawing_curves_between_the_nodes():
    model, beam = Model(), Beam(Section(1, 1, 1, 1), ELASTIC)
    model.add(beam, model.line((0, 0, 0), (2, 0, 0)))
    u = np.zeros((1, 13))
    u[0, [1, 5, 7, 11]] = 0, 0, 4, 4
    points, moved, segments = beam.drawing(System(model).batches[0].cells, Trial(u))
    assert_allclose(moved[0, :, 1], points[0, :, 0] ** 2, atol=1e-12)
    assert segments.shape == (len(points[0]) - 1, 2)


def test_an_imperfection_carries_the_axes_along():
    model = Model()
    model.add(Beam(SECTION, ELASTIC), model.line((0, 0, 0), (0, 0, 3), 2))
    perfect = System(model).batches[0].cells["axes"]
    for rotation in np.array([(0, 0, 0.1), (0.2, 0, 0), (0.1, -0.1, 0)]):
        turn = rotation_matrix(rotation)
        leaning = model.moved(model.xyz @ turn.T - model.xyz, rotation)
        assert_allclose(System(leaning).batches[0].cells["axes"], perfect @ turn.T, atol=1e-12)
