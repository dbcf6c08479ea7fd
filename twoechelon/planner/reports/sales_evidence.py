"""What the item's own sales say: the days that were left out, the forecast, and the backtest."""

from datetime import timedelta

import numpy as np

from twoechelon._internal.phrases import counted
from twoechelon.planner import Item
from twoechelon.planner.forecast.forecasts import Forecast
from twoechelon.planner.forecast.messages import left_out_note
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.planning import Plan
from twoechelon.planner.planning import backtest_tables as tables
from twoechelon.planner.planning.backtests import Backtest
from twoechelon.planner.planning.summaries import amount
from twoechelon.planner.reports.markup import Html, paragraphs, table, tag

NOTABLE = 0.1  # the least season that is worth a mention
MOST_STORES = 40  # in a table
PEAK = 1.2  # times the forecast
BULK = 3  # times a store's next busiest day


def _recent(history: SalesHistory) -> SalesHistory:
    """The last four weeks, or the last period if that is longer."""
    return history.between(history.last_day - timedelta(max(28, int(history.lengths[-1])) - 1))


def demand_by_store(plan: Plan) -> Html:
    """The table in which a planner can check each store's reorder point against what it sells."""
    if not plan.item.history:
        return Html()
    recent = _recent(plan.item.history)
    sold = dict(zip(recent.stores, recent.sold.sum(axis=1) / recent.days, strict=True))
    rows = [
        [store.name, amount(sold[store.name]), amount(store.demand_rate), f"{point / store.demand_rate:,.1f}"]
        for store, point in zip(plan.item.retailers, plan.row_points[1:], strict=True)
        if store.name in sold
    ]
    words = (
        "Units a day, and the days that the reorder point lasts. A store needs more days if it is slow, if its sales "
        "are lumpy, or if it waits long for a delivery."
    )
    words += f" These are the first {MOST_STORES} of {len(rows):,}." * (len(rows) > MOST_STORES)
    header = ["Store", f"Last {recent.days} days", "Planned", "Days of cover"]
    return Html(tag("h3", "What they rest on") + paragraphs(words) + table([header, *rows[:MOST_STORES]]))


def sales(item: Item, forecast: Forecast) -> Html:
    """The words above the picture of the sales."""
    if not (history := item.history):
        return Html()
    recent = _recent(history)
    planned = sum(store.demand_rate for store in item.retailers if store.name in history.units)
    words = f"The plan is for {amount(planned)} units a day in all"
    if item.typed_demand:
        words += ", with the rates of your network file."
    elif item.is_forecast:
        words += f", the forecast for the {counted(len(forecast.profile), 'day')} after {history.last_day}."
    else:
        words += ", the mean of all recorded days."
    words += f" The last {recent.days} days sold {amount(recent.sold.sum() / recent.days)} a day."
    if not item.typed_demand and abs(forecast.season - 1) > NOTABLE:
        side = "above" if forecast.season > 1 else "below"
        words += f" In earlier years, the coming days were about {abs(forecast.season - 1):.0%} {side} those."
    if item.stopped:
        words += " Stores that have stopped are counted as if they sold again."
    heading = tag("h2", "What your sales say", id="What-your-sales-say")
    return Html(heading + paragraphs(words, left_out_note(history, forecast)))


def _cause(tested: Backtest, history: SalesHistory) -> str:
    """The date that did most harm, and what a planner can do about its like."""
    beyond = [trial.outcomes["recommended"].lost - trial.promised.lost for trial in tested.trials]
    worst = tested.trials[beyond.index(max(beyond))]
    outcome = worst.outcomes["recommended"]
    words = (
        f"Of {tested.outcomes['recommended'].lost:,.0f} units not served, {outcome.lost:,.0f} were in the "
        f"{counted(tested.horizon, 'day')} from {worst.day}, which sold {outcome.demanded:,.0f} against a forecast "
        f"of {worst.forecast:,.0f}. "
    )
    if history.period == "day":
        sold = history.between(worst.day, worst.day + timedelta(tested.horizon - 1)).sold
        row, day = divmod(int(sold.argmax()), sold.shape[1])
        if sold[row, day] > max(outcome.lost / 2, BULK * np.delete(sold[row], day).max(initial=0)):
            return words + (
                f"{history.stores[row]} sold {sold[row, day]:,.0f} on {worst.day + timedelta(day)} alone. If that was "
                "a mistake, or an order that the shelf need not serve, take it out of the sales and run this again."
            )
    if outcome.demanded > PEAK * worst.forecast:
        return words + (
            "If you know of such peaks in advance, as with a promotion, stock up for them separately. If not, "
            "raise the target or the cost of a lost sale, and plan more often."
        )
    return words + (
        "So the sales bunched on a few days or in a few stores, more than they had before. If that may happen "
        "again, raise the target or the cost of a lost sale."
    )


def backtest(plan: Plan) -> Html:
    """What points that were set in the same way would have done, beside the other policies."""
    if not ((tested := plan.backtest) and (history := plan.item.history)):
        return Html()
    scope = tables.scope_sentence(tested)
    if plan.chose_batches:
        scope += " All policies have the batches of your file."
    if len(tested.trials[-1].stores) < sum(plan.item.counts):
        scope += " Stores without earlier sales take no part."
    if any(trial.promised.demanded < trial.forecast / 2 for trial in tested.trials):
        scope += " After some dates the item hardly sold, which leaves more stock than promised."
    return Html(
        tag("h3", "What this way of planning would have done")
        + paragraphs(scope)
        + table(tables.policy_cells(tested.promised, tested.outcomes), strong="Served")
        + (tag("p", _cause(tested, history), kind="caution") if tested.failed else "")
    )


def fine_print(tested: Backtest) -> Html:
    """What the rules of thumb are, and what a backtest cannot see."""
    return tag("p", f"{tables.rules_sentence(tested.cover)} {tables.HIDDEN_DEMAND}", kind="source")
