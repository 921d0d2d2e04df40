"""Batches: like users or sources whose answers are worked out together, on arrays.

In sync mode without faults, those on one connection hear the same messages in the same order. So
one driver can take them all through a round. Unlike a cohort, a batch does not show on the wire:
each member sends its own answer and its own terms, from its own row of the arrays.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...protocol.codec import Encoded
from ...protocol.identity import Roster
from ...protocol.messages import VERSION
from ...protocol.topics import Channel
from .agent import Agent, AgentConfig, Context, Effect
from .pricing_agent import PricingAgent
from .row_terms import RowTerms
from .sync_driver import SyncDriver

_MOST_MEMBERS = 250
"""Larger batches spread the cost of a numpy call further, and keep the first answer waiting."""


class Batch(PricingAgent[Any, Any], ABC):
    """To be mixed into the agent of a cohort that has a row for each member."""

    members: Sequence[str]

    def speak_for(self, configs: Sequence[AgentConfig]) -> None:
        self.members = [config.id for config in configs]
        self.grantors = len(set(self.sellers))
        self._driver = _BatchDriver(self)

    def channels(self) -> Iterable[Channel]:
        return dict.fromkeys(super().channels())

    def envelopes(self) -> list[dict[str, Any]]:
        run, round = self.context.run, self.round
        return [
            {"version": VERSION, "run": run, "sender": member, "round": round}
            for member in self.members
        ]

    @abstractmethod
    def answers(self, plan: Any) -> list[Encoded]: ...

    @abstractmethod
    def row_terms(self, plan: Any, granted: Mapping[str, Any]) -> RowTerms: ...


class _BatchDriver(SyncDriver):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch, sells=False)
        self._batch = batch

    def members(self) -> Sequence[str]:
        return self._batch.members

    def sellers_awaited(self) -> int:
        """Several members may list one."""
        return self._batch.grantors

    def takes_part(self) -> bool:
        return True

    def receive(self, message: Any, now: float) -> Sequence[Effect]:
        said, absent = super().receive(message, now), self.agent.absent
        return said if absent is None else [e for e in said if not _is_from_absent(e, absent)]

    def own_answers(self) -> list[Encoded]:
        return self._batch.answers(self._this.plan)

    def own_terms(self) -> list[Encoded]:
        batch, this = self._batch, self._this
        rows = batch.row_terms(this.plan, this.granted)
        return rows.each(batch.envelopes(), batch.context.incarnation)


def _is_from_absent(effect: Effect, absent: Roster) -> bool:
    return isinstance(effect, Encoded) and effect.sender in absent


@dataclass(frozen=True)
class BatchConfig:
    members: Sequence[AgentConfig]

    @property
    def id(self) -> str:
        return self.members[0].id

    def build(self, context: Context) -> Agent:
        return self.members[0].build_batch(self.members, context)


def batched(configs: Iterable[AgentConfig]) -> Iterator[AgentConfig | BatchConfig]:
    alike: dict[Hashable, list[AgentConfig]] = defaultdict(list)
    for config in configs:
        alike[config.batch_key].append(config)
    for key, group in alike.items():
        size = 1 if key is None else _MOST_MEMBERS
        for members in (group[first : first + size] for first in range(0, len(group), size)):
            yield BatchConfig(members) if len(members) > 1 else members[0]
