"""What a shell is made of, and the rigidities that follow."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from fem_core import Description, Material, ModelError
from fem_core.base import Floats, PerCell
from fem_elements.shells.axes import strain_rotation
from fem_elements.shells.interpolation import STRAINS

SHEAR_FACTOR = 5 / 6
_OWN_AXES = {"direction": 1, "initial_stress": 1, "A": 2, "B": 2, "D": 2, "shear": 2}


@dataclass(frozen=True, eq=False)
class Orthotropic(Description):
    """An elastic sheet with direction 1 along the shell's local x and 2 along its local y.

    Attributes:
        E1, E2: Young's moduli.
        nu12: contraction along 2 per stretch along 1.
        G12: in-plane shear modulus.
        G13, G23: transverse shear moduli; G12 if left out.
        density: mass per volume.
        alpha1, alpha2: thermal strains per degree.
    """

    E1: PerCell
    E2: PerCell
    nu12: PerCell
    G12: PerCell
    _: KW_ONLY
    G13: PerCell | None = None
    G23: PerCell | None = None
    density: PerCell | None = None
    alpha1: PerCell | None = None
    alpha2: PerCell | None = None

    def __post_init__(self) -> None:
        self._check("E1", "E2", "G12", *self._given("G13", "G23"), above=0)
        self._check(*self._given("density"), least=0)
        self._check("nu12", *self._given("alpha1", "alpha2"))
        check_counts(self)
        if len(self._given("alpha1", "alpha2")) == 1:
            raise ModelError("Orthotropic: only one of alpha1 and alpha2 is given. Give both.")
        if np.any(self.nu12**2 * self.E2 >= self.E1):
            raise ModelError(
                f"Orthotropic: nu12 = {self.nu12} makes the material unstable. "
                f"Give less than √(E1/E2) = {np.sqrt(self.E1 / self.E2)}."
            )


@dataclass(frozen=True, eq=False)
class Ply(Description):
    """One layer of a `Laminate`, turned by `angle` degrees from local x toward local y."""

    thickness: PerCell
    material: Material | Orthotropic
    angle: PerCell = 0.0

    def __post_init__(self) -> None:
        self._check("thickness", above=0)
        self._check("angle")
        check_material("Ply", self.material)

    def moduli(self) -> tuple[Floats, Floats, Floats]:
        """`plane_moduli` of the material, in the shell's local axes."""
        plane, shear, expansion = plane_moduli(self.material)
        angle = np.radians(np.atleast_1d(self.angle))
        cosine, sine = np.cos(angle), np.sin(angle)
        turn, back = strain_rotation(cosine, sine), strain_rotation(cosine, -sine)
        vector = matrix([[cosine, sine], [-sine, cosine]])
        return turn.mT @ plane @ turn, vector.mT @ shear @ vector, back @ expansion


@dataclass(frozen=True, eq=False)
class Laminate(Description):
    """Bonded elastic plies, listed from the bottom face to the top.

    The transverse shear rigidity holds the energy of the shear stresses of one-way bending,
    which gives 5/6 G t for one material and the right softness for a sandwich.
    """

    plies: Sequence[Ply]

    def __post_init__(self) -> None:
        plies = tuple(self.plies) if isinstance(self.plies, Sequence) else ()
        if not plies or not all(isinstance(ply, Ply) for ply in plies):
            raise ModelError(
                f"Laminate: plies is {self.plies!r}. Give a list of Ply(thickness, material)."
            )
        self._set(plies=plies)
        check_counts(self)

    @property
    def thickness(self) -> PerCell:
        """The total thickness."""
        return sum(ply.thickness for ply in self.plies)

    def properties(self) -> dict[str, Floats]:
        """The same tables as `homogeneous`."""
        moduli = [ply.moduli() for ply in self.plies]
        plane, shear, expansion = (_stacked(part) for part in zip(*moduli, strict=True))
        thickness = _stacked([np.reshape(ply.thickness, (-1, 1, 1)) for ply in self.plies])
        top = np.cumsum(thickness, axis=0) - thickness.sum(axis=0) / 2
        bottom = top - thickness
        moments = [(top**power - bottom**power) / power for power in (1, 2, 3)]
        A, B, D = ((plane * moment).sum(axis=0) for moment in moments)
        rigidity = _rigidity(A, B, D, _layered_shear(plane, shear, bottom, top))
        heat = [(plane @ expansion * moment).sum(axis=0) for moment in moments]
        restraint = np.block([[heat[0], heat[1]], [heat[1], heat[2]]])
        density = _stacked([np.reshape(_density(ply.material), (-1, 1, 1)) for ply in self.plies])
        return {
            "thickness": np.atleast_1d(self.thickness),
            "rigidity": rigidity,
            "expansion": np.linalg.inv(rigidity[:, :6, :6]) @ restraint,
            "inertia": np.hstack([(density * moment).sum(axis=0)[:, 0] for moment in moments]),
            "face_moduli": plane[[-1, 0]].swapaxes(0, 1),
            "face_expansion": expansion[[-1, 0], ..., 0].swapaxes(0, 1),
        }


