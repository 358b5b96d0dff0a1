"""Reference cells, and a stranger's hexahedron, wedge and three-node line."""

import itertools
from dataclasses import dataclass, replace
from math import factorial, pi

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fem_analyses import buckling, influence_line, static
from fem_core import (
    Element,
    EnergyElement,
    FileError,
    KetaError,
    KetaWarning,
    Material,
    MechanismError,
    Model,
    ModelError,
    ReferenceCell,
    System,
    check_element,
    gauss_rule,
    reference_cell,
    register_cell,
)
from fem_core.geometry import BUILT_IN
from fem_elements import Truss
from fem_plugins import load, plot_model, read_mesh, save, write_paraview
from fem_plugins.views.scenes.marks import arrows
from fem_plugins.views.scenes.scene import Scene

CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
SIDES = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
HEX = ReferenceCell(
    "hex8",
    2 * CUBE - 1,
    powers=CUBE,
    faces=[("quad", side) for side in SIDES],
    **gauss_rule(2, 3),
    meshio="hexahedron",
)
TRIANGLE, LINE = reference_cell("triangle"), reference_cell("line")
PRISM = ReferenceCell(
    "prism6",
    [(*corner, z) for z in (-1, 1) for corner in TRIANGLE.nodes],
    powers=[(*power, z) for z in (0, 1) for power in TRIANGLE.powers],
    faces=[("triangle", (0, 2, 1)), ("triangle", (3, 4, 5))]
    + [("quad", (a, b, b + 3, a + 3)) for a, b in TRIANGLE.edges],
    points=[(*point, z) for z in LINE.points[:, 0] for point in TRIANGLE.points],
    weights=[1 / 6] * 6,
    meshio="wedge",
)
BAR = ReferenceCell(
    "bar3",
    [(-1,), (1,), (0,)],
    functions=lambda x: np.hstack([x * (x - 1) / 2, x * (x + 1) / 2, 1 - x * x]),
    **gauss_rule(3, 1),
    meshio="line3",
)


@dataclass(frozen=True, eq=False)
class Solid(Element):
    """Without Poisson's effect."""

    material: Material

    shapes, dofs, reads_cells = (HEX, PRISM), ("ux", "uy", "uz"), True

    def stiffness(self, cells):
        g, G = cells.gradients(), cells["material.E"][:, None] / 2 * cells.measures()
        k = np.einsum("nq,nqaj,nqbi->naibj", G, g, g)
        k += np.einsum("nakbk,ij->naibj", k, np.eye(3))
        return k.reshape(len(cells), 3 * g.shape[2], -1)


@dataclass(frozen=True, eq=False)
class Rod(Element):
    """Along x, with EA = 1."""

    shapes, dofs, load_names = (BAR,), ("ux",), ("qx",)

    def stiffness(self, cells):
        g = cells.gradients()[..., 0]
        return np.einsum("nq,nqa,nqb->nab", cells.measures(), g, g)

    def load_vector(self, cells, loads):
        return loads.total("qx", len(cells))[:, None] * cells.measures() @ BAR.values()


SOLID = Solid(Material(1000.0, 0.0, density=2.0))


def block(model, size, divisions, start=(0, 0, 0), element=SOLID, prisms=False):
    axes = [np.linspace(0, side, n + 1) for side, n in zip(size, divisions, strict=True)]
    xyz = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1) + start
    ids = model.add_nodes(xyz.reshape(-1, 3)).reshape(xyz.shape[:3])
    cubes = np.indices(divisions).reshape(3, -1)
    cells = np.column_stack([ids[*(cubes + corner[:, None])] for corner in CUBE])
    if prisms:
        cells = cells[:, [0, 1, 2, 4, 5, 6, 0, 2, 3, 4, 6, 7]].reshape(-1, 6)
    return model.add(element, cells), ids


@pytest.mark.parametrize(("name", "degree"), [("triangle", 2), ("triangle6", 4)])
def test_a_triangle_integrates_its_mass_exactly(name, degree):
    cell = reference_cell(name)
    for a, b in itertools.product(range(degree + 1), repeat=2):
        if a + b <= degree:
            exact = factorial(a) * factorial(b) / factorial(a + b + 2)
            assert cell.weights @ np.prod(cell.points ** (a, b), axis=1) == pytest.approx(exact)


