"""`shadowprice sweep`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ..common.text import count, printable
from ..emulator.settings import SolveSettings
from ..experiments.cluster import Cluster
from ..experiments.grid import Grid
from ..experiments.sweep import Sweep
from ..experiments.workers import Workers
from ..report.pages.page import save
from ..report.pages.sweep import sweep_section
from . import options
from .live import counting, interruptible
from .run_flags import RunFlags, with_run_flags
from .summary import complain

_MOST_FAILURES_SHOWN = 5


@with_run_flags(
    without=("out", "oracle", "certify_every", "log_level", "wait", "remote", "external")
)
def sweep(
    flags: RunFlags,
    scenario: options.ScenarioName,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=A,B,C", help="A key or a flag, as in seed=0..9. Repeatable."),
    ],
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="A new folder, or a sweep to resume.")
    ],
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")
    ] = None,
    solves: Annotated[bool, typer.Option("--solve", help="Solve centrally instead.")] = False,
    keep_runs: Annotated[bool, typer.Option("--keep-runs", help="Keep each run's folder.")] = False,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="Default: sim.")] = None,
) -> None:
    """Run a scenario at every point of a grid, into results.csv and a chart."""
    settings = replace(flags, broker="sim" if broker is None and not solves else broker).settings()
    overrides, grid = flags.overrides(), Grid.parse(vary)
    plan = Sweep(scenario, grid, folder, overrides, settings, solves, keep_runs)
    journal, points = plan.open(), list(grid)
    done = sum(map(journal.is_done, points))
    loss, wait = None, SolveSettings.of(timeout=flags.timeout).timeout
    cluster = Cluster(scheduler, wait, _say) if scheduler else None
    with interruptible(), Workers(jobs, cluster) as workers, counting(done, len(points)) as tick:
        try:
            for row in plan.run(journal, workers):
                tick(", ".join(f"{key}={row[key]}" for key in grid.axes) + f": {row['status']}")
        except ConnectionError as error:
            loss = error
    rows = journal.tabulate(points)
    save([sweep_section(f"Sweep of {scenario}", grid.axes, rows)], folder / "results.html")
    failures = [row["reason"] for row in rows if row["status"] == "failed"]
    for reason in list(dict.fromkeys(failures))[:_MOST_FAILURES_SHOWN]:
        complain(reason, "failed")
    counts = f"{len(rows):,} of {count(len(points), 'run')}, {len(failures):,} failed"
    print(printable(f"{counts}: {folder / 'results.csv'}, {folder / 'results.html'}"))
    if len(rows) < len(points) and loss:
        raise ConnectionError(f"{loss}; the same command goes on from here")
    if len(rows) < len(points):
        complain("the same command goes on from here", "stopped")
        raise typer.Exit(3)
    raise typer.Exit(len(failures) == len(points))


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