@dataclass(frozen=True, eq=False)
class ABD(Description):
    """A general elastic section: N = A ε + B κ and M = Bᵀ ε + D κ, ordered x, y, xy.

    Each matrix serves every cell, or has a first axis over the cells. Such a section has
    resultants but no stresses.

    Attributes:
        A, B, D: (3, 3) membrane, coupling and bending rigidities.
        shear: (2, 2) transverse shear rigidities; by default 5/6 of the mean in-plane one.
        mass: mass per area.
    """

    A: Floats
    B: Floats
    D: Floats
    _: KW_ONLY
    shear: Floats | None = None
    mass: PerCell | None = None

    def __post_init__(self) -> None:
        self._check("A", "B", "D", *self._given("shear"))
        self._check(*self._given("mass"), least=0)
        if np.ndim(self.B) == 0 and self.B == 0:
            self._set(B=np.zeros((3, 3)))
        for name in self._given("A", "B", "D", "shear"):
            value, size = getattr(self, name), 2 if name == "shear" else 3
            if np.shape(value)[-2:] != (size, size) or value.ndim > 3:
                raise ModelError(
                    f"ABD: {name} has shape {np.shape(value)}. Give a {size} × {size} matrix."
                )
            if name != "B" and abs(value - value.mT).max() > 1e-6 * abs(value).max():
                raise ModelError(f"ABD: {name} is {value.tolist()}. Give a symmetric matrix.")
        check_counts(self)
        try:
            np.linalg.cholesky(self.properties()["rigidity"])
        except np.linalg.LinAlgError:
            raise ModelError(
                "ABD: the section can deform at no cost. Give positive definite rigidities."
            ) from None

    def properties(self) -> dict[str, Floats]:
        """The same tables as `homogeneous`; the thickness is NaN."""
        A, B, D = (np.reshape(part, (-1, 3, 3)) for part in (self.A, self.B, self.D))
        shear = self.shear
        if shear is None:
            shear = SHEAR_FACTOR * _mean_shear(A)[:, None, None] * np.eye(2)
        rigidity = _rigidity(A, B, D, np.reshape(shear, (-1, 2, 2)))
        mass = np.nan if self.mass is None else self.mass
        return {
            "thickness": np.full(1, np.nan),
            "rigidity": (rigidity + rigidity.mT) / 2,
            "expansion": np.full((1, 6, 2), np.nan),
            "inertia": matrix([[mass, 0.0, 0.0]])[:, 0],
        }


def homogeneous(
    thickness: PerCell, material: Material | Orthotropic, bending: dict[str, PerCell] | None
) -> dict[str, Floats]:
    """Tables for one material, each with a first axis of 1 or n. NaN marks what was not given.

    Args:
        thickness: if it is given at the cells' nodes, the tables are for each cell's mean.
        bending: those of Dx, Dy, D1 and Dxy that replace the plate's own; None for a membrane.

    Returns:
        "thickness"; "rigidity" (9, 9); "expansion" (6, 2), the free strains and curvatures of a
        unit temperature and a unit gradient; "inertia", ∫ρ dz, ∫ρ z dz and ∫ρ z² dz.
    """
    plane, shear, alpha = plane_moduli(material)
    if np.ndim(thickness) == 2:
        thickness = np.mean(thickness, axis=1)
    t = np.reshape(thickness, (-1, 1, 1))
    rigidity = _rigidity(t * plane, 0 * plane, t**3 / 12 * plane, SHEAR_FACTOR * t * shear)
    if bending is None:
        rigidity[:, 3:, 3:] = 0
    elif bending:
        rigidity = rigidity.repeat(
            max(map(np.size, bending.values())) // len(rigidity) or 1, axis=0
        )
        places = {"Dx": (3, 3), "Dy": (4, 4), "D1": (3, 4), "Dxy": (5, 5)}
        for name, value in bending.items():
            i, j = places[name]
            rigidity[:, i, j] = rigidity[:, j, i] = value
    mass = _density(material) * thickness
    rotary = 0.0 if bending is None else mass * thickness**2 / 12
    return {
        "thickness": t[:, 0, 0],
        "rigidity": rigidity,
        "expansion": np.block([[alpha, 0 * alpha], [0 * alpha, alpha]]),
        "inertia": matrix([[mass, 0.0, rotary]])[:, 0],
    }


