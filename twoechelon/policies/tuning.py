"""`tune_policy`: a pattern search over a rule's few whole numbers."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from twoechelon._internal import checks
from twoechelon.optimization.line_search import pattern_search
from twoechelon.policies.simulator import PolicyPerformance, simulate_policy
from twoechelon.simulation.run_length import chosen_seed
from twoechelon.system import IntArray, System

MAX_PARAMETERS = 12


class TunedPolicy(NamedTuple):
    """The best numbers that `tune_policy` found for a rule.

    Attributes
    ----------
    parameters : tuple of int
        The numbers.
    policy : Policy or callable
        What the rule makes of them.
    performance : PolicyPerformance
        From fresh runs, which had no part in the choice.
    """

    parameters: tuple[int, ...]
    policy: Any
    performance: PolicyPerformance


def _moves(steps: IntArray) -> list[IntArray]:
    """A step in one number, then in two at once, since more stock in one place often calls for less in another."""
    singles = list(np.diag(steps))
    return singles + [first + sign * second for first, second in combinations(singles, 2) for sign in (-1, 1)]


def tune_policy(
    system: System,
    rule: Callable[..., Any],
    start: Sequence[int],
    *,
    steps: Sequence[int] | None = None,
    seed: int | None = None,
    **design: Any,
) -> TunedPolicy:
    """Find the whole numbers that make a rule cheapest, by a local search on common random numbers.

    It moves while a step in one or two numbers lowers the simulated cost, and so may end in a local minimum.

    Parameters
    ----------
    system : System
        As in `simulate_policy`. It has no `target_fill_rate`, since only the cost is minimized.
    rule : callable
        `rule(system, *numbers)` returns a policy, as `look_ahead` does. It may refuse numbers by a ValueError.
    start : sequence of int
        The first numbers to try, at most 12.
    steps : sequence of int, optional
        The smallest change in each number, by default 1.
    seed : int, optional
        The seed of the fresh runs, so rules tuned with one seed can be paired. The search uses the next one.
    **design
        `runs`, `horizon`, `warm_up` and `holding`, as in `simulate_policy`.

    Returns
    -------
    TunedPolicy
    """
    checks.instance("system", system, System)
    if any(system.column("target_fill_rate")):
        raise ValueError(
            "tune_policy minimizes the cost, and takes no target_fill_rate: set a lost_sale_cost"
        )
    checks.whole("the number of values in start", len(start) if np.ndim(start) == 1 else 0, 1, MAX_PARAMETERS)
    best = np.array([checks.whole("each of start", value, -checks.LARGEST) for value in start])
    if steps is not None and np.shape(steps) != best.shape:
        raise ValueError(
            f"steps must hold one step for each of the {len(best)} values in start, not {steps!r}"
        )
    sizes = [1] * len(best) if steps is None else [checks.whole("each of steps", step, 1) for step in steps]
    seed = chosen_seed(seed)
    rule(system, *best.tolist())  # a start that the rule refuses is an error

    def cost(*numbers: int) -> float:
        try:
            policy = rule(system, *numbers)
        except ValueError:
            return math.inf
        return simulate_policy(system, policy, seed=seed + 1, **design).total_cost

    best = pattern_search(cost, best, _moves(np.array(sizes)))
    policy = rule(system, *best.tolist())
    return TunedPolicy(tuple(best.tolist()), policy, simulate_policy(system, policy, seed=seed, **design))