@pytest.mark.parametrize("cell", [*BUILT_IN[1:], HEX, PRISM, BAR], ids=repr)
def test_gradients_give_a_linear_field_along_a_skew_cell(cell):
    axes = np.array([[2, 1, 0.5], [-1, 3, 1], [0.2, -0.4, 1.5]])[: cell.dimension]
    xyz, slope = (cell.nodes @ axes + 1e3)[None], np.array([1.0, -2, 3])
    found = (xyz[0] @ slope) @ cell.gradients(xyz)[0]
    assert_allclose(found - np.linalg.pinv(axes) @ axes @ slope, 0, atol=1e-10)
    stretch = np.sqrt(np.linalg.det(axes @ axes.T))
    assert_allclose(cell.measures(xyz)[0], stretch * cell.weights)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"faces": [("quad", side[::-1]) for side in SIDES]}, "seen from outside"),
        ({"faces": [("quad", side) for side in SIDES[1:]]}, "must close it"),
        ({"faces": [("triangle", side) for side in SIDES]}, "is no triangle"),
        ({"faces": [("quad", (0, 1, 2, 8))]}, "from 0 to 7"),
        ({"faces": SIDES}, "name of a cell"),
        ({"weights": np.full(8, 0.125)}, "add up to 1, but its size is 8"),
        ({"points": np.zeros((8, 2))}, r"points \(q, 3\)"),
        ({"powers": 2 * CUBE}, "independent"),
        ({"powers": 3 * CUBE}, "every linear field"),
        ({"powers": None}, "powers or functions"),
        ({"nodes": [0, 1]}, "nodes has shape"),
        ({"nodes": CUBE * np.nan}, "finite"),
    ],
)
def test_a_faulty_cell_is_refused(change, problem):
    with pytest.raises(ModelError, match=f"hex8.*{problem}"):
        replace(HEX, **change)


def test_a_name_belongs_to_one_cell():
    assert register_cell(replace(HEX)) is reference_cell("hex8") is HEX
    with pytest.raises(ModelError, match=r"Other\.shapes.*'hex8'.*other quadrature"):
        type("Other", (Element,), {"shapes": (replace(HEX, **gauss_rule(3, 3)),)})
    with pytest.raises(ModelError, match="Did you mean 'hex8'"):
        reference_cell("hex9")


def test_a_whole_cell_takes_the_place_of_its_outline():
    whole = replace(BAR, name="outlined")
    with pytest.raises(ModelError, match="mere outline"):
        register_cell(ReferenceCell(**whole.outline)).values()
    assert register_cell(whole) is register_cell(ReferenceCell(**whole.outline)) is whole


def test_a_package_offers_a_cell_by_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "offering.py").write_text(
        "from fem_core import ReferenceCell\nCELL = ReferenceCell('offered', [(0,), (1,)])\n"
    )
    (info := tmp_path / "offering-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: offering\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[keta.cells]\noffered = offering:CELL\nmisnamed = offering:CELL\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert reference_cell("offered").edges == ((0, 1),)
    with pytest.raises(KetaError, match="must be a ReferenceCell of that name"):
        reference_cell("misnamed")


def test_solids_are_sound_elements():
    assert set(check_element(SOLID, mass=2.0)["shape"]) == {"hex8", "prism6"}


@pytest.mark.parametrize("prisms", [False, True])
@pytest.mark.parametrize("axis", [0, 2])
def test_a_bar_under_end_pressure_and_its_weight(prisms, axis):
    model = Model()
    group, ids = block(model, (4, 4, 4), (3, 2, 3), prisms=prisms)
    model.fix(ids.take(0, axis).ravel(), "ux uy uz")
    model.element_load(group, face=ids.take(-1, axis), pressure=5.0, case="end")
    model.gravity(-3.0 * np.eye(3)[2], case="weight")
    x, dof = model.xyz[:, axis], "u" + "xyz"[axis]
    assert_allclose(static(model, "end").displacement(ids.ravel(), dof), -x / 200, atol=1e-14)
    if axis == 2:
        sunk = static(model, "weight").displacement(ids.ravel(), dof)
        assert_allclose(sunk, -6 * (4 * x - x * x / 2) / 1000, atol=1e-14)
    assert not model.check()


def test_rows_of_nodes_choose_just_those_faces():
    model = Model()
    group, ids = block(model, (1, 1, 1), (1, 1, 1))
    model.fix(ids.ravel(), "ux uy uz")
    model.element_load(group, face=ids[[0, 1]].reshape(2, 4), qz=1.0, case="two")
    model.element_load(group, face=ids.ravel(), qz=1.0, case="six")
    for case, area in (("two", 2), ("six", 6)):
        assert static(model, case).reaction(ids.ravel(), "fz").sum() == pytest.approx(-area)


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        (lambda ids: {"pressure": 1}, "Give face="),
        (lambda ids: {"face": ids[0]}, "pressure, qx"),
        (lambda ids: {"face": ids[1], "qx": 1}, "no outer face"),
        (lambda ids: {"face": ids[0].ravel()[[0, 1, 3, 4, 8]], "qx": 1}, "nodes 8 of face"),
        (lambda ids: {"face": "top", "qx": 1}, "Unknown node set or group 'top'"),
        (lambda ids: {"face": ids[0], "qx": [1, 2]}, "each of the 8 cells"),
        (lambda ids: {"face": ids[0], "pressure": 1, "follower": True}, "keeps its direction"),
    ],
)
def test_a_faulty_load_on_faces_is_refused(given, problem):
    model = Model()
    group, ids = block(model, (1, 1, 1), (2, 2, 2))
    model.fix(ids[-1].ravel(), "ux uy uz")
    with pytest.raises(ModelError, match=problem):
        model.element_load(group, **given(ids))
        static(model)


