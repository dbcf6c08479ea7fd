"""One fill-rate target for a whole range: its parts on past dates, and what the plans serve together."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from twoechelon._internal.parallel import run_each
from twoechelon.optimization.overall_target import PriceResponse, price_response, share_target
from twoechelon.planner import Item, Network
from twoechelon.planner.planning.windows import DATES, windows


def _past_responses(item: Item, dates: int) -> dict[str, PriceResponse]:
    """On each date of a backtest, from the sales that were known then."""
    if not (item.history and (settings := item.outlook)):
        return {}
    found = windows(replace(item, swing=0).system, item.history, settings.horizon, dates)
    return {each.day.isoformat(): price_response(settings.system(each.system, each.known)) for each in found}


def with_past_targets(network: Network, dates: int = DATES, **where: Any) -> Network:
    """The network with its target shared out anew on each date of a backtest, so that no later sales play a part.

    A network that has such targets already keeps them. `where` are the `jobs` and `scheduler` of `plan_network`.
    """
    is_done = not network.items or any(item.past_targets for item in network.items)
    if is_done or not (target := network.overall_fill_rate) or len(network.whole_range) < 2:
        return network
    by_day, parts = defaultdict[str, dict[str, PriceResponse]](dict), defaultdict[str, dict[str, float]](dict)
    found = run_each(partial(_past_responses, dates=dates), network.whole_range, **where)
    for responses, item in zip(found, network.whole_range, strict=True):
        for day, response in responses.items():
            by_day[day][item.name] = response
    for day, responses in by_day.items():
        for name, part in zip(responses, share_target([*responses.values()], target), strict=True):
            parts[name][day] = part
    return replace(
        network, items=tuple(replace(item, past_targets=parts[item.name]) for item in network.items)
    )


def demand_of(item: Item) -> float:
    """All the item's stores' demand per unit time."""
    return float(item.system.column("demand_rate").sum())


def range_sentence(network: Network, fill_rates: Mapping[str, float | None]) -> str:
    """What the items serve together, from each one's fill rate by its name. Empty without a target for the range."""
    planned = [item for item in network.items if fill_rates.get(item.name) is not None]
    if not (network.overall_fill_rate and planned):
        return ""
    served = np.average(
        np.array([fill_rates[item.name] for item in planned]), weights=[*map(demand_of, planned)]
    )
    target, others = f"{100 * network.overall_fill_rate:g}%", len(network.whole_range) - len(planned)
    if others:
        return f"These plans serve {served:.2%} of their units. The target of {target} is shared with {others:,} more."
    verdict = "meets" if round(served, 4) >= network.overall_fill_rate else "misses"
    return f"Together the plans serve {served:.2%} of all units, which {verdict} the target of {target}."
