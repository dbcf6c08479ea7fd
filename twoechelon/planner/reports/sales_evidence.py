"""What the item's own sales say: the days that were left out, the forecast, and the backtest."""

from datetime import timedelta

from twoechelon._internal.phrases import counted
from twoechelon.notes import is_warning
from twoechelon.planner import Item
from twoechelon.planner.forecast.forecasts import Forecast
from twoechelon.planner.forecast.messages import forecast_notes
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.planning import Plan
from twoechelon.planner.planning import backtest_tables as tables
from twoechelon.planner.planning.backtest_results import Backtest
from twoechelon.planner.planning.promotions import item_orders
from twoechelon.planner.planning.summaries import amount
from twoechelon.planner.reports.markup import Html, render

NOTABLE = 0.1  # the least season that is worth a mention
MOST_STORES, MOST_ORDERS = 40, 200  # in a table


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
    if plan.item.outlook and plan.item.outlook.promotions:
        words += " The plan is for ordinary days, while the last days count with any promotions."
    words += f" These are the first {MOST_STORES} of {len(rows):,}." * (len(rows) > MOST_STORES)
    header = ["Store", f"Last {recent.days} days", "Planned", "Days of cover"]
    return render("sales_evidence", "demand", words, [header, *rows[:MOST_STORES]])


def extra_units(plan: Plan) -> Html:
    """List the extra units for the coming promotions.

    Parameters
    ----------
    plan : Plan

    Returns
    -------
    Html
        Empty for an item without a calendar.
    """
    item = plan.item
    if not (item.history and item.outlook and item.outlook.promotions):
        return Html()
    orders = item_orders(item, plan.performance)
    rows = [["Promotion", "Store", "Extra units", "Order by", "Expected sales", "Served"]]
    for each in [each for each in orders if each.extra_units][:MOST_ORDERS]:
        when = f"{each.order_by}{' (passed)' * (each.order_by <= item.history.last_day)}"
        expected = f"{each.expected_units:,.0f}", f"{each.expected_fill_rate:.0%}"
        name = f"{each.start} to {each.end} {each.promotion}"
        rows.append([name, each.location, f"{each.extra_units:,}", when, *expected])
    return render("sales_evidence", "extra_units", orders, rows)


def sales(item: Item, forecast: Forecast) -> Html:
    """Say what the plan is for, and what the forecast left out or assumed.

    Parameters
    ----------
    item : Item
    forecast : Forecast
        The item's own.

    Returns
    -------
    Html
    """
    if not (history := item.history):
        return Html()
    recent = _recent(history)
    planned = sum(store.demand_rate for store in item.retailers if store.name in history.units)
    words = f"The plan is for {amount(planned)} units a day in all"
    words += " without promotions" * bool(forecast.calendar)
    if item.typed_demand:
        words += ", with the rates of your network file."
    elif item.is_forecast:
        words += f", the forecast for the {counted(len(forecast.profile), 'day')} after {history.last_day}."
    else:
        words += ", the mean of all recorded days."
    words += f" The last {recent.days} days sold {amount(recent.sold.sum() / recent.days)} a day"
    words += ", with any promotions." if forecast.calendar else "."
    if not item.typed_demand and abs(forecast.season - 1) > NOTABLE:
        side = "above" if forecast.season > 1 else "below"
        words += f" In earlier years, the coming days were about {abs(forecast.season - 1):.0%} {side} those."
    if item.stopped:
        words += " Stores that have stopped are counted as if they sold again."
    notes = [note for note in forecast_notes(history, forecast, (), 0) if not is_warning(note)]
    return render("sales_evidence", "sales", [words, *notes])


def backtest(plan: Plan) -> Html:
    """Show what points that were set in the same way would have done, beside the other policies.

    Parameters
    ----------
    plan : Plan

    Returns
    -------
    Html
        Empty without a backtest.
    """
    if not (tested := plan.backtest):
        return Html()
    scope = tables.scope_sentence(tested)
    if plan.chose_batches:
        scope += " All policies have the batches of your file."
    if len(tested.trials[-1].stores) < sum(plan.item.counts):
        scope += " Stores without earlier sales take no part."
    if (least := min(trial.promised.demanded / trial.forecast for trial in tested.trials)) < 0.5:
        fall = "hardly sold" if least < 0.1 else "sold less than half of its forecast"
        scope += f" After some dates the item {fall}, which leaves more stock than promised."
    cells, cause = tables.policy_cells(tested.promised, tested.all_outcomes), tested.cause * tested.failed
    return render("sales_evidence", "backtest", scope, cells, tables.matched_sentence(tested), cause)


def fine_print(tested: Backtest) -> Html:
    """Say what the rules of thumb are, and what a backtest cannot see.

    Parameters
    ----------
    tested : Backtest

    Returns
    -------
    Html
    """
    return render(
        "sales_evidence", "fine_print", f"{tables.rules_sentence(tested.cover)} {tables.HIDDEN_DEMAND}"
    )
