"""Shells and plane-stress membranes."""

from fem_elements.shells.elements import Membrane, Shell
from fem_elements.shells.sections import ABD, Laminate, Orthotropic, Ply

__all__ = ["ABD", "Laminate", "Membrane", "Orthotropic", "Ply", "Shell"]
