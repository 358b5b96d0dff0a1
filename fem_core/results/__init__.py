"""What an analysis returns."""

from fem_core.results.result import Result

__all__ = ["Result"]
