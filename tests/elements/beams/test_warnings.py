"""What a beam and its connectors warn of, and the sound models that they leave alone."""

import numpy as np
import pytest

from fem_analyses import buckling, modal, nonlinear, static
from fem_core import KetaWarning, Material, Model, ModelError
from fem_elements import (
    Beam,
    BoxSection,
    Connector,
    ISection,
    RectangleSection,
    couple,
    place_connectors,
)

STEEL = Material(E=210e9, nu=0.3, density=7850)
YIELDING = Material(E=210e9, nu=0.3, fy=355e6)
HAUNCHED = ISection(0.9 - 0.6 * abs(np.linspace(-1, 1, 16)), 0.2, 0.008, 0.014)


def forked(section, plane=None, **load):
    model = Model(plane=plane)
    nodes = model.line((0, 0, 0), (6, 0, 0), 16)
    model.add(Beam(section, STEEL), nodes)
    model.fix(nodes[0], "ux uy uz rx")
    model.fix(nodes[-1], "uy uz rx")
    model.load(nodes[8], **load)
    return model


@pytest.mark.parametrize("section", [HAUNCHED, HAUNCHED.with_constants()])
@pytest.mark.parametrize(("analysis", "load"), [(buckling, "fz"), (static, "mx"), (modal, "fz")])
def test_a_taper_of_prismatic_cells_is_warned_of_when_it_twists(section, analysis, load):
    with pytest.warns(KetaWarning, match="as in a taper.*60 %"):
        analysis(forked(section, **{load: -1e3}), **({"modes": 3} if analysis is modal else {}))


@pytest.mark.parametrize("plane", [None, "xz"])
def test_it_bends_as_virtual_work_says_without_a_warning(plane):
    edges = np.linspace(0, 3, 9)
    sag = 1e3 * np.sum(np.diff(edges**3) / (6 * STEEL.E * HAUNCHED.Iy[:8]))
    assert static(forked(HAUNCHED, plane, fz=1e3)).displacement(8, "uz") == pytest.approx(sag)


def test_steps_in_flange_size_are_no_taper():
    tf = np.repeat([0.02, 0.03, 0.05, 0.06, 0.06, 0.05, 0.03, 0.02], 2)
    stepped = ISection(0.9 + 2 * tf, 0.2 + 2 * tf, 0.008, tf, b_bottom=0.2 + 5 * tf)
    least = ISection(0.94, 0.24, 0.008, 0.02, b_bottom=0.3)
    assert buckling(forked(stepped, fz=-1e3)).factor > buckling(forked(least, fz=-1e3)).factor


def cantilever(section, material=STEEL, cells=4, **load):
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (5, 0, 0), cells)
    group = model.add(Beam(section, material), nodes)
    model.fix(nodes[0], "all")
    model.load(nodes[-1], **load)
    return model, group


@pytest.mark.parametrize("cells", [3, 4])
@pytest.mark.parametrize("analysis", [static, nonlinear])
def test_a_stress_point_may_differ_by_cells(cells, analysis):
    h = np.linspace(1.2, 0.6, cells)
    section = ISection(h, 0.3, 0.01, 0.02)
    model, group = cantilever(section, YIELDING, cells, my=1e5)
    result = analysis(model)
    for point in ((0, h / 2), (0 * h, h / 2, 0 * h), np.column_stack([0 * h, h / 2, 0 * h])):
        stress = result.forces(group, point=point)["stress"][:, 0]
        assert stress == pytest.approx(1e5 * h / 2 / section.Iy, rel=0.02)
    with pytest.warns(KetaWarning, match="cell 1 .* outside the section"):
        result.forces(group, point=(0, 0.6))
    with pytest.raises(ModelError, match=f"each of the {cells} cells"):
        result.forces(group, point=(0, np.zeros(7)))


@pytest.mark.parametrize("section", [ISection(0.6, 0.3, 0.01, 0.02), BoxSection(0.6, 0.3, 0.01)])
def test_a_point_between_the_walls_is_outside(section):
    model, group = cantilever(section, my=1e5)
    with pytest.warns(KetaWarning, match="outside the section"):
        static(model).forces(group, point=(0.08, 0.1))


def test_a_wide_box_yields_in_shear_over_its_webs():
    deck = BoxSection(2.0, 12.0, 0.02, 0.018)
    capacity = 2 * 0.02 * 2.0 * 355e6 / np.sqrt(3)
    nonlinear(cantilever(deck, YIELDING, fz=0.95 * capacity)[0], steps=1)
    with pytest.warns(KetaWarning, match="shear stress"):
        nonlinear(cantilever(deck, YIELDING, fz=1.05 * capacity)[0], steps=1)


def composite(count, position):
    model = Model(plane="xz")
    low, high = (model.line((0, 0, z), (12, 0, z), 2 * count) for z in (0, 0.4))
    model.add(Beam(ISection(0.6, 0.22, 0.012, 0.019), STEEL), low, name="girder")
    model.add(Beam(RectangleSection(0.2, 2.0), Material(E=30e9, nu=0.2)), high, name="slab")
    model.add(Connector(1e12, uplift=1e12, position=position), np.column_stack([low, high])[1::2])
    model.fix(low[0], "ux uz")
    model.fix(low[-1], "uz")
    model.element_load("slab", qz=-2e4)
    return model, low[count]


def test_few_stiff_connectors_on_the_girders_axis_are_warned_of():
    model, middle = composite(20, 0.0)
    with pytest.warns(KetaWarning, match=r"at least 1\.1% too much.*position=0\.75"):
        soft = static(model).displacement(middle, "uz")
    assert soft / static(composite(20, 0.75)[0]).displacement(middle, "uz") > 1.011
    static(composite(40, 0.0)[0])


def test_absurd_sizes_and_text_for_a_flag_are_refused():
    model = composite(2, 0.75)[0]
    with pytest.raises(ModelError, match="pitch is 1e-09"):
        place_connectors(model, "girder", "slab", Connector(1.0), pitch=1e-9)
    with pytest.raises(ModelError, match="fibre_divisions is 100,000"):
        Beam(HAUNCHED, YIELDING, fibre_divisions=10**5)
    with pytest.raises(ModelError, match="True or False"):
        couple(model, 0, [1, 2], warping="false")
