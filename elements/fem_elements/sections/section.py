"""What a beam knows of its cross-section, given as constants or worked out from a drawing."""

import functools
from collections.abc import Callable, Hashable, Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem_core import Description, ModelError
from fem_core.base import Bools, Floats, Ints, PerCell, arguments, count, fingerprint, number
from fem_elements.sections.fibres import Fibres, count_fibres, cut_fibres
from fem_elements.sections.patches import Patches
from fem_elements.sections.profile import Profile
from fem_elements.sections.residual import Residual, WallResidual, read_residual
from fem_elements.sections.walls import Walls, plate_rows

SIGNED = ("Iyz", "ys", "zs", "beta_y", "beta_z", "beta_w")
CONSTANTS = ("A", "Iy", "Iz", "J", "Cw", "In", *SIGNED, "Ay", "Az")
MOST_DIVISIONS = 1000
"""Of a section into fibres; a solid bar then has four million."""


class CrossSection(Description):
    """The base of every section. y and z are the beam's local axes, from the centroid.

    The warping ordinate ω is taken about the shear centre, dω = (y - ys) dz - (z - zs) dy in an
    open wall, so a twist φ moves a point by u = -ω φ'. With My = ∫σ z dA, Mz = -∫σ y dA,
    B = ∫σ ω dA and ρ the distance from the shear centre, the Wagner terms are defined by

        ∫σ ρ² dA = N r0² + My beta_y - Mz beta_z + B beta_w,   r0² = (Iy + Iz)/A + ys² + zs².

    In principal axes beta_y = ∫z (y² + z²) dA / Iy - 2 zs, negative if the top flange is the
    larger, beta_z = ∫y (y² + z²) dA / Iz - 2 ys and beta_w = ∫ω (y² + z²) dA / Cw.

    A constant is a number, or one number per cell; the arrays then gain a first axis of cells.

    Attributes:
        A, Iy, Iz, Iyz: ∫dA, ∫z² dA, ∫y² dA and ∫y z dA.
        J, Cw: St Venant's torsion constant, and the warping constant ∫ω² dA.
        In: stiffens a large twist; ∫ρ⁴ dA once ρ² is made orthogonal to 1, y, z and ω.
        ys, zs: the shear centre.
        Ay, Az: shear areas for a force along y and along z, or None.
        Zy, Zz: plastic moduli about the equal-area axes parallel to y and z, or None.
        points: (p, 3) y, z and ω of the points where stresses are reported, or None.
        outline: closed polygons (k, 2) to draw, or None.
        plates: (k, 5) y1, z1, y2, z2, t of centre lines that meet only at their ends, or None.
    """

    A: PerCell
    Iy: PerCell
    Iz: PerCell
    J: PerCell
    Cw: PerCell
    In: PerCell
    Iyz: PerCell
    ys: PerCell
    zs: PerCell
    beta_y: PerCell
    beta_z: PerCell
    beta_w: PerCell
    Ay: PerCell | None
    Az: PerCell | None
    Zy: Any
    Zz: Any
    points: Any
    residual: Residual | str | None = None

    @property
    def outline(self) -> tuple[Floats, ...] | None:
        return None

    @property
    def plates(self) -> Floats | None:
        return None

    @property
    def key(self) -> Hashable:
        """Equal for sections with the same stress points, fibres and plastic moduli."""
        return id(self)

    @property
    def cell_rows(self) -> Ints | int:
        """Each cell's row in `points` and `fibres()`, where those have a first axis of cells."""
        return 0 if self.points is None or self.points.ndim < 3 else np.arange(len(self.points))

    def _family(self, divisions: int | None) -> Hashable:
        """Equal for sections whose stress points and fibres are the same but for their `_sizes`.

        `divisions` is that of the fibres that keep a history, if any do.
        """
        return self.key

    @functools.cached_property
    def _sizes(self) -> dict[str, float]:
        """The parameters in which the sections of its family differ."""
        return {}

    def _yield_areas(self) -> Floats:
        """(1 or n, 2) the areas that carry a shear force along y and along z when they yield."""
        areas = [self.A if area is None else area for area in (self.Ay, self.Az)]
        return np.column_stack(np.broadcast_arrays(*areas))

    def _depth(self) -> PerCell:
        """The overall depth along z, or 0 if the section has no shape."""
        return 0.0

    def _drawings(self, row: Ints) -> Iterator[tuple[Profile, Bools]]:
        """The drawings of the cells with these `cell_rows`, each with marks on those it serves."""
        yield from ()

    def fibres(self, divisions: int = 8, *, across: int | None = None) -> Fibres:
        """Four fibres for each piece of at most 1/divisions of the width and the depth.

        `across` replaces `divisions` through the thickness of the walls.
        """
        raise ModelError(
            "A Section given by its constants has no shape to cut into fibres. "
            "Use a shape such as ISection, or Section.from_plates."
        )

    def with_constants(self, **changes: Any) -> "Section":
        """A `Section` of these constants and stress points, some of them replaced."""
        names = (*CONSTANTS, "Zy", "Zz", "points")
        return Section(**{name: getattr(self, name) for name in names} | changes)


