"""Before the search: whether `max_stock` puts a target out of reach, from runs with the most stock that fits."""

from dataclasses import replace

import numpy as np

from twoechelon.optimization.goals import Goals
from twoechelon.optimization.simulated.normal_approximation import NormalApproximation
from twoechelon.optimization.simulated.ranking_and_selection import Candidate
from twoechelon.optimization.simulated.sampling import RQPolicy, Sampler

CLEARLY = 3  # standard errors
AMPLE = 8  # standard deviations of lead-time demand
SLACK = (
    0.05,
    0.005,
)  # what is given up beyond the least unserved demand: a share of it, and at most of all demand


def most_stock(model: NormalApproximation) -> RQPolicy:
    """The highest reorder points that fit, or where there is room, those beyond which more stock serves no one."""
    top = np.array(model.limits[1:])
    guess, goals = model.guess(top), model.goals
    ample = (
        np.maximum(guess.points, guess.demand.means + guess.demand.pipelines)
        + AMPLE * guess.demand.deviations
    )
    return RQPolicy.of(top[0], np.minimum(ample[0] + model.lots, goals.highest))


def reachable(sampler: Sampler) -> Goals:
    """The goals, with each target that is out of reach lowered to nearly the most that fits can serve."""
    goals, system = sampler.goals, sampler.system
    is_limited = np.array([system.retailers[index].max_stock is not None for index in goals.first])
    allowances = goals.allowances
    at_risk = np.append(is_limited, is_limited.any()) & np.isfinite(allowances)
    if not at_risk.any():
        return goals
    fullest = Candidate(sampler, most_stock(NormalApproximation(goals)))
    for share in (1 / 32, 1 / 8, 1 / 2, 2):
        fullest.run_until(share * sampler.longest_span(fullest.policy))
        usage, errors = (each[1:] for each in fullest.estimates())
        if (usage + CLEARLY * errors < 1)[at_risk].all():
            return goals
        if share > 1 / 8 and (abs(usage - 1) > CLEARLY * errors)[at_risk].all():
            break
    is_beyond, rates = at_risk & (usage > 1), goals.column("demand_rate")
    least = np.where(is_beyond, allowances, 0) * (usage + CLEARLY * errors)
    slack = np.minimum(SLACK[0] * least, SLACK[1] * np.append(rates, rates @ goals.counts))
    allowances = np.where(is_beyond, least + slack, allowances)
    lowest = np.where(is_beyond[:-1], fullest.policy.points, goals.lowest)
    return replace(goals, lowest=lowest, allowed=allowances[:-1], allowed_overall=allowances[-1])
