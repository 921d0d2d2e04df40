"""Telling whether the process that writes a file still lives.

The system drops a lock however its holder ends, and keeps it while the holder is idle or stopped.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO

import psutil

if sys.platform != "win32":
    import fcntl


def hold(file: IO[str]) -> None:
    """Until the file is closed. Some file systems have no locks."""
    if sys.platform != "win32":
        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX)


def is_held(path: Path) -> bool:
    if sys.platform != "win32":
        with suppress(OSError), path.open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
    return False


def has_writer(path: Path) -> bool:
    """For writers without a lock. It is slower, and sees only the processes of this machine."""
    wanted = os.path.realpath(path)
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            files = process.open_files()
            if any(f.path == wanted and getattr(f, "mode", "w") != "r" for f in files):
                return True
    return False
