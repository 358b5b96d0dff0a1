"""Checks on what a user gives. `owner` is the call or the object, and `name` the argument."""

import sys
from typing import Any

import numpy as np

from fem_core.base.arrays import Floats
from fem_core.base.errors import ModelError


def number(
    owner: str, name: str, value: Any, *, above: float | None = None, least: float | None = None
) -> Any:
    """Return `value` as a float or a read-only copy, once it is finite and within its bound."""
    if type(value) in (float, int) and abs(value) <= sys.float_info.max:
        plain = float(value)
        if (above is None or plain > above) and (least is None or plain >= least):
            return plain
    try:
        if value is None or isinstance(value, str | bytes):
            raise TypeError
        array = None if np.iscomplexobj(value) else np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"{owner}: {name} is {value!r:.80}. Give a number.") from None
    except OverflowError:
        raise ModelError(f"{owner}: {name} is beyond 1e308. Give a finite number.") from None
    if array is None:
        raise ModelError(f"{owner}: {name} is {value!r:.80}. Give a number that is real.")
    good, wanted = np.isfinite(array), "a finite number"
    if above is not None:
        good, wanted = good & (array > above), f"a finite number above {above:g}"
    if least is not None:
        good, wanted = good & (array >= least), f"a finite number of {least:g} or more"
    if not good.all():
        first = np.argwhere(~np.atleast_1d(good))[0]
        place = str(first.tolist()) if array.ndim else ""
        found = np.atleast_1d(array)[tuple(first)]
        raise ModelError(f"{owner}: {name}{place} is {found:g}. Give {wanted}.")
    array.flags.writeable = False
    return array if array.ndim else float(array)


def scalar(
    owner: str, name: str, value: Any, *, above: float | None = None, least: float | None = None
) -> float:
    """Return `value` once it is one finite number within its bound."""
    checked = number(owner, name, value, above=above, least=least)
    if np.ndim(checked):
        raise ModelError(f"{owner}: {name} has shape {np.shape(checked)}. Give one number.")
    return float(checked)


def count(owner: str, name: str, value: Any, least: int = 1, most: int = sys.maxsize) -> int:
    """Return `value` once it is a whole number from `least` to `most`."""
    if isinstance(value, int | np.integer) and abs(int(value)) > most:
        found = f"{value:,}" if abs(int(value)) < 10**30 else "beyond 1e30"
        raise ModelError(f"{owner}: {name} is {found}. Give from {least} to {most:,}.")
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ModelError(f"{owner}: {name} is {value!r}. Give a whole number of {least} or more.")
    return int(value)


def flag(owner: str, name: str, value: Any) -> bool:
    """Return `value` once it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ModelError(f"{owner}: {name} is {value!r}. Give True or False.")
    return bool(value)


def text(owner: str, name: str, value: Any) -> str:
    """Return `value` once it is text."""
    if not isinstance(value, str):
        raise ModelError(f"{owner}: {name} is {value!r:.80}. Give text.")
    return value


def names(owner: str, name: str, value: Any) -> list[str]:
    """Return `value`, which is one name or a collection of them, as a list."""
    listed = items(value)
    if not all(isinstance(each, str) for each in listed):
        raise ModelError(f"{owner}: {name} is {value!r:.80}. Give a name or a list of names.")
    return listed


def items(value: Any) -> list[Any]:
    """The items of a collection, or else the value alone."""
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def vector(owner: str, name: str, value: Any) -> Floats:
    """Return `value` as three finite numbers."""
    checked = number(owner, name, value)
    if np.shape(checked) != (3,):
        raise ModelError(f"{owner}: {name} is {value!r:.60}. Give a vector (x, y, z).")
    return checked


def vectors(owner: str, name: str, value: Any) -> Floats:
    """Return `value` as (..., 3) finite numbers."""
    array = np.asarray(number(owner, name, value))
    if array.shape[-1:] != (3,):
        raise ModelError(f"{owner}: {name} has shape {array.shape}. Give x, y and z for each.")
    return array


def interval(owner: str, name: str, value: Any) -> tuple[float, float]:
    """The low and the high end of a range, which may be one number."""
    try:
        ends = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        ends = np.array(np.nan)
    if ends.shape not in ((), (2,)) or np.isnan(ends).any():
        raise ModelError(f"{owner}: {name} is {value!r:.80}. Give a number or (low, high).")
    return float(ends.min()), float(ends.max())
