"""Examining one model, and the verdict on it."""

import contextlib
import enum
import time
import traceback
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fem_benchmarks.cross_examination.evidence import Comparison, TrueWarning
from fem_benchmarks.cross_examination.families import FAMILIES
from fem_core import KetaError, KetaWarning, Model


class Verdict(enum.Enum):
    RIGHT = "right"
    TRULY_WARNED = "truly warned"
    FALSELY_WARNED = "falsely warned"
    WRONG_BUT_WARNED = "wrong, warned"
    REFUSED = "refused"
    WRONG = "WRONG"
    HANG = "HANG"
    EXCEPTION = "EXCEPTION"


GOOD = (Verdict.RIGHT, Verdict.TRULY_WARNED)
# A sound model got no clean answer, but nobody was misled.
NUISANCES = (Verdict.FALSELY_WARNED, Verdict.WRONG_BUT_WARNED, Verdict.REFUSED)
FAULTS = (Verdict.WRONG, Verdict.HANG, Verdict.EXCEPTION)


@dataclass(frozen=True)
class Finding:
    """The verdict on one model, and the reason for it in a line; `seconds` of processor time."""

    family: str
    seed: int
    verdict: Verdict
    reason: str = ""
    seconds: float = 0.0


@dataclass
class Hearing:
    """All that came out about one model. `confirmed` holds what bears out each warning."""

    models: list[Model] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    confirmed: dict[str, list[TrueWarning]] = field(default_factory=dict)
    error: Exception | None = None

    @contextlib.contextmanager
    def keeping_errors(self) -> Iterator[None]:
        """Keep the first exception as evidence instead of raising it."""
        try:
            yield
        except Exception as error:
            self.error = self.error or error

    def verdict(self) -> tuple[Verdict, str]:
        """The verdict and its reason.

        Neither a refusal nor a true warning about something else excuses a wrong number.
        """
        if self.error is not None and not isinstance(self.error, KetaError):
            return Verdict.EXCEPTION, traceback.format_exception_only(self.error)[-1].strip()
        unconfirmed = [message for message in self.warnings if not self.confirmed.get(message)]
        excused = {name for own in self.confirmed.values() for each in own for name in each.excuses}
        wrong = [
            f"{each.name}: out by {each.error:.3g}"
            for each in self.comparisons
            if not each.agrees and each.name not in excused
        ]
        if wrong and unconfirmed:
            return Verdict.WRONG_BUT_WARNED, f"{wrong[0]}; {unconfirmed[0]}"
        if wrong:
            return Verdict.WRONG, wrong[0]
        if self.error is not None:
            return Verdict.REFUSED, f"{type(self.error).__name__}: {self.error}"
        if not self.comparisons:
            return Verdict.EXCEPTION, "the family compared nothing"
        if unconfirmed:
            return Verdict.FALSELY_WARNED, unconfirmed[0]
        return (Verdict.TRULY_WARNED, self.warnings[0]) if self.warnings else (Verdict.RIGHT, "")


def hear(family: str, seed: int) -> Hearing:
    """Build and analyse the model that a family makes of a seed, in this process."""
    rng = np.random.default_rng([seed, zlib.crc32(family.encode())])
    hearing, allowed = Hearing(), []
    with warnings.catch_warnings(record=True) as caught, hearing.keeping_errors():
        warnings.simplefilter("always", KetaWarning)
        for item in FAMILIES[family].examine(rng):
            if isinstance(item, Comparison):
                hearing.comparisons.append(item)
            elif isinstance(item, TrueWarning):
                allowed.append(item)
            else:
                hearing.models.append(item)
    hearing.warnings = [str(w.message) for w in caught if issubclass(w.category, KetaWarning)]
    with warnings.catch_warnings(action="ignore"), hearing.keeping_errors():
        for message in hearing.warnings:
            hearing.confirmed[message] = [each for each in allowed if each.confirms(message)]
    return hearing


def examine(family: str, seed: int) -> Finding:
    """The finding on one model."""
    start = time.process_time()
    verdict, reason = hear(family, seed).verdict()
    return Finding(family, seed, verdict, reason, time.process_time() - start)
