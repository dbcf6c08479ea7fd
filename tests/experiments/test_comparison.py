import pytest

from tests.systems import network, store
from twoechelon import ReorderPoints, evaluate
from twoechelon.experiments import compare_models, problem, system_grid

ALONE = network([store()], 8, lead_time=0)  # no order waits, and "poisson" is exact


def exact(system, points):
    return evaluate(system, points, "poisson").total_cost


def afraid(system, points):
    """Takes a lost sale for a hundred times as costly."""
    return exact(system.with_retailers(lost_sale_cost=10_000), points)


@pytest.mark.slow
def test_errors_and_regret_are_those_of_the_exact_costs():
    table = compare_models(
        [ALONE, ALONE.with_retailers(variance_to_mean=2)], ["poisson", exact, afraid], seed=1
    )
    assert table[["system", "model"]].values.tolist() == [
        [n, m] for n in (0, 1) for m in ("poisson", "exact", "afraid")
    ]
    for row in table[:3].itertuples():
        true = exact(ALONE, ReorderPoints(row.warehouse_point, row.retailer_point))
        assert row.error == pytest.approx(row.model_cost / true - 1, abs=3 * row.error_margin)
        assert row.regret == pytest.approx(true / table.model_cost[0] - 1, abs=3 * row.regret_margin + 1e-9)
    assert table.regret[2] > 0.1
    assert table[3:].error.isna().all()
    assert table[3:].warnings.str.contains("variance_to_mean").all()


@pytest.mark.slow
def test_a_grid_keeps_its_columns_and_a_mapping_its_labels():
    grid = system_grid(ALONE, {"retailers": [2], "batch_size": [1, 4]})
    assert [(len(s.retailers), s.warehouse_step) for s in grid.system] == [(2, 1), (2, 4)]
    table = compare_models(grid, {"mine": exact}, seed=1, horizon=2_000)
    assert table.iloc[:, :3].values.tolist() == [[2, 1, "mine"], [2, 4, "mine"]]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: compare_models(ALONE), "must each be a list"),
        (lambda: compare_models([ALONE], "paper"), "must each be a list"),
        (lambda: compare_models([3]), "must be a System"),
        (lambda: compare_models([ALONE], ["best"]), "must be one of"),
        (lambda: compare_models([ALONE], [lambda s, p: 1, lambda s, p: 2]), "same name"),
        (lambda: system_grid(problem(3), {"retailers": 2}), "dictionary of lists"),
        (lambda: system_grid(problem(3), {"stores": [2]}), "each name in grid"),
        (lambda: system_grid(problem(3), {"retailers": []}), "systems in grid"),
        (lambda: system_grid(problem(3), {"batch_size": [3]}), "in grid.*no multiple"),
        (lambda: system_grid(network([store(), store(lead_time=2)]), {}), "identical"),
    ],
)
def test_a_bad_request_says_why(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
