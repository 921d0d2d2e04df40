"""Network faults, drawn from a seed for each delivery of a message to an agent."""

import random
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Self

from ..agents.core.build import Build
from ..protocol.identity import DISPATCHER, MONITOR, agents_for, split_id
from ..scenario.faults import Impairment
from ..scenario.scenario import Scenario

Latencies = dict[str, dict[str, float]]
"""By sender and receiver, in seconds."""


@dataclass(frozen=True)
class FaultConfig:
    """A scenario's faults in terms of agents."""

    everyone: Impairment
    chosen: list[tuple[list[str], Impairment]]
    seed: int
    latency: Latencies = field(default_factory=dict)
    spares_monitor: bool = False
    """In free mode the runner's word is for hosts, and is no part of what is emulated."""

    @classmethod
    def of(cls, scenario: Scenario, build: Build) -> Self:
        chosen = [
            (sorted(agents_for(members, build.rows)), impairment)
            for members, impairment in scenario.faults.chosen
        ]
        latency = _propagation(build) if build.options.free else {}
        return cls(scenario.faults.everyone, chosen, scenario.seed, latency, build.options.free)

    @cached_property
    def impairments(self) -> list[Impairment]:
        return [self.everyone, *(impairment for _, impairment in self.chosen)]

    @cached_property
    def rank(self) -> dict[str, int]:
        """Where each chosen agent's impairment stands. Between two agents, the later one holds."""
        return {agent: rank for rank, (ids, _) in enumerate(self.chosen, 1) for agent in ids}

    def impairment_of(self, agent: str) -> Impairment:
        return self.impairments[self.rank.get(agent, 0)]

    def round_trip(self, agent: str) -> float:
        """Its longest propagation there and back, with the mean delay of its faults."""
        latency, own = self.latency, self.impairment_of(agent)
        ways = (way + latency[peer][agent] for peer, way in latency.get(agent, {}).items())
        return max(ways, default=0.0) + (2 * own.delay + own.jitter) / 1000


def _propagation(build: Build) -> Latencies:
    """A rate reaches a link after the links before it, and the price after the rest of the way.

    Where several of an agent's routes cross a link, the first one counts.
    """
    latency: Latencies = {}
    if (by_link := build.timing.get(("link", "latency"))) is None:
        return latency
    for config in build.configs:
        for route in config.routes:
            seconds = (by_link.item(split_id(link)[1]) / 1000 for link in route)
            *before, one_way = accumulate(seconds, initial=0.0)
            for link, there in zip(route, before, strict=True):
                latency.setdefault(config.id, {}).setdefault(link, there)
                latency.setdefault(link, {}).setdefault(config.id, 2 * one_way - there)
    return latency


class FaultInjector:
    def __init__(self, faults: FaultConfig, place: str) -> None:
        """Each `place` draws from a stream of its own."""
        self._impairments, self._rank = faults.impairments, faults.rank
        self._latency, self._spared = faults.latency, MONITOR if faults.spares_monitor else None
        self._random = random.Random(f"{faults.seed} {place}").random
        self._in_burst: set[tuple[str, int]] = set()

    @property
    def fault_free(self) -> bool:
        return not self._latency and all(each.harmless for each in self._impairments)

    def delays(self, sender: str, receiver: str) -> list[float]:
        """The seconds after which each copy arrives. A lost message has no copy."""
        if receiver == DISPATCHER or self._spared in (sender, receiver):
            return [0.0]  # Placing and starting the agents is no part of what is emulated.
        rank = max(self._rank.get(sender, 0), self._rank.get(receiver, 0))
        impairment = self._impairments[rank]
        if self._loses(impairment, (receiver, rank)):
            return []
        copies = 2 if self._random() < impairment.duplicate else 1
        latency = self._latency[sender].get(receiver, 0.0) if sender in self._latency else 0.0
        return [
            latency + (impairment.delay + impairment.jitter * self._random()) / 1000
            for _ in range(copies)
        ]

    def _loses(self, impairment: Impairment, line: tuple[str, int]) -> bool:
        """Gilbert's two-state model, set so that the long-run loss is as given."""
        loss, burst = impairment.loss, impairment.burst
        if burst is None or loss == 1:
            return self._random() < loss
        ending = min(1 / burst, (1 - loss) / loss) if loss else 1
        chance = 1 - ending if line in self._in_burst else ending * loss / (1 - loss)
        lost = self._random() < chance
        (self._in_burst.add if lost else self._in_burst.discard)(line)
        return lost
