import numpy as np
import pytest

from shadowprice.model.channels.radio import Radio
from shadowprice.model.ofdm.fixed_assignment import FixedAssignment, best_rates
from shadowprice.model.utilities.family import Utilities

RADIO = Radio(np.random.default_rng(0).exponential(2, (3, 7)), 2.0, 4.0)
OWNER = np.array([0, 1, 2, 0, 1, 2, 0])
FIXED = FixedAssignment(RADIO, OWNER, np.ones(3, bool))


def powers(rate):
    return np.bincount(OWNER[FIXED.subcarriers], FIXED.power(rate))


def test_the_powers_make_the_rates_and_have_the_stated_derivatives():
    rate, owner = np.array([9.0, 0.5, 4]), OWNER[FIXED.subcarriers]
    bits = 2 * np.log2(1 + RADIO.snr[owner, FIXED.subcarriers] * FIXED.power(rate))
    assert np.bincount(owner, bits) == pytest.approx(rate)
    below, at, above = (powers(rate + h) for h in (-1e-4, 0, 1e-4))
    first, second = FIXED.marginal_power(rate)
    assert first == pytest.approx((above - below) / 2e-4)
    assert second == pytest.approx((above - 2 * at + below) / 1e-8, rel=1e-4)


@pytest.mark.parametrize("rate_limit", [np.inf, 6.0])
def test_the_best_rates_meet_the_optimality_conditions(rate_limit):
    utilities = Utilities.of([1, 2, 3], [1, 0.5, 2])
    start = np.bincount(OWNER, 2 * np.log2(1 + RADIO.snr[OWNER, range(7)] * 0.98 * 4 / 7))
    start *= min(0.98 * rate_limit / start.sum(), 1)
    best = best_rates(FIXED, utilities, start, 4.0, rate_limit)
    cost = best.power_price * FIXED.marginal_power(best.rate)[0] + best.path_price
    assert utilities.marginal(best.rate) == pytest.approx(cost, rel=1e-6)
    assert max(powers(best.rate).sum() / 4, best.rate.sum() / rate_limit) == pytest.approx(1)
