"""`shadowprice margin`."""

import math
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from ..common.own_calls import Unfinished
from ..common.text import printable
from ..emulator.result import strict_json
from ..experiments.margin import Margin, MarginSearch
from ..report.pages.page import Section, save
from ..report.pages.stability import bisection
from . import options
from .live import interruptible
from .run_flags import RunFlags, with_run_flags
from .summary import EXIT_CODES, complain


@with_run_flags(without=("out", "oracle", "certify_every", "log_level", "remote", "external"))
def margin(
    flags: RunFlags,
    scenario: options.ScenarioName,
    key: Annotated[
        str, typer.Option("--of", metavar="KEY", help="A key or a flag, such as step or delay.")
    ],
    between: Annotated[
        tuple[float, float],
        typer.Option(metavar="LOW HIGH", help="One of them must be stable, and the other not."),
    ],
    as_json: options.AsJson = False,
    page: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Draw the runs on this HTML page.")
    ] = None,
    broker: Annotated[str, typer.Option(metavar="URL", help="Where the runs are made.")] = "sim",
    mode: Annotated[
        str | None,
        typer.Option(metavar="sync|async|free", help="Default: free, or sync if rounds are given."),
    ] = None,
) -> None:
    """Find the edge of stability in one key, by bisection."""
    settings = replace(flags, broker=broker, mode=mode).settings()
    search, stop = MarginSearch(scenario, key, flags.overrides(), settings), "interrupted"
    with interruptible():
        try:
            search.between(*between, _say)
            stop = None
        except Unfinished as error:
            stop = str(error)
    for note in (found := search.found).notes:
        complain(note, "note")
    if as_json or not math.isnan(found.stable):
        print(strict_json(asdict(found)) if as_json else printable(str(found)))
    if page and not math.isnan(found.stable):
        save([_section(found)], page)
    if stop:
        complain(stop, "stopped")
        raise typer.Exit(EXIT_CODES["stopped"])


def _section(found: Margin) -> Section:
    heading, notes = printable(f"The rule is {found}"), [f"Note: {n}." for n in found.notes]
    return Section(heading, remarks=notes, figures=[bisection(found.of, found.runs)])


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
