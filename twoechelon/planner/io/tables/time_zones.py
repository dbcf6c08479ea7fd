"""Turns times into days: those of the zone that the file has them in, or of the one that the user names."""

import re
from contextlib import suppress
from datetime import UTC, datetime, time, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from twoechelon._internal.phrases import listing
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.dates import TIME_OF_DAY
from twoechelon.planner.io.tables.table import Table


def zone_named(name: str) -> tzinfo:
    """A zone of the IANA database."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"time_zone must be a name such as Europe/Berlin or UTC, not {name!r:.60}") from None


def coarser_times(series: Any, zone: tzinfo | None) -> Any:
    """A Polars series of dates with far fewer different cells, and the same days in `zone`.

    Times that are nearly all alike stay, since they cost little and may give away a shifted midnight.
    """
    sample = series.gather_every(len(series) // 100 + 1).cast(str)
    times = sample.str.extract(r"(\d\d:\d\d|[.,]\d+$)")
    if times.n_unique() <= 2 or not sample.str.contains(TIME_OF_DAY).any():
        return series
    if series.dtype.is_temporal():
        return series.dt.truncate("15m" if zone else "1d")
    pattern, kept = (r"(\d:\d)\d(:\d\d([.,]\d+)?)?", "${1}0") if zone else (TIME_OF_DAY, "$1")
    return series.cast(str).str.replace(pattern, kept)


def _instant(cell: Any) -> datetime | None:
    if isinstance(cell, str) and re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:", cell):
        with suppress(ValueError):
            return datetime.fromisoformat(re.sub(" ?(UTC|GMT)$", "Z", cell))
    return cell if isinstance(cell, datetime) and 1 < cell.year < 9999 else None


def to_local_days(table: Table, zone: tzinfo | None) -> None:
    """Moves the times in the column `date` to `zone`, taking those without one as UTC. Says which zone counts."""
    cells = table.cells["date"]
    instants = {cell: instant for cell in cells.values if (instant := _instant(cell))}
    times = sorted({each.time() for each in instants.values()})
    zones = sorted({str(each.tzinfo) for each in instants.values() if each.tzinfo})
    is_utc = not any(each.utcoffset() for each in instants.values())
    is_one_time = len(times) == 1 and zones and times[0] > time(12)
    has_summer_time = len(times) == 2 and times[1].hour - times[0].hour in (1, 23) and times[1] >= time(12)
    if zone and (zones or times and times[-1] > time()):
        aware = {cell: each.replace(tzinfo=each.tzinfo or UTC) for cell, each in instants.items()}
        days = cells.map(lambda cell: aware[cell].astimezone(zone).date() if cell in aware else cell)
        table.cells["date"] = Column.joined([days])
        table.note("time_zone", f"times in {listing(zones or ['UTC'])} were moved to the days of {zone}.")
    elif zone:
        table.warn("time_zone_unused", "--time-zone changes nothing without times such as 2025-01-31 23:00.")
    elif is_utc and (is_one_time or has_summer_time) and not any(at.minute % 15 or at.second for at in times):
        found = f"every time is {' or '.join(f'{at:%H:%M}' for at in times)}, like local midnights in UTC"
        doubt = "If so, every date is a day early, and a month's total a month early"
        table.warn("utc_midnights", f"{found}. {doubt}: name the zone, as in --time-zone Europe/Berlin.")
    elif zones:
        table.note("time_zone", f"days are those of the zone {listing(zones, 2)}. --time-zone names another.")
