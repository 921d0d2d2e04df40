import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from shadowprice.model.channels.radio import Radio


def test_the_radios_hessian_is_the_derivative_of_its_supply():
    random = np.random.default_rng(1)
    radio, prices = Radio(random.exponential(2, (4, 6)), 3.0, 5.0), random.uniform(0.5, 1, 5)

    def gradient(at):
        supply = radio.supply(at[:-1], at[-1], 0.5)
        return np.append(supply.rate, -supply.power)

    differences = [(gradient(prices + h) - gradient(prices - h)) / 2e-6 for h in 1e-6 * np.eye(5)]
    supply = radio.supply(prices[:-1], prices[-1], 0.5)
    hessian = radio.hessian(supply, prices[:-1], prices[-1], 0.5)
    assert hessian == pytest.approx(np.array(differences), rel=1e-5, abs=1e-6)


def test_water_filling_has_the_most_surplus_of_any_power():
    random = np.random.default_rng(0)
    radio, rate_price = Radio(random.exponential(1, (3, 4)), 2.0, 5.0), np.array([0.3, 0.6, 1])
    powers = np.linspace(0, 5, 50_001)[:, None, None]
    tried = rate_price[:, None] * 2 * np.log2(1 + radio.snr * powers) - 0.8 * powers
    surplus, _, power = radio.water_fill(rate_price, 0.8)
    assert 0 < np.count_nonzero(power) < power.size
    assert power == pytest.approx(powers.ravel()[tried.argmax(axis=0)], abs=1e-4)
    assert surplus == pytest.approx(tried.max(axis=0), abs=1e-8)
    assert radio.dual_value(rate_price, 0.8) == pytest.approx(tried.max(axis=(0, 1)).sum())


def test_the_power_price_minimises_the_dual_function():
    radio = Radio(np.random.default_rng(0).exponential(1, (3, 4)), 2.0, 5.0)
    rate_price = np.array([0.3, 0.6, 1])
    least = minimize_scalar(lambda mu: radio.dual_value(rate_price, mu) + 5 * mu, bounds=(0.01, 9))
    assert radio.power_price(rate_price) == pytest.approx(least.x, rel=1e-4)
