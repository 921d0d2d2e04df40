"""Network faults, drawn from a seed for each delivery of a message to an agent."""

import random
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

from ..protocol.identity import DISPATCHER, agents_for
from ..scenario.faults import Impairment
from ..scenario.scenario import Scenario


@dataclass(frozen=True)
class FaultConfig:
    """A scenario's faults in terms of agents."""

    everyone: Impairment
    chosen: list[tuple[list[str], Impairment]]
    seed: int

    @classmethod
    def of(cls, scenario: Scenario, agents: Collection[str]) -> Self:
        chosen = [
            (sorted(agents_for(members, agents)), impairment)
            for members, impairment in scenario.faults.chosen
        ]
        return cls(scenario.faults.everyone, chosen, scenario.seed)


class FaultInjector:
    def __init__(self, faults: FaultConfig, place: str) -> None:
        """Each `place` draws from a stream of its own."""
        chosen = faults.chosen
        self._impairments = [faults.everyone, *(impairment for _, impairment in chosen)]
        self._rank = {agent: rank for rank, (ids, _) in enumerate(chosen, 1) for agent in ids}
        self._random = random.Random(f"{faults.seed} {place}").random
        self._in_burst: set[tuple[str, int]] = set()

    @property
    def fault_free(self) -> bool:
        return all(impairment.harmless for impairment in self._impairments)

    def delays(self, sender: str, receiver: str) -> list[float]:
        """The seconds after which each copy arrives. A lost message has no copy."""
        if receiver == DISPATCHER:  # Placing the agents is no part of what is emulated.
            return [0.0]
        rank = max(self._rank.get(sender, 0), self._rank.get(receiver, 0))
        impairment = self._impairments[rank]
        if self._loses(impairment, (receiver, rank)):
            return []
        copies = 2 if self._random() < impairment.duplicate else 1
        return [
            (impairment.delay + impairment.jitter * self._random()) / 1000 for _ in range(copies)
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
