"""Reports for planners: what notebooks/report.ipynb says and draws, and the folder that it is run into."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from twoechelon.planner.reports.catalogue import Report, write_reports
else:
    # Each report's kernel imports this package, and has no use for papermill and nbconvert.
    def __getattr__(name: str) -> object:
        if name in __all__:
            return getattr(import_module(f"{__name__}.catalogue"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = ["Report", "write_reports"]
