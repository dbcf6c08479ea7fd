"""Reports for planners: runs notebooks/report.ipynb for each item, and keeps the folder of results."""

from twoechelon.reports.catalogue import Report, write_reports

__all__ = ["Report", "write_reports"]
