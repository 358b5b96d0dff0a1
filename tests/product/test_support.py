"""Every entry in the tables of docs/support.md, on one rig that has closed forms.

The specimen runs along x from a pin to a tip. A strut of equal stiffness and half the length goes
on from there to another pin, and a soft spring holds the tip in z. So whatever the specimen is
made of, the rig has two degrees of freedom: the tip's u and w.
"""

import contextlib
import itertools
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import root

import fem_analyses as analyses
import fem_elements as elements
import fem_plugins as plugins
from fem_analyses import Stage
from fem_core import EnergyElement, KetaWarning, Material, Model, ModelError, UnsupportedError
from fem_core.base import registry
from fem_elements import Beam, Bilinear, PointMass, Spring, Truss

L, SIDE, E, FY, DENSITY, ALPHA = 2.0, 0.1, 1e6, 800.0, 150.0, 1e-5
A = SIDE**2
K, SQUASH, MASS = E * A / L, A * FY, DENSITY * A * L
SOFT, TIP_MASS, PRESTRESS, UNIT = 0.3, 3.0, 0.2, 0.1
SHAPES = ("quad", "triangle", "quad8", "triangle6")
MISFITS = ("temperature", "settlement")


def tables():
    """Each table of the page as {(row, column): the entry's first word}."""
    page = (Path(__file__).parents[2] / "docs" / "support.md").read_text("utf-8")
    for block in re.findall(r"(?:^\| (?:Element|Analysis) \|.*\n)(?:^\|.*\n)+", page, re.MULTILINE):
        head, _, *rows = (
            [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in block.splitlines()
        )
        yield {
            (row[0], column): entry.split()[0]
            for row in rows
            for column, entry in zip(head[1:], row[1:], strict=True)
        }


BY_ANALYSIS, BY_FEATURE, FEATURES = tables()


@dataclass(frozen=True, eq=False)
class EnergyBar(EnergyElement):
    shapes, dofs, load_names = ("line",), ("ux", "uy", "uz"), ("temperature",)

    def force(self, cell):
        chord = cell.xyz[1] - cell.xyz[0]
        stretch = np.linalg.norm(chord + cell.u[1] - cell.u[0]) / np.linalg.norm(chord)
        return E * A * (stretch - 1 - ALPHA * cell["temperature"])

    def energy(self, cell):
        return self.force(cell) ** 2 / (2 * K)

    def kinetic_energy(self, cell):
        a, b = cell.u
        return MASS / 6 * (a @ a + a @ b + b @ b)

    def results(self, cell):
        return {"N": self.force(cell)}


class Rig:
    """The model. Its case "drive" stretches the specimen by a force of UNIT, through the feature
    if that is a load. A preload pulls the tip by `held`."""

    def __init__(self, kind, feature=None, fy=None):
        self.kind, self.feature = kind, feature
        self.model = model = Model(plane="xz" if feature == "plane" else None)
        self.slope = 0.05 if feature == "imperfection" else 0.0
        self.base, self.tip, anchor = (self.node(x) for x in (0, L, 1.5 * L))
        self.prestress, self.spring, self.output = 0.0, SOFT, ("N", 1.0)
        self.add_specimen(fy)
        joint = self.tip
        if feature == "constraints":
            joint, hub = self.node(L), self.node(2 * L)
            model.tie(joint, self.tip, "uy uz")
            model.equation([(joint, "ux", 2), (self.tip, "ux", -2)])
            model.rigid_link(hub, anchor, pinned=True)
            model.fix(hub, "all")
            model.fix(self.base, "ux uz", axes=[(3, 0, 4), (0, 1, 0), (-4, 0, 3)])
        else:
            model.fix([self.base, anchor], "ux uy uz")
        strut = Truss(A / 2, Material(E, density=0), initial_force=self.prestress)
        model.add(strut, [joint, anchor], name="strut")
        model.add(Spring(uz=SOFT), joint)
        model.add(PointMass(TIP_MASS), joint)
        if feature != "plane":
            model.fix([self.base, self.tip], "uy rx rz")
        self.add_loads()
        if feature == "imperfection":  # built askew, and brought into line by the imperfection
            self.model = analyses.imperfect(model, shape=lambda x, y, z: (0, 0, -self.slope * x))

    def node(self, x):
        return self.model.node(x, 0, self.slope * x)

    def add_specimen(self, fy):
        model, kind, cells = self.model, self.kind, [self.base, self.tip]
        self.hardening = 0.0 if kind == "Beam" else 0.1  # hinges have none
        plastic = {} if fy is None else {"fy": fy, "Et": self.hardening * E}
        material = Material(E, 0.0, density=DENSITY, alpha=ALPHA, **plastic)
        law = K if fy is None else Bilinear(K, A * fy, self.hardening * K)
        own = 0.0 if kind in ("Spring", "Connector") else MASS
        self.mass, self.weighing = TIP_MASS + own / 3, TIP_MASS + own / 2
        if kind == "Beam":
            element = Beam(elements.RectangleSection(SIDE, SIDE), material)
            cells = model.line(*cells, 2)
        elif kind == "Truss":
            element = Truss(A, material)
        elif kind == "Cable":
            self.prestress = PRESTRESS
            element = elements.Cable(A, material, initial_force=PRESTRESS)
        elif kind == "Catenary":
            self.prestress = PRESTRESS
            element = elements.Catenary(A, material, length=L - PRESTRESS / K, weight=1e-8)
        elif kind == "EnergyElement":
            element = EnergyBar()
        elif kind == "Connector":
            self.output = ("uplift_force", 1.0)
            element = elements.Connector(
                uplift=law, along=(-self.slope, 0, 1), up=(1, 0, self.slope)
            )
        elif kind in ("Spring", "PointMass"):
            self.output = ("fx", 1.0)
            element = Spring(ux=law if kind == "Spring" else K, axes="line")
        else:
            name, shape = kind.split()
            self.output = ("Nx", SIDE)
            element = getattr(elements, name)(SIDE, material)
            cells = self.strip(shape, flat=name == "Shell" and not model.plane)
        model.add(element, cells, name="specimen")
        if kind == "PointMass":
            self.mass = self.weighing = TIP_MASS + MASS
            model.add(PointMass(MASS), self.tip, name="mass")

    def strip(self, shape, flat):
        """The cells of a strip, whose ends are free to contract."""
        model, order, n = self.model, 2 if shape[-1] in "68" else 1, 6
        across = np.array([0, flat, not flat]) * SIDE / 2
        start, end = model.xyz[[self.base, self.tip]]
        xyz = np.linspace(start, end, order * n + 1)[:, None]
        xyz = xyz + np.linspace(-across, across, order + 1)
        places = np.arange(xyz[..., 0].size).reshape(xyz.shape[:2])
        a, b = places[:-1:order], places[order::order]
        cells = np.column_stack([a[:, 0], b[:, 0], b[:, -1], a[:, -1]])
        if shape.startswith("triangle"):
            cells = cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        if order == 2:
            cells = np.hstack([cells, (cells + np.roll(cells, -1, axis=1)) // 2])
        used, rows = np.unique(cells, return_inverse=True)
        ids = model.add_nodes(xyz.reshape(-1, 3)[used])
        weights = [1, 4, 1] if order == 2 else 1
        model.distribute(self.base, ids[: order + 1], weights)
        model.distribute(self.tip, ids[-order - 1 :], weights)
        if not flat and not model.plane:
            model.fix(ids, "uy rx rz")
        return ids[rows.reshape(cells.shape)]

    def add_loads(self):
        model, feature = self.model, self.feature
        subject = "mass" if self.kind == "PointMass" else "specimen"
        self.pull, self.misfit = (0.0, 2 * UNIT / K) if feature in MISFITS else (2 * UNIT, 0.0)
        if feature == "temperature":
            model.element_load(subject, temperature=-self.misfit / (ALPHA * L), case="drive")
        elif feature == "settlement":
            model.fix(self.base, "ux", -self.misfit, case="drive")
        elif feature == "gravity":
            model.gravity(self.pull / self.weighing, case="drive")
        elif subject == "mass":  # so that it shows in every analysis
            model.gravity(self.pull / MASS, case="drive", groups=subject)
        else:
            model.load(self.tip, fx=self.pull, case="drive")
        model.load(self.tip, fz=1.0, case="side")
        model.load(self.tip, fx=1.0, case="pull")
        self.held = 0.3 if feature in ("preload", "stage") else 0.0
        self.locked = self.held / 2 if feature == "stage" else 0.0  # tension, in both members

    def preload(self, drive=0.0):
        """The keyword for the held pull and a factor on the drive, if there is either."""
        if self.feature == "stage":
            sequence = [Stage("a", {"pull": self.held}), Stage("b", {"drive": drive}, add="strut")]
            return {"preload": analyses.stages(self.model, sequence)["b"]}
        return {"preload": {"pull": self.held, "drive": drive}} if self.held or drive else {}

    def run(self, analysis, *arguments, **options):
        """Analyse, by way of a file on both sides if that is the feature."""
        model = self.filed(self.model)
        self.result = self.filed(getattr(analyses, analysis)(model, *arguments, **options))
        return self.result

    def filed(self, thing):
        if self.feature != "saving":
            return thing
        plugins.save(thing, "rig.h5")
        return plugins.load("rig.h5")

    def add_post(self, height=1e-3 * L):
        """Stand the tip on a short column. It tips over under the load height × the rig's
        stiffness along x."""
        model, section = self.model, elements.Section(A=1.0, Iy=1e-9, Iz=1e-9, J=1e-9)
        nodes = model.line(model.xyz[self.tip] - (0, 0, height), self.tip, 4)
        post = Beam(
            section, Material(1e9, 0.3, density=0, fy=1e9), up=(1, 0, 0), release_end="rx ry rz"
        )
        model.add(post, nodes, name="post")
        model.fix(nodes[0], "ux uy uz rx rz")
        return height, 1e9 * section.Iy

    def answer(self, result):
        """u, w and the specimen's force."""
        name, width = self.output
        force = width * result.forces("specimen")[name].mean()
        return [*result.displacement(self.tip, "ux uz"), force]

    def exact(self, factor, side=0.0, squash=np.inf, large=False):
        """The same from the equilibrium of the tip."""
        N0, load = self.prestress, np.array([self.held + factor * self.pull, side])

        def member(tip, pin, misfit=0.0):
            chord = np.array([pin, 0]) + tip
            now = np.linalg.norm(chord) if large else abs(pin) + np.sign(pin) * tip[0]
            N = N0 + K * (now - abs(pin) + misfit)
            if pin > 0 and squash < N:
                N = squash + self.hardening * (N - squash)
            return N, N * chord / now if large else (N * np.sign(pin), N0 * tip[1] / abs(pin))

        def residual(tip):
            pulls = member(tip, L, factor * self.misfit)[1], member(tip, -L / 2)[1]
            return np.sum(pulls, axis=0) + tip * (0, self.spring) - load

        tip = root(residual, (0.0, 0.1 * large), method="lm").x
        assert abs(residual(tip)).max() < 1e-9
        return [*tip, member(tip, L, factor * self.misfit)[0]]

    def sway_stiffness(self, factor):
        """Across the tip, under the preload and a factor on the drive."""
        u, _, N = self.exact(factor)
        return SOFT + (N + self.locked) / L + (self.prestress - K * u + self.locked) / (L / 2)


def close(value, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=1e-12)


def static(rig, **_):
    result = rig.run("static", {"drive": 1, "side": 1e-3}, **rig.preload())
    assert rig.answer(result) == close(rig.exact(1, 1e-3), 1e-4)


def buckling(rig, **_):
    sign = -1 if rig.misfit else 1
    before, after = rig.sway_stiffness(0), rig.sway_stiffness(sign)
    slackens = rig.misfit and {"Cable": "pushes", "Catenary": "off the exact"}.get(rig.kind)
    with pytest.warns(KetaWarning, match=slackens) if slackens else contextlib.nullcontext():
        result = rig.run("buckling", {"drive": sign}, **rig.preload())
    assert result.factors[0] == close(before / (before - after), 5e-3)


def modal(rig, **_):
    drive = float(rig.feature in (*MISFITS, "gravity"))
    result = rig.run("modal", modes=1, **rig.preload(drive))
    assert result.circular_frequencies[0] ** 2 == close(rig.sway_stiffness(drive) / rig.mass, 1e-2)


def on_a_post(rig, analysis, share):
    """Stress the specimen to a share of fy, then load the post."""
    height, EI = rig.add_post()
    rig.model.load(rig.tip, fz=-1.0, case="down")
    factor = (share * SQUASH - rig.prestress - rig.held / 2 - rig.locked) / UNIT
    return rig.run(analysis, "down", **rig.preload(factor)), height, EI


def inelastic_buckling(rig, yields):
    result, height, _ = on_a_post(rig, "inelastic_buckling", 0.75)
    ratio = 0.75 * 0.25 / 0.5**2 if yields else 1.0  # Bleich's Et / E
    assert result.factor == close(height * K * (1 + ratio), 5e-3)


def effective_lengths(rig, **_):
    result, height, EI = on_a_post(rig, "effective_lengths", 0.1)
    lengths = result["le_conventional"][(result["group"] == "post") & (result["axis"] == "y")]
    assert lengths == close([np.pi * np.sqrt(EI / (2 * K * height))], 2e-3)


def influence_line(rig, **_):
    path, options = rig.model.xyz[[rig.base, rig.tip]], {"load": (1, 0, 0), **rig.preload()}
    line = rig.run("influence_line", path, force=("strut", "N"), index=0, **options)
    assert line([0.25 * L, L]) == close([-0.125, -0.5], 1e-4)


def stages(rig, **_):
    """The strut is pulled alone. The specimen joins it and is driven, and the strut goes."""
    late = ["specimen", *["mass"] * (rig.kind == "PointMass")]
    sequence = [Stage("a", "pull"), Stage("b", "drive", add=late), Stage("c", remove="strut")]
    results = rig.run("stages", sequence, **rig.preload())
    N0, (u, _, N) = rig.prestress, rig.exact(1)
    start = (1 + N0) / K
    exact = [start + u - N0 / 2 / K, N - N0 / 2]
    if rig.kind == "Catenary":  # it has a length of its own, and so takes half of the pull
        exact = [u + 0.5 / K, N + 0.5]
    assert rig.answer(results["b"])[::2] == close(exact, 1e-4)
    assert rig.answer(results["c"])[2] == close(1 + rig.pull, 1e-4)


def path(analysis, geometry):
    def check(rig, yields):
        large = geometry == "large"
        factor, side = (10, 4.0) if large else (100, 1e-3)
        if large:  # a stiffer start takes fewer steps
            rig.model.add(Spring(uz=40.0), rig.tip)
            rig.spring += 40.0
        end = {"path": [1.0]} if analysis == "event_to_event" else {"steps": 1}
        result = rig.run(
            analysis,
            {"drive": factor, "side": side},
            geometry=geometry,
            progress=False,
            **end,
            **rig.preload(),
        )
        expected = rig.exact(factor, side, SQUASH if yields else np.inf, large)
        assert rig.answer(result) == close(expected, 1e-2 if large else 1e-4)

    return check


CHECKS = {
    **{each.__name__: each for each in (static, buckling, modal, influence_line, stages)},
    **{each.__name__: each for each in (inelastic_buckling, effective_lengths)},
    **{
        f"{analysis}, {geometry}": path(analysis, geometry)
        for analysis in ("nonlinear", "event_to_event")
        for geometry in ("small", "large")
    },
}


# The tables


def entries(table):
    """(row, column, entry), with a row for each shape of a sheet."""
    return [
        (kind, column, entry)
        for (row, column), entry in table.items()
        for kind in ([f"{row} {s}" for s in SHAPES] if row in ("Shell", "Membrane") else [row])
    ]


def assert_drawn(rig):
    """The plot that suits the rig's result shows that result's numbers."""
    result, ax = rig.result, Figure().subplots()
    result = result["c"] if isinstance(result, dict) else result
    if isinstance(result, analyses.InfluenceLine):
        x, y = plugins.plot_influence(result, ax=ax).lines[-1].get_data()
        assert y == close(-x / (2 * L), 1e-4)
    elif hasattr(result, "events"):
        x, y = plugins.plot_path(result, rig.tip, "ux", ax=ax).lines[0].get_data()
        assert [np.nanmax(x), np.nanmax(y)] == close([rig.answer(result)[0], 1])
    elif hasattr(result, "shapes"):
        value = result.frequencies if hasattr(result, "frequencies") else result.factors
        assert float(plugins.plot_mode(result, ax=ax).get_title().split()[-1]) == close(
            value[0], 1e-4
        )
    else:
        name, width = rig.output
        title = plugins.plot_contour(result, name, groups="specimen", ax=ax).get_title()
        ends = re.match(rf"{name} from (\S+) to ([^\s,]+)", title).groups()
        assert [width * float(end) for end in ends] == close([rig.answer(result)[2]] * 2, 1e-3)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_tables_are_complete():
    types = {plugin.name for plugin in registry.installed("elements") if plugin.package == "keta"}
    types -= {"LineFollower", "NodeFollower"}  # loads, which have a table of their own
    types, features = {*types, "EnergyElement"}, {column for _, column in FEATURES}
    assert set(BY_ANALYSIS) == set(itertools.product(types, CHECKS))
    assert set(BY_FEATURE) == set(itertools.product(types, features - {"stage"}))
    assert set(FEATURES) == set(itertools.product(CHECKS, features))


@pytest.mark.parametrize(("kind", "analysis", "entry"), entries(BY_ANALYSIS))
def test_an_element_in_an_analysis(kind, analysis, entry):
    check, rig = CHECKS[analysis], Rig(kind, fy=FY)
    if entry == "without":
        with pytest.raises(UnsupportedError, match="fy"):
            check(rig, yields=True)
        check(Rig(kind), yields=False)
    elif entry == "warns":
        with pytest.warns(KetaWarning, match="stays elastic"):
            check(rig, yields=False)
    else:
        assert entry in ("yes", "yields", "elastic", "restrains")
        check(rig, yields=entry == "yields")
    if analysis == "effective_lengths":
        assert ("specimen" in rig.result["group"]) == (entry == "yes")


@pytest.mark.parametrize(("kind", "feature", "entry"), entries(BY_FEATURE))
def test_an_element_with_a_feature(kind, feature, entry):
    if entry == "no":
        with pytest.raises(ModelError, match=f"{kind}.*{feature}"):
            Rig(kind, feature)
        return
    rig = Rig(kind, feature)
    assert entry == ("massless" if feature == "gravity" and rig.mass == TIP_MASS else "yes")
    if feature != "preload":
        static(rig)
    if feature == "plotting":
        assert_drawn(rig)
    else:
        buckling(rig)


@pytest.mark.parametrize(("analysis", "feature", "entry"), entries(FEATURES))
def test_an_analysis_with_a_feature(analysis, feature, entry):
    # Weight along the specimen stresses it unevenly, which the closed forms of yielding do not.
    yields = feature != "gravity"
    rig = Rig("Beam", feature, fy=FY if yields else 100 * FY)
    if entry == "no":
        with pytest.raises((TypeError, ModelError), match="preload"):
            CHECKS[analysis](rig, yields=yields)
        return
    assert entry in ("yes", "as", "unused")
    CHECKS[analysis](rig, yields=yields)
    if feature == "plotting":
        assert_drawn(rig)
