"""`keta verify inaba`: Newmark's beam, and the models N0 to N27 under 1 tf/m."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fem_analyses import static
from fem_benchmarks import inaba
from fem_benchmarks.check import Check
from fem_benchmarks.inaba.girder import TONNE
from fem_core import Result
from fem_core.base import Floats

KN, MM = TONNE / 1e3, TONNE * 1e3
"""These turn a force and a displacement under 1 N/m into kN and mm under 1 tf/m."""
PEER = "independent FE program on the same assumed section"
VARIANTS = "range over nine sections, by an independent FE program"
NOT_REPRODUCED = "printed; NOT REPRODUCED"


class _Run:
    """The plane model of one zone length, and what is read from it, in kN and mm."""

    def __init__(self, zone: float) -> None:
        self.name, self.girder = f"N{100 * zone:.0f}", inaba.paper_girder(zone)
        self.results = static(inaba.plane_model(self.girder), ["full", "half"])
        self.boundary = int(self.girder.in_zone.argmax()) - 1

    def force(self, group: str, case: str, x: float = 40.0) -> float:
        """The mean axial force of the two cells that meet at `x`."""
        sides = [(x - 0.1) / 80, (x + 0.1) / 80]
        return KN * float(self.results[case].forces(group, at=sides)["N"].mean())

    def tension(self, case: str) -> float:
        return self.force("slab", case)

    def largest_tension(self) -> float:
        return KN * float(self.results["half"].forces("slab")["N"].max())

    def pier_moment(self, case: str = "full") -> float:
        return KN * (40**2 / 2 - 40 * float(self.results[case].reaction("bearings", "fz")[0]))

    def eq_2(self, case: str, pier_moment: float | None = None) -> float:
        right = KN if case == "full" else 0.0
        mean = inaba.mean_zone_moment(self.girder, KN, right, pier_moment=pier_moment)
        return inaba.zone_slab_force(self.girder, mean)

    def connectors(self, case: str, name: str = "force") -> Floats:
        return self.results[case].forces("connectors")[name]

    def concentration(self, base: "_Run", case: str) -> float:
        return float(self.connectors(case)[self.boundary] / base.connectors(case)[self.boundary])

    def concentration_length(self, base: "_Run", case: str) -> float:
        """How far from the boundary the excess over N0 falls below 5 % of its peak."""
        excess = (self.connectors(case) - base.connectors(case))[self.boundary :: -1]
        return self.girder.pitch * int(np.argmax(excess < 0.05 * excess[0]))


def checks() -> Iterator[Check]:
    """Exact solutions first, then the paper's models, then what the paper prints."""
    yield from _newmark()
    yield from _limits()
    runs = [_Run(zone) for zone in (0.0, 0.13, 0.21, 0.27)]
    yield from _values(runs)
    yield from _formulas(runs)
    yield from _comparisons(runs[0], runs[1:])
    yield from _trends(runs[0], runs[1:])
    yield from _shells(runs)
    yield from _printed(runs[0], runs[1:])


def _deflection(result: Result) -> float:
    """At x = 20 m on the bottom of the girder, in mm."""
    model = result.model
    under = model.find(x=20, y=0)
    return -MM * float(result.displacement(under[model.xyz[under, 2].argmin()], "uz"))


def _newmark() -> Iterator[Check]:
    girder = inaba.paper_girder()
    for alpha_L in (1.6, 5.20095, 63.0):
        stiffness = 5e7 * (alpha_L / 5.20095) ** 2
        results = static(inaba.two_layer_model(girder, stiffness), ["uniform", "central"])
        for case, result in results.items():
            name = f"Newmark, αL = {alpha_L:.2g}, {case} load of 1 tf, 100 cells"
            # The slab's force steps at each connector, so it is read in the middle of a cell.
            force, slip, deflection = inaba.newmark(girder, stiffness, [0, 19.8, 20], **{case: 1})
            found = result.forces("slab")["N"][49, 0], result.forces("connectors")["slip"][0]
            for what, exact, value in (
                ("slab force, kN", KN * force[1], KN * found[0]),
                ("end slip, mm", MM * slip[0], MM * found[1]),
                ("deflection, mm", MM * deflection[2], _deflection(result)),
            ):
                yield Check(f"{name}: {what}", exact, value, 0.002, note="closed form")
    force, slip, deflection = inaba.newmark(girder, 5e7, [0, 20], uniform=1)
    for what, reference, value in (
        ("slab force, kN", -656.148, KN * force[1]),
        ("end slip, mm", -1.08727, MM * slip[0]),
        ("deflection, mm", 19.6257, MM * deflection[1]),
    ):
        note = "evaluated independently"
        yield Check(f"Newmark's formula, k = 5e7 N/m²: {what}", reference, value, 1e-5, note=note)


