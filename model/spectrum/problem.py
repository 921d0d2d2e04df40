"""One cell's bands and power, split between users.

    maximise    Σ_i U_i(x_i)
    subject to  x_i = Σ_j b_ij·ln(1 + g_ij·P_ij / b_ij)     for each user i     (λ_i)
                Σ_i b_ij = 1                                for each band j     (ν_j)
                Σ_ij P_ij ≤ P_max                                               (μ)

over the shares b ≥ 0 and the powers P ≥ 0. P is power times `power_weight`, and g is `gain` over
`power_weight`. Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular
Networks", (1), (6) and (9).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...common.errors import quote
from ..arrays import Floats
from ..channels.radio import Radio
from ..constraint import Constraint, rate_carried, within_budget, within_one
from ..dual_function import DualTerms, Multipliers
from ..history import History
from ..problem import Allocation, Conditions, Flows, Population, Problem, Quantity, keep_names
from ..utilities.family import Utilities
from .best_response import Users


@dataclass(frozen=True)
class SpectrumProblem(Problem):
    power: float
    gain: Floats
    """Users by bands."""
    power_weight: Floats
    """What a unit of each user's power takes of the budget."""
    utilities: Utilities
    names: list[str] | None = None
    history: History | None = None
    average_rate: Floats | None = None
    """With memory, each user's average before this slot. `under` sets it."""

    @cached_property
    def radio(self) -> Radio:
        """A band is a shared subcarrier whose rate is in nats, and power is counted weighted."""
        return Radio(self.gain / self.power_weight[:, None], math.log(2), self.power)

    @property
    def populations(self) -> dict[str, Population]:
        return {
            "user": Population("user", len(self.gain), self.names),
            "base-station": Population("base-station", 1),
        }

    @property
    def quantities(self) -> dict[str, Quantity]:
        users, bands = self.gain.shape
        each, grid = Quantity("user", (users,)), Quantity("user", (users, bands)[: 1 + (bands > 1)])
        own = {"rate": each, "share": grid, "power": grid}
        return own | ({self.history.quantity: each} if self.history else {})

    @property
    def supplies(self) -> dict[str, list[float]]:
        return {"base-station": [self.power]}

    @property
    def gains_a_user(self) -> int:
        return self.gain.shape[1]

    @property
    def flows(self) -> Flows:
        return Flows(self.utilities, self.radio.ceiling())

    def infeasibility(self) -> str | None:
        starved = self.utilities.need_rate & ~self.radio.reachable
        if self.history or not starved.any():
            return None
        name = quote(self.populations["user"].name(int(starved.argmax())))
        return f"{name} has a gain of 0 in every band, and its utility is minus infinity at rate 0"

    def constraints_at(self, allocation: Allocation) -> Iterator[Constraint]:
        share, power = (allocation[key].reshape(self.gain.shape) for key in ("share", "power"))
        power = power * self.power_weight[:, None]
        yield rate_carried(allocation["rate"], "==", self.radio.rate(share, power))
        yield within_one(share.sum(axis=0).max(keepdims=True))
        yield within_budget(power.sum(), self.power)

    def dual_terms_at(self, multipliers: Multipliers) -> DualTerms:
        bands = multipliers.vector("base-station", 0, "band_prices", self.gain.shape[1])
        price = np.maximum(np.append(bands, multipliers.prices("base-station", 1)), 1e-300)
        rate_price = Users(self.radio, self.utilities).rate_price(price)
        surplus = self.utilities.surplus(rate_price, self.radio.ceiling())
        return DualTerms(surplus, price[:-1].sum() + price[-1] * self.power)

    def under(self, conditions: Conditions) -> Self:
        kept, utilities = conditions.present("user", len(self.gain)), self.utilities
        if (average := conditions.history) is not None and self.history:
            utilities = self.history.utilities(utilities, average)
        return replace(
            self,
            power=conditions.supply.get(("base-station", 0), self.power),
            gain=conditions.faded(self.gain)[kept],
            power_weight=self.power_weight[kept],
            utilities=utilities[kept],
            names=keep_names(self.names, kept),
            history=self.history if average is None else None,
            average_rate=None if average is None else average[kept],
        )
