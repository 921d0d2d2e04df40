"""How a source talks to its links, whether single agents or cohorts. It sees both as arrays."""

from collections.abc import Mapping, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from ....model.arrays import Floats
from ....model.routes import Routes
from ....protocol.backbone import LinkDemands, LinkLoads, LinkPrices
from ....protocol.messages import HUGE, TINY, Answer, Envelope, Message
from ....protocol.pricing import Demand, Load


class Offers(NamedTuple):
    """For each of the source's links. What a link has not stated yet is NaN."""

    price: Floats
    scale: Floats
    share: Floats
    capacity: Floats
    quotes: list[Any]


class Replies(NamedTuple):
    """What the source has to say, apart from the loads of its rates."""

    rate: Floats
    path_price: Floats
    slope: Floats
    """These three are for each route."""
    by_link: dict[str, Floats]
    """More fields of the reply. A `bid` is for the links that have no price."""


class SingleLinks:
    def __init__(self, routes: Routes) -> None:
        self._routes = routes

    def fits(self, message: Message) -> bool:
        return True

    def offers(self, quotes: list[Any]) -> Offers:
        columns = np.array([(q.price, q.scale, q.share, q.supply) for q in quotes], float).T
        share, capacity = np.maximum(columns[2:], TINY)
        return Offers(columns[0], columns[1], share, capacity, quotes)

    def answers(self, envelope: Envelope, offers: Offers, replies: Replies) -> Sequence[Answer]:
        routes, load = self._routes, self._routes.link_sum(replies.rate)
        bid = np.where(np.isnan(offers.price), replies.by_link.get("bid", 0), offers.price * load)
        fields = replies.by_link | {
            "rate": load,
            "bid": bid,
            "slope": routes.link_sum(replies.slope),
            "path_price": routes.link_min(replies.path_price),
        }
        rows = _on_the_wire(np.array([*fields.values()])).T.tolist()
        loads = {
            quote.sender: Load(**dict[str, Any](zip(fields, row, strict=True)), step=quote.step)
            for quote, row in zip(offers.quotes, rows, strict=True)
        }
        return [Demand(**envelope, loads=loads)]

    def loads(self, settlements: list[Any]) -> Floats:
        """Two rows: each link's load, and the part of it that is reserved."""
        return np.array([(buffer.load, buffer.reserved or 0) for buffer in settlements]).T


class LinkCohorts:
    def __init__(self, routes: Routes, places: Mapping[str, list[int]]) -> None:
        """`places` has, for each cohort, where the source's links stand in it."""
        self._routes, self._places = routes, places

        self._spans = [*pairwise(np.cumsum([0, *map(len, places.values())]).tolist())]

    def fits(self, message: Message) -> bool:
        if type(message) is LinkPrices:
            return len(message.supply) > self._places[message.sender][-1]
        return (
            type(message) is not LinkLoads or len(message.load) > self._places[message.sender][-1]
        )

    def offers(self, quotes: list[Any]) -> Offers:
        price, scale, share, capacity = (
            self._column(quotes, name, np.nan) for name in ("prices", "scales", "share", "supply")
        )
        return Offers(price, scale, np.maximum(share, TINY), capacity, quotes)

    def answers(self, envelope: Envelope, offers: Offers, replies: Replies) -> Sequence[Answer]:
        fields = replies.by_link | {"rate": self._routes.link_sum(replies.rate)}
        listed = {name: _on_the_wire(values).tolist() for name, values in fields.items()}
        return [
            LinkDemands(
                **envelope,
                to=quote.sender,
                step=quote.step,
                links=self._places[quote.sender],
                **{name: values[first:end] for name, values in listed.items()},
            )
            for quote, (first, end) in zip(offers.quotes, self._spans, strict=True)
        ]

    def loads(self, settlements: list[Any]) -> Floats:
        return np.array([self._column(settlements, name, 0) for name in ("load", "reserved")])

    def _column(self, messages: list[Any], name: str, default: float) -> Floats:
        columns = (getattr(message, name) for message in messages)
        parts = (
            [default] * len(place) if column is None else map(column.__getitem__, place)
            for column, place in zip(columns, self._places.values(), strict=True)
        )
        return np.fromiter(chain.from_iterable(parts), float, self._routes.links)


def _on_the_wire(values: Floats) -> Floats:
    return np.fmin(np.fmax(values, 0), HUGE)
