"""The kinds of result that a file holds, and the keys of each. These never change."""

from typing import NamedTuple

from fem_analyses.dynamics.instability import FlutterResult
from fem_analyses.dynamics.vibration import ModalResult
from fem_analyses.linear.envelopes import Envelope, Extremes
from fem_analyses.stability.elastic import BucklingResult
from fem_analyses.stability.inelastic import EffectiveLengths, InelasticBucklingResult
from fem_analyses.stability.modes import Mode
from fem_core import Result, Table


class Kind(NamedTuple):
    """A class, and the attributes that its constructor takes after any system and state.

    A file may lack those of the keys that are `optional`.
    """

    type: type
    keys: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


KINDS = {
    "state": Kind(Result),
    "buckling": Kind(BucklingResult, ("shapes", "factors", "case"), optional=("case",)),
    "inelastic_buckling": Kind(
        InelasticBucklingResult, ("shapes", "factors", "elastic_factor", "yield_factor", "yield_at")
    ),
    "effective_lengths": Kind(EffectiveLengths, ("shapes", "factors", "table", "yielded")),
    "flutter": Kind(FlutterResult, ("shapes", "factors", "frequency")),
    "modal": Kind(ModalResult, ("shapes", "frequencies", "participation", "total_mass")),
    "mode": Kind(Mode, ("modes", "index")),
    "table": Kind(Table, ("columns", "title")),
    "envelope": Kind(Envelope, ("results",)),
    "extremes": Kind(Extremes, ("max", "min", "max_by", "min_by")),
}
NAMES = {kind.type: name for name, kind in KINDS.items()}
COURSE_KEYS = ("analysis", "preload", "case", "large", "settings", "branches")
"""What a path keeps of the call that made it."""
BY_DOF = {"shapes"}
"""Keys whose last axis runs over the DOFs."""
