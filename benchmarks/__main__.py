"""Run the benchmarks, and print their tables in Markdown. Run nothing else meanwhile."""

import platform

import click
import joblib

from benchmarks import commands, growth, policies, reading, search, speed

PARTS = {
    "table1": speed.table1,
    "general": speed.general,
    "policies": policies.policies,
    "cores": speed.cores,
    "memory": growth.memory,
    "retailers": growth.retailers,
    "optimize": growth.searches,
    "release": search.release,
    "awkward": search.awkward,
    "seeds": search.seeds,
    "options": search.options,
    "stores": search.stores,
    "batches": search.batches,
    "start": commands.start,
    "catalogue": commands.catalogue,
    "reading": reading.reading,
    "chain": reading.chain,
}


@click.command(help=f"Measure the given parts, or all: {', '.join(PARTS)}.")
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)), metavar="[PART]...")
def main(parts: tuple[str, ...]) -> None:
    print(f"{platform.machine()}, {joblib.cpu_count()} cores, Python {platform.python_version()}")
    for part in parts or PARTS:
        print(f"\n## {part}: {PARTS[part].__doc__}\n")
        for number, row in enumerate(PARTS[part]()):
            if not number:
                print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
            print("|", " | ".join(row.values()), "|", flush=True)


main()
