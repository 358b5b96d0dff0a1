"""Finding the strains in an energy.

An energy W(e(u)) has the tangent Bᵀ W'' B + σ e'', with B = e' and σ = W'. Geometric stiffness is
the second part alone, and a small-displacement analysis makes e linear but not W. Both need to
know where e ends and W begins. The strains are what the author has marked, or else what the
energy squares: the factors of a term c a b, or the base of a term c aⁿ.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fem_core.autodiff.expressions import ONE, ZERO, Node, depending, ordered, substitute, where


class Term(NamedTuple):
    """A part of an energy: `weight` × `body`, where the body is a function of `strains`."""

    weight: Node
    body: Node
    strains: list[Node]


def split(energy: Node, motion: Iterable[Node], loads: Iterable[Node]) -> list[Term] | None:
    """The terms of an energy, or None if the strains of one of them are in doubt."""
    moving, unloaded = depending([energy], motion), dict.fromkeys(loads, ZERO)
    terms, doubtful = [], []
    for body, weight in _weights(energy, moving).items():
        scale, powers = _factors(body, moving)
        dead = substitute([weight * scale], unloaded)[0]
        if marks := _marks(body, moving):
            terms.append(Term(weight, body, marks))
        elif dead is ZERO or not body.args:  # the potential of a load, or a linear term
            terms.append(Term(weight * scale, _product(powers), [_product(powers)]))
        elif powers.total() == 2 or (len(powers) == 1 and powers.total() > 2):
            strains = [strain for factor in powers for strain in _branches(factor, moving)]
            terms.append(Term(weight, body, list(dict.fromkeys(strains))))
        else:
            doubtful.append(Term(weight, body, [body]))
    # An initial force times a strain leaves pieces of that strain as terms of their own.
    within = set(ordered(strain for term in terms for strain in term.strains))
    return terms + doubtful if all(term.body in within for term in doubtful) else None


def _weights(energy: Node, moving: set[Node]) -> dict[Node, Node]:
    """The energy as a weighted sum of nodes that are neither sums nor multiples."""
    weights = {energy: ONE}
    for node in reversed(ordered([energy])):
        if node in weights and node in moving and (parts := _summands(node, moving)):
            weight = weights.pop(node)
            for part, share in parts:
                weights[part] = weights.get(part, ZERO) + weight * share
    return {node: weight for node, weight in weights.items() if node in moving}


def _summands(node: Node, moving: set[Node]) -> list[tuple[Node, Node]]:
    match node.op, node.args:
        case "add", (a, b):
            return [(a, ONE), (b, ONE)]
        case "subtract", (a, b):
            return [(a, ONE), (b, -ONE)]
        case "negative", (a,):
            return [(a, -ONE)]
        case "multiply", (a, b) if a not in moving or b not in moving:
            return [(a, b) if a in moving else (b, a)]
        case "divide", (a, b) if b not in moving:
            return [(a, 1 / b)]
        case "where", (condition, a, b):
            return [(a, where(condition, ONE, ZERO)), (b, where(condition, ZERO, ONE))]
    return []


def _factors(node: Node, moving: set[Node]) -> tuple[Node, Counter[Node]]:
    """A product as its fixed scale and the powers of its moving factors."""
    if node not in moving:
        return node, Counter()
    if node.op == "multiply":
        (a, first), (b, second) = (_factors(arg, moving) for arg in node.args)
        return a * b, first + second
    if node.op == "power" and node.args[1].value > 1:
        return ONE, Counter({node.args[0]: node.args[1].value})
    if len(parts := _summands(node, moving)) == 1:
        scale, powers = _factors(parts[0][0], moving)
        return scale * parts[0][1], powers
    return ONE, Counter({node: 1})


def _product(powers: Counter[Node]) -> Node:
    product = ONE
    for factor, power in powers.items():
        product *= factor**power
    return product


def _branches(node: Node, moving: set[Node]) -> Iterator[Node]:
    """A choice, as in max(e, 0), belongs to the material: the strains are what it chooses from."""
    if node.op == "where":
        for branch in node.args[1:]:
            yield from _branches(branch, moving)
    elif node in moving:
        yield node


def _marks(body: Node, moving: set[Node]) -> list[Node]:
    """The marked strains of a body that moves through them alone."""
    marks = {node for node in ordered([body]) if node.op == "strain" and node in moving}
    outer = ordered([body], marks)
    if any(node.op == "input" and node in moving for node in outer):
        return []
    return [node for node in outer if node in marks]


def inner_strain(strain: Node, moving: set[Node]) -> Node:
    """The innermost number through which alone a supposed strain moves, as e is for tanh(e / e0).

    The search ends at a length, since the root that gives it is geometry and not material.
    """
    chain, front = [strain], {strain}
    while (node := max(front, key=lambda each: each.serial)).args and node.op != "strain":
        front = front - {node} | moving.intersection(node.args)
        if len(front) == 1:
            chain += front
    return chain[-2] if len(chain) > 1 and chain[-2].op == "sqrt" else chain[-1]
