"""A link that needs slots."""

from collections.abc import Mapping

from ...protocol.identity import split_id
from ...protocol.stdma import Schedule, SlotDemand
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent


class UserConfig(AgentConfig):
    base_station: str
    demand: float

    def build(self, context: Context) -> "User":
        return User(self, context)


class User(PricingAgent[SlotDemand, None]):
    hears = {"base-station": ["slot-prices", "schedule"]}

    def __init__(self, config: UserConfig, context: Context) -> None:
        super().__init__(config.id, context, [config.base_station])
        self._demand = config.demand

    def decide(self, exchange: Exchange[SlotDemand]) -> None:
        """It needs the same at any price."""

    def answer(self, plan: None) -> list[SlotDemand]:
        return [SlotDemand(**self.envelope(), slots=self._demand)]

    def settle(self, plan: None, granted: Mapping[str, Schedule]) -> LocalTerms:
        """It checks that it is served, and is satisfied with nothing less."""
        (schedule,), (_, link) = granted.values(), split_id(self.id)
        slots = bounded(sum(turn.slots for turn in schedule.turns if link in turn.users))
        served = slots >= self._demand * (1 - 1e-9)
        return LocalTerms(0.0, 0.0 if served else float("-inf"), allocation={"slots": [slots]})
