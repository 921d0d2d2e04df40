"""The observer of a free run: once a period, it works out the gap from what it has overheard.

A message belongs to the period in which its sender says that it was sent, so the order in which
messages reach the observer does not matter. The outcome depends on the log alone.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...agents.core.agent import bounded
from ...agents.core.build import Build
from ...agents.monitor.certificate import Certificate, Sums, Tolerances
from ...agents.monitor.events import Ending, Outcome
from ...agents.monitor.recoveries import Recoveries
from ...common.errors import enumerate_some, quote
from ...model.problem import Allocation, Conditions
from ...protocol.control import Call
from ...protocol.identity import MONITOR, is_consumer, named
from ...protocol.messages import HUGE
from ...scenario.scenario import Scenario
from ..fault_injector import FaultConfig
from ..result import Record, Result
from ..result_builder import ResultBuilder
from ..settings import RunSettings
from . import iterates as iterates
from .overheard import Overheard, iterate_of
from .response import Response, Responses
from .tick_trace import TickTrace
from .timing import Timing

GRACE = 0.1
"""The seconds that it waits for a period's messages. Later ones count for a later period."""
_TRADING = ("quote", "answer", "settlement")
_MOST_MISSED, _MOST_DILATION = 0.05, 1.5
"""The part of the ticks, and the factor on the run's time, past which a note says so."""


