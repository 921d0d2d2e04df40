"""One run or solve, as a job that any process can do."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from ..common.own_calls import Unfinished
from ..common.own_code import allow, is_reference
from ..emulator.algorithms import rules_of
from ..emulator.loop import on_event_loop
from ..emulator.protocols import PROTOCOLS, load_installed
from ..emulator.result import Result
from ..emulator.runner import Run
from ..emulator.settings import RunSettings, SolveSettings
from ..emulator.solving import solve
from ..scenario.scenario import Scenario

S = TypeVar("S", bound=RunSettings | SolveSettings, covariant=True)


class NeverStuck(Run):
    """For a search, which would otherwise wait for the time limit in run after run."""

    async def execute(self) -> Result:
        result = await super().execute()
        if self.stuck:
            raise Unfinished(f"{result.reason}; {self.stuck}")
        return result


@dataclass(frozen=True)
class Trial(Generic[S]):
    scenario: Scenario
    settings: S
    """A run without `out` leaves no folder."""

    @property
    def own_code(self) -> list[str]:
        """The process that made the scenario and the settings has allowed all of it."""
        return [*self.scenario.own_code, *filter(is_reference, [self.settings.method])]

    @staticmethod
    def simulated(scenario: Scenario, **settings: Any) -> "Trial[RunSettings]":
        return Trial(scenario, RunSettings.of(broker="sim", **settings))

    @staticmethod
    def solved(scenario: Scenario, **settings: Any) -> "Trial[SolveSettings]":
        return Trial(scenario, SolveSettings.of(**settings))

    def changed(self, **settings: Any) -> Self:
        return replace(self, settings=self.settings.model_copy(update=settings))

    def check(self) -> None:
        protocol, settings = PROTOCOLS[self.scenario.protocol], self.settings
        if isinstance(settings, RunSettings):
            rules_of(self.scenario, settings)
        else:
            protocol.oracle(settings.method)

    def load_code(self) -> None:
        load_installed()
        for reference in self.own_code:
            allow(reference)

    def carry_out(self, run: type[Run] = Run) -> Result:
        self.load_code()
        if isinstance(settings := self.settings, SolveSettings):
            return solve(self.scenario, settings)
        with tempfile.TemporaryDirectory() as scratch:
            if settings.out is None:
                settings = settings.model_copy(update={"out": Path(scratch), "log_level": "none"})
            return on_event_loop(run(self.scenario, settings).execute())
