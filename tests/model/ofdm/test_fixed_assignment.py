import numpy as np
import pytest

from shadowprice.model.channels.radio import Radio
from shadowprice.model.ofdm.fixed_assignment import FixedAssignment

RADIO = Radio(np.random.default_rng(0).exponential(2, (3, 7)), 2.0, 4.0)
OWNERS = np.array([[0, 1, 2, 0, 1, 2, 0], [2, 2, 2, 0, 2, 2, 0]])
FIXED = FixedAssignment(RADIO, OWNERS)


def by_user(of_subcarriers):
    return np.array([np.bincount(*row, 3) for row in zip(OWNERS, of_subcarriers, strict=True)])


def test_the_powers_make_the_rates_and_have_the_stated_derivatives():
    rate = np.array([[9.0, 0.5, 4], [1, 0, 12]])
    bits = 2 * np.log2(1 + RADIO.snr[OWNERS, range(7)] * FIXED.power(rate))
    assert by_user(bits) == pytest.approx(rate)
    assert FIXED.rate(FIXED.power(rate)) == pytest.approx(rate)
    below, at, above = (by_user(FIXED.power(rate + h)) for h in (-1e-4, 0, 1e-4))
    first, second = FIXED.marginal_power(rate)
    assert first == pytest.approx((above - below) / 2e-4)
    assert second == pytest.approx((above - 2 * at + below) / 1e-8, rel=1e-4)


@pytest.mark.parametrize("power", [1e-9, 1, 1e6])
def test_a_ceiling_takes_just_that_power(power):
    used = by_user(FIXED.power(FIXED.ceiling(power)))
    assert used / power == pytest.approx(np.array([[1, 1, 1], [1, 0, 1]]))
