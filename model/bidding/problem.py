"""One cell's power, split between users whose rates do not interfere.

    maximise    Σ_i U_i(x_i)
    subject to  x_i ≤ ln(g_i·P_i)       multiplier λ_i; with `shannon`, ln(1 + g_i·P_i)
                Σ_i P_i ≤ P_max         multiplier μ
                x ≥ 0, P ≥ 0

Chiang and Bell, "Balancing Supply and Demand of Bandwidth in Wireless Cellular Networks", (4).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...common.errors import quote
from ..constraint import Constraint, rate_carried, within_budget
from ..dual_function import DualTerms, Multipliers
from ..problem import Allocation, Conditions, Flows, Population, Problem, Quantity, keep_names
from .best_response import Bidders


@dataclass(frozen=True)
class BiddingProblem(Problem):
    power: float
    users: Bidders
    names: list[str] | None = None

    @property
    def populations(self) -> dict[str, Population]:
        return {
            "user": Population("user", len(self.users.gain), self.names),
            "base-station": Population("base-station", 1),
        }

    @property
    def quantities(self) -> dict[str, Quantity]:
        return dict.fromkeys(("rate", "power"), Quantity("user", self.users.gain.shape))

    @property
    def supplies(self) -> dict[str, list[float]]:
        return {"base-station": [self.power]}

    @property
    def fading_can_starve(self) -> bool:
        return not self.users.shannon

    @property
    def flows(self) -> Flows:
        return Flows(self.users.utilities, np.log1p(self.users.gain * self.power))

    def infeasibility(self) -> str | None:
        if self.users.shannon or not len(self.users.gain):
            return None
        least = float(np.sum(1 / self.users.gain))
        if least < self.power or (least == self.power and not self.users.utilities.need_rate.any()):
            return None
        weakest = self.populations["user"].name(int(self.users.gain.argmin()))
        return (
            f"the cell's power is {self.power:g}, but the high-snr model needs more than "
            f"{least:g} (the sum of 1/gain) to keep rates above 0; {quote(weakest)} needs most"
        )

    def constraints_at(self, allocation: Allocation) -> Iterator[Constraint]:
        power, rounding = allocation["power"], 1e-200 if self.users.shannon else 1e-13
        carried = rate_carried(allocation["rate"], "==", self.users.rate(power), rounding)
        yield replace(carried, cause=lambda row: self._implied_gain(allocation, row))
        yield within_budget(power.sum(), self.power)

    def dual_terms_at(self, multipliers: Multipliers) -> DualTerms:
        price = max(multipliers.prices("base-station", 1).item(), 1e-300)
        return DualTerms(self.users.surplus(price, self.users.best_rate(price)), price * self.power)

    def _implied_gain(self, allocation: Allocation, row: int) -> str:
        gain = self.users.gain[row]
        implied = (np.exp(allocation["rate"][row]) - self.users.shannon) / allocation["power"][row]
        in_decibels = bool(np.isclose(implied, 10 * np.log10(gain), rtol=1e-2))
        return (
            f"as if its gain of {gain:.4g} were {implied:.4g}" + ", its value in dB" * in_decibels
        )

    def under(self, conditions: Conditions) -> Self:
        kept = conditions.present("user", len(self.users.gain))
        gain = conditions.faded(self.users.gain)
        return replace(
            self,
            power=conditions.supply.get(("base-station", 0), self.power),
            users=Bidders(gain[kept], self.users.utilities[kept], self.users.shannon),
            names=keep_names(self.names, kept),
        )
