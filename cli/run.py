"""`shadowprice run`."""

from pathlib import Path
from typing import Annotated

import typer

from ..emulator.loading import load
from ..emulator.runner import Run
from ..emulator.settings import RunSettings
from . import options
from .live import execute
from .options import setting
from .summary import conclude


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
    oracle: Annotated[bool, setting("oracle")] = False,
    certify_every: Annotated[int | None, setting("certify_every", "N")] = None,
    log_level: options.LogLevel = None,
    broker: options.Broker = None,
    client: options.Client = None,
    wait: options.Wait = None,
    hosts: options.Hosts = None,
    remote: options.Remote = None,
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
    conclude(execute(Run(loaded, settings)), scenario, as_json)
