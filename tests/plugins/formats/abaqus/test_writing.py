"""Written decks read back to the same results, and run in CalculiX."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from fem_analyses import buckling, modal, nonlinear, static
from fem_core import KetaWarning, Material, Model, UnsupportedError
from fem_elements import (
    ABD,
    Beam,
    BoxSection,
    Cable,
    ChannelSection,
    CircleSection,
    ISection,
    Laminate,
    Membrane,
    Orthotropic,
    PipeSection,
    Ply,
    PointMass,
    RectangleSection,
    Section,
    Shell,
    Spring,
    TeeSection,
    Truss,
)
from fem_plugins.formats.abaqus import read_deck, write_deck

STEEL = Material(210e3, 0.3, density=7.85e-9, alpha=1.2e-5)
FIBRE = Orthotropic(140e3, 10e3, 0.3, 5e3, G23=3e3, density=1.6e-9)
needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")


@pytest.fixture
def reads_back(tmp_path):
    def reads_back(model, modes=2):
        write_deck(model, tmp_path / "out.inp", buckling=modes, modal=modes)
        results = read_deck(tmp_path / "out.inp").run()
        for case in (*model.cases, *model.combinations):
            u = static(model, case).displacement()
            assert results[case].displacement() == pytest.approx(u, abs=1e-7 * abs(u).max())
            if modes:
                factors = buckling(model, case, modes=modes).factors
                assert results[f"{case}_buckling"].factors == pytest.approx(factors, rel=1e-6)
        if modes:
            rel = 1e-3 if "SHELL GENERAL" in (tmp_path / "out.inp").read_text() else 1e-6
            frequencies = modal(model, modes).frequencies  # such a section has no rotary inertia
            assert results["modal"].frequencies == pytest.approx(frequencies, rel=rel)

    return reads_back


def frame(section, **options):
    model = Model()
    column = model.line((0, 0, 0), (0, 0, 3000), 3)
    arm = model.line(column[-1], (2000, 1000, 3500), 3)
    model.add(Beam(section, STEEL, up=(1, 1, 0), **options), column, "column")
    model.add(Beam(section, STEEL, **options), arm, "the arm")
    model.fix(column[0], "ux uy uz rx ry rz")
    model.load(arm[-1], fx=100, fz=-1000, my=1e4, case="tip")
    return model


@pytest.mark.filterwarnings("ignore:Too few cells")  # both sides have the same coarse mesh
@pytest.mark.parametrize("shear", [False, True])
@pytest.mark.parametrize(
    "section",
    [
        RectangleSection(h=np.array([200, 180, 160]), b=100),
        CircleSection(100),
        PipeSection(200, 8),
        ISection(300, 150, 8, 12, b_bottom=200),
        TeeSection(200, 150, 8, 12),
        Section(5e3, 4e7, 2e7, 1e6, 1e10, Iyz=5e6, ys=20, Ay=2e3, Az=3e3),
    ],
)
def test_frames_read_back(reads_back, section, shear):
    reads_back(frame(section, shear=shear))


def test_loads_supports_and_constraints_read_back(reads_back):
    model = frame(RectangleSection(200, 100))
    tip, top = model.node_at((2000, 1000, 3500)), model.node_at((0, 0, 3000))
    anchor, lamp, twin, mean = model.add_nodes([(2000, 0, 0), (2000, 1100, 3500)] * 2)
    model.add(Truss(50, STEEL), [anchor, tip], "stay")
    link = Beam(PipeSection(50, 3), STEEL, release_start="ry rz", release_end="rx ry rz")
    model.add(link, model.line(top, twin, 2), "link")
    model.add(Spring(uy=30, rz=1e9), [[top]])
    model.add(Spring(ux=20, axes="line"), [[anchor, top]])
    model.add(PointMass(0.1, inertia=(1e3, 2e3, 3e3)), [[lamp]])
    model.rigid_link(tip, lamp)
    model.distribute(mean, [tip, top, anchor], [1, 2, 3])
    model.tie(anchor, twin, "ux uy uz")
    model.fix(twin, "rx ry rz")
    model.equation([(top, "ux", 1), (tip, "uy", -0.5)])
    model.fix(anchor, "ux uy")
    model.fix(anchor, "uz", -3, case="sunk")
    model.fix(tip, "rx", axes=[(0.6, 0.8, 0), (-0.8, 0.6, 0), (0, 0, 1)])
    model.load(mean, fy=300, case="tip")
    model.gravity(gz=-9810, case="dead")
    model.element_load("the arm", qy=np.array([1, 2, 3]), qz=-2, case="dead")
    for name in ("column", "the arm", "stay", "link"):
        model.element_load(name, temperature=20, case="warm")
    model.combination("all", {"dead": 1.35, "tip": 1.5, "sunk": 1, "warm": 0.5})
    reads_back(model, modes=0)


@pytest.mark.parametrize(
    "sheet",
    [
        Shell(np.linspace(8, 10, 6), STEEL, offset=3),
        Shell(10, FIBRE, direction=(1, 2, 0), angle=10),
        Shell(section=Laminate([Ply(4, FIBRE, 30), Ply(6, STEEL)]), offset=-2),
        Shell(section=ABD(1e6 * np.eye(3), 1e5 * np.tri(3), 1e7 * np.eye(3), mass=1e-7)),
        Shell(10, STEEL, Dx=9e7),
    ],
)
def test_shells_read_back(reads_back, sheet):
    model = Model()
    grid = model.patch([(0, 0, 0), (900, 0, 0), (900, 500, 200), (0, 500, 200)], (3, 2))
    model.add(sheet, grid, "plate")
    model.fix(grid[0], "all")
    model.element_load("plate", pressure=1e-4, qy=1e-3)
    model.element_load("plate", edge=grid[-1], qx=-5)
    reads_back(model)


def test_a_plane_model_reads_back(reads_back):
    model = Model(plane="xy")
    grid = model.patch([(0, 0, 0), (900, 0, 0), (900, 300, 0), (0, 300, 0)], (3, 2))
    model.add(Membrane(10, STEEL), grid)
    model.add(Beam(ISection(100, 100, 6, 8), STEEL, up=(0, 1, 0)), grid[:, -1])
    model.fix(grid[0], "all")
    model.load(grid[-1], fy=-1e3)
    reads_back(model, modes=0)


def test_a_nonlinear_deck_reads_back(tmp_path):
    model = Model()
    nodes = model.line((0, 0, 0), (1000, 0, 0))
    model.add(Truss(10, Material(200e3, fy=300, Et=2e3)), nodes)
    model.fix(nodes[0], "ux")
    model.fix(nodes, "uy uz")
    model.load(nodes[1], fx=3200)
    write_deck(model, tmp_path / "out.inp", nonlinear=True)
    (result,) = read_deck(tmp_path / "out.inp").run().values()
    assert result.displacement() == pytest.approx(nonlinear(model).displacement())


def test_what_the_format_lacks_is_refused_and_nothing_is_written(tmp_path):
    model = frame(RectangleSection(200, 100), offset=(10, 0, 0))
    model.add(Cable(10, STEEL), [0, 5], "stay")
    with pytest.raises(
        UnsupportedError, match=r"offsets.*'column'.*Cable elements of group 'stay'"
    ):
        write_deck(model, tmp_path / "out.inp")
    model = frame(RectangleSection(200, 100))
    model.element_load("column", qx=1, height=100)
    with pytest.raises(UnsupportedError, match="height"):
        write_deck(model, tmp_path / "out.inp")
    assert not list(tmp_path.iterdir())


def test_lost_wagner_terms_draw_a_warning(tmp_path):
    with pytest.warns(KetaWarning, match="Wagner"):
        write_deck(frame(ChannelSection(200, 80, 6, 9)), tmp_path / "out.inp")


def in_calculix(folder, count):
    """The last displacements that CalculiX prints for out.inp."""
    subprocess.run(["ccx", "out"], cwd=folder, capture_output=True, timeout=60, check=True)
    rows = re.findall(r"(?m)^ +\d+((?: +\S+E\S+){3})$", (folder / "out.dat").read_text())
    return np.array([row.split() for row in rows[-count:]], dtype=float)


@needs_ccx
@pytest.mark.parametrize("section", [RectangleSection(120, 60), BoxSection(120, 80, 2, 3)])
def test_a_written_beam_runs_in_calculix(tmp_path, section):
    model = Model()
    nodes = model.line((0, 0, 0), (3000, 0, 0), 20)
    model.add(Beam(section, STEEL, shear=True), nodes, "beam")
    model.fix(nodes[0], "all")
    model.element_load("beam", qy=0.1, qz=-0.2)
    write_deck(model, tmp_path / "out.inp", dialect="calculix")
    tip = static(model).displacement(nodes[-1])
    assert in_calculix(tmp_path, 21)[-1] == pytest.approx(tip, rel=0.02, abs=1e-6)
    (back,) = read_deck(tmp_path / "out.inp").run().values()
    assert back.displacement(nodes[-1]) == pytest.approx(tip, rel=1e-3)


@needs_ccx
@pytest.mark.parametrize("material", [STEEL, FIBRE])
def test_a_written_eight_node_plate_runs_in_calculix(tmp_path, material):
    model, n = Model(), 8
    i, j = np.indices((2 * n + 1, 2 * n + 1))
    kept, grid = i * j % 2 == 0, np.zeros_like(i)
    grid[kept] = model.add_nodes(np.column_stack([i[kept], j[kept], 0 * i[kept]]) * 500 / n)
    places = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
    cells = np.stack([grid[a::2, b::2][:n, :n].ravel() for a, b in places], axis=1)
    model.add(Shell(10, material, angle=20), cells, "plate")
    model.fix(np.concatenate([grid[0], grid[-1], grid[:, 0], grid[:, -1]]), "ux uy uz")
    model.element_load("plate", pressure=-1e-3)
    write_deck(model, tmp_path / "out.inp")
    assert "TYPE=S8R" in (tmp_path / "out.inp").read_text()
    w = static(model).displacement(dof="uz")
    assert in_calculix(tmp_path, len(w))[:, 2] == pytest.approx(w, abs=0.02 * abs(w).max())
