"""A user of a fading channel: it states its reward for rate and, on the uplink, its power."""

from collections.abc import Mapping

import numpy as np

from ...model.history import History
from ...model.utilities.family import Utilities
from ...protocol.backbone import FadingGrant, Reward
from ...protocol.control import Resource
from ...protocol.pricing import Load
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.history import UserHistory
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent


class UserConfig(AgentConfig):
    base_station: str
    reward: float
    power: float | None
    queue: History | None

    def build(self, context: Context) -> "User":
        return User(self, context)


class User(PricingAgent[Load, Reward]):
    is_told = {"base-station": ["price", "fading-grant"]}

    def __init__(self, config: UserConfig, context: Context) -> None:
        super().__init__(config.id, context, [config.base_station])
        self._power = config.power
        self._history = UserHistory(config.queue, Utilities.of([config.reward], [0]))
        self.needs_call = config.queue is not None

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self._history.enter(slot, kept)

    def decide(self, exchange: Exchange[Load]) -> Reward:
        (offer,), reward = exchange.prices.values(), bounded(self._history.utilities.weight.item())
        return Reward(**self.envelope(), reward=reward, power=self._power, step=offer.step)

    def answer(self, plan: Reward) -> list[Reward]:
        return [plan]

    def settle(self, plan: Reward, granted: Mapping[str, FadingGrant]) -> LocalTerms:
        """The base station knows the reward, so its term of the bound covers the user's."""
        (grant,) = granted.values()
        rate, power = np.array([grant.rate]), np.array(grant.power)
        queue = self._history.note(self.round, rate)
        terms = LocalTerms.of_consumers(
            self._history.utilities, rate, np.zeros(0), rate=rate, power=power, **queue
        )
        if self._power is None:
            return terms
        spent = bounded(sum(grant.power) / max(len(grant.power), 1))
        return terms.selling(Resource(price=grant.power_price, supply=self._power, demand=spent))
