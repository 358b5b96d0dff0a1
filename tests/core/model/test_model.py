import numpy as np
import pytest

from fem_analyses import static
from fem_core import KetaWarning, Material, Model, ModelError, System
from fem_elements import Beam, ISection, Section, Shell, Spring, Truss

STEEL = Material(210e9, 0.3, density=7850)
BEAM = Beam(Section(0.01, 1e-4, 2e-4, 1e-4), STEEL)
SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]


def cantilever(plane=None):
    model = Model(plane)
    model.add(BEAM, model.line((0, 0, 0), (2, 0, 0), 2), name="arm")
    model.fix(0, "all")
    return model


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_lines_and_patches_reuse_nodes_in_any_units(unit):
    model = Model()
    grid = model.patch(unit * np.array(SQUARE), (30, 30))
    beside = model.patch(unit * np.add(SQUARE, (1, 0, 0)), (3, 30))
    diagonal = model.line((0, 0, 0), (unit, unit, 0), 30)
    assert beside[0].tolist() == grid[-1].tolist()
    assert diagonal.tolist() == grid.diagonal().tolist()
    assert len(model.xyz) == 31 * 34
    assert model.node(0, 0, 0) == 31 * 34


def test_many_short_lines_share_their_joints():
    model = Model()
    for i, j in np.ndindex(25, 25):
        model.line((i, j, 0), (i + 1, j, 0), 2)
        model.line((i, j, 0), (i, j + 1, 0), 2)
    assert len(np.unique(model.xyz, axis=0)) == len(model.xyz) == 26 * 26 - 1 + 2 * 625


@pytest.mark.parametrize("divisions", [(1, 1), (1, 2), (2, 2), (3, 3), (1, 3), (4, 5), (2, 7)])
def test_a_grid_as_wide_as_a_cell_is_still_a_grid(divisions):
    model = Model()
    group = model.add(Shell(0.1, STEEL), model.patch(SQUARE, divisions))
    assert (group.shape, len(group)) == ("quad", np.prod(divisions))
    assert model.add(Shell(0.1, STEEL), group.cells).cells.tolist() == group.cells.tolist()
    assert model.add(Shell(0.1, STEEL), group.cells[:, :3]).shape == "triangle"


@pytest.mark.parametrize("width", [5, 6, 8])
def test_a_folded_or_closed_grid_is_still_a_grid(width):
    for angles in (np.linspace(0, 4, width), np.linspace(0, 2 * np.pi, width)):
        model = Model()
        ring = np.column_stack([0 * angles, np.cos(angles), np.sin(angles)])
        grid = model.add_nodes(ring + np.outer(range(4), (1, 0, 0))[:, None])
        assert model.add(Shell(0.1, STEEL), grid).cells.shape == (3 * (width - 1), 4)


def test_finding_and_naming_nodes():
    model = Model()
    grid = model.patch(SQUARE, (10, 10))
    assert model.find(x=0.3).tolist() == grid[3].tolist()
    assert model.find(x=1, y=(0.2, 0.4)).tolist() == grid[-1, 2:5].tolist()
    assert model.node_at((0.7, 0.1, 0)) == grid[7, 1]
    model.name_nodes("edge", grid[0])
    assert model.ids("edge").tolist() == grid[0].tolist()
    extra = model.add_nodes([(5, 0, 0), (6, 0, 0)], labels=[101, 7])
    assert model.labelled([7, 101]).tolist() == extra[::-1].tolist()
    assert model.describe(extra[0]) == "node 101 at (5, 0, 0)"


def test_combinations_superpose_and_cases_share_a_factorisation():
    model = cantilever()
    model.load(2, fz=-1e3, case="dead")
    model.element_load("arm", qz=-1e3, case="live")
    model.combination("ultimate", {"dead": 1.35, "live": 1.5})
    results = static(model, ["dead", "live", "ultimate"])
    dead, live = -1e3 * 8 / 3 / 21e6, -1e3 * 16 / 8 / 21e6
    tips = [result.displacement(2, "uz") for result in results.values()]
    assert tips == pytest.approx([dead, live, 1.35 * dead + 1.5 * live])
    assert static(model, {"ultimate": 2, "live": -3}).displacement(2, "uz") == pytest.approx(
        2.7 * dead
    )


def test_loads_repeated_on_a_node_or_a_group_add_up():
    model = cantilever()
    model.load([2, 2], fz=-1.0)
    for _ in range(3):
        model.element_load("arm", qz=-1.0)
    assert static(model).reaction(0, "fz") == pytest.approx(8)


def test_a_result_outlives_changes_to_its_model_and_inputs():
    model, force = cantilever(), np.array([-1.0])
    model.load([2], fz=force)
    force *= 10
    result = static(model)
    model.load(2, fz=-5.0)
    model.fix(model.node(9, 9, 9), "ux")
    assert result.reaction(0, "fz") == pytest.approx(1)
    assert result.displacement().shape == (3, 3)
    assert "<table>" in result._repr_html_()


def test_separately_added_members_are_one_batch_with_their_own_properties():
    model = Model("xz")
    areas = np.linspace(1, 2, 50)
    for i, area in enumerate(areas):
        model.add(Truss(area, Material(3.0)), model.line((i, 0, 0), (i + 1, 0, 0)))
    model.fix(range(51), "uz")
    model.fix(0, "ux")
    model.load(50, fx=1)
    assert len(System(model).batches) == 1
    assert static(model).displacement(50, "ux") == pytest.approx(np.sum(1 / (3 * areas)))


