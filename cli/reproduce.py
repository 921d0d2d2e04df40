"""`shadowprice reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from ..common.errors import InputError, unknown
from ..common.text import printable
from ..experiments.papers import PAPERS
from ..experiments.papers.figure import publish
from ..experiments.workers import Workers
from . import options


def reproduce(
    papers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER]...", help=f"{', '.join(PAPERS)}. Default: all."),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="At full size, and not quickly.")] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("papers"),
    jobs: options.Jobs = None,
) -> None:
    """Rerun the papers' experiments, draw them, and test their claims."""
    for name in set(papers or ()) - PAPERS.keys():
        raise InputError(unknown("paper", name, PAPERS))
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {out}: {error.strerror}") from None
    with Workers(jobs) as workers:
        for name in papers or PAPERS:
            print(title := PAPERS[name].TITLE, flush=True)
            figures = []
            for figure in PAPERS[name].figures(full, workers):
                figures.append(figure)
                for claim in figure.claims:
                    print(f"  {claim.outcome:<8} {claim.text} Ours: {claim.ours}.", flush=True)
            print(printable(f"  {publish(out / name, title, figures)}"), end="\n\n")
