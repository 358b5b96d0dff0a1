from xml.etree import ElementTree

import numpy as np
import pytest

from fem_analyses import static
from fem_core import FileError, Material, Model, Result
from fem_elements import Beam, ISection, Truss
from fem_plugins import load, read_mesh, save, write_paraview

CELL_TYPES = {"vertex": 1, "line": 3, "triangle": 5, "quad": 9, "triangle6": 22, "quad8": 23}
xml = pytest.importorskip("vtkmodules.vtkIOXML")
to_numpy = pytest.importorskip("vtkmodules.util.numpy_support").vtk_to_numpy


def read(path):
    """The grid, and all its point, cell and field data, as VTK reads them."""
    reader = xml.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid, fields = reader.GetOutput(), {}
    for data in (grid.GetPointData(), grid.GetCellData(), grid.GetFieldData()):
        for index in range(data.GetNumberOfArrays()):
            fields[data.GetArrayName(index)] = to_numpy(data.GetArray(index)).copy()
    return grid, fields


def frames(content, path):
    write_paraview(content, path)
    entries = ElementTree.parse(path).iter("DataSet")
    return [read(path.parent / entry.get("file"))[1] for entry in entries]


@pytest.mark.parametrize("name", ["static", "shells", "cables", "yielding", "squashed"])
def test_vtk_reads_the_mesh_and_every_value(results, tmp_path, name):
    result = results[name]
    grid, fields = read(*write_paraview(result, tmp_path / "a.vtu"))
    groups = result.model.groups.values()
    assert np.array_equal(to_numpy(grid.GetPoints().GetData()), result.model.xyz)
    nodes = to_numpy(grid.GetCells().GetConnectivityArray())
    assert np.array_equal(nodes, np.concatenate([group.cells.ravel() for group in groups]))
    assert grid.GetPointData().GetVectors().GetName() == "displacement"
    assert np.array_equal(fields["displacement"], Result.displacement(result))
    assert np.array_equal(fields["reaction_moment"], result.reaction(None, "mx my mz"))
    for group in groups:
        rows = np.flatnonzero(fields["group"] == fields[f"group {group.name}"])
        assert grid.GetCellType(rows[0]) == CELL_TYPES[group.shape]
        for column, values in result.forces(group).items():
            key, expected = (column, values) if values.ndim == 1 else (f"{column}[1]", values[:, 1])
            assert fields[key][rows] == pytest.approx(expected, nan_ok=True)


def test_modes_as_fields_and_as_a_series(results, tmp_path):
    result = results["buckling"]
    fields = read(*write_paraview(result, tmp_path / "a.vtu"))[1]
    assert np.array_equal(fields["factor"], result.factors)
    assert np.array_equal(fields["mode_1"], result.displacement(mode=1))
    assert np.array_equal(fields["displacement"], result.displacement())
    _, second = frames(results["modal"], tmp_path / "modes & more.pvd")
    assert second["frequency"] == results["modal"].frequencies[1]
    assert np.array_equal(second["displacement"], results["modal"].displacement(mode=1))


def test_steps_and_stages_as_a_series(results, tmp_path):
    steps = frames(results["events"], tmp_path / "a.pvd")
    assert [step["factor"][0] for step in steps] == pytest.approx([0, 1 + 0.5**0.5, 1 + 2**0.5])
    assert steps[1]["N"] == pytest.approx([12.5e3, 25e3, 12.5e3])
    bare, braced = frames(results["stages"], tmp_path / "b.pvd")
    assert bare["group brace"] not in bare["group"] and braced["group brace"] in braced["group"]


def test_an_envelope_and_an_influence_line(results, tmp_path):
    fields = read(*write_paraview(results["envelope"], tmp_path / "a.vtu"))[1]
    assert np.array_equal(fields["displacement min"], results["envelope"].displacement().min)
    assert fields["My[0] max"][:3] == pytest.approx(
        results["envelope"].forces("left")["My"].max[:, 0]
    )
    line = results["influence"]
    grid, fields = read(*write_paraview(line, tmp_path / "b.vtu"))
    assert fields[line.name] == pytest.approx(line(to_numpy(grid.GetPoints().GetData())[:, 0]))


def test_an_exported_model_reads_back_with_its_groups(results, tmp_path):
    model = results["static"].model
    mesh = read_mesh(*write_paraview(model, tmp_path / "a.vtu"))
    assert list(mesh.cell_sets) == list(model.groups)
    assert np.array_equal(mesh.cell_sets["桁/<top>"]["line"], model.groups["桁/<top>"].cells)


def test_members_that_are_asked_together_keep_their_own_forces(tmp_path):
    model, steel = Model("xz"), Material(1e9, 0.3)
    for i in range(6):
        root, tip = model.line((0, 0, i), (1 + i, 0, i))
        section = ISection(0.3 + i % 2, 0.2, 0.01, 0.01)
        model.add(Truss(1.0, steel) if i == 2 else Beam(section, steel), [root, tip], f"m{i}")
        model.fix(root, "all")
        model.fix(tip, "uz")
        model.load(tip, fx=i + 1.0)
    save(result := static(model), tmp_path / "a.h5")
    for each in (result, load(tmp_path / "a.h5")):
        fields = read(*write_paraview(each, tmp_path / "a.vtu"))[1]
        assert fields["N"] == pytest.approx([1, 2, 3, 4, 5, 6])
        assert fields["stress_max"][[0, 5]] == pytest.approx([1 / 0.0068, 6 / 0.0168])
        assert np.isnan(fields["My"][2])


def test_refusals(results, tmp_path):
    for content, name, message in [
        (results["static"], "a.vtk", r"end it in \.vtu"),
        (results["stages"], "a.vtu", "for a series"),
        (results["table"], "a.pvd", "to_csv"),
        (results["static"], "none/a.vtu", "Cannot write"),
    ]:
        with pytest.raises(FileError, match=message):
            write_paraview(content, tmp_path / name)
    assert not list(tmp_path.iterdir())
