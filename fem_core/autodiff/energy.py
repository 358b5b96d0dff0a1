"""Elements from their strain energy."""

import threading
import traceback
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_core.autodiff.cell import EnergyCell
from fem_core.autodiff.derivation import Derivation, Traced
from fem_core.autodiff.expressions import as_node, depending, inputs
from fem_core.autodiff.turning import misreading
from fem_core.base.arrays import Array, Bools, Floats
from fem_core.base.description import cell_structure, with_cell_numbers
from fem_core.base.errors import KetaError, ModelError, UnsupportedError, listing
from fem_core.contracts.cells import Cells
from fem_core.contracts.element import Element
from fem_core.contracts.faces import FACE_FORCE
from fem_core.contracts.loads import Loads
from fem_core.contracts.trial import Response, Trial

_derivations: dict[tuple, Derivation] = {}
_deriving = threading.RLock()
_tested: weakref.WeakSet[Cells] = weakref.WeakSet()

CURVED = 0.1
"""The change of slope from which a law that is hidden in a square is worth a warning."""


class EnergyElement(Element):
    """An elastic element type that is given by its energy; Keta derives the rest exactly.

    Subclass it as a frozen dataclass, declare `shapes` and `dofs`, and write `energy`. For loads,
    list them in `load_names` and put their potential into the energy.

    The functions are written in numpy for one cell. Inside them a numeric field is that cell's
    value, also within a material or a section. A tuple is one vector for all cells, and a field
    annotated `int` stays a Python number.

    Geometric stiffness is the stresses times the second derivatives of the strains. The strains
    are what the energy squares. In any other energy, mark them: `e = cell.strain(...)`.
    Strains that give the wrong stiffness in a rigid rotation are refused.
    """

    reads_cells = True

    def energy(self, cell: EnergyCell) -> Any:
        """The strain energy of one cell, less the work of its loads."""
        raise self.lacks("energy", "every analysis")

    def kinetic_energy(self, cell: EnergyCell) -> Any:
        """The kinetic energy, with the cell's DOFs read as velocities. It gives the mass."""
        return None

    def results(self, cell: EnergyCell) -> Mapping[str, Any]:
        """What `Result.forces` gives: a number or an array for each name."""
        return {}

    @classmethod
    def provides(cls, method: str) -> bool:
        source = {"mass": "kinetic_energy", "outputs": "results"}.get(method)
        if source is None:
            return super().provides(method)
        return any(getattr(cls, n) is not getattr(EnergyElement, n) for n in (method, source))

    def prepare(self, cells: Cells) -> Mapping[str, Array]:
        self._derivation(cells, refresh=True)
        return {}

    @property
    def is_elastic(self) -> bool:
        return True

    def is_symmetric(self, loads: Loads) -> bool:
        return True

    def stiffness(self, cells: Cells) -> Floats:
        return self._matrix("stiffness", cells)

    def initial_vector(self, cells: Cells) -> Floats | None:
        return self._run("initial_vector", cells)

    def load_vector(self, cells: Cells, loads: Loads) -> Floats | None:
        own = self._run("load_vector", cells, self._resting(cells, loads))
        return own + self._dead_load(cells, loads)

    def geometric_stiffness(self, cells: Cells, trial: Trial) -> Floats | None:
        self._test_strains(cells)
        return self._matrix("geometric_stiffness", cells, trial)

    def mass(self, cells: Cells) -> Floats | None:
        if self._derivation(cells).at_rest.kinetic is None:
            raise self.lacks("kinetic_energy", "vibration or self-weight")
        return self._matrix("mass", cells)

    def respond(self, cells: Cells, trial: Trial) -> Response:
        if not trial.large:
            self._test_strains(cells)
        both = self._run("large_response" if trial.large else "small_response", cells, trial)
        n, m = trial.u.shape
        force = both[:, :m] - self._dead_load(cells, trial.loads)
        return Response(force, both[:, m:].reshape(n, m, m), np.zeros((n, 0)))

    def yield_ratio(self, cells: Cells, trial: Trial) -> Floats | None:
        return None

    def outputs(self, cells: Cells, trial: Trial, **options: Any) -> Mapping[str, Array]:
        if options:
            raise ModelError(
                f"forces: {type(self).__name__} takes no options. Leave out {listing(options)}."
            )
        named = self._derivation(cells).at_rest.outputs
        if not named:
            return {}
        kind = "large" if trial.large else "linear" if trial.state is None else "small"
        ends = np.cumsum([each.size for each in named.values()])
        parts = np.split(self._run(f"{kind}_outputs", cells, trial), ends[:-1], axis=1)
        return {
            name: part.reshape(len(cells), *named[name].shape)
            for name, part in zip(named, parts, strict=True)
        }

    def cautions(self, cells: Cells, trial: Trial) -> Mapping[str, Bools]:
        if trial.large or trial.state is None:
            return {}
        if (slopes := self._run("hidden_laws", cells, trial)) is None:
            return {}
        at_rest, now = np.split(slopes, 2, axis=1)
        message = (
            f"{type(self).__name__}.energy squares a nonlinear function of its strain, and "
            'geometry="small" has made that function linear too. Mark the strain inside it: '
            "e = cell.strain(...)."
        )
        return {message: (abs(now - at_rest) > CURVED * abs(at_rest)).any(axis=1)}

    def _test_strains(self, cells: Cells) -> None:
        """Refuse strains that a rigid rotation of a few of the cells shows to be none."""
        if cells in _tested:
            return
        some = np.unique(np.linspace(0, len(cells) - 1, 8).astype(int))

        def rates(a: Floats, b: Floats) -> Floats:
            copies = cells.take(np.tile(some, len(a)))
            values = self._run("rates", copies, a=a, b=b)
            return np.moveaxis(values.reshape(*a.shape[:2], 5, -1), 2, 0)

        with np.errstate(all="ignore"):  # a law such as Hertz's has no third derivative at rest
            share = misreading(self, cells.xyz[some], rates)
        if share:
            raise UnsupportedError(
                f"What {type(self).__name__}.energy squares or marks are not its strains: in a "
                f"rigid rotation their geometric stiffness is {share:.1%} off. Buckling, preloads "
                "and small-displacement paths need them. Mark a measure that no rotation changes, "
                "such as C = cell.strain(F.T @ F) and not F, and write the energy in that alone."
            )
        _tested.add(cells)

    def _dead_load(self, cells: Cells, loads: Loads) -> Floats | float:
        """The weight, and any loads on the faces of a solid."""
        dead = Loads(loads[kind] for kind in ("gravity", FACE_FORCE) if kind in loads)
        force = super().load_vector(cells, dead) if dead else None
        return 0.0 if force is None else force

    def _width(self, cells: Cells) -> int:
        return cells.nodes.shape[1] * len(self.dofs) + len(self.own_dofs)

    def _resting(self, cells: Cells, loads: Loads) -> Trial:
        return Trial(np.zeros((len(cells), self._width(cells))), loads)

    def _matrix(self, name: str, cells: Cells, trial: Trial | None = None) -> Floats:
        return self._run(name, cells, trial).reshape(len(cells), self._width(cells), -1)

    def _run(self, name: str, cells: Cells, trial: Trial | None = None, **more: Floats) -> Any:
        """The values of one of the derivation's tapes, or None if it has none."""
        with _deriving:
            tape = getattr(self._derivation(cells), name)
        sources = {f"parameter {key}": values for key, values in cells.properties.items()}
        sources |= {"xyz": cells.xyz, **more}
        if trial is not None:
            sources["u"] = trial.u
            sources |= {f"load {n}": trial.loads.total(n, len(cells)) for n in self.load_names}
        return None if tape is None else tape(len(cells), sources)

    def _derivation(self, cells: Cells, refresh: bool = False) -> Derivation:
        """Each new system traces again, since a function may read globals that have changed."""
        key = (type(self), cells.shape, tuple(self.dofs), self.own_dofs, cell_structure(self))
        with _deriving:
            if refresh or key not in _derivations:
                new = _derive(self, cells.shape, self._width(cells))
                if key not in _derivations or not _derivations[key].at_rest.same_as(new.at_rest):
                    _derivations[key] = new
            return _derivations[key]


