"""Reads a Parquet file, or a folder of them, with Polars."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from twoechelon._internal.interrupts import Stop, defer_interrupt
from twoechelon.planner.io.tables.text import check_rows

CELLS = 4_000_000  # read at once


def files_in(folder: Path) -> list[Path]:
    """The parts of a partitioned table, without the hidden files and markers that its writer left."""
    if any((folder / log).is_dir() for log in ("_delta_log", "metadata", ".hoodie")):
        raise ValueError(f"{folder} is a versioned table, whose files include deleted rows: export it first")
    inner = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    files = [folder / path for path in inner if not re.search(r"(^|/)[._]", path.as_posix())]
    if not files or any(path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".gz") for path in files):
        raise ValueError(f"{folder} is a folder, and not one of Parquet files: name each file by itself")
    return files


def rows(
    name: str, source: Path | bytes, most: int, width: int = 0, positions: Sequence[int] = ()
) -> Iterator[tuple[int, Any]]:
    """Yields as `Grid.rows` does."""
    for setting in ("POLARS_IMPORT_INTERVAL_AS_STRUCT", "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"):
        os.environ.setdefault(setting, "1")  # or Polars panics at such a column, even one that is not used
    with defer_interrupt(Stop()):
        import polars as pl
    try:
        with defer_interrupt(Stop()):
            getattr(pl.Config, "reload_env_vars", dict)()
            table, first_file = _scan(source)
            schema, count = table.collect_schema(), table.select(pl.len()).collect().item()
            saved = json.loads(pl.read_parquet_metadata(first_file).get("pandas", "{}")).get("columns", [])
        pandas_types = {column["field_name"]: column["numpy_type"] for column in saved}
        check_rows(name, count, most)
        yield 0, schema.names()
        kinds = [(kind, pandas_types.get(title, "")) for title, kind in schema.items()]
        columns = [_plain(at, *kinds[at]).alias(str(at)) for at in positions]
        step = CELLS // max(1, len(positions))
        for first in range(0, count if positions else 0, step):
            with defer_interrupt(Stop()):
                frame = table.slice(first, step).select(columns).collect()
            yield first + 1, frame
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise ValueError(f"{name} cannot be read as Parquet: {error!s:.200}") from None


def _scan(source: Path | bytes) -> tuple[Any, Path | bytes]:
    """The lazy table and its first file. A folder such as store=007 gives a column of text."""
    import polars as pl

    if isinstance(source, bytes) or not source.is_dir():
        return pl.scan_parquet(source, glob=False, hive_partitioning=False), source
    files = files_in(source)
    keys = {part.partition("=")[0]: pl.String for part in files[0].parent.parts if "=" in part}
    table = pl.scan_parquet(files, glob=False, hive_partitioning=bool(keys), hive_schema=keys or None)
    return table, files[0]


def _plain(position: int, kind: Any, pandas_type: str) -> Any:
    """The expression for a column as text, numbers or dates. Any other gives its type's name, for an error to show."""
    import polars as pl

    column = pl.nth(position)
    if period := re.fullmatch(r"period\[(.+)\]", pandas_type):
        return column.map_batches(partial(_first_days, frequency=period[1]), pl.Date)
    if (zone := getattr(kind, "time_zone", None)) and zone[0] in "+-":  # Polars cannot compute in an offset
        offset = datetime.strptime(zone, "%z").utcoffset()
        return column.to_physical().cast(pl.Datetime(kind.time_unit)) + offset
    if kind.is_decimal() or kind.is_float():
        return column.cast(float).fill_nan(None)
    plain = (pl.String, pl.Categorical, pl.Enum, pl.Boolean, pl.Date, pl.Datetime, pl.Null)
    return column if kind.is_integer() or kind in plain else pl.lit(f"<{kind.base_type()}>")


def _first_days(periods: Any, frequency: str) -> Any:
    """The first day of each of pandas' periods, which it saves by their numbers."""
    import pandas as pd

    numbers = periods.to_physical().drop_nulls().unique().to_list()
    days = pd.PeriodIndex.from_ordinals(numbers, freq=frequency).start_time.date.tolist()
    return periods.to_physical().replace_strict(numbers, days, default=None)
