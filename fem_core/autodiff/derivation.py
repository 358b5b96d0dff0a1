"""From an element's traced functions to what the contract asks for."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fem_core.autodiff.calculus import along, gradient, jacobian
from fem_core.autodiff.expressions import (
    COMPARISONS,
    ONE,
    ZERO,
    Node,
    apply,
    depending,
    inputs,
    ordered,
    substitute,
)
from fem_core.autodiff.strains import Term, inner_strain, split
from fem_core.autodiff.tape import Tape
from fem_core.base.arrays import Array
from fem_core.base.errors import UnsupportedError


class Traced(NamedTuple):
    """What an element's functions gave for one cell, as functions of a step."""

    energy: Node
    kinetic: Node | None
    outputs: Mapping[str, Array]

    def same_as(self, other: "Traced") -> bool:
        """Whether the two hold the very same expressions."""
        ours, theirs = (
            (id(t.energy), id(t.kinetic), *t.outputs, *map(id, t.flat_outputs()))
            for t in (self, other)
        )
        return ours == theirs

    def flat_outputs(self) -> list[Node]:
        """The outputs' entries, end to end."""
        return [node for values in self.outputs.values() for node in values.flat]


class Derivation:
    """The tapes of one element type, each made when it is first needed.

    Tapes read the sources "xyz", "u", "load <name>" and the parameters. Derivatives are taken by
    a step, which is then set to zero.

    Args:
        name: the element type's, for messages.
        trace: (step, displacements or None for rest) -> the element's functions there.
    """

    def __init__(
        self, name: str, width: int, loads: Sequence[str], trace: Callable[..., Traced]
    ) -> None:
        self._name, self._trace = name, trace
        self._step, self._u = list(inputs("step", width)), list(inputs("u", width))
        self._loads = [inputs(f"load {load}") for load in loads]
        self.at_rest = trace(np.array(self._step), None)

    # Linear analysis

    @cached_property
    def stiffness(self) -> Tape:
        """U'' at rest."""
        return Tape(self._resting(jacobian(self._force, self._step)))

    @cached_property
    def initial_vector(self) -> Tape | None:
        """U' at rest."""
        force = self._resting(self._force)
        return None if all(each is ZERO for each in force) else Tape(force)

    @cached_property
    def load_vector(self) -> Tape:
        """The first-order change in -U' with the loads."""
        still = substitute(self._force, dict.fromkeys(self._step, ZERO))
        return Tape([-each for each in self._change(still)])

    @cached_property
    def geometric_stiffness(self) -> Tape:
        """Δσ e'' at rest, with Δσ the first-order change in the stresses."""
        stresses, strains = self._stresses
        return self._hessian_at_rest(self._change(stresses), strains)

    @cached_property
    def mass(self) -> Tape | None:
        """The second derivative of the kinetic energy by the velocities."""
        kinetic = self.at_rest.kinetic
        return None if kinetic is None else self._hessian_at_rest([ONE], [kinetic])

    @cached_property
    def linear_outputs(self) -> Tape:
        """The outputs to first order."""
        return Tape(self._linear(self.at_rest.flat_outputs()))

    # Small displacements: the strains are linear, but the energy in them need not be

    @cached_property
    def small_response(self) -> Tape:
        """Force and tangent. Initial stresses keep the stiffness that they have at rest."""
        energy = ZERO
        for weight, body, strains in self._terms:
            energy += self._with_linear(strains, [weight * body])[0]
        stresses, strains = self._stresses
        direction = dict(zip(self._step, self._u, strict=True))
        bends = self._resting(along(along(strains, direction), direction))
        for stress, bend in zip(self._resting(stresses), bends, strict=True):
            energy += stress * bend / 2
        force = gradient(energy, self._u)
        return Tape(force + jacobian(force, self._u))

    @cached_property
    def small_outputs(self) -> Tape:
        """The outputs for the linear strains."""
        strains = self._stresses[1]
        unmarked = [strain.args[0] for strain in strains if strain.op == "strain"]
        return Tape(self._with_linear(strains + unmarked, self.at_rest.flat_outputs()))

    # Tests of the strains

    @cached_property
    def rates(self) -> Tape:
        """Derivatives at rest along the sources "a" and "b", in five rows with a column per term.

        The rows are U'[a], U''[a, b], U'''[a, b, b], the geometric stiffness Δσ[a] e''[b, b],
        and the sum of the squares of e'[a].
        """
        a, b = (dict(zip(self._step, inputs(name, len(self._step)), strict=True)) for name in "ab")
        first = along([weight * body for weight, body, _ in self._terms], a)
        second = along(first, b)
        pairs = [(i, *pair) for i, term in enumerate(self._terms) for pair in _work(term)]
        stresses, strains = [pair[1] for pair in pairs], [pair[2] for pair in pairs]
        geometric, moved = [ZERO] * len(first), [ZERO] * len(first)
        changes = along(stresses, a), along(along(strains, b), b), along(strains, a)
        for (i, _, _), stress, bend, strain in zip(pairs, *changes, strict=True):
            geometric[i] += stress * bend
            moved[i] += strain**2
        return Tape(self._resting(first + second + along(second, b) + geometric + moved))

    @cached_property
    def hidden_laws(self) -> Tape | None:
        """The slope of each unmarked strain that is a curved function of one inner strain.

        The slopes at rest come first, and then those for the displacements "u".
        """
        strains = self._stresses[1]
        moving = depending(strains, self._step)
        curved = []
        for strain in moving.intersection(strains):
            inner = inner_strain(strain, moving)
            slope = gradient(strain, [inner], {inner})[0]
            if inner in set(ordered([slope], {inner})):
                curved.append((slope, inner))
        if not curved:
            return None
        slopes, inners = zip(*curved, strict=True)
        linear = zip(slopes, inners, self._linear(inners), strict=True)
        now = [substitute([slope], {inner: value})[0] for slope, inner, value in linear]
        still = dict.fromkeys(self._step, ZERO)
        return Tape(substitute([*slopes, *now], still))

    # Large displacements

    @cached_property
    def large_response(self) -> Tape:
        """Force and tangent."""
        force = gradient(self._moved.energy, self._step)
        both = force + jacobian(force, self._step)
        return Tape(substitute(both, dict.fromkeys(self._step, ZERO)))

    @cached_property
    def large_outputs(self) -> Tape:
        """The outputs as they are written."""
        return Tape(substitute(self._moved.flat_outputs(), dict.fromkeys(self._step, ZERO)))

    @cached_property
    def _moved(self) -> Traced:
        return self._trace(np.array(self._step), np.array(self._u))

    @cached_property
    def _force(self) -> list[Node]:
        return gradient(self.at_rest.energy, self._step)

    @cached_property
    def _terms(self) -> list[Term]:
        terms = split(self.at_rest.energy, self._step, self._loads)
        if terms is None:
            raise UnsupportedError(
                f"{self._name}.energy is not a sum of squares, so Keta cannot tell its strains "
                "from its material. Buckling, preloads and small-displacement paths need them. "
                "Mark each strain where it is worked out: e = cell.strain(...)."
            )
        return terms

    @cached_property
    def _stresses(self) -> tuple[list[Node], list[Node]]:
        """The stresses, and the strains that they work on."""
        totals: dict[Node, Node] = {}
        for term in self._terms:
            for stress, strain in _work(term):
                totals[strain] = totals.get(strain, ZERO) + stress
        return list(totals.values()), list(totals)

    def _resting(self, roots: Sequence[Node]) -> list[Node]:
        return substitute(roots, dict.fromkeys(self._step + self._loads, ZERO))

    def _change(self, roots: Sequence[Node]) -> list[Node]:
        """The first-order change from rest to the displacements "u" and the loads."""
        rates = list(inputs("rate", len(self._loads)))
        direction = dict(zip(self._step + self._loads, self._u + rates, strict=True))
        change = self._resting(along(roots, direction))
        return substitute(change, dict(zip(rates, self._loads, strict=True)))

    def _linear(self, roots: Sequence[Node]) -> list[Node]:
        return [a + b for a, b in zip(self._resting(roots), self._change(roots), strict=True)]

    def _with_linear(self, strains: list[Node], roots: list[Node]) -> list[Node]:
        """The roots as exact functions of the linear strains, and linear in all other motion."""
        changes = dict(zip(strains, self._linear(strains), strict=True))
        direction = dict(zip(self._step, self._u, strict=True))
        still = dict.fromkeys(self._step, ZERO)

        def made_linear(nodes: Sequence[Node]) -> list[Node]:
            nodes = substitute(nodes, changes)
            pairs = zip(nodes, along(nodes, direction), strict=True)
            return substitute([a + b for a, b in pairs], still)

        for node in ordered(roots, changes):
            if node.op in COMPARISONS:
                changes[node] = apply(node.op, *made_linear(node.args))
        return made_linear(roots)

    def _hessian_at_rest(self, weights: Sequence[Node], nodes: Sequence[Node]) -> Tape:
        """Σ weight × node'' at rest, for weights that are held fixed."""
        fixed = list(inputs("weight", len(weights)))
        total = sum((a * b for a, b in zip(fixed, nodes, strict=True)), ZERO)
        matrix = self._resting(jacobian(gradient(total, self._step), self._step))
        return Tape(substitute(matrix, dict(zip(fixed, weights, strict=True))))


def _work(term: Term) -> list[tuple[Node, Node]]:
    """A term's stresses, each with the strain that it works on."""
    weight, body, strains = term
    slopes = gradient(body, strains, set(strains))
    return [(weight * slope, strain) for slope, strain in zip(slopes, strains, strict=True)]