def _limits() -> Iterator[Check]:
    girder = inaba.paper_girder()
    for name, stiffness, inertia in (
        ("Very stiff connectors give the composite beam", 1e14, girder.composite_section.inertia),
        (
            "Very soft ones give two beams",
            1e2,
            girder.steel_section.inertia + girder.slab_section.inertia,
        ),
    ):
        value = _deflection(static(inaba.two_layer_model(girder, stiffness), "uniform"))
        exact = MM * 5 * 40**4 / (384 * girder.E * inertia)
        yield Check(f"{name}: deflection, mm", exact, value, 0.001, note="closed form")


def _values(runs: list[_Run]) -> Iterator[Check]:
    for what, references, read, tolerance in (
        (
            "slab tension at the pier, full, kN",
            (824.7, 575.2, 425.6, 321.6),
            lambda r: r.tension("full"),
            0.01,
        ),
        (
            "largest slab tension, half, kN",
            (426.9, 347.3, 306.5, 275.3),
            _Run.largest_tension,
            0.01,
        ),
        (
            "top flange at the pier, full, kN",
            (79, 247, 336, 393),
            lambda r: r.force("top flange", "full"),
            0.05,
        ),
        ("pier moment, full, kN·m", (1928.6, 1917.6, 1892.0, 1860.2), _Run.pier_moment, 0.01),
        (
            "deflection at 20 m, full, mm",
            (6.475, 6.647, 7.047, 7.543),
            lambda r: _deflection(r.results["full"]),
            0.01,
        ),
        ("eq. (2), full, kN", (877.3, 611.9, 468.3, 370.4), lambda r: r.eq_2("full"), 2e-4),
    ):
        for run, reference in zip(runs, references, strict=True):
            yield Check(f"{run.name}, {what}", reference, read(run), tolerance, note=PEER)
    for run, reference in zip(runs, (0.013, 0.268, 0.576, 0.850), strict=True):
        slip = MM * abs(run.connectors("half", "slip")).max()
        tolerance = max(0.01 * reference, 0.0005)  # the reference has three decimals
        yield Check(f"{run.name}, largest slip, half, mm", reference, slip, tolerance, True, PEER)
        for group in ("slab", "top flange"):
            ratio = run.force(group, "half") / run.force(group, "full")
            yield Check(
                f"{run.name}, {group} at the pier, half over full",
                0.5,
                ratio,
                1e-6,
                note="exact by symmetry",
            )


def _formulas(runs: list[_Run]) -> Iterator[Check]:
    base = runs[0]
    for run in runs:
        eq_1 = inaba.slab_force(run.girder, inaba.beam_forces(run.girder, 15, KN, KN)[0])
        name = f"{run.name}, full: FE slab force at 15 m against eq. (1), kN"
        yield Check(name, float(eq_1), run.force("slab", "full", 15), 0.04, note=VARIANTS)
        for case in run.results:
            ratio = run.eq_2(case) / run.tension(case)
            yield _within(
                f"{run.name}, {case}: eq. (2) over FE, prismatic moments", 1.04, 1.23, ratio
            )
            if run is not base:
                ratio = run.eq_2(case, run.pier_moment(case)) / run.tension(case)
                yield _within(
                    f"{run.name}, {case}: eq. (2) over FE, its own moments", 1.005, 1.09, ratio
                )
    eq_3 = inaba.connector_force(base.girder, inaba.beam_forces(base.girder, 26, KN, KN)[1])
    name = "N0, full: FE connector at 26 m against eq. (3), kN"
    force = KN * base.connectors("full")[65]
    yield Check(name, float(eq_3), force, 0.02, note=VARIANTS)
    for cycles, reference in ((1e5, 271), (4e5, 171)):
        name = f"Class D stress range for {cycles:.0f} cycles, MPa"
        value = inaba.allowable_stress_range(cycles, 100)
        yield Check(name, reference, value, 0.5, True, "from the printed lives")


