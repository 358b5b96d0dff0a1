"""Effective lengths from the buckling mode of the whole structure."""

import os
from collections.abc import Callable

import numpy as np

from fem_analyses.discretisation.estimate import Discretisation
from fem_analyses.discretisation.softened import of_softened
from fem_analyses.stability.elastic import BucklingResult
from fem_analyses.stability.inelastic.cautions import warn_if_nonlinear
from fem_analyses.stability.inelastic.curves import ColumnCurve
from fem_analyses.stability.inelastic.members import Members
from fem_analyses.stability.inelastic.search import STEPS, Eigenstate, LoadPath, Softening
from fem_analyses.stability.preload import Preload
from fem_core import AnalysisError, Model, System, Table
from fem_core.assembly import State
from fem_core.base import Array, Floats, count, flag, warn
from fem_core.model import Case

CLOSE = 0.01
"""Eigenvalues nearer than this have modes that a small change to the model would mix."""
UNLOADED = 1e-6
"""An axial force below this share of the largest force in any member is round-off."""
STRAIGHT = 1e-10
"""So is bending that holds less than this share of the mode's strain energy."""


class EffectiveLengths(BucklingResult):
    """A table of effective lengths, and the one mode that they come from.

    `result["K"]` reads a column of the table. A value that does not exist is NaN.

    Attributes:
        table: a row for each member, section and bending axis, with these columns.

            - group, member, cell: the group's name, the member's number in it, and the first
              cell that has this section.
            - axis: "y" or "z", the local axis of bending, or the principal axis nearest to it.
            - status: "ok", "tension", "unloaded", or "straight" if the mode does not bend it.
            - L, N: the member's length, and the least acting axial force, tension positive.
            - Ef/E: the effective tangent modulus.
            - le_conventional, K_conventional: π √(EI / N) for the N at buckling, and that over L.
            - le, K: the same for the member's own buckling force, ∫EI w''² / ∫w'².
            - ratio_conventional, ratio: acting over allowable stress, for each length.
        yielded: with `inelastic`, a member reaches its squash load first, at `factor`.
    """

    def __init__(
        self,
        system: System,
        state: State,
        shapes: Floats,
        factors: Floats,
        table: Table,
        yielded: bool,
    ) -> None:
        super().__init__(system, state, shapes, factors)
        self.table, self.yielded = table, yielded

    def __getitem__(self, column: str) -> Array:
        return self.table[column]

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table."""
        self.table.to_csv(path)

    def summary(self) -> Table:
        """The table."""
        return self.table


def effective_lengths(
    model: Model,
    case: Case = None,
    *,
    inelastic: bool = False,
    curve: str | ColumnCurve | Callable[[float], float] | None = None,
    chord: bool = True,
    mode: int = 0,
    preload: Preload = None,
    solver: str | None = None,
) -> EffectiveLengths:
    """Each member's effective length, conventionally and by the buckling axial force method.

    The second, after Oikawa, Nakada, Nogami and Adachi, gives a member the force under which
    its own part of the mode would be critical. A member is a chain given to `Model.add`.

    Args:
        case, preload, solver: as for `buckling`.
        inelastic: give compressed members the effective tangent modulus E_f of the curve.
        curve: a `ColumnCurve`, its name or its function, for E_f and the allowable stress.
            By default "jshb", wherever the material has an fy.
        chord: keep the rotation of each member's chord. Without it sway is ignored, and a
            cantilever gets K = 0.87 instead of 2.
        mode: which buckling mode, from 0. In 3D each axis usually needs its own.
    """
    mode = count("effective_lengths", "mode", mode, least=0)
    flag("effective_lengths", "inelastic", inelastic)
    flag("effective_lengths", "chord", chord)
    design = curve
    if not isinstance(design, ColumnCurve):
        design = ColumnCurve("jshb" if design is None else design)
    path = LoadPath("effective_lengths", model, case, preload, solver)
    acting = Members(path.system, path.state(1.0))
    if inelastic or curve is not None:
        acting.require_fy()

    state, squash, estimate = _buckled(path, acting, design if inelastic else None, mode)
    vector = state.polished(mode)
    buckled = Members(path.system, path.state(state.factor), path.system.reduction.expand(vector))
    energy, reserve = float(vector @ (state.stiffness @ vector)), state.values[mode]
    columns = _lengths(acting, buckled, energy, reserve, design if inelastic else None, chord)
    _warn_if_undivided(buckled, columns["status"])
    for suffix in ("_conventional", ""):
        columns[f"ratio{suffix}"] = _stress_ratio(acting, columns[f"le{suffix}"], design)

    factor = state.factor if squash is None else squash
    words = [
        f"Effective lengths at {'buckling' if squash is None else 'squash'} factor {factor:.6g}",
        "effective tangent modulus" if inelastic else "elastic",
        "chord kept" if chord else "chord removed",
        f"curve {design.function}" if isinstance(design.function, str) else "the user's curve",
    ]
    table = acting.table(columns, ", ".join(words))
    shapes = path.shapes(state.stiffness, vector[:, None])
    result = EffectiveLengths(
        path.system, path.state(1.0), shapes, np.array([factor]), table, squash is not None
    )
    result.caution()
    result.discretisation = estimate
    return result


def _buckled(
    path: LoadPath, members: Members, curve: ColumnCurve | None, mode: int
) -> tuple[Eigenstate, float | None, Discretisation | None]:
    """The state in which the mode sets in, or else the last before squashing and its factor; and
    the mesh's error."""
    elastic = path.elastic(mode + 2)
    factors = elastic.values
    if len(factors) <= mode:
        raise AnalysisError(
            f"effective_lengths: this load gives {len(factors)} buckling modes, so there is no "
            f"mode {mode}. Check its sign and case; a member of one cell may need more to buckle."
        )
    factor = factors[mode]
    state = elastic._replace(factor=factor, load=elastic.load * factor, values=factors / factor)
    squash = estimate = None
    if curve is None:
        estimate = path.discretisation(factors[: mode + 1], elastic.vectors[:, : mode + 1])
        estimate = estimate.only(mode)
        estimate.warn("the buckling factor is about {error} too high")
    else:
        softening = Softening(path, members.batches, {"column": curve.tangent, "effective": True})
        limit = path.first_yield(lambda state: Members(path.system, state).stress("N").max())
        found = softening.bifurcations(mode + 1, factors, limit)
        squash = limit if len(found) <= mode else None
        factor = found[mode].factor if squash is None else STEPS[-1] * limit
        state = softening.eigenstate(factor, mode + 2)
        softening.caution(factor)
        warn_if_nonlinear(softening, factor)
        if squash is None:
            estimate = of_softened(softening, state, mode)
    gaps = np.abs(np.delete(state.values, mode) / state.values[mode] - 1)
    if gaps.min(initial=np.inf) < CLOSE:
        warn(
            f"effective_lengths: another eigenvalue lies within {gaps.min():.3%} of that of mode "
            f"{mode}. Their modes can mix, so le and K are not unique; the conventional lengths "
            "stand. Compare the other mode, with mode=."
        )
    return state, squash, estimate


