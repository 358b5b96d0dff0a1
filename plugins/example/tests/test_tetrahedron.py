import itertools
import subprocess
import sys

import meshio
import numpy as np
import pytest
from keta_foundation.tetrahedron import Tetrahedron
from numpy.testing import assert_allclose

from fem_analyses import modal, static
from fem_core import Material, MechanismError, Model, ModelError, check_element
from fem_plugins import (
    load,
    plot_contour,
    plot_model,
    read_mesh,
    save,
    write_paraview,
    write_report,
)

E, NU, DENSITY = 200e9, 0.3, 7800.0
STEEL = Material(E, NU, density=DENSITY)


def block(size, divisions, material=STEEL, jitter=0.0, model=None):
    """A box of cubes, each cut into six tetrahedra about its diagonal; and its grid of ids."""
    axes = [np.linspace(0, side, n + 1) for side, n in zip(size, divisions, strict=True)]
    xyz = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    shifts = np.random.default_rng(0).uniform(-jitter, jitter, xyz.shape) * size / divisions
    xyz += shifts * ((xyz > 0) & (xyz < size))
    model = model or Model()
    ids = model.add_nodes(xyz.reshape(-1, 3)).reshape(xyz.shape[:3])
    cubes, cells = np.indices(divisions).reshape(3, -1), []
    for steps in map(np.array, itertools.permutations(np.eye(3, dtype=int))):
        corners = np.vstack([[0, 0, 0], steps.cumsum(axis=0)])
        corners = corners if np.linalg.det(steps) > 0 else corners[[1, 0, 2, 3]]
        cells.append(np.column_stack([ids[*(cubes + corner[:, None])] for corner in corners]))
    model.add(Tetrahedron(material), np.vstack(cells), name=f"block {len(model.groups)}")
    return model, ids


def on_rollers(model, ids):
    for nodes, dof in ((ids[0], "ux"), (ids[:, 0], "uy"), (ids[:, :, 0], "uz")):
        model.fix(nodes.ravel(), dof)


def pressed():
    model, ids = block((3, 1, 2), (4, 2, 3), jitter=0.2)
    on_rollers(model, ids)
    model.element_load("block 0", face=ids[-1], pressure=5e6)
    return model, ids


def test_it_is_a_sound_element():
    check_element(Tetrahedron(STEEL), mass=DENSITY)


def test_a_distorted_patch_carries_any_uniform_stress():
    stress = 1e6 * np.array([[3.0, 1, -2], [1, -4, 0.5], [-2, 0.5, 2]])
    strain = ((1 + NU) * stress - NU * np.trace(stress) * np.eye(3)) / E
    model, ids = block((2, 1, 3), (3, 3, 3), jitter=0.2)
    for axis, (end, sign) in itertools.product(range(3), ((0, -1), (-1, 1))):
        qx, qy, qz = sign * stress[axis]
        model.element_load("block 0", face=ids.take(end, axis), qx=qx, qy=qy, qz=qz)
    exact = model.xyz @ strain
    for node, axes in ((ids[0, 0, 0], (0, 1, 2)), (ids[-1, 0, 0], (1, 2)), (ids[0, -1, 0], (2,))):
        for axis in axes:
            model.fix(node, "u" + "xyz"[axis], value=exact[node, axis])
    result = static(model)
    assert_allclose(result.displacement(ids.ravel(), "ux uy uz"), exact, atol=1e-14)
    found = result.forces("block 0")
    for name, value in {"sx": 3, "sy": -4, "sz": 2, "sxy": 1, "syz": 0.5, "szx": -2}.items():
        assert_allclose(found[name], 1e6 * value, rtol=1e-9)
    assert not model.check()


def test_an_end_pressure_shortens_and_widens_a_bar():
    model, ids = pressed()
    exact = model.xyz * 5e6 / E * (-1, NU, NU)
    assert_allclose(static(model).displacement(ids.ravel(), "ux uy uz"), exact, atol=1e-14)


def test_a_column_shortens_under_its_own_weight():
    model, ids = block((1, 1, 10), (2, 2, 20), Material(E, 0.0, density=DENSITY))
    on_rollers(model, ids)
    model.gravity(gz=-9.81)
    result, weight = static(model), DENSITY * 9.81
    assert result.reaction(ids[:, :, 0].ravel(), "fz").sum() == pytest.approx(10 * weight)
    top = result.displacement(ids[:, :, -1].ravel(), "uz").mean()
    assert top == pytest.approx(-weight * 10**2 / (2 * E), rel=2e-3)


