"""Imperfect copies of a model."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem_analyses.stability.modes import Modes, peak_dofs
from fem_core import Group, Model, ModelError, Result
from fem_core.base import Floats, items, number, vector
from fem_core.model import require_model, upward, within_range


def imperfect(
    model: Model,
    modes: Result | None = None,
    amplitude: float | Sequence[float] | None = None,
    *,
    bow: ArrayLike | None = None,
    relative_bow: ArrayLike | None = None,
    members: Group | str | Sequence[Group | str] | None = None,
    sway: ArrayLike | None = None,
    shape: Callable[[Floats, Floats, Floats], Any] | None = None,
) -> Model:
    """A copy of a model that is stress-free in an imperfect shape. What is given adds up.

    Displacements of the copy are measured from that shape.

    Args:
        modes: a buckling or modal result, or any other result for its displacements.
        amplitude: the largest translation of the first mode, or a list with one for each mode.
            For a mode that only twists, its largest rotation. Negative reverses the mode.
        bow: a vector. Members bend in a half sine wave toward it, by its length at mid-span.
        relative_bow: the same as a share of each member's length, such as (0, 1 / 1000, 0).
        members: the chains to bow; by default all that do not lie along the vector.
        sway: a horizontal vector, such as (1 / 200, 0, 0). Each node moves by it times its height
            above the lowest node. Height is z, or y in a model whose plane is "xy".
        shape: a function of the coordinate arrays x, y, z that returns the translations
            (dx, dy, dz), and if sections are to twist, the rotations (rx, ry, rz) after them.
    """
    require_model("imperfect", model)
    if (modes is None) != (amplitude is None):
        raise ModelError("imperfect: modes and amplitude go together. Give both, or neither.")
    if members is not None and bow is None and relative_bow is None:
        raise ModelError("imperfect: members says which to bow. Give bow= or relative_bow= too.")
    if all(each is None for each in (modes, bow, relative_bow, sway, shape)):
        raise ModelError("imperfect: give modes and amplitude, bow, relative_bow, sway or shape.")
    motion = np.zeros((len(model.xyz), 6))
    if modes is not None:
        motion += _scaled_modes(model, modes, amplitude)
    for name, given in (("bow", bow), ("relative_bow", relative_bow)):
        if given is not None:
            toward = within_range("imperfect", vector("imperfect", name, given))
            motion[:, :3] += _bows(model, name, toward, members)
    if sway is not None:
        motion[:, :3] += _sway(model, vector("imperfect", "sway", sway))
    if shape is not None:
        motion += _shaped(model, shape)
    return model.moved(motion[:, :3], motion[:, 3:])


def _scaled_modes(model: Model, result: Result, amplitude: Any) -> Floats:
    if not isinstance(result, Result):
        raise ModelError(f"imperfect: modes is {result!r:.60}. Give a result, as of buckling().")
    theirs = result.model.xyz
    if theirs.shape != model.xyz.shape or abs(theirs - model.xyz).max() > 0.1 * model.nodes.size:
        raise ModelError("imperfect: the modes are those of another mesh. Analyse this model.")
    shapes = result.shapes if isinstance(result, Modes) else result.state.u[None]
    amplitudes = np.atleast_1d(number("imperfect", "amplitude", amplitude))
    if amplitudes.ndim != 1 or not 0 < len(amplitudes) <= len(shapes):
        raise ModelError(
            f"imperfect: amplitude is {amplitude!r:.60}, for {len(shapes)} mode(s). Give one "
            "number for each mode that is wanted, from the first."
        )
    dofs, total = result.system.dofs, np.zeros((len(theirs), 6))
    for index in np.flatnonzero(amplitudes):
        motion = dofs.at_nodes(shapes[index])
        peak = peak_dofs(result.system, shapes[index : index + 1])[0]
        part = motion[:, :3] if dofs.kind[peak] < 3 else motion[:, 3:]
        largest = np.linalg.norm(part, axis=1).max()
        if dofs.kind[peak] >= 6 or not largest:
            raise ModelError(f"imperfect: mode {index} moves no node. Refine the mesh.")
        total += amplitudes[index] / largest * motion
    return total


def _bows(model: Model, name: str, toward: Floats, members: Any) -> Floats:
    groups = model.groups.values() if members is None else map(model.group, items(members))
    shift, size, bowed = np.zeros(model.xyz.shape), np.linalg.norm(toward), False
    for group in groups:
        nodes = group.nodes
        chord = model.xyz[nodes[-1]] - model.xyz[nodes[0]]
        across = toward - chord * (toward @ chord) / (chord @ chord or 1.0)
        problem = ""
        if not group.chain or len(nodes) < 3 or len(nodes) == len(group):
            problem = "is not an open chain with inner nodes. Add it as a line of several cells"
        elif size and np.linalg.norm(across) < 0.1 * size:
            problem = f"lies along {name}. Give a vector across it"
        if problem and members is not None:
            raise ModelError(f"imperfect: group {group.name!r} {problem}.")
        if not problem:
            along = np.append(0, np.linalg.norm(np.diff(model.xyz[nodes], axis=0), axis=1).cumsum())
            height = size * (along[-1] if name == "relative_bow" else 1.0)
            wave = height * np.sin(np.pi * along[1:-1] / along[-1])
            shift[nodes[1:-1]] += np.outer(wave, across / (np.linalg.norm(across) or 1.0))
            bowed = True
    if not bowed:
        raise ModelError(
            f"imperfect: no member can take {name}={toward.tolist()}. Add members as chains of "
            "several cells, and give a vector across them."
        )
    return shift


def _sway(model: Model, toward: Floats) -> Floats:
    up = int(upward(model.plane).argmax())
    height = model.xyz[:, up] - model.xyz[:, up].min()
    if toward[up] or not height.any():
        raise ModelError(
            f"imperfect: sway={toward.tolist()} needs a horizontal vector, and a structure that "
            f"rises along {'xyz'[up]}. For any other lean, give shape=."
        )
    return np.outer(height, toward)


def _shaped(model: Model, shape: Callable[..., Any]) -> Floats:
    if not callable(shape):
        raise ModelError(f"imperfect: shape is {shape!r:.60}. Give a function of x, y and z.")
    parts, motion = shape(*model.xyz.T), np.zeros((len(model.xyz), 6))
    sizes = [np.shape(part) for part in parts] if isinstance(parts, tuple | list) else []
    if len(sizes) not in (3, 6) or any(size not in ((), (len(motion),)) for size in sizes):
        raise ModelError(
            "imperfect: shape must return a tuple (dx, dy, dz) or (dx, dy, dz, rx, ry, rz), each "
            "a number or an array like x."
        )
    for column, part in enumerate(parts):
        motion[:, column] = number("imperfect", "what shape returns", part)
    return motion
