"""A race between a few policies, which trusts no surface: each is simulated until it is clearly behind."""

from collections.abc import Sequence

import numpy as np

from twoechelon.optimization.goals import with_shortfall
from twoechelon.optimization.simulated.sampling import Policy, Trials
from twoechelon.system import FloatArray

Entrant = tuple[Trials, Policy]

_HEATS = (1 / 12, 1 / 6, 1 / 3, 2 / 3, 4 / 3)  # their lengths, as shares of the span that gives the precision
_RUNS = 4  # of each entrant in a heat
_FIELD = 3  # entrants that can all have the longest runs
_CLEARLY = 3  # standard errors


def race(entrants: Sequence[Entrant], span: float, longest: float, caution: float) -> Entrant:
    """The cheapest entrant that meets its targets with `caution` standard errors to spare.

    Each is run for about twice `span` at the most, and a large field shares a few times `longest`. The first
    entrant is the favourite, and wins unless it is behind by a standard error.
    """
    seen: dict[Entrant, list[FloatArray]] = {entrant: [] for entrant in entrants}
    alive, lengths = list(seen), []
    for share in _HEATS:
        if len(alive) == 1:
            break
        lengths += [share * min(span, _FIELD * longest / len(alive))] * _RUNS
        for trials, policy in alive:
            runs = trials.run([policy], _RUNS, lengths[-1])
            seen[trials, policy] += list(np.column_stack([runs.total[0], runs.unserved[0]]))
        scores = [
            _scores(entrant[0], np.array(seen[entrant]), np.array(lengths), caution) for entrant in alive
        ]
        errors, hopes, costs, fears = np.transpose(scores)
        error = np.sqrt(2 * np.mean(errors**2))  # of a difference
        costs -= error * np.array([entrant == entrants[0] for entrant in alive])
        limit = fears.min() + _CLEARLY * error
        alive = [alive[index] for index in costs.argsort(kind="stable") if hopes[index] <= limit]
    return alive[0]


def _scores(trials: Trials, values: FloatArray, weights: FloatArray, caution: float) -> list[float]:
    """The cost's standard error, and the cost to rank by if the targets go well, as feared, or badly."""
    mean = np.average(values, 0, weights)
    error = np.sqrt(np.average((values - mean) ** 2, 0, weights) / (len(values) - 1))
    unserved = mean[1:] + np.outer([-_CLEARLY, caution, _CLEARLY], error[1:])
    shortfalls = np.maximum(unserved - trials.allowed, 0) / trials.system.column("demand_rate")[trials.first]
    return [error[0], *with_shortfall(mean[0], shortfalls)]
