"""What the commands that read run folders share."""

from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from ..emulator.loading import load
from ..report.log.recording import Recording, latest
from .summary import complain

Folder = Annotated[
    Path | None,
    typer.Argument(metavar="[DIR]", help="A run folder. By default the latest in runs/."),
]


def open_run(folder: Path | None) -> Recording:
    warn_once = cache(lambda text: complain(text, "warning"))
    return Recording(folder or latest(), lambda path: load(path, {}), warn_once)
