"""`twoechelon check` shows what was read, also of a file that is refused."""

from datetime import date, timedelta

import pytest
from click.testing import CliRunner

from twoechelon.cli import main

NETWORK = """location,role,demand_rate,lead_time,batch_size,holding_cost,target_fill_rate
Depot,warehouse,,5,48,0.01,
North,retailer,,3,12,0.02,0.95
South,retailer,2.5,3,12,0.02,0.95
"""
DAYS = [date(2025, 1, 1) + timedelta(day) for day in range(40)]
SALES = "Day;Store;Qty;Status\n" + "".join(f"{day};North;2,500;paid\n{day};North;7;void\n" for day in DAYS)


@pytest.fixture
def run(tmp_path):
    def run(command, *words):
        (tmp_path / "net.csv").write_text(NETWORK)
        (tmp_path / "sales.csv").write_text(SALES)
        files = [tmp_path / "net.csv", "--sales", tmp_path / "sales.csv"]
        return CliRunner().invoke(main, map(str, [command, *files, *words]))

    return run


@pytest.mark.parametrize("option", ["--decimal", "--sales-decimal"])
def test_it_shows_columns_rows_span_and_rates(run, option):
    result = run("check", "--sales-filter", "status=paid", "--to", DAYS[29], option, ",", "--sales-unit", 0.5)
    assert result.exit_code == 0
    assert {
        "sales.csv: 30 rows kept",
        "left out 40 rows: 'Status' is 'void'",
        "left out 10 rows: outside the days in use",
        "units <- 'Qty'",
        "not used: 'Status'",
        "net.csv: 3 rows kept",
        "sales by day, from 2025-01-01 to 2025-01-30",
        "North  5 per day: 150 units in 30 days",
        "South  2.5 per day",
    } <= set(map(str.strip, result.stdout.splitlines()))


def test_an_error_points_to_it_and_it_shows_what_it_can(run):
    assert "run twoechelon check" in run("optimize").stderr
    result = run("check")
    assert result.exit_code == 1 and "units <- 'Qty'" in result.stdout and "--sales-decimal" in result.stderr


@pytest.mark.parametrize("pair", ["paid", "status!=void"])
def test_a_filter_names_what_to_keep(run, pair):
    assert "takes what to keep" in run("check", "--sales-filter", pair).stderr


def test_promotions_are_shown_and_never_overwritten(run, tmp_path):
    (calendar := tmp_path / "deals.csv").write_text("Von,end\n2025-01-10,2025-01-12\n")
    words = [
        "--decimal",
        ".",
        "--sales-unit",
        0.5,
        "--promotions",
        calendar,
        "--promotions-column",
        "start=Von",
    ]
    result = run("check", *words)
    assert result.exit_code == 0 and "start <- 'Von'" in result.stdout
    assert "will not be overwritten" in run("optimize", *words, "--out", calendar).stderr
    assert "--promotions-sheet needs --promotions" in run("check", "--promotions-sheet", "Deals").stderr
