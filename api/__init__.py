"""The public Python API. With `shadowprice.api.protocols`, it is all that stays stable.

>>> from shadowprice.api import build, run
>>> scenario = build("bidding", cell={"power": 6}, users={"gain": [20, 35, 50]})
>>> run(scenario, broker="sim").status
'converged'
"""

import asyncio
import os
from collections.abc import Mapping
from typing import Any, Unpack

from ..agents.core.algorithm import Algorithm, Flow, Market, PriceRule, RateRule, Scale
from ..broker.transport import BrokerError
from ..common.errors import InputError
from ..common.own_code import allow
from ..emulator import loading, solving
from ..emulator.host import AgentError
from ..emulator.loop import on_event_loop
from ..emulator.result import Result
from ..emulator.runner import Run
from ..emulator.settings import RunSettings, SolveSettings
from ..model.utilities.own import Utility
from ..scenario.scenario import Scenario
from .settings import RunKeywords, SolveKeywords

__all__ = [
    "AgentError",
    "Algorithm",
    "BrokerError",
    "Flow",
    "InputError",
    "Market",
    "PriceRule",
    "RateRule",
    "Result",
    "Scale",
    "Scenario",
    "Utility",
    "allow",
    "build",
    "load",
    "run",
    "run_async",
    "solve",
    "solve_async",
]


def load(scenario: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file or a bundled example. Overrides are like `--set`: {"cell.power": 2}."""
    return loading.load(scenario, overrides or {})


def build(protocol: str, **tables: Any) -> Scenario:
    """A scenario from the keys that a file would have, as dictionaries.

    A column may be an array, a utility a function, and `links` a networkx graph.
    """
    return loading.build({"protocol": protocol, **tables})


async def run_async(scenario: Scenario, **settings: Unpack[RunKeywords]) -> Result:
    """Run the agents. The settings are `shadowprice run`'s flags: broker="sim", max_rounds=50."""
    return await Run(loading.checked(scenario), RunSettings.of(**settings)).execute()


def run(scenario: Scenario, **settings: Unpack[RunKeywords]) -> Result:
    """`run_async`, without await. It works in a notebook too."""
    return on_event_loop(run_async(scenario, **settings))


def solve(scenario: Scenario, **settings: Unpack[SolveKeywords]) -> Result:
    """Solve centrally, without agents or a broker."""
    return solving.solve(loading.checked(scenario), SolveSettings.of(**settings))


async def solve_async(scenario: Scenario, **settings: Unpack[SolveKeywords]) -> Result:
    """`solve`, on another thread."""
    return await asyncio.to_thread(solve, scenario, **settings)
