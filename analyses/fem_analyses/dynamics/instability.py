"""Loss of stability under loads that are not conservative."""

import contextlib
from dataclasses import replace

import numpy as np

from fem_analyses.discretisation.estimate import Discretisation
from fem_analyses.dynamics.merging import Growing, Reduced
from fem_analyses.dynamics.vibration import modal, moving_mass, refuse_flutter
from fem_analyses.stability.elastic import BucklingResult, buckling_under
from fem_analyses.stability.fluttering import WATCHED
from fem_analyses.stability.growing import GrowingLoad
from fem_analyses.stability.preload import Preload, preloaded
from fem_core import AnalysisError, KetaError, Model, System, Table
from fem_core.assembly import State
from fem_core.base import Array, Floats, collecting, count
from fem_core.linalg import Matrix, general_eigenpairs, lowest_eigenpairs
from fem_core.model import Case
from fem_core.results import Frames

ROUNDS, SETTLED = 12, 1e-6
"""The most bases that are tried, and the relative change of the factor that ends the search."""
FAR = 1e4
"""The search ends at a load that changes some stiffness by this many times its own size."""


class FlutterResult(BucklingResult):
    """Where stability is lost, with the shape of the growing mode at its largest.

    Attributes:
        frequency: of that mode, in cycles per unit of time; 0 for divergence.
        discretisation: unless the loads are conservative, the mesh's error in the unloaded
            frequencies up to those that merge.
    """

    def __init__(
        self, system: System, state: State, shapes: Floats, factors: Floats, frequency: float
    ) -> None:
        super().__init__(system, state, shapes, factors)
        self.frequency = frequency

    @property
    def kind(self) -> str:
        """Either "flutter", a growing vibration, or "divergence", a motion to one side."""
        return "flutter" if self.frequency else "divergence"

    @property
    def frames(self) -> Frames:
        """The mode, with its factor."""
        return replace(super().frames, title=f"{self.kind} factor")

    def summary(self) -> Table:
        """The factor, the kind of instability and its frequency."""
        columns = {"factor": self.factors, "kind": [self.kind], "frequency": [self.frequency]}
        return self._table("Stability", columns)


def flutter(
    model: Model,
    case: Case = None,
    *,
    preload: Preload = None,
    modes: int = WATCHED,
    solver: str | None = None,
) -> FlutterResult:
    """The lowest factor λ at which (K + Kg(preload) + λ Kg(case) - ω² M) x = 0 has a growing mode.

    Either two frequencies merge and turn complex, which is flutter, or ω² turns negative, which is
    divergence. Under conservative loads that is the factor of `buckling`. There is no damping.

    Args:
        case: the load that grows: a name or `{name: factor}`; by default the only case.
        preload: the load that stays fixed, or a static, staged or nonlinear result to start from.
        modes: how many of the lowest modes are watched for flutter.
        solver: "rslab" or "scipy".

    Raises:
        AnalysisError: the preload is unstable, or no multiple of the load is.
    """
    watched = count("flutter", "modes", modes) + 1  # a mode merges with the one above it
    base = preloaded(model, preload, solver)
    load = GrowingLoad("flutter", base, case, free=True)
    if case is None and isinstance(preload, str | dict):
        load.warn_if_preload()
    if load.is_conservative:
        static = buckling_under(load, 1)
        result = FlutterResult(base.system, static.state, static.shapes, static.factors, 0.0)
        result.case, result.discretisation = static.case, static.discretisation
        return result
    mass = moving_mass("flutter", base)
    factor, (place, square, vector) = _search(load, mass, watched)
    vector = (vector / vector[abs(vector).argmax()]).real
    shapes = load.shapes(base.stiffness, vector[:, None])
    frequency = float(np.sqrt(square).real / (2 * np.pi)) if square.imag else 0.0
    state = base.state if base.state.large else load.state(1.0)
    result = FlutterResult(base.system, state, shapes, np.array([factor]), frequency)
    result.caution()
    result.discretisation = _discretisation(model, place + 2, solver)
    return result


