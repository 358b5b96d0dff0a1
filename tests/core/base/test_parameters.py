"""Every number of a description has a path, and a copy with other numbers is made afresh."""

import pickle
from dataclasses import dataclass, field

import numpy as np
import pytest

import fem_elements as fe
from fem_analyses import ColumnCurve, static
from fem_core import Description, Material, Model, ModelError
from fem_core.base import fingerprint
from fem_plugins import load, save

STEEL = Material(200e9, 0.3, fy=250e6)
CARBON = fe.Orthotropic(140e9, 10e9, 0.3, 5e9)
ROWS = np.array([(0, 0, 0, 1, 0.01), (0, 1, 1, 1, 0.02)])
CURVE = np.array([(1e-3, 2e8), (1e-2, 3e8)])

# A path, and a description whose number at that path is in proportion to x.
CASES = [
    ("E", lambda x: Material(2e11 * x, 0.3)),
    ("E", lambda x: Material(2e11 * x, G=8e10)),
    ("nu", lambda x: Material(2e11, 0.2 * x)),
    ("G", lambda x: Material(2e11, G=8e10 * x)),
    ("Iy", lambda x: fe.Section(1, 2 * x, 3, 4, points=[(0.1, 0.2)])),
    ("h", lambda x: fe.ISection(np.array([0.4, 0.5]) * x, 0.2, 0.01, 0.02, r=0.02)),
    ("tw", lambda x: fe.BoxSection(0.4, 0.2, 0.01 * x)),
    ("b", lambda x: fe.TeeSection(0.3, 0.1 * x, 0.01, 0.02)),
    ("t", lambda x: fe.AngleSection(0.2, 0.1, 0.01 * x)),
    ("d", lambda x: fe.PipeSection(0.2 * x, 0.01)),
    ("d", lambda x: fe.CircleSection(0.2 * x)),
    (
        "residual.peak",
        lambda x: fe.ChannelSection(3, 1, 0.1, 0.2, residual=fe.RolledResidual(x / 4)),
    ),
    ("section.h", lambda x: fe.Beam(fe.RectangleSection(x, 0.2), STEEL, release_end="ry")),
    ("offset", lambda x: fe.Beam(fe.CircleSection(0.1), STEEL, offset=(0, 0, x))),
    ("material.fy", lambda x: fe.Truss(1e-4, Material(2e11, fy=2e8 * x))),
    ("material.E", lambda x: fe.Truss(1e-4, fe.Bilinear(2e11 * x, 2e8))),
    ("law.law.fy", lambda x: fe.Truss(1, STEEL, law=fe.TensionOnly(fe.Bilinear(2e11, 2e8 * x)))),
    ("length", lambda x: fe.Cable(1e-4, STEEL, length=3 * x)),
    ("weight", lambda x: fe.Catenary(1e-4, STEEL, length=3, weight=x)),
    ("points", lambda x: fe.Multilinear(CURVE * x, hardening="isotropic")),
    ("points", lambda x: fe.NonlinearElastic(np.array([(-1, -3), (0, 0), (1, 2)]) * x)),
    ("laws.uz.E", lambda x: fe.Spring(ux=1, uz=5 * x, axes="line", up=(0, 1, 0))),
    ("laws.ux.law.E", lambda x: fe.Spring(ux=fe.Gap(5 * x, tension=0.1))),
    ("slip", lambda x: fe.Connector(slip=5 * x, along=(1, 0, 0))),
    ("m", lambda x: fe.PointMass(x, inertia=(1, 2, 3))),
    ("thickness", lambda x: fe.Shell(0.01 * x, Material(2e11, 0.3, fy=2e8, Et=1e9))),
    ("material.E2", lambda x: fe.Membrane(0.01, fe.Orthotropic(9, 2 * x, 0.3, 1))),
    ("section.mass", lambda x: fe.Shell(section=fe.ABD(np.eye(3), 0, np.eye(3), mass=x))),
    (
        "section.plies.1.angle",
        lambda x: fe.Shell(section=fe.Laminate([fe.Ply(1, CARBON), fe.Ply(1, CARBON, 32 * x)])),
    ),
    ("thickness", lambda x: fe.LongitudinalStiffener((0, 0), (0.1, 0), x, between=(1, 2))),
    ("thickness", lambda x: fe.TransverseStiffener([1, 2], x, y=(0, 0.1))),
]


@pytest.mark.parametrize(("path", "make"), CASES)
def test_a_changed_copy_equals_a_new_description(path, make):
    old, before = make(1.0), fingerprint(make(1.0))
    new = old.with_parameters({path: 2 * old.parameters()[path]})
    assert fingerprint(new) == fingerprint(make(2.0)) != before
    assert fingerprint(old) == before
    assert new.structure == old.structure


