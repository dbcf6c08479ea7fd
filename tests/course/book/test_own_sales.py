"""Chapter 13 on a reader's own files."""

import pandas as pd
import pytest
from click.testing import CliRunner

from twoechelon.cli import main
from twoechelon.course.book import locate


def reproduce(out, **parameters):
    options = [str(word) for pair in parameters.items() for word in ("-p", *pair)]
    return CliRunner().invoke(main, ["reproduce", "13", "--out", str(out), *options])


@pytest.mark.slow
def test_the_backtest_plays_the_files_sales_and_reorder_points(tmp_path, monkeypatch):
    """The paths are relative, and the item's name looks like a number."""
    monkeypatch.chdir(tmp_path)
    for name in ("catalogue.csv", "sales.csv"):
        text = (locate.examples_dir() / name).read_text(encoding="utf-8")
        (tmp_path / name).write_text(text.replace("Green tea", "007"), encoding="utf-8")
    result = reproduce(tmp_path, network="catalogue.csv", sales="sales.csv", item="007")
    assert result.exit_code == 0, result.output
    sold = pd.read_csv(locate.examples_dir() / "sales.csv", parse_dates=["date"])
    played = sold[
        (sold["item"] == "Green tea") & (sold["date"] > sold["date"].max() - pd.Timedelta(weeks=12))
    ]
    assert f"Of {played['units'].sum():,} units" in (tmp_path / "13_real_sales.html").read_text(
        encoding="utf-8"
    )
    assert "The points in use" in (tmp_path / "tables" / "13_policies.csv").read_text(encoding="utf-8")


def test_a_missing_file_is_named_before_the_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = reproduce(tmp_path, network=locate.examples_dir() / "catalogue.csv", sales="none.csv")
    assert result.exit_code != 0
    assert f"sales must be a file, and there is none at {str(tmp_path / 'none.csv')!r}" in result.output


def test_a_network_without_sales_is_refused_before_the_run(tmp_path):
    result = reproduce(tmp_path, network=locate.examples_dir() / "catalogue.csv")
    assert result.exit_code != 0
    assert "give both network and sales" in result.output
