import codecs
import re

import meshio
import numpy as np
import pytest

from fem_analyses import static
from fem_core import FileError, KetaWarning, Material, ModelError
from fem_elements import Membrane, Shell, Spring, Truss
from fem_plugins import read_mesh

STEEL = Material(E=200.0, nu=0.25)
# A sheet 2 by 1: a quadrilateral on the left, two triangles on the right.
POINTS = np.array([(0, 0, 0), (1, 0, 0), (2, 0, 0), (0, 1, 0), (1, 1, 0), (2, 1, 0)], float)
CELLS = [("line", [[0, 3], [2, 5]]), ("quad", [[0, 1, 4, 3]]), ("triangle", [[1, 2, 5], [1, 5, 4]])]
NAMES = """$PhysicalNames
4
1 1 "wall"
1 2 "free end"
2 1 "Brücke"
2 2 "right"
$EndPhysicalNames
"""
GMSH_2 = f"""$MeshFormat
2.2 0 8
$EndMeshFormat
{NAMES}$Nodes
6
10 0 0 0
20 1 0 0
30 2 0 0
40 0 1 0
50 1 1 0
60 2 1 0
$EndNodes
$Elements
7
1 1 2 1 1 10 40
2 1 2 2 2 30 60
3 3 2 1 1 10 20 50 40
4 2 2 1 2 20 30 60
5 2 2 2 2 20 30 60
6 2 2 1 2 20 60 50
7 2 2 2 2 20 60 50
$EndElements
"""
GMSH_4 = f"""$MeshFormat
4.1 0 8
$EndMeshFormat
{NAMES}$Entities
0 3 2 0
1 0 0 0 0 1 0 1 1 0
2 2 0 0 2 1 0 1 2 0
3 0 0 0 1 0 0 0 0
1 0 0 0 1 1 0 2 1 7 0
2 1 0 0 2 1 0 2 1 2 0
$EndEntities
$Nodes
1 6 1 6
2 1 0 6
1
2
3
4
5
6
0 0 0
1 0 0
2 0 0
0 1 0
1 1 0
2 1 0
$EndNodes
$Elements
5 6 1 6
1 1 1 1
1 1 4
1 2 1 1
2 3 6
1 3 1 1
6 1 2
2 1 3 1
3 1 2 5 4
2 2 2 2
4 2 3 6
5 2 6 5
$EndElements
"""
NASTRAN = """SOL 101
CEND
BEGIN BULK
$ small, large and free fields
GRID    10              0.      0.      0.
GRID    20              1.
GRID*   30                              .2+1            0.
*       0.
grid,40,,0.,10.-1,0.
GRID\t50\t\t1.\t1.D0\t0.
GRID    60      0       2.      1.      0.
CQUAD4  1       7       10      20      50      40      30.     0.
+                       .1      .1      .1      .1
CTRIA3* 2               8               20              30
*       60
CTRIA3,3,8,20,60,50
CBAR    4       9       30      60      0.      0.      1.
PSHELL  7       1       .1
ENDDATA
"""


def written(folder, name, text):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


def sizes(mesh, name):
    return {shape: len(cells) for shape, cells in mesh.cell_sets[name].items()}


def stretch(mesh, model, wall, end):
    """The end's movement under a line load of 3, which is 3 × 2 / (E t) for t = 0.1."""
    model.fix(wall, "ux rz")
    model.fix(end, "rz")
    model.fix(0, "uy")
    mesh.element_load(model, end, qx=3.0)
    return static(model).displacement(end, "ux")


@pytest.mark.parametrize("text", [GMSH_2, GMSH_4], ids=["2.2", "4.1"])
@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: codecs.BOM_UTF8 + text.replace("\n", " \r\n\r\n").encode(),
        lambda text: text.encode("utf-16"),
    ],
    ids=["plain", "windows", "utf-16"],
)
def test_gmsh_groups_take_elements_supports_and_loads(tmp_path, text, saved):
    mesh = read_mesh(written(tmp_path, "sheet.msh", saved(text)))
    assert sizes(mesh, "Brücke") == {"quad": 1, "triangle": 2}
    assert sizes(mesh, "right") == {"triangle": 2}
    assert len(mesh.cells["triangle"]) == 2
    model = mesh.model({"Brücke": Membrane(0.1, STEEL)}, plane="xy")
    assert list(model.groups) == ["Brücke:quad", "Brücke:triangle"]
    mesh.element_load(model, "right", qy=5.0, case="part")
    mesh.element_load(model, "free end", qx=3.0, case="edge")
    model.fix("wall", "all")
    assert static(model, "part").reaction("wall", "fy").sum() == pytest.approx(-5)
    assert static(model, "edge").reaction("wall", "fx").sum() == pytest.approx(-3)


