"""What an analysis returns."""

from fem_core.results.frames import Event, Frame, Frames, LoadCurve
from fem_core.results.result import Result
from fem_core.results.series import Series, Stepped

__all__ = ["Event", "Frame", "Frames", "LoadCurve", "Result", "Series", "Stepped"]
