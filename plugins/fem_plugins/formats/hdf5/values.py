"""Plain values as JSON. What JSON lacks is an object with a "kind"."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_core.base import Array
from fem_plugins.formats.hdf5.container import Damaged

INLINE = 256
"""An array of up to this many numbers stands in the document: a dataset each would be slow."""
NUMBERS = "biuf"


class Encoder:
    """Turns values into JSON. A subclass says where large arrays go, and what else it knows."""

    def value(self, value: Any, name: str | None = None) -> Any:
        """The JSON of a value. An array with a `name` is stored as a dataset of that name."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"kind": "float", "value": str(value)}
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, np.ndarray):
            return self.array(value, name)
        if type(value) in (list, range):
            return [self.value(each) for each in value]
        if type(value) is tuple:
            return {"kind": "tuple", "items": [self.value(each) for each in value]}
        return self.other(value)

    def array(self, array: Array, name: str | None = None) -> Any:
        """The JSON of an array."""
        code: dict[str, Any] = {"kind": "array", "shape": list(array.shape)}
        if array.dtype.kind not in NUMBERS:
            code["type"] = "text" if array.dtype.kind == "U" else "any"
            return code | {"values": self.value(array.ravel().tolist())}
        code["type"] = array.dtype.name
        if not array.size or (name is None and array.size <= INLINE and np.isfinite(array).all()):
            return code | {"values": array.ravel().tolist()}
        return code | self.store(array, name)

    def store(self, array: Array, name: str | None) -> dict[str, Any]:
        """Put an array of numbers somewhere, and say where."""
        raise NotImplementedError

    def other(self, value: Any) -> Any:
        """The JSON of a mapping, or of whatever a subclass adds."""
        if not isinstance(value, Mapping):
            raise Unsaveable(value)
        return {"kind": "dict", "items": [[self.value(k), self.value(v)] for k, v in value.items()]}


class Unsaveable(Exception):
    """A value that no file can hold, as its argument."""


class Decoder:
    """The reverse of `Encoder`."""

    def value(self, code: Any) -> Any:
        """The value of some JSON."""
        if isinstance(code, list):
            return [self.value(each) for each in code]
        if not isinstance(code, dict):
            return code
        match code["kind"]:
            case "float":
                return float(code["value"])
            case "tuple":
                return tuple(self.value(code["items"]))
            case "dict":
                return dict(self.value(code["items"]))
            case "array":
                return self._array(code).reshape(code["shape"])
        return self.other(code)

    def fetch(self, code: dict[str, Any]) -> Array:
        """The array that `Encoder.store` put away."""
        raise NotImplementedError

    def other(self, code: dict[str, Any]) -> Any:
        """The value of a kind that a subclass adds."""
        raise Damaged(f"it holds a {code['kind']!r:.40}, which this release lacks. Upgrade Keta")

    def _array(self, code: dict[str, Any]) -> Array:
        if code["type"] == "text":
            return np.array(code["values"], dtype=str)
        if code["type"] == "any":
            return np.fromiter(self.value(code["values"]), dtype=object)
        if np.dtype(code["type"]).kind not in NUMBERS:
            raise TypeError(f"an array has the type {code['type']!r}")
        return np.asarray(code["values"] if "values" in code else self.fetch(code), code["type"])
