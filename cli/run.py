"""`shadowprice run`."""

import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from ..emulator.loading import load
from ..emulator.result import Result, given_names
from ..emulator.runner import Run
from ..emulator.settings import RunSettings
from ..report.log.diagnosis import chronicle_of, diagnose
from ..report.pages.live import Live
from ..report.pages.server import serve
from . import options
from .folders import open_run
from .live import execute
from .options import setting
from .summary import conclude

_MOST_BYTES_DIAGNOSED = 100_000_000


def run(
    context: typer.Context,
    scenario: options.ScenarioName,
    as_json: options.AsJson = False,
    out: Annotated[Path | None, setting("out", "DIR")] = None,
    method: options.Method = None,
    step: Annotated[float | None, setting("step", "SIZE")] = None,
    tolerance: options.Tolerance = None,
    max_rounds: options.MaxRounds = None,
    timeout: options.Timeout = None,
    seed: options.Seed = None,
    assignments: options.Assignments = None,
    allow: options.Allow = None,
    oracle: Annotated[bool, setting("oracle")] = False,
    watch: Annotated[bool, typer.Option("--watch", help="Show the run on a live page.")] = False,
    certify_every: Annotated[int | None, setting("certify_every", "N")] = None,
    log_level: options.LogLevel = None,
    broker: options.Broker = None,
    client: options.Client = None,
    wait: options.Wait = None,
    hosts: options.Hosts = None,
    remote: options.Remote = None,
    external: Annotated[list[str] | None, setting("external", "NAME", "Placement")] = None,
    connections: options.Connections = None,
    cohort: options.Cohort = None,
    loss: options.Loss = None,
    duplicate: options.Duplicate = None,
    delay: options.Delay = None,
    jitter: options.Jitter = None,
    mode: options.Mode = None,
    patience: options.Patience = None,
) -> None:
    """Run the agents over a broker, to a certified optimum."""
    settings = RunSettings.of(**options.settings_among(context.params))
    loaded = load(scenario, options.overrides(assignments, seed, loss, duplicate, delay, jitter))
    live = Live(given_names(loaded.problem), settings.tolerance) if watch else None
    deployment = Run(loaded, settings, live and live.hear, _say)
    with ExitStack() as stack:
        if live:
            url = stack.enter_context(serve(live, "127.0.0.1", 0))
            _say(f"watch it at {url}")
            stack.callback(_linger)
        result = execute(deployment)
        conclude(result, scenario, as_json, _diagnosis(result))


def _say(news: str) -> None:
    print(news, file=sys.stderr, flush=True)


def _diagnosis(result: Result) -> list[str]:
    if result.status != "stopped" or result.folder is None:
        return []
    if result.bytes > _MOST_BYTES_DIAGNOSED and (result.log or {}).get("level") == "all":
        return ["The log is large. To have it read, run: shadowprice log --diagnose"]
    recording = open_run(result.folder)
    return diagnose(recording, chronicle_of(recording))


def _linger() -> None:
    """Most runs end before a browser has opened."""
    if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty():
        print("\nThe page stays up until you press Enter.", file=sys.stderr)
        with suppress(KeyboardInterrupt):
            sys.stdin.readline()
