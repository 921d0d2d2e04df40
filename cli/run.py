"""`shadowprice run`."""

import sys
from contextlib import ExitStack, suppress
from typing import Annotated

import typer

from ..emulator.loading import load
from ..emulator.result import Result, given_names
from ..emulator.runner import Run
from ..emulator.settings import RunSettings
from ..report.log.diagnosis import diagnose, history_of
from ..report.pages.live import Live
from ..report.pages.server import serve
from . import options
from .folders import open_run
from .live import execute
from .run_flags import RunFlags, with_run_flags
from .summary import conclude

_MOST_BYTES_DIAGNOSED = 100_000_000


@with_run_flags()
def run(
    flags: RunFlags,
    scenario: options.ScenarioName,
    as_json: options.AsJson = False,
    watch: Annotated[bool, typer.Option("--watch", help="Show the run on a live page.")] = False,
) -> None:
    """Run the agents over a broker, to a certified optimum."""
    settings = RunSettings.of(**flags.settings())
    loaded = load(scenario, flags.overrides())
    live = Live(given_names(loaded.problem), settings.tolerance) if watch else None
    deployment = Run(loaded, settings, live and live.hear, _say)
    with ExitStack() as stack:
        if live:
            url = stack.enter_context(serve(live, "127.0.0.1", 0))
            _say(f"watch it at {url}")
            stack.callback(_keep_the_page_up)
        result = execute(deployment)
        conclude(result, scenario, as_json, _diagnosis(result))


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _diagnosis(result: Result) -> list[str]:
    if result.status != "stopped" or result.folder is None:
        return []
    if result.bytes > _MOST_BYTES_DIAGNOSED and (result.log or {}).get("level") == "all":
        return ["The log is large. To have it read, run: shadowprice log --diagnose"]
    recording = open_run(result.folder)
    return diagnose(recording, history_of(recording))


def _keep_the_page_up() -> None:
    """Most runs end before a browser has opened."""
    if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty():
        print("\nThe page stays up until you press Enter.", file=sys.stderr)
        with suppress(KeyboardInterrupt):
            sys.stdin.readline()
