"""What to do with a plan: its simulated verdict, unless the service or the backtest speaks against that."""

from enum import StrEnum, auto

from twoechelon.planner.planning.backtest_results import POINTS, Backtest
from twoechelon.planner.planning.plans import Plan
from twoechelon.planner.planning.targets import has_target, missed_targets

VISIBLE = 0.001  # the least fall in a fill rate that counts


class Advice(StrEnum):
    """What to do with a plan. Each member equals its name in lower case, as results files have it."""

    SAVES = auto()
    MEETS_TARGETS = auto()
    FITS = auto()
    UNCHANGED = auto()
    COSTS_MORE = auto()
    UNCLEAR = auto()
    STOPPED = auto()
    PROMISE_FAILED = auto()
    KEEP_PROMISE_FAILED = auto()
    NOT_CONFIRMED = auto()
    SAVES_WITH_LESS_SERVICE = auto()
    SET_POINTS = auto()


def falls(before: float, after: float) -> bool:
    """Whether a fill rate has fallen by enough to show in a report."""
    return after <= before - VISIBLE


def _favours_current(tested: Backtest) -> bool:
    """Whether the points in use did better than ours: in cost, or clearly in service where ours missed a target."""
    ours, theirs, target = tested.outcomes["recommended"], tested.outcomes["current"], tested.target or 0
    if theirs.fill_rate < min(target, ours.fill_rate):
        return False
    serves_more = target > 0 and tested.failed and theirs.fill_rate > ours.fill_rate + POINTS
    return theirs.cost <= ours.cost or serves_more


def advice(plan: Plan) -> Advice | None:
    """The comparison's `verdict`, if there is one, or else the first of these that applies.

    - "stopped": no store sells any more.
    - "promise_failed": in the backtest, our points served clearly less than they promised.
    - "keep_promise_failed": the same, and the points in use did better.
    - "set_points": the item has no reorder points in use.
    - "not_confirmed": the gain did not show in the backtest, where the points in use cost no more than ours
      and served enough.
    - "saves_with_less_service": the simulated service is below the target, or without one below today's; or in
      the backtest it is below both.
    """
    tested, compared = plan.backtest, plan.comparison
    verdict = Advice(compared.verdict) if compared else None
    if plan.item.stopped and not plan.selling:
        return Advice.STOPPED
    if tested and tested.failed:
        may_keep = verdict not in (None, Advice.FITS) and _favours_current(tested)
        return Advice.KEEP_PROMISE_FAILED if may_keep else Advice.PROMISE_FAILED
    if plan.item.reorder_points is None:
        return Advice.SET_POINTS
    if not compared or verdict not in (Advice.SAVES, Advice.MEETS_TARGETS):
        return verdict
    (current, recommended), is_free = compared, not has_target(plan.item)
    is_less = missed_targets(recommended, surely=True) or (
        is_free and falls(current.fill_rate, recommended.fill_rate)
    )
    if tested:
        if _favours_current(tested) and not plan.chose_batches:  # the backtest has the file's batches
            return Advice.NOT_CONFIRMED
        wanted = min(tested.target or 1, tested.outcomes["current"].fill_rate)
        is_less = is_less or falls(wanted, tested.outcomes["recommended"].fill_rate)
    return Advice.SAVES_WITH_LESS_SERVICE if is_less and verdict is Advice.SAVES else verdict
