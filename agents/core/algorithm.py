"""An algorithm as its author writes it: a rule for the sellers, for the buyers, or for both.

In round k of sync mode, with R the routes:

    x(k)   = max(0, rate(path_price = Rᵀ·p(k), rate = x(k-1)))      at each source
    p(k+1) = max(0, price(price = p(k), demand = R·x(k)))           at each link

docs/algorithms.md says what the emulator does around these two lines.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...common.errors import InputError, quote
from ...model.arrays import Floats
from ...model.utilities.scalar import ScalarUtility

Parameter = float | int | bool | str


@dataclass(frozen=True)
class Market:
    """What one seller knows when it sets its next price."""

    price: float
    """The price that its buyers have answered: in async mode the mean, in free mode its last."""
    demand: float
    supply: float
    bids: float
    """What they offer to pay in all."""
    elasticity: float
    """How many percent their demand falls if what they pay for a unit rises by one."""
    age: float
    """How many prices ago they answered, on average. It is 0 in sync mode."""
    iteration: int
    """From 1. It starts again when the seller does."""
    step: Any
    """What `--step` gave, or else the algorithm's own, or else None."""
    last_price: float = 0.0
    """The seller's own latest price."""
    buyers: int = 0
    """How many sources, users or cells buy from it at present."""
    sensitivity: float = 0.0
    """-d(demand)/d(price) of the buyers' best responses: its entry of the dual's Hessian."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    signals: Mapping[str, float] = field(default_factory=dict)
    """For each name, the sum of what its sources' rules sent with their rates."""
    dt: float | None = None
    """In free mode, the seconds between its ticks."""
    queue: float | None = None
    """In free mode, a link's backlog, in rate times seconds."""


@dataclass(frozen=True)
class Flow:
    """What one source or user knows when it sets its next rate."""

    path_price: float
    """Of its route. With several, this and all else about a route are of the cheapest."""
    prices: Floats
    """Of each link on its route."""
    rate: float
    """Its own last rate, over all its routes."""
    utility: ScalarUtility
    weight: float
    hops: int
    capacity: float
    """Its narrowest link's."""
    iteration: int
    step: Any
    parameters: Mapping[str, Any] = field(default_factory=dict)
    signals: Mapping[str, Floats] = field(default_factory=dict)
    """For each name, what each link's rule sent with its price, or 0 where it sent none."""
    dt: float | None = None
    """In free mode, the seconds between its ticks."""
    rtt: float | None = None
    """In free mode, the seconds that messages take to its sellers and back."""
    path_prices: Floats = field(default_factory=lambda: np.zeros(0))
    """Of each of its routes."""
    path_rates: Floats = field(default_factory=lambda: np.zeros(0))
    """Its last rate on each of them."""
    min_rate: float = 0.0
    max_rate: float = math.inf


WithSignals = tuple[float, Mapping[str, float]]
PriceRule = Callable[[Market], float | WithSignals]
_Rates = float | list[float] | Floats
"""One rate, or one for each route."""
RateRule = Callable[[Flow], _Rates | tuple[_Rates, Mapping[str, float]]]


@dataclass(frozen=True)
class Scale:
    """A scenario's orders of magnitude, from which a step can be chosen in any units."""

    price: float
    """A typical price of a scarce resource."""
    rate: float
    """A typical amount that one buyer gets."""
    lipschitz: float
    """A bound on the dual Hessian near the optimum. The dual gradient is stable up to 2 / this."""


@dataclass(frozen=True, eq=False)
class Algorithm:
    """Each rule is a function, or a class of which each agent gets an instance to keep state in."""

    price: PriceRule | Callable[[], PriceRule] | None = None
    rate: RateRule | Callable[[], RateRule] | None = None
    power_price: PriceRule | Callable[[], PriceRule] | None = None
    step: float | Callable[[Scale], float] | None = None
    """What `--step` is by default, and the middle of the grid that `compare` searches."""
    parameters: Mapping[str, Parameter | Callable[[Scale], float]] = field(default_factory=dict)
    """The defaults for `--param`."""

    def __post_init__(self) -> None:
        if not self.rules:
            raise InputError("an Algorithm needs a rule: price, rate or power_price")
        for part, rule in self.rules.items():
            if not callable(rule):
                raise InputError(
                    f"Algorithm.{part}: expected a function or class, not {quote(rule)}"
                )

    @property
    def rules(self) -> dict[str, Callable[..., Any]]:
        parts = {"price": self.price, "rate": self.rate, "power_price": self.power_price}
        return {part: rule for part, rule in parts.items() if rule is not None}
