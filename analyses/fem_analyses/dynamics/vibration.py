"""Free vibration."""

import itertools

import numpy as np
import scipy.linalg

from fem_analyses.discretisation.eigenvalues import Eigenproblem, Inner, of_eigenvalues
from fem_analyses.discretisation.estimate import Discretisation, inner_shapes
from fem_analyses.dynamics.floating import Pencil, floating, with_free_spins
from fem_analyses.stability.fluttering import flutter_frequency
from fem_analyses.stability.modes import Modes, TooFewModes, peak_dofs, warn_if_uncertain
from fem_analyses.stability.preload import Deformed, Preload, Preloaded, past_buckling, preloaded
from fem_analyses.stability.rigid import ground_motions
from fem_core import AnalysisError, Cells, MechanismError, Model, ModelError, System, Table
from fem_core.assembly import Linearisation, State, warn_if_weightless
from fem_core.base import EPSILON, Floats, collecting, count, warn
from fem_core.contracts import TRANSLATIONS
from fem_core.linalg import (
    SLIGHT,
    STRONG,
    Factor,
    Matrix,
    lowest_eigenpairs,
    skew_strength,
    uncertainty,
)
from fem_core.results import Frames


class ModalResult(Modes):
    """Natural frequencies and modes, scaled to unit modal mass: xᵀ M x = 1.

    Attributes:
        frequencies: (modes,) in cycles per unit of time; exactly 0 for a rigid-body mode.
        participation: (modes, 6) xᵀ M r for unit ground motions r along, and about, the global
            axes through the origin.
        total_mass: (6,) rᵀ M r, the mass on the supports included.
    """

    def __init__(
        self,
        system: System,
        state: State,
        shapes: Floats,
        frequencies: Floats,
        participation: Floats,
        total_mass: Floats,
    ) -> None:
        super().__init__(system, state, shapes)
        self.frequencies = frequencies
        self.participation = participation
        self.total_mass = total_mass

    @property
    def circular_frequencies(self) -> Floats:
        """(modes,) ω = 2π f."""
        return 2 * np.pi * self.frequencies

    @property
    def effective_mass(self) -> Floats:
        """(modes, 6) the squares of the participation factors."""
        return self.participation**2

    @property
    def frames(self) -> Frames:
        """The modes, with their frequencies."""
        return Frames("mode", len(self.shapes), self.mode, self.frequencies, "frequency")

    def _nodal_forces(self, index: int) -> tuple[Floats, Floats]:
        system, state, x = self.system, self.state, self.shapes[index]
        if state.large:
            force, masses = (
                Linearisation(system, state).times(x),
                Deformed(system, state).mass_blocks(),
            )
        else:
            force = super()._nodal_forces(index)[0]
            if state.u.any() or state.loading:
                force += system.times(system.geometric_blocks(state), x)
            masses = system.blocks("mass")
        with collecting():
            return force, self.circular_frequencies[index] ** 2 * system.times(masses, x)

    def summary(self) -> Table:
        """The frequencies, and each mode's share of the mass in each direction."""
        shares = np.round(100 * self.effective_mass / np.maximum(self.total_mass, 1e-300), 2)
        columns = {f"mass {name} %": shares[:, i] for i, name in enumerate(TRANSLATIONS)}
        return self._table("Vibration", {"frequency": self.frequencies, **columns})


def modal(
    model: Model, modes: int = 1, *, preload: Preload = None, solver: str | None = None
) -> ModalResult:
    """The lowest natural frequencies of (K + Kg(preload) - ω² M) x = 0, and their modes.

    An unsupported structure gives its rigid-body modes first. An inertia count certifies that
    none is missed.

    Args:
        modes: how many to find.
        preload: a load case that stresses the structure, or a static, staged or nonlinear result.
        solver: "rslab" or "scipy".
    """
    wanted = count("modal", "modes", modes)
    base = preloaded(model, preload, solver)
    system, mass = base.system, moving_mass("modal", base)
    ground = ground_motions(system, base.state)
    try:
        pencil, factor = Pencil(base.stiffness, mass, 0.0, np.empty((len(mass), 0))), base.factor()
    except MechanismError:
        pencil, factor = floating(base, mass, ground)
    unbordered, (stiffness, mass, shift, _) = mass, pencil
    heavy = mass.diagonal > 1e-14 * mass.diagonal.max()
    ceiling = 1e4 * (stiffness.diagonal[heavy] / mass.diagonal[heavy]).max()
    skewness = skew_strength(stiffness, stiffness if shift else base.elastic)
    if skewness > SLIGHT:
        refuse_flutter(stiffness, mass, wanted + 4)
    squares, vectors = lowest_eigenpairs(stiffness, mass, wanted, factor, ceiling)
    if len(squares) < wanted:
        raise TooFewModes(
            f"modal: modes is {wanted}, but this model has only {len(squares)} modes with mass. "
            "Ask for fewer, or refine the mesh.",
            len(squares),
        )
    if not (shift or base.stressed or system.initial_force.any()):
        squares, vectors = _refined(base, pencil, factor, squares, vectors)
    vectors /= np.sqrt(np.einsum("ij,ij->j", vectors, mass @ vectors))
    squares -= shift
    round_off = 8 * EPSILON * (stiffness.diagonal @ vectors**2) + 1e-10 * shift
    rigid = (shift > 0) & (abs(squares) < round_off)
    if np.any(squares[~rigid] < 0):
        raise past_buckling(int(np.sum(squares[~rigid] < 0)))
    warn_if_uncertain(uncertainty(stiffness, vectors) * ~rigid)
    shapes = np.ascontiguousarray(base.reduction.expand(pencil.motions(vectors)).T)
    held = np.where(rigid, 0, squares)
    if not shift:
        squares, shapes = with_free_spins(base, mass, squares, shapes, ceiling)
    shapes *= np.sign(shapes[range(wanted), peak_dofs(system, shapes)])[:, None]
    _refuse_lost_springs(system, shapes[rigid])
    _warn_if_mechanism(system, shapes[rigid], ground)
    inertia = _inertia_forces(base, ground)
    frequencies = np.sqrt(np.where(rigid, 0, squares)) / (2 * np.pi)
    total = np.einsum("ij,ij->j", ground, inertia)
    result = ModalResult(system, base.state, shapes, frequencies, shapes @ inertia, total)
    result.caution()
    if skewness < STRONG:
        result.discretisation = _discretisation(base, unbordered, held, pencil.motions(vectors))
    return result


