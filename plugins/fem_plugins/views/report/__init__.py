"""The HTML report: one page that needs no other file and no network."""

from fem_plugins.views.report.report import write_report

__all__ = ["write_report"]
