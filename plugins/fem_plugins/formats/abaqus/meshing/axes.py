"""The coordinate systems of a deck."""

from dataclasses import dataclass, field

import numpy as np

from fem_core.base import Floats
from fem_core.geometry import rotation_matrix
from fem_plugins.formats.abaqus.problems import Place
from fem_plugins.formats.abaqus.syntax.cards import Card, Line


def direction_of(vectors: Floats, place: Place, what: str) -> Floats:
    """Unit vectors (..., 3), or an error if one has no direction."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    if not lengths.all():
        raise place.wrong(f"{what} has no direction. Check the points that define it.")
    return vectors / lengths


def across(a: Floats, b: Floats, place: Place, what: str) -> Floats:
    """Unit vectors along a × b, or an error if the two are parallel."""
    normal = np.cross(direction_of(a, place, what), direction_of(b, place, what))
    return direction_of(
        normal * (np.linalg.norm(normal, axis=-1, keepdims=True) > 1e-6), place, what
    )


def cartesian(points: Floats, system: str) -> Floats:
    """(n, 3) from "C": r, θ, z, or "S": r, θ, φ above the xy plane; in degrees."""
    if system == "R":
        return points
    r, theta, phi = points[:, 0], np.radians(points[:, 1]), np.radians(points[:, 2])
    r, z = (r, points[:, 2]) if system == "C" else (r * np.cos(phi), r * np.sin(phi))
    return np.column_stack([r * np.cos(theta), r * np.sin(theta), z])


@dataclass(frozen=True)
class Placement:
    """The rigid motion x -> turn x + shift."""

    turn: Floats = field(default_factory=lambda: np.eye(3))
    shift: Floats = field(default_factory=lambda: np.zeros(3))

    def __call__(self, points: Floats) -> Floats:
        return points @ self.turn.T + self.shift

    @staticmethod
    def of_lines(shift: Line, turn: Line) -> "Placement":
        """A translation, and then a rotation in degrees about the line from a to b."""
        if len(shift) > 3 and not len(turn):
            shift, turn = turn, shift
        moved, numbers = shift.at_most(3).numbers(3), turn.at_most(7).numbers(7)
        a, b, angle = numbers[:3], numbers[3:6], np.radians(numbers[6])
        if not angle:
            return Placement(shift=moved)
        matrix = rotation_matrix(angle * direction_of(b - a, turn.place, "The axis of rotation"))
        matrix[abs(matrix) < 1e-15] = 0.0
        return Placement(matrix, matrix @ (moved - a) + a)

    @staticmethod
    def of_system(card: Card) -> "Placement":
        """*SYSTEM: an origin a, then perhaps b on the local x axis and c in the local xy plane."""
        first, second = card.padded(2)
        a, b = first.at_most(6).numbers(6).reshape(2, 3)
        if len(first) <= 3:
            return Placement(shift=a)
        if len(second):
            axes = rectangular(b - a, second.at_most(3).numbers(3) - a, card.place)
        else:
            x = (b - a) * (1, 1, 0)
            axes = rectangular(x, np.cross((0, 0, 1), x), card.place)
        return Placement(axes.T, a)


def rectangular(x: Floats, in_plane: Floats, place: Place) -> Floats:
    """Rows of unit vectors, from the x axis and another direction in the xy plane."""
    z = across(x, in_plane, place, "The local z axis")
    x = direction_of(x, place, "The local x axis")
    return np.stack([x, np.cross(z, x), z])


def local_axes(card: Card, line: Line, system: str, placement: Placement, at: Floats) -> Floats:
    """(n, 3, 3) rows of the axes of a *TRANSFORM or an *ORIENTATION at some points.

    "R" has a on x, and b in the xy plane. "C" is radial, tangential and along the axis from a to
    b. "S" is radial from a, round the polar axis from a to b, and toward the pole.
    """
    a, b, origin = placement(line.at_most(9).numbers(9).reshape(3, 3))
    if system == "R":
        return np.broadcast_to(rectangular(a - origin, b - origin, card.place), (len(at), 3, 3))
    y = across(b - a, at - a, card.place, "At a point on the axis, the tangential axis")
    if system == "C":
        z = np.broadcast_to(direction_of(b - a, card.place, "The axis"), y.shape)
        return np.stack([np.cross(y, z), y, z], axis=1)
    x = direction_of(at - a, card.place, "The radial axis")
    return np.stack([x, y, np.cross(x, y)], axis=1)


@dataclass(frozen=True)
class Orientation:
    """An *ORIENTATION, which moves with the instance that defines it."""

    card: Card
    points: Line
    placement: Placement

    @property
    def turning_axis(self) -> int | None:
        """The local axis, from 0, that the second line names for a further rotation."""
        line = self.card.padded(2)[1]
        if line.at_most(2).integer(0, 1, least=1) > 3:
            raise line.place.wrong(f"The axis is {line.text(0)}. Give 1, 2 or 3.")
        return line.integer(0, 1) - 1 if len(line) else None

    def axes(self, points: Floats) -> Floats:
        """(n, 3, 3) rows of its axes at some points."""
        second, system = self.card.padded(2)[1], self.card.get("SYSTEM", "R")[0]
        axes = local_axes(self.card, self.points, system, self.placement, points)
        turn = np.radians(second.number(1, 0.0)) * np.eye(3)[self.turning_axis or 0]
        return rotation_matrix(turn).T @ axes
