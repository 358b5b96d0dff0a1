"""The extremes of a response, and their envelope over load combinations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_analyses.linear.statics import static
from fem_core import Group, Model, ModelError, Result, Table
from fem_core.base import Summarised
from fem_core.model import NodeIds
from fem_core.results import Frames


@dataclass(frozen=True, eq=False, repr=False)
class Extremes(Summarised):
    """The greatest and the least value of a response, each in the shape of the response.

    Attributes:
        max, min: numbers for one response, arrays for many.
        max_by, min_by: what governs. Among combinations it is a name. For a train it is each
            axle's distance along the path, on a last axis; NaN if the train is better away.
    """

    max: Any
    min: Any
    max_by: Any
    min_by: Any

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            if np.ndim(values) == 0:
                vars(self)[name] = np.asarray(values).item()

    def summary(self) -> Table:
        """One row for each response, to print or export."""
        shape = np.shape(self.max)
        columns: dict[str, Any] = {}
        if shape:
            columns["index"] = [", ".join(map(str, index)) for index in np.ndindex(shape)]
        for name in ("max", "max_by", "min", "min_by"):
            values = np.asarray(getattr(self, name))
            columns[name] = values.reshape(-1, *values.shape[len(shape) :])
        return Table(columns, "Envelope")


class Envelope:
    """Named results, which answer as one `Result` does, but with `Extremes`.

    Attributes:
        results: each result by name, for the forces that go with a governing one.
    """

    def __init__(self, results: Mapping[str, Result]) -> None:
        named = isinstance(results, Mapping) and all(
            isinstance(r, Result) for r in results.values()
        )
        if not named or not results:
            raise ModelError(f"Envelope: got {results!r:.80}. Give a dict of results by name.")
        self.results = dict(results)

    @property
    def frames(self) -> Frames:
        """The results, under their names."""
        results, labels = list(self.results.values()), list(map(str, self.results))
        return Frames("case", len(results), results.__getitem__, labels=labels)

    def of(self, response: Callable[[Result], Any]) -> Extremes:
        """The extremes of any function of a result. Of equal values the first one governs."""
        if not callable(response):
            raise ModelError(f"Envelope.of: got {response!r:.80}. Give a function of a result.")
        answers = [response(result) for result in self.results.values()]
        try:
            if any(answer is None for answer in answers):  # numpy would read it as NaN
                raise TypeError
            values = np.array(answers, dtype=float)
        except (TypeError, ValueError):
            raise ModelError(
                f"Envelope.of: the function returned {answers!r:.80}. It must return a number, "
                "or an array of one shape, for each result."
            ) from None
        names = np.array(list(self.results))
        most, least = values.argmax(axis=0), values.argmin(axis=0)
        return Extremes(values.max(axis=0), values.min(axis=0), names[most], names[least])

    def displacement(
        self, nodes: NodeIds | None = None, dof: str = "ux uy uz", **options: Any
    ) -> Extremes:
        """The extremes of `Result.displacement`."""
        return self.of(lambda result: result.displacement(nodes, dof, **options))

    def reaction(
        self, nodes: NodeIds | None = None, force: str = "fx fy fz", **options: Any
    ) -> Extremes:
        """The extremes of `Result.reaction`."""
        return self.of(lambda result: result.reaction(nodes, force, **options))

    def forces(self, group: Group | str, **options: Any) -> dict[str, Extremes]:
        """The extremes of each column of `Result.forces`, over the stages that have the group."""
        having = {
            name: result
            for name, result in self.results.items()
            if result.model.group(group).name not in result.system.without
        }
        present = Envelope(having) if having else self
        tables = {id(each): each.forces(group, **options) for each in present.results.values()}

        def extremes(name: str) -> Extremes:
            return present.of(lambda result: tables[id(result)][name])

        first, *others = tables.values()
        return {name: extremes(name) for name in first if all(name in table for table in others)}

    def __repr__(self) -> str:
        return f"Envelope of {', '.join(map(str, self.results))}"


def envelope(
    model: Model, cases: Sequence[str] | None = None, *, solver: str | None = None
) -> Envelope:
    """Solve load cases or combinations on one factorisation, for their extremes.

    Args:
        cases: names. By default all the model's combinations, or its cases if it has none.
    """
    if not isinstance(model, Model):
        raise ModelError(f"envelope: got {model!r:.80}. Give a Model, or use Envelope(results).")
    if cases is None:
        cases = tuple(model.combinations) or model.cases
    if not isinstance(cases, list | tuple) or not cases:
        raise ModelError(f"envelope: the cases are {cases!r}. Give a list of load cases' names.")
    return Envelope(static(model, list(cases), solver=solver))
