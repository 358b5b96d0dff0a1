"""Loads that turn with the structure, as elements without stiffness or mass."""

from fem_elements.followers.line import LineFollower, SideFollower
from fem_elements.followers.node import NodeFollower, follower_load

__all__ = ["LineFollower", "NodeFollower", "SideFollower", "follower_load"]
