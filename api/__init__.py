"""The public Python API. With `shadowprice.api.protocols`, it is all that stays stable.

>>> from shadowprice.api import build, run
>>> scenario = build("bidding", cell={"power": 6}, users={"gain": [20, 35, 50]})
>>> run(scenario, broker="sim").status
'converged'
"""

import asyncio
import os
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from ..agents.core.algorithm import Algorithm, Flow, Market, PriceRule, RateRule, Scale
from ..broker.transport import BrokerError
from ..common.errors import InputError, quote
from ..common.own_code import allow
from ..emulator import loading, solving
from ..emulator.host import AgentError
from ..emulator.runner import Run
from ..emulator.settings import RunSettings, SolveSettings
from ..model.utilities.own import Utility
from ..scenario.scenario import Scenario
from . import notebook
from .experiments import compare, margin, sweep
from .paths import expanded
from .result import Result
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
    "compare",
    "load",
    "margin",
    "open_run",
    "run",
    "run_async",
    "solve",
    "solve_async",
    "sweep",
]


def load(
    scenario: str | os.PathLike[str] | Scenario, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a scenario file or a bundled example, or make a variant of a scenario.

    Overrides are like `--set`: {"cell.power": 2}.
    """
    if isinstance(scenario, Mapping):
        raise InputError("load takes no dictionary: give its keys to build, as build(**tables)")
    if not isinstance(overrides, Mapping | None):
        example = '{"faults.loss": 0.1}'
        raise InputError(f"expected overrides by key, as in {example}, not {quote(overrides)}")
    if not isinstance(scenario, Scenario):
        scenario = expanded(scenario, "a file, an example's name or a scenario")
    return loading.load(scenario, overrides or {})


def build(protocol: str, **tables: Any) -> Scenario:
    """A scenario from the keys that a file would have, as dictionaries.

    A column may be an array, a utility a function, and `links` a networkx graph.
    """
    return loading.build({"protocol": protocol, **tables})


async def run_async(scenario: Scenario, **settings: Unpack[RunKeywords]) -> Result:
    """Run the agents. The settings are `shadowprice run`'s flags: broker="sim", max_rounds=50."""
    running = _prepared(scenario, settings)
    with notebook.showing(lambda: notebook.progress_of(running)):
        return Result.of(await running.execute(), scenario)


def run(scenario: Scenario, **settings: Unpack[RunKeywords]) -> Result:
    """`run_async`, without await. In a notebook, an interrupt ends it with its best result."""
    return Result.of(notebook.execute(_prepared(scenario, settings)), scenario)


def _prepared(scenario: Scenario, settings: RunKeywords) -> Run:
    if out := settings.get("out"):
        settings = settings | {"out": expanded(out, "a path as out")}
    return Run(loading.checked(scenario), RunSettings.of(**settings))


def solve(scenario: Scenario, **settings: Unpack[SolveKeywords]) -> Result:
    """Solve centrally, without agents or a broker."""
    return _solve(scenario, settings, threading.Event())


def _solve(scenario: Scenario, settings: SolveKeywords, halt: threading.Event) -> Result:
    slots, checked = loading.checked(scenario).slots, SolveSettings.of(**settings)
    steps = notebook.Steps(slots and slots.count, "slots")
    with notebook.showing(lambda: str(steps) if slots else "solving"):
        solved = solving.solve(scenario, checked, lambda _: steps.advance(""), halt.is_set)
    return Result.of(solved, scenario)


async def solve_async(scenario: Scenario, **settings: Unpack[SolveKeywords]) -> Result:
    """`solve`, on another thread. Cancelling it ends the solver."""
    halt = threading.Event()
    try:
        return await asyncio.to_thread(_solve, scenario, settings, halt)
    finally:
        halt.set()


def open_run(folder: str | os.PathLike[str]) -> Result:
    """The result in a run folder. That of a run that is still going, or was killed, says so."""
    from .folders import result_in  # It imports the reports, which are slow to import.

    return result_in(Path(expanded(folder, "the path of a run folder")))
