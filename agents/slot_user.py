"""A link that needs slots."""

from collections.abc import Mapping

from ..protocol.identity import split_id
from ..protocol.stdma import Schedule, SlotDemand
from .account import Account
from .agent import Briefing, Context, bounded
from .exchange import Exchange
from .trader import Trader


class SlotUserBriefing(Briefing):
    base_station: str
    demand: float

    def build(self, context: Context) -> "SlotUser":
        return SlotUser(self, context)


class SlotUser(Trader[SlotDemand, None]):
    hears = {"base-station": ["slot-prices", "schedule"]}

    def __init__(self, briefing: SlotUserBriefing, context: Context) -> None:
        super().__init__(briefing.id, context, [briefing.base_station])
        self._demand = briefing.demand

    def decide(self, exchange: Exchange[SlotDemand]) -> None:
        """It needs the same at any price."""

    def answer(self, plan: None) -> list[SlotDemand]:
        return [SlotDemand(**self.envelope(), slots=self._demand)]

    def settle(self, plan: None, granted: Mapping[str, Schedule]) -> Account:
        """It checks that it is served, and is satisfied with nothing less."""
        (schedule,), (_, link) = granted.values(), split_id(self.id)
        slots = bounded(sum(turn.slots for turn in schedule.turns if link in turn.users))
        served = slots >= self._demand * (1 - 1e-9)
        return Account(0.0, 0.0 if served else float("-inf"), allocation={"slots": [slots]})
