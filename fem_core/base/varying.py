"""What stands for a number that differs between the groups of a batch."""

import inspect
from typing import Any, NoReturn

from fem_core.base.errors import ModelError


class VaryingError(ModelError):
    """A method has read, from the element itself, a number that its cells do not share."""


class Varying:
    """A number at `path` in an element of the type `kind` that has a shape, but no one value.

    Any use of it raises. A NaN would pass through comparisons in silence.
    """

    def __init__(self, kind: type, path: str, shape: tuple[int, ...]) -> None:
        self.kind, self.path, self.shape, self.ndim = kind, path, shape, len(shape)

    def __repr__(self) -> str:
        return f'cells["{self.path}"]'

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        reader, frame = self.kind.__name__, inspect.currentframe()
        while frame is not None:
            code = frame.f_code
            if code.co_argcount and type(frame.f_locals.get(code.co_varnames[0])) is self.kind:
                reader += f".{code.co_name}"
                break
            frame = frame.f_back
        raise VaryingError(
            f"{reader} reads self.{self.path}, which differs between the groups that it answers "
            f"for. Read {self!r}, or set reads_cells = False."
        )


_OPERATORS = "add sub mul truediv floordiv mod pow matmul"
_USES = "array array_ufunc bool float int index complex round neg pos abs len iter getitem"
for _name in f"{_USES} eq ne lt le gt ge {_OPERATORS} r{_OPERATORS.replace(' ', ' r')}".split():
    setattr(Varying, f"__{_name}__", Varying._refuse)
