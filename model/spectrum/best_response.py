"""The users' subproblem in `spectrum`: maximise U(x) - Σ_j (ν_j·b_j + μ·P_j), each for itself.

Vectors of prices and amounts list the bands, and then the power. Matrices are users by bands.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..channels.radio import Radio
from ..rate_error import rate_error
from ..utilities.family import Utilities
from ..utilities.own import falling_root

_NEWTON_STEPS = 4
"""Each costs a pass over all gains, and doubles the digits of `efficiency`."""
_STEEP_ALPHA = 0.3
"""Below it, demand is not extrapolated. A higher one makes async mode wait for more users."""
_FLAT_ALPHA = 0.1
"""A flatter utility's error is judged as if it had this alpha. A lower one takes more rounds."""


def efficiency(price_ratio: Floats) -> Floats:
    """The spectral efficiency s at which rate is cheapest, for the price ratio z = ν·g / μ.

        s + ln((s - 1 + e^-s) / z) = 0,  that is,  s = 1 + W((z - 1) / e)

    Newton's method on the first is faster than Lambert's W, and exact near its branch point.
    """
    nats = first = np.log1p(np.sqrt(2 * price_ratio))
    for _ in range(_NEWTON_STEPS):
        inner = nats + np.expm1(-nats)
        nats = nats - inner / nats * (nats + np.log(inner / price_ratio))
    return np.where(price_ratio > 1e-12, nats, first)


@dataclass(frozen=True)
class Demand:
    """What some users ask for at given prices."""

    share: Floats
    power: Floats
    rate_price: Floats
    """λ: what a unit of rate costs each user, in its cheapest band."""
    slope: Floats
    """Entry k, l is -price_k·price_l·∂amount_k/∂price_l."""

    @property
    def amount(self) -> Floats:
        return np.append(self.share.sum(axis=0), self.power.sum())


@dataclass(frozen=True)
class Users:
    radio: Radio
    utilities: Utilities

    @np.errstate(all="ignore")
    def at_equal_shares(self, share: float) -> tuple[Floats, Demand]:
        """The first prices: ∂U/∂b_j and ∂U/∂P, averaged over users who all hold this share."""
        radio, bands = self.radio, self.radio.snr.shape[1]
        snr, shares = radio.snr * radio.power / bands, np.full_like(radio.snr, share)
        rate = share * np.log1p(snr).sum(axis=1)
        marginal = np.where(rate > 0, self.utilities.marginal(rate), 0)
        by_power = snr / (1 + snr)
        by_share = np.where(snr > 1e-4, np.log1p(snr) - by_power, snr**2 / 2)
        price = np.append(marginal @ by_share, marginal @ by_power.sum(axis=1) / radio.power)
        slope = np.zeros((bands + 1, bands + 1))
        return price / len(snr), Demand(shares, shares * radio.power / bands, marginal, slope)

    def is_steep(self) -> bool:
        """Whether demand has kinks or jumps, so that a slope says little about other prices."""
        utilities = self.utilities
        kinked = utilities.has_own or np.any(utilities.shift + (utilities.alpha < _STEEP_ALPHA))
        return self.radio.snr.shape[1] > 1 or bool(kinked)

    @np.errstate(all="ignore")
    def best_response(self, price: Floats, temperature: float) -> Demand:
        """Each user's demand, smoothed by the temperature τ. It is exact as τ goes to 0.

            s_j = efficiency(ν_j·g_j / μ)
            λ_j = (ν_j + μ·(e^s_j - 1) / g_j) / s_j     the cost of a unit of rate in band j
            λ_τ = (Σ_j λ_j^(-1/τ))^-τ                   their soft minimum
            x = U'⁻¹(λ_τ)
            m_j = λ_τ·x·(λ_τ / λ_j)^(1/τ)               the spending in band j
            b_j = m_j / (λ_j·s_j),   P_j = b_j·(e^s_j - 1) / g_j

        The slope adds up three reactions to a price: less rate, a switch to another band, and
        another mix of bandwidth and power.
        """
        nats, density, cost = self._cheapest_mix(price)
        cheapest = cost.min(axis=1)
        weight = (cheapest[:, None] / cost) ** (1 / temperature)
        total = weight.sum(axis=1)
        soft_minimum = cheapest * total**-temperature
        rate, rate_slope = self._rate(soft_minimum, temperature)
        spending = weight * (soft_minimum * rate / total)[:, None]
        share = spending / cost / nats

        on_band = price[:-1] / nats / cost
        fraction = np.column_stack([weight * on_band, (weight * (1 - on_band)).sum(axis=1)])
        fraction /= total[:, None]
        switching = (1 + 1 / temperature) * (weight.shape[1] > 1)
        slope = fraction.T * (soft_minimum * (rate_slope - switching * rate)) @ fraction
        mixing = spending * on_band**2 / nats
        own = (switching * spending * on_band**2 + mixing).sum(axis=0)
        cross = (switching * spending * on_band * (1 - on_band) - mixing).sum(axis=0)
        slope += np.diag(np.append(own, (switching * spending * (1 - on_band) ** 2 + mixing).sum()))
        slope[:-1, -1] += cross
        slope[-1, :-1] += cross
        return Demand(share, share * density, cheapest, slope)

    @np.errstate(all="ignore")
    def rate_price(self, price: Floats) -> Floats:
        """λ = min_j λ_j."""
        return self._cheapest_mix(price)[2].min(axis=1)

    @np.errstate(all="ignore")
    def rate_error(self, rate: Floats, price: Floats) -> Floats:
        """How far each rate is from the best response to these prices, without smoothing.

        A linear user has no one best rate, so it compares its marginal utility with its price.
        """
        utilities, cost = self.utilities, self.rate_price(price)
        ceiling, marginal = self.radio.ceiling(), utilities.marginal(rate)
        error = rate_error(utilities, rate, utilities.demand(cost), ceiling)
        return np.fmin(error, np.abs(np.log(marginal / cost)) / _FLAT_ALPHA)

    def _cheapest_mix(self, price: Floats) -> tuple[Floats, Floats, Floats]:
        """s_j, the power for a unit of bandwidth, and λ_j."""
        band_price, power_price = price[:-1], price[-1]
        gain = np.maximum(self.radio.snr, 1e-100)
        nats = efficiency(band_price / power_price * gain)
        density = np.expm1(nats) / gain
        return nats, density, (band_price + power_price * density) / nats

    def _rate(self, price: Floats, temperature: float) -> tuple[Floats, Floats]:
        """x = U'⁻¹(λ), and -dx/d ln λ.

        Demand would jump where U is flat. So a nearly linear U has U'(x_max)·(x_max / x)^τ in place
        of U'(x). A utility of one's own may be flat anywhere, and has U'(x)·(x_max / x)^τ.
        """
        utilities, marginal, ceiling = self.utilities, self.utilities.marginal, self.radio.ceiling()
        if utilities.has_own:
            rate = falling_root(lambda x: marginal(x) * (ceiling / x) ** temperature - price, price)
            return rate, rate / (utilities.alpha_at(rate) + temperature)
        rate = np.minimum(utilities.demand(price), 1e30 * ceiling)
        slope = np.where(rate > 0, (rate + utilities.shift) / utilities.alpha, 0)
        flat = utilities.alpha * ceiling <= temperature * (ceiling + utilities.shift)
        if not flat.any():
            return rate, slope
        smoothed = ceiling * np.fmin((marginal(ceiling) / price) ** (1 / temperature), 1e30)
        return np.where(flat, smoothed, rate), np.where(flat, smoothed / temperature, slope)
