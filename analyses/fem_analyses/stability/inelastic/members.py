"""The members of a model that can bend as columns, gathered through `Element.bending`."""

from collections.abc import Mapping

import numpy as np

from fem_core import ModelError, System, Table
from fem_core.assembly import State
from fem_core.base import Array, Floats


class Members:
    """What `Element.bending` gives for all cells: `members["N"]`.

    An element returns, each (n,), or (n, 2) for bending about its two principal axes:

    - length, A, E, fy (NaN if unknown), I (n, 2), and bends (n, 2), false for an axis that a
      plane model holds;
    - N and mean_N, the least and the mean axial force, and force, the size of all section forces;
    - of the mode's deflection w, each (n, 2): curvature, the strain energy as ∫w''² ds; slope,
      ∫w'² ds; and drift, ∫w' ds.

    A *part* is a run of one member's cells that have the same section and material.

    Attributes:
        batches: the numbers of the batches that answered.
        first: (parts,) each part's first cell.
    """

    def __init__(self, system: System, state: State, mode: Floats | None = None) -> None:
        self._system = system
        mode = np.zeros(system.dofs.size) if mode is None else mode
        answers = {}
        for index, (batch, trial) in enumerate(
            zip(system.batches, system.trials(state), strict=True)
        ):
            answer = batch.element.bending(batch.cells, trial, system.gather(mode, batch.dofs))
            if answer is not None:
                batch.named("bending", answer, batch.cells, unknown=["fy"])
                answers[index] = {**answer, "opens": batch.cells.span[:, 0] == 0}
        if not answers:
            raise ModelError("effective_lengths: the model has no members that bend. Add beams.")
        self.batches = list(answers)
        self._cells = {
            name: np.concatenate([answer[name] for answer in answers.values()])
            for name in answers[self.batches[0]]
        }
        make = np.nan_to_num(np.column_stack([self[name] for name in ("A", "I", "E", "fy")]))
        self.first = np.flatnonzero(self["opens"] | np.any(make != np.roll(make, 1, 0), axis=1))

    def __getitem__(self, name: str) -> Array:
        return self._cells[name]

    def stress(self, force: str) -> Floats:
        """(cells,) compressive stress over fy, under the named axial force."""
        return np.maximum(-self[force], 0) / (self["A"] * self["fy"])

    def least(self, values: Floats) -> Floats:
        """(parts,) the least of the cells' values."""
        return np.minimum.reduceat(values, self.first)

    def total(self, values: Floats) -> Floats:
        """(parts, ...) the sum of the cells' values over the whole member."""
        sums = np.add.reduceat(values, np.flatnonzero(self["opens"]))
        return sums[np.cumsum(self["opens"])[self.first] - 1]

    def require_fy(self) -> None:
        """Refuse members without a yield stress."""
        start = 0
        for batch in (self._system.batches[index] for index in self.batches):
            batch.cells.require(
                np.isfinite(self["fy"][start : start + len(batch)]),
                "a column curve needs the material's fy. Give Material(..., fy=).",
            )
            start += len(batch)

    def table(self, columns: Mapping[str, Array], title: str) -> Table:
        """A row for each part and axis that can bend, in the order of the model's groups."""
        groups = [g for index in self.batches for g in self._system.batches[index].groups]
        sizes = np.array([len(group) for group in groups])
        group = np.repeat(np.arange(len(groups)), sizes)[self.first]
        start = (np.cumsum(sizes) - sizes)[group]
        member = np.cumsum(self["opens"])
        named = {
            "group": np.array([g.name for g in groups])[group, None],
            "member": (member[self.first] - member[start])[:, None],
            "cell": (self.first - start)[:, None],
            "axis": np.array(["y", "z"]),
        }
        place = {name: rank for rank, name in enumerate(self._system.model.groups)}
        order = np.argsort(np.array([place[g.name] for g in groups])[group], kind="stable")
        bends = self["bends"][self.first]
        rows = {
            name: np.broadcast_to(values, bends.shape)[order][bends[order]]
            for name, values in (named | dict(columns)).items()
        }
        return Table(rows, title)
