"""A protocol from outside the package: users rent parts of one pasture."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import PositiveFloat
from scipy.optimize import brentq

from shadowprice.api import protocols as sp

SELLER = "base-station-0"


@dataclass(frozen=True)
class Commons(sp.Problem):
    size: float
    utilities: sp.Utilities

    @property
    def populations(self) -> dict[str, sp.Population]:
        sizes = {"user": len(self.utilities), "base-station": 1}
        return {role: sp.Population(role, size) for role, size in sizes.items()}

    @property
    def quantities(self) -> dict[str, sp.Quantity]:
        return {"rate": sp.Quantity("user", (len(self.utilities),))}

    @property
    def supplies(self) -> dict[str, list[float]]:
        return {"base-station": [self.size]}

    def under(self, conditions: sp.Conditions) -> Self:
        present = conditions.present("user", len(self.utilities))
        (size,) = conditions.supplied("base-station", [self.size])
        return replace(self, size=size, utilities=self.utilities[present])


def read(document: sp.Document) -> Commons:
    size = sp.Table(document, "pasture", most_rows=1).numbers("size").item()
    return Commons(size, sp.read_utilities(sp.Table(document, "users")))


class Rent(sp.Quote):
    kind: Literal["rent"] = "rent"
    price: PositiveFloat
    size: PositiveFloat


class Claim(sp.Answer, sp.Reply):
    kind: Literal["claim"] = "claim"
    area: float


class Ration(sp.Settlement):
    kind: Literal["ration"] = "ration"
    scale: PositiveFloat


class SellerConfig(sp.AgentConfig):
    size: float
    users: list[str]

    def build(self, context: sp.Context) -> "Seller":
        return Seller(self.id, context, buyers=dict.fromkeys(self.users, 1), supply=self.size)


class Demand(NamedTuple):
    price: float
    claimed: float


class Seller(sp.PricingAgent[Claim, Demand]):
    hears = {"user": ["claim"]}
    price = 1.0

    def offer(self, prices: Mapping[str, Any]) -> list[Rent]:
        return [Rent(**self.envelope(), price=self.price, size=self.supply)]

    def decide(self, exchange: sp.Exchange[Claim]) -> Demand:
        claimed = sum(claim.area for claim in exchange.replies.values())
        price = exchange.offers[0].price if exchange.offers else self.price
        return Demand(price, max(claimed, 1e-9 * self.supply))

    def learn(self, plan: Demand) -> None:
        self.price = plan.price * (plan.claimed / self.supply) ** 0.5

    def settle(self, plan: Demand, granted: Mapping[str, Any]) -> sp.LocalTerms:
        return sp.LocalTerms(
            bound=plan.price * self.supply,
            resource=sp.Resource(price=plan.price, supply=self.supply, demand=plan.claimed),
            grants=[Ration(**self.envelope(), scale=self.supply / plan.claimed)],
        )


class BuyerConfig(sp.AgentConfig):
    preferences: sp.Preferences

    def build(self, context: sp.Context) -> "Buyer":
        return Buyer(self, context)


class Buyer(sp.PricingAgent[Claim, Rent]):
    hears = {"base-station": ["rent", "ration"]}

    def __init__(self, config: BuyerConfig, context: sp.Context) -> None:
        super().__init__(config.id, context, sellers=[SELLER])
        self._utility = config.preferences.utilities()

    def decide(self, exchange: sp.Exchange[Claim]) -> Rent:
        return exchange.prices[SELLER]

    def answer(self, plan: Rent) -> list[Claim]:
        return [Claim(**self.envelope(), area=self._wanted(plan).item(), step=plan.step)]

    def settle(self, plan: Rent, granted: Mapping[str, Ration]) -> sp.LocalTerms:
        area = self._wanted(plan) * granted[SELLER].scale
        surplus = self._utility.surplus(np.array([plan.price]), np.array([plan.size]))
        return sp.LocalTerms.of_consumers(self._utility, area, surplus, rate=area).asking(
            self._wanted(plan)
        )

    def _wanted(self, rent: Rent) -> np.ndarray:
        return np.minimum(self._utility.demand(np.array([rent.price])), 2 * rent.size)


def build_agents(problem: Commons, build: sp.Build) -> None:
    users = [f"user-{row}" for row in range(len(problem.utilities))]
    for row, user in enumerate(users):
        preferences = sp.Preferences.of(problem.utilities[row : row + 1])
        build.add(BuyerConfig(id=user, preferences=preferences), row)
    build.add(SellerConfig(id=SELLER, size=problem.size, users=users), 0)


def solve(problem: Commons, goal: sp.Goal) -> sp.Solution:
    utilities, size = problem.utilities, np.full(len(problem.utilities), problem.size)

    def wanted(log_price: float) -> np.ndarray:
        return np.minimum(utilities.demand(np.exp(log_price) + 0 * size), 2 * size)

    log_price = brentq(lambda guess: wanted(guess).sum() - problem.size, -100, 100)
    price, area = np.exp(log_price), wanted(log_price) * problem.size / wanted(log_price).sum()
    return sp.Solution(
        allocation={"rate": area},
        objective=utilities.value(area).sum(),
        bound=utilities.surplus(price + 0 * size, size).sum() + price * problem.size,
        payment=utilities.payment(area).sum(),
        prices={("base-station", 0): price},
    )


PROTOCOL = sp.Protocol(
    tables={"pasture": ("size",), "users": sp.UTILITY_KEYS},
    read=read,
    build=build_agents,
    oracles={"default": solve},
    messages=(Rent, Claim, Ration),
)
