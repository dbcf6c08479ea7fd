"""Adds up the stacked rows of sales files into histories, and says what was decided on the way."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta

import numpy as np

from twoechelon._internal.phrases import counted, listing
from twoechelon.notes import Note
from twoechelon.planner.history import SHORT_HISTORY, ByStore, SalesHistory
from twoechelon.planner.io.sales.stacking import StackedSales, stacked_column
from twoechelon.planner.io.sales.totals import SeriesBatch, item_batches, pack_size
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.table import Table
from twoechelon.planner.moments import daily_moments

MOST_UNREPORTED, MOST_UNREPORTED_DAYS = 0.25, 0.05  # shares; the second is below a weekly closing day's

Gaps = Mapping[str, dict[int, float]]  # as `SalesHistory.out_of_stock`


def aggregate(files: StackedSales, sizes: dict[str, float]) -> dict[str, SalesHistory]:
    """Each item's history, in packs of its size in `sizes`, where "" stands for all other items."""
    if unknown := listing(sorted(set(sizes).difference(files.items.values, [""]))):
        raise ValueError(f"--sales-unit names {unknown}, but {files.label} has no such item")
    histories, repeats, shared, copies = {}, 0, [], []
    hashes = [table.row_hashes for table in files.tables if table.row_hashes is not None]
    row_hashes = np.concatenate(hashes) if len(hashes) == len(files.tables) else None
    units = Column(np.array(files.units.values, float), files.units.codes)
    period, days = files.empty_history.period, int(files.empty_history.lengths.max())
    for rows in item_batches(files.items, files.is_kept):
        batch = SeriesBatch(rows, files.items, files.stores, files.of_row, units)
        copies.append(batch.duplicates(row_hashes))
        notes = [*batch.cancel_returns(days, files.place), *batch.outliers(files.place)]
        fractions, unreported = batch.fractions(), _unreported(files, batch) if files.has_totals else {}
        for item in batch.spans:
            if size := sizes.get(item, sizes.get("")):
                batch.units[batch.rows_of(item)] = (batch.units[batch.rows_of(item)] / size).round(9)
                note = (
                    f"Sales are counted in packs of {size:g}. Batches, reorder points and costs are per pack."
                )
                notes.append((item, Note.info("packs", note)))
                fractions.pop(item, None)
        repeats += int((batch.units > 0).sum())
        for item, sold, returns in batch.totals(files.offsets):
            late = batch.taken_back(item, files.offsets, sizes.get(item, sizes.get("", 1)))
            histories[item] = replace(files.empty_history, units=sold, returns=returns, taken_back=late)
            repeats -= len(sold.days)
        for item, gaps in unreported.items():
            histories[item] = replace(histories[item], out_of_stock=ByStore.of(gaps))
            notes.append((item, _unreported_note(histories[item], gaps)))
        for item, parts in fractions.items():
            notes.append((item, _fractions_note(files, item, histories[item], batch, parts)))
        shared += [batch.shared_periods(files.starts)] if len(files.tables) > 1 else []
        for item, note in notes:
            files.item_notes.setdefault(item, []).append(note)
    if count := sum(map(len, shared)):
        first, second = min(pairs[pairs[:, 0].argmin()].tolist() for pairs in shared if len(pairs))
        files.warn(
            "files_overlap",
            f"The sales files overlap: {counted(count, 'time')}, two have rows for the same store and "
            f"{period}, such as {files.place(first)} and {files.place(second)}. They were added up, so any "
            "sale that is in both counts twice.",
        )
    elif len(pairs := np.concatenate(copies)):
        (first, second), last = pairs[pairs[:, 1].argmin()], pairs.max()
        files.warn(
            "duplicate_rows",
            f"Likely duplicates: {counted(len(pairs), 'sale')} with the same date, store, units and any id as an "
            f"earlier one, from {files.place(second)} (as {files.place(first)}) to {files.place(last)}. They "
            "were added up: delete them if they are the same sales.",
        )
    elif repeats and not files.is_split:
        note = f"{files.label}: added {counted(repeats, 'row')} to another of the same {period} and store."
        hint = " If they are different items, name that column with --sales-column item=HEADER."
        files.notes.insert(0, Note.info("rows_added_up", note + hint * ("" in histories)))
    return histories