def test_a_type_that_would_drop_a_load_on_faces_is_named():
    model = Model()
    deaf = type("Deaf", (Solid,), {"load_vector": lambda self, cells, loads: None})
    group, ids = block(model, (1, 1, 1), (1, 1, 1), element=deaf(SOLID.material))
    model.fix(ids[0].ravel(), "ux uy uz")
    model.element_load(group, face=ids[-1], qx=1.0)
    with pytest.raises(ModelError, match=r"Deaf\.load_vector gives no force"):
        static(model)


def test_a_solid_from_its_energy_takes_loads_on_faces():
    class Brick(EnergyElement):
        shapes, dofs = (HEX,), ("ux", "uy", "uz")

        def energy(self, cell):
            """Of a unit cube with E = 1."""
            stretches = (np.eye(3) + 2 * slopes @ cell.u for slopes in HEX.slopes())
            strains = (cell.strain(F @ F.T - np.eye(3)) / 2 for F in stretches)
            return sum((strain * strain).sum() for strain in strains) / 16

    model = Model()
    group, ids = block(model, (1, 1, 1), (1, 1, 1), element=Brick())
    model.fix(ids[0].ravel(), "ux uy uz")
    model.element_load(group, face=ids[-1], pressure=1e-3, follower=False, case="fixed")
    assert_allclose(static(model, "fixed").displacement(ids[-1].ravel(), "ux"), -1e-3)
    model.element_load(group, face=ids[-1], pressure=1e-3, case="unsaid")
    with pytest.raises(ModelError, match="follower=False"):
        buckling(model, "unsaid")


@pytest.mark.parametrize("prisms", [False, True])
def test_only_the_skin_is_drawn_with_the_load_on_its_faces(prisms):
    model = Model()
    group, ids = block(model, (2, 6, 2), (2, 3, 4), prisms=prisms)
    model.element_load(group, face=ids[:, :, -1], pressure=5.0)
    model.element_load(group, face=ids[-1], pressure=7.0)
    system = System(model)
    scene = Scene(system)
    assert len(scene.triangles) == 4 * (2 * 3 + 3 * 4 + 4 * 2)
    assert len(scene.folds) == 4 * (2 + 3 + 4)
    (drawn,) = arrows(system, model.factors(None))
    on_top = np.isclose(drawn.points[:, 2], 2)
    assert_allclose(
        drawn.vectors - np.where(on_top[:, None], (0, 0, -5), (-7, 0, 0)), 0, atol=1e-12
    )


@pytest.mark.parametrize(("divisions", "kinds"), [(1, 1), (2, 2)])
def test_blocks_that_touch_without_sharing_nodes_are_found(divisions, kinds):
    model = Model()
    _, first = block(model, (1, 1, 1), (1, 1, 1))
    _, second = block(model, (1, 1, 1), (1, divisions, divisions), start=(1, 0, 0))
    found = model.check()
    assert len(set(found["kind"])) == kinds
    assert set().union(*found["nodes"]) == {*first[-1].ravel(), *second[0].ravel()}
    if divisions == 1:
        model.tie(first[-1].ravel(), second[0].ravel(), "ux uy uz")
        assert not model.check()


def test_a_solid_added_twice_is_found():
    model = Model()
    group, ids = block(model, (1, 1, 1), (2, 2, 2))
    model.add(SOLID, group.cells[:1])
    model.fix(ids[0].ravel(), "ux uy uz")
    model.gravity(gz=-1.0)
    with pytest.warns(KetaWarning, match="count twice"):
        static(model)


def test_thin_layers_of_solid_cells_raise_no_query():
    model = Model()
    block(model, (100, 100, 0.02), (4, 4, 2))
    assert not model.check()


def test_solids_that_share_only_an_edge_are_a_mechanism():
    model = Model()
    _, first = block(model, (1, 1, 1), (1, 1, 1))
    _, second = block(model, (1, 1, 1), (1, 1, 1), start=(1, 1, 0))
    model.tie(first[1, 1], second[0, 0], "ux uy uz")
    model.fix(first[0].ravel(), "ux uy uz")
    model.gravity(gx=1.0)
    with pytest.raises(MechanismError):
        static(model)