def _search(load: GrowingLoad, mass: Matrix, watched: int) -> tuple[float, Growing]:
    """The critical factor, and its mode.

    The frequencies are followed on a small basis. That then takes in the true modes at the factor
    which it gave, and is exact there; so a factor that it gives again is the structure's own.
    """
    K, B, elastic = load.base.stiffness, load.destabilising, load.base.elastic.symmetric_part
    factorised = load.base.factor()
    if not K.is_symmetric:
        refuse_flutter(K, mass, watched)
    squares, vectors = general_eigenpairs(K, mass, 2 * watched, factorised)
    basis = _extended(elastic, np.empty((len(K), 0)), vectors)
    for _ in range(2):  # what the load does to those modes
        basis = _extended(elastic, basis, factorised.solve(B @ basis))
    basis = _extended(elastic, basis, _bifurcations(K, B, elastic))
    ceiling = min(load.ceiling, FAR / np.linalg.norm(basis.T @ (B @ basis), 2))
    before, shift = -1.0, float(abs(squares[0]))
    for _ in range(ROUNDS):
        k, b, m = (basis.T @ (each @ basis) for each in (K, B, mass))
        reduced = Reduced(k, b, m, watched)
        static, shape = reduced.divergence()
        dynamic = reduced.first_growth(min(ceiling, (1 - SETTLED) * static))
        factor = min(dynamic, static, ceiling)
        if abs(factor - before) <= SETTLED * factor:
            break
        before, shifted = factor, K.plus(-factor, B).plus(shift, mass)
        if factor == static:
            near = general_eigenpairs(K.plus(-0.999 * factor, B), B, 1)[1]
            basis = _extended(elastic, basis, near)
        basis = _extended(elastic, basis, general_eigenpairs(shifted, mass, watched + 2)[1])
    else:
        raise AnalysisError(
            f"flutter: the search did not settle; it last gave factor {before:.6g}. "
            "Watch more modes, or fewer, with modes=."
        )
    if factor == dynamic:
        mode = reduced.growing(factor)[0]
        return factor, mode._replace(vector=basis @ mode.vector)
    if factor == static:
        return factor, Growing(0, 0j, basis @ shape)
    raise AnalysisError(
        f"This load leaves the lowest {watched - 1} modes stable up to factor {ceiling:.3g}. "
        "Check its sign and case, or watch more with modes=."
    )


def _discretisation(model: Model, modes: int, solver: str | None) -> Discretisation | None:
    """Judge the mesh by the unloaded modes that take part, since no estimate holds for flutter."""
    estimate = None
    with collecting(), contextlib.suppress(KetaError):  # it may need its preload to stand
        estimate = modal(model, modes, solver=solver).discretisation
    if estimate is not None:
        estimate.warn("the critical factor rests on mode {index}, whose frequency is {error} high")
    return estimate


def _bifurcations(K: Matrix, B: Matrix, elastic: Matrix) -> Floats:
    """Shapes in which parts that vibrate in no watched mode, or have no mass, may diverge."""
    part = K.symmetric_part
    if (factor := part.factor()).negatives:
        part, factor = elastic, elastic.factor()
    return lowest_eigenpairs(part, B.symmetric_part, WATCHED, factor)[1]


def _extended(K: Matrix, basis: Floats, more: Array) -> Floats:
    """A basis that is orthonormal in K, with what is new in some complex vectors."""
    more = more / (np.sqrt(abs(np.einsum("ij,ij->j", more.conj(), K @ more))) + 1e-300)
    more = np.hstack([more.real, more.imag])
    for least in (1e-12, 0.5):  # the second pass removes the round-off of the first
        more = more - basis @ (basis.T @ (K @ more))
        energies, mix = np.linalg.eigh(more.T @ (K @ more))
        more = more @ (mix[:, energies > least] / np.sqrt(energies[energies > least]))
    return np.hstack([basis, more])
