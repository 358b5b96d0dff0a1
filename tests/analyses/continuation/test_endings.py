"""Bad input, failure and interruption."""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest

from fem_analyses import event_to_event, nonlinear
from fem_benchmarks.standard.plasticity import FY, E, three_bars
from fem_core import AnalysisError, KetaWarning, Material, MechanismError, Model, ModelError
from fem_core.base import progress as progress_module
from fem_elements import Bilinear, Cable, Elastic, Law, Multilinear, Spring

BOTH = pytest.mark.parametrize("analysis", [nonlinear, event_to_event])


@dataclass(frozen=True, eq=False)
class Curve(Law):
    """A force of u + u³, which jumps by `gap` at u = 1 and is interrupted beyond `patience`."""

    E: float = 1.0
    gap: float = 0.0
    patience: float = 1e9

    def respond(self, strain, state, frozen):
        if np.any(strain > self.patience):
            raise KeyboardInterrupt
        return strain + strain**3 + self.gap * (strain > 1), 1 + 3 * strain**2, state


def spring(law):
    model = Model()
    model.add(Spring(ux=law), [model.node(0, 0, 0)])
    model.load(0, fx=1)
    return model


@BOTH
def test_a_slack_net_is_a_mechanism_with_small_displacements(analysis):
    model = Model()
    hub, *rim = model.add_nodes([(0, 0, 0), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)])
    model.add(Cable(1e-4, Material(E)), [(hub, node) for node in rim])
    model.fix(rim, "ux uy uz")
    model.load(hub, fz=-1)
    with pytest.raises(MechanismError, match=r"uz of node 0.*initial force"):
        analysis(model, geometry="small")


@pytest.mark.parametrize("geometry", ["small", "large"])
@pytest.mark.parametrize(("law", "events"), [(Elastic(E), 0), (Bilinear(E, FY, E / 10), 3)])
def test_a_run_to_collapse_in_which_nothing_can_fail(law, events, geometry):
    with pytest.raises(AnalysisError, match=r"nothing can fail.*path=") as raised:
        event_to_event(three_bars(law), geometry=geometry)
    assert len(raised.value.result.events) == events


def test_non_convergence_names_the_step_the_residual_and_the_node():
    words = r"No convergence in step \d+, from factor 2\b.*residual is.*ux of node 0"
    with pytest.warns(KetaWarning, match=words):
        result = nonlinear(spring(Curve(gap=1.0)), to=2.5)
    assert result.stop == "no convergence"
    assert result.displacement(0, "ux") == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("run", [{"to": 30, "steps": 30}, {"path": np.arange(1, 31)}])
def test_ctrl_c_keeps_what_was_reached(run):
    analysis = nonlinear if "to" in run else event_to_event
    with pytest.warns(KetaWarning, match="Interrupted"):
        result = analysis(spring(Curve(patience=2.5)), **run)
    u = result.displacement_history(0, "ux")
    assert result.stop == "interrupted" and len(u) > 3
    assert result.factors == pytest.approx(u + u**3)


def test_a_curved_law_is_iterated_between_events():
    assert event_to_event(spring(Curve()), path=[10]).displacement(0, "ux") == pytest.approx(2)


@BOTH
def test_long_runs_report_progress(analysis, monkeypatch, capsys):
    monkeypatch.setattr(progress_module, "QUIET_SECONDS", 0.0)
    model = three_bars(Bilinear(E, FY))
    analysis(model, progress=False)
    assert "step" not in capsys.readouterr().err
    analysis(model)
    assert f"{analysis.__name__}: step 0" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("analysis", "arguments", "words"),
    [
        (nonlinear, {"geometry": "big"}, "geometry 'big'"),
        (nonlinear, {"control": "riks"}, "arc-length"),
        (nonlinear, {"control": (0, "uz")}, "needs to="),
        (nonlinear, {"control": (1, "uz"), "to": 1}, "a support holds"),
        (nonlinear, {"control": (0, "ry"), "to": 1}, "no element"),
        (nonlinear, {"control": (0, "ux"), "to": 1}, "does not move"),
        (nonlinear, {"control": ([0, 1], "uz"), "to": 1}, "one of each"),
        (nonlinear, {"until": (0, "uz")}, "until"),
        (nonlinear, {"drop": 0.2}, "drop= needs"),
        (nonlinear, {"drop": 20, "control": "arc-length"}, "between 0 and 1"),
        (nonlinear, {"steps": 0}, "steps"),
        (nonlinear, {"steps": 5, "to": np.inf}, "steps"),
        (nonlinear, {"to": []}, "to is"),
        (nonlinear, {"to": np.nan}, "to is"),
        (nonlinear, {"tolerance": 0}, "tolerance"),
        (nonlinear, {"bifurcation": "follow"}, "'stop', 'pass'"),
        (nonlinear, {"resume": True}, "file="),
        (nonlinear, {"case": {}, "to": np.inf}, "no load"),
        (event_to_event, {"case": "live"}, "load case 'live'"),
        (event_to_event, {"path": [1, np.inf]}, r"path\[1\]"),
        (event_to_event, {"max_steps": 0}, "max_steps"),
    ],
)
def test_bad_input(analysis, arguments, words):
    with pytest.raises(ModelError, match=words):
        analysis(three_bars(Bilinear(E, FY)), **arguments)


@pytest.mark.parametrize("stop", [{"to": 5}, {"control": "arc-length", "drop": 0.2}])
def test_a_run_that_has_ended_stays_so_when_resumed(stop, tmp_path):
    law = Multilinear([(FY / E, FY), (20 * FY / E, FY / 5)], hardening="isotropic")
    arguments = {"file": tmp_path / "run.h5", "resume": True, "geometry": "small", **stop}
    with warnings.catch_warnings(action="ignore", category=KetaWarning):
        first = nonlinear(three_bars(law), **arguments)
        factors, reason = first.factors, first.stop
        again = nonlinear(three_bars(law), **arguments)
    assert again.stop == reason and reason in ("limit point", "drop")
    assert again.factors.tolist() == factors.tolist()
