"""Progress of long runs."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from fem_core.base.inputs import flag

QUIET_SECONDS = 2.0
LOG_SECONDS = 10.0


@contextlib.contextmanager
def reporting(title: str, show: bool = True) -> Iterator[Callable[[str], None]]:
    """Give a function that says how far a run has come, on standard error.

    Short runs stay silent. A terminal or notebook gets one live line, and a log a line now and
    then.
    """
    flag(title, "progress", show)
    due = time.monotonic() + QUIET_SECONDS
    status = None

    def report(text: str) -> None:
        nonlocal due, status
        if not show or time.monotonic() < due:
            return
        if status is None:
            from rich.console import Console  # slow to import, and seldom needed

            console = Console(stderr=True)
            if not (console.is_terminal or console.is_jupyter):
                print(f"{title}: {text}", file=sys.stderr, flush=True)
                due = time.monotonic() + LOG_SECONDS
                return
            status = stack.enter_context(console.status(title))
        from rich.markup import escape

        status.update(escape(f"{title}: {text}"))
        due = time.monotonic() + 0.1

    with contextlib.ExitStack() as stack:
        yield report