def test_matrices_come_with_labels():
    system = System(cantilever("xz"))
    K, row = system.stiffness().to_scipy(), system.labels.index((2, "uz"))
    assert np.linalg.inv(K.toarray())[row, row] == pytest.approx(8 / 3 / 21e6)


def warping_dofs(turn, chain=False):
    model = Model()
    nodes = model.add_nodes([(-1, 0, 0), (0, 0, 0), (np.cos(turn), np.sin(turn), 0)])
    for cells in [nodes] if chain else [nodes[:2], nodes[:0:-1]]:
        model.add(Beam(ISection(0.3, 0.15, 0.007, 0.01), STEEL), cells)
    return System(model).labels.count((1, "warp"))


def test_warping_runs_on_through_bends_but_not_round_corners():
    assert [warping_dofs(np.radians(turn)) for turn in (0, 20, 45, 90)] == [1, 1, 2, 2]
    assert [warping_dofs(np.radians(turn), chain=True) for turn in (45, 90)] == [1, 2]


def test_coincident_nodes_draw_a_warning_unless_joined_or_meant():
    model = cantilever()
    twin = model.node(2, 0, 0)
    model.add(BEAM, model.line(twin, (4, 0, 0)))
    with pytest.warns(KetaWarning, match="node 2 at .* and node 3 coincide"):
        System(model)
    for join in (
        lambda m: m.tie(2, twin, "uz"),
        lambda m: m.add(Spring(uz=1.0), [2, twin]),
        lambda m: m.keep_apart(twin),
        lambda m: m.fix([2, twin], "all"),
    ):
        join(other := model.copy())
        assert System(other).dofs.size


def with_truss(model):
    model.add(Truss(1, STEEL), model.line(2, (3, 0, 0)))
    return model


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m: m.fix(0, "uw"), "Unknown DOF 'uw'. Known: 'ux'"),
        (lambda m: m.fix(7, "ux"), "no node 7"),
        (lambda m: m.fix(-1, "ux"), "no node -1"),
        (lambda m: m.fix(0.0, "ux"), "Give node ids"),
        (lambda m: m.fix([], "ux"), "Give node ids"),
        (lambda m: m.fix("base", "ux"), "Unknown node set or group 'base'. Known: 'arm'"),
        (lambda m: m.fix(0, "ux", axes=np.ones((3, 3))), "right angles"),
        (lambda m: m.node(np.nan, 0, 0), "x is nan"),
        (lambda m: m.line((0, 0, 0), (0, 0, 0)), "zero length"),
        (lambda m: m.line((0, 0, 0), (1, 0, 0), 2.5), "divisions is 2.5"),
        (lambda m: m.add(Beam, [0, 1]), "instance"),
        (lambda m: m.add(BEAM, [[0, 1, 2]]), "line"),
        (lambda m: m.add(BEAM, [0, 1], name="arm"), "taken"),
        (lambda m: m.load(2, fz=np.inf), "fz is inf"),
        (lambda m: m.load([1, 2], fz=[1, 2, 3]), r"shape \(3,\)"),
        (lambda m: m.load(2, Fz=1), "Unknown load component 'Fz'"),
        (lambda m: m.element_load("arms", qz=1), "Did you mean 'arm'"),
        (lambda m: m.element_load("arm", pressure=1), "load for Beam"),
        (lambda m: m.element_load("arm", qz=1, cells=[2]), "from 0 to 1"),
        (lambda m: m.find(x=5), "no node lies at x = 5"),
        (lambda m: m.tie([0, 1], [0, 1, 2]), "cannot pair"),
        (lambda m: (m.load(2, fz=1, case="dead"), static(m, "live")), "Known: 'dead'"),
        (lambda m: (m.load(2, fz=1, case="a"), m.load(2, fz=1, case="b"), static(m)), "Name one"),
        (lambda m: (with_truss(m).load(3, my=1), static(m)), "nothing resists my on node 3"),
        (lambda m: (m.load(m.node(5), fz=1), static(m)), "nothing resists fz on node 3"),
        (lambda m: (with_truss(m).load(3, fx=1, offset=(1, 0, 0)), static(m)), "nothing resists"),
        (lambda m: (with_truss(m).fix(3, "ry", 0.1), static(m)), "no element there uses"),
        (
            lambda m: (m.add(Truss(np.ones(3), STEEL), [0, 1, 2]), static(m)),
            "2 cells, but .* 3 values",
        ),
        (lambda m: (m.load(2, fy=1), static(m)), "xz plane"),
        (lambda m: (m.element_load("arm", qy=1), static(m)), "plane"),
        (lambda m: (m.gravity(gy=-9.81), static(m)), "xz plane"),
        (lambda m: static(m).displacement(2, "warp"), "has no warp"),
        (lambda m: static(m).forces("arm")["M"], "Unknown column 'M'"),
        (lambda m: static(m, solver="mumps"), "Known: 'rslab', 'scipy'"),
        (lambda m: static(Model()), "with elements"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ModelError, match=message):
        mistake(cantilever("xz"))


def test_weight_needs_a_density():
    model = cantilever()
    model.gravity(gz=-10)
    assert static(model).reaction(0, "fz") == pytest.approx(7850 * 0.01 * 2 * 10)
    model.add(Beam(BEAM.section, Material(210e9, 0.3)), model.line(2, (3, 0, 0)), name="light")
    with pytest.warns(KetaWarning, match="'light' has no density"):
        static(model)
