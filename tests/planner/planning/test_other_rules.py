"""Order days, late deliveries, waiting customers, shelf limits and batch sizes, from file to file."""

import numpy as np
import pytest
from click.testing import CliRunner

from twoechelon import ReorderPoints, replay
from twoechelon.cli import main
from twoechelon.planner import read_network
from twoechelon.planner.planning import evaluate_item, nearby_costs, optimize_item, sensitivity, write_results
from twoechelon.planner.planning.result_rows import location_records
from twoechelon.planner.planning.summaries import saving_sentence

MIXED = """\
location,role,demand_rate,lead_time,batch_size,holding_cost,lost_sale_cost,backorder_cost,reorder_point,\
order_days,review_period,review_times,lead_time_deviation,max_stock
Central,warehouse,,5,24,0.5,,,30,daily,,,2,
North,retailer,2,1,6,1,40,,9,"Monday, Thursday",,,,14
Parts,retailer,0.5,2,4,1,,3,-2,,2.5,0.125 2,0.5,
"""
PACKS = """\
location,role,demand_rate,lead_time,batch_size,holding_cost,lost_sale_cost,order_cost,count,reorder_point
Central,warehouse,,2,10,0.5,,100,,20
Shop,retailer,2,1,5,1,40,30,3,4
"""


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "json"])
def test_results_are_a_network_file_with_the_same_rules(network_of, tmp_path, suffix):
    item = network_of(MIXED).item()
    write_results([evaluate_item(item)], tmp_path / f"out.{suffix}")
    again = read_network(tmp_path / f"out.{suffix}")
    assert (again.item().system, again.item().reorder_points) == (item.system, item.reorder_points)
    assert not [note for note in again.notes if "not used" in note or "ignored" in note]


def test_a_min_max_system_with_the_numbers_given_orders_the_same_batches(network_of):
    plan = evaluate_item(network_of(MIXED).item())
    row, demand = location_records(plan)[1], np.random.default_rng(1).poisson(4, 300)
    shelf, pipeline, lost = row["order_up_to"], 0, 0
    for wanted in demand:
        shelf, pipeline = shelf + pipeline, 0
        if shelf < row["reorder_below"]:
            pipeline = (row["order_up_to"] - shelf) // 6 * 6
        shelf, lost = max(shelf - wanted, 0), lost + max(wanted - shelf, 0)
    system = plan.item.system.with_retailers(review_period=1, review_times=(0,), lead_time_deviation=0)
    played = replay(system, ReorderPoints(10_000, [9, 0]), np.outer(demand, [1, 0]))
    assert lost > 0 and played.lost_sales * 300 == pytest.approx(lost)


def test_points_in_use_that_overfill_the_shelf_are_never_kept(network_of):
    plan = optimize_item(network_of(MIXED.replace(",,,,14", ",,,,8")).item(), precision=0.01)
    assert (plan.comparison.verdict, plan.row_points[1]) == ("fits", 2)
    assert "max_stock" in saving_sentence(plan)
    assert nearby_costs(plan)["mean_store_point"].min() < 0


@pytest.mark.slow
def test_batches_are_whole_packs_and_the_saving_is_over_the_files_own(network_of):
    plan = optimize_item(network_of(PACKS).item(), batch_sizes=True, precision=0.005)
    depot, shop = location_records(plan)
    assert (depot["previous_batch_size"], shop["previous_batch_size"]) == (10, 5)
    assert depot["batch_size"] % 10 == shop["batch_size"] % 5 == 0 < shop["batch_size"] - 5
    assert plan.comparison.current.system == plan.item.system
    assert (sensitivity(plan)["saving"] > 0.7 * plan.comparison.saving.mean).all()


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (MIXED, ["--batch-sizes"], "every order_cost is 0"),
        (PACKS, ["--batch-sizes", "--model", "paper"], "leave out the model"),
        (PACKS, ["--precision", "2"], "precision must be"),
        (MIXED, ["--model", "renewal"], "no review_period. simulate"),
    ],
)
def test_a_search_that_cannot_be_made_says_why(tmp_path, text, options, cause):
    (tmp_path / "net.csv").write_text(text)
    result = CliRunner().invoke(main, ["optimize", str(tmp_path / "net.csv"), *options])
    assert result.exit_code == 1 and cause in result.output
