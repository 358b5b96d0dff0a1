"""What the user says: nodes, groups, constraints and loads, checked and kept as given."""

from fem_core.model import records
from fem_core.model.groups import Group
from fem_core.model.mesh import Bound, NodeIds
from fem_core.model.model import Case, Model, require_model
from fem_core.model.nodes import FARTHEST, where, within_range
from fem_core.model.records import (
    DEFAULT_CASE,
    FORCE_ON,
    FORCES,
    OUT_OF_PLANE,
    AppliedLoad,
    Distribution,
    ElementLoad,
    Equation,
    Gravity,
    NodalLoad,
    RigidLink,
    Support,
    Tie,
    joined_nodes,
    support_names,
    upward,
)

__all__ = [
    "DEFAULT_CASE",
    "FARTHEST",
    "FORCES",
    "FORCE_ON",
    "OUT_OF_PLANE",
    "AppliedLoad",
    "Bound",
    "Case",
    "Distribution",
    "ElementLoad",
    "Equation",
    "Gravity",
    "Group",
    "Model",
    "NodalLoad",
    "NodeIds",
    "RigidLink",
    "Support",
    "Tie",
    "joined_nodes",
    "records",
    "require_model",
    "support_names",
    "upward",
    "where",
    "within_range",
]
