"""The isotropic material."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from fem_core.base.arrays import PerCell
from fem_core.base.description import Description
from fem_core.base.errors import ModelError
from fem_core.contracts.law import Law


@dataclass(frozen=True, eq=False)
class Material(Description):
    """An isotropic material, in the user's own consistent units.

    Every value is a number, or one number per cell of the group that uses the material.

    Attributes:
        E: Young's modulus.
        nu, G: Poisson's ratio and shear modulus. Either gives the other by G = E / 2(1 + nu).
            Bars and cables need neither.
        density: mass per volume, for self-weight and vibration.
        alpha: thermal strain per degree.
        fy: yield stress.
        Et: slope of stress over strain after yield; 0 is perfect plasticity.
        fu: break stress.
        fp: proportional limit, for inelastic buckling.
        law: stress against strain in nonlinear analyses, in place of yielding at fy. It acts in
            bars, springs, the fibres of beams and the layers of shells. Its elastic constants must
            be the material's.
    """

    E: PerCell
    nu: PerCell | None = None
    _: KW_ONLY
    G: PerCell | None = None
    density: PerCell | None = None
    alpha: PerCell | None = None
    fy: PerCell | None = None
    Et: PerCell = 0.0
    fu: PerCell | None = None
    fp: PerCell | None = None
    law: Law | None = field(default=None, metadata={"added": True})

    def __post_init__(self) -> None:
        self._check("E", *self._given("G", "fy", "fu", "fp"), above=0)
        self._check("Et", *self._given("density"), least=0)
        self._check(*self._given("nu"), above=-1)
        self._check(*self._given("alpha"))
        self._check_lengths()
        self._complete_moduli()
        self._check_strengths()
        if self.law is not None:
            self._check_law(self.law)

    @property
    def is_linear(self) -> bool:
        """Whether it stays elastic at any strain: it has neither fy nor a law."""
        return self.fy is None and self.law is None

    @property
    def yield_stress(self) -> Any:
        """fy, or else the law's attribute of that name, or None."""
        return getattr(self.law, "fy", None) if self.fy is None else self.fy

    def require(self, name: str, purpose: str) -> Any:
        """Return a value that `purpose` cannot do without, or say that it is missing."""
        value = getattr(self, name)
        if value is None:
            remedy = "nu= or G=" if name in ("nu", "G") else f"{name}="
            raise ModelError(
                f"{purpose} needs the material's {name}. Give Material(..., {remedy})."
            )
        return value

    def _check_law(self, law: Law) -> None:
        if not isinstance(law, Law):
            raise ModelError(f"Material: law is {law!r}. Give an instance of a subclass of Law.")
        law.check_contract("Material")
        for name in self._given("fu", "fp") + ["Et"] * bool(np.any(self.Et)):
            raise ModelError(
                f"Material: {name} has no effect beside the law {law.law_name}, which alone gives "
                "the stress. Leave it out."
            )
        for name in self._given("E", "nu", "fy"):
            ours, theirs = getattr(self, name), getattr(law, name, None)
            if theirs is None:
                continue
            fits = np.size(ours) == np.size(theirs) or 1 in (np.size(ours), np.size(theirs))
            if not fits or not np.allclose(theirs, ours, rtol=0.01, atol=0):
                raise ModelError(
                    f"Material: {name} is {ours}, but its {law.law_name} has {name} = {theirs}. "
                    "Make them agree."
                )

    def _check_lengths(self) -> None:
        shapes = {name: v.shape for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        lengths = {shape for shape in shapes.values() if shape != (1,)}
        if len(lengths) > 1 or any(len(shape) > 1 or 0 in shape for shape in lengths):
            raise ModelError(
                f"Material: the values have shapes {shapes}. Give one number, or one for each cell."
            )

    def _complete_moduli(self) -> None:
        if self.G is None and self.nu is not None:
            if np.any(self.nu > 0.5):
                raise ModelError(f"Material: nu is {np.max(self.nu):g}. Give at most 0.5.")
            self._derive(G=self.E / (2 * (1 + self.nu)))
        elif self.G is not None:
            implied = self.E / (2 * self.G) - 1
            if self.nu is None:
                self._derive(nu=implied)
            elif not np.allclose(1 + implied, 1 + self.nu, rtol=0.01):
                raise ModelError(
                    f"Material: nu = {self.nu} contradicts E and G, which give nu = {implied}. "
                    "Give only one of nu and G."
                )

    def _check_strengths(self) -> None:
        if np.any(self.Et >= self.E):
            raise ModelError(f"Material: Et is {self.Et}. Give a slope below E = {self.E}.")
        if self.fy is None:
            if self.fp is not None or np.any(self.Et):
                raise ModelError("Material: Et and fp describe yielding. Give fy as well.")
            return
        if self.fu is not None and np.any(self.fu < self.fy):
            raise ModelError(
                f"Material: fu = {self.fu} is below fy = {self.fy}. Give a break stress of at "
                "least the yield stress, or leave fy out for a brittle material."
            )
        if self.fp is not None and np.any(self.fp > self.fy):
            raise ModelError(f"Material: fp is {self.fp}. Give at most fy = {self.fy}.")
