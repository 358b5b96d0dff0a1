"""Fibres and residual stresses."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from fem_core import KetaWarning, ModelError
from fem_elements import (
    AngleSection,
    BoxSection,
    ChannelSection,
    CircleSection,
    ISection,
    PipeSection,
    RectangleSection,
    RolledResidual,
    Section,
    TeeSection,
    WeldedResidual,
)

ZED = [(1, 1.6, 1, 2), (1, 2, 0, 2), (0, 2, 0, 0), (0, 0, -0.8, 0)]
WALLED = [
    ISection(600, 220, 12, 19, r=24),
    ISection(600, 300, 10, 20, b_bottom=150, tf_bottom=10),
    ChannelSection(200, 80, 6, 10),
    TeeSection(200, 100, 8, 10),
    AngleSection(100, 80, 8, tf=10),
    BoxSection(300, 200, 8, 12),
    Section.from_plates([(*line, 0.002) for line in ZED]),
]
PLAIN = [RectangleSection(3, 2), PipeSection(100, 5), CircleSection(40)]


@pytest.mark.parametrize("s", WALLED + PLAIN)
def test_fibres_give_the_elastic_and_plastic_constants(s):
    y, z, omega, area, residual = s.fibres()
    shapes = np.array([np.ones_like(y), y, z, omega])
    wanted = np.diag([s.A, s.Iz, s.Iy, s.Cw])
    wanted[1, 2] = wanted[2, 1] = s.Iyz
    scale = np.sqrt(np.outer(*[wanted.diagonal()] * 2)) + 1e-300
    assert (shapes * area @ shapes.T - wanted) / scale == approx(0, abs=2e-5)
    for c, modulus in ((z, s.Zy), (y, s.Zz)):
        assert np.min(np.abs(c[:, None] - c) @ area) == approx(modulus, rel=1e-4)
    assert not residual.any()


def test_wagner_terms_mean_what_their_definition_says():
    s = WALLED[-1]
    y, z, omega, area, _ = s.fibres()
    force = area * (0.3 + 2 * y - 5 * z + 7 * omega)
    N, My, Mz, B = force.sum(), force @ z, -force @ y, force @ omega
    r0_squared = (s.Iy + s.Iz) / s.A + s.ys**2 + s.zs**2
    assert force @ ((y - s.ys) ** 2 + (z - s.zs) ** 2) == approx(
        N * r0_squared + My * s.beta_y - Mz * s.beta_z + B * s.beta_w, rel=1e-4
    )


@pytest.mark.parametrize("pattern", ["rolled", "welded", WeldedResidual(0.9, 0.2)])
@pytest.mark.parametrize("s", WALLED)
def test_residual_stresses_are_in_equilibrium_and_within_yield(s, pattern):
    y, z, omega, area, residual = replace(s, residual=pattern).fibres()
    for shape in (np.ones_like(y), y, z, omega):
        assert abs(area * residual @ shape) <= 1e-12 * (area @ np.abs(shape))
    assert 0.15 < np.abs(residual).max() <= 1


@pytest.mark.parametrize(
    ("h", "pattern", "peak"),
    [(300, "rolled", 0.5), (600, "rolled", 0.3), (600, RolledResidual(0.4), 0.4)],
)
def test_rolled_pattern_is_linear_with_compressed_tips(h, pattern, peak):
    y, z, _, _, residual = ISection(h, 300, 11, 19, residual=pattern).fibres()
    web = h / 2 - 19
    wanted = np.where(np.abs(z) > web, 1 - np.abs(y) / 75, 2 * np.abs(z) / web - 1)
    assert residual == approx(peak * wanted, abs=1e-9)


def test_welded_pattern_does_not_depend_on_how_a_plate_is_split():
    flanges = [(-1, z, 1, z, 0.02) for z in (-1, 1)]
    web = [(0, -1, 0, 0.3, 0.01), (0, 1, 0, 0.3, 0.01)]
    y, z, _, _, residual = Section.from_plates(flanges + web, residual="welded").fibres()
    remoteness = np.where(np.abs(y) < 0.005, 1 - np.abs(z), np.abs(y))
    assert residual == approx(np.interp(remoteness, [0.15, 0.25], [1, -0.25]), abs=1e-7)


def test_users_pattern():
    bar = RectangleSection(2, 1, residual=lambda y, z: 0.1 - 0.3 * z**2)
    assert bar.fibres().residual == approx(0.1 - 0.3 * bar.fibres().z ** 2)
    with pytest.warns(KetaWarning, match="not in equilibrium"):
        replace(bar, residual=lambda y, z: 0.3 * z**2).fibres()
    with pytest.raises(ModelError, match="over yield stress"):
        replace(bar, residual=lambda y, z: 100e6 * z).fibres()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ISection(3, 2, 0.1, 0.1, residual="roled"), "Did you mean 'rolled'"),
        (lambda: PipeSection(1, 0.1, residual="welded"), "walls that meet"),
        (lambda: RolledResidual(70e6), "up to 1"),
        (lambda: ISection(3, 2, 0.1, 0.1).fibres(0), "divisions"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(ModelError, match=message):
        make()