def test_an_unnamed_gmsh_group_is_called_by_its_number(tmp_path):
    assert sizes(read_mesh(written(tmp_path, "a.msh", GMSH_4)), "surface 7") == {"quad": 1}


@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_binary_gmsh(tmp_path, version):
    tags = [[3], [4, 4]]
    source = meshio.Mesh(
        POINTS,
        CELLS[1:],
        {"gmsh:dim_tags": [[2, 3]] * 3 + [[2, 4]] * 3},
        {"gmsh:physical": tags, "gmsh:geometrical": tags},
        {"left": [3, 2], "right": [4, 2]},
    )
    meshio.gmsh.write(tmp_path / "a.msh", source, fmt_version=version, binary=True)
    mesh = read_mesh(tmp_path / "a.msh", scale=1e-3)
    assert mesh.xyz[mesh.cell_sets["right"]["triangle"]] == pytest.approx(POINTS[CELLS[2][1]] / 1e3)
    assert sizes(mesh, "left") == {"quad": 1}


def test_med_families(tmp_path):
    source = meshio.Mesh(
        POINTS, CELLS, {"point_tags": [1, 0, 0, 0, 0, 0]}, {"cell_tags": [[-1, 0], [-2], [-3, -3]]}
    )
    source.point_tags = {1: ["corner"]}
    source.cell_tags = {-1: ["wall"], -2: ["sheet"], -3: ["sheet", "right"]}
    source.write(tmp_path / "a.med")
    mesh = read_mesh(tmp_path / "a.med")
    assert sizes(mesh, "sheet") == {"quad": 1, "triangle": 2}
    assert {name: mesh.node_sets[name].tolist() for name in ("corner", "wall", "right")} == {
        "corner": [0],
        "wall": [0, 3],
        "right": [1, 2, 4, 5],
    }


@pytest.mark.parametrize("suffix", ["vtu", "xdmf"])
def test_whole_number_arrays_become_sets(tmp_path, suffix):
    cell_data = {"wall-sheet": [[0, -1], [1], [1, 1]], "part": [[1, 1], [5], [6, 6]]}
    source = meshio.Mesh(POINTS[:, :2], CELLS, {"tip": [-1, -1, 0, -1, -1, 0]}, cell_data)
    source.write(tmp_path / f"a.{suffix}")
    mesh = read_mesh(tmp_path / f"a.{suffix}")
    assert sizes(mesh, "sheet") == {"quad": 1, "triangle": 2}
    assert sizes(mesh, "part=6") == {"triangle": 2}
    assert mesh.xyz[mesh.node_sets["tip"]] == pytest.approx(POINTS[[2, 5]])


def test_nastran_fields_and_properties(tmp_path):
    mesh = read_mesh(written(tmp_path, "a.bdf", NASTRAN))
    assert mesh.xyz == pytest.approx(POINTS)
    assert mesh.cell_sets["property 7"]["quad"].tolist() == CELLS[1][1]
    assert mesh.cell_sets["property 8"]["triangle"].tolist() == CELLS[2][1]
    shells = {"property 7": Shell(1, STEEL), "property 8": Shell(2, STEEL)}
    with pytest.raises(ModelError, match=r"no element takes 1 line cells.*'property 9'"):
        mesh.model(shells)
    assert mesh.model(shells | {"property 9": Truss(1, STEEL)}).labelled(50) == 4


def test_nastran_says_which_elements_it_skips(tmp_path):
    with pytest.warns(KetaWarning, match="CONM2, RBE2"):
        read_mesh(written(tmp_path, "a.nas", NASTRAN.replace("PSHELL  7", "RBE2\nCONM2   7")))


def test_second_order_cells_carry_a_uniform_stress(tmp_path):
    points = [(x, y, 0) for x in (0, 1, 2) for y in (0, 0.5, 1)]
    cells = [("quad9", [[0, 6, 8, 2, 3, 7, 5, 1, 4]]), ("line3", [[0, 2, 1], [6, 8, 7]])]
    meshio.Mesh(points, cells, cell_data={"sheet-wall-end": [[0], [1, 2]]}).write(
        tmp_path / "a.vtu"
    )
    mesh = read_mesh(tmp_path / "a.vtu")
    assert sizes(mesh, "sheet") == {"quad8": 1} and sizes(mesh, "end") == {"line": 2}
    model = mesh.model(Membrane(0.1, STEEL), plane="xy")
    assert stretch(mesh, model, "wall", "end") == pytest.approx(0.3)