@pytest.mark.parametrize(("path", "make"), CASES)
def test_any_parameter_can_be_set_to_its_own_value(path, make):
    old = make(1.0)
    for name, value in old.parameters().items():
        new = old.with_parameters({name: np.array(value).tolist()})
        np.testing.assert_allclose(new.parameters()[name], value, rtol=1e-15)
        assert new.parameters().keys() == old.parameters().keys()


def test_only_the_numbers_that_were_given_are_parameters():
    beam = fe.Beam(fe.RectangleSection(0.6, 0.2), Material(2e11, 0.3), shear=True)
    assert beam.parameters() == {
        "section.h": 0.6,
        "section.b": 0.2,
        "material.E": 2e11,
        "material.nu": 0.3,
        "material.Et": 0.0,
    }
    assert pytest.approx(1.0) == beam.with_parameters({"material.E": 2.6}).material.G
    assert beam.with_parameters({"section.h": 1}).material is beam.material
    assert ColumnCurve("jshb").with_parameters({}).structure == ColumnCurve("jshb").structure


def test_plates_are_one_parameter():
    section = fe.Section.from_plates(ROWS).with_parameters({"rows": 2 * ROWS})
    assert pytest.approx(4 * 0.03) == section.A


def test_structure_holds_all_that_is_not_a_number():
    bar = fe.RectangleSection(0.6, 0.2)
    beams = [
        fe.Beam(bar, STEEL),
        fe.Beam(bar, STEEL, shear=True),
        fe.Beam(bar, STEEL, fibre_divisions=4),
        fe.Beam(bar, STEEL, release_end="ry"),
        fe.Beam(bar, Material(200e9, 0.3)),
        fe.Beam(fe.CircleSection(0.1), STEEL),
    ]
    assert len({beam.structure for beam in beams}) == len(beams)
    assert pickle.loads(pickle.dumps(beams[0])).structure == beams[0].structure


def cantilever(beam):
    model = Model()
    root, tip = model.add_nodes([(0, 0, 0), (3, 0, 0)])
    model.add(beam, [root, tip], name="arm")
    model.fix(root, "all")
    model.load(tip, fz=-1e3)
    return model, tip


def test_a_deeper_section_bends_by_its_new_constants():
    beam = fe.Beam(fe.RectangleSection(0.2, 0.1), STEEL).with_parameters({"section.h": 0.4})
    model, tip = cantilever(beam)
    result = static(model)
    assert result.displacement(tip, "uz") == pytest.approx(-1e3 * 27 / (200e9 * 0.1 * 0.4**3 / 4))
    assert result.forces("arm")["stress_max"].max() == pytest.approx(3e3 / (0.1 * 0.4**2 / 6))


def test_a_saved_description_keeps_its_parameters(tmp_path):
    beam = fe.Beam(fe.RectangleSection(0.2, 0.1), STEEL)
    save(cantilever(beam)[0], tmp_path / "a.h5")
    again = load(tmp_path / "a.h5").group("arm").element
    assert again.parameters() == beam.parameters()
    assert pytest.approx(1e11) == again.with_parameters({"material.E": 2.6e11}).material.G


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"section.A": 1.0}, r"Unknown parameter of Beam 'section.A'. Known: 'section.h'"),
        ({"section.h": "deep"}, "section.h is 'deep'. Give a number"),
        ({"section.h": None}, "section.h is None"),
        ({"section.h": -1}, "RectangleSection: h is -1"),
        ("section.h", "Give a dict"),
    ],
)
def test_bad_parameters_are_refused(values, message):
    with pytest.raises(ModelError, match=message):
        fe.Beam(fe.RectangleSection(0.2, 0.1), STEEL).with_parameters(values)


def test_a_users_description_needs_no_code():
    @dataclass(frozen=True)
    class Soil(Description):
        moduli: tuple
        layers: int
        rigid: bool = False
        total: float = field(init=False)

        def __post_init__(self):
            object.__setattr__(self, "total", sum(self.moduli))

    assert Soil((1, 2), 2).parameters() == {"moduli": (1, 2)}
    assert Soil((1, 2), 2).with_parameters({"moduli": (3, 4)}).total == 7


def test_a_field_may_have_the_name_of_one_of_these_methods():
    @dataclass(frozen=True)
    class Fit(Description):
        parameters: tuple
        structure: str
        scale: float

    assert Fit((1, 2), "cubic", 1.0).with_parameters({"scale": 2}) == Fit((1, 2), "cubic", 2)
