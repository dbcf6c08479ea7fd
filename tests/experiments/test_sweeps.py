import pandas as pd
import pytest

from twoechelon import ReorderPoints, evaluate, simulate
from twoechelon.experiments import problem, sweep


def test_one_row_for_each_combination():
    table = sweep(lambda a, b: {"sum": a + b, "a": -a}, a=[1, 2], b=range(10, 12))
    assert table.to_dict("list") == {
        "a": [1, 1, 2, 2],
        "b": [10, 11] * 2,
        "sum": [11, 12, 12, 13],
        "result_a": [-1, -1, -2, -2],
    }


def test_a_performance_becomes_columns():
    row = sweep(lambda point: evaluate(problem(3), ReorderPoints(8, point), "paper"), point=[3]).iloc[0]
    assert (row.warehouse_point, row.retailer_point, round(row.total_cost, 2)) == (8, 3, 143.35)


def test_processes_do_not_change_the_table():
    def cost(point):
        return simulate(problem(3), ReorderPoints(8, point), horizon=500, seed=1)

    pd.testing.assert_frame_equal(
        sweep(cost, point=range(4)), sweep(cost, jobs=2, point=range(4)), check_exact=True
    )


@pytest.mark.parametrize(
    ("axes", "cause"), [({"a": 3}, "list of values"), ({"a": range(10**12)}, "combinations")]
)
def test_bad_axes_are_refused(axes, cause):
    with pytest.raises(ValueError, match=cause):
        sweep(dict, **axes)
