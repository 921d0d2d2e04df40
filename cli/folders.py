"""What the commands that read run folders share."""

from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from ..common.errors import InputError
from ..common.own_code import allow
from ..emulator.loading import load
from ..report.log.recording import Recording, latest
from .options import allow_flag
from .summary import complain

Folder = Annotated[
    Path | None,
    typer.Argument(metavar="[DIR]", help="A run folder. By default the latest in runs/."),
]


def _allow_what_loads(references: list[str] | None) -> list[str] | None:
    for reference in references or ():
        try:
            allow(reference)
        except InputError as error:
            complain(f"--allow {error}", "warning")
    return references


AllowIfPresent = Annotated[
    list[str] | None,
    allow_flag(_allow_what_loads, "Load this code of yours, if it is still there."),
]
"""A folder outlives the code that it names, and its log needs none."""


def warn_if_incomplete(recording: Recording) -> None:
    if recording.is_incomplete:
        recording.warn(f"{recording.path}: the run is incomplete: {recording.why_incomplete()}")


def open_run(folder: Path | None) -> Recording:
    warn_once = cache(lambda text: complain(text, "warning"))
    return Recording(folder or latest(), lambda path: load(path, {}), warn_once)
