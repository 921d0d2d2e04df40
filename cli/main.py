"""The entry point. It settles how the process behaves before the slow imports begin."""

import gc
import io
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

    from .app import dispatch

    dispatch(sys.argv[1:])
