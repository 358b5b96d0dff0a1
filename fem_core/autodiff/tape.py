"""Running an expression graph on many cells at compiled speed.

The graph becomes a list of instructions for one numba kernel, which carries out each of them on
a block of cells at a time. That kernel is compiled once and cached, and serves every graph: numba
would need minutes for the tens of thousands of statements in a beam's tangent.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fem_core.autodiff.expressions import FUNCTIONS, Node, ordered
from fem_core.base.arrays import Floats, Ints
from fem_core.base.jit import kernel

BLOCK = 64
"""Cells per instruction: enough to hide its decoding, few enough to stay in the cache."""

_OPS = (
    *("multiply", "add", "subtract", "negative", "divide", "where", "input", "constant", "output"),
    *("strain", "less", "equal", "power", "arctan2", *FUNCTIONS),
)
MULTIPLY, ADD, SUBTRACT, NEGATIVE, DIVIDE, WHERE, INPUT, CONSTANT, OUTPUT = range(9)
STRAIN, LESS, EQUAL, POWER, ARCTAN2 = range(9, 14)
SQRT, EXP, LOG, SIN, COS, TAN, ARCSIN, ARCCOS, ARCTAN, TANH = range(14, 24)


class Tape:
    """Instructions that work out some roots: rows of (operation, register, three operands)."""

    def __init__(self, roots: Sequence[Node]) -> None:
        nodes = ordered(roots)
        self._inputs = [node.value for node in nodes if node.op == "input"]
        self._width = len(roots)
        columns: dict[Node, list[int]] = {}
        for column, root in enumerate(roots):
            columns.setdefault(root, []).append(column)
        last_use = {arg: node for node in nodes for arg in node.args}
        registers: dict[Node, int] = {}
        free: list[int] = []
        constants: list[float] = []
        rows = []
        for node in nodes:
            register = registers[node] = free.pop() if free else len(registers)
            op, operands = node.op, [registers[arg] for arg in node.args]
            if op == "input":
                operands = [self._inputs.index(node.value)]
            elif op == "constant":
                operands, constants = [len(constants)], [*constants, node.value]
            elif op == "power" and node.args[1].value == 2:
                op, operands = "multiply", operands[:1] * 2
            rows.append([_OPS.index(op), register, *operands, 0, 0][:5])
            rows += [[OUTPUT, register, column, 0, 0] for column in columns.get(node, ())]
            done = [each for each in {node, *node.args} if last_use.get(each, node) is node]
            free += sorted(registers.pop(each) for each in done)
        self._code = np.array(rows, dtype=np.int64).reshape(-1, 5)
        self._constants, self._registers = np.array(constants, dtype=float), len(free)

    def __call__(self, n: int, sources: Mapping[str, Floats]) -> Floats:
        """(n, roots) values, from sources with one row per cell."""
        given = np.empty((len(self._inputs), n))
        for row, (source, column) in zip(given, self._inputs, strict=True):
            row[:] = sources[source].reshape(n, -1)[:, column]
        values = np.empty((n, self._width))
        _run(self._code, self._constants, given, np.empty((self._registers, BLOCK)), values)
        return values


@kernel
def _run(code: Ints, constants: Floats, given: Floats, r: Floats, values: Floats) -> None:
    for start in range(0, len(values), BLOCK):
        count = min(BLOCK, len(values) - start)
        for line in range(len(code)):
            op, y, a, b = code[line, 0], code[line, 1], code[line, 2], code[line, 3]
            if op == MULTIPLY:
                for i in range(count):
                    r[y, i] = r[a, i] * r[b, i]
            elif op == ADD:
                for i in range(count):
                    r[y, i] = r[a, i] + r[b, i]
            elif op == SUBTRACT:
                for i in range(count):
                    r[y, i] = r[a, i] - r[b, i]
            elif op == NEGATIVE:
                for i in range(count):
                    r[y, i] = -r[a, i]
            elif op == DIVIDE:
                for i in range(count):
                    r[y, i] = r[a, i] / r[b, i]
            elif op == WHERE:
                for i in range(count):
                    r[y, i] = r[b, i] if r[a, i] != 0 else r[code[line, 4], i]
            elif op == INPUT:
                for i in range(count):
                    r[y, i] = given[a, start + i]
            elif op == CONSTANT:
                for i in range(count):
                    r[y, i] = constants[a]
            elif op == OUTPUT:
                for i in range(count):
                    values[start + i, a] = r[y, i]
            else:
                for i in range(count):
                    r[y, i] = _function(op, r[a, i], r[b, i])


@kernel
def _function(op: int, a: float, b: float) -> float:
    if op == SQRT:
        return np.sqrt(a)
    if op == STRAIN:
        return a
    if op == LESS:
        return 1.0 if a < b else 0.0
    if op == EQUAL:
        return 1.0 if a == b else 0.0
    if op == POWER:
        return a**b
    if op == ARCTAN2:
        return np.arctan2(a, b)
    if op == EXP:
        return np.exp(a)
    if op == LOG:
        return np.log(a)
    if op == SIN:
        return np.sin(a)
    if op == COS:
        return np.cos(a)
    if op == TAN:
        return np.tan(a)
    if op == ARCSIN:
        return np.arcsin(a)
    if op == ARCCOS:
        return np.arccos(a)
    return np.arctan(a) if op == ARCTAN else np.tanh(a)
