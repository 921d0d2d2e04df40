"""The messages with which power and rate are traded."""

from collections.abc import Callable
from typing import Literal, Self

from .identity import AgentId
from .messages import Amount, Answer, Part, Positive, Quote, Reply, Signals, Value, scaled


class LinkState(Part):
    """A link's fluid queue. Traffic is in rate times seconds."""

    load: Amount
    """The rate at which traffic arrives."""
    queue: Amount
    dropped: Amount
    """What has not fitted into the buffer since the link started."""


class Price(Quote):
    """A seller states its price."""

    kind: Literal["price"] = "price"
    price: Amount | None = None
    """For a unit of power or rate. Without it, buyers say what `share` is worth to them."""
    share: Amount
    """An equal share of the supply, for one user or source."""
    supply: Amount
    """The most that any one buyer could get."""
    signals: Signals | None = None
    """Named numbers that an own rule sends with its price."""
    scale: Amount | None = None
    """Under the primal-dual method: how far this price may yet move. It sets its buyers' steps."""
    link: LinkState | None = None
    """In free mode, for whoever observes."""


class Tangent(Part):
    """Where a video user's demand breaks off."""

    rate: Amount
    """The least rate that it buys: the one with the most utility for each unit."""
    price: Positive
    """The highest price that it pays."""
    slope: Amount | None = None
    """The rate that it gives up as the logarithm of the price rises to that."""


class Load(Reply):
    """A buyer's demand on one seller of rate."""

    rate: Amount
    bid: Amount
    """The rate times this seller's price, as the buyer last heard it."""
    slope: Amount
    """The rate that it gives up as the logarithm of its whole path's price rises."""
    path_price: Amount
    """The price of its whole path; in a cohort, of the cheapest path."""
    relative_excess: Value | None = None
    """This link's ln(load / capacity) in the last round, less the route's mean of it by price."""
    tangent: Tangent | None = None
    sensitivity: Amount | None = None
    """For an own rule: the rate that it gives up as this price rises by one unit."""
    signals: Signals | None = None
    """Named numbers that an own rule sends with its rate; in a cohort, their sums."""
    scale: Amount | None = None
    """Under the primal-dual method: how far this rate may yet move. It sets the seller's step."""
    price_scale: Amount | None = None
    """That scale times what the buyer would add to the scale of the price."""
    reserved: Amount | None = None
    """The part of the rate that makes up minimum rates."""

    def with_amounts(self, change: Callable[[float], float]) -> Self:
        rate = change(self.rate)
        return self.model_copy(
            update=scaled(self, self.rate, rate, "bid", "slope") | {"rate": rate}
        )


class Demand(Answer):
    """A buyer of rate answers the prices on its path."""

    kind: Literal["demand"] = "demand"
    loads: dict[AgentId, Load]
    path_rates: list[Amount] | None = None
    """In free mode, for whoever observes: the rate on each route, if a source has several."""

    @property
    def sellers(self) -> int:
        return len(self.loads)

    def reply_to(self, seller: str) -> Load | None:
        return self.loads.get(seller)

    def with_amounts(self, change: Callable[[float], float]) -> Self:
        loads = {seller: load.with_amounts(change) for seller, load in self.loads.items()}
        rates, by_route = (x and list(map(change, x)) for x in (self.rates, self.path_rates))
        return self.model_copy(update={"loads": loads, "rates": rates, "path_rates": by_route})
