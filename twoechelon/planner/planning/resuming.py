"""Plans a catalogue into a results file, so that a run that is cut short can be taken up again."""

import json
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from twoechelon._internal.checkpoints import journal_for
from twoechelon._internal.fingerprints import code_digest, digest
from twoechelon.planner import Item, Network
from twoechelon.planner.io.results import Results, check_rows, save_tables
from twoechelon.planner.items import item_to_plain
from twoechelon.planner.planning.plans import Failure, Plan, plan_network
from twoechelon.planner.planning.result_rows import collect, joined, location_count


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
    jobs: int | None,
    scheduler: str | None,
    warn: Callable[[str], object],
) -> Generator[ItemResult, None, None]:
    """Yields each item as it is done, the kept ones first, and then writes `out`, unless all have failed.

    `choices` are the keywords of `plan_network` that bear on the answer.
    """
    check_rows(out, location_count(network))
    recipe = f"{code_digest()}{sorted(choices.items())}"
    items = {item.name: item for item in network.items}
    keys = {name: digest(recipe + json.dumps(item_to_plain(item))) for name, item in items.items()}
    done = {name: collect([Failure(name, error)]) for name, error in network.rejected.items()}
    with journal_for(out) as journal:
        for name, key in keys.items():
            if key in journal.earlier:
                done[name], warnings = journal.earlier[key]
                yield ItemResult(items[name], done[name], warnings, kept=True)
        waiting = replace(
            network, items=tuple(items[name] for name in items if name not in done), rejected={}
        )
        has_warned = False
        for plan in plan_network(waiting, jobs=jobs, scheduler=scheduler, ordered=False, **choices):
            name, warnings = (plan.item.name, plan.warnings) if isinstance(plan, Plan) else (plan.name, ())
            done[name] = collect([plan])
            try:
                if isinstance(plan, Plan):  # a failure is tried again, since its cause may pass
                    journal.add(keys[name], [done[name], warnings])
            except OSError as error:
                if not has_warned:
                    warn(f"{journal.path}: {error.strerror}. The run goes on, but could not be resumed.")
                has_warned = True
            yield ItemResult(items[name], done[name], warnings)
        results = joined(done[name] for name in [*items, *network.rejected])
        if results["locations"]:
            save_tables(results, out)
            journal.is_spent = True
