"""What a protocol can add to the reports, and what they show if it adds nothing.

A module of `views/` registers a `View` for its problem's class with `view_of`. For its messages'
classes it registers with the other functions here, and with `log.audit.audit`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import singledispatch
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..common.errors import quote
from ..model.arrays import Floats
from ..model.problem import Allocation, Problem
from ..protocol.identity import agent_id, split_id
from .bottleneck import scarcest
from .log.recording import Seller
from .pages.card import Card
from .pages.figure import Figure

P = TypeVar("P", bound=Problem)

NOTICEABLE = 0.01
"""The least part of a price, or of interference, that an explanation names."""


@dataclass(frozen=True)
class View(Generic[P]):
    """A problem, with a run's allocation and its sellers' prices at the best bound."""

    problem: P
    allocation: Allocation
    sellers: Mapping[str, Seller]

    def objective(self) -> float | None:
        """None for a problem that does not say an allocation's objective."""
        if stated := self.problem.objective_and_scale(self.allocation):
            return self.problem.sign * stated[0]
        utilities = getattr(self.problem, "utilities", None)
        if utilities is None or "rate" not in self.allocation:
            return None
        return float(utilities.value(self.rates).sum())

    def bottlenecks(self, role: str, row: int) -> Iterator[str]:
        """What keeps one user or source from getting more, for `log --explain`."""
        return iter(())

    def bottleneck(self) -> Card:
        """What keeps everyone from getting more, for the first screen."""
        return scarcest(self.sellers.values())

    def rate_asked(self, answer: Any) -> float | None:
        """By an agent of one row. The terms of the first release do not state it."""

    def figures(self) -> Iterator[Figure]:
        """The charts that only this protocol has."""
        return iter(())

    @property
    def rates(self) -> Floats:
        """Of all flows: the sources, then the users."""
        return np.append(self.allocation.get("source_rate", []), self.allocation["rate"])

    def power_budget(self, cell: int, power: float) -> str:
        """A cell's budget, as the bottleneck of a user who has this much of it."""
        if (seller := self.sellers.get(agent_id("base-station", cell))) is None:
            return "the cell's power"
        held = f"it has {power:.4g} of {seller.supply:.4g}, at a price of {seller.price:.4g}"
        return f"the power of {quote(seller.name)}: {held}"


@singledispatch
def view_of(problem: Problem, allocation: Allocation, sellers: Mapping[str, Seller]) -> View:
    return View(problem, allocation, sellers)


class Quoted(NamedTuple):
    """One number that a seller states in every round."""

    what: str
    unit: str
    agent: str
    band: int | None = None

    def owner(self, name: Callable[[str], str]) -> str:
        return name(self.agent) if self.band is None else f"band {self.band}"


POWER_PRICE = "price of power", "utility per unit of power"
LINK_PRICE = "price of capacity", "utility per unit of rate"
BAND_PRICE = "price of bandwidth", "utility per band"
RATE_PRICE = "price of rate", "utility per unit of rate"


@singledispatch
def quoted_in(quote: Any) -> Iterator[tuple[Quoted, float]]:
    """The numbers of a quote that are charted by round, and searched for oscillation."""
    (role, _), price = split_id(quote.sender), getattr(quote, "price", None)
    if price is None:
        return
    if role == "link":
        yield Quoted(*LINK_PRICE, quote.sender), price
    elif role == "power-module":
        yield Quoted(*RATE_PRICE, quote.to or quote.sender), price
    elif quote.kind == "price":
        yield Quoted(*POWER_PRICE, quote.sender), price
    elif isinstance(price, float):
        yield Quoted("price", "utility per unit", quote.sender), price


@singledispatch
def price_faced(quote: Any, agent: str) -> str:
    """What a quote tells one agent, for `log --explain`."""
    prices = [(q, value) for q, value in quoted_in(quote) if q.agent in (agent, quote.sender)]
    if len(prices) < 2:
        return f"{prices[0][1] + 0:.5g}" if prices else "opening"
    return ", ".join(f"{q.what.split()[-1]} {value:.5g}" for q, value in prices[:4])


@singledispatch
def spare_capacity(message: Any) -> float | None:
    """(Capacity - load) / capacity, if this is a message in which a link states it."""
