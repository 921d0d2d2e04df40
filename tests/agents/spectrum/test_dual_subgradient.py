"""Section VI-A of Madan, Boyd and Lall."""

import numpy as np
import pytest
from scipy.optimize import minimize

from shadowprice.agents.spectrum.dual_subgradient import next_price
from support.commands import payloads

GAIN, WEIGHT, BUDGET = [0.5, 2, 9], [1, 4, 2], 2
SCENARIO = {
    "protocol": "spectrum",
    "cell": {"power": BUDGET},
    "users": {"gain": GAIN, "weight": WEIGHT},
}


def offered(result):
    return [m["price"] for m in payloads(result.folder, "band-prices") if "price" in m]


def minimise_lagrangian(c, weight, multipliers):
    """One user's bandwidth and part of the power budget, in the variables of their (1)."""

    def use(logs):
        r, b = np.exp(logs)
        return np.array([b, c * b * (np.exp(r / b) - 1)])

    return use(minimize(lambda x: multipliers @ use(x) - weight * x[0], [-1, -1], tol=1e-10).x)


def test_the_first_prices_are_those_of_a_subgradient_loop_on_the_dual(simulate):
    prices = offered(simulate(SCENARIO, method="paper", step=3, max_rounds=7, tolerance=1e-12))
    multipliers = np.multiply(prices[0], [1, BUDGET])
    assert len(prices) == 6
    for k, price in enumerate(prices[1:], 1):
        users = zip(GAIN, WEIGHT, strict=True)
        used = sum(minimise_lagrangian(1 / (g * BUDGET), w, multipliers) for g, w in users)
        multipliers = multipliers + 3 / np.sqrt(k) * (used - 1)
        assert price == pytest.approx(multipliers / [1, BUDGET], rel=1e-5)


def test_one_step_is_limited_both_ways_and_is_shorter_for_old_replies():
    price, demand, supply = np.array([1.0, 0.1]), np.array([500.0, 0.0]), np.array([1.0, 2.0])
    moved = next_price(price, demand, supply, first_step=4, iteration=4, damping=2)
    assert moved == pytest.approx([1 + 9, 0.01])


def test_the_default_step_is_half_the_value_of_the_cheaper_resource(simulate):
    result = simulate(SCENARIO, method="paper", max_rounds=2)
    band_price, power_price = offered(result)[0]
    assert result.parameters["step"] == pytest.approx(min(band_price, power_price * BUDGET) / 2)
