"""One source with a smooth utility, in free mode. It answers as `Source` does, without arrays.

Each source ticks by itself there, so a host cannot work out their answers together, and numpy on
arrays of one element would take most of a run's time.
"""

import math
from typing import Any, NamedTuple

from ...model.utilities.family import Utilities
from ...protocol.messages import TINY
from ...protocol.pricing import Demand, Load, Price
from ..core.agent import Context
from ..core.demand_limits import LEAST_OVER_CEILING, MOST_OVER_CEILING
from ..core.exchange import Exchange
from .proximal_demand import LEAST_ALPHA
from .source import Source, SourceConfig
from .traffic import load_for


def is_one_smooth_utility(utilities: Utilities) -> bool:
    return len(utilities) == 1 and not utilities.has_own and utilities.alpha.item() >= LEAST_ALPHA


class ScalarSourceConfig(SourceConfig):
    def build(self, context: Context) -> "ScalarSource":
        return ScalarSource(self, context)


class _Priced(NamedTuple):
    offers: list[Price]
    path_price: float
    rate: float


class ScalarSource(Source):
    """It leaves an opening to `Source`."""

    def __init__(self, config: ScalarSourceConfig, context: Context) -> None:
        super().__init__(config, context)
        self._log_weight = math.log(self._utilities.weight.item())
        self._alpha = self._utilities.alpha.item()

    def decide(self, exchange: Exchange[Load]) -> Any:
        offers = [exchange.prices[link] for link in self.sellers]
        if None in (prices := [offer.price for offer in offers]):
            return super().decide(exchange)
        path_price, ceiling = sum(prices), max(min(offer.supply for offer in offers), TINY)
        log_rate = (
            (self._log_weight - math.log(path_price)) / self._alpha if path_price else math.inf
        )
        rate = max(math.exp(min(log_rate, 700)), LEAST_OVER_CEILING * ceiling)
        return _Priced(offers, path_price, min(rate, MOST_OVER_CEILING * ceiling))

    def answer(self, plan: Any) -> list[Demand]:
        if type(plan) is not _Priced:
            return super().answer(plan)
        rate, slope = plan.rate, plan.rate / self._alpha
        loads = {
            offer.sender: load_for(offer, rate, rate * (offer.price or 0), slope, plan.path_price)
            for offer in plan.offers
        }
        return [Demand(**self.envelope(), loads=loads)]

    def learn(self, plan: Any) -> None:
        """It has no proximal centre to move."""
