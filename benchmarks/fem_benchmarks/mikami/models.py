"""The shell-and-beam model that matches the finite-difference solution."""

from fem_benchmarks.mikami.panel import Panel
from fem_core import Model
from fem_core.base import count
from fem_elements import Beam, Shell


def panel_model(panel: Panel, *, divisions: int = 16, along: int | None = None) -> Model:
    """The group "web" in the plane y = 0, with x along it and z up, and the group "flange".

    The load gives σc = 1, so the factor of `buckling` or `inelastic_buckling` is the critical
    stress. Supported edges are held out of the plane and keep their slope along the edge. In the
    plane only rigid motion is held, since any more would spoil the linear stress.

    Args:
        divisions: shells over the depth.
        along: shells along the length; by default as many as make them square.
    """
    a, b, flange = panel.length, panel.depth, panel.flange
    n = count("panel_model", "divisions", divisions, least=2)
    along = max(round(n * a / b), n) if along is None else count("panel_model", "along", along)
    model = Model()
    grid = model.patch([(0, 0, 0), (a, 0, 0), (a, 0, b), (0, 0, b)], divisions=(along, n))
    shell = Shell(
        panel.thickness, panel.material, Dx=panel.Dx, Dy=panel.Dy, D1=panel.D1, Dxy=panel.Dxy
    )
    web = model.add(shell, grid, name="web")
    model.fix(grid[[0, -1]], "uy rx")
    model.fix(grid[:, 0], "uy rz")
    model.fix(grid[0, 0], "ux uz")
    model.fix(grid[-1, 0], "uz")
    for end in (grid[0], grid[-1]):
        model.element_load(web, edge=end, qn=(-panel.psi * panel.thickness, -panel.thickness))
    if isinstance(flange, str):
        model.fix(grid[:, -1], "uy rz" if flange == "hinged" else "uy rx rz")
    else:
        model.add(Beam(flange, panel.material), grid[:, -1], name="flange")
        moment = flange.Iy * (1 - panel.psi) / b  # keeps the flange to the web's curvature
        for end, inward in ((grid[0, -1], 1), (grid[-1, -1], -1)):
            model.load(end, fx=inward * flange.A, my=inward * moment)
    return model
