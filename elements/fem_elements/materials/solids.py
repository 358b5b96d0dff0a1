"""Elastic and elastic-plastic laws, alike in tension and compression."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fem_core import Cells, Law, Material, ModelError
from fem_core.base import Bools, Floats, PerCell, number, unknown, warn
from fem_core.contracts import Branch, reduced_law
from fem_elements.materials import hardening
from fem_elements.materials.curves import RULES
from fem_elements.materials.hardening import BRANCH, MEMORY, REACHED, STRAIN, STRESS
from fem_elements.materials.inelastic.hardening import Hardening


class _Solid(Law):
    """Adds fracture, at a stress `fu` or a strain `eu` of either sign.

    Fracture is an event that ends an analysis; the stress itself does not drop.
    """

    fu: Any
    eu: Any

    @property
    def event_kinds(self) -> tuple[str, ...]:
        return ("fracture",) * 2 * len(self._limits)

    @property
    def _limits(self) -> list[str]:
        return self._given("fu", "eu")

    def _fractures(self, stress: Floats, strain: Floats) -> list[Floats]:
        pairs = ((stress, self.fu), (strain, self.eu))
        shares = [value / limit for value, limit in pairs if limit is not None]
        return [1 + sign * share[:, None] for share in shares for sign in (-1, 1)]

    def _line(self, strain: Floats, end: PerCell) -> Branch:
        stress = self.E * strain
        margins = np.hstack([1 - np.abs(strain / end)[:, None], *self._fractures(stress, strain)])
        return Branch(stress, np.full(len(strain), self.E), np.all(margins > -1e-12, axis=1))


@dataclass(frozen=True, eq=False)
class Elastic(_Solid):
    """Stress = E × strain, up to a brittle fracture at the stress `fu` or the strain `eu`."""

    E: PerCell
    _: KW_ONLY
    fu: PerCell | None = None
    eu: PerCell | None = None

    def __post_init__(self) -> None:
        self._check("E", least=0)
        if self._limits:
            self._check("E", *self._limits, above=0)

    def respond(self, strain: Floats, state: Floats, frozen: bool) -> tuple[Floats, Floats, Floats]:
        return self.E * strain, np.full(len(strain), self.E), state

    def events(self, strain: Floats, state: Floats) -> Floats:
        return np.hstack([state, *self._fractures(self.E * strain, strain)])

    def first_branch(self, strain: Floats) -> Branch:
        return self._line(strain, np.inf)


class _Plastic(_Solid):
    """Piecewise linear plasticity that unloads elastically; `hardening.py` has the rules."""

    fy: Any
    hardening: str
    corners: Floats
    slopes: Floats

    @property
    def event_kinds(self) -> tuple[str, ...]:
        return ("yield", "yield", "unload", *super().event_kinds)

    @property
    def state_layout(self) -> Mapping[str, int]:
        memory = {"parts": self.corners.shape[1]} if self._masing else {"reached": 1, "strength": 1}
        return {"strain": 1, "stress": 1, "branch": 1} | memory

    def initial_state(self, strain: Floats) -> Floats:
        memory = [strain] * self.corners.shape[1]
        if not self._masing:
            memory = [self.corners[:, 0], self.fy]
        return np.column_stack(np.broadcast_arrays(strain, self.E * strain, 0.0, *memory))

    def respond(self, strain: Floats, state: Floats, frozen: bool) -> tuple[Floats, Floats, Floats]:
        rule = hardening.kinematic if self._masing else hardening.isotropic
        return rule(self.corners, self.slopes, strain, np.ascontiguousarray(state), frozen)

    def events(self, strain: Floats, state: Floats) -> Floats:
        state = np.ascontiguousarray(state)
        margins = hardening.margins(self.corners, self.slopes, strain, state, self._masing)
        if self.fu is None and self.eu is None:
            return margins
        slope = self.slopes[np.arange(len(strain)), np.abs(state[:, BRANCH]).astype(int)]
        stress = state[:, STRESS] + slope * (strain - state[:, STRAIN])
        return np.hstack([margins, *self._fractures(stress, strain)])

    def switch(self, strain: Floats, state: Floats, fired: Bools) -> Floats:
        state = state.copy()
        rows = np.flatnonzero(fired[:, 0] | fired[:, 1])
        sign = np.where(fired[rows, 0], 1.0, -1.0)
        # Reloading rejoins the curve that it left, which may lie several corners on.
        reached = (
            sign[:, None] * state[rows, MEMORY:] if self._masing else state[rows, REACHED, None]
        )
        passed = np.sum(reached >= self.corners[rows] * (1 - 1e-9), axis=1)
        following = np.minimum(np.abs(state[rows, BRANCH]) + 1, self.corners.shape[1])
        state[rows, BRANCH] = sign * np.maximum(passed, following)
        state[fired[:, 2], BRANCH] = 0.0
        return state

    def first_branch(self, strain: Floats) -> Branch:
        return self._line(strain, self.fy / self.E)

    @property
    def _masing(self) -> bool:
        return self.hardening == "kinematic"

    def _check_options(self) -> None:
        name = type(self).__name__
        if self.hardening not in RULES:
            raise unknown("hardening", self.hardening, RULES)
        self._check(*self._limits, above=0)
        if self.fu is not None and np.any(self.fu < self.fy):
            raise ModelError(
                f"{name}: fu = {self.fu} is below fy = {self.fy}. Give a break stress of at least "
                "the yield stress, or use Elastic(E, fu=) for a brittle material."
            )
        if np.any(self.slopes[:, 1:] >= self.slopes[:, :1]):
            raise ModelError(
                f"{name}: a slope after yield is {self.slopes[:, 1:].max():g}. "
                f"Give slopes below the elastic one, E = {self.E}."
            )


@dataclass(frozen=True, eq=False)
class Bilinear(_Plastic):
    """Slope `E` up to the yield stress `fy`, then `Et`; 0 is perfect plasticity.

    Attributes:
        hardening: "kinematic" keeps the elastic range 2 fy wide; "isotropic" widens it to the
            largest stress so far, of either sign.
        fu, eu: stress and strain at which it breaks, whichever comes first.
    """

    E: PerCell
    fy: PerCell
    Et: PerCell = 0.0
    _: KW_ONLY
    hardening: str = "kinematic"
    fu: PerCell | None = None
    eu: PerCell | None = None

    def __post_init__(self) -> None:
        self._check("E", "fy", above=0)
        self._check("Et", least=0)
        E, fy, Et = _columns("Bilinear", E=self.E, fy=self.fy, Et=self.Et)
        self._set(corners=fy / E, slopes=np.hstack([E, Et]))
        self._check_options()


@dataclass(frozen=True, eq=False)
class Multilinear(_Plastic):
    """Straight lines from the origin through `points`, then the slope `Et`.

    Attributes:
        points: rows of (strain, stress) in tension, the first of them the yield point; or
            (n, k, 2) for a curve per cell.
        hardening: "kinematic" follows Masing's rule, by which a reversal traces the curve at
            twice its size. "isotropic" is elastic between ± the stress last reached on the curve,
            and lets the curve fall.
        fu, eu: stress and strain at which it breaks, whichever comes first.
    """

    points: Any
    Et: PerCell = 0.0
    _: KW_ONLY
    hardening: str = "kinematic"
    fu: PerCell | None = None
    eu: PerCell | None = None

    def __post_init__(self) -> None:
        self._check("Et", least=0)
        points = self._checked_points()
        steps = np.diff(points, axis=1, prepend=0.0)
        slopes = steps[..., 1] / steps[..., 0]
        if self._masing and np.any(slopes < 0):
            raise ModelError("Multilinear: the stress falls. Give hardening='isotropic' for that.")
        last, _ = _columns("Multilinear", Et=self.Et, points=slopes[:, 0])
        slopes = np.hstack([np.broadcast_to(slopes, (len(last), slopes.shape[1])), last])
        self._set(points=points, corners=points[..., 0].copy(), slopes=slopes)
        self._set(E=slopes[:, 0].copy(), fy=points[:, 0, 1].copy())
        self._check_options()

    def _checked_points(self) -> Floats:
        points = np.array(number("Multilinear", "points", self.points, least=0), ndmin=3)
        if points.ndim == 3 and not points[:, :1].any():
            points = points[:, 1:].copy()
        if points.ndim != 3 or points.shape[2] != 2 or not points.size:
            raise ModelError(
                f"Multilinear: points is {self.points}. Give rows of (strain, stress)."
            )
        if np.any(np.diff(points[..., 0], prepend=0.0) <= 0) or np.any(points[:, 0, 1] <= 0):
            raise ModelError(
                f"Multilinear: points is {self.points}. Give rising strains, starting from a "
                "yield point whose strain and stress are above 0."
            )
        return points


def _columns(owner: str, **values: PerCell) -> list[Floats]:
    """Numbers or per-cell arrays as columns of one length."""
    sizes = {name: np.size(value) for name, value in values.items()}
    if len(set(sizes.values()) - {1}) > 1:
        raise ModelError(f"{owner}: the sizes are {sizes}. Give one number, or one for each cell.")
    return [np.full(max(sizes.values()), value)[:, None] for value in values.values()]


def has_curve(law: Law) -> bool:
    """Whether a law is elastic or piecewise linear plastic, which `hardening_of` can describe."""
    return isinstance(law, _Solid) and type(law).update is Law.update


def try_out(law: Law, strain: Floats) -> None:
    """Ask a law that is `on` cells once, so that it is named if it breaks the contract."""
    if isinstance(inner := getattr(law, "law", None), Law) and inner.components == 1:
        try_out(inner, strain)
    elif not has_curve(law):
        law.checked_update(strain, law.initial_state(strain))


def warn_of_start(cells: Cells, law: Law) -> None:
    """Warn of a law, `on` the cells, that starts neither with its slope E nor slack, as a gap."""
    if isinstance(inner := getattr(law, "law", None), Law) and inner.components == 1:
        warn_of_start(cells, inner)
    elif type(law).update is not Law.update:
        error = law.start_error(law.E[:, None, None])
        if np.any(wrong := (error > 0.02) & (abs(error - 1) > 0.02)):
            warn(
                f"In {cells.labels(wrong)}: the law {law.law_name} does not start with its slope "
                "E. Make them agree."
            )


def hardening_of(law: Law) -> Hardening:
    """The first loading curve beyond yield of a law that is `on` some cells."""
    if not isinstance(law, _Plastic):
        return Hardening.none(len(law.E))
    fu, eu = (np.inf if limit is None else limit for limit in (law.fu, law.eu))
    return Hardening.of(law.E, law.corners, law.slopes[:, 1:], fu, eu)


def as_law(owner: str, name: str, given: Law | Material | PerCell) -> Law:
    """The uniaxial law that a number (a slope), a material or a law stands for."""
    if isinstance(given, Law):
        given.check_contract(owner)
        return reduced_law(given, 1, owner)
    if isinstance(given, Material):
        return _law_of(given)
    return Elastic(number(owner, name, given, least=0))


@lru_cache(maxsize=64)  # thousands of members often share one material
def _law_of(material: Material) -> Law:
    if material.law is not None:
        return reduced_law(material.law, 1, "Material")
    if material.fy is None:
        return Elastic(material.E, fu=material.fu)
    return Bilinear(material.E, material.fy, material.Et, fu=material.fu)
