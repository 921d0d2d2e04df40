"""The entry point. It settles how the process behaves before the slow imports begin."""

import gc
import io
import os
import signal
import sys


def main() -> None:
    # Outside a run there is nothing to save, so Ctrl-C ends the process at once, even in a solver.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if hasattr(signal, "SIGPIPE") and sys.argv[1:2] == ["log"]:  # As for `| head`.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    gc.set_threshold(100_000, 20)  # Collecting often would only walk the long-lived agents.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")

    from ..emulator.background import work_is_left_behind
    from .app import dispatch

    try:
        dispatch(sys.argv[1:])
    except SystemExit as ending:
        if work_is_left_behind():  # A native library may crash if it is unloaded while it works.
            sys.stdout.flush()
            os._exit(int(ending.code or 0))
        raise