@dataclass(frozen=True, eq=False)
class Section(CrossSection):
    """A section given by its constants, which `CrossSection` defines.

    `points` are rows of y, z and, if the section warps, ω.
    """

    A: PerCell
    Iy: PerCell
    Iz: PerCell
    J: PerCell
    Cw: PerCell = 0.0
    _: KW_ONLY
    Iyz: PerCell = 0.0
    ys: PerCell = 0.0
    zs: PerCell = 0.0
    beta_y: PerCell = 0.0
    beta_z: PerCell = 0.0
    beta_w: PerCell = 0.0
    In: PerCell = 0.0
    Ay: PerCell | None = None
    Az: PerCell | None = None
    Zy: PerCell | None = None
    Zz: PerCell | None = None
    points: ArrayLike | None = None

    def __post_init__(self) -> None:
        given = self._given("Ay", "Az", "Zy", "Zz")
        self._check("A", "Iy", "Iz", *given, above=0)
        self._check("J", "Cw", "In", least=0)
        self._check(*SIGNED)
        _common_shape(self, (*CONSTANTS, "Zy", "Zz"))
        if _anywhere(self.J + self.Cw == 0):
            raise ModelError("Section: J is 0, and so is Cw. Give a J above 0.")
        if _anywhere(self.Iyz**2 >= self.Iy * self.Iz):
            raise ModelError(f"Section: Iyz is {self.Iyz}. Its square must be below Iy Iz.")
        if self.points is not None:
            self._read_points()

    @property
    def key(self) -> Hashable:
        if isinstance(self.Zy, np.ndarray) or isinstance(self.Zz, np.ndarray):
            return id(self)
        return (self.Zy, self.Zz) if self.points is None else id(self)

    def _family(self, divisions: int | None) -> Hashable:
        return fingerprint(self.points)

    @staticmethod
    def from_plates(plates: ArrayLike, *, residual: Residual | str | None = None) -> "PlateSection":
        """Any open or multi-cell section, from rows of y1, z1, y2, z2, t in any origin.

        Each row is a plate's centre line and thickness. Plates are joined wherever their centre
        lines touch or cross.
        """
        return PlateSection(plates, residual=residual)

    def _read_points(self) -> None:
        points = number("Section", "points", self.points)
        if np.ndim(points) not in (2, 3) or points.shape[-1] not in (2, 3) or not points.size:
            raise ModelError(
                f"Section: points has shape {np.shape(points)}. Give rows of y, z or y, z, omega."
            )
        if points.shape[-1] == 2:
            points = np.concatenate([points, np.zeros_like(points[..., :1])], axis=-1)
        self._set(points=points)


@dataclass(frozen=True, eq=False)
class DrawnSection(CrossSection):
    """A section whose constants follow from its shape.

    Attributes:
        residual: the residual stress of its fibres: "rolled", "welded", a `RolledResidual`, a
            `WeldedResidual`, or a function of y and z that returns stress over yield stress.
    """

    residual: Residual | str | None = field(default=None, kw_only=True)

    @property
    def key(self) -> Hashable:
        return (self._profiles[0], self.residual) if self._rows is None else id(self)

    @property
    def cell_rows(self) -> Ints | int:
        return 0 if self._rows is None else np.arange(len(self._rows))

    @property
    def centroid(self) -> Floats:
        """y and z of the centroid in the plates' coordinates, or from a shape's lower left."""
        return self._gather(lambda profile: profile.centroid.copy())

    @property
    def Zy(self) -> PerCell:
        return self._gather(lambda profile: profile.plastic_moduli[0])

    @property
    def Zz(self) -> PerCell:
        return self._gather(lambda profile: profile.plastic_moduli[1])

    @property
    def points(self) -> Floats:
        return self._gather(lambda profile: profile.points.copy())

    @property
    def outline(self) -> tuple[Floats, ...]:
        polygons = range(len(self._profiles[0].outline))
        return tuple(self._gather(lambda p, i=i: p.outline[i].copy()) for i in polygons)

    @property
    def plates(self) -> Floats | None:
        return self._gather(lambda p: p.walls.plates) if self._profiles[0].walls else None

    def _family(self, divisions: int | None) -> Hashable:
        kind: type = type(self)
        if not self._sizes:
            return kind, fingerprint(arguments(self))
        counts = _counts(self._profiles[0], divisions, read_residual(self.residual))
        return kind, *self._sizes, fingerprint(self.residual), counts

    def _yield_areas(self) -> Floats:
        return self._gather(lambda profile: profile.yield_areas).reshape(-1, 2)

    def _depth(self) -> PerCell:
        return self._gather(lambda profile: profile.size[1])

    def _drawings(self, row: Ints) -> Iterator[tuple[Profile, Bools]]:
        which = np.zeros_like(row) if self._rows is None else self._rows[row]
        for each in np.unique(which):
            yield self._profiles[each], which == each

    def fibres(self, divisions: int = 8, *, across: int | None = None) -> Fibres:
        divisions = count("fibres", "divisions", divisions, most=MOST_DIVISIONS)
        if across is not None:
            across = count("fibres", "across", across, most=MOST_DIVISIONS)
        across = across or divisions
        residual = read_residual(self.residual)
        cut = {p: _fibres(p, divisions, across, residual) for p in self._profiles}
        most = max(table.shape[1] for table in cut.values())
        # Fibres without area make every cell's list as long as the longest.
        tables = self._gather(lambda p: np.pad(cut[p], ((0, 0), (0, most - cut[p].shape[1]))))
        return Fibres(*np.ascontiguousarray(np.moveaxis(tables, -2, 0)))

    def _adopt(self, profiles: list[Profile], rows: Ints | None = None) -> None:
        """Take the constants of one profile, or of `profiles[rows]` cell by cell."""
        self._profiles: tuple[Profile, ...]
        self._rows: Ints | None
        self._set(_profiles=tuple(profiles), _rows=rows)
        if rows is None:
            self._set(**profiles[0].constants)
        else:
            self._set(**{n: self._gather(lambda p, n=n: p.constants[n]) for n in CONSTANTS})
        in_walls = isinstance(read_residual(self.residual), WallResidual)
        if in_walls and np.isnan(profiles[0].patches.remoteness).all():
            raise ModelError(
                f"{type(self).__name__}: residual={self.residual!r} needs walls that meet. "
                "Give a function of y and z instead."
            )

    def _gather(self, read: Callable[..., Any]) -> Any:
        if self._rows is None:
            return read(self._profiles[0])
        return np.array([read(profile) for profile in self._profiles])[self._rows]