class Observer:
    def __init__(self, scenario: Scenario, settings: RunSettings, build: Build) -> None:
        self.rows, self.timing = build.rows, Timing.of(scenario, settings, build)
        self.events: dict[int, list[tuple[str, frozenset[str]]]] = {}
        """By the round of their call, for the result to name them."""
        self.unreported: deque[tuple[int, dict[str, Any]]] = deque()
        """The ticks that it has closed, each with the fields of its `Progress`."""
        self.tick, self.last_tick = 0, math.ceil(self.timing.duration / self.timing.period - 1e-9)
        faults, period = FaultConfig.of(scenario, build), self.timing.period
        clocks = (self.timing.clock(agent, faults) for agent in self.rows)
        round_trip = max((c.round_trip or 0) + c.period for c in clocks)
        self._problem, self._tolerances = scenario.problem, Tolerances(settings.tolerance)
        self._results = ResultBuilder(self._problem, self.rows)
        self.trace = TickTrace(self._problem.populations, self.rows, round_trip / period)
        self._heard, self._origin = Overheard(self._problem, self.rows), math.nan
        self._pending: dict[int, list[Any]] = defaultdict(list)
        self._call: Call | None = None
        self._last_heard: dict[str, int] = {}
        self._down = self._silent = frozenset[str]()
        self._certificate, self._conditions = Certificate(frozenset(), {}, None), Conditions()
        self.allocation: Allocation = {}
        """That of the best tick under the present conditions."""
        self._last: Sums | None = None
        self._recoveries, self._responses = Recoveries(), Responses(self.trace, period, round_trip)
        self._response_to: list[Response] = []
        """For each of the recoveries."""
        self._sent = self._missed = 0

    def hear(self, time: float, message: Any) -> None:
        """At this time of the log."""
        time = round(time, 6)
        if type(message) is Call and message.sender == MONITOR and message.time is not None:
            self._origin = time - message.time if math.isnan(self._origin) else self._origin
        elif message.family not in _TRADING or message.sender not in self.rows:
            return
        self.advance(now := 0.0 if math.isnan(self._origin) else time - self._origin)
        sent = now if message.time is None else min(message.time, now + GRACE)
        self._pending[max(math.floor(sent / self.timing.period + 1e-6), self.tick)].append(message)

    def advance(self, now: float) -> None:
        """Close the periods that are over by this time of the agents' clocks."""
        while self.tick < self.last_tick and (self.tick + 1) * self.timing.period + GRACE <= now:
            for message in self._pending.pop(self.tick, ()):
                (self._hear_call if type(message) is Call else self._hear_agent)(message)
            self._close_tick()
            self.tick += 1

    def outcome(self, interruption: str | None, events_to_come: int) -> Outcome:
        gap, lost = self._last and self._last.gap, self._silent | self._down
        if interruption:
            ending = Ending(interruption)
        elif gap is not None and gap <= self._tolerances.gap and not self._silent:
            ending = Ending("the last iterate is within the tolerance", "converged")
        else:
            who = enumerate_some(map(quote, self._results.names(self._silent)))
            cause = f"{who} fell silent" if self._silent else "the last gap is above the tolerance"
            ending = Ending(f"after {self.timing.duration:g} s, {cause}", "settled")
        recoveries = [*self._recoveries.all]
        return Outcome(
            ending, self.tick, self._certificate, lost, recoveries, events_to_come, self._last
        )

    def complete(self, result: Result) -> Result:
        """Add what a monitor's outcome does not have."""
        responses = self._responses
        pairs = zip(result.recoveries, self._response_to, strict=True)
        result = replace(
            result,
            dynamics=Record(responses.of_the_whole_run()),
            recoveries=[recovery | responses.figures(response) for recovery, response in pairs],
            parameters=result.parameters | {"patience": self.timing.patience},
            notes=[*result.notes, *self._notes(result)],
        )
        if result.allocation is None:
            return result
        findings = self._problem.findings(self.allocation, self._conditions)
        return replace(result, allocation=self.allocation, findings=findings)

    def _hear_call(self, call: Call) -> None:
        if self._call is not None and call.round <= self._call.round:
            return
        self._call = call
        outages = (call.crashed, call.cut_off)
        self._down = frozenset(a for a in self.rows if any(named(a, who) for who in outages))
        self._responses.begin(self.tick)
        self.trace.steady_since = self.tick
        for action, agents in self.events.get(call.round, ()):
            self._recoveries.begin(action, agents, call.time or 0.0, self.tick)
            self._response_to.append(self._responses.latest)
        self._change_conditions()

    def _hear_agent(self, message: Any) -> None:
        agent = message.sender
        if agent in self._certificate.absent and agent not in self._silent:
            return
        if (before := self._heard.hear(message)) is message:
            return
        self._sent += 1
        if before and self._last_heard.get(agent, -1) >= self.trace.steady_since:
            self._missed += max(message.round - before.round - 1, 0)
        self._last_heard[agent] = self.tick
        if message.family == "quote":
            self.trace.hear(message)
        if state := getattr(message, "link", None):
            self._responses.hear(agent, state)

    def _close_tick(self) -> None:
        long_ago = self.tick - self.timing.patience / self.timing.period
        heard = self._last_heard.items()
        silent = frozenset(a for a, tick in heard if tick < long_ago and a not in self._down)
        if silent != self._silent:
            self._silent = silent
            self._change_conditions()
        with np.errstate(all="ignore"):
            iterate = iterate_of(self._problem, self._heard, self._conditions)
        sums = self._last = iterate.sums(self.tick)
        self._certificate.enter(sums, {}, self.tick, self._tolerances)
        if self._certificate.primal is sums:
            self.allocation = iterate.allocation
        self.trace.end_tick(self.tick, self._heard.rates, sums.resources)
        self._responses.add_tick(sums.resources)
        self._recoveries.observe(sums.resources)
        time, gap = round((self.tick + 1) * self.timing.period, 9), sums.gap
        if gap is not None and gap <= self._tolerances.gap:
            self._recoveries.close(time, self.tick + 1, ())
        stated = {"objective": sums.objective, "bound": sums.bound}
        stated |= {"gap": self._certificate.gap, "last_gap": gap}
        figures = {key: x and bounded(x, -HUGE) for key, x in stated.items()}
        self.unreported.append((self.tick, figures | {"exchanges": self.tick + 1, "time": time}))

    def _change_conditions(self) -> None:
        """A certificate holds for one set of consumers and supplies."""
        call = self._call
        away = {agent for agent in self.rows if call and named(agent, call.absent)}
        for agent in away | self._down:
            self._last_heard.pop(agent, None)
        self._silent -= away | self._down
        absent = frozenset(filter(is_consumer, away | self._down | self._silent))
        for agent in absent:
            self._heard.forget(agent)
        self._certificate = Certificate(absent, (call and call.supply) or {}, None)
        self._conditions = self._results.conditions(self._certificate, Conditions())

    def _notes(self, result: Result) -> Iterator[str]:
        if result.method != "default" and result.stability and self.trace.has_never_moved():
            yield "the prices began at rest, which tests no stability; give an initial_price"
        if self._missed > _MOST_MISSED * self._sent:
            part = self._missed / (self._missed + self._sent)
            cure = "raise --period, add hosts, or use --broker sim"
            yield f"{part:.0%} of the ticks were missed or went unheard; {cure}"
        slowdown = result.seconds / (self.tick * self.timing.period + 1)
        if result.virtual_seconds is None and slowdown > _MOST_DILATION:
            yield f"this machine could not keep up, so the clocks ran {slowdown:.1f} times slower"
