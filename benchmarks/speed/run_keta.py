"""Keta's side of each race: public calls, default settings."""

import dataclasses
import math
import os
import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import measure
import numpy as np
import structures as s

import fem_analyses
import fem_elements
from fem_benchmarks import komatsu
from fem_core import Element, Material, Model, Result, System
from fem_core.assembly import Linearisation, State, at_rest

HERE = Path(__file__).resolve().parent
EXAMPLE = HERE.parents[1] / "examples" / "twin_girder.py"
DOFS = ("ux", "uy", "uz", "rx", "ry", "rz")


def build(structure: s.Structure, element: Element, plane: str | None = None) -> Model:
    model = Model(plane)
    nodes = model.add_nodes(structure.xyz)
    model.add(element, structure.cells)
    for dof, held in zip(DOFS, structure.held.T, strict=True):
        if held.any():
            model.fix(nodes[held], dof)
    fx, fy, fz = structure.loads.T[:3]
    model.load(nodes, fx=fx, fy=fy, fz=fz)
    return model


def shell(**plasticity: float) -> Element:
    return fem_elements.Shell(s.THICKNESS, Material(s.E, s.NU, **plasticity))


def beam() -> Element:
    section = fem_elements.Section(s.AREA, s.INERTIA, s.INERTIA, s.TORSION)
    return fem_elements.Beam(section, Material(s.E, G=s.G))


def bar() -> Element:
    return fem_elements.Truss(s.BAR_AREA, Material(s.E, fy=s.FY, Et=s.HARDENING * s.E))


def probed(structure: s.Structure, result: Result) -> float:
    node, dof = structure.probe
    return abs(result.displacement(node, DOFS[dof]))


def static(structure: s.Structure, element: Element) -> float:
    return probed(structure, fem_analyses.static(build(structure, element)))


def buckling(structure: s.Structure, element: Element, modes: int) -> list[float]:
    return fem_analyses.buckling(build(structure, element), modes=modes).factors.tolist()


def plastic_truss(n: int) -> float:
    model = build(structure := s.truss(n), bar(), "xy")
    return probed(structure, fem_analyses.nonlinear(model, geometry="small", steps=s.TRUSS_STEPS))


def truss_events(n: int) -> dict:
    model = build(structure := s.truss(n), bar(), "xy")
    result = fem_analyses.event_to_event(model, path=[1.0], geometry="small")
    return {"answer": probed(structure, result), "events": len(result.events)}


def plastic_panel(n: int) -> float:
    model = build(structure := s.panel(n), shell(fy=s.FY, Et=s.HARDENING * s.E))
    return probed(structure, fem_analyses.nonlinear(model, geometry="small", steps=s.PANEL_STEPS))


def shell_assembly(n: int) -> None:
    System(build(s.plate(n, buckling=False), shell())).stiffness()


def energy_bar() -> Element:
    example = runpy.run_path(str(EXAMPLE.with_name("energy_bar.py")))
    return example["Bar"](s.E * s.BAR_AREA)


def elastic_bar() -> Element:
    return fem_elements.Truss(s.BAR_AREA, Material(s.E))


def bar_assembly(n: int, element: Element, large: bool) -> dict:
    """The stiffness of a helix of n bars, or their force and tangent, into a known pattern."""
    model, turn = Model(), np.arange(n + 1.0)
    model.add(element, model.add_nodes(np.column_stack([np.cos(turn), np.sin(turn), turn / 9])))
    start = time.perf_counter()
    system = System(model)
    state = dataclasses.replace(at_rest(system, large), u=0.01 * np.sin(np.arange(3 * n + 3)))
    times = [start]
    for _ in range(4):
        matrix = Linearisation(system, state).tangent if large else system.stiffness()
        times.append(time.perf_counter())
    first, *again = np.diff(times)
    size = np.linalg.norm(matrix.to_scipy().data)
    return {"seconds": min(again), "with numbering": round(float(first), 2), "answer": size}


