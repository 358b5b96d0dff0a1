"""The base of everything that a user describes and a file can hold."""

from typing import Any

from fem_core.base.inputs import number


class Description:
    """An immutable description: a frozen dataclass of plain data.

    Its init fields hold numbers, strings, None, arrays, tuples and dicts of these, or other
    descriptions, and calling the class with them gives an equal object. That is all that
    saving needs, so materials, sections, laws and elements carry no file code.
    """

    def _set(self, **values: Any) -> None:
        """Set fields from `__post_init__`, past the freeze."""
        self.__dict__.update(values)

    def _given(self, *names: str) -> list[str]:
        """Those of the named fields that are not None."""
        return [name for name in names if getattr(self, name) is not None]

    def _check(self, *names: str, above: float | None = None, least: float | None = None) -> None:
        """Replace each named field by a checked float or read-only array."""
        for name in names:
            value = getattr(self, name)
            self.__dict__[name] = number(type(self).__name__, name, value, above=above, least=least)
