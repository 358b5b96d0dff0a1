"""`influence_line` and its result."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fem_analyses.linear.envelopes import Extremes
from fem_analyses.traffic.moving import MovingLoad
from fem_analyses.traffic.responses import Displacement, Force, Reaction
from fem_analyses.traffic.route import Route, direct_route, indirect_route, read_path
from fem_analyses.traffic.trains import CLOSE, Train, fitted, stations
from fem_core import Group, Model, ModelError, System, Table
from fem_core.assembly import refuse_unresisted, require_symmetry
from fem_core.base import Floats, Summarised, count, flag, number, scalar, unknown
from fem_core.contracts import TRANSLATIONS
from fem_core.model import OUT_OF_PLANE, NodeIds, upward
from fem_core.solution import LinearSolver

if TYPE_CHECKING:
    from scipy.interpolate import PPoly

SOLVES_AT_ONCE = 16


class InfluenceLine(Summarised):
    """A response to a unit load, as a function of the load's distance along a path.

    `line(distance)` gives it anywhere on the path; at a jump, for the load just beyond. Where the
    response is an array, its axes follow those of the distances.

    Attributes:
        name: the response's name, such as "My".
        distance: (k,) where the path crosses from cell to cell or passes a section.
    """

    def __init__(self, name: str, curve: "PPoly") -> None:
        self.name, self._curve, self.distance = name, curve, curve.x

    def __call__(self, distance: ArrayLike) -> Any:
        at, length = np.asarray(number("influence line", "distance", distance)), self.length
        for beyond in at[abs(at - length / 2) > length * (0.5 + CLOSE)]:
            raise ModelError(f"The distance {beyond:g} is off the path. Give 0 to {length:g}.")
        piece = np.searchsorted(self.distance[:-1], at + CLOSE * length, side="right") - 1
        values = self._curve(np.maximum(at, self.distance[piece.clip(0)]))
        return values if values.ndim else float(values)

    @property
    def length(self) -> float:
        """The path's length."""
        return float(self.distance[-1])

    @property
    def ordinates(self) -> Floats:
        """The line at `distance`."""
        return self(self.distance)

    def sample(self, points: int) -> tuple[Floats, Floats]:
        """Even distances (pieces, points) from each of `distance` to the next, and the line there.

        Each piece stops just short of its end, so that both sides of a jump are given.
        """
        starts, ends = self.distance[:-1], self.distance[1:]
        short = np.minimum(1e-8 * self.length, (ends - starts) / 2)
        at = np.linspace(starts, ends - short, count("sample", "points", points), axis=1)
        return at, self(at)

    def area(self, start: float = 0.0, end: float | None = None) -> Any:
        """The response to a unit load per length between two distances; by default all along."""
        end = self.length if end is None else end
        self([start, end])
        values = self._curve.integrate(start, end)
        return values if values.ndim else float(values)

    def sum(self, weights: ArrayLike = 1.0) -> "InfluenceLine":
        """The line of a weighted sum of the responses, such as the reactions of a whole pier."""
        curve, factors = self._curve, number("sum", "weights", weights)
        if np.shape(factors) not in ((), curve.c.shape[2:]):
            raise ModelError(f"sum: give one weight, or an array of shape {curve.c.shape[2:]}.")
        terms = (curve.c * factors).reshape(*curve.c.shape[:2], -1).sum(axis=2)
        return InfluenceLine(self.name, type(curve)(terms, curve.x))

    def envelope(
        self,
        axles: ArrayLike = (),
        spacing: ArrayLike = (),
        *,
        lane: float = 0.0,
        clear: float | None = None,
        reversible: bool = True,
        relieving: bool = True,
    ) -> Extremes:
        """The exact extremes under a train that runs on to the path, along it and off it.

        Args:
            axles: the loads from the first axle on, as positive multiples of the unit load.
            spacing: the distance from each axle to the next, or one for all.
            lane: a load per length, which acts wherever it is adverse.
            clear: keeps the lane load off the train and this far from its end axles. By default
                it acts under the train too.
            reversible: the train also runs the other way.
            relieving: count axles that lessen the effect. Some codes leave them out.
        """
        train, curve = Train.read(axles, spacing, lane, clear, reversible, relieving), self._curve
        shape = curve.c.shape[2:]
        values, places = np.empty((2, *shape)), np.empty((2, *shape, len(train.axles)))
        for side, *index in np.ndindex(values.shape):
            sign = 1 - 2 * side
            value, place = train.greatest(type(curve)(sign * curve.c[:, :, *index], curve.x))
            values[side, *index], places[side, *index] = sign * value + 0.0, place
        return Extremes(values[0], values[1], places[0], places[1])

    def summary(self) -> Table:
        """The distances and ordinates, to print or export."""
        return Table({"distance": self.distance, self.name: self.ordinates}, "Influence line")