def _lengths(
    acting: Members,
    buckled: Members,
    whole_energy: float,
    reserve: float,
    curve: ColumnCurve | None,
    chord: bool,
) -> dict[str, Array]:
    """The table's columns, each (parts, 2) or (parts, 1).

    `reserve` takes the forces of `buckled` to bifurcation; it is 1 unless squashing came first.
    """

    def modulus(stress: Floats) -> Floats:
        return (np.ones_like(stress) if curve is None else curve.tangent(stress))[:, None]

    rigidity = buckled["E"][:, None] * buckled["I"]
    energy = buckled.total(modulus(buckled.stress("mean_N")) * rigidity * buckled["curvature"])
    length, work = buckled.total(buckled["length"][:, None]), buckled.total(buckled["slope"])
    if not chord:
        work -= buckled.total(buckled["drift"]) ** 2 / length

    force = buckled.least(buckled["N"])[:, None]
    tangent = modulus(-buckled.least(-buckled.stress("N")))
    rigidity = tangent * rigidity[buckled.first]
    noise = UNLOADED * buckled["force"].max()
    pulled = -buckled.least(-buckled["mean_N"])[:, None] > noise
    straight = energy < STRAIGHT * whole_energy
    compressed = force < -noise
    status = np.where(
        compressed, np.where(straight, "straight", "ok"), np.where(pulled, "tension", "unloaded")
    )
    conventional = np.pi * np.sqrt(rigidity / np.where(compressed, -force * reserve, np.nan))
    own = np.pi * np.sqrt(rigidity * work / np.where(status == "ok", energy, np.nan))
    acts = acting.least(acting["N"])[:, None]
    return {
        "status": status,
        "L": length,
        "N": np.where(np.abs(acts) > UNLOADED * acting["force"].max(), acts, 0.0),
        "Ef/E": tangent,
        "le_conventional": conventional,
        "K_conventional": conventional / length,
        "le": own,
        "K": own / length,
    }


def _warn_if_undivided(members: Members, status: Array) -> None:
    cells = members.total(np.ones(len(members["length"])))
    if single := np.count_nonzero((cells == 1) & (status == "ok").any(axis=1)):
        warn(
            f"effective_lengths: {single} compressed member(s) consist of one cell, so their le "
            "and K depend on the mesh. Add each physical member as one chain of 4 or more cells."
        )


def _stress_ratio(acting: Members, length: Floats, curve: ColumnCurve) -> Floats:
    """Acting over allowable compressive stress for effective lengths (parts, 2)."""
    A, E, fy = (acting[name][acting.first, None] for name in ("A", "E", "fy"))
    slenderness = length * np.sqrt(A * fy / (E * acting["I"][acting.first])) / np.pi
    known, allowable = np.isfinite(slenderness), np.full(length.shape, np.nan)
    allowable[known] = curve.allowable(slenderness[known])
    return -acting.least(-acting.stress("N"))[:, None] / allowable
