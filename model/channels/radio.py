"""An OFDM cell: its rates, and its best response to prices for rate and power.

Yang and Jordan, "Downlink User Selection and Resource Allocation for Semi-Elastic Flows in an OFDM
Cell". User k has a share s_kn of subcarrier n, power P_kn on it, and gain over noise g_kn. With B
the bandwidth of a subcarrier, their (1), (2) and (5) give the rate

    x_k = Σ_n s_kn·B·log2(1 + g_kn·P_kn / s_kn)

At rate prices λ and a power price μ, the cell maximises Σ_k λ_k·x_k - μ·Σ_kn P_kn. That splits by
subcarrier: `water_fill` has the best power for each user, and the best user takes the subcarrier.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Ints

_NEGLIGIBLE_SHARE = 1e-12
"""The part of a user's rate below which a share is dropped. A larger one shortens the grants, and
loses that much rate."""


@dataclass(frozen=True)
class Supply:
    """A cell's best response to given prices. Matrices are users by subcarriers."""

    share: Floats
    full_rate: Floats
    """The rate, were the user to hold the whole subcarrier."""
    full_power: Floats
    nats_slope: Floats | None = None
    """How the nats rise with ln λ. By default, 1 wherever there is power."""

    @staticmethod
    def softmax(surplus: Floats, temperature: Floats | float) -> Floats:
        weight = np.exp(np.maximum((surplus - surplus.max(axis=0)) / temperature, -200))
        return weight / weight.sum(axis=0)

    @cached_property
    def rate(self) -> Floats:
        return (self.share * self.full_rate).sum(axis=1)

    @cached_property
    def power(self) -> float:
        return float((self.share * self.full_power).sum())

    def switching_elasticity(self, rate_price: Floats, temperature: Floats | float) -> Floats:
        """d ln x_k / d ln λ_k, through the shares alone."""
        switching = self.share * (1 - self.share) * self.full_rate**2 / temperature
        return rate_price * switching.sum(axis=1) / np.maximum(self.rate, 1e-300)


@dataclass(frozen=True)
class Radio:
    snr: Floats
    """Gain over noise, users by subcarriers."""
    bandwidth: float
    """Of one subcarrier."""
    power: float
    """The budget, P_max."""

    def __getitem__(self, users: Ints | Flags | slice) -> "Radio":
        return Radio(self.snr[users], self.bandwidth, self.power)

    @property
    def rate_per_nat(self) -> float:
        return self.bandwidth / np.log(2)

    @cached_property
    def least_energy(self) -> Floats:
        """The least power for a unit of each user's rate: at a vanishing SNR, on its best gain."""
        return 1 / (self.rate_per_nat * self.snr.max(axis=1))

    @property
    def reachable(self) -> Flags:
        """Who has any gain at all."""
        return np.count_nonzero(self.snr, axis=1) > 0

    def unmatched(self) -> Flags:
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

    def dual_value(self, rate_price: Floats, power_price: float) -> float:
        """Σ_n max_k Φ_kn, the cell's term of the dual function."""
        surplus, _, _ = self.water_fill(rate_price, power_price)
        return float(surplus.max(axis=0, initial=0).sum())

    @np.errstate(all="ignore")
    def power_price(self, rate_price: Floats) -> float:
        """The μ that minimises the dual function, by bisection: the cell then buys P_max."""
        high = float(np.max(self.rate_per_nat * rate_price[:, None] * self.snr, initial=0))
        low = 1e-40 * high
        while high > low * (1 + 1e-9) > 0:
            middle = np.sqrt(low) * np.sqrt(high)
            surplus, _, power = self.water_fill(rate_price, middle)
            bought = np.take_along_axis(power, surplus.argmax(axis=0)[None], 0).sum()
            low, high = (middle, high) if bought > self.power else (low, middle)
        return high

    def supply(self, rate_price: Floats, power_price: float, temperature: Floats | float) -> Supply:
        """The best response with the maximum over users smoothed: s_kn ∝ exp(Φ_kn / τ)."""
        surplus, rate, power = self.water_fill(rate_price, power_price)
        return Supply(Supply.softmax(surplus, temperature), rate, power)

    def hessian(
        self, supply: Supply, rate_price: Floats, power_price: float, temperature: Floats | float
    ) -> Floats:
        """Of the smoothed dual value τ·Σ_n log Σ_k exp(Φ_kn / τ), in λ and, last, μ."""
        share, rate, power = supply.share, supply.full_rate, supply.full_power
        mean_rate, excess_power = share * rate, power - (share * power).sum(axis=0)
        switching = mean_rate / temperature
        nats_slope = power > 0 if supply.nats_slope is None else supply.nats_slope
        held = self.rate_per_nat * (share * nats_slope).sum(axis=1)
        hessian = np.empty((len(share) + 1,) * 2)
        hessian[:-1, :-1] = -switching @ mean_rate.T
        own = (switching * rate * (1 - share)).sum(axis=1) + held / rate_price
        np.fill_diagonal(hessian[:-1, :-1], own)
        cross = -(switching * excess_power).sum(axis=1) - held / power_price
        hessian[:-1, -1] = hessian[-1, :-1] = cross
        hessian[-1, -1] = (share * excess_power**2 / temperature).sum()
        hessian[-1, -1] += held @ (rate_price / power_price) / power_price
        return hessian

    def within_budget(self, supply: Supply) -> tuple[Floats, Floats]:
        """The shares and powers of a smoothed response, scaled down to the power budget."""
        rate = supply.share * supply.full_rate
        share = supply.share * (rate > _NEGLIGIBLE_SHARE * supply.rate[:, None])
        power = share * supply.full_power
        share /= np.maximum(share.sum(axis=0), 1e-300)
        return share, power * (self.power / max(power.sum(), self.power, 1e-300))

    def water_fill(self, rate_price: Floats, power_price: float) -> tuple[Floats, Floats, Floats]:
        """Φ, r and P of each user on each whole subcarrier.

        P_kn = max(0, B·λ_k / (μ·ln 2) - 1 / g_kn)      their (15)
        r_kn = B·log2(1 + g_kn·P_kn)
        Φ_kn = λ_k·r_kn - μ·P_kn                        the surplus, which (16) compares
        """
        level = (self.rate_per_nat * rate_price / power_price)[:, None]
        received = np.maximum(level * self.snr - 1, 0)
        rate = self.rate_per_nat * np.log1p(received)
        power = received / np.maximum(self.snr, 1e-300)
        return rate_price[:, None] * rate - power_price * power, rate, power
