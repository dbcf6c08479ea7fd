"""Plans a catalogue into a results file, so that a run that is cut short can be taken up again."""

import json
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from twoechelon._internal.checkpoints import checkpoints_for
from twoechelon._internal.fingerprints import code_digest, digest
from twoechelon.planner import Item, Network
from twoechelon.planner.io.results import Results, check_rows, save_changes, save_tables
from twoechelon.planner.items import item_to_plain
from twoechelon.planner.planning.overall_target import with_past_targets
from twoechelon.planner.planning.plans import Failure, Plan, plan_network
from twoechelon.planner.planning.result_rows import concatenate, location_count, result_records


class ItemResult(NamedTuple):
    """An item's records and its plan's warnings. It is `kept` if an earlier run made them."""

    item: Item
    results: Results
    warnings: Sequence[str]
    kept: bool = False


def plan_to_file(
    network: Network,
    out: Path,
    choices: dict[str, Any],
    *,
    changes: Path | None,
    warn: Callable[[str], object],
    **where: Any,
) -> Generator[ItemResult, None, None]:
    """Yields each item as it is done, the kept ones first. Then writes `out` and any `changes`, unless all have failed.

    `choices` are the keywords of `plan_network` that bear on the answer, and `where` are its `jobs` and
    `scheduler`.
    """
    check_rows(out, location_count(network))
    recipe = f"{code_digest()}{sorted(choices.items())}{bool(changes)}"
    if choices.get("backtest"):
        network = with_past_targets(network, **where)
    items = {item.name: item for item in network.items}
    inputs = {name: digest(recipe + json.dumps(item_to_plain(item))) for name, item in items.items()}
    done = {name: result_records(Failure(name, error)) for name, error in network.rejected.items()}
    with checkpoints_for(out) as store:
        for name, item in items.items():
            if saved := store.load(digest(name)[:20], inputs[name]):
                done[name], warnings = saved
                yield ItemResult(item, done[name], warnings, kept=True)
        waiting = replace(
            network, items=tuple(items[name] for name in items if name not in done), rejected={}
        )
        has_warned = False
        for plan in plan_network(waiting, ordered=False, **choices, **where):
            name, warnings = (plan.item.name, plan.warnings) if isinstance(plan, Plan) else (plan.name, ())
            done[name] = result_records(plan, changes=bool(changes))
            try:
                if isinstance(plan, Plan):  # a failure is tried again, since its cause may pass
                    store.save(digest(name)[:20], inputs[name], [done[name], warnings])
            except OSError as error:
                if not has_warned:
                    warn(f"{store.folder}: {error.strerror}. The run goes on, but could not be resumed.")
                has_warned = True
            yield ItemResult(items[name], done[name], warnings)
        results = concatenate(done[name] for name in [*items, *network.rejected])
        if results["locations"]:
            save_tables(results, out)
            save_changes(results, changes)
            store.clear()
