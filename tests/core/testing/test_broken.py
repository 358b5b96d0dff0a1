"""Faulty elements: `check_element` finds the fault, and an analysis names its source."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from fem_analyses import (
    buckling,
    effective_lengths,
    event_to_event,
    inelastic_buckling,
    modal,
    nonlinear,
    static,
)
from fem_core import Element, Material, Model, ModelError, Response, check_element
from fem_elements import Beam, ISection, Shell, Truss

STEEL = Material(E=210e9, nu=0.3, density=7850, fy=355e6, Et=2e9, alpha=1e-5)
SECTION = ISection(0.3, 0.2, 0.01, 0.015)
ARGUMENTS = {Truss: (1e-3, STEEL), Beam: (SECTION, STEEL), Shell: (0.02, STEEL)}


def spoilt(kind, method, spoil):
    """An element whose answers from one method pass through `spoil(answer, *arguments)`."""

    def faulty(self, *arguments, **options):
        return spoil(getattr(kind, method)(self, *arguments, **options), *arguments)

    return type("Faulty", (kind,), {method: faulty})(*ARGUMENTS[kind])


def without_stress_stiffness(answer, cells, trial):
    return answer._replace(
        tangent=Truss(1e-3, STEEL).respond(cells, replace(trial, large=False))[1]
    )


def committing(answer, cells, trial):
    trial.state[:] = answer.state
    return answer


def remembering(answer, cells, trial, most=[0.0]):  # noqa: B006
    most[0] = max(most[0], abs(trial.u).max())
    return answer._replace(force=answer.force * (1 - most[0]))


def hourglassing(k, cells):
    values, modes = np.linalg.eigh(k[0])
    return k - values[8] * np.outer(modes[:, 8], modes[:, 8])


def stiff_along_x(k, cells):
    chord = cells.xyz[:, 1] - cells.xyz[:, 0]
    return k * (1 + 0.01 * chord[:, :1, None] ** 2)


FAULTS = [
    (Truss, "stiffness", lambda k, c: k + 1e-3 * np.triu(k, 1), "symmetry of stiffness"),
    (Truss, "stiffness", lambda k, c: k + 1e5 * np.eye(6), "rigid-body modes"),
    (Truss, "stiffness", lambda k, c: -k, "no negative stiffness"),
    (Truss, "stiffness", stiff_along_x, "invariance of stiffness"),
    (Shell, "stiffness", hourglassing, "rank"),
    (Truss, "respond", without_stress_stiffness, "tangent against differences of force, large"),
    (Beam, "respond", lambda r, c, t: r._replace(force=1.01 * r.force), "tangent against diff"),
    (Truss, "respond", committing, "state left untouched"),
    (Truss, "respond", remembering, "state left untouched"),
    (Truss, "initial_vector", lambda f, c: np.ones((1, 6)) * 1e3, "force at rest"),
    (Truss, "geometric_stiffness", lambda k, c, t: -k, "against the tangent's change: off by"),
    (Truss, "geometric_stiffness", lambda k, c, t: None, "against the tangent's change"),
    (Beam, "geometric_stiffness", lambda k, c, t: 1.02 * k, "against the tangent's change"),
    (Shell, "geometric_stiffness", lambda k, c, t: k / 2, "in a rigid rotation"),
    (Truss, "geometric_stiffness", lambda k, c, t: k * abs(t.u).max(), "is linear"),
    (Truss, "mass", lambda m, c: m * np.tile([1, 1, 0], 2), "total mass"),
    (Truss, "mass", lambda m, c: 2 * m, "weight: off by 0.5"),
]


@pytest.mark.parametrize(("kind", "method", "spoil", "finding"), FAULTS)
def test_the_check_finds_a_fault(kind, method, spoil, finding):
    with pytest.raises(AssertionError, match=rf"(?s)Faulty fails.*{finding}"):
        check_element(spoilt(kind, method, spoil), shapes=("line", "quad"))


def test_the_check_compares_the_mass_with_a_given_one():
    with pytest.raises(AssertionError, match=r"total mass \(7.85\): off by 0.5"):
        check_element(Truss(1e-3, STEEL), mass=15.7)


def test_the_check_finds_a_bar_that_large_rotations_strain():
    class Linearised(Truss):
        def respond(self, cells, trial):
            return super().respond(cells, replace(trial, large=False))

    with pytest.raises(AssertionError, match="large rigid rotation"):
        check_element(Linearised(1e-3, Material(210e9)))


def test_the_check_lists_what_is_not_provided():
    @dataclass(frozen=True, eq=False)
    class Tie(Element):
        shapes, dofs = ("line",), ("ux",)

        def stiffness(self, cells):
            return np.tile([[1.0, -1.0], [-1.0, 1.0]], (len(cells), 1, 1))

    table = check_element(Tie())
    missing = table["property"][table["verdict"] == "not provided"]
    assert list(missing) == ["respond, large displacements", "geometric_stiffness", "mass"]


@pytest.mark.parametrize("options", [{"masse": 1}, {"xyz": [(0, 0, 0)]}, {"shapes": ["quad"]}])
def test_the_check_refuses_bad_options(options):
    with pytest.raises(ModelError):
        check_element(Truss(1e-3, STEEL), **options)


def column(element):
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (3, 0, 0), 3)
    model.add(element, nodes, name="strut")
    model.fix(nodes[0], "ux uz ry")
    model.fix(nodes if isinstance(element, Truss) else nodes[-1], "uz")
    model.load(nodes[-1], fx=-5e5)
    model.element_load("strut", qx=-1.0)
    return model


def damaged(answer, damage):
    """An answer of any kind with one of its arrays damaged."""
    if isinstance(answer, dict):
        return answer | {"extra": damage(np.zeros(3))}
    if isinstance(answer, Response):
        return answer._replace(force=damage(answer.force))
    if isinstance(answer, list):
        return [replace(load, value=damage(load.value)) for load in answer]
    return damage(np.zeros((3, 6)) if answer is None else answer)


def last_is_nan(values):
    values = np.array(values, dtype=float)
    values[-1] = np.nan
    return values


CALLS = [
    *((Truss, name, static) for name in ("stiffness", "initial_vector", "load_vector")),
    *((Truss, name, static) for name in ("used", "borrowed", "read_load", "cautions")),
    (Truss, "outputs", lambda model: static(model).forces("strut")),
    (Truss, "mass", modal),
    (Truss, "geometric_stiffness", buckling),
    (Truss, "initial_state", nonlinear),
    (Truss, "respond", nonlinear),
    *(
        (Truss, name, event_to_event)
        for name in ("initial_branches", "respond", "events", "switch")
    ),
    *((Beam, name, inelastic_buckling) for name in ("yield_ratio", "reduced_stiffness")),
    (Beam, "bending", effective_lengths),
]


@pytest.mark.parametrize(("kind", "method", "analysis"), [*CALLS, (Truss, "prepare", static)])
def test_a_wrong_shape_names_its_source(kind, method, analysis):
    element = spoilt(kind, method, lambda answer, *_: damaged(answer, lambda a: a[[0] * 5]))
    with pytest.raises(ModelError, match=rf"Faulty\.{method}.* shape .*cell \d of group 'strut'"):
        analysis(column(element))


@pytest.mark.parametrize(("kind", "method", "analysis"), CALLS)
def test_a_nan_names_its_source(kind, method, analysis):
    element = spoilt(kind, method, lambda answer, *_: damaged(answer, last_is_nan))
    cell = r"\d" if method == "switch" else "2"
    with pytest.raises(ModelError, match=rf"Faulty\.{method}.* NaN .*cell {cell} of group 'strut'"):
        analysis(column(element))


def test_a_nan_on_the_way_stops_the_path_and_names_its_source():
    def spoil(answer, cells, trial):
        return damaged(answer, last_is_nan) if abs(trial.u).max() > 2e-3 else answer

    with pytest.warns(match=r"Faulty\.respond.* NaN .*cell 2 of group 'strut'"):
        result = nonlinear(column(spoilt(Truss, "respond", spoil)))
    assert result.displacement(3, "ux") == pytest.approx(-2e-3, rel=0.05)


@pytest.mark.parametrize(("method", "analysis"), [("respond", nonlinear), ("cautions", static)])
def test_a_forgotten_return_names_its_source(method, analysis):
    with pytest.raises(ModelError, match=rf"Faulty\.{method} returned a NoneType"):
        analysis(column(spoilt(Truss, method, lambda *_: None)))


@dataclass(frozen=True, eq=False)
class Jet(Element):
    """A force that turns with its node, with its tangent as it is or made symmetric."""

    averaged: bool

    shapes, dofs, load_names = ("vertex",), ("ux", "uy", "rz"), ("thrust",)

    def stiffness(self, cells):
        return np.zeros((len(cells), 3, 3))

    def geometric_stiffness(self, cells, trial):
        return self.respond(cells, replace(trial, u=0 * trial.u)).tangent

    def respond(self, cells, trial):
        thrust, angle = trial.loads.total("thrust", len(cells))[:, None], trial.u[:, 2]
        tangent = self.stiffness(cells)
        tangent[:, :2, 2] = thrust * np.column_stack([np.sin(angle), -np.cos(angle)])
        if self.averaged:
            tangent = (tangent + tangent.swapaxes(1, 2)) / 2
        force = -thrust * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
        return Response(force, tangent, np.zeros((len(cells), 0)))


JET = {"loads": {"thrust": 5.0}, "mechanisms": 3, "directional": True}


def test_the_check_reports_a_follower_force():
    table = check_element(Jet(False), **JET)
    marked = table["property"][table["verdict"] == "unsymmetric"]
    assert len(marked) == 3 and all("under the loads" in name for name in marked)


def test_the_check_fails_a_tangent_that_was_made_symmetric():
    with pytest.raises(AssertionError, match="tangent against differences"):
        check_element(Jet(True), **JET)


def test_the_check_fails_a_false_claim_of_symmetry():
    claiming = type("Claiming", (Jet,), {"is_symmetric": lambda self, loads: True})
    with pytest.raises(AssertionError, match="symmetry of the tangent under the loads"):
        check_element(claiming(False), **JET)


def test_the_check_finds_a_skew_part_in_a_tangent():
    def skewed(answer, cells, trial):
        upper = 1e-3 * np.triu(answer.tangent, 1)
        return answer._replace(tangent=answer.tangent + upper - upper.swapaxes(1, 2))

    with pytest.raises(AssertionError, match="symmetry of the tangent"):
        check_element(spoilt(Truss, "respond", skewed))
