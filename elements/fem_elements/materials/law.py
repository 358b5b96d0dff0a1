"""What bars and springs ask of a uniaxial law."""

from collections.abc import Callable

import numpy as np

from fem_core.base import Bools, Floats, PerCell
from fem_core.contracts import Branch, Law

TYPICAL_STRAIN = 1e-3
"""Scales margins and tolerances where a law has no yield strain to do it."""

BROKEN = "it has passed its fracture and still carries load. Use event_to_event, which stops there."
CONTACT = "a contact opens or closes, unseen by a linear analysis. Use nonlinear or event_to_event."


def beyond(branch: Branch, strain: Floats) -> Bools:
    """Where `strain` lies past an end of `branch` by more than round-off."""
    slack = 1e-9 * TYPICAL_STRAIN
    return (strain < branch.low - slack) | (strain > branch.high + slack)


def broken(law: Law, strain: Floats, state: Floats) -> Bools:
    """Where `strain` lies past a fracture."""
    columns = [kind == "fracture" for kind in law.event_kinds]
    if not any(columns):
        return np.zeros(len(strain), dtype=bool)
    return np.any(law.events(strain, state)[:, columns] < -1e-4, axis=1)


def root(function: Callable[[Floats], tuple[Floats, PerCell]], strain: Floats) -> Floats:
    """The strains at which a rising function is zero, from its value (a strain) and its slope.

    Newton's method, with bisection where a step would leave the bracket found so far.
    """
    low, high = np.full(len(strain), -np.inf), np.full(len(strain), np.inf)
    with np.errstate(invalid="ignore"):
        for _ in range(200):
            miss, slope = function(strain)
            guess = strain - miss / np.where(slope > 0, slope, 1.0)
            done = np.abs(guess - strain) <= 1e-15 * (np.abs(strain) + TYPICAL_STRAIN)
            done |= high - low <= 1e-15 * np.abs(strain)
            if done.all():
                break
            low, high = np.where(miss < 0, strain, low), np.where(miss > 0, strain, high)
            guess = np.where((guess > low) & (guess < high), guess, (low + high) / 2)
            strain = np.where(done, strain, guess)
    return strain
