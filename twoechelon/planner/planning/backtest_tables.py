"""A backtest as text and as the rows of a file."""

from collections.abc import Iterator, Mapping, Sequence

from twoechelon._internal.phrases import counted
from twoechelon.planner.io.results import Record
from twoechelon.planner.planning.backtest_results import POLICIES, Backtest
from twoechelon.planner.planning.summaries import Cells, aligned, amount, share
from twoechelon.planner.planning.windows import Outcome

HIDDEN_DEMAND = (
    "Recorded sales hide the demand that was lost while shelves were empty, so real service may have been lower "
    "under every policy. They flatter the points in use most, whose own stockouts left no trace."
)


def served(outcome: Outcome) -> str:
    """The fill rate as text."""
    return share(outcome.fill_rate) if outcome.demanded else "no sales"


def scope_sentence(tested: Backtest) -> str:
    """Says which dates and how many units the backtest played."""
    days, units = [str(trial.day) for trial in tested.trials], tested.promised.demanded
    dates = days[0] if len(days) == 1 else f"each of {len(days)} dates, {days[0]} to {days[-1]},"
    remarks = "" if tested.by_day else " The sales are totals, and were spread over their days at random."
    if tested.has_promotions:
        remarks += (
            " Every policy got our extra units for the promotions, as if they had all been ordered in time."
        )
    return (
        f"Reorder points were set on {dates} from the sales known by then, and played against the next "
        f"{counted(tested.horizon, 'day')}: {counted(round(units), 'unit')} in all.{remarks}"
    )


def rules_sentence(cover: float) -> str:
    """Explains the two rules of thumb."""
    return (
        f"Days of cover is the mean sales over the lead time, the wait for an order day and {cover:g} days more. The "
        "textbook adds a normal safety stock in place of those days. Both use the last eight weeks."
    )


def matched_sentence(tested: Backtest) -> str:
    """The settings at which the rules of thumb served as much as our points."""
    words = {
        "matched_days_of_cover": "{:g} more days of cover",
        "matched_safety_stock": "a safety stock of {:g} standard deviations",
    }
    if not tested.matched:
        return ""
    needed = ", or ".join(words[name].format(rule.setting) for name, rule in tested.matched.items())
    return f"To serve as much as our points, a rule of thumb needed {needed}. Only hindsight tells that."


def policy_cells(promised: Outcome, outcomes: Mapping[str, Outcome]) -> Cells:
    """The table of each policy's service, stock and cost."""
    rows = {"Our promise": promised} | {POLICIES[name]: each for name, each in outcomes.items()}
    return [
        ["Policy", "Served", "Mean stock", "Cost per day"],
        *(
            [name, served(each), f"{each.stock:,.1f}", amount(each.daily_cost, promised.daily_cost)]
            for name, each in rows.items()
        ),
    ]


def date_cells(tested: Backtest) -> Cells:
    """The table of the share that each policy served after each date."""
    titles = dict(zip(POLICIES, ["Ours", "In use", "Cover", "Textbook"], strict=False))
    rows = [["From", "Forecast", "Sold", "Promised", *(titles[name] for name in tested.outcomes)]]
    for trial in tested.trials:
        known = [str(trial.day), f"{trial.forecast:,.0f}", f"{trial.promised.demanded:,.0f}"]
        rows.append([*known, share(trial.promised_fill_rate), *map(served, trial.outcomes.values())])
    return rows


def backtest_text(name: str, tested: Backtest) -> str:
    """One item's backtest, for the terminal."""
    policies, dates = aligned(policy_cells(tested.promised, tested.all_outcomes)), aligned(date_cells(tested))
    policies += filter(None, [matched_sentence(tested)])
    return "\n".join([*filter(None, [name]), scope_sentence(tested), "", *policies, "", *dates])


def catalogue_text(totals: Sequence[tuple[Outcome, Mapping[str, Outcome]]]) -> str:
    """Several items' promises and outcomes together, under the policies that all of them have."""

    def together(outcomes: Sequence[Outcome]) -> Outcome:
        stock, cost = sum(each.stock for each in outcomes), sum(each.daily_cost for each in outcomes)
        return Outcome.total(outcomes)._replace(days=1, held=stock, cost=cost)

    names = [name for name in POLICIES if all(name in outcomes for _, outcomes in totals)]
    outcomes = {name: together([each[name] for _, each in totals]) for name in names}
    cells = policy_cells(together([promised for promised, _ in totals]), outcomes)
    return "\n".join([f"All {len(totals):,} items", *aligned(cells)])


def backtest_records(name: str, tested: Backtest) -> Iterator[Record]:
    """The rows of a backtest's file: one for each date and policy."""
    for at, trial in enumerate(tested.trials):
        played = {policy: (trial.points[policy], outcome) for policy, outcome in trial.outcomes.items()}
        played |= {policy: (rule.points[at], rule.outcomes[at]) for policy, rule in tested.matched.items()}
        for policy, (points, outcome) in played.items():
            is_ours = policy == "recommended"
            yield {
                "item": name,
                "date": trial.day.isoformat(),
                "policy": policy,
                "days": tested.horizon,
                "stores": len(trial.stores),
                "forecast_units": trial.forecast if is_ours else None,
                "units": outcome.demanded,
                "unserved": round(outcome.lost, 6),
                "promised_fill_rate": trial.promised_fill_rate if is_ours else None,
                "fill_rate": outcome.fill_rate if outcome.demanded else None,
                "promised_mean_stock": trial.promised.stock if is_ours else None,
                "mean_stock": outcome.stock,
                "promised_cost": trial.promised.daily_cost if is_ours else None,
                "cost": outcome.daily_cost,
                "warehouse_reorder_point": points.warehouse,
                "store_reorder_points": " ".join(map(str, points.per_retailer(len(trial.stores)))),
            }