def plane_moduli(material: Material | Orthotropic) -> tuple[Floats, Floats, Floats]:
    """Plane-stress moduli (·, 3, 3), transverse shear moduli (·, 2, 2) and expansion (·, 3, 1)."""
    if isinstance(material, Material):
        nu = material.require("nu", "A shell or membrane")
        E1 = E2 = material.E
        G12 = G13 = G23 = material.E / (2 * (1 + nu))
        alpha1 = alpha2 = material.alpha
    else:
        E1, E2, nu, G12 = material.E1, material.E2, material.nu12, material.G12
        G13, G23 = (G12 if G is None else G for G in (material.G13, material.G23))
        alpha1, alpha2 = material.alpha1, material.alpha2
    scale = 1 / (1 - np.square(nu) * E2 / E1)
    cross = nu * E2 * scale
    return (
        matrix([[E1 * scale, cross, 0.0], [cross, E2 * scale, 0.0], [0.0, 0.0, G12]]),
        matrix([[G13, 0.0], [0.0, G23]]),
        matrix([[np.nan if alpha is None else alpha] for alpha in (alpha1, alpha2, 0.0)]),
    )


def check_material(owner: str, material: Any) -> None:
    """Refuse anything but a material that is stable in plane stress."""
    if not isinstance(material, Material | Orthotropic):
        raise ModelError(f"{owner}: material is {material!r}. Give a Material or an Orthotropic.")
    if isinstance(material, Material) and np.any(material.require("nu", owner) > 0.5):
        raise ModelError(
            f"{owner}: E and G give nu = {material.nu}, which no isotropic material has. "
            "Give a larger G, or an Orthotropic material."
        )


def check_counts(description: Description, at_nodes: str = "") -> None:
    """Refuse values that are not one for each cell, or that disagree on the number of cells.

    The field `at_nodes` may also have a row for each cell.
    """
    found_shapes = (
        (name, shape[:1] if name == at_nodes and len(shape) == 2 else shape)
        for name, shape in _cell_shapes(description)
    )
    shapes = {shape: name for name, shape in found_shapes if shape not in ((), (1,))}
    if len(shapes) > 1 or any(len(shape) > 1 or shape == (0,) for shape in shapes):
        found = " and ".join(f"{name} has shape {shape}" for shape, name in shapes.items())
        raise ModelError(
            f"{type(description).__name__}: {found}. Give one value, or one for each cell."
        )


def _cell_shapes(description: Description) -> Iterator[tuple[str, tuple[int, ...]]]:
    for name, value in vars(description).items():
        for part in value if isinstance(value, tuple) else [value]:
            if isinstance(part, Description):
                yield from _cell_shapes(part)
            elif isinstance(part, np.ndarray) and name != "hardening":
                yield name, part.shape[: part.ndim - _OWN_AXES.get(name, 0)]


def matrix(rows: Sequence[Sequence[Any]]) -> Floats:
    """(1 or n, r, c) matrices from entries that are numbers or one for each cell."""
    size = max(np.size(entry) for row in rows for entry in row)
    result = np.empty((size, len(rows), len(rows[0])))
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            result[:, i, j] = entry
    return result


def _density(material: Material | Orthotropic) -> PerCell:
    return np.nan if material.density is None else material.density


def _stacked(parts: Sequence[Floats]) -> Floats:
    return np.stack(np.broadcast_arrays(*parts))


def _mean_shear(A: Floats) -> Floats:
    """In-plane shear rigidity averaged over all directions: G t for an isotropic plate."""
    return (A[:, 0, 0] + A[:, 1, 1] - 2 * A[:, 0, 1] + 4 * A[:, 2, 2]) / 8


def _rigidity(A: Floats, B: Floats, D: Floats, shear: Floats) -> Floats:
    rigidity = np.zeros((max(map(len, (A, B, D, shear))), STRAINS, STRAINS))
    rigidity[:, :3, :3], rigidity[:, :3, 3:6], rigidity[:, 3:6, :3] = A, B, B.mT
    rigidity[:, 3:6, 3:6], rigidity[:, 6:8, 6:8], rigidity[:, 8, 8] = D, shear, _mean_shear(A)
    return rigidity


def _layered_shear(plane: Floats, shear: Floats, bottom: Floats, top: Floats) -> Floats:
    """The inverse of ∫ g G⁻¹ g dz, where g is the shear stress of a unit Qx or Qy."""
    modulus = plane[..., [0, 1], [0, 1]][..., None]
    axis = (modulus * (top**2 - bottom**2) / 2).sum(axis=0) / (modulus * (top - bottom)).sum(axis=0)
    bottom, top = bottom - axis, top - axis
    modulus = modulus / (modulus * (top**3 - bottom**3) / 3).sum(axis=0)
    at_top = np.cumsum(modulus * (top**2 - bottom**2) / 2, axis=0)
    flexibility = np.zeros(1)
    for point, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
        z = (top + bottom + point * (top - bottom)) / 2
        stress = at_top - modulus * (top**2 - z**2) / 2
        part = stress * np.linalg.inv(shear) * stress.mT * (weight * (top - bottom) / 2)
        flexibility = flexibility + part.sum(axis=0)
    return np.linalg.inv(flexibility)
