"""Linear eigen-buckling."""

from dataclasses import replace

import numpy as np

from fem_analyses.stability.growing import GrowingLoad
from fem_analyses.stability.modes import Modes, TooFewModes
from fem_analyses.stability.preload import Deformed, Preload, Preloaded, preloaded
from fem_core import Model, System, Table, UnsupportedError
from fem_core.assembly import Linearisation, State
from fem_core.base import Floats, collecting, count, flag, warn
from fem_core.model import Case
from fem_core.results import Frames

FOLLOWERS = (
    "Loads that turn with the structure, and moments that do not, can make it flutter instead of "
    "buckling. `flutter` gives the factor at which that begins."
)
SHORT_OF = 0.99
"""The share of the buckling load at which cells are checked: a string buckles as it slackens."""


class NoBifurcation(UnsupportedError, TooFewModes):
    """Loads that are not conservative leave no neighbouring equilibrium for `buckling` to find."""


class BucklingResult(Modes):
    """Buckling factors and modes. Each mode's largest translation is 1, or else its largest turn.

    Forces and reactions are those under the preload and the case at factor 1.

    Attributes:
        factors: (modes,) multiples of the case at which the structure bifurcates.
        case: that case as `{name: factor}`, or None if the modes are not those of its elastic
            eigenproblem.
    """

    def __init__(
        self,
        system: System,
        state: State,
        shapes: Floats,
        factors: Floats,
        case: dict[str, float] | None = None,
    ) -> None:
        super().__init__(system, state, shapes)
        self.factors, self.case = factors, case

    @property
    def factor(self) -> float:
        """The first of `factors`."""
        return float(self.factors[0])

    @property
    def frames(self) -> Frames:
        """The modes, with their factors."""
        return replace(super().frames, values=self.factors, name="factor", title="buckling factor")

    def summary(self) -> Table:
        """The factors, and where each mode moves most."""
        return self._table("Buckling", {"factor": self.factors})

    def _nodal_forces(self, index: int) -> tuple[Floats, Floats]:
        force, inertia = super()._nodal_forces(index)
        if self.case is None:
            return force, inertia
        system, state, x = self.system, self.state, self.shapes[index]
        if state.large:
            base: Preloaded | Deformed = Deformed(system, state)
            force, further = Linearisation(system, state).times(x), self.factors[index]
        else:
            base, further = Preloaded(system, state), self.factors[index] - 1
            force += system.times(system.geometric_blocks(state), x)
        with collecting():
            blocks = GrowingLoad("buckling", base, self.case, free=True).geometric_blocks()
            return force + further * system.times(blocks, x), inertia


def buckling(
    model: Model,
    case: Case = None,
    *,
    preload: Preload = None,
    modes: int = 1,
    negative: bool = False,
    solver: str | None = None,
) -> BucklingResult:
    """The lowest factors λ of (K + Kg(preload) + λ Kg(case)) x = 0, and their modes.

    An inertia count certifies that no lower factor exists. Under follower loads there may be no
    such factor, and the structure may `flutter` first.

    Args:
        case: the load that grows: a name or `{name: factor}`; by default the only case.
        preload: the load that stays fixed, or a static, staged or nonlinear result to start
            from. After large displacements, the tangent there replaces K + Kg(preload), and
            the result's forces are those of that state alone.
        modes: how many to find.
        negative: give the negative factors nearest zero instead: those of the reversed load.
        solver: "rslab" or "scipy".

    Raises:
        AnalysisError: the preload is past buckling, the load cannot cause buckling, or fewer
            modes exist.
    """
    wanted = count("buckling", "modes", modes)
    negative = flag("buckling", "negative", negative)
    load = GrowingLoad("buckling", preloaded(model, preload, solver), case, free=True)
    if case is None and isinstance(preload, str | dict):
        load.warn_if_preload()
    return buckling_under(load, wanted, negative)


def buckling_under(load: GrowingLoad, wanted: int, negative: bool = False) -> BucklingResult:
    """`buckling`, once its arguments have been read."""
    base, sign = load.base, -1 if negative else 1
    factors, vectors = load.eigenpairs(wanted, reverse=negative)
    if not len(factors) and not load.destabilising.is_symmetric:
        raise NoBifurcation(f"This load causes no static bifurcation. {FOLLOWERS}")
    if not len(factors):
        other = "positive" if negative else "negative"
        raise TooFewModes(
            "This load cannot cause buckling: no multiple of it makes the structure unstable, as "
            f"under tension alone. Check its sign and case, or ask for {other} factors with "
            f"negative={not negative}. A member of one cell may need more cells to buckle."
        )
    if len(factors) < wanted:
        raise TooFewModes(
            f"buckling: modes is {wanted}, but this model has only {len(factors)} buckling "
            "modes. Ask for fewer, or refine the mesh.",
            len(factors),
        )
    shapes = load.shapes(base.stiffness, vectors)
    if load.may_flutter(sign * factors[0]):
        warn(f"buckling: the structure may become unstable below this factor. {FOLLOWERS}")
    _warn_if_bent_double(base.system, factors[0] * load.u)
    state = base.state if base.state.large else load.state(1.0)
    result = BucklingResult(base.system, state, shapes, sign * factors, dict(load.loading.factors))
    result.caution()
    load.warn_if_spinning(result.factors, shapes)
    result.discretisation = load.discretisation(sign * factors, vectors)
    result.discretisation.warn("the buckling factor of mode {index} is about {error} too high")
    _warn_if_off_branch(base.system, state, load.state(SHORT_OF * result.factors[0]))
    return result


def _warn_if_off_branch(system: System, reported: State, critical: State) -> None:
    """A cable may sag or go slack, or a gap close, between factor 1 and the buckling load."""
    branching = [
        index
        for index, batch in enumerate(system.batches)
        if batch.element.event_kinds or batch.vector("initial_vector") is not None
    ]
    if not branching:
        return
    # Without a history, elements judge a state as a linear analysis has it.
    trials = [system.trials(replace(state, history=None)) for state in (reported, critical)]
    for index in branching:
        batch = system.batches[index]
        told, found = (batch.element.cautions(batch.cells, each[index]) for each in trials)
        for message, where in found.items():
            if np.any(where) and not np.any(told.get(message, False)):
                warn(f"Below the buckling load, in {batch.cells.labels(where)}: {message}")


def _warn_if_bent_double(system: System, u: Floats) -> None:
    """Shear couples bending with stretching, so a beam or plate with no thrust has factors too."""
    move, turn = abs(system.dofs.at_nodes(u)).reshape(-1, 2, 3).max(axis=(0, 2))
    if turn > 4 * np.pi and move > system.model.nodes.size:
        warn(
            f"By linear theory the structure turns through {turn:.3g} rad before it buckles, so "
            "the factor has no physical meaning. This load mainly bends it: use `nonlinear` for "
            "its strength, and a 3D model for lateral-torsional buckling."
        )
