"""`shadowprice compare`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from ..common.text import printable
from ..emulator.loading import load
from ..emulator.run_folder import check_vacant, claim
from ..experiments.compare import Comparison
from ..experiments.workers import Workers
from ..report.pages.ranking import Row, cells_of, remarks_on
from . import options
from .live import counting, interruptible
from .run_flags import RunFlags, with_run_flags
from .summary import EXIT_CODES, complain, table_of


@with_run_flags(
    without=("out", "rounds", "oracle", "certify_every", "log_level", "wait", "remote", "external")
)
def compare(
    flags: RunFlags,
    scenario: options.ScenarioName,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Your module:name joins all the protocol's methods. Name any of those, and just "
            "the named ones run. Repeatable.",
        ),
    ] = None,
    folder: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="By default a new one in runs/.")
    ] = None,
    step: Annotated[
        float | None, typer.Option(metavar="SIZE", help="Use this step, and tune none.")
    ] = None,
    jobs: options.Jobs = None,
    broker: Annotated[
        str, typer.Option(metavar="URL", help="Where the tuned methods run.")
    ] = "sim",
) -> None:
    """Tune each method's step, and rank the methods in a table and a page."""
    loaded = load(scenario, flags.overrides())
    plan = Comparison.of(loaded, method or [], replace(flags, broker=broker, step=step).settings())
    if cause := loaded.infeasibility():
        complain(f"{scenario}: {cause}", "infeasible")
        raise typer.Exit(EXIT_CODES["infeasible"])
    check_vacant(folder)
    folder, rows, total = (
        claim(folder, f"compare-{loaded.path.stem}"),
        list[Row](),
        len(plan.trials),
    )
    with interruptible(), Workers(jobs) as workers, counting(0, total) as tick:
        for row in plan.run(workers):
            rows.append(row)
            tick(f"{row.method}: {row.status}")
    plan.save(folder, rows := plan.ranked(rows))
    headings, *cells = cells_of(rows)
    Console(width=1000, emoji=False).print(table_of(headings, cells, numbers_from=3))
    files = f"{folder / 'results.csv'}, {folder / 'results.html'}"
    print("", *map(printable, [*remarks_on(rows), *plan.notes, files]), sep="\n")
    if len(rows) < total:
        complain(f"only {len(rows)} of {total} methods had finished", "stopped")
        raise typer.Exit(EXIT_CODES["stopped"])
    raise typer.Exit(all(row.status == "failed" for row in rows))
