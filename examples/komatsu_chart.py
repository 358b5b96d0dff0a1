"""Komatsu's design chart, the buckling coefficient against P6, redrawn from finite-element models.

Each model is the paper's 30 m bridge with its own number and stiffness of cross beams. By default
there are 60 of them; `--models 3000` fills the chart in.
"""

import argparse
import math
from dataclasses import replace

import numpy as np

from fem_analyses import buckling, sweep
from fem_benchmarks import komatsu
from fem_plugins.views.plots import plot_comparison

LOADINGS = ("uniform moment", "load at the shear centre", "load on the top flange")


def coefficients(P6, panels, loading):
    """k, with which the largest moment at buckling is k E Ig rx / l², by formula and by FE."""
    bridge = komatsu.paper_bridge()
    P4 = 2 / (12 * panels**2 * P6 / math.pi**2 - 1)  # eq. (13) for rigid joints
    Iz = P4 * bridge.spacing * bridge.girder.Iz * panels / bridge.span
    bridge = replace(bridge, panels=panels, cross_beam=bridge.cross_beam.with_constants(Iz=Iz))
    model = komatsu.ladder_model(
        bridge, divisions=2, end_share=0.5
    )  # the formulas' end cross beams

    case = ("moment", "load", "top load")[LOADINGS.index(loading)]
    moment = buckling(model, case).factors[0] * (1 if case == "moment" else bridge.span**2 / 8)
    height = bridge.depth / 2 if case == "top load" else 0.0
    return {
        "formula": komatsu.buckling_coefficient(bridge, case.split()[-1], height=height),
        "FE": moment * bridge.span**2 / (bridge.E * bridge.Ig * bridge.rx),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=60)
    parser.add_argument("--output", default="komatsu_chart.png")
    options = parser.parse_args()

    cases = [
        {"P6": P6, "panels": 8 + row // 3 % 9, "loading": LOADINGS[row % 3]}
        for row, P6 in enumerate(np.geomspace(0.02, 10, options.models))
    ]
    table = sweep(coefficients, cases)
    ax = plot_comparison(table, "P6", by="loading", log=True)
    ax.set(xlabel="shear flexibility of the ladder, P6", ylabel="buckling coefficient k")
    ax.set_title(f"Komatsu's formulas (lines) and {options.models} FE models (dots)")
    ax.figure.savefig(options.output, dpi=110)
    ratio = table["formula"] / table["FE"]
    print(f"Formula / FE runs from {ratio.min():.3f} to {ratio.max():.3f}; see {options.output}")
