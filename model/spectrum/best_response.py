"""What `spectrum` users buy at given prices. Price vectors list the bands, and then the power."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..channels.radio import Radio
from ..utilities.family import Utilities
from ..utilities.own import falling_root

_WEAKEST_GAIN = 1e-100
_NEWTON_STEPS = 4


def efficiency(bandwidth_cost: Floats) -> Floats:
    """The nats a hertz at which rate is cheapest, given band price * gain / power price.

    It is 1 + W((cost - 1) / e). Newton's method is faster than W, and exact near its branch point.
    """
    nats = first = np.log1p(np.sqrt(2 * bandwidth_cost))
    for _ in range(_NEWTON_STEPS):
        lag = nats + np.expm1(-nats)
        nats = nats - lag / nats * (nats + np.log(lag / bandwidth_cost))
    return np.where(bandwidth_cost > 1e-12, nats, first)


@dataclass(frozen=True)
class Purchase:
    """Matrices are users by bands."""

    share: Floats
    power: Floats
    rate_price: Floats
    """What a unit of rate costs each user, in its cheapest band."""
    slope: Floats
    """Price by price: the product of the two, times how fast one's demand falls with the other."""

    @property
    def amount(self) -> Floats:
        return np.append(self.share.sum(axis=0), self.power.sum())


@dataclass(frozen=True)
class BandUsers:
    radio: Radio
    utilities: Utilities

    @np.errstate(all="ignore")
    def opening(self, share: float) -> tuple[Floats, Purchase]:
        """An equal share of everything, and the prices that it is worth at the margin."""
        radio, bands = self.radio, self.radio.snr.shape[1]
        snr, ones = radio.snr * radio.power / bands, np.ones_like(radio.snr)
        rate = share * np.log1p(snr).sum(axis=1)
        worth = np.where(rate > 0, self.utilities.marginal(rate), 0)
        of_power = snr / (1 + snr)
        of_band = np.where(snr > 1e-4, np.log1p(snr) - of_power, snr**2 / 2)
        price = np.append(worth @ of_band, worth @ of_power.sum(axis=1) / radio.power) / len(snr)
        slope = np.zeros((bands + 1, bands + 1))
        return price, Purchase(share * ones, share * radio.power / bands * ones, worth, slope)

    def is_steep(self) -> bool:
        """Whether demand has kinks or jumps, so that a slope says little about other prices."""
        utilities = self.utilities
        kinked = utilities.has_own or np.any(utilities.shift + (utilities.alpha < 0.3))
        return self.radio.snr.shape[1] > 1 or bool(kinked)

    @np.errstate(all="ignore")
    def buy(self, price: Floats, temperature: float) -> Purchase:
        """The temperature spreads a user over bands of like cost, and bends a flat utility."""
        band_price, power_price = price[:-1], price[-1]
        gain = np.maximum(self.radio.snr, _WEAKEST_GAIN)
        nats = efficiency(band_price / power_price * gain)
        cost = (band_price + power_price * np.expm1(nats) / gain) / nats
        cheapest = cost.min(axis=1)
        liking = (cheapest[:, None] / cost) ** (1 / temperature)
        total = liking.sum(axis=1)
        blended = cheapest * total**-temperature
        rate, rate_slope = self._demand(blended, temperature)

        spending = liking * (blended * rate / total)[:, None]
        on_band = band_price / nats / cost
        portion = np.column_stack([liking * on_band, (liking * (1 - on_band)).sum(axis=1)])
        portion /= total[:, None]
        # Three ways to react: less rate, another band, and another mix of bandwidth and power.
        switching = (1 + 1 / temperature) * (liking.shape[1] > 1)
        slope = portion.T * (blended * (rate_slope - switching * rate)) @ portion
        mixing = spending * on_band**2 / nats
        own = (switching * spending * on_band**2 + mixing).sum(axis=0)
        cross = (switching * spending * on_band * (1 - on_band) - mixing).sum(axis=0)
        slope += np.diag(np.append(own, (switching * spending * (1 - on_band) ** 2 + mixing).sum()))
        slope[:-1, -1] += cross
        slope[-1, :-1] += cross
        share = spending / cost / nats
        return Purchase(share, share * np.expm1(nats) / gain, cheapest, slope)

    def _demand(self, price: Floats, temperature: float) -> tuple[Floats, Floats]:
        """The rate, and how fast it falls with the logarithm of its price."""
        utilities, ceiling = self.utilities, self.radio.ceiling()
        if utilities.has_own:
            return self._own_demand(price, ceiling, temperature)
        rate = np.minimum(utilities.demand(price), 1e30 * ceiling)
        slope = np.where(rate > 0, (rate + utilities.shift) / utilities.alpha, 0)
        flat = utilities.alpha * ceiling <= temperature * (ceiling + utilities.shift)
        if not flat.any():
            return rate, slope
        bent = ceiling * np.fmin((utilities.marginal(ceiling) / price) ** (1 / temperature), 1e30)
        return np.where(flat, bent, rate), np.where(flat, bent / temperature, slope)

    def _own_demand(self, price: Floats, ceiling: Floats, bend: float) -> tuple[Floats, Floats]:
        """An own utility may be flat anywhere, so all of it is bent."""
        marginal = self.utilities.marginal
        rate = falling_root(lambda rate: marginal(rate) * (ceiling / rate) ** bend - price, price)
        return rate, rate / (self.utilities.alpha_at(rate) + bend)
