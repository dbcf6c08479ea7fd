import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from tests.systems import WAITING
from twoechelon.experiments import kaynov_table, problem
from twoechelon.policies import echelon_base_stock, simulate_policy
from twoechelon.policies.environment import InventoryEnv

pytestmark = pytest.mark.slow
UNEQUAL = kaynov_table().system[9]
ERRATIC = UNEQUAL.with_retailers(lead_time_deviation=1, variance_to_mean=2, order_cost=1, **WAITING)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("system", [UNEQUAL, ERRATIC])
def test_it_passes_gymnasiums_checker(system):
    check_env(gymnasium.make("twoechelon.policies.environment:TwoEchelon-v0", system=system).unwrapped)


@pytest.mark.parametrize(("system", "holding"), [(UNEQUAL, "closing"), (ERRATIC, "average")])
def test_a_rule_played_through_it_costs_what_simulate_policy_says(system, holding):
    policy, env, costs = (
        echelon_base_stock(system, 53, [10, 13, 16]),
        InventoryEnv(system, holding=holding),
        [],
    )
    for seed in (7, None):
        (_, info), rewards, truncated = env.reset(seed=seed), [], False
        while not truncated:
            order, shipments = policy.function(info["state"]._replace(parameters=policy.parameters))
            _, reward, _, truncated, info = env.step([order, *shipments])
            rewards.append(reward)
        costs.append(-sum(rewards) / 100)
        assert len(rewards) == 100
    result = simulate_policy(system, policy, runs=2, horizon=100, warm_up=0, seed=7, holding=holding)
    assert costs == pytest.approx(result.samples["total_cost"])


def test_it_shows_deliveries_by_age_and_cuts_shipments_to_the_stock():
    env = InventoryEnv(UNEQUAL)
    env.reset(seed=1)
    for action in ([10, 5, 5, 5], [6, 0, 0, 0], [7, 0, 7, 14]):
        observation, *_ = env.step(action)
    assert observation.reshape(4, -1).tolist() == [[6, 7, 0, 0], [0, 0, 0, 0], [0, 3, 0, 0], [0, 7, 0, 0]]
    assert env.step([0, 0, 0, 2])[0].reshape(4, -1)[3].tolist() == [0, 2, 7, 0]


def test_misuse_says_why():
    with pytest.raises(ValueError, match="review_period"):
        InventoryEnv(problem(1))
    env = InventoryEnv(UNEQUAL, horizon=1)
    env.reset()
    for action, cause in [([1, 1], "one shipment for each"), ([1, -1, 0, 0], "whole number")]:
        with pytest.raises(ValueError, match=cause):
            env.step(action)
    assert env.step(np.zeros(4))[3]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(4))


def test_only_the_environment_needs_gymnasium():
    program = (
        "import sys; sys.modules['gymnasium'] = None; from twoechelon.policies import *; print('imported')"
    )
    command = [sys.executable, "-c", f"{program}; import twoechelon.policies.environment"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.stdout == "imported\n"
    assert 'pip install ".[gymnasium]"' in run.stderr
