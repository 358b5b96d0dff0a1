"""Draw the manual's pictures: `python examples/pictures.py --folder docs/pictures` (N, m)."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from fem_analyses import buckling, event_to_event, static
from fem_benchmarks import komatsu
from fem_core import Material, Model
from fem_elements import Beam, ISection, Shell
from fem_plugins.views import plots

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--folder", type=Path, default=Path())
folder = parser.parse_args().folder
steel = Material(E=210e9, nu=0.3, fy=235e6)


def save(figure, name):
    figure.savefig(folder / name, dpi=100)
    plt.close(figure)
    print("Wrote", folder / name)


def panels(rows, columns, height):
    figure, axes = plt.subplots(rows, columns, figsize=(9, height), layout="constrained")
    return figure, axes.ravel()


# The twin girder buckles sideways as a whole.
bridge = buckling(komatsu.ladder_model(komatsu.paper_bridge()), "top load")
figure, ax = plt.subplots(figsize=(8, 3.6), layout="constrained")
plots.plot_mode(bridge, view=(122, 21), ax=ax)
ax.set_title(f"A 30 m twin girder buckles sideways at {bridge.factors[0] / 1e3:.1f} kN/m")
save(figure, "twin_girder.png")

# A portal frame, elastic and then hinge by hinge.
frame, member = Model(plane="xz"), Beam(ISection(h=0.3, b=0.15, tw=0.007, tf=0.011), steel)
frame.add(member, frame.line((0, 0, 0), (0, 0, 4)), name="left")
frame.add(member, frame.line((0, 0, 4), (7, 0, 4), divisions=2), name="beam")
frame.add(member, frame.line((7, 0, 0), (7, 0, 4)), name="right")
frame.fix(frame.find(z=0), "all")
frame.load(frame.node_at((0, 0, 4)), fx=20e3)
frame.load(frame.node_at((3.5, 0, 4)), fz=-30e3)
collapse = event_to_event(frame)
figure, axes = panels(2, 2, 6.6)
plots.plot_model(frame, ax=axes[0])
plots.plot_diagram(static(frame), "My", ax=axes[1])
plots.plot_yielding(collapse, ax=axes[2])
plots.plot_path(collapse, ax=axes[3])
save(figure, "frame.png")

# A stiffened plate under pressure, and buckling in compression.
panel = Model()
plate = panel.patch([(0, 0, 0), (3, 0, 0), (3, 2, 0), (0, 2, 0)], divisions=(24, 16))
rib = panel.patch([(0, 1, 0), (3, 1, 0), (3, 1, 0.15), (0, 1, 0.15)], divisions=(24, 2))
panel.add(Shell(0.012, steel), plate, name="plate")
panel.add(Shell(0.012, steel), rib, name="rib")
panel.fix(np.concatenate([plate[0], plate[-1], plate[:, 0], plate[:, -1]]), "uz")
panel.fix(plate[0], "ux")
panel.fix(plate[0, 0], "uy")
panel.element_load("plate", pressure=-10e3, case="water")
panel.element_load("plate", edge=plate[-1], qx=-100e3, case="thrust")
figure, axes = panels(1, 2, 3.1)
plots.plot_contour(static(panel, "water"), "My", groups="plate", ax=axes[0])
plots.plot_mode(buckling(panel, "thrust"), ax=axes[1])
save(figure, "panel.png")