def girder(n: int) -> Model:
    """A welded I-girder of 24 m by 2 m under its span load, 4n shells deep, with stiffeners."""
    model, steel = Model(), Material(s.E, s.NU)
    length, depth, along = 24.0, 2.0, 12 * math.ceil(4.1 * n)

    def strip(y: tuple, z: tuple, across: int, thickness: float) -> np.ndarray:
        corners = [(0, y[0], z[0]), (length, y[0], z[0]), (length, y[1], z[1]), (0, y[1], z[1])]
        grid = model.patch(corners, (along, across))
        model.add(fem_elements.Shell(thickness, steel), grid)
        return grid

    web = strip((0, 0), (0, depth), 4 * n, 0.012)
    for z in (0, depth):
        strip((-0.25, 0.25), (z, z), n, 0.03)
    strip((0, 0.25), (1.5, 1.5), n // 2, 0.016)
    for x in np.linspace(0, length, 13):
        corners = [(x, -0.25, 0), (x, 0, 0), (x, 0, depth), (x, -0.25, depth)]
        model.add(fem_elements.Shell(0.016, steel), model.patch(corners, (n // 2, 4 * n)))
    model.fix(web[[0, -1]], "uy uz")
    model.fix(web[0, 0], "ux")
    model.fix(web[:: along // 4, -1], "uy")
    model.load(web[:, -1], fz=-1e6 / (along + 1))
    return model


def girder_buckling(n: int) -> list[float]:
    return fem_analyses.buckling(girder(n), modes=10).factors.tolist()


def girder_factorisation(n: int) -> dict:
    """One factorisation on a known ordering: the yardstick for the girder's buckling."""
    stiffness = System(girder(n)).stiffness()
    times = [time.perf_counter()]
    for _ in range(3):
        stiffness.factor()
        times.append(time.perf_counter())
    first, *again = np.diff(times)
    return {"seconds": min(again), "with ordering": first, "answer": None, "DOFs": len(stiffness)}


def without_solver(n: int) -> None:
    """All of a plate's static and buckling analysis but the factorisations and solves."""
    system = System(build(s.plate(n, buckling=True), shell()))
    state = State(np.ones(system.dofs.size), system.loading())
    system.stiffness()
    system.geometric_stiffness(state)
    Result(system, state).reaction()


def process(*arguments: str | Path, **environment: str) -> dict:
    """The time of a whole Python process."""
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return {"seconds": time.perf_counter() - start, "answer": None}


def first_process(_: int) -> dict:
    with tempfile.TemporaryDirectory() as empty_cache:
        return process(EXAMPLE, NUMBA_CACHE_DIR=empty_cache)


def ladder_factor(stiffening: float) -> float:
    bridge = komatsu.paper_bridge(1)
    cross_beam = bridge.cross_beam.with_constants(Iz=stiffening * bridge.cross_beam.Iz)
    model = komatsu.ladder_model(dataclasses.replace(bridge, cross_beam=cross_beam))
    return fem_analyses.buckling(model, "moment").factors[0]


def sweep(workers: int) -> float:
    cases = {"stiffening": np.geomspace(0.1, 10, 1000)}
    return fem_analyses.sweep(ladder_factor, cases, workers=workers, progress=False)["result"].sum()


if __name__ == "__main__":
    workloads = {
        "plate-static": lambda n: static(s.plate(n, False), shell()),
        "frame-static": lambda n: static(s.frame(n, False), beam()),
        "plate-buckling": lambda n: buckling(s.plate(n, True), shell(), s.MODES["plate"]),
        "frame-buckling": lambda n: buckling(s.frame(n, True), beam(), s.MODES["frame"]),
        "plastic-truss": plastic_truss,
        "truss-events": truss_events,
        "plastic-panel": plastic_panel,
        "girder-buckling": girder_buckling,
        "girder-factorisation": girder_factorisation,
        "shell-assembly": shell_assembly,
        "energy-assembly": lambda n: bar_assembly(n, energy_bar(), large=False),
        "energy-tangent": lambda n: bar_assembly(n, energy_bar(), large=True),
        "truss-assembly": lambda n: bar_assembly(n, elastic_bar(), large=False),
        "truss-tangent": lambda n: bar_assembly(n, elastic_bar(), large=True),
        "without-solver": without_solver,
        "example-process": lambda _: process(EXAMPLE),
        "import-process": lambda _: process(HERE / "one_kernel.py"),
        "first-process": first_process,
        "sweep": sweep,
    }
    # A small run first, large enough to load the kernels and libraries that the full size needs.
    sizes = {"plate": 24, "plastic": 24, "frame": 14, "girder": 2, "first": 0, "sweep": 0}
    measure.main(workloads, warm_up=sizes.get(sys.argv[1].split("-")[0], 8))
