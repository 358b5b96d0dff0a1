"""Unfinished runs and a sweep's journal in format version 1. Never write those files again.

Each run was stopped by `max_steps` after it had yielded, so that resuming it needs its history.
"""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import fem_elements as fe
from fem_analyses import event_to_event, nonlinear, sweep
from fem_core import Material, Model
from fem_plugins import load

FOLDER = Path(__file__).with_name("version_1_runs")
E, FY, ET, AREA = 200e9, 250e6, 10e9, 1e-3
MILD = Material(E, 0.3, fy=FY, Et=ET)
PULLED = {
    "bar": fe.Truss(AREA, MILD),
    "spring": fe.Spring(ux=fe.Bilinear(E * AREA, FY * AREA, ET * AREA)),
    "fibres": fe.Beam(fe.RectangleSection(0.1, 0.01), MILD, fibre_divisions=2),
    "shell": fe.Shell(0.01, MILD, layers=5, hardening="kinematic"),
}


def pulled(name):
    """A member of unit length under 1.2 times its yield force."""
    model = Model()
    if name == "shell":
        grid = model.patch([(0, 0, 0), (1, 0, 0), (1, 0.1, 0), (0, 0.1, 0)])
        root, tip = grid
        model.add(PULLED[name], grid)
        model.fix(grid[:, 0], "uy")
    else:
        root, tip = model.add_nodes([(0, 0, 0), (1, 0, 0)])[:, None]
        model.add(PULLED[name], [[root[0], tip[0]]])
        model.fix([*root, *tip], "uy")
    model.fix(root, "ux")
    model.fix([*root, *tip], "uz" if name in ("bar", "spring") else "uz rx ry")
    model.load(tip, fx=1.2 * FY * AREA / len(tip))
    return model, tip[0]


def cycle(name, **options):
    return nonlinear(pulled(name)[0], to=[1, 0, -1], steps=2, geometry="small", **options)


def propped(**options):
    """Span 4, with Mp = 1e4 and 1e3 at midspan."""
    model = Model("xz")
    nodes = model.line((0, 0, 0), (4, 0, 0), 2)
    section = fe.Section(1e-2, 1e-5, 1e-5, 1e-5, Zy=1e4 / FY, Zz=1e4 / FY)
    model.add(fe.Beam(section, Material(E, 0.3, fy=FY)), nodes)
    model.fix(nodes[0], "all")
    model.fix(nodes[2], "uz")
    model.load(nodes[1], fz=-1e3)
    return event_to_event(model, **options)


RUNS = []
"""The numbers for the runs of `counted`. None is left, so it fails if it is run again."""


def counted(description):
    return {"strength": MILD.fy, "run": RUNS.pop()}


def copy_of(name, folder):
    return shutil.copy(FOLDER / name, folder)


@pytest.mark.parametrize("name", PULLED)
def test_a_cycle_goes_on_from_its_plastic_strain_and_back_stress(name, tmp_path):
    file, tip = copy_of(f"{name}.h5", tmp_path), pulled(name)[1]
    begun = load(file).factors.tolist()
    assert max(begun) == 1 and min(begun) == 0
    path = cycle(name, file=file, resume=True)
    assert path.factors[: len(begun)].tolist() == begun
    assert path.displacement(tip, "ux") == pytest.approx(-FY / E - 0.2 * FY / ET, rel=1e-6)


def test_a_beam_goes_on_from_its_first_hinge(tmp_path):
    file = copy_of("hinges.h5", tmp_path)
    assert load(file).factors[-1] == pytest.approx(16 / 3 * 1e4 / 4e3)
    assert propped(file=file, resume=True).ultimate == pytest.approx(6 * 1e4 / 4e3)


def test_a_sweep_knows_descriptions_that_have_gained_arguments(tmp_path, descriptions):
    cases = [{"description": each} for each in descriptions]
    with ThreadPoolExecutor(1) as thread:
        table = sweep(counted, cases, executor=thread, file=copy_of("sweep.jsonl", tmp_path))
    assert table["run"].tolist() == list(range(len(cases)))
