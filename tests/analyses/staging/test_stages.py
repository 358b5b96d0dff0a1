"""Construction stages against hand calculations."""

import numpy as np
import pytest

from fem_analyses import Stage, buckling, event_to_event, stages, static
from fem_core import KetaWarning, Material, MechanismError, Model, ModelError
from fem_elements import Beam, Connector, Section, Truss, place_connectors

L, D, WET, LIVE = 20.0, 0.7, 12e3, 8e3
STEEL, CONCRETE = Material(210e9, 0.3, density=7850), Material(30e9, 0.2, density=2500)
GIRDER, SLAB = Section(0.03, 5e-3, 2e-4, 4e-6, 5e-5), Section(0.5, 1.7e-3, 0.26, 6e-3)
EI = STEEL.E * GIRDER.Iy
EA = 1 / (1 / (STEEL.E * GIRDER.A) + 1 / (CONCRETE.E * SLAB.A))
COMPOSITE = EI + CONCRETE.E * SLAB.Iy + EA * D**2


def bridge(joint="offset", plane="xz", n=40):
    model = Model(plane=plane)
    nodes = model.line((0, 0, 0), (L, 0, 0), n)
    model.add(Beam(GIRDER, STEEL), nodes, name="girder")
    if joint == "offset":
        model.add(Beam(SLAB, CONCRETE, offset=(0, 0, D)), nodes, name="slab")
    else:
        deck = model.line((0, 0, D), (L, 0, D), n)
        model.add(Beam(SLAB, CONCRETE), deck, name="slab")
        if joint == "links":
            model.rigid_link(nodes, deck)
        else:
            studs = Connector(slip=1e13, uplift=1e13, position=1 - 0.1 / D)  # under the slab
            model.add(studs, np.column_stack([nodes, deck]), name="studs")
    model.fix(nodes[0], "ux uy uz rx")
    model.fix(nodes[-1], "uy uz rx")
    model.element_load("girder", qz=-WET, case="wet")
    model.element_load("slab", qz=-LIVE, case="live")
    return model, nodes[n // 2]


def sag(q, rigidity):
    return -5 * q * L**4 / (384 * rigidity)


def slab_force(result):
    return result.forces("slab", at=0.5)["N"][0]


@pytest.mark.parametrize("joint", ["offset", "links", "studs"])
def test_steel_carries_the_wet_slab_and_the_composite_section_the_rest(joint):
    model, middle = bridge(joint)
    deck = [name for name in model.groups if name != "girder"]
    steps = [Stage("steel", "wet"), Stage("set", add=deck), Stage("open", "live")]
    steel, hardened, final = stages(model, steps).values()
    assert steel.displacement(middle, "uz") == pytest.approx(sag(WET, EI))
    assert hardened.displacement(middle, "uz") == pytest.approx(sag(WET, EI))
    assert abs(hardened.forces("slab")["N"]).max() < 1e-3
    total = sag(WET, EI) + sag(LIVE, COMPOSITE)
    assert final.displacement(middle, "uz") == pytest.approx(total, rel=1e-3)
    curvature = LIVE * L**2 / 8 / COMPOSITE
    assert slab_force(final) == pytest.approx(-EA * D * curvature, rel=2e-3)
    moment = final.forces("girder")["My"][19:21].mean()
    assert moment == pytest.approx(-WET * L**2 / 8 - EI * curvature, rel=2e-3)
    assert final.reaction(0, "fz") == pytest.approx((WET + LIVE) * L / 2)
    with pytest.raises(ModelError, match="takes no part"):
        steel.forces("slab")


def test_a_prop_hands_its_force_to_the_composite_section():
    model, middle = bridge(n=80)
    model.fix(middle, "uz", name="prop")
    steps = [Stage("propped", "wet"), Stage("struck", add="slab", remove="prop")]
    propped, struck = stages(model, steps).values()
    force = 5 * WET * L / 8
    assert propped.reaction(middle, "fz") == pytest.approx(force)
    assert struck.reaction(middle, "fz") == 0
    expected = -force * L**3 / (48 * COMPOSITE)
    assert struck.displacement(middle, "uz") == pytest.approx(expected, rel=1e-3)


def test_a_new_support_holds_the_beam_where_it_is_until_it_is_jacked():
    model, middle = bridge()
    model.fix(middle, "uz", 0.01, case="jack", name="pier")
    steps = [Stage("a", "wet"), Stage("b", add="pier"), Stage("c", "jack"), Stage("d", add="slab")]
    _, held, jacked, _ = stages(model, steps).values()
    assert held.reaction(middle, "fz") == pytest.approx(0, abs=1e-3)
    assert jacked.displacement(middle, "uz") == pytest.approx(sag(WET, EI) + 0.01)
    assert jacked.reaction(middle, "fz") == pytest.approx(48 * EI * 0.01 / L**3)
    with pytest.raises(ModelError, match=r"stage 'a'.*'jack' acts on 'pier'"):
        stages(model, [Stage("a", "jack"), Stage("b", add="pier")])


def test_a_path_analysis_does_not_mistake_a_late_support_for_an_original_one():
    model, middle = bridge(n=4)
    model.fix(middle, "uz", name="pier")
    held = stages(model, [Stage("a", "wet"), Stage("b", add="pier")])["b"]
    with pytest.raises(ModelError, match="built in stages"):
        event_to_event(model, "live", preload=held, path=[1])


def test_a_group_brings_and_takes_its_weight_and_returns_free_of_stress():
    model, middle = bridge()
    model.gravity(gz=-10, case="weight")
    steps = [Stage("a", "weight"), Stage("b", add="slab"), Stage("c", remove="slab")]
    a, b, c, d = stages(model, [*steps, Stage("d", add="slab")]).values()
    assert a.displacement(middle, "uz") == pytest.approx(sag(2355, EI))
    assert b.reaction(0, "fz") == pytest.approx((2355 + 12500) * L / 2)
    assert c.displacement(middle, "uz") == pytest.approx(sag(2355, EI))
    assert slab_force(d) == pytest.approx(slab_force(b))


def test_taking_a_load_off_the_stiffer_structure_locks_in_stress():
    model, middle = bridge()
    steps = [Stage("preflexed", "wet"), Stage("released", {"wet": -1}, add="slab")]
    released = stages(model, steps)["released"]
    expected = sag(WET, EI) - sag(WET, COMPOSITE)
    assert released.displacement(middle, "uz") == pytest.approx(expected, rel=1e-3)
    assert released.reaction(0, "fz") == pytest.approx(0, abs=1e-3)


def test_a_stay_is_stressed_when_it_is_added():
    model = Model(plane="xz")
    nodes, anchor = model.line((0, 0, 0), (2, 0, 0), 2), model.node(2, 0, 3)
    model.add(Beam(GIRDER, STEEL), nodes)
    model.add(Truss(1e-3, STEEL, initial_force=100), [nodes[-1], anchor], name="stay")
    model.fix([nodes[0], anchor], "all")
    model.load(nodes[-1], fz=-1e5)
    stayed = stages(model, [Stage("free", "default"), Stage("stayed", add="stay")])["stayed"]
    beam, stay = 3 * EI / 8, STEEL.E * 1e-3 / 3
    assert stayed.forces("stay")["N"] == pytest.approx(100 * beam / (beam + stay), rel=1e-6)


def test_stages_that_change_nothing_add_up_to_static():
    model, _ = bridge("studs")
    final = stages(model, [Stage("a", "wet"), Stage("b", {"live": 2})])["b"]
    expected = static(model, {"wet": 1, "live": 2}).displacement()
    assert final.displacement() == pytest.approx(expected, abs=1e-9)


def test_buckling_starts_from_any_stage():
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (0, 0, L), 16)
    model.add(Beam(GIRDER, STEEL), nodes, name="core")
    model.add(Beam(GIRDER, STEEL), nodes, name="jacket")
    model.fix(nodes[0], "ux uz")
    model.fix(nodes[-1], "ux")
    model.fix(nodes[8], "ux", name="brace")
    euler = np.pi**2 * EI / L**2
    model.load(nodes[-1], fz=-euler, case="axial")
    model.element_load("jacket", qz=-1, case="cladding")
    steps = [Stage("braced", {"axial": 1.5}), Stage("jacketed", add="jacket", remove="brace")]
    results = stages(model, steps)
    factors = [buckling(model, "axial", preload=each).factors[0] for each in results.values()]
    assert factors == pytest.approx([4 - 1.5, 2 - 1.5], rel=1e-3)
    with pytest.raises(ModelError, match="'cladding' acts on 'jacket'"):
        buckling(model, {"axial": 1, "cladding": 1}, preload=results["braced"])


