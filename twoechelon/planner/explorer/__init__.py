"""The explorer: set up or load a network, move its reorder points, and see what they cost."""

from twoechelon.planner.explorer.page import Explorer

__all__ = ["Explorer"]
