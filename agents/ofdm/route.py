"""A cell as one source on its route: what it keeps from round to round for the links' sake.

It does what a wired source does. Where its load would jump as the path price moves, it keeps the
centre of a proximal term (model/network/backhaul.py). In the default method it moves that centre
with momentum, and tells each link its relative excess (agents/backbone/transfer.py).
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.network.backhaul import Backhaul
from ...model.network.centre_momentum import CentreMomentum
from ...model.routes import Routes
from ...model.utilities.family import Utilities
from ...protocol.messages import TINY
from ...protocol.pricing import Price
from ..backbone.residuals import imbalances
from ..backbone.transfer import relative_excess
from ..core.price_steps import PriceSteps

_ONE = np.ones(1)
_LOG = Utilities.of([1], [1])


class Route:
    def __init__(self, links: Sequence[str], *, accelerated: bool) -> None:
        self._links, self._accelerated = links, accelerated
        self._routes = Routes([list(range(len(links)))], len(links))
        self._price_steps = PriceSteps()
        self.relative_excess: dict[str, float] = {}
        self.forget_centre()

    def forget_centre(self) -> None:
        self._centre: Floats | None = None
        self._momentum = CentreMomentum.at_rest(1)

    def backhaul(self, prices: Mapping[str, Price]) -> Backhaul:
        price, share = self._offers(prices)
        fair = share.min(keepdims=True)
        return Backhaul(
            price.sum(keepdims=True), fair if self._centre is None else self._centre, fair
        )

    def move_centre(self, backhaul: Backhaul, load: Floats, prices: Mapping[str, Price]) -> None:
        """In async mode, only after a new price from every link."""
        if not self._price_steps.all_advanced(prices[link] for link in self._links):
            return
        moved = backhaul.after(load)
        if self._accelerated:
            self._momentum = self._momentum.after(np.log(backhaul.ratio(load)))
            moved = backhaul.scaled(np.exp(self._momentum.velocity))
        self._centre = moved.centre

    def hear_buffers(self, prices: Mapping[str, Price], granted: Mapping[str, Any]) -> None:
        if self._accelerated:
            price, _ = self._offers(prices)
            excess = relative_excess(self._routes, price, self._fullness(prices, granted), _ONE)
            self.relative_excess = dict(zip(self._links, excess.tolist(), strict=True))

    def residual(
        self, prices: Mapping[str, Price], granted: Mapping[str, Any], load: float
    ) -> float:
        """The part of its load that the cell would gain or lose if its links were just full."""
        (price, share), fullness = self._offers(prices), self._fullness(prices, granted)
        return imbalances(self._routes, price, fullness, share, load * _ONE, _LOG).item()

    def imbalance(
        self, prices: Mapping[str, Price], granted: Mapping[str, Any], whole_price: float
    ) -> float:
        """The most by which a link is overloaded, or is idle although its price matters."""
        (price, _), idle = self._offers(prices), 1 - self._fullness(prices, granted)
        return float(np.fmax(-idle, idle * np.fmin(price / whole_price, 1)).max())

    def _offers(self, prices: Mapping[str, Price]) -> tuple[Floats, Floats]:
        offers = [prices[link] for link in self._links]
        price, share = np.array([(o.price or 0, max(o.share, TINY)) for o in offers]).T
        return price, share

    def _fullness(self, prices: Mapping[str, Price], granted: Mapping[str, Any]) -> Floats:
        capacity = np.maximum([prices[link].supply for link in self._links], TINY)
        return np.array([granted[link].load for link in self._links]) / capacity
