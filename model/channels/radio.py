"""An OFDM cell: its rates, and what it makes at given prices.

Yang and Jordan, "Downlink User Selection and Resource Allocation for Semi-Elastic Flows in an OFDM
Cell": their (1) and (2), with the shares of (5).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Ints

_NEGLIGIBLE_SHARE = 1e-12


@dataclass(frozen=True)
class Supply:
    """What a cell makes at given prices. Matrices are users by subcarriers."""

    share: Floats
    full_rate: Floats
    """The rate, were the user to hold the whole subcarrier."""
    full_power: Floats

    @cached_property
    def rate(self) -> Floats:
        return (self.share * self.full_rate).sum(axis=1)

    @cached_property
    def power(self) -> float:
        return float((self.share * self.full_power).sum())


@dataclass(frozen=True)
class Radio:
    snr: Floats
    """Gain over noise, users by subcarriers."""
    bandwidth: float
    power: float

    def __getitem__(self, users: Ints | Flags) -> "Radio":
        return Radio(self.snr[users], self.bandwidth, self.power)

    @property
    def rate_per_nat(self) -> float:
        return self.bandwidth / np.log(2)

    @property
    def reachable(self) -> Flags:
        """Who has any gain at all."""
        return np.count_nonzero(self.snr, axis=1) > 0

    def left_out(self) -> Flags:
        """Who gets nothing, when as many as possible get a whole subcarrier with some gain."""
        if np.all(np.count_nonzero(self.snr, axis=1) >= len(self.snr)):
            return np.zeros(len(self.snr), bool)
        from scipy.sparse import csgraph, csr_array  # It is slow to import.

        return csgraph.maximum_bipartite_matching(csr_array(self.snr), perm_type="column") < 0

    def rate(self, share: Floats | float, power: Floats | float) -> Floats:
        nats = share * np.log1p(self.snr * power / np.maximum(share, 1e-300))
        return self.rate_per_nat * nats.sum(axis=1)

    def equal_rate(self) -> Floats:
        """Each user's rate if all split every subcarrier and the power equally."""
        return self.rate(1 / max(len(self.snr), 1), self.power / max(self.snr.size, 1))

    def ceiling(self) -> Floats:
        """A rate that no user can exceed: its best gain on every subcarrier, and all the power."""
        subcarriers = self.snr.shape[1]
        best = self.snr.max(axis=1) * self.power / subcarriers
        return self.rate_per_nat * subcarriers * np.log1p(best)

    def profit(self, rate_price: Floats, power_price: float) -> float:
        """The most that the cell can earn: each subcarrier goes to its best user, by (16)."""
        profit, _, _ = self.water_fill(rate_price, power_price)
        return float(profit.max(axis=0, initial=0).sum())

    @np.errstate(all="ignore")
    def power_price(self, rate_price: Floats) -> float:
        """The price at which the cell would buy its power, and so the one with the least bound."""
        high = float(np.max(self.rate_per_nat * rate_price[:, None] * self.snr, initial=0))
        low = 1e-40 * high
        while high > low * (1 + 1e-9) > 0:
            middle = np.sqrt(low) * np.sqrt(high)
            profit, _, power = self.water_fill(rate_price, middle)
            bought = np.take_along_axis(power, profit.argmax(axis=0)[None], 0).sum()
            low, high = (middle, high) if bought > self.power else (low, middle)
        return high

    def supply(self, rate_price: Floats, power_price: float, temperature: float) -> Supply:
        """The cell's best plan, with (16)'s maximum over users smoothed to a softmax."""
        profit, rate, power = self.water_fill(rate_price, power_price)
        weight = np.exp(np.maximum((profit - profit.max(axis=0)) / temperature, -200))
        return Supply(weight / weight.sum(axis=0), rate, power)

    def curvature(
        self, supply: Supply, rate_price: Floats, power_price: float, temperature: float
    ) -> Floats:
        """The smoothed profit's Hessian in the rate prices and, last, the power price."""
        share, rate, power = supply.share, supply.full_rate, supply.full_power
        mean_rate, excess_power = share * rate, power - (share * power).sum(axis=0)
        held = self.rate_per_nat * (share * (power > 0)).sum(axis=1)
        hessian = np.empty((len(share) + 1,) * 2)
        hessian[:-1, :-1] = -mean_rate @ mean_rate.T / temperature
        own = (mean_rate * rate * (1 - share)).sum(axis=1) / temperature + held / rate_price
        np.fill_diagonal(hessian[:-1, :-1], own)
        cross = -(mean_rate * excess_power).sum(axis=1) / temperature - held / power_price
        hessian[:-1, -1] = hessian[-1, :-1] = cross
        hessian[-1, -1] = (share * excess_power**2).sum() / temperature
        hessian[-1, -1] += held @ (rate_price / power_price) / power_price
        return hessian

    def assign(self, supply: Supply) -> tuple[Floats, Floats]:
        """Turn a smoothed plan into shares and powers that keep within the power budget."""
        rate = supply.share * supply.full_rate
        share = supply.share * (rate > _NEGLIGIBLE_SHARE * supply.rate[:, None])
        power = share * supply.full_power
        share /= np.maximum(share.sum(axis=0), 1e-300)
        return share, power * (self.power / max(power.sum(), self.power, 1e-300))

    def water_fill(self, rate_price: Floats, power_price: float) -> tuple[Floats, Floats, Floats]:
        """Profit, rate and power of each user on each whole subcarrier, by (15)."""
        level = (self.rate_per_nat * rate_price / power_price)[:, None]
        received = np.maximum(level * self.snr - 1, 0)
        rate = self.rate_per_nat * np.log1p(received)
        power = received / np.maximum(self.snr, 1e-300)
        return rate_price[:, None] * rate - power_price * power, rate, power
