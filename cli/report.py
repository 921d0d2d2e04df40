"""`shadowprice report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..common.errors import InputError
from ..common.text import printable
from ..emulator.solving import compare
from ..report.log.query import parse_rounds
from ..report.log.recording import Recording
from ..report.pages.figure import COLOURS
from ..report.pages.page import save
from ..report.pages.report import sections
from .folders import AllowIfPresent, open_run, warn_if_incomplete

_SECONDS_FOR_THE_ORACLE = 20


def report(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DIR]...", help="Run folders. By default the latest in runs/."),
    ] = None,
    rounds: Annotated[
        str | None, typer.Option(metavar="A..B", help="The rounds to draw as sequence diagrams.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="By default report.html in the first folder."),
    ] = None,
    allow: AllowIfPresent = None,
) -> None:
    """Draw a run, or compare several, on one page that needs no network."""
    if len(folders or ()) > len(COLOURS):
        raise InputError(f"at most {len(COLOURS)} runs can be compared")
    recordings = [open_run(folder) for folder in folders or [None]]
    for recording in recordings:
        warn_if_incomplete(recording)
    out = out or recordings[0].path / "report.html"
    save(sections(recordings, None if rounds is None else parse_rounds(rounds), _oracle), out)
    print(printable(str(out)))


def _oracle(recording: Recording) -> dict[str, Any] | None:
    objective = (recording.result and recording.result.objective) or 0
    return compare(recording.scenario, recording.conditions, objective, _SECONDS_FOR_THE_ORACLE)
