"""Exact derivatives of expression graphs, as graphs.

Griewank and Walther, Evaluating Derivatives: the gradient by one reverse sweep, and each column
of the Hessian by a forward sweep over that.
"""

import functools
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any

from fem_core.autodiff.expressions import COMPARISONS, ONE, ZERO, Node, apply, ordered, where

_MINUS = -ONE
_PARTIALS: dict[str, Callable[..., tuple[Any, ...]]] = {
    "add": lambda y, a, b: (ONE, ONE),
    "subtract": lambda y, a, b: (ONE, _MINUS),
    "negative": lambda y, a: (_MINUS,),
    "strain": lambda y, a: (ONE,),
    "multiply": lambda y, a, b: (b, a),
    "divide": lambda y, a, b: (1 / b, -(y / b)),
    "power": lambda y, a, b: (b * a ** (b - 1), ZERO),
    "sqrt": lambda y, a: (0.5 / y,),
    "exp": lambda y, a: (y,),
    "log": lambda y, a: (1 / a,),
    "sin": lambda y, a: (apply("cos", a),),
    "cos": lambda y, a: (-apply("sin", a),),
    "tan": lambda y, a: (1 + y**2,),
    "tanh": lambda y, a: (1 - y**2,),
    "arcsin": lambda y, a: (1 / (1 - a**2) ** 0.5,),
    "arccos": lambda y, a: (-1 / (1 - a**2) ** 0.5,),
    "arctan": lambda y, a: (1 / (1 + a**2),),
    "arctan2": lambda y, a, b: (b / (a**2 + b**2), -a / (a**2 + b**2)),
}


def _partials(node: Node) -> tuple[Node, ...]:
    return _PARTIALS[node.op](node, *node.args)


def _times(rate: Node, partial: Node) -> Node:
    return -rate if partial is _MINUS else rate * partial


def along(roots: Sequence[Node], direction: Mapping[Node, Node]) -> list[Node]:
    """The rates of the roots when some inputs change at given rates."""
    return _forward(ordered(roots), roots, direction, _partials)


def _forward(
    nodes: list[Node], roots: Sequence[Node], direction: Mapping[Node, Node], partials: Callable
) -> list[Node]:
    rates = dict(direction)
    for node in nodes:
        if rates.keys().isdisjoint(node.args) or node.op in COMPARISONS:
            continue
        given = [rates.get(arg, ZERO) for arg in node.args]
        if node.op == "where":
            rate = where(node.args[0], *given[1:])
        else:
            rate = functools.reduce(Node.__add__, map(_times, given, partials(node)))
        if rate is not ZERO:
            rates[node] = rate
    return [rates.get(root, ZERO) for root in roots]


def gradient(root: Node, by: Sequence[Node], stop: Container[Node] = ()) -> list[Node]:
    """The derivatives of a root by some nodes, taking those in `stop` as independent.

    Each node carries the condition under which the root uses it, so that a NaN in the branch
    that `where` does not take stays out of the derivatives.
    """
    rates, needed = {root: ONE}, {root: ONE}
    for node in reversed(ordered([root], stop)):
        if node not in rates or not node.args or node in stop or node.op in COMPARISONS:
            continue
        rate, guard = rates[node], needed[node]
        if node.op == "where":
            condition, a, b = node.args
            shares = [(a, rate, where(condition, guard, ZERO))]
            shares += [(b, rate, where(condition, ZERO, guard))]
        else:
            pairs = zip(node.args, _partials(node), strict=True)
            shares = [(arg, _times(rate, partial), guard) for arg, partial in pairs]
        for arg, share, used in shares:
            rates[arg] = rates.get(arg, ZERO) + where(used, share, ZERO)
            before = needed.get(arg, used)
            needed[arg] = used if before is used else where(before, ONE, used)
    return [rates.get(node, ZERO) for node in by]


def jacobian(slopes: Sequence[Node], by: Sequence[Node]) -> list[Node]:
    """The symmetric matrix of a gradient's derivatives, row by row."""
    partials = functools.cache(_partials)
    upper = [
        _forward(ordered(slopes[i:]), slopes[i:], {variable: ONE}, partials)
        for i, variable in enumerate(by)
    ]
    return [upper[min(i, j)][abs(i - j)] for i in range(len(by)) for j in range(len(by))]
