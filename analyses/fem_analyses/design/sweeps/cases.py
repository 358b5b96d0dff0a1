"""One case of a sweep: running it, and what came of it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fem_core import ModelError
from fem_core.base import collecting

RESERVED = ("error", "warning")


class Outcome(NamedTuple):
    """A case's outputs as plain data, or why it has none, and the warnings that it gave."""

    outputs: dict[str, Any]
    error: str = ""
    warning: str = ""


def run_case(function: Callable[..., Any], case: Mapping[str, Any]) -> Outcome:
    """Call the user's function, keeping any failure to this case."""
    with collecting() as said:
        try:
            outcome = Outcome(_outputs(function(**case), case))
        except (Exception, SystemExit) as error:
            outcome = failure(error)
    return outcome._replace(warning=" ".join(dict.fromkeys(said)))


def failure(error: BaseException) -> Outcome:
    """The outcome of a case that raised."""
    return Outcome({}, f"{type(error).__name__}: {error}")


def _outputs(answer: Any, case: Mapping[str, Any]) -> dict[str, Any]:
    named = answer if isinstance(answer, Mapping) else {"result": answer}
    for name, value in named.items():
        if not isinstance(name, str) or name in RESERVED:
            raise ModelError(f"The function returned an output named {name!r}. Rename it.")
        if name in case and not np.array_equal(value, case[name]):
            raise ModelError(
                f"The function returned {name!r}, which is also a parameter. Rename it."
            )
        if np.asarray(value).dtype.kind not in "biufU" and not (value is None and named is answer):
            raise ModelError(
                f"The function returned a {type(value).__name__} as {name!r}. "
                "Return a number, text or an array, or a dict of these."
            )
    return {name: np.asarray(value).tolist() for name, value in named.items() if name not in case}
