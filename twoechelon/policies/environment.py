"""A system under periodic review as a Gymnasium environment. Only this module needs Gymnasium."""

import math
from collections import deque
from typing import Any

import numpy as np

from twoechelon._internal import checks
from twoechelon.policies.runs import PolicyRun, quantities
from twoechelon.policies.simulator import policy_run_length
from twoechelon.simulation import run_length
from twoechelon.system import IntArray, System

try:
    import gymnasium
except ImportError:
    raise ImportError(
        'the environment needs Gymnasium: in the project\'s folder, run pip install ".[gymnasium]"'
    ) from None

MAX_OBSERVATION = 10**6


def _rationed(shipments: IntArray, stock: int) -> IntArray:
    """The shipments, cut in proportion if they exceed the stock. The largest remainders get the odd units."""
    if shipments.sum() <= stock:
        return shipments
    whole, remainders = np.divmod(shipments * float(stock), shipments.sum())
    whole[np.argsort(-remainders, kind="stable")[: stock - int(whole.sum())]] += 1
    return whole


class InventoryEnv(gymnasium.Env):
    """One step is one review: the action is the decision, and the reward minus the cost up to the next review.

    An action is `[order, *shipments]`, in whole units. Shipments beyond the warehouse's stock are cut in
    proportion. An observation is a flattened table with a row for the warehouse and for each store: its net
    stock, then the units on their way to it that were sent 1, 2, … reviews ago. `info["state"]` is the `State`
    that a policy would see.

    An episode starts with nothing anywhere, and is truncated at the horizon. After `reset(seed=s)`, the episodes
    meet the customers of the runs of `simulate_policy` with that seed.

    Parameters
    ----------
    system : System
        All its locations share one `review_period`.
    horizon : float, optional
        The length of an episode in units of time, by default 100 review periods.
    holding : {"average", "closing"}
        As in `simulate_policy`.
    max_units : int, optional
        The largest order or shipment in `action_space`, by default a warehouse batch and three review periods'
        demand at all stores. Larger ones are carried out too.
    """

    def __init__(
        self,
        system: System,
        *,
        horizon: float | None = None,
        holding: str = "average",
        max_units: int | None = None,
    ) -> None:
        checks.instance("system", system, System)
        if not (period := system.warehouse.review_period):
            raise ValueError(
                "an environment takes one step at each review: give every location a review_period"
            )
        self.system, self.holding = system, holding
        self.horizon, _ = policy_run_length(system, 100 * period if horizon is None else horizon, 0, holding)
        if self.horizon <= system.warehouse.review_times[0]:
            raise ValueError(f"horizon must reach past the first review, and {self.horizon:g} does not")
        places = (system.warehouse, *system.retailers)
        longest = max(place.lead_time + 3 * place.lead_time_deviation for place in places)
        self._ages = max(math.ceil(longest / period), 1) * len(system.warehouse.review_times)
        size = checks.whole("the size of an observation", len(places) * (1 + self._ages), 1, MAX_OBSERVATION)
        usual = system.warehouse.batch_size + math.ceil(3 * period * system.column("demand_rate").sum())
        most = checks.whole("max_units", usual if max_units is None else max_units, 1)
        self.action_space = gymnasium.spaces.MultiDiscrete([most + 1] * len(places))
        self.observation_space = gymnasium.spaces.Box(-(2.0**63), 2.0**63, (size,), np.float32)
        self._seed, self._episode, self._is_running = run_length.chosen_seed(None), -1, False

    def reset(
        self, *, seed: int | None = None, options: dict | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start an episode.

        Parameters
        ----------
        seed : int, optional
            Start again from this seed's first run. Left out, the next run follows.
        options : dict, optional
            Not used.

        Returns
        -------
        observation : ndarray
        info : dict
        """
        super().reset(seed=seed)
        self._seed, self._episode = (self._seed, self._episode + 1) if seed is None else (seed, 0)
        self._run = PolicyRun(self.system, self.holding, run_length.generator(self._seed, self._episode))
        self._totals, self._sent = self._run.arrays.places.copy(), deque[IntArray](maxlen=self._ages - 1)
        self._is_running = self._run.advance(self.horizon)
        return self._observe()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Carry out a decision, and go on to the next review.

        Parameters
        ----------
        action : array_like
            The order from the supplier, then the shipment to each store.

        Returns
        -------
        tuple
            The observation, the reward, False (an episode never terminates), whether it is truncated, and the info.
        """
        if not self._is_running:
            raise gymnasium.error.ResetNeeded("no episode is running: call reset")
        if np.shape(action) != self.action_space.shape:
            raise ValueError(
                f"action must hold the order and one shipment for each store, not {action!r:.200}"
            )
        order, *wanted = (checks.whole("each of action", units) for units in np.asarray(action).tolist())
        shipments = _rationed(np.array(wanted), self._run.state().warehouse_stock)
        self._run.carry_out((order, shipments))
        self._sent.appendleft(np.append(order, shipments))
        self._is_running = self._run.advance(self.horizon)
        before, self._totals = self._totals, self._run.arrays.places.copy()
        cost = float(quantities(self.system, before, self._totals, 1)["total_cost"])
        observation, info = self._observe()
        return observation, -cost, False, not self._is_running, info

    def _observe(self) -> tuple[np.ndarray, dict[str, Any]]:
        """Deliveries never overtake, so what is on its way was sent last. The last column takes all that is older."""
        state = self._run.state()
        table = np.zeros((len(state.stocks) + 1, 1 + self._ages), np.float32)
        table[:, 0] = state.warehouse_stock, *state.stocks
        left = np.append(state.warehouse_on_order, state.in_transit)
        for age, sent in enumerate(self._sent, 1):
            table[:, age], left = np.minimum(sent, left), np.maximum(left - sent, 0)
        table[:, -1] = left
        return table.ravel(), {"state": state}


gymnasium.register("TwoEchelon-v0", f"{__name__}:InventoryEnv")