def test_a_concentric_tendon_does_not_stiffen_a_solid_girder():
    def deflection(force):
        model = Model()
        _, ids = block(model, (20, 1, 1), (40, 2, 2))
        model.add(Truss(1e-3, Material(1000.0), initial_force=force), ids[:, 1, 1])
        model.fix(ids[0].ravel(), "ux uy uz")
        model.load(ids[-1, 1, 1], fz=-1e-3)
        return static(model).displacement(ids[-1, 1, 1], "uz")

    euler = pi**2 * 1000 / 12 / 40**2  # a pull of half this would stiffen it by a third
    assert deflection(euler / 2) == pytest.approx(deflection(0.0), rel=2e-3)


def test_an_unbonded_tendon_may_pass_the_nodes_of_a_solid():
    model = Model()
    _, ids = block(model, (4, 1, 1), (4, 2, 2))
    model.add(Truss(1e-3, Material(1000.0), initial_force=0.1), ids[[0, -1], 1, 1])
    assert not model.check()


def test_a_load_travels_over_the_faces_of_a_solid():
    model = Model()
    _, ids = block(model, (8, 1, 1), (4, 1, 1))
    model.fix(ids[0].ravel(), "ux uy uz")
    line = influence_line(model, ids[:, 0, -1], reaction=(ids[0].ravel(), "fz"))
    assert_allclose(line([0.5, 3.0, 7.5]).sum(axis=1), 1)


def test_a_three_node_line_is_solved_saved_drawn_and_exchanged(tmp_path):
    model = Model()
    nodes = model.line((0, 0, 0), (4, 0, 0), 4)
    model.add(Rod(), nodes[[[0, 2, 1], [2, 4, 3]]], name="rod")
    model.fix(nodes[0], "ux")
    model.element_load("rod", qx=3.0)
    assert not model.check()
    save(static(model), tmp_path / "rod.h5")
    result, x = load(tmp_path / "rod.h5"), np.arange(5)
    assert_allclose(result.displacement(nodes, "ux"), 3 * (4 * x - x * x / 2))
    assert len(Scene(result.system).members) == 4
    assert_allclose(arrows(result.system, model.factors(None))[0].vectors, [(3, 0, 0)] * 2)
    plot_model(model).figure.savefig(tmp_path / "rod.png")
    write_paraview(result, tmp_path / "rod.vtu")
    assert list(meshio.read(tmp_path / "rod.vtu").cells_dict) == ["line3"]
    again = read_mesh(tmp_path / "rod.vtu").model(Rod())
    assert_allclose(again.groups["mesh"].cells, model.groups["rod"].cells)
    model.fix(model.node(0.5, 0, 0), "ux")
    assert "lies on cell 0 of group 'rod'" in model.check()["message"][0]


def test_a_cell_that_paraview_lacks_is_refused(tmp_path):
    model = Model()
    odd = type("Odd", (Rod,), {"shapes": (replace(BAR, name="odd3", meshio=""),)})
    model.add(odd(), model.add_nodes([(0, 0, 0), (2, 0, 0), (1, 0, 0)]))
    with pytest.raises(FileError, match="meshio="):
        write_paraview(model, tmp_path / "odd.vtu")


def test_quadrature_of_another_domain_is_refused():
    with pytest.raises(ModelError, match=r"centred on \[0.5, 0.5, 0.5\], but its centroid"):
        replace(HEX, points=(HEX.points + 1) / 2)
    with pytest.raises(ModelError, match=r"centroid is \[0.333333, 0.333333, -?0.0\]"):
        replace(PRISM, points=PRISM.points + np.array([0, 0, 0.5]))


@pytest.mark.parametrize(("name", "count"), [("hexahedron", 8), ("wedge15", 15)])
def test_a_meshio_name_must_have_as_many_nodes(name, count):
    with pytest.raises(ModelError, match=f"6 nodes, but meshio's '{name}' has {count}"):
        replace(PRISM, meshio=name)


@pytest.mark.parametrize("prisms", [False, True])
def test_a_list_of_groups_is_loaded_as_one_body(prisms):
    whole, ids = block(mesh := Model(), (2, 3, 4), (1, 1, 2), prisms=prisms)
    model = Model()
    model.add_nodes(mesh.xyz)
    groups = [model.add(SOLID, half) for half in np.split(whole.cells, 2)]
    model.fix(ids[..., 0].ravel(), "all")
    model.name_nodes("top", ids[..., -1].ravel())
    model.element_load(groups, face=ids.ravel(), qx=1.0, case="skin")
    model.element_load(groups, face="top", qx=1.0, case="list")
    model.element_load(groups[1], face="top", qx=1.0, case="one")
    for case, area in {"skin": 2 * (6 + 8 + 12), "list": 6, "one": 6}.items():
        assert static(model, case).reaction(ids[..., 0].ravel(), "fx").sum() == pytest.approx(-area)
