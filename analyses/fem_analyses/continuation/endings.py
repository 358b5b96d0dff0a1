"""Why a run ends, in a word and in a sentence."""

from typing import NamedTuple

SENTENCES = {
    "limit point": "The load can go no further than a limit point at {}. To follow the path beyond "
    'it, use `nonlinear` with control="arc-length".',
    "snap-back": "The controlled displacement turns back at {}: a snap-back. To follow the path "
    'beyond it, use control="arc-length".',
    "bifurcation": "The structure buckles at a bifurcation at {}. Give it an imperfection to "
    'follow the buckled path, or use `nonlinear` with bifurcation="pass" to keep to this one.',
    "mechanism": "The structure becomes a mechanism at its limit load, {}. To follow its motion, "
    'use `nonlinear` with displacement control, or with control="arc-length" and until=.',
}


class Ending(NamedTuple):
    """Why a run ended: a word for `PathResult.stop`, and a sentence."""

    stop: str
    message: str


def target_reached(factor: float) -> Ending:
    """The ending at the last target."""
    return Ending("target", f"Reached the target, at factor {factor:.6g}.")


def failure(kind: str, factor: float) -> Ending:
    """The ending for one of `SENTENCES`."""
    return Ending(kind, SENTENCES[kind].format(f"factor {factor:.6g}"))


def no_convergence(step: int, factor: float, trouble: object) -> Ending:
    """The ending for a step that cannot be taken."""
    return Ending(
        "no convergence",
        f"No convergence in step {step}, from factor {factor:.6g}, however short the step. "
        f"{trouble} Look there for a member that has lost its stiffness, or a crushed cell.",
    )


def out_of_steps(most: int, factor: float) -> Ending:
    """The ending at `max_steps`."""
    return Ending("max_steps", f"Stopped at factor {factor:.6g} by max_steps={most}.")