@dataclass(frozen=True, eq=False)
class PlateSection(DrawnSection):
    """What `Section.from_plates` returns. Each plate counts in full where two overlap."""

    rows: ArrayLike

    def __post_init__(self) -> None:
        rows = plate_rows("Section.from_plates", "plates", self.rows)
        number("Section.from_plates", "t", rows[:, 4], above=0)
        self._set(rows=rows)
        walls = Walls.joining(rows)
        outline = Patches.of_strips(rows).corners
        self._adopt([Profile(Patches.of_strips(walls.strips()), walls, list(outline))])


class Shape(DrawnSection):
    """A section drawn from a few dimensions, each a number or one number per cell."""

    @classmethod
    def _draw(cls, *dimensions: Any) -> Profile:
        raise NotImplementedError

    @functools.cached_property
    def _sizes(self) -> dict[str, float]:
        if self._rows is not None:
            return {}
        return {name: value for name, value in arguments(self).items() if type(value) is float}

    def _build(
        self, *sizes: str, optional: tuple[str, ...] = (), radii: tuple[str, ...] = ()
    ) -> None:
        """Check the named fields, and draw the section once for each different set of values.

        `_draw` gets them in this order, with 0 for an optional size that was left out.
        """
        self._check(*sizes, *self._given(*optional), above=0)
        self._check(*radii, least=0)
        names = (*sizes, *optional, *radii)
        values = [0.0 if (value := getattr(self, name)) is None else value for name in names]
        if not _common_shape(self, names):
            self._adopt([_drawn(self._draw, *values)])
            return
        table = np.column_stack(np.broadcast_arrays(*values))
        distinct, rows = np.unique(table, axis=0, return_inverse=True)
        self._adopt([_drawn(self._draw, *row) for row in distinct.tolist()], rows.ravel())

    @classmethod
    def _fit(cls, parts: str, need: float, name: str, room: float) -> None:
        if need >= room:
            raise ModelError(
                f"{cls.__name__}: {name} is {room:g}, which leaves no room beside {parts} "
                f"({need:g}). Check the order and the units of the dimensions."
            )


@functools.lru_cache(maxsize=1024)
def _drawn(draw: Callable[..., Profile], *dimensions: float) -> Profile:
    return draw(*dimensions)


@functools.lru_cache(maxsize=64)
def _fibres(profile: Profile, divisions: int, across: int, residual: Residual | None) -> Floats:
    return np.array(cut_fibres(profile, divisions, across, residual))


@functools.lru_cache(maxsize=1024)
def _counts(profile: Profile, divisions: int | None, residual: Residual | None) -> Hashable:
    """How many stress points, corners and fibres a drawing has."""
    fibres = divisions and count_fibres(profile, divisions, residual)
    return len(profile.points), *map(len, profile.outline), fibres


def _anywhere(condition: Any) -> bool:
    return condition if isinstance(condition, bool) else bool(condition.any())


def _common_shape(section: CrossSection, names: tuple[str, ...]) -> tuple[int, ...]:
    """() if the named fields are plain numbers, or (n,) if some hold a value for each cell."""
    values = {name: getattr(section, name) for name in names}
    shapes = {name: v.shape for name, v in values.items() if isinstance(v, np.ndarray)}
    several = set(shapes.values()) - {(1,)}
    if len(several) > 1 or any(len(shape) > 1 or shape == (0,) for shape in several):
        raise ModelError(
            f"{type(section).__name__}: the shapes {shapes} do not fit. "
            "Give each as one number, or as one number for each cell."
        )
    return max(shapes.values(), default=())
