"""Loads that leave the plane of a plane model, whose restraint would take them unseen."""

from collections.abc import Mapping

from fem_core.assembly.numbering.batches import Batch
from fem_core.base.errors import ModelError
from fem_core.contracts.loads import Loads
from fem_core.model.model import Model
from fem_core.model.records import OUT_OF_PLANE

HELD = "which a model in the {} plane holds everywhere. Load it in its plane, or use a 3D model."


def refuse_out_of_plane(model: Model, sizes: Mapping[str, float], owner: str) -> None:
    """Refuse loads, given as their sizes by DOF name, on DOFs that the plane holds."""
    for name in (*OUT_OF_PLANE[model.plane], "warp") if model.plane else ():
        if sizes.get(name):
            raise ModelError(f"{owner}: {sizes[name]:g} acts on {name}, {HELD.format(model.plane)}")


def refuse_cell_loads_out_of_plane(plane: str, case: str, batch: Batch, loads: Loads) -> None:
    """Refuse loads on cells that have a resultant across the plane."""
    if not loads or (vectors := batch.vector("load_vector", loads)) is None:
        return
    name, columns = OUT_OF_PLANE[plane][0], batch.translations
    across = abs(vectors[:, columns.get(name, [])].sum(axis=1))
    largest = max((abs(vectors[:, own]).max() for own in columns.values()), default=0)
    batch.cells.require(
        across <= 1e-9 * largest, f"load case {case!r} acts along {name}, {HELD.format(plane)}"
    )
