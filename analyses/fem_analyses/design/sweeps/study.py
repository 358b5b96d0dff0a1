"""`sweep`: many cases of one function, as a table."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from fem_analyses.design.sweeps import journal
from fem_analyses.design.sweeps import workers as running
from fem_analyses.design.sweeps.cases import RESERVED, Outcome
from fem_core import ModelError, Table
from fem_core.base import Array, count, reporting, thread_count, warn

NOT_RUN = Outcome({}, "Not run: the sweep was interrupted.")


def sweep(
    function: Callable[..., Any],
    parameters: Mapping[str, Any] | Iterable[Mapping[str, Any]],
    *,
    executor: Any = None,
    workers: int | None = None,
    file: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Table:
    """Call `function(**case)` for many cases in parallel, and tabulate what it returns.

    The table has a row per case, in the order given: the parameters, the outputs (`result`, or
    the keys of a returned dict), `error` and `warning`. A case that fails has NaN outputs and
    its error, and the others go on. Ctrl-C returns what has been reached.

    Args:
        parameters: `{name: values}` for every combination, the last name varying fastest; or a
            list of `{name: value}`, or a `Table`, for just those cases.
        executor: a Dask `Client` or a `concurrent.futures` executor, in place of local processes.
        workers: how many local processes; by default one per core.
        file: records each case as it ends. Given again, only the rest and the failed are run.
        progress: show how far a long sweep has come.
    """
    if not callable(function):
        raise ModelError(f"sweep: function is {function!r:.60}. Give a function of the parameters.")
    if executor is not None and workers is not None:
        raise ModelError("sweep: an executor has its own workers. Give executor= or workers=.")
    processes = thread_count() if workers is None else count("sweep", "workers", workers)
    cases = _cases(parameters)
    with contextlib.ExitStack() as stack:
        log = None if file is None else stack.enter_context(journal.opened(file, function, cases))
        done = dict(log.done) if log else {}
        rest = {row: case for row, case in enumerate(cases) if row not in done}
        if executor is None:
            outcomes = running.on_processes(processes, function, rest)
        else:
            outcomes = running.on_executor(executor, function, rest)
        report, failed = stack.enter_context(reporting("sweep", progress)), 0
        with contextlib.suppress(KeyboardInterrupt), contextlib.closing(outcomes):
            for row, outcome in outcomes:
                done[row], failed = outcome, failed + bool(outcome.error)
                if log:
                    log.record(row, outcome)
                report(f"{len(done)} of {len(cases)} cases, {failed} failed")
    return _table(cases, [done.get(row, NOT_RUN) for row in range(len(cases))])


def _cases(parameters: Any) -> list[Mapping[str, Any]]:
    if isinstance(parameters, Table):
        cases: list[Any] = parameters.rows()
    elif isinstance(parameters, Mapping):
        axes = [
            list(values)
            if isinstance(values, Iterable) and not isinstance(values, str | Mapping)
            else [values]
            for values in parameters.values()
        ]
        cases = [dict(zip(parameters, values, strict=True)) for values in itertools.product(*axes)]
    else:
        cases = list(parameters) if isinstance(parameters, Iterable) else []
    if not cases or not all(isinstance(case, Mapping) for case in cases):
        raise ModelError(
            f"sweep: parameters are {parameters!r:.60}. Give {{name: values}} or a list of "
            "{name: value}, with at least one case."
        )
    for name in {name for case in cases for name in case}:
        if name in RESERVED or not isinstance(name, str):
            raise ModelError(f"sweep: a parameter is named {name!r}. Give it another name.")
    return cases


def _table(cases: list[Mapping[str, Any]], outcomes: list[Outcome]) -> Table:
    rows = [{**case, **outcome.outputs} for case, outcome in zip(cases, outcomes, strict=True)]
    names = dict.fromkeys(name for row in (*cases, *rows) for name in row)
    columns = {name: _column([row.get(name) for row in rows]) for name in names}
    for name, verb in zip(RESERVED, ("have no result", "gave warnings"), strict=True):
        columns[name] = texts = np.array([getattr(outcome, name) for outcome in outcomes])
        if len(marked := np.flatnonzero(texts != "")):
            warn(
                f"sweep: {len(marked)} of {len(cases)} cases {verb}; see the column {name!r}. "
                f"Row {marked[0]}: {texts[marked[0]]}"
            )
    return Table(columns)


def _column(values: list[Any]) -> Array:
    """Numbers with NaN for what is missing, text with "", or else objects."""
    given = [value for value in values if value is not None]
    if given and all(isinstance(value, str) for value in given):
        return np.array([value or "" for value in values])
    with contextlib.suppress(ValueError):
        if (numbers := np.array(given)).dtype.kind in "biuf":
            if len(given) == len(values):
                return numbers
            column = np.full((len(values), *numbers.shape[1:]), np.nan)
            column[[value is not None for value in values]] = numbers
            return column
    return np.fromiter(values, dtype=object, count=len(values))
