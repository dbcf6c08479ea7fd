"""Part of step 3: a search of all reorder points at once, for a few stores that are coupled.

Where orders wait long, what one store gets the others lack. The good policies then lie in narrow valleys that no axis
follows, and whole batches put steps in their floors. An evolution strategy learns a valley's direction from the runs,
and strides over the steps. This one is CMA-ES with the rank-μ update alone.
"""

from collections.abc import Sequence

import numpy as np

from twoechelon.optimization.simulated.ranking_and_selection import Contest
from twoechelon.optimization.simulated.sampling import RQPolicy
from twoechelon.system import FloatArray

GENERATIONS, OFFSPRING, PARENTS = 16, 28, 7
LEARNING_RATE = 0.4  # of the covariance
SPANS = 1 / 400, 1 / 40  # of the contest's: an offspring's run in the first generation, and in the last
JITTER = 0.35  # steps: the least standard deviation, so that rounding freezes no reorder point
STOCK_PENALTY = 2  # times the cost of the stock that would make up for a missed target
SERVICE_PENALTY = 3  # per cent of the cost for each point of fill rate that is missing


def evolve(contest: Contest, start: RQPolicy, others: Sequence[RQPolicy]) -> list[RQPolicy]:
    """The mean of the last parents, and then those. The first generation spreads from `start` toward `others`."""
    model, rng, mean = contest.model, contest.sampler.rng, start.vector.astype(float)
    gaps = np.array([policy.vector - mean for policy in others])
    spreads = [model.distance, *model.lead_time_demand(start.vector[:1]).deviations[0]]
    covariance = gaps.T @ gaps / len(gaps) + np.diag(spreads) ** 2
    jitter = np.diag(JITTER * np.array([model.unit, *np.ones(len(start.points))])) ** 2
    weights = np.log((PARENTS + 0.5) / np.arange(1, PARENTS + 1))
    weights /= weights.sum()
    for share in np.geomspace(*SPANS, GENERATIONS):
        drawn = rng.multivariate_normal(mean, covariance + jitter, OFFSPRING, method="cholesky")
        offspring = [_nearest_runnable(contest, each) for each in drawn]
        order = _penalized_costs(contest, offspring, share * contest.span).argsort()
        parents = [offspring[index] for index in order[:PARENTS]]
        steps = np.array([policy.vector - mean for policy in parents])
        mean += weights @ steps
        covariance += LEARNING_RATE * (steps.T * weights @ steps - covariance)
    return [_nearest_runnable(contest, mean), *parents]


def _nearest_runnable(contest: Contest, drawn: FloatArray) -> RQPolicy:
    sampler, model = contest.sampler, contest.model
    points = np.clip(drawn[1:].round(), model.goals.lowest, model.goals.highest).astype(np.int64)
    clear_of_deadlock = sampler.system.lowest_warehouse_point(points[sampler.kind])
    return RQPolicy.of(max(model.lattice(drawn[:1])[0], clear_of_deadlock), points)


def _penalized_costs(contest: Contest, policies: list[RQPolicy], span: float) -> FloatArray:
    """Each policy's cost in one run, with a penalty that grows smoothly as it misses its targets."""
    model, goals, runs = contest.model, contest.model.goals, contest.sampler.run(policies, 1, span)
    usage = goals.usage(runs.unserved[:, 0]).clip(min=1)
    slopes = model.guess(np.array([policy.warehouse for policy in policies])).slopes
    lacking_stock = np.log(np.maximum(usage[:, :-1], usage[:, -1:])) / slopes
    lacking_service = (usage - 1) @ (1 - goals.targets.clip(min=0))
    penalty = STOCK_PENALTY * goals.holding_cost(contest.gains * lacking_stock)
    return (runs.total[:, 0] + penalty) * np.exp(SERVICE_PENALTY * lacking_service)