def _refined(
    base: Preloaded | Deformed, pencil: Pencil, factor: Factor, squares: Floats, vectors: Floats
) -> tuple[Floats, Floats]:
    """Correct the modes by the cells' own forces, if rounding K blurs its softest motions."""
    K, M, reduction = pencil.stiffness, pencil.mass, base.reduction
    noise = np.random.default_rng(0).uniform(-1, 1, len(K)) * np.sqrt(K.diagonal)
    if not uncertainty(K, factor.solve(noise)[:, None])[0] > 1e-6:
        return squares, vectors

    def elastic(x: Floats) -> Floats:
        states = [State(u, base.state.loading) for u in reduction.expand(x).T]
        return reduction.reduce(np.column_stack(base.system.elastic_forces(states)))

    for _ in range(2):  # subspace iteration
        x = vectors + factor.solve(squares * (M @ vectors) - elastic(vectors))
        work = x.T @ elastic(x)
        mu, mix = scipy.linalg.eigh(x.T @ (M @ x), (work + work.T) / 2)
        squares, vectors = 1 / mu[::-1], x @ mix[:, ::-1]
    return squares, vectors


def moving_mass(owner: str, base: Preloaded | Deformed) -> Matrix:
    """M over the free DOFs, once it is known that there is some."""
    mass = base.system.assemble(base.mass_blocks(), base.reduction)
    for batch in base.system.batches:
        warn_if_weightless(batch)
    if not mass.data.any():
        raise ModelError(
            f"{owner}: no mass can move. Give the material a density, or add point masses."
        )
    return mass


def refuse_flutter(stiffness: Matrix, mass: Matrix, modes: int) -> None:
    """Refuse a preload under which one of the lowest modes grows."""
    if flutter_frequency(stiffness, mass, modes):
        raise AnalysisError(
            "The preload makes the structure flutter. Reduce it; flutter(model, that case) gives "
            "the factor at which that begins."
        )


def _discretisation(
    base: Preloaded | Deformed, mass: Matrix, squares: Floats, vectors: Floats
) -> Discretisation:
    """The mesh's error in the frequencies, with a warning if it is large."""
    system, trials = base.system, base.system.trials(base.state)

    def ask(index: int, rows: slice, cells: Cells) -> Inner | None:
        inner = inner_shapes(system.batches[index], cells, trials[index].take(rows), True)
        if inner is None:
            return None
        heavy = 0 * inner.geometric if inner.mass is None else inner.mass
        return Inner(inner.geometric, heavy, inner.orders)

    problem = Eigenproblem(system, base.reduction, base.stiffness.symmetric_part, mass, power=2)
    estimate = of_eigenvalues(problem, squares, vectors, ask)
    estimate.warn("the frequency of mode {index} is about {error} too high")
    return estimate


def _refuse_lost_springs(system: System, still: Floats) -> None:
    """Refuse a mode that seems to have no frequency, yet strains a cell that leads to ground."""
    lengths = system.dofs.lengths
    for shape, batch in itertools.product(still, system.batches):
        for rows, k in batch.matrices("stiffness") if batch.cells.shape == "vertex" else ():
            reach = abs(shape * lengths)[system.dofs.kind < 6].max() / lengths
            u, most = (system.gather(each, batch.dofs[rows])[..., None] for each in (shape, reach))
            for row in np.nonzero(abs(k @ u) > 0.01 * abs(k) @ most)[0]:
                raise AnalysisError(
                    f"The stiffness of {batch.describe(rows.start + row)} is lost in the round-off "
                    "of far stiffer elements. Use rigid links in their place."
                )


def _inertia_forces(base: Preloaded | Deformed, ground: Floats) -> Floats:
    """(DOFs, 6) M r for each ground motion r, the mass on the supports included."""
    system, inertia = base.system, np.zeros(ground.shape)
    for dofs, m in base.mass_blocks():
        forces = m @ np.vstack([ground, np.zeros(6)])[dofs]
        inertia += np.column_stack([system.spread(dofs, forces[..., i]) for i in range(6)])
    return inertia


def _warn_if_mechanism(system: System, still: Floats, ground: Floats) -> None:
    """Warn of modes with no frequency that are not rigid motions of the whole structure."""
    if len(still):
        scale = system.dofs.lengths * (system.dofs.kind < 6)
        whole, modes = ground * scale[:, None], (still * scale).T
        rest = modes - whole @ np.linalg.lstsq(whole, modes)[0]
        if (sizes := np.linalg.norm(rest, axis=0) / np.linalg.norm(modes, axis=0)).max() > 1e-2:
            warn(
                f"Mode {sizes.argmax()} has no frequency, yet is no rigid motion of the whole: "
                f"{system.dofs.label(int(abs(rest).max(axis=1).argmax()))} is part of a mechanism "
                "or of a loose piece. Check its connections."
            )