def _unreported(files: StackedSales, batch: SeriesBatch) -> Mapping[str, Gaps]:
    """Each item's missing reports. They are kept as periods without stock are, which say as little."""
    most = MOST_UNREPORTED_DAYS if files.empty_history.period == "day" else MOST_UNREPORTED
    found: dict[str, dict[str, dict[int, float]]] = {}
    for item, store, periods in batch.unreported(len(files.offsets), most):
        found.setdefault(item, {})[store] = dict.fromkeys(files.offsets[periods].tolist(), 1.0)
    return found


def _unreported_note(history: SalesHistory, gaps: Gaps) -> str:
    named = [f"{store} from {history.first_day + timedelta(day)}" for store in gaps for day in gaps[store]]
    found = f"{counted(len(named), history.period)} without a number, among totals too large to be 0"
    advice = "The forecast leaves out such a missing report, and a plain mean does not"
    return Note.info("missing_reports", f"{found}: {listing(named)}. {advice}. Type 0 for no sale.")


def _fractions_note(
    files: StackedSales, item: str, history: SalesHistory, batch: SeriesBatch, parts: list[int]
) -> str:
    """Warns of sales in fractions, and refuses an item whose variance they bring below its mean.

    The simulator's customers take whole units, so it cannot make such demand.
    """
    units, place = batch.units[batch.rows_of(item)], files.place(batch.rows[parts[0]], "units")
    option = f"--sales-unit {item + '=' if item else ''}{pack_size(units) or 'SIZE'}"
    text = (
        f"sales in fractions of a unit, such as {batch.units[parts[0]]:g} ({place}), since the calculation has "
        f"customers buy whole units. Give the size of one pack or usual purchase with {option}, "
        "and the network file's batches, reorder points and costs per pack"
    )
    means, variances = daily_moments(history)
    is_too_steady = variances.sum() < 0.8 * means.sum() and history.days >= SHORT_HISTORY
    if is_too_steady and len(parts) > 0.1 * (units > 0).sum():
        files.refused[item] = text
    return Note.warning("fractions", f"The spread of demand may be misjudged for {text}.")


def with_stock(
    files: StackedSales, histories: dict[str, SalesHistory], tables: list[Table]
) -> dict[str, SalesHistory]:
    """The histories with what these tables say of stock: out, if the rows of a date add up to none."""
    items, stores = stacked_column(tables, "item"), stacked_column(tables, "location")
    days, stock = stacked_column(tables, "date"), stacked_column(tables, "in_stock")
    of_row, is_kept, starts, found = files.of_row, files.is_kept, files.offsets, dict[str, ByStore]()
    if tables != files.tables:
        periods = days.map(lambda day: np.searchsorted(files.edges, day, "right") - 1)
        of_row, is_kept = days.codes, periods.where(lambda at: 0 <= at < len(files.offsets))
        starts = files.offsets.take(periods.values, mode="clip")
    for rows in item_batches(items, is_kept):
        found |= SeriesBatch(rows, items, stores, of_row, stock).out_of_stock(starts)
    lacking = [
        f"{item} at {store}" if item else store
        for item, history in histories.items()
        for store in history.units
        if store not in found.get(item, ())
    ]
    if lacking:
        note = "Nothing says when these were in stock, so they are taken to have always been"
        files.warn("stock_unknown", f"{note}: {listing(lacking)}.")
    for item, history in histories.items():
        out: Gaps = found.get(item, {})
        if gaps := history.out_of_stock:
            out = ByStore.of({store: out.get(store, {}) | gaps.get(store, {}) for store in history.units})
        histories[item] = replace(history, out_of_stock=out)
    return histories
