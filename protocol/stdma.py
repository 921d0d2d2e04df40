"""The messages of `stdma`. A link goes by its user's number."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from .identity import agent_id
from .messages import (
    Amount,
    Answer,
    Count,
    Positive,
    PriceOf,
    Quote,
    Reply,
    Settlement,
    Value,
    prices_in,
)
from .schedule import FeasibleSet, Links, Turn


class SlotPrices(Quote):
    """A base station says what a slot is worth to each link. A slot costs 1."""

    kind: Literal["slot-prices"] = "slot-prices"
    links: list[Count]
    price: list[Value] | None = None
    """Without it, there is nothing to search for."""
    demand: list[Positive] | None = None
    """With it, the power module is asked for the sets of a first schedule."""
    barred: list[Links] = Field(default_factory=list)
    """Sets that may not be proposed."""


class SlotDemand(Answer, Reply):
    """A user says how many slots it needs."""

    kind: Literal["slot-demand"] = "slot-demand"
    slots: Positive


class Sets(Answer, Reply):
    """A power module proposes the sets that are worth most."""

    kind: Literal["sets"] = "sets"
    sets: list[FeasibleSet]
    most_worth: Amount | None = None
    """No feasible set that is not barred is worth more than this, or else than 1."""


class Schedule(Settlement):
    """A base station publishes the shortest schedule so far."""

    kind: Literal["schedule"] = "schedule"
    turns: list[Turn]


@prices_in.register
def _(quote: SlotPrices) -> Iterator[tuple[PriceOf, float | None]]:
    for link, price in zip(quote.links, quote.price or (), strict=False):
        yield PriceOf(agent_id("user", link)), price
