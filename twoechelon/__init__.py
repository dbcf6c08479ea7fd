"""Two-echelon inventory systems with lost sales: one warehouse, N retailers, (R, Q) policies."""

from importlib import import_module
from typing import TYPE_CHECKING

from twoechelon._internal import earlier_paths

__version__ = "0.2.0"

earlier_paths.install()

if TYPE_CHECKING:
    from twoechelon.models import evaluate
    from twoechelon.optimization import economic_batch_sizes, optimize
    from twoechelon.results import Optimum, Performance, SimulatedPerformance
    from twoechelon.simulation import replay, simulate
    from twoechelon.system import ReorderPoints, Retailer, System, Warehouse
else:
    # SciPy and Numba take a second or two to load. The command line must answer --help and Ctrl-C before that.
    def __getattr__(name: str) -> object:
        for module in (
            ("system", "results", "models", "simulation", "optimization") if name in __all__ else ()
        ):
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Optimum",
    "Performance",
    "ReorderPoints",
    "Retailer",
    "SimulatedPerformance",
    "System",
    "Warehouse",
    "economic_batch_sizes",
    "evaluate",
    "optimize",
    "replay",
    "simulate",
]
