"""The range of Nakamura's deflection theory."""

from dataclasses import replace

import pytest

from fem_benchmarks import nakamura
from fem_benchmarks.nakamura.bridge import CASES
from fem_core import KetaWarning


def test_the_deflection_theory_warns_of_a_cable_that_sags_too_far():
    cable = replace(CASES["B"].cable, Et=8e5)
    bridge = replace(CASES["B"], panels=10, side_panels=4, cable=cable, hanger_area=0.025)
    with pytest.warns(KetaWarning, match="deflected too far"):
        theory = nakamura.collapse(bridge).fracture.factor
    assert theory > 1.1 * nakamura.collapse(bridge, method="fe").fracture.factor