def influence_line(
    model: Model,
    path: NodeIds,
    *,
    displacement: tuple[NodeIds, str] | None = None,
    reaction: tuple[NodeIds, str] | None = None,
    force: tuple[Group | str, str] | None = None,
    index: Any = None,
    load: ArrayLike | None = None,
    eccentricity: float | None = None,
    on: Group | str | Sequence[Group | str] | None = None,
    indirect: bool = False,
    tolerance: float | None = None,
    without: Collection[str] = (),
    solver: str | None = None,
    **options: Any,
) -> InfluenceLine:
    """A response as a unit load moves along a path, from one adjoint solve for each value.

    Give one of `displacement`, `reaction` and `force`. The line has the shape and the sign of what
    `Result` answers to the same question. The model's own loads play no part.

    Args:
        path: a chain's group, node ids in order, or points (k, 3) joined by straight lines. A
            beam carries the load wherever it stands; other cells share it among their nodes.
        displacement, reaction: (nodes, name), as in `(node, "uz")` or `(nodes, "fz")`.
        force: (group, name), as in `(girder, "My")` or `(studs, "force")`.
        index: picks from that output, as in 12 for a connector or (3, 1) for the end of cell 3.
        load: the moving force (3,). By default 1 downward: along -z, or -y in the xy plane.
        eccentricity: of a load on beams, along local y from the shear centre.
        on: the groups that may carry the load, where the path lies on several.
        indirect: load only the path's nodes, by the lever rule, as stringers do.
        tolerance: how far the path may lie from the cells; a millionth of the model by default.
        without: names of groups and supports to leave out, as in a construction stage.
        options: for `Result.forces`, such as `at=0.4`; or `group=`, whose warping is meant.

    Raises:
        ModelError: the path leaves the structure, or the response is not linear in the load.
    """
    system = System(
        model, without=[without] if isinstance(without, str) else without, solver=solver
    )
    require_symmetry(system, "influence_line", "`static` with the load at each place")
    asked = {"displacement": displacement, "reaction": reaction, "force": force}
    response = _response(system, asked, index, options)
    placing = {} if eccentricity is None else {"eccentricity": eccentricity}
    if placing and model.plane is not None:
        raise ModelError(
            f"influence_line: eccentricity takes the load out of the {model.plane} plane. "
            "Use a 3D model."
        )
    route = _route(system, path, on, indirect, tolerance)
    moving = MovingLoad(system, route, _force(model, load), placing)
    if isinstance(response, Force):
        at = options.get("at")
        sections = np.ravel([] if at is None or isinstance(at, str) else at)
        moving.cut_at_sections(response.batch, response.rows, sections)
    if placing:
        moving.grade()
    cuts = moving.route.cuts
    values = _ordinates(moving, response, stations(cuts, 3))
    return InfluenceLine(response.name, fitted(cuts, values))


def _ordinates(moving: MovingLoad, response: Displacement | Reaction | Force, at: Floats) -> Floats:
    """(p, j, ...) the response to the load at j distances in each piece of its route."""
    piece, distance = np.indices(at.shape)[0].ravel(), at.ravel()
    forces, equations = moving.forces(piece, distance), LinearSolver(moving.system)
    refuse_unresisted(moving.system, abs(forces).sum(axis=0))
    moving.system.spins.refuse_driven(forces.T)
    entries = np.arange(np.prod(response.shape, dtype=int))
    values = np.empty((at.size, len(entries)))
    for some in np.array_split(entries, -(-len(entries) // SOLVES_AT_ONCE)):
        states = equations.solve_all([response.adjoint(entry) for entry in some], initial=False)
        values[:, some] = forces @ np.column_stack([state.u for state in states])
    if isinstance(response, Force):
        for places, rows, loads in moving.rounds(response.batch, piece, distance, response.rows):
            values[places] += response.direct(rows, loads)
    return values.reshape(*at.shape, *response.shape)


def _response(
    system: System, asked: dict[str, Any], index: Any, options: dict[str, Any]
) -> Displacement | Reaction | Force:
    given = [(kind, pair) for kind, pair in asked.items() if pair is not None]
    kind, pair = given[0] if len(given) == 1 else ("", None)
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], str)):
        raise ModelError(
            "influence_line: give one of displacement=(nodes, 'uz'), reaction=(nodes, 'fz') and "
            "force=(group, 'My')."
        )
    if kind == "force":
        return Force(system, pair[0], pair[1], ... if index is None else index, options)
    for name in [*options.keys() - {"group"}, *([] if index is None else ["index"])]:
        raise unknown(f"option of a {kind}'s influence line", name, ["group"])
    group = None if options.get("group") is None else system.model.group(options["group"]).name
    return (Displacement if kind == "displacement" else Reaction)(system, pair[0], pair[1], group)


def _route(system: System, path: Any, on: Any, indirect: bool, tolerance: float | None) -> Route:
    model = system.model
    line = read_path(model, path)
    if flag("influence_line", "indirect", indirect):
        if on is not None or tolerance is not None:
            raise ModelError("influence_line: an indirect load needs no on= or tolerance=.")
        return indirect_route(model, line)
    if on is None and isinstance(path, Group | str) and path not in model.node_sets:
        on = path
    carriers = on if isinstance(on, list | tuple) else [on]
    groups = None if on is None else {model.group(each).name for each in carriers}
    reach = 1e-6 * model.nodes.size if tolerance is None else tolerance
    return direct_route(system, line, groups, scalar("influence_line", "tolerance", reach, above=0))


def _force(model: Model, load: ArrayLike | None) -> Floats:
    if load is None:
        return 0.0 - upward(model.plane)
    force = number("influence_line", "load", load)
    if np.shape(force) != (3,) or not force.any():
        raise ModelError(f"influence_line: load is {load!r}. Give a force, such as (0, 0, -1).")
    if model.plane is not None and force[TRANSLATIONS.index(OUT_OF_PLANE[model.plane][0])]:
        raise ModelError(f"influence_line: load is {load!r}. Give one in the {model.plane} plane.")
    return force
