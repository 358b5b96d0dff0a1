"""*PARAMETER: named numbers and text, which the rest of the deck uses as <name>.

The format runs these lines as Python. Here they are only read as arithmetic.
"""

import ast
import math
import operator
import re
from collections.abc import Callable
from typing import Any

from fem_core import KetaError
from fem_core.base import unknown
from fem_plugins.formats.abaqus.problems import Log, Place
from fem_plugins.formats.abaqus.syntax.cards import LARGEST, Card, squeezed

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_MATH = "sin cos tan asin acos atan sqrt log log10 pow"
_FUNCTIONS = {name: getattr(math, name) for name in _MATH.split()}
_FUNCTIONS |= {"abs": abs, "int": int, "float": float}
_USE = re.compile(r"<(\w+)>")
_LONGEST = 500


def substituted(cards: list[Card], log: Log) -> list[Card]:
    """The other cards, with each parameter's last value in place of its name."""
    values: dict[str, Any] = {"pi": math.pi}
    others = [card for card in cards if squeezed(card.keyword) != "PARAMETER"]
    if len(others) == len(cards):
        return cards
    for card in cards:
        if squeezed(card.keyword) == "PARAMETER":
            for (file, first), text in card.blocks:
                for number, row in enumerate(text.split("\n"), first):
                    with log.at(place := Place(file, number)):
                        values |= _assigned(row.strip(), values, place)
    for card in others:
        if squeezed(card.keyword) != "HEADING":
            with log.at(card.place):
                card.parameters = {k: _filled(v, values) for k, v in card.parameters.items()}
                card.blocks = [(place, _filled(text, values)) for place, text in card.blocks]
    return others


def _assigned(row: str, values: dict[str, Any], place: Place) -> dict[str, Any]:
    if not row or row.startswith("#"):
        return {}
    name, _, formula = (part.strip() for part in row.partition("="))
    try:
        if not name.isidentifier() or len(formula) > _LONGEST:
            raise SyntaxError
        return {name: _value(ast.parse(formula, mode="eval").body, values, place)}
    except KetaError:
        raise
    except (SyntaxError, TypeError, ValueError, ArithmeticError, RecursionError, MemoryError):
        raise place.unsupported(
            f"The parameter line {row!r:.60}", "Give a name, =, and text or finite arithmetic."
        ) from None


def _value(node: ast.expr, values: dict[str, Any], place: Place) -> Any:
    match node:
        case ast.Constant(str() | int() | float() as value):
            return value
        case ast.Name(name):
            return _named(name, values)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            function, parts = _OPERATORS[type(sign)], [left, right]
        case ast.UnaryOp(sign, part) if type(sign) in _OPERATORS:
            function, parts = _OPERATORS[type(sign)], [part]
        case ast.Call(ast.Name(name), parts, []) if name in _FUNCTIONS:
            function = _FUNCTIONS[name]
        case _:
            raise SyntaxError
    numbers = [_value(part, values, place) for part in parts]
    if any(isinstance(n, str) for n in numbers) or not abs(result := function(*numbers)) < LARGEST:
        raise ValueError
    if function in (operator.truediv, math.pow) and all(isinstance(n, int) for n in numbers):
        if result % 1:
            raise place.wrong(
                "Some versions of Abaqus round a ratio of whole numbers down. Add a decimal point."
            )
        return int(result)
    return result


def _named(name: str, values: dict[str, Any]) -> Any:
    if name not in values:
        raise unknown("parameter", name, values)
    return values[name]


def _filled(text: str, values: dict[str, Any]) -> str:
    return _USE.sub(lambda use: str(_named(use[1], values)).removesuffix(".0"), text)
