"""The public Python API. Every other module of the package is private and may change.

>>> from shadowprice.api import load, run
>>> result = run(load("bidding"), broker="sim")
>>> result.status
'converged'
"""

import os
from collections.abc import Mapping
from typing import Any

from ..broker.transport import BrokerError
from ..emulator import loading, solving
from ..emulator.host import AgentError
from ..emulator.loop import on_event_loop
from ..emulator.result import Result
from ..emulator.runner import Run
from ..emulator.settings import RunSettings, SolveSettings
from ..model.errors import InputError
from ..model.scenario import Scenario

__all__ = [
    "AgentError",
    "BrokerError",
    "InputError",
    "Result",
    "Scenario",
    "load",
    "run",
    "run_async",
    "solve",
]


def load(scenario: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file or a bundled example. Overrides are like `--set`: {"cell.power": 2}."""
    return loading.load(scenario, overrides or {})


async def run_async(scenario: Scenario, **settings: Any) -> Result:
    """Run the agents. The settings are `shadowprice run`'s flags: broker="sim", max_rounds=50."""
    return await Run(scenario, RunSettings.of(**settings)).execute()


def run(scenario: Scenario, **settings: Any) -> Result:
    """`run_async`, for a program that has no event loop of its own."""
    return on_event_loop(run_async(scenario, **settings))


def solve(scenario: Scenario, **settings: Any) -> Result:
    """Solve centrally. The settings are method, tolerance and timeout."""
    return solving.solve(scenario, SolveSettings.of(**settings))
