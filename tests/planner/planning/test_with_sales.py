"""Plans that rest on sales: the forecast in an item, stopped stores, the advice, and the commands."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from twoechelon import ReorderPoints, simulate
from twoechelon._internal.checkpoints import checkpoints_for
from twoechelon.cli import main
from twoechelon.planner import read_network
from twoechelon.planner.forecast.synthetic_sales import FIRST_DAY, made_up_sales
from twoechelon.planner.planning import backtest_item, check_sales, evaluate_item, optimize_item, sensitivity
from twoechelon.planner.planning.advice import advice
from twoechelon.planner.planning.plans import Comparison, Plan, with_simulation
from twoechelon.planner.planning.result_rows import item_record, location_records
from twoechelon.planner.planning.summaries import saving_sentence
from twoechelon.planner.planning.windows import Outcome
from twoechelon.planner.reports import recommendation, sales_evidence
from twoechelon.planner.reports.report_input import ReportInput

NETWORK = """location,role,lead_time,order_days,batch_size,holding_cost,target_fill_rate,reorder_point
Hub,warehouse,5,daily,48,0.01,,96
Alder,store,2,daily,12,0.02,95%,20
Birch,store,2,daily,12,0.02,95%,90
"""
DAYS = np.arange(182)
STEADY = np.random.default_rng(1).poisson(4, (2, 182))
CLOSED = STEADY * (DAYS < [[182], [91]])
MOVING = made_up_sales("drift", "promotions", stores=2, weeks=26, demand_rate=9).sold


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.csv").write_text(NETWORK)


def write_sales(sold, extra=""):
    with open("sales.csv", "w") as file:
        file.write("date,location,units\n" + extra)
        for (store, day), units in np.ndenumerate(sold):
            file.write(f"{FIRST_DAY + timedelta(day)},{('Alder', 'Birch')[store]},{units:g}\n")


def item_of(sold, extra="", **options):
    write_sales(sold, extra)
    return read_network("net.csv", sales="sales.csv", **options).item()


def run(command, status=0):
    result = CliRunner().invoke(main, f"{command} --jobs 1", catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def written(name):
    with open(name, encoding="utf-8") as file:
        return json.load(file)


@pytest.mark.parametrize("first, last", [(0, 139), (100, 159)])
def test_days_without_stock_are_left_out_and_named_unless_the_plain_mean_is_asked(first, last):
    sold = STEADY.copy()
    sold[1, first : last + 1], sold[1, [first - 1, last + 1]] = 0, 4
    item, plain = item_of(sold), item_of(sold, plain_mean=True)
    assert item.retailers[1].demand_rate == pytest.approx(sold[1].sum() / (181 - last + first), rel=1e-5)
    assert f"'Birch' from {FIRST_DAY + timedelta(first)} to {FIRST_DAY + timedelta(last)}" in item.notes[-1]
    assert plain.retailers[1].demand_rate == pytest.approx(sold[1].mean(), rel=1e-5) and not plain.notes


def test_an_outage_is_no_trend():
    findings = {each.topic: each.fits for each in check_sales(item_of(STEADY * (DAYS < 100)).history)}
    assert findings["Trend"] and not findings["Gaps"]


def test_an_item_with_a_forecast_travels_whole():
    item = item_of(MOVING, horizon=14)
    assert item.swing and len(item.forecast().profile) == 14
    assert ReportInput.unpack(ReportInput(item, ()).packed()).item == item


@pytest.mark.slow
@pytest.mark.parametrize("sold", [CLOSED, MOVING], ids=["stopped", "swinging"])
def test_evaluating_the_results_with_the_same_sales_repeats_them(sold):
    write_sales(sold)
    run("optimize net.csv --sales sales.csv --precision 0.005 --out best.json")
    run("evaluate best.json --sales sales.csv --out again.json")
    best, again = written("best.json"), written("again.json")
    for column in ("demand_rate", "variance_to_mean", "lead_time_deviation", "demand_swing", "reorder_point"):
        assert [row[column] for row in best["locations"]] == [row[column] for row in again["locations"]]
    old, new = best["items"][0], again["items"][0]
    margins = sum(each["total_cost_high"] - each["total_cost_low"] for each in (old, new))
    assert new["total_cost"] == pytest.approx(old["total_cost"], abs=margins)
    assert read_network("best.json").item().system == item_of(sold).system


@pytest.mark.slow
def test_a_stopped_store_keeps_the_point_it_would_need_and_adds_nothing_to_the_saving():
    item = item_of(CLOSED)
    plan = optimize_item(item, precision=0.01)
    assert "stopped at 'Birch'" in item.cautions[0]
    assert plan.row_points == optimize_item(replace(item, stopped=()), precision=0.01).row_points
    alone = replace(item.system, retailers=item.retailers[:1])
    old, new = (
        simulate(alone, ReorderPoints(*points[:2]), seed=2) for points in (item.row_points, plan.row_points)
    )
    assert plan.comparison.saving.mean == pytest.approx(old.total_cost - new.total_cost, rel=0.01)
    birch = location_records(plan)[2]
    assert (birch["previous_reorder_point"], birch["cost"], birch["fill_rate"]) == (90, None, None)
    assert "nan" not in recommendation.fill_rates(plan, plan.simulated) + recommendation.points(
        plan, plan.simulated
    )
    assert np.isfinite(sensitivity(plan)["saving"]).all()


def test_a_model_leaves_out_a_stopped_store_and_says_that_it_ignores_a_swing(tmp_path):
    (tmp_path / "net.csv").write_text(
        NETWORK.replace("daily", "").replace(",12,", ",24,").replace(",90", ",20")
    )
    item = replace(item_of(4 * (DAYS < [[182], [91]])), swing=0.2)
    plan = optimize_item(item, "paper")
    again = evaluate_item(replace(item, row_points=plan.row_points), "paper")
    assert (
        again.performance.total_cost == plan.performance.total_cost
        and "rise and fall" in plan.item.cautions[-1]
    )
    assert np.isnan(with_simulation(again)[1].fill_rates).tolist() == [False, True]


def test_an_item_that_has_stopped_everywhere_claims_no_saving():
    plan = optimize_item(item_of(STEADY * (DAYS < 100)), precision=0.01)
    assert (item_record(plan)["saving"], advice(plan)) == (None, "stopped") and min(plan.row_points[1:]) > 7


def test_a_later_return_does_not_reach_back_into_a_plan():
    """The sale comes five days before the last date of the backtest, and is taken back three days after it."""
    sale, taken_back = (
        f"{FIRST_DAY + timedelta(day)},Alder,{units}\n" for day, units in [(149, 60), (157, -60)]
    )
    without, kept, cancelled = (
        backtest_item(item_of(STEADY, extra), dates=1).trials[0].points
        for extra in ("", sale, sale + taken_back)
    )
    assert cancelled == kept != without


@pytest.fixture
def judged():
    """A plan that saves, with a backtest whose outcomes are given as (units lost of 1,000, cost)."""
    item = item_of(STEADY)
    tested = backtest_item(item, dates=1)

    def judged(ours, theirs, new=(96, [20, 20])):
        old, new = (
            simulate(item.system, each, seed=1, runs=4, horizon=3000)
            for each in (item.reorder_points, ReorderPoints(*new))
        )
        outcomes = {"recommended": ours, "current": theirs}
        outcomes = {name: Outcome(28, 1000, lost, 1, cost) for name, (lost, cost) in outcomes.items()}
        trial = tested.trials[0]._replace(outcomes=outcomes, promised=Outcome(28, 1000, 45, 1, 1))
        evidence = replace(tested, trials=(trial,))
        return Plan(
            item=item, performance=new, simulated=new, comparison=Comparison(old, new), backtest=evidence
        )

    return judged


@pytest.mark.parametrize(
    "ours, theirs, expected, words",
    [
        ((10, 1), (10, 2), "saves", "saves"),
        ((30, 1), (10, 2), "saves", "served 97.0%, and the current ones 99.0%"),
        ((60, 1), (70, 2), "saves", "below the target of 95.0%"),
        ((60, 1), (10, 2), "saves_with_less_service", "at a risk to service"),
        ((10, 2), (30, 1), "not_confirmed", "Keep the current"),
        ((150, 1), (10, 2), "keep_promise_failed", "promised 95.5% and served 85.0%"),
        ((150, 1), (200, 2), "promise_failed", "do not count on"),
    ],
)
def test_the_advice_rests_on_the_backtest(judged, ours, theirs, expected, words):
    plan = judged(ours, theirs)
    assert advice(plan) == item_record(plan)["advice"] == expected and words in saving_sentence(plan)
    assert ("saves" in saving_sentence(plan)) == expected.startswith("saves")
    assert bool(plan.warnings) == ("not served" in sales_evidence.backtest(plan)) == ("failed" in expected)


def test_an_item_without_points_in_use_is_advised_to_set_them(judged):
    plan = judged((10, 1), (10, 2))
    plan = replace(plan, item=replace(plan.item, row_points=None), comparison=None, backtest=None)
    assert item_record(plan)["advice"] == "set_points"


def test_a_fall_in_service_is_held_against_a_saving_only_without_a_target(judged):
    plan = replace(judged((0, 1), (0, 2), new=(48, [15, 15])), backtest=None)
    assert advice(plan) == "saves" and "which still meets the target" in saving_sentence(plan)
    stores = tuple(replace(each, target_fill_rate=None) for each in plan.item.retailers)
    plan = replace(plan, item=replace(plan.item, retailers=stores))
    assert advice(plan) == "saves_with_less_service" and "serves fewer customers" in saving_sentence(plan)


def test_a_saving_bought_with_service_says_so(judged):
    plan = replace(judged((0, 1), (0, 2), new=(24, [11, 11])), backtest=None)
    assert advice(plan) == "saves_with_less_service" and "misses the fill-rate target" in saving_sentence(
        plan
    )
    words = recommendation.what_if(sensitivity(plan), plan)
    assert "A target is missed" in words and "holds in every case" not in words


def test_only_the_plain_mean_is_warned_of_unsteady_sales():
    forecast, plain = (evaluate_item(item_of(MOVING, plain_mean=each)) for each in (False, True))
    assert not forecast.warnings and "depart from the steady demand" in plain.warnings[0]


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_the_backtest_command(suffix):
    write_sales(STEADY)
    shown = run(f"backtest net.csv --sales sales.csv --dates 2 --horizon 14 --out tried.{suffix}").stdout
    for words in ("The points in use", "Days of cover", "Textbook safety stock", "Recorded sales hide"):
        assert words in shown
    assert f"{STEADY[:, -28:].sum()} units in all" in shown and f"Wrote tried.{suffix}" in shown
    if suffix == "json":
        ours = [row for row in written("tried.json")["backtest"] if row["policy"] == "recommended"]
        assert [row["units"] for row in ours] == [STEADY[:, -28:-14].sum(), STEADY[:, -14:].sum()]


def test_a_backtest_does_not_write_where_another_command_is_writing(tmp_path):
    write_sales(STEADY)
    with checkpoints_for(tmp_path / "tried.csv"):
        assert "another command" in run("backtest net.csv --sales sales.csv --out tried.csv", 1).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["net.csv", "sales.csv"]


@pytest.mark.parametrize(
    "command, status, words",
    [
        ("backtest net.csv", 2, "needs --sales"),
        ("optimize net.csv --plain-mean", 2, "--plain-mean needs --sales"),
        ("optimize net.csv --sales sales.csv --horizon 0", 2, "--horizon"),
        ("backtest net.csv --sales sales.csv --cover nan", 1, "--cover"),
        ("backtest net.csv --sales sales.csv --to 2022-02-10", 1, "needs sales of 28 days"),
        ("backtest net.csv --sales sales.csv --out sales.csv", 1, "is an input"),
    ],
)
def test_a_bad_command_names_its_fault(command, status, words):
    write_sales(STEADY)
    assert words in run(command, status).stderr
