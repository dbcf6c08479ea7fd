"""Four approximations of a system's long-run cost."""

from twoechelon.models.assumptions import unmet_assumption
from twoechelon.models.evaluation import MODELS, WaitDistribution, cost_surface, evaluate, wait_distribution

__all__ = ["MODELS", "WaitDistribution", "cost_surface", "evaluate", "unmet_assumption", "wait_distribution"]
