"""Properties that any sound shell has, on warped and distorted cells."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fem_benchmarks.standard.surfaces import grid_cells, straight_cells
from fem_core import Load, Loads, Material, Model, Trial, check_element
from fem_core.assembly.system import System
from fem_core.geometry.rotations import compose, rotation_matrix, skew
from fem_elements import Laminate, Membrane, Orthotropic, Ply, Shell
from fem_elements.shells import facets

SEEDS = st.integers(0, 2**31)
SHAPES = pytest.mark.parametrize("shape", ["quad", "triangle", "quad8", "triangle6"])
ELASTIC = Material(E=1e3, nu=0.3, density=2.0, alpha=1e-3)
STEEL = Material(E=1e3, nu=0.3, density=2.0, alpha=1e-3, fy=10.0, Et=50.0)
CARBON = Orthotropic(2e3, 2e2, 0.3, 80.0, G23=40.0, density=1.0, alpha1=-1e-4, alpha2=2e-3)
ELEMENTS = {
    "offset": Shell(0.05, ELASTIC, offset=0.04),
    "laminate": Shell(section=Laminate([Ply(0.03, CARBON, 30), Ply(0.02, ELASTIC)])),
    "membrane": Membrane(0.05, ELASTIC),
}
YIELDING = {
    "isotropic": Shell(0.05, STEEL, initial_stress=(3, -2, 1)),
    "kinematic": Shell(0.05, STEEL, hardening="kinematic"),
    "curve": Shell(
        0.05,
        Material(E=1e3, nu=0.3, alpha=1e-3, fy=10.0),
        hardening=[(0, 10), (0.005, 10), (0.01, 14), (0.05, 15)],
    ),
    "yielding membrane": Membrane(0.05, STEEL),
}


def cells_of(element, shape, seed, turn=None, scale=1.0, first=0, warp=0.08):
    """A distorted 2 × 2 mesh of a twisted surface."""
    random = np.random.default_rng(seed)
    x, y = np.indices((3, 3)).reshape(2, -1) + random.uniform(-0.2, 0.2, (2, 9))
    flat, model = Model(), Model()
    quads = grid_cells(flat.add_nodes(np.column_stack([x, y, 0 * x])).reshape(3, 3), "quad")
    rows = straight_cells(flat, quads, shape)
    x, y, _ = flat.xyz.T + random.uniform(-0.03, 0.03, flat.xyz.T.shape)
    xyz = scale * np.column_stack([x, y, warp * x * y])
    model.add_nodes(xyz if turn is None else xyz @ turn.T)
    model.add(element, rows[:, rolled(rows.shape[1], first)])
    return System(model).batches[0].cells


def rolled(k, first):
    """The order of k nodes that starts from another corner."""
    return np.roll(np.arange(k).reshape(1 + (k > 4), -1), -first, axis=1).ravel()


def rigid_modes(xyz):
    modes = np.zeros((*xyz.shape[:2], 6, 6))
    modes[...] = np.eye(6)
    modes[..., :3, 3:] = -skew(xyz)
    return modes.reshape(len(xyz), -1, 6)


def rigidly_turned(cells, theta, u=0.0):
    u = np.zeros((*cells.nodes.shape, 6)) + u
    moved = (cells.xyz + u[..., :3]) @ rotation_matrix(theta).T
    turned = compose(np.broadcast_to(theta, moved.shape), u[..., 3:])
    return np.concatenate([moved - cells.xyz, turned], axis=-1).reshape(len(cells), -1)


def close(a, b, tolerance=1e-10):
    return abs(a - b).max() <= tolerance * abs(b).max()


@SHAPES
@pytest.mark.parametrize("name", ["offset", "laminate"])
@given(SEEDS)
def test_only_the_six_rigid_motions_are_free(shape, name, seed):
    cells = cells_of(ELEMENTS[name], shape, seed)
    stiffness = ELEMENTS[name].stiffness(cells)
    assert abs(stiffness @ rigid_modes(cells.xyz)).max() < 1e-12 * abs(stiffness).max()
    assert (np.linalg.eigvalsh(stiffness)[:, 6] > 1e-6 * abs(stiffness).max()).all()


@pytest.mark.parametrize("shape", ["quad", "triangle"])
@given(SEEDS)
def test_integrating_in_the_cell_s_axes_equals_integrating_in_global_ones(shape, seed):
    element = ELEMENTS["offset"]
    cells = cells_of(element, shape, seed, turn=rotation_matrix(np.array([0.4, -1.0, 0.7])))
    local = element.stiffness(cells)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(facets, "COUPLING", np.ones_like(facets.COUPLING))
        assert close(local, element.stiffness(cells), 1e-13)


@SHAPES
@given(SEEDS)
def test_a_warped_membrane_turns_freely_without_rotations(shape, seed):
    cells = cells_of(ELEMENTS["membrane"], shape, seed)
    stiffness = ELEMENTS["membrane"].stiffness(cells)
    modes = rigid_modes(cells.xyz) * ELEMENTS["membrane"].used(cells)[..., None]
    assert abs(stiffness @ modes).max() < 1e-12 * abs(stiffness).max()


@SHAPES
@pytest.mark.parametrize("method", ["stiffness", "mass"])
@given(SEEDS)
def test_matrices_ignore_orientation_and_the_first_node(shape, method, seed):
    turn = rotation_matrix(np.random.default_rng(seed).normal(size=3))
    plain, turned = (Shell(0.05, CARBON, direction=r @ (1, 2, 0)) for r in (np.eye(3), turn))
    before = getattr(plain, method)(cells_of(plain, shape, seed))
    after = getattr(turned, method)(cells_of(turned, shape, seed, turn, first=1))
    k = before.shape[1] // 6
    change = np.kron(np.eye(k)[rolled(k, 1)], np.kron(np.eye(2), turn))
    assert close(after, change @ before @ change.T)


@SHAPES
@given(SEEDS, st.sampled_from([1e-3, 1e3]))
def test_stiffness_ignores_the_unit_of_length(shape, seed, scale):
    shells = Shell(0.01, ELASTIC), Shell(0.01 * scale, Material(E=1e3 / scale**2, nu=0.3))
    before = shells[0].stiffness(cells_of(shells[0], shape, seed))
    after = shells[1].stiffness(cells_of(shells[1], shape, seed, scale=scale))
    units = np.tile([scale] * 3 + [1.0] * 3, before.shape[1] // 6)
    assert close(after * np.outer(units, units) / scale, before)


@SHAPES
def test_a_flat_plate_keeps_stretching_and_bending_exactly_apart(shape):
    shell = Shell(0.05, ELASTIC)
    cells = cells_of(shell, shape, 1, warp=0.0)
    in_plane = np.tile([True, True, False, False, False, True], cells.nodes.shape[1])
    u = np.random.default_rng(0).normal(size=(len(cells), len(in_plane))) * in_plane
    for matrix in (
        shell.stiffness(cells),
        shell.mass(cells),
        shell.geometric_stiffness(cells, Trial(u)),
    ):
        assert not matrix[:, in_plane][:, :, ~in_plane].any()


@SHAPES
@pytest.mark.parametrize("name", ELEMENTS)
@given(SEEDS)
def test_geometric_stiffness_turns_the_nodal_forces(shape, name, seed):
    element, random = ELEMENTS[name], np.random.default_rng(seed)
    cells = cells_of(element, shape, seed)
    n, k = cells.nodes.shape
    u, spin = random.normal(size=(n, 6 * k)), random.normal(size=3)
    forces = (element.stiffness(cells) @ u[..., None]).reshape(n, k, 2, 3)
    change = (
        element.geometric_stiffness(cells, Trial(u))
        @ (rigid_modes(cells.xyz)[..., 3:] @ spin)[..., None]
    )
    # A moment that works on a rotation vector turns half as far as a force.
    assert close(change.reshape(n, k, 2, 3), np.cross(spin, forces) * [[1], [0.5]])


@SHAPES
@pytest.mark.parametrize("name", ELEMENTS)
@given(SEEDS)
def test_a_large_rigid_turn_only_turns_the_forces(shape, name, seed):
    element, random = ELEMENTS[name], np.random.default_rng(seed)
    cells = cells_of(element, shape, seed)
    u, theta = 0.02 * random.normal(size=(*cells.nodes.shape, 6)), 3 * random.normal(size=3)
    before = element.respond(cells, Trial(u.reshape(len(cells), -1), large=True)).force
    after = element.respond(cells, Trial(rigidly_turned(cells, theta, u), large=True)).force
    assert close(after.reshape(-1, 3), before.reshape(-1, 3) @ rotation_matrix(theta).T)


@SHAPES
def test_at_rest_there_is_no_force_and_the_tangent_is_the_stiffness(shape):
    shell = ELEMENTS["offset"]
    cells = cells_of(shell, shape, 3, rotation_matrix(np.array([1.0, 2.0, 3.0])))
    response = shell.respond(
        cells, Trial(np.zeros((len(cells), 6 * cells.nodes.shape[1])), large=True)
    )
    assert not response.force.any()
    assert close(response.tangent, shell.stiffness(cells))


@SHAPES
@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("name", ELEMENTS | YIELDING)
def test_the_tangent_is_the_derivative_of_the_force(shape, large, name):
    element, random = (ELEMENTS | YIELDING)[name], np.random.default_rng(5)
    cells = cells_of(element, shape, 5)
    n, k = cells.nodes.shape
    weight = Load("gravity", np.arange(n), random.normal(size=(n, 3)))
    loads = Loads([weight, *element.read_load(cells, pressure=0.3, temperature=2.0, qx=0.1)])
    state = element.initial_state(cells)
    for _ in range(2):
        u = 0.03 * random.normal(size=(n, k, 6))
        u = rigidly_turned(cells, np.array([1, -2, 2]) * float(large), u).reshape(n, k, 6)
        past, (_, tangent, state) = (
            state,
            element.respond(cells, Trial(u.reshape(n, -1), loads, state, large)),
        )

    def force(step):
        step = np.broadcast_to(step.reshape(k, 6), u.shape)
        moved = u + step
        if large:
            moved[..., 3:] = compose(step[..., 3:], u[..., 3:])
        return element.respond(cells, Trial(moved.reshape(n, -1), loads, past, large)).force

    slopes = np.stack([force(d) - force(-d) for d in 1e-7 * np.eye(6 * k)], axis=-1) / 2e-7
    assert close(tangent + tangent.mT, slopes + slopes.mT, 1e-6)


@SHAPES
@pytest.mark.parametrize("name", YIELDING)
def test_a_committed_state_gives_the_same_force_and_stays_on_the_yield_surface(shape, name):
    element = YIELDING[name]
    cells = cells_of(element, shape, 2)
    u = 0.05 * np.random.default_rng(2).normal(size=(len(cells), 6 * cells.nodes.shape[1]))
    first = element.respond(cells, Trial(u, state=element.initial_state(cells)))
    again = element.respond(cells, Trial(u, state=first.state))
    assert close(again.force, first.force)
    assert close(again.state, first.state)
    assert element.outputs(cells, Trial(u, state=first.state))["plastic_strain"].min() > 0


@SHAPES
@given(SEEDS)
def test_uniform_tension_never_destabilises(shape, seed):
    shell = Shell(0.001, Material(E=1.0, nu=0.0))
    cells = cells_of(shell, shape, seed, warp=0.0)
    u = np.zeros((*cells.nodes.shape, 6))
    u[..., 0] = cells.xyz[..., 0]
    dofs = (6 * cells.nodes[..., None] + np.arange(6)).reshape(len(cells), -1)
    total = np.zeros((dofs.max() + 1,) * 2)
    parts = shell.geometric_stiffness(cells, Trial(u.reshape(len(cells), -1)))
    np.add.at(total, (dofs[:, :, None], dofs[:, None]), parts)
    assert np.linalg.eigvalsh(total)[0] > -1e-12 * abs(total).max()


@pytest.mark.parametrize("kind", [Shell, Membrane])
def test_every_shape_passes_the_conformance_test(kind):
    assert "triangle6" in str(check_element(kind(0.05, ELASTIC)))
