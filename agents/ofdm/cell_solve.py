"""The method `cell-solve`: a central solver for each cell, behind the broker.

The power module ignores the base station's price. In every round it finds the λ and the μ that
minimise its cell's smoothed dual, with the budget P_max as a constraint, and bids μ·P_max. The rest
is as in price_taking.py. It shows what a cell could do at best, and its rounds are not comparable
with those of a method whose prices are real.
"""

from ...model.channels.radio import Radio
from ...model.network.backhaul import Backhaul
from ...model.network.path_following import clear
from ...model.network.priced_cell import CellDual, PowerDemand
from ...model.network.smoothed_dual import Clearing
from ...model.utilities.family import Utilities
from ...protocol.bidding import Bid
from ...protocol.pricing import Price
from ..core.agent import Context
from .price_taking import Plan, PriceTakingConfig, PriceTakingPowerModule


class CellSolveConfig(PriceTakingConfig):
    def build(self, context: Context) -> "CellSolvePowerModule":
        return CellSolvePowerModule(self, context)


class CellSolvePowerModule(PriceTakingPowerModule):
    def _respond(
        self,
        plan: Plan,
        utilities: Utilities,
        radio: Radio,
        route: Backhaul | float,
        near: Clearing | None,
    ) -> tuple[Plan, tuple[Clearing, PowerDemand] | None]:
        clearing = clear(CellDual(utilities, radio, route), self._config.accuracy, near)
        if clearing is None:
            return plan, None
        return plan, (clearing, PowerDemand(clearing.power_prices.item(), radio.power, 1))

    def _bid(self, demand: PowerDemand, offer: Price) -> Bid:
        return self.bid(demand.price, offer.supply, offer.step)
