"""Time stepping by Newmark's average acceleration method, as an analysis from outside Keta."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from fem_core import AddedForce, Model, ModelError, Newton, Series, System, at_rest


def newmark(
    model: Model, loads: Callable[[float], Mapping[str, float]], dt: float, steps: int
) -> Series:
    """The undamped motion from rest under `loads(time)`, the factors on the load cases.

    Each step solves M a + f(u) = p with a = 4 (Δu - v Δt) / Δt² - a_old, so cells may yield
    (Chopra, Dynamics of Structures, 16.3). The reactions include the forces of inertia.
    """
    if not dt > 0 or steps < 1:
        raise ModelError(f"newmark: dt is {dt} and steps is {steps}. Give positive numbers.")
    system = System(model)
    mass, times = system.mass(), dt * np.arange(steps + 1)

    def advance(newton, state, time, stiffness, force):
        loading = system.loading(loads(time))
        if loading.prescribed.any():
            raise ModelError("newmark: a support moves. Load the masses by -m a_ground instead.")
        moved = newton.solve(replace(state, loading=loading), AddedForce(stiffness, force, state.u))
        return moved, (moved.u - state.u)[system.free]

    # A very short step from rest gives the first acceleration, even where some DOFs have no mass.
    instant, v = dt / 100, np.zeros(len(mass))
    state, du = advance(Newton(system), at_rest(system), 0.0, 2 / instant**2 * mass, v)
    a = 2 / instant**2 * du
    states, inertia = [state], [system.inertia(a)]

    newton, stiffness = Newton(system), 4 / dt**2 * mass
    for time in times[1:]:
        state, du = advance(newton, state, time, stiffness, mass @ (4 / dt * v + a))
        v, a = 2 / dt * du - v, 4 / dt**2 * (du - v * dt) - a
        states.append(state)
        inertia.append(system.inertia(a))
    return Series(system, states, times, "time", added=inertia)
