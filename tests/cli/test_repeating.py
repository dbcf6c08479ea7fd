import shutil
import subprocess
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from twoechelon.cli.repeating import quoted, repeating_command


def test_each_kind_of_option_is_repeated_as_it_is_spelt():
    @click.command()
    @click.argument("file", type=Path)
    @click.option("--sales", type=Path, multiple=True)
    @click.option("--from", "first_day", type=click.DateTime())
    @click.option("--batch-sizes", is_flag=True)
    @click.option("--decimal")
    @click.option("--jobs")
    @click.option("--out", type=Path, default="reports")
    def report(**options):
        click.echo(repeating_command(options), nl=False)

    typed = "--sales x/a.csv --sales b.csv --from 2025-01-31 --batch-sizes --decimal , --jobs 2"
    assert CliRunner().invoke(report, ["x/my net.csv", *typed.split()]).output == (
        'twoechelon report "my net.csv" --out reports --sales a.csv --sales b.csv --from 2025-01-31 '
        '--batch-sizes --decimal ","'
    )
    assert CliRunner().invoke(report, ["n.csv"]).output == "twoechelon report n.csv --out reports"
    for out in ["2025/week 7", Path.cwd() / "2025/week 7"]:
        assert CliRunner().invoke(report, ["n.csv", "--out", str(out)]).output.endswith('--out "2025/week 7"')


@pytest.mark.skipif(not shutil.which("sh"), reason="needs sh")
@given(st.text("aŁ '\"$`\\!%&;*~#,(", max_size=6))
def test_sh_reads_back_any_word(word):
    assert subprocess.check_output(["sh", "-c", f"printf %s {quoted(word, windows=False)}"]).decode() == word


@pytest.mark.parametrize(
    "word, typed",
    [
        ("Łódź.csv", "Łódź.csv"),
        ("Bob's R&D", '"Bob\'s R&D"'),
        ("cost=Cost $", '"cost=Cost $"'),
        ('5" pots\\', '"5"" pots\\\\"'),
        ("a%PATH%b", '"a"^%"PATH"^%"b"'),
    ],
)
def test_windows_gets_double_quotes(word, typed):
    assert quoted(word, windows=True) == typed
