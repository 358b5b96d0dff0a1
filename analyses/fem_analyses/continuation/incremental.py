"""Nonlinear static analysis."""

from collections.abc import Sequence
from dataclasses import replace

from fem_analyses.continuation.driver import PathDriver
from fem_analyses.continuation.endings import Ending
from fem_analyses.continuation.log import Log
from fem_analyses.continuation.plans import Plan, Until, read_plan, read_share
from fem_analyses.continuation.points import PredictorCorrector
from fem_analyses.continuation.result import PathResult
from fem_analyses.continuation.run import File, Run
from fem_analyses.continuation.starting import first_state
from fem_analyses.stability.preload import Preload
from fem_core import Model
from fem_core.assembly import State
from fem_core.base import Floats, listing, warn
from fem_core.model import Case, NodeIds
from fem_core.solution import Ramp


def nonlinear(
    model: Model,
    case: Case = None,
    *,
    preload: Preload = None,
    to: float | Sequence[float] | Floats | None = None,
    geometry: str = "large",
    steps: int | None = None,
    control: str | tuple[NodeIds, str] = "load",
    until: Until = None,
    drop: float | None = None,
    bifurcation: str | None = None,
    max_steps: int | None = None,
    tolerance: float = 1e-9,
    file: File = None,
    resume: bool = False,
    progress: bool = True,
    solver: str | None = None,
) -> PathResult:
    """Follow the equilibrium path under preload + factor × case by Newton's method.

    Steps are cut until they converge and lie on one continuous path. Limit points, bifurcations
    and the first fracture are located. A run that ends early, by Ctrl-C too, returns what it
    reached with a `KetaWarning`; `stop` and `message` say why.

    Args:
        case: the load that grows: a name or `{name: factor}`; by default the only case.
        preload: the load that stays fixed, or a result or one of its steps to go on from.
        to: the factor to reach, or a list to visit in turn; `inf` runs to failure. Under
            displacement control, the displacement. By default 1, or no end if `until` or `drop`
            is given under arc-length control.
        geometry: "large" or "small" displacements.
        steps: the number of equal steps to each target, which are then the only ones kept,
            besides events. By default steps adapt, and all are kept. Under arc-length control,
            about the least number of steps.
        control: "load", "arc-length", or (node, DOF name) for displacement control.
        until: stop where (node, DOF name, value) is met, or after the first step for whose
            `Result` a function is true.
        drop: stop once the load has fallen by this share of its peak, such as 0.2.
        bifurcation: "stop" at one, or "pass" it on the unbuckled path. By default load control
            stops, and the other controls pass with a warning.
        max_steps: the most steps to take; by default 1000 more than were asked for.
        tolerance: of the residual, relative to the forces in the cells.
        file: stream the steps to this HDF5 file instead of keeping them in memory.
        resume: go on from the last step in `file`, if there is one.
        progress: report on standard error once the run has lasted two seconds.
        solver: "rslab" or "scipy".

    Raises:
        MechanismError: the unloaded structure can move without straining.
        AnalysisError: the structure fails under the preload.
    """
    tolerance = read_share("tolerance", tolerance)
    run = Run("nonlinear", model, case, preload, geometry, solver)
    plan = read_plan(run.system, to, steps, control, until, drop, bifurcation, max_steps)
    if plan.endless or not plan.by_load:
        run.require_load()
    run.stand(plan.latest)
    settings = {**plan.settings, "tolerance": tolerance}
    goals_only = plan.steps is not None and not plan.arc_length
    with run.logging(settings, file, resume, progress, plan.condition, goals_only) as log:
        ending = run.earlier_ending() or _run(run, plan, tolerance, log)
    result = run.finish(log, ending, plan.expects(ending.stop))
    first = (e for e in result.events if not result.unstable[e.step - 1])
    passed = [f"{event.factor:.6g}" for event in first if event.kind == "bifurcation"]
    if passed and bifurcation is None and not plan.stops_at_bifurcation:
        warn(
            f"nonlinear passed a bifurcation at factor {listing(passed)}, where a real structure "
            'would buckle. Give it an imperfection, or bifurcation="pass" if this path is meant.'
        )
    return result


def _run(run: Run, plan: Plan, tolerance: float, log: Log) -> Ending:
    """Start, or go on from the last step that is logged."""
    newton = PredictorCorrector(
        run.tangents.system, run.ramp, tolerance=tolerance, frozen=False, tangents=run.tangents
    )
    if log.size:
        first, last = log.steps[0], log.size - 1
        driver = PathDriver(run, newton, plan, log, first.u, first.factor)
        driver.resume(run.state(log.steps, last), log.steps[last])
    else:
        state, factor = first_state(
            run, lambda ramp: _carried(run, ramp, tolerance, log), plan.latest
        )
        driver = PathDriver(run, newton, plan, log, state.u, factor)
        driver.begin(state)
    return driver.follow()


def _carried(run: Run, ramp: Ramp, tolerance: float, log: Log) -> tuple[State, Ending]:
    """Go up a ramp from the start to factor 1, keeping only the last state."""
    plan = Plan((1.0,), steps=None if run.tangents.yields and ramp.rate.factors else 1)
    newton = PredictorCorrector(
        run.tangents.system, ramp, tolerance=tolerance, frozen=False, tangents=run.tangents
    )
    driver = PathDriver(run, newton, plan, log.aside(), run.start.u, 0.0)
    driver.begin(replace(run.start, loading=ramp.base))
    ending = driver.follow()
    return driver.point.linearised.committed, ending