def test_a_line_between_two_groups_is_loaded_once(tmp_path):
    mesh = read_mesh(written(tmp_path, "a.msh", GMSH_2.replace("2 2 30 60", "2 2 20 50")))
    model = mesh.model(Shell(0.1, STEEL))
    model.fix("wall", "all")
    mesh.element_load(model, "free end", qz=2.0)
    assert static(model).reaction("wall", "fz").sum() == pytest.approx(-2)


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ({"right": Shell(1, STEEL)}, r"no element takes 1 (quad|line) cells"),
        ({"right": Shell(1, STEEL), "Brücke": Shell(1, STEEL)}, "share cells"),
        ({"wall": Shell(1, STEEL)}, "1 line cells, but Shell takes only"),
        ({"wall": Truss(1, STEEL)}, "no element takes"),
        ({"rigth": Shell(1, STEEL)}, "Did you mean 'right'"),
        ({"right": 0.1}, "Give it an element"),
    ],
)
def test_wrong_assignments(tmp_path, elements, message):
    with pytest.raises(ModelError, match=message):
        read_mesh(written(tmp_path, "a.msh", GMSH_2)).model(elements)


def test_a_set_may_be_left_out_but_then_takes_no_load(tmp_path):
    mesh = read_mesh(written(tmp_path, "a.msh", GMSH_2))
    model = mesh.model({"Brücke": None, "wall": None, "right": Shell(1, STEEL)})
    assert list(model.groups) == ["right"]
    with pytest.raises(ModelError, match="lie on no element"):
        mesh.element_load(model, "Brücke", pressure=1.0)


def test_solids_are_refused_by_name(tmp_path):
    meshio.Mesh(np.eye(4, 3), [("tetra", [[0, 1, 2, 3]])]).write(tmp_path / "a.vtu")
    with pytest.raises(ModelError, match="1 tetra cells, but Shell"):
        read_mesh(tmp_path / "a.vtu").model(Shell(1, STEEL))


@pytest.mark.parametrize("suffix", ["msh", "med", "vtu", "xdmf", "bdf", "txt"])
@pytest.mark.parametrize("content", [None, b"", b"no mesh\n", bytes(range(256))], ids=range(4))
def test_a_foreign_file_is_a_file_error(tmp_path, capsys, suffix, content):
    if content is not None:
        written(tmp_path, f"a.{suffix}", content)
    with pytest.raises(FileError, match=f"a.{suffix}"):
        read_mesh(tmp_path / f"a.{suffix}")
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.msh", GMSH_2[:-30], "cut short"),
        ("a.msh", GMSH_2.replace("$Elements\n7", "$Elements\n6"), "declares 6 cells but lists 7"),
        ("a.msh", GMSH_2.replace("20 50 40", "20 55 40"), "node that the file lacks"),
        ("a.msh", GMSH_2.encode("latin-1"), "not UTF-8"),
        ("a.msh", GMSH_4.replace("4.1 0", "5 0"), "format 5"),
        ("a.bdf", NASTRAN.removesuffix("ENDDATA\n"), "no ENDDATA"),
        ("a.bdf", "BEGIN BULK\n", "no ENDDATA"),
        ("a.bdf", NASTRAN.replace("60      0 ", "60      3 "), "coordinate system 3"),
        ("a.bdf", NASTRAN.replace("PSHELL", "INCLUDE 'more.bdf'\nPSHELL"), "INCLUDE"),
        ("a.bdf", NASTRAN.replace("20,60,50", "20,60"), "CTRIA3 on line 16"),
        ("a.bdf", NASTRAN.replace("20,60,50", "20,60,51"), "node 51"),
    ],
    ids=range(11),
)
def test_a_damaged_file_says_what_is_wrong(tmp_path, name, text, message):
    with pytest.raises(FileError, match=message):
        read_mesh(written(tmp_path, name, text))


def vtk_grid(points, cells):
    """A grid from (VTK's cell type, nodes, part number) for each cell."""
    vtk = pytest.importorskip("vtk")
    grid, xyz, part = vtk.vtkUnstructuredGrid(), vtk.vtkPoints(), vtk.vtkIntArray()
    part.SetName("part")
    for point in points:
        xyz.InsertNextPoint(*point)
    for kind, nodes, number in cells:
        grid.InsertNextCell(kind, len(nodes), nodes)
        part.InsertNextValue(number)
    grid.SetPoints(xyz)
    grid.GetCellData().AddArray(part)
    return grid


def write_pieces(path, grids, mode="Ascii", compressor="None", encoded=False):
    """Has VTK ask for the grids one by one, as the pieces of one file."""
    vtk = pytest.importorskip("vtk")
    from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase

    class Pieces(VTKPythonAlgorithmBase):
        def RequestInformation(self, request, given, wanted):
            wanted.GetInformationObject(0).Set(vtk.vtkAlgorithm.CAN_HANDLE_PIECE_REQUEST(), 1)
            return 1

        def RequestData(self, request, given, wanted):
            key = vtk.vtkStreamingDemandDrivenPipeline.UPDATE_PIECE_NUMBER()
            grid = grids[wanted.GetInformationObject(0).Get(key)]
            vtk.vtkUnstructuredGrid.GetData(wanted).ShallowCopy(grid)
            return 1

    source, writer = Pieces(0, outputType="vtkUnstructuredGrid"), vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(source.GetOutputPort())
    writer.SetNumberOfPieces(len(grids))
    writer.SetFileName(str(path))
    writer.SetEncodeAppendedData(encoded)
    getattr(writer, f"SetDataModeTo{mode}")()
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    writer.Write()
    return path


