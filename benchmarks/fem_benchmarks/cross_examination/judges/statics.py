"""The equilibrium of a frame, B s = f, from statics alone.

The unknown forces s are those of the cells, then one for each spring, support and constrained
DOF. A beam's are N, T, My at both ends and Mz at both ends; a bar's is N. By virtual work, Bᵀ u
are the deformations that go with them. A released end has a DOF of its own, which nothing loads.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from fem_benchmarks.cross_examination.frames import Case, Frame, Member

# Of the smallest to the largest singular value, below which equilibrium is not always possible.
RANK_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Cell:
    """One cell between the ends of its rigid arms.

    Attributes:
        number: of its member.
        arms: (2, 3) from its nodes to its ends.
        axes: (3, 3) rows of local x, y and z.
        gather: (12, DOFs) gives the motions of its ends in local axes.
        forces: its places in s.
    """

    member: Member
    number: int
    nodes: tuple[int, int]
    arms: np.ndarray
    length: float
    axes: np.ndarray
    gather: np.ndarray
    forces: slice

    @property
    def ends(self) -> np.ndarray:
        """(12, its forces) what the nodes put on its ends, with Vz = My' and Vy = -Mz'."""
        ends = np.zeros((12, 6))
        ends[[0, 3, 4, 5], [0, 1, 2, 4]] = -1
        ends[[6, 9, 10, 11], [0, 1, 3, 5]] = 1
        ends[np.ix_([2, 8], [2, 3])] = np.array([[1, -1], [-1, 1]]) / self.length
        ends[np.ix_([1, 7], [4, 5])] = np.array([[-1, 1], [1, -1]]) / self.length
        return ends if self.member.kind == "beam" else ends[:, :1]

    def spread(self, case: Case) -> np.ndarray:
        """(3,) its load per length in local axes, with its weight."""
        weight = self.member.density * self.member.area * case.gravity
        return self.axes @ (weight + case.spread.get(self.number, 0))


def arm_matrix(arm: np.ndarray) -> np.ndarray:
    """(6, 6) the motion at the end of a rigid arm, u + θ × arm and θ, from that at its root."""
    x, y, z = arm
    matrix = np.eye(6)
    matrix[:3, 3:] = [[0, z, -y], [-z, 0, x], [y, -x, 0]]
    return matrix


class Statics:
    """The equilibrium matrix of a frame.

    Attributes:
        B: (DOFs, forces), with six DOFs for each node and then those of the releases.
        rows, columns: the DOFs that the structure has, and the forces that act on them.
        springs: the stiffness at each spring's place in s.
        supports: the place in s of each (node, DOF) that is held. The force is that on the ground.
    """

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        nodal = 6 * len(frame.xyz)
        self.size = nodal + sum(len(m.release_start + m.release_end) for m in frame.members)
        self.cells = self._cells()
        unit = np.eye(self.size)
        columns = [column for cell in self.cells for column in cell.ends.T @ cell.gather]
        self.springs: dict[int, float] = {}
        for (node, dof), stiffness in frame.springs.items():
            self.springs[len(columns)] = stiffness
            columns.append(unit[6 * node + dof])
        for joint in frame.joints:
            a, b = joint.nodes
            gap = frame.xyz[b] - frame.xyz[a]
            opening = arm_matrix((joint.position - 1) * gap) @ unit[_six(b)]
            opening -= arm_matrix(joint.position * gap) @ unit[_six(a)]
            for dof, stiffness in joint.stiffness.items():
                self.springs[len(columns)] = stiffness
                columns.append(opening[dof])
        held = [(node, dof) for node, dofs in frame.supports.items() for dof in dofs]
        self.supports = {key: len(columns) + k for k, key in enumerate(held)}
        columns += [unit[6 * node + dof] for node, dof in held]
        for master, node in frame.links:
            follows = arm_matrix(frame.xyz[node] - frame.xyz[master]) @ unit[_six(master)]
            columns += list(unit[_six(node)] - follows)
        for a, b in frame.ties:
            columns += list((unit[_six(a)] - unit[_six(b)])[:3])
        self.B = np.array(columns).T
        exists = np.isin(np.arange(self.size) % 6, frame.dofs)
        exists[nodal:] = True
        self.rows = np.flatnonzero(exists & self.B.any(axis=1))
        self.columns = np.flatnonzero(self.B[self.rows].any(axis=0))

    def loads(self, case: Case) -> np.ndarray:
        """f, with half of a cell's spread load at each of its ends."""
        f = np.zeros(self.size)
        for node, load in case.nodal.items():
            f[_six(node)] += load
        for node, mass in self.frame.masses.items():
            f[_six(node)][:3] += mass * case.gravity
        for cell in self.cells:
            f += self.spread_to_ends(cell, case) @ cell.gather
        return f

    @staticmethod
    def spread_to_ends(cell: Cell, case: Case) -> np.ndarray:
        """(12,) half of the cell's spread load at each end, in local axes."""
        half = cell.spread(case) * cell.length / 2
        return np.concatenate([half, np.zeros(3)] * 2)

    def mechanisms(self, tolerance: float = RANK_TOLERANCE) -> np.ndarray:
        """(k, DOFs) the motions that strain nothing. Cables do not count: they may be slack."""
        cables = [cell.forces.start for cell in self.cells if cell.member.kind == "cable"]
        B = self.B[np.ix_(self.rows, np.setdiff1d(self.columns, cables))]
        turns = (self.rows % 6 >= 3) | (self.rows >= 6 * len(self.frame.xyz))
        B[turns] /= self.frame.size
        free = null_space((B / np.linalg.norm(B, axis=0)).T, tolerance)
        free[turns] /= self.frame.size
        return free.T @ np.eye(self.size)[self.rows]

    def _cells(self) -> list[Cell]:
        xyz, cells = self.frame.xyz, []
        next_dof, next_force = 6 * len(xyz), 0
        for number, member in enumerate(self.frame.members):
            for k, nodes in enumerate(zip(member.nodes, member.nodes[1:], strict=False)):
                first, last = k == 0, k == len(member.nodes) - 2
                arms = member.offset + np.array(
                    [first * member.offset_start, last * member.offset_end]
                )
                chord = xyz[nodes[1]] + arms[1] - xyz[nodes[0]] - arms[0]
                axes = _axes(chord, member.up if member.kind == "beam" else None)
                gather = np.zeros((12, self.size))
                for end, releases in enumerate(
                    [first * member.release_start, last * member.release_end]
                ):
                    local = arm_matrix(arms[end]).reshape(2, 3, 6)
                    gather[_six(end), _six(nodes[end])] = (axes @ local).reshape(6, 6)
                    for dof in releases:
                        gather[6 * end + dof] = np.arange(self.size) == next_dof
                        next_dof += 1
                forces = slice(next_force, next_force + (6 if member.kind == "beam" else 1))
                next_force = forces.stop
                length = float(np.linalg.norm(chord))
                cells.append(Cell(member, number, nodes, arms, length, axes, gather, forces))
        return cells


def _six(node: int) -> slice:
    return slice(6 * node, 6 * node + 6)


def _axes(chord: np.ndarray, up: np.ndarray | None) -> np.ndarray:
    x = chord / np.linalg.norm(chord)
    if up is None:
        up = np.eye(3)[np.argmin(np.abs(x))]
    z = up - (up @ x) * x
    z = z / np.linalg.norm(z)
    y = z[[1, 2, 0]] * x[[2, 0, 1]] - z[[2, 0, 1]] * x[[1, 2, 0]]
    return np.array([x, y, z])
