"""Which state of a result is shown, and what it is called."""

from collections.abc import Mapping
from dataclasses import dataclass

from fem_analyses.continuation.result import PathResult
from fem_analyses.dynamics.vibration import ModalResult
from fem_analyses.stability.elastic import BucklingResult
from fem_analyses.stability.modes import Modes
from fem_core import ModelError, Result
from fem_core.model import DEFAULT_CASE


@dataclass(frozen=True, eq=False)
class View:
    """One state as a plain result, with its caption. `mode` says that its size means nothing."""

    result: Result
    caption: str
    mode: bool = False


def view_of(result: Result, *, mode: int | None = None, step: int | None = None) -> View:
    """A mode, a step, or else the state that the result's forces belong to."""
    if not isinstance(result, Result):
        raise ModelError(
            f"Got {type(result).__name__}. Give one result of an analysis, such as static(model)."
        )
    if mode is not None and not isinstance(result, Modes):
        raise ModelError(f"mode is {mode!r}, but this result has no modes. Leave it out.")
    if step is not None and not isinstance(result, PathResult):
        raise ModelError(f"step is {step!r}, but this result has no steps. Leave it out.")
    if isinstance(result, PathResult):
        state = result.step(step := -1 if step is None else step)
        number = step % len(result.factors)
        return View(state, f"Step {number}, load factor {result.factors[step]:.5g}")
    if isinstance(result, Modes) and mode is not None:
        shape = result.mode(mode)
        caption = f"Mode {mode % len(result.shapes)}"
        if isinstance(result, BucklingResult):
            caption += f", buckling factor {result.factors[mode]:.5g}"
        if isinstance(result, ModalResult):
            caption += f", frequency {result.frequencies[mode]:.5g}"
        return View(shape, caption, mode=True)
    return View(result, case_words(result.state.loading.factors))


def case_words(factors: Mapping[str, float]) -> str:
    """Factored load cases as a caption; nothing for the default case."""
    if dict(factors) == {DEFAULT_CASE: 1}:
        return ""
    terms = [name if factor == 1 else f"{factor:g} × {name}" for name, factor in factors.items()]
    return f"Under {' + '.join(terms) or 'no load'}"


def joined(*parts: str) -> str:
    """The parts of a title that are not empty, as one line."""
    first, *others = filter(None, parts)
    return ", ".join([first, *(part[0].lower() + part[1:] for part in others)])