def _derive(element: EnergyElement, shape: str, width: int) -> Derivation:
    name, stand_in = type(element).__name__, _stand_in(element)

    def trace(step: Array, start: Array | None) -> Traced:
        def call(method: str, read: Any) -> Any:
            cell = EnergyCell(element, shape, step, start)
            try:
                return read(getattr(stand_in, method)(cell))
            except KetaError:
                raise
            except (TypeError, ValueError, AttributeError, LookupError) as error:
                raise _untraceable(stand_in, method, error) from error

        return Traced(
            call("energy", as_node),
            call("kinetic_energy", lambda value: None if value is None else as_node(value)),
            call("results", lambda named: {key: _nodes(value) for key, value in named.items()}),
        )

    derivation = Derivation(name, width, element.load_names, trace)
    energy = derivation.at_rest.energy
    for load in element.load_names:
        if energy not in depending([energy], [inputs(f"load {load}")]):
            raise ModelError(
                f"{name} lists the load {load!r}, but its energy does not depend on it. "
                f"Use cell[{load!r}] there, or take it out of load_names."
            )
    return derivation


def _stand_in(element: EnergyElement) -> EnergyElement:
    """A copy whose numbers are the inputs of one cell."""
    return with_cell_numbers(
        element, lambda path, value: inputs(f"parameter {path}", *np.shape(value)[1:])
    )


def _nodes(value: Any) -> Array:
    values = np.asarray(value, dtype=object)
    return np.array([as_node(each) for each in values.flat], dtype=object).reshape(values.shape)


def _untraceable(element: EnergyElement, method: str, error: BaseException) -> ModelError:
    file = getattr(element, method).__code__.co_filename
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    place = f" at line {frames[-1].lineno}, `{frames[-1].line}`" if frames else ""
    reason = error.__cause__ or error  # numpy hides why an array of floats refused a value
    if "dtype('O')" in str(reason):
        reason = TypeError(
            "arrays of floats and np.linalg, except for norm, need values that are not known yet. "
            "Use a = a + b for a += b, and write determinants and inverses out"
        )
    elif "loop of ufunc" in str(error):
        reason = TypeError(
            "this array mixes plain numbers with unknown ones. Loop over its entries"
        )
    return ModelError(
        f"Cannot differentiate {type(element).__name__}.{method}{place}: "
        f"{str(reason).removesuffix('.')}."
    )