def test_a_mechanism_names_its_stage_and_what_moves():
    model, _ = bridge("studs")
    with pytest.raises(MechanismError, match=r"In stage 'loose'.*node") as caught:
        stages(model, [Stage("whole", "wet"), Stage("loose", remove="studs")])
    assert caught.value.moving


def test_a_settlement_that_no_stage_applies_is_pointed_out():
    model, middle = bridge()
    model.fix(middle, "uz", -0.01)
    with pytest.warns(KetaWarning, match="settlement"):
        stages(model, [Stage("a", "wet")])


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([], "list of Stage"),
        (["wet"], "list of Stage"),
        ([Stage("a"), Stage("a")], "'a' is used twice"),
        ([Stage("a", "wind")], "stage 'a': Unknown load case 'wind'"),
        ([Stage("a", add="slap")], "Did you mean 'slab'"),
        ([Stage("a", add="slab"), Stage("b", add="slab")], "stage 'b': 'slab' is there already"),
        ([Stage("a", remove="slab"), Stage("b", remove="slab")], "stage 'b': 'slab' is not there"),
        ([Stage("a", add="slab", remove="slab")], "both added and removed"),
        ([Stage("a"), Stage("b", add=["slab", "girder"])], "stage 'a': there are no elements"),
        ([Stage("a", "live"), Stage("b", add="slab")], "stage 'a'.*'live' acts on 'slab'"),
    ],
)
def test_bad_stages_are_refused(steps, message):
    with pytest.raises(ModelError, match=message):
        stages(bridge(n=4)[0], steps)


def test_a_slab_on_a_mesh_of_its_own_is_added_free_of_stress():
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (L, 0, 0), 20)
    model.add(Beam(GIRDER, STEEL), nodes, name="girder")
    model.add(Beam(SLAB, CONCRETE), model.line((0, 0, D), (L, 0, D), 27), name="slab")
    stud = Connector(slip=1e9, uplift=1e10)
    place_connectors(model, "girder", "slab", stud, pitch=0.4, name="studs")
    model.fix(nodes[0], "ux uz")
    model.fix(nodes[-1], "uz")
    model.element_load("girder", qz=-WET, case="wet")
    model.element_load("slab", qz=-LIVE, case="live")
    final = stages(model, [Stage("a", "wet"), Stage("b", "live", add=["slab", "studs"])])["b"]
    live = static(model, "live")
    assert final.forces("studs")["force"] == pytest.approx(live.forces("studs")["force"], abs=1e-3)
    expected = sag(WET, EI) + live.displacement(nodes[10], "uz")
    assert final.displacement(nodes[10], "uz") == pytest.approx(expected)
