"""The experimenter's hand on a free agent: it starts the clock, and carries out the events.

The agent itself hears nothing of the runner. Once started, it goes on without it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from ...agents.core.agent import Agent, AgentConfig, Context, Effect, Report, Timer
from ...agents.core.clock import Clock
from ...agents.core.pricing_agent import PricingAgent
from ...protocol.control import Call, Presence
from ...protocol.identity import MONITOR, named
from ...protocol.topics import Channel


class Ended:
    """An agent's clock has reached the end of the run."""


@dataclass(frozen=True)
class SwitchConfig:
    config: AgentConfig
    clock: Clock

    @property
    def id(self) -> str:
        return self.config.id

    def build(self, context: Context) -> "Switch":
        return Switch(self.config, replace(context, clock=self.clock))


class Switch(Agent):
    def __init__(self, config: AgentConfig, context: Context) -> None:
        super().__init__(config.id, context)
        self._config = config
        self._agent, self._is_on = self._fresh_agent(), False
        self._origin: float | None = None
        self._last_call = -1

    def channels(self) -> Iterator[Channel]:
        yield Channel(MONITOR, "call")
        yield from self._agent.channels()

    def receive(self, message: Any, now: float) -> Sequence[Effect]:
        if type(message) is Call:
            return [*self._obey(message, now)]
        if self._origin is None:  # Another host's clock may start a moment before this one's.
            return self._agent.receive(message, 0.0)
        return self._agent.receive(message, now - self._origin) if self._is_on else ()

    def wake(self, timer: str, now: float) -> Sequence[Effect]:
        if timer == "end":
            return [Report(Ended())]
        try:
            return self._agent.wake(timer, now - (self._origin or 0)) if self._is_on else ()
        finally:
            self.round = self._agent.round

    def _obey(self, call: Call, now: float) -> Iterator[Effect]:
        if named(self.id, call.probe):
            yield Presence(**self.envelope(), life=self.context.incarnation)
        if call.time is None or call.round <= self._last_call or not self.context.clock:
            return
        if self._origin is None:
            self._origin = now - call.time
            yield Timer("end", self.context.clock.duration - call.time, patient=False)
        self._last_call, was_on = call.round, self._is_on
        self._is_on = not named(self.id, call.absent)
        if was_on and not self._is_on:
            self._agent = self._fresh_agent()
        elif self._is_on and not was_on:
            yield from self._agent.start(now - self._origin)
        if (supply := (call.supply or {}).get(self.id)) not in (None, self._agent.supply):
            self._agent.supply = supply
            self._agent.conditions_changed()

    def _fresh_agent(self) -> PricingAgent[Any, Any]:
        return cast(PricingAgent[Any, Any], self._config.build(self.context))
