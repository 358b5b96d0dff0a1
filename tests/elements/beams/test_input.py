"""Bad input to a beam is refused in words that name the remedy."""

import numpy as np
import pytest

from fem_analyses import static
from fem_core import Material, Model, ModelError
from fem_elements import Beam, ISection, Section

SECTION, STEEL = Section(A=1, Iy=1, Iz=1, J=1), Material(E=1, nu=0.3)


def solved(beam=None, tip=(1, 0, 0), **loads):
    model = Model()
    nodes = model.add_nodes(np.linspace((0, 0, 0), tip, 3))
    model.keep_apart(nodes)
    member = model.add(beam or Beam(SECTION, STEEL), nodes, name="arm")
    model.fix(nodes[0], "all")
    model.element_load(member, **(loads or {"qz": 1}))
    return static(model)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"up": (0, 0, 0)}, "zero vector"),
        ({"up": (0, 1)}, "Give a vector"),
        ({"offset": (0, np.nan, 0)}, "offset"),
        ({"shear": True}, "shear areas"),
        ({"shear": "no"}, "True or False"),
        ({"release_end": "my"}, "Unknown release"),
        ({"release_end": True}, "as text"),
        ({"release_start": "rx", "release_end": "rx"}, "loose in rx"),
        ({"release_start": "uz ry", "release_end": "ry"}, "loose in uz and ry"),
        ({"plasticity": "fibers"}, "Did you mean 'fibres'"),
        ({"plasticity": "hinges"}, "needs the material's fy"),
        ({"fibre_divisions": 0}, "fibre_divisions"),
        ({"up": (2, 0, 0)}, "'arm'.*along the beam's axis"),
        ({"offset_end": (-0.6, 0, 0)}, "cell 1 .*no length"),
        ({"up": np.ones((3, 3))}, "3 values of up"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(ModelError, match=words):
        solved(Beam(SECTION, STEEL, **options))


@pytest.mark.parametrize(
    "loads, words",
    [
        ({"height": 1}, "no load to go with"),
        ({"qz": 1, "at": 0.5}, "at has no load"),
        ({"fz": 1}, "needs `at`"),
        ({"fz": 1, "at": 2.5}, "fractions"),
        ({"fz": [1, 2], "at": 0.5}, "1 places"),
        ({"fz": 1, "at": 0.9, "cells": [0]}, "none of the chosen cells"),
        ({"qz": 1, "between": (0.6, 0.2)}, "later end"),
        ({"qz": [1, 2, 3]}, "tuple"),
        ({"qz": np.nan}, "finite"),
        ({"qz": 1, "axes": "member"}, "'global', 'local'"),
        ({"temperature": 1}, "alpha"),
        ({"pressure": 1}, "Unknown load"),
    ],
)
def test_bad_loads(loads, words):
    with pytest.raises(ModelError, match=words):
        solved(**loads)


def test_bad_sections_and_materials():
    yielding = Material(E=1, nu=0.3, fy=1)
    with pytest.raises(ModelError, match="and then a Material"):
        Beam(STEEL, SECTION)
    with pytest.raises(ModelError, match="nu="):
        solved(Beam(SECTION, Material(E=1)))
    with pytest.raises(ModelError, match="no shape"):
        Beam(SECTION, yielding, plasticity="fibres")
    with pytest.raises(ModelError, match="plastic moduli"):
        Beam(SECTION, yielding, plasticity="hinges")


def test_a_beam_without_length():
    with pytest.raises(ModelError, match=r"'arm'.*zero length"):
        solved(tip=(0, 0, 0))


@pytest.mark.parametrize(
    "options, words",
    [({"at": 4}, "fractions"), ({"x": 0.5}, "Unknown option"), ({"point": (0, 1)}, "omega")],
)
def test_bad_requests_for_forces(options, words):
    result = solved(Beam(ISection(0.3, 0.2, 0.01, 0.02), STEEL))
    with pytest.raises(ModelError, match=words):
        result.forces("arm", **options)
