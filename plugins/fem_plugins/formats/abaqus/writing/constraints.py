"""Writing supports, ties, equations and links."""

import numpy as np

from fem_core.base import Ints
from fem_core.model import Distribution, Equation, RigidLink, Support, Tie
from fem_plugins.formats.abaqus.constraints import DOFS
from fem_plugins.formats.abaqus.writing.page import Page


def held_dofs(page: Page) -> Ints:
    """The DOFs of the system that the deck's *BOUNDARY holds."""
    dofs, held = page.system.dofs, page.system.constraints.held
    return held[(dofs.kind[held] < 6) | (dofs.running[held] & page.warps)]


def write_boundary(page: Page, which: Ints, *values: np.ndarray) -> None:
    """A *BOUNDARY on some DOFs of the system."""
    dofs = page.system.dofs
    numbers = np.minimum(dofs.kind[which], 6) + 1
    page.table("BOUNDARY", page.numbers[dofs.node[which]], numbers, numbers, *values)


class ConstraintCards:
    """Writes a model's constraints. An equation's first DOF may be neither held nor first again."""

    def __init__(self, page: Page) -> None:
        self._page, dofs = page, page.system.dofs
        self._taken = set(page.system.constraints.held.tolist())
        if len(held := held_dofs(page)):
            write_boundary(page, held)
        for each in page.model.constraints:
            if isinstance(each, Support) and each.axes is not None:
                self._skewed(each, each.axes)
            elif isinstance(each, Tie):
                for name in dofs.names if each.dofs == ("all",) else each.dofs:
                    for a, b in zip(each.a, each.b, strict=True):
                        self._equation([(b, name, 1.0), (a, name, -1.0)])
            elif isinstance(each, Equation):
                if each.value:
                    page.refuse("an equation with a right-hand side")
                self._equation(list(zip(each.nodes, each.dofs, each.coefficients, strict=True)))
            elif isinstance(each, RigidLink | Distribution):
                self._link(each)

    def _skewed(self, support: Support, axes: np.ndarray) -> None:
        if support.value.any():
            self._page.refuse("a settlement of a skewed support")
        for name in DOFS[:6] if support.dofs == ("all",) else support.dofs:
            triple, axis = divmod(DOFS.index(name), 3)
            for node, direction in zip(support.nodes, axes[:, axis], strict=True):
                names = DOFS[3 * triple :][:3]
                self._equation([(node, *term) for term in zip(names, direction, strict=True)])

    def _equation(self, terms: list[tuple[int, str, float]]) -> None:
        page, found = self._page, []
        for node, name, factor in terms:
            if (dof := int(page.system.dofs.of(np.array([node]), name)[0])) >= 0 and factor:
                if name not in DOFS[:6]:
                    return page.refuse(f"a tie or an equation on {name!r}")
                found.append((dof, [page.numbers[node], DOFS.index(name) + 1, float(factor)]))
        found.sort(key=lambda term: (term[0] in self._taken, -abs(term[1][2])))
        if found and not self._are_held([dof for dof, _ in found]):
            self._taken.add(found[0][0])
            page.card("EQUATION", [len(found)], *(row for _, row in found))
        return None

    def _are_held(self, dofs: list[int]) -> bool:
        held = self._page.system.constraints.held
        return len(held) > 0 and np.array_equal(
            held.take(held.searchsorted(dofs), mode="clip"), dofs
        )

    def _link(self, link: RigidLink | Distribution) -> None:
        page, numbers = self._page, self._page.numbers
        if page.calculix:
            page.refuse("for CalculiX, a rigid link or a distribution")
        elif isinstance(link, Distribution):
            name = page.name("SURFACE", "distribution")
            page.table(f"SURFACE, NAME={name}, TYPE=NODE", numbers[link.nodes], link.weights)
            master = numbers[link.master]
            page.card(f"COUPLING, CONSTRAINT NAME={name}, REF NODE={master}, SURFACE={name}")
            page.card("DISTRIBUTING")
        elif not link.pinned:
            page.table("MPC", "BEAM", numbers[link.nodes], numbers[link.masters])
        else:
            for master in np.unique(link.masters):
                nodes = numbers[link.nodes[link.masters == master]]
                page.table(f"KINEMATIC COUPLING, REF NODE={numbers[master]}", nodes, 1, 3)
