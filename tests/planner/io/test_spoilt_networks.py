"""A network file's faults are named just as well when sales come with it."""

import csv
from itertools import product
from pathlib import Path

import pytest

from twoechelon.planner import read_network, read_sales

EXAMPLES = Path(__file__).parents[3] / "examples"
ROWS = list(csv.reader((EXAMPLES / "coffee.csv").read_text().splitlines()))


@pytest.fixture(scope="module")
def sales():
    return read_sales(EXAMPLES / "coffee_sales.csv")


def spoilt(folder, rows, column, value):
    cells = [list(row) for row in ROWS]
    for row in rows:
        cells[row][column] = value
    path = folder / "network.csv"
    path.write_text("\n".join(map(",".join, cells)))
    return path


def test_a_store_named_twice_is_refused_with_both_rows(tmp_path, sales):
    with pytest.raises(ValueError, match=r"row 4.*'Old Town' is already in row 3"):
        read_network(spoilt(tmp_path, [3], 1, "Old Town"), sales=sales)


@pytest.mark.parametrize("column", range(len(ROWS[0])), ids=ROWS[0])
def test_any_spoilt_cell_or_column_is_read_or_refused_by_the_files_name(column, tmp_path, sales):
    values = ["", "0", "-1", "1e99", "Park", "warehouse"]
    for rows, value in product([[1], [2], range(2, 6), range(1, 6)], values):
        try:
            assert read_network(spoilt(tmp_path, rows, column, value), sales=sales).items
        except ValueError as error:
            assert "network.csv" in str(error) or "coffee_sales.csv" in str(error)
