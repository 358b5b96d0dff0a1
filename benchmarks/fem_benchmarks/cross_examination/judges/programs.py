"""OpenSees and CalculiX as judges. Neither is a dependency: each serves only if it is installed."""

import importlib.util
import shutil
import subprocess
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

from fem_benchmarks.cross_examination.frames import Case, Frame
from fem_benchmarks.cross_examination.plates import Plate

STEPS = 10


def has_opensees() -> bool:
    return importlib.util.find_spec("openseespy") is not None


def has_calculix() -> bool:
    return shutil.which("ccx") is not None


def large_displacements(frame: Frame, case: Case) -> np.ndarray:
    """(nodes, 3) by OpenSees's corotational bars and beams, with rigid joints and nodal loads."""
    import openseespy.opensees as ops

    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    turning = {node for beam in frame.beams for node in beam.nodes}
    for node, point in enumerate(frame.xyz):
        free = {dof for dof in frame.dofs if dof < 3 or node in turning}
        free -= set(frame.supports.get(node, ()))
        ops.node(node, *point.tolist())
        ops.fix(node, *(int(dof not in free) for dof in range(6)))
    cells = [(member, ends) for member in frame.members for ends in pairwise(member.nodes)]
    for tag, (member, ends) in enumerate(cells, 1):
        if (p := member.profile) is None:
            ops.uniaxialMaterial("Elastic", tag, member.E)
            ops.element("corotTruss", tag, *ends, member.area, tag)
        else:
            ops.geomTransf("Corotational", tag, *member.up.tolist())
            constants = (p.A, member.E, member.G, p.J, p.Iy, p.Iz)
            ops.element("elasticBeamColumn", tag, *ends, *map(float, constants), tag)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for node, load in case.nodal.items():
        ops.load(node, *load.tolist())
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-9 * frame.size, 50)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 1 / STEPS)
    ops.analysis("Static")
    failed = ops.analyze(STEPS)
    if failed:  # from the start again, in shorter steps
        ops.reset()
        ops.integrator("LoadControl", 1 / (20 * STEPS))
        failed = ops.analyze(20 * STEPS)
    if failed:
        raise RuntimeError("OpenSees did not converge.")
    return np.array([ops.nodeDisp(node)[:3] for node in range(len(frame.xyz))])


def cantilever_plate(plate: Plate, t: float, E: float, nu: float, pressure: float) -> np.ndarray:
    """(nodes, 3) by CalculiX's S8R, for a plate of "quad8" cells, clamped at its first row."""
    lines = [
        "*NODE, NSET=ALL",
        *(f"{k}, {x:.9e}, {y:.9e}, {z:.9e}" for k, (x, y, z) in enumerate(plate.xyz, 1)),
        "*ELEMENT, TYPE=S8R, ELSET=PLATE",
        *(", ".join(map(str, [k, *cell + 1])) for k, cell in enumerate(plate.cells, 1)),
        f"*MATERIAL, NAME=M\n*ELASTIC\n{E:.9e}, {nu:.9e}",
        f"*SHELL SECTION, ELSET=PLATE, MATERIAL=M\n{t:.9e}",
        "*BOUNDARY",
        *(f"{node + 1}, 1, 6" for node in plate.across(0)),
        f"*STEP\n*STATIC\n*DLOAD\nPLATE, P, {pressure:.9e}\n*NODE PRINT, NSET=ALL\nU\n*END STEP\n",
    ]
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "plate.inp").write_text("\n".join(lines), "ascii")
        subprocess.run(["ccx", "plate"], cwd=folder, capture_output=True, check=True, timeout=30)
        rows = [
            line.split() for line in (Path(folder) / "plate.dat").read_text("ascii").splitlines()
        ]
    return np.array([row[1:] for row in rows if row and row[0].isdigit()], float)
