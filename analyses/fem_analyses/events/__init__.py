"""Stepping from one event to the next, such as a yield or a hinge."""