def test_a_bar_rings_at_its_axial_frequency():
    model, ids = block((10, 1, 1), (20, 1, 1), Material(E, 0.0, density=DENSITY))
    model.fix(ids[0].ravel(), "ux")
    model.fix(ids.ravel(), "uy uz")
    assert modal(model, modes=1).frequencies[0] == pytest.approx(np.sqrt(E / DENSITY) / 40, 1e-3)


def test_water_all_round_lifts_a_block_by_what_it_displaces():
    model, ids = block((2, 1, 3), (2, 2, 2), jitter=0.2)
    model.fix(ids[:, :, 0].ravel(), "ux uy uz")
    model.element_load("block 0", face=ids.ravel(), pressure=lambda x, y, z: 1e4 * (7 - z))
    total = static(model).reaction(ids.ravel(), "fx fy fz").sum(axis=0)
    assert_allclose(total, (0, 0, -1e4 * 6), atol=1e-6)


def test_a_block_on_one_edge_is_a_mechanism():
    model, ids = block((1, 1, 1), (2, 2, 2))
    model.fix(ids[0, 0], "ux uy uz")
    model.gravity(gx=1.0)
    with pytest.raises(MechanismError):
        static(model)


def test_a_cell_that_is_inside_out_is_named():
    model = Model()
    nodes = model.add_nodes([(0, 0, 0), (0, 1, 0), (1, 0, 0), (0, 0, 1)])
    model.add(Tetrahedron(STEEL), nodes, name="odd")
    model.fix(nodes[:3], "ux uy uz")
    model.load(nodes[3], fz=1.0)
    with pytest.raises(ModelError, match=r"cell 0 of group 'odd'.*inside out"):
        static(model)


def test_a_material_that_yields_is_refused():
    with pytest.raises(ModelError, match="no fy or law"):
        Tetrahedron(Material(E, NU, fy=355e6))


def test_it_is_saved_reloaded_drawn_and_exported(tmp_path):
    model, ids = pressed()
    save(static(model), tmp_path / "bar.h5")
    result = load(tmp_path / "bar.h5")
    assert_allclose(result.forces("block 0")["sx"], -5e6)
    assert_allclose(static(result.model).displacement(ids[-1, 0, 0], "ux"), -3 * 5e6 / E)
    plot_model(result.model).figure.savefig(tmp_path / "model.png")
    plot_contour(result, "ux").figure.savefig(tmp_path / "ux.png")
    write_report(result, tmp_path / "bar.html")
    assert "tet4" in (tmp_path / "bar.html").read_text(encoding="utf-8")
    write_paraview(result, tmp_path / "bar.vtu")
    exported = meshio.read(tmp_path / "bar.vtu")
    assert_allclose(exported.cells_dict["tetra"], model.groups["block 0"].cells)
    assert_allclose(exported.cell_data["sx"][0], -5e6)


WITHOUT_PLUGIN = """
import sys
sys.modules["keta_foundation"] = None
from fem_plugins import load, plot_contour, save, write_paraview
result = load("bar.h5")
plot_contour(result, "sx").figure.savefig("sx.png")
write_paraview(result, "bar.vtu")
save(result, "again.h5")
print(result.forces("block 0")["sx"].mean())
"""


def test_its_file_opens_and_draws_without_the_plugin(tmp_path):
    save(static(pressed()[0]), tmp_path / "bar.h5")
    command = [sys.executable, "-c", WITHOUT_PLUGIN]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    assert float(run.stdout) == pytest.approx(-5e6)
    assert len(meshio.read(tmp_path / "bar.vtu").cells_dict["tetra"]) == 6 * 4 * 2 * 3
    assert isinstance(load(tmp_path / "again.h5").model.groups["block 0"].element, Tetrahedron)


def test_the_triangles_of_a_mesh_file_mark_its_loaded_faces(tmp_path):
    built, ids = pressed()
    cells = built.groups["block 0"].cells
    on_end = np.isin(cells, ids[-1])
    end = cells[on_end & (on_end.sum(axis=1) == 3)[:, None]].reshape(-1, 3)
    tags = [np.full(len(end), 1), np.full(len(cells), 2)]
    meshio.Mesh(
        built.xyz,
        [("triangle", end), ("tetra", cells)],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={"end": np.array([1, 2]), "bar": np.array([2, 3])},
    ).write(tmp_path / "bar.msh", file_format="gmsh22", binary=False)
    mesh = read_mesh(tmp_path / "bar.msh")
    model = mesh.model({"bar": Tetrahedron(STEEL)})
    on_rollers(model, ids)
    mesh.element_load(model, "end", pressure=5e6)
    assert_allclose(static(model).forces("bar")["sx"], -5e6)
