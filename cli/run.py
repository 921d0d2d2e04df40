"""`shadowprice run`."""

from pathlib import Path
from typing import Annotated

from ..emulator.runner import Run
from ..emulator.settings import RunSettings
from . import options
from .live import execute
from .options import setting
from .summary import conclude


def run(
    scenario: options.ScenarioName,
    as_json: options.AsJson = False,
    out: Annotated[Path | None, setting("out", "DIR")] = None,
    method: Annotated[str | None, setting("method", "default|paper")] = None,
    step: Annotated[float | None, setting("step", "SIZE")] = None,
    tolerance: Annotated[float | None, setting("tolerance", "GAP")] = None,
    max_rounds: Annotated[int | None, setting("max_rounds", "N")] = None,
    timeout: options.Timeout = None,
    seed: options.Seed = None,
    assignments: options.Assignments = None,
    oracle: Annotated[bool, setting("oracle")] = False,
    broker: Annotated[str | None, setting("broker", "URL", "Placement")] = None,
    wait: Annotated[float | None, setting("wait", "SECONDS", "Placement")] = None,
    cohort: Annotated[int | None, setting("cohort", "K", "Placement")] = None,
    loss: options.Loss = None,
    duplicate: options.Duplicate = None,
    delay: options.Delay = None,
    jitter: options.Jitter = None,
    mode: options.Mode = None,
    patience: options.Patience = None,
) -> None:
    """Run the agents over a broker, to a certified optimum."""
    settings = RunSettings.of(
        out=out,
        method=method,
        step=step,
        tolerance=tolerance,
        max_rounds=max_rounds,
        timeout=timeout,
        oracle=oracle,
        broker=broker,
        wait=wait,
        cohort=cohort,
        mode=mode,
        patience=patience,
    )
    loaded = options.scenario_from(
        scenario, assignments, seed, loss=loss, duplicate=duplicate, delay=delay, jitter=jitter
    )
    conclude(execute(Run(loaded, settings)), scenario, as_json)