@pytest.mark.parametrize(
    "style",
    [
        ("Ascii",),
        ("Binary", "ZLib"),
        ("Appended", "None"),
        ("Appended", "ZLib"),
        ("Appended", "LZMA"),
        ("Appended", "ZLib", True),
    ],
    ids=str,
)
def test_the_pieces_of_a_vtu_file_are_joined(tmp_path, style):
    left = vtk_grid(POINTS[[0, 1, 4, 3]], [(9, [0, 1, 2, 3], 1)])
    right = vtk_grid(POINTS[[5, 4, 2, 1]], [(5, [3, 2, 0], 2), (5, [3, 0, 1], 1)])
    mesh = read_mesh(write_pieces(tmp_path / "sheet.vtu", [left, right], *style))
    assert len(mesh.xyz) == 6
    for shape, cells in CELLS[1:]:
        assert np.array_equal(mesh.xyz[mesh.cells[shape]], POINTS[cells])
    assert np.array_equal(mesh.xyz[mesh.cell_sets["part=2"]["triangle"]], POINTS[[[1, 2, 5]]])


def test_a_lost_cell_is_noticed_wherever_meshio_prints(tmp_path, monkeypatch):
    monkeypatch.setattr("meshio._vtk_common.warn", lambda text: None)
    strip = vtk_grid(POINTS, [(9, [0, 1, 4, 3], 1), (6, [1, 2, 4, 5], 1)])
    with pytest.raises(FileError, match="meshio drops"):
        read_mesh(write_pieces(tmp_path / "strip.vtu", [strip]))


def test_pieces_that_meet_at_a_slit_are_refused(tmp_path):
    slit = vtk_grid(POINTS[[0, 1, 3, 1, 4]], [(5, [0, 1, 2], 1), (5, [3, 4, 2], 1)])
    beside = vtk_grid(POINTS[[1, 2, 5]], [(5, [0, 1, 2], 1)])
    with pytest.raises(FileError, match="two points at"):
        read_mesh(write_pieces(tmp_path / "slit.vtu", [slit, beside]))


def test_parametric_coordinates_and_further_tags_change_nothing(tmp_path, capfd):
    def read(text):
        (tmp_path / "sheet.msh").write_text(text, encoding="utf-8")
        mesh = read_mesh(tmp_path / "sheet.msh")
        return mesh.xyz.tolist(), {name: ids.tolist() for name, ids in mesh.node_sets.items()}

    on_surface = re.sub(r"(?m)^\d \d 0$", r"\g<0> 0.25 0.5", GMSH_4)
    assert read(on_surface.replace("\n2 1 0 6\n", "\n2 1 1 6\n")) == read(GMSH_4)
    on_curve = re.sub(r"(?m)^\d0 \d \d 0$", r"\g<0> 1 4 0.25", GMSH_2)
    assert read(re.sub("Nodes", "ParametricNodes", on_curve)) == read(GMSH_2)
    assert read(GMSH_2.replace("\n3 3 2 1 1 ", "\n3 3 4 1 1 1 2 ")) == read(GMSH_2)
    assert capfd.readouterr().err == ""
    with pytest.raises(FileError, match="declares 7 nodes but lists 6"):
        read(GMSH_4.replace("\n1 6 1 6\n", "\n1 7 1 7\n"))


def test_a_grounded_bush_is_a_cell_of_one_node(tmp_path):
    grids = "GRID,1,,0.,0.,0.\nGRID,2,,1.,0.,0.\nGRID,3,,2.,0.,0.\n"
    (path := tmp_path / "bushes.bdf").write_text(
        f"{grids}CBUSH,1,7,1,,,,,0\nCBUSH,2,7,1,2\nCBUSH,3,8,3,0\nCBUSH,4,7,2,3\n"
    )
    mesh = read_mesh(path)
    with pytest.raises(ModelError, match="no element takes 1 vertex"):
        mesh.model({"property 7": Spring(ux=3.0)})
    model = mesh.model({"property 7": Spring(ux=3.0), "property 8": Spring(ux=4.0)})
    model.load(model.labelled(3), fx=10.0)
    assert static(model).displacement(model.labelled(3), "ux") == pytest.approx(10 / (1 + 4))
    path.write_text(f"{grids}CBAR,1,7,1,2,0.,0.,1.\n,,,0.,0.,0.3\n")
    with pytest.warns(KetaWarning, match=r"CBAR \(its offsets or pins\)"):
        read_mesh(path)