def _comparisons(base: _Run, runs: list[_Run]) -> Iterator[Check]:
    expected = zip((30.25, 46.62, 57.78), (30, 48, 61), (18.5, 28.5, 35.5), strict=True)
    for run, (by_formula, at_pier, largest) in zip(runs, expected, strict=True):
        for what, reference, ratio, tolerance, note in (
            ("by eq. (2)", by_formula, run.eq_2("full") / base.eq_2("full"), 0.005, "closed form"),
            ("at the pier", at_pier, run.tension("full") / base.tension("full"), 2, VARIANTS),
            ("largest, half", largest, run.largest_tension() / base.largest_tension(), 2, VARIANTS),
        ):
            name = f"{run.name}: fall of slab tension from N0, {what}, %"
            yield Check(name, reference, 100 * (1 - ratio), tolerance, True, note)
    for case, references in (("full", (3.55, 5.65, 7.48)), ("half", (5.10, 8.43, 11.5))):
        for run, reference in zip(runs, references, strict=True):
            name, factor = f"{run.name}, {case}", run.concentration(base, case)
            yield Check(f"{name}: boundary connector over N0's", reference, factor, 0.01, note=PEER)
            length = run.concentration_length(base, case)
            note = f"{PEER}; to one pitch. The paper has about 3 m"
            yield Check(f"{name}: length of that excess, m", 2.4, length, 0.4001, True, note)


def _trends(base: _Run, runs: list[_Run]) -> Iterator[Check]:
    def rising(values: list[float]) -> bool:
        return all(a < b for a, b in pairwise(values))

    def compressed(run: _Run) -> bool:
        """The top flange just inside the zone, and more so than N0's."""
        x = run.girder.connectors[run.boundary] + 0.2
        return run.force("top flange", "full", x) < min(0, base.force("top flange", "full", x))

    full, half = ([run.concentration(base, case) for run in runs] for case in ("full", "half"))
    for what, holds in (
        (
            "slab tension falls as the zone grows",
            rising([-r.tension("full") for r in (base, *runs)]),
        ),
        (
            "top flange tension rises",
            rising([r.force("top flange", "full") for r in (base, *runs)]),
        ),
        ("the top flange is compressed at the boundary", all(map(compressed, runs))),
        ("concentration grows with the zone", rising(full) and rising(half)),
        ("concentration is larger under half loading", bool(np.all(np.less(full, half)))),
    ):
        yield Check(f"Trend (1 is true): {what}", 1, float(holds), 0, note="stated in the paper")


def _shells(runs: list[_Run]) -> Iterator[Check]:
    for run in runs:
        for case, result in static(inaba.shell_model(run.girder), ["full", "half"]).items():
            name = f"{run.name}, {case}: deflection of the 3D model, mm"
            plane = _deflection(run.results[case])
            yield Check(name, plane, _deflection(result), 0.05, note="the plane model")


def _printed(base: _Run, runs: list[_Run]) -> Iterator[Check]:
    def rise(run: _Run, case: str) -> float:
        return 100 * (run.force("top flange", case) / base.force("top flange", case) - 1)

    def fall(run: _Run, case: str) -> float:
        return 100 * (1 - run.tension(case) / base.tension(case))

    for what, case, printed, read in (
        ("fall of slab tension at the pier", "full", (10, 22, 36), fall),
        ("fall of slab tension at the pier", "half", (2, 10, 16), fall),
        ("rise of top flange tension", "full", (7, 22, 38), rise),
        ("rise of top flange tension", "half", (10, 35, 47), rise),
    ):
        for run, reference in zip(runs, printed, strict=True):
            name = f"{run.name}, {case}: {what}, %"
            yield Check(name, reference, read(run, case), None, True, NOT_REPRODUCED)
    for case, excess, at_n0 in (("full", 4, 23), ("half", 7, 4)):
        for run in runs:
            name = f"{run.name}, {case}: eq. (2) above FE, %"
            ratio = run.eq_2(case) / run.tension(case)
            yield Check(
                name, excess, 100 * (ratio - 1), None, True, "printed; right in sign and order only"
            )
        name = f"N0, {case}: FE above eq. (1) at the pier, %"
        ratio = base.tension(case) / base.eq_2(case)
        yield Check(
            name,
            at_n0,
            100 * (ratio - 1),
            None,
            True,
            f"{NOT_REPRODUCED}; probably stated backward",
        )


def _within(name: str, low: float, high: float, value: float) -> Check:
    name = f"{name}, {low:g} to {high:g}"
    return Check(name, (low + high) / 2, value, (high - low) / 2, absolute=True, note=VARIANTS)
