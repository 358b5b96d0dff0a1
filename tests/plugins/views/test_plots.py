"""What the plots show, read back from their artists and their pixels."""

import io

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from fem_analyses import (
    buckling,
    event_to_event,
    inelastic_buckling,
    influence_line,
    modal,
    nonlinear,
    static,
)
from fem_core import Material, Model, ModelError
from fem_elements import Shell, Spring, Truss
from fem_plugins.views import plots

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def pixels(ax):
    ax.figure.canvas.draw()
    return np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)


def colour_at(ax, x, y):
    image = pixels(ax)
    column, row = ax.transData.transform((x, y)).astype(int)
    return image[row, column]


def notes(ax):
    """Where each text stands, apart from the names of the global axes."""
    return [(t.get_text(), tuple(t.xy)) for t in ax.texts if t.get_text() not in ("x", "y", "z")]


def entries(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("k", [1, 2, 3, 4, 6, 8])
def test_a_plugin_is_drawn_from_its_cell_shape(bed, k):
    result = static(bed(k))
    for ax in (plots.plot_model(bed(k)), plots.plot_deformed(result)):
        assert (np.ptp(pixels(ax), axis=2) > 40).any()
    ax = plots.plot_contour(result, "sinking")
    assert ax.get_title() == f"sinking from 1 to {min(k, 2)}"
    if k > 2:
        assert colour_at(ax, 0.1, 0.04)[2] > 150 > colour_at(ax, 0.96, 0.1)[2]
    if k == 2:
        assert sorted(text for text, _ in notes(plots.plot_diagram(result, "sinking"))) == [
            "1",
            "2",
        ]


def test_the_nearer_of_two_crossing_plates_hides_the_other():
    model = Model()
    for lean in (1, -1):
        nodes = model.add_nodes([(-1, 0, -lean), (1, 0, lean), (1, 1, lean), (-1, 1, -lean)])
        model.add(Shell(0.1, Material(E=1.0, nu=0.3)), [nodes])
    ax = plots.plot_model(model, view="xy")
    (_, green, blue), (_, other_green, other_blue) = (colour_at(ax, x, 0.5) for x in (0.5, -0.5))
    assert blue > green and other_green > other_blue
    ax.set_xlim(0.2, 0.8)  # a zoom paints afresh
    assert colour_at(ax, 0.22, 0.5)[2] == blue


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_any_name_is_plain_text_in_any_file(girder, kind):
    name = r"_$\frac{$ балка δοκός"
    model = girder(name=name)
    model.add(model.group(name).element, [1, model.node(7, 0, 0)], name="$x$")
    model.load(2, fz=-1.0, case=name)
    figure = Figure()
    first, second = figure.subplots(2)
    assert plots.plot_model(model, ax=first) is first
    assert plots.plot_deformed(static(model), ax=second) is second
    figure.savefig(io.BytesIO(), format=kind)
    assert {name, "$x$"} <= set(entries(first)) and name in second.get_title()
    assert not pyplot.get_fignums()


def test_the_model_names_its_supports_and_loads(girder):
    model = girder(2, "xz")
    model.load(1, fz=-2e3, my=30.0)
    model.element_load("girder", qz=-50.0)
    model.gravity(gz=-9.81)
    ax = plots.plot_model(model, {"default": 1.5})
    assert set(entries(ax)) == {
        "held: ux uz",
        "held: uz",
        "force 3000",
        "moment 45",
        "line load 75",
    }
    assert "self-weight" in ax.get_title()


@pytest.mark.parametrize(
    ("plane", "load", "name", "sign"), [("xz", "z", "My", "−"), ("xy", "y", "Mz", "")]
)
def test_a_moment_diagram_has_its_peak_inside_a_cell_on_the_tension_side(
    girder, plane, load, name, sign
):
    model = girder(1, plane)
    model.element_load("girder", **{f"q{load}": -10.0}, case="even")
    model.element_load("girder", **{f"f{load}": -100.0}, at=0.137, case="point")
    for case, x, peak in (("even", 3, 10 * 6**2 / 8), ("point", 0.822, 600 * 0.137 * 0.863)):
        ((text, place),) = notes(plots.plot_diagram(static(model, case), name, scale=0.01))
        assert text == f"{sign}{peak:.4g}"
        assert_allclose(place, (x, -0.01 * peak), rtol=1e-5)


def test_a_trusss_forces_stand_on_its_bars_with_their_signs(three_bars):
    found = dict(notes(plots.plot_diagram(static(three_bars), "N")))
    assert found[f"+{1 / (1 + 0.5**0.5):.4g}"] == (0, 0.5)


def test_a_row_of_springs_gets_ordinates():
    model = Model("xz")
    nodes = model.add_nodes([(x, 0, 0) for x in range(4)])
    model.add(Spring(uz=2.0), nodes[:, None])
    model.load(nodes, fz=[2.0, 4.0, 6.0, -2.0])
    found = notes(plots.plot_diagram(static(model), "uz", scale=0.1))
    assert [text for text, _ in found] == ["3", "1", "−1"]
    assert_allclose([place for _, place in found], [(2, 0.3), (0, 0.1), (3, -0.1)])


def test_a_force_that_is_zero_and_a_structure_at_rest_still_draw(girder):
    result = static(girder(2, "xz"), {})
    assert notes(plots.plot_diagram(result, "My")) == []
    assert "from 0 to 0" in plots.plot_contour(result, "uz").get_title()
    assert "true scale" in plots.plot_deformed(result).get_title()


def test_the_deformed_shape_is_at_the_scale_that_its_title_gives(three_bars):
    ax = plots.plot_deformed(static(three_bars))
    scale = float(ax.get_title().split("× ")[1])
    lowest = min(segment[:, 1].min() for segment in ax.collections[-1].get_segments())
    assert lowest == pytest.approx(-scale * 1e-3 / (1 + 0.5**0.5))


def test_contours_and_modes_of_a_plate(plate):
    ax = plots.plot_contour(static(plate, "thrust"), "Nx")
    assert ax.get_title() == "Nx from −1000 to −1000, under thrust"
    result = buckling(plate, "thrust", modes=2)
    ax = plots.plot_contour(result, "uz")  # two half-waves, of opposite signs
    left, right = (colour_at(ax, x, 0.55) for x in (0.55, 1.45))
    assert (left[0] - left[2]) * (right[0] - right[2]) < -2500
    assert f"{result.factors[1]:.5g}" in plots.plot_mode(result, 1).get_title()
    assert "frequency" in plots.plot_mode(modal(plate)).get_title()
    assert plots.plot_contour(static(plate, "pressure"), "rx").get_title().startswith("rx from −")


def test_the_load_path_marks_its_events(three_bars):
    ax = plots.plot_path(event_to_event(three_bars))
    marked = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert_allclose(marked["yield"], [(1e-3, 1 + 0.5**0.5), (2e-3, 1 + 2**0.5)])
    assert ax.get_xlabel() == "−uz of node 0" and "mechanism" in entries(ax)


def test_a_snap_through_is_dashed_between_its_limit_points():
    model = Model("xz")
    nodes = model.add_nodes([(0, 0, 0), (1, 0, 0.1), (2, 0, 0)])
    model.add(Truss(1.0, Material(E=1e3)), nodes)
    model.fix(nodes[[0, 2]], "all")
    model.load(1, fz=-1.0)
    ax = plots.plot_path(nonlinear(model, control=(1, "uz"), to=-0.22), 1, "uz")
    dashed = next(line.get_xdata() for line in ax.lines if line.get_linestyle() == "--")
    limits = 0.1 * (1 + np.array([-1, 1]) / 3**0.5)
    assert_allclose([np.nanmin(dashed), np.nanmax(dashed)], limits, rtol=0.01)


def test_bars_are_numbered_as_they_yield(three_bars):
    ax = plots.plot_yielding(event_to_event(three_bars))
    assert notes(ax) == [("1", (0, 0.5)), ("2", (-0.5, 0.5)), ("2", (0.5, 0.5))]
    assert entries(ax) == ["1: yield in bars at 1.707", "2: yield in bars at 2.414"]
    stepped = nonlinear(three_bars, to=[1.6, 1.8, 2.0], steps=1, geometry="small")
    assert entries(plots.plot_yielding(stepped)) == ["1: yield in bars by 1.8"]


def test_hinges_are_numbered_at_the_ends_where_they_form(girder):
    model = girder(2, "xz")
    model.fix(2, "ry")
    model.load(1, fz=-1e5)
    assert notes(plots.plot_yielding(event_to_event(model))) == [("1", (6, 0)), ("2", (3, 0))]


def test_an_influence_line_has_both_sides_of_its_jump(girder):
    line = influence_line(girder(3, "xz"), "girder", force=("girder", "Vz"), at=0.25)
    found = dict(notes(plots.plot_influence(line)))
    assert_allclose([found["0.25"], found["−0.75"]], [(1.5, 0.25), (1.5, -0.75)], rtol=1e-5)


def test_a_comparison_sorts_its_rows_and_counts_failures():
    table = {"p": [3, 1, 2, 1], "formula": [6, 2, 4, 5], "FE": [5, 2, np.nan, 4]}
    ax = plots.plot_comparison(table | {"kind": ["_a", "_a", "_a", "$"]}, "p", by="kind")
    assert_allclose(ax.lines[0].get_xydata(), [(1, 2), (2, 4), (3, 6)])
    assert [entry.strip() for entry in entries(ax)] == [
        "_a: formula / FE 1.000 to 1.200, 1 failed",
        "$: formula / FE 1.250 to 1.250",
    ]


def test_mistakes_are_refused_clearly(girder, plate):
    model = girder(4, "xz")
    model.load(4, fx=-1.0)
    result, modes = static(model), buckling(model)
    solid = Figure().add_subplot(projection="3d")
    mistakes = {
        "Give one result": lambda: plots.plot_deformed(model),
        "Give a Model": lambda: plots.plot_model({"a": result}),
        "has no modes": lambda: plots.plot_mode(result),
        "no mode 3": lambda: plots.plot_mode(modes, 3),
        "yields before": lambda: plots.plot_mode(inelastic_buckling(model, {"default": -1})),
        "Use plot_mode": lambda: plots.plot_deformed(modes),
        "has no steps": lambda: plots.plot_diagram(result, "N", step=1),
        "Did you mean 'My'": lambda: plots.plot_diagram(result, "Myy"),
        "Use plot_contour": lambda: plots.plot_diagram(static(plate, "thrust"), "Nx"),
        "Unknown group": lambda: plots.plot_contour(result, "N", groups="web"),
        "azimuth": lambda: plots.plot_model(model, view="top"),
        "ordinary 2D": lambda: plots.plot_model(model, ax=solid),
        "finite": lambda: plots.plot_deformed(result, scale=np.nan),
        "result of nonlinear": lambda: plots.plot_path(result),
        "result of event_to_event": lambda: plots.plot_yielding(result),
        "Give an influence_line": lambda: plots.plot_influence(result),
        "Unknown column 'formula'": lambda: plots.plot_comparison({"p": [1]}, "p"),
    }
    for message, call in mistakes.items():
        with pytest.raises(ModelError, match=message):
            call()
