"""Numbers that record what is done to them, so that plain numpy code becomes a graph."""

import itertools
import operator
import weakref
from collections.abc import Callable, Container, Iterable, Mapping
from numbers import Real
from typing import Any, NoReturn

import numpy as np

FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "arcsin", "arccos", "arctan", "tanh")
COMPARISONS = ("less", "equal")

_made: "weakref.WeakValueDictionary[tuple, Node]" = weakref.WeakValueDictionary()
_serials = itertools.count()


class Node:
    """One number of one cell. Equal expressions are one object, so each is worked out once.

    Attributes:
        op: "constant", "input", "strain" (a mark), or the name of a numpy function.
        args: the operands, whose `serial` is always lower.
        value: of a constant, or the (source, column) of an input.
    """

    __slots__ = ("__weakref__", "args", "op", "serial", "value")

    def __init__(self, op: str, args: tuple["Node", ...], value: Any) -> None:
        self.op, self.args, self.value, self.serial = op, args, value, next(_serials)

    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "Python's `if`, `and`, `or`, `min` and `max`, and comparisons of whole arrays, need a "
            "value that is not known yet. Use np.where, &, |, np.minimum and np.maximum, on one "
            "number at a time"
        )

    def __float__(self) -> NoReturn:
        raise TypeError(
            "`math` functions, `float` and arrays of floats need a value that is not known yet. "
            "Use np.sqrt and the like, and build arrays with np.array([...])"
        )

    def __index__(self) -> NoReturn:
        raise TypeError("a count or an index must be a field annotated `int`")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc.__name__ not in UFUNCS or method != "__call__":
            raise TypeError(f"np.{ufunc.__name__} has no derivative here. Write it out")
        return _each(UFUNCS[ufunc.__name__], *inputs, **options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.where:
            return _each(where, *args)
        if function is np.clip and len(args) == 3:
            return np.minimum(np.maximum(args[0], args[1]), args[2])
        return function._implementation(*args, **options)

    # The operators, and the methods that numpy looks for in arrays of objects, are set below.
    __add__: Callable[..., "Node"]
    __sub__: Callable[..., "Node"]
    __mul__: Callable[..., "Node"]
    __truediv__: Callable[..., "Node"]
    __pow__: Callable[..., "Node"]
    __radd__: Callable[..., "Node"]
    __rsub__: Callable[..., "Node"]
    __rmul__: Callable[..., "Node"]
    __rtruediv__: Callable[..., "Node"]
    __neg__: Callable[..., "Node"]


def _node(op: str, args: tuple[Node, ...] = (), value: Any = None) -> Node:
    key = (op, value, *[arg.serial for arg in args])
    if (found := _made.get(key)) is None:
        found = _made[key] = Node(op, args, value)
    return found


def as_node(value: Any) -> Node:
    """A node as it is, or a number as a constant."""
    if isinstance(value, Node):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return as_node(value.item())
    if not isinstance(value, Real | np.bool_):
        found = f"shape {value.shape}" if isinstance(value, np.ndarray) else repr(value)
        raise TypeError(f"got {found} where one number is needed")
    return _node("constant", value=float(value))


ZERO, ONE = as_node(0), as_node(1)


def inputs(source: str, *shape: int) -> Any:
    """An array of the columns of a named source."""
    nodes = [_node("input", value=(source, i)) for i in range(int(np.prod(shape)))]
    return np.array(nodes, dtype=object).reshape(shape)[()]


def apply(op: str, *args: Node) -> Node:
    """The node for an operation, simplified."""
    if op in _RULES and (simpler := _RULES[op](*args)) is not None:
        return simpler
    if all(arg.op == "constant" for arg in args):
        with np.errstate(all="ignore"):
            return args[0] if op == "strain" else as_node(getattr(np, op)(*[a.value for a in args]))
    if op in ("add", "multiply") and args[0].serial > args[1].serial:
        args = args[::-1]
    return _node(op, args)


def _add(a: Node, b: Node) -> Node | None:
    return b if a is ZERO else a if b is ZERO else None


def _subtract(a: Node, b: Node) -> Node | None:
    return ZERO if a is b else a if b is ZERO else -b if a is ZERO else None


def _negative(a: Node) -> Node | None:
    return a.args[0] if a.op == "negative" else None


def _multiply(a: Node, b: Node) -> Node | None:
    if a is ZERO or b is ZERO:
        return ZERO
    if a is ONE or b is ONE:
        return b if a is ONE else a
    if a.op == "negative" or b.op == "negative":
        return -(-a * b) if a.op == "negative" else -(a * -b)
    return a**2 if a is b else None


def _divide(a: Node, b: Node) -> Node | None:
    return a if b is ONE or (a is ZERO and b is not ZERO) else None


def _power(a: Node, b: Node) -> Node | None:
    if b.op != "constant":
        return apply("exp", b * apply("log", a))
    if b is ZERO or b is ONE:
        return ONE if b is ZERO else a
    if b.value == 2 and a.op == "sqrt":  # the square of a norm is smooth where the norm is not
        return a.args[0]
    return apply("sqrt", a) if b.value == 0.5 else None


def _where(condition: Node, a: Node, b: Node) -> Node | None:
    if condition.op == "constant":
        return a if condition.value else b
    return a if a is b else None


_RULES: dict[str, Callable[..., Node | None]] = {
    "add": _add,
    "subtract": _subtract,
    "negative": _negative,
    "multiply": _multiply,
    "divide": _divide,
    "power": _power,
    "where": _where,
}


def where(condition: Node, a: Node, b: Node) -> Node:
    """a where the condition is not zero, else b."""
    return apply("where", condition, a, b)


def _named(op: str) -> Callable[..., Node]:
    return lambda *args: apply(op, *args)


_less, _exp = _named("less"), _named("exp")
UFUNCS: dict[str, Callable[..., Node]] = {
    **{op: _named(op) for op in (*FUNCTIONS, *COMPARISONS, *_RULES, "arctan2")},
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: a**2,
    "hypot": lambda a, b: (a**2 + b**2) ** 0.5,
    "sinh": lambda a: apply("tanh", a) * (_exp(a) + _exp(-a)) / 2,
    "cosh": lambda a: (_exp(a) + _exp(-a)) / 2,
    "radians": lambda a: a * (np.pi / 180),
    "absolute": lambda a: where(_less(a, ZERO), -a, a),
    "sign": lambda a: _less(ZERO, a) - _less(a, ZERO),
    "maximum": lambda a, b: where(_less(a, b), b, a),
    "minimum": lambda a, b: where(_less(b, a), b, a),
    "greater": lambda a, b: _less(b, a),
    "less_equal": lambda a, b: where(_less(b, a), ZERO, ONE),
    "greater_equal": lambda a, b: where(_less(a, b), ZERO, ONE),
    "not_equal": lambda a, b: where(apply("equal", a, b), ZERO, ONE),
    "logical_and": lambda a, b: where(a, b, ZERO),
    "logical_or": lambda a, b: where(a, ONE, b),
    "logical_not": lambda a: where(a, ZERO, ONE),
}
_OPERATORS = {
    "add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power",
    "and": "logical_and", "or": "logical_or", "invert": "logical_not",
    "neg": "negative", "pos": "positive", "abs": "absolute", "eq": "equal", "ne": "not_equal",
    "lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal",
}  # fmt: skip


def _each(function: Callable[..., Node], *arrays: Any, **options: Any) -> Any:
    """A function of nodes, over arrays of nodes and numbers."""
    mapped = np.frompyfunc(lambda *args: function(*map(as_node, args)), len(arrays), 1)
    return mapped(*[np.asarray(array, dtype=object) for array in arrays], **options)


def _method(function: Callable[..., Node], order: int = 1) -> Callable[..., Any]:
    def method(*args: Any) -> Any:
        if isinstance(args[-1], np.ndarray | list | tuple):
            return _each(function, *args[::order])
        return function(*map(as_node, args[::order]))

    return method


for _name, _function in UFUNCS.items():
    setattr(Node, _name, _method(_function))
for _short, _name in _OPERATORS.items():
    setattr(Node, f"__{_short}__", _method(UFUNCS[_name]))
    if _short in ("add", "sub", "mul", "truediv", "pow", "and", "or"):
        setattr(Node, f"__r{_short}__", _method(UFUNCS[_name], order=-1))


def ordered(roots: Iterable[Node], stop: Container[Node] = ()) -> list[Node]:
    """The roots and all that they are made of, operands first, not looking inside `stop`."""
    seen = set(roots)
    waiting = list(seen)
    while waiting:
        if (node := waiting.pop()) not in stop:
            new = set(node.args) - seen
            seen |= new
            waiting += new
    return sorted(seen, key=operator.attrgetter("serial"))


def substitute(roots: Iterable[Node], changes: Mapping[Node, Node]) -> list[Node]:
    """The roots with some nodes replaced."""
    roots, new = list(roots), dict(changes)
    for node in ordered(roots, changes):
        if node not in changes and any(arg in new for arg in node.args):
            new[node] = apply(node.op, *[new.get(arg, arg) for arg in node.args])
    return [new.get(root, root) for root in roots]


def depending(roots: Iterable[Node], on: Iterable[Node]) -> set[Node]:
    """The parts of the roots that change with some nodes, and those nodes."""
    found = set(on)
    for node in ordered(roots):
        if not found.isdisjoint(node.args):
            found.add(node)
    return found
