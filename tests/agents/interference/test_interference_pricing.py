"""The default method, against the recursions in its docstrings."""

import numpy as np
import pytest

from shadowprice.agents.interference.interference_pricing import RatePrice
from support.commands import payloads


def test_the_first_powers_follow_the_recursion(simulate):
    gain, weight = np.array([[90, 1, 3], [2, 50, 0.5], [0.4, 4, 200]]), np.array([1, 3, 2])
    users = {"gain": gain.tolist(), "weight": weight.tolist(), "noise": 0.1, "max_power": 1}
    result = simulate({"protocol": "interference", "users": users}, max_rounds=7, tolerance=1e-12)
    sent = sorted(payloads(result.folder, "transmission"), key=lambda m: (m["round"], m["sender"]))
    powers = np.reshape([message["power"] for message in sent], (7, 3))
    cross, (z, y, velocity, k) = gain - np.diag(gain.diagonal()), np.zeros((4, 3))
    for power in powers[1:]:
        interference = cross @ np.exp(z) + 0.1
        rate = z + np.log(gain.diagonal() / interference)
        price = weight / rate / interference
        cost = price @ cross
        curvature = 1 / rate + price / rate @ cross / cost
        step = (np.log(weight / rate / cost) - z) / (2 + 1.6 * curvature)
        k = np.where(step * velocity >= 0, k + 1, 0)
        y, velocity = np.minimum(z + step, 0), np.minimum(z + step, 0) - y
        z = np.minimum(y + k / (k + 3) * velocity, 0)
        assert power == pytest.approx(np.exp(z))


def test_the_price_of_rate_keeps_rising_while_the_rate_is_below_zero():
    price = RatePrice(weight=2, alpha=0, min_rate=0.01)
    assert price.at(1) == 2
    assert price.at(-0.49) == pytest.approx(2 * np.exp(4 * 0.5))
    assert price.after(-0.49).at(-0.49) == pytest.approx(2 * np.exp(4.4 * 0.5))
    assert price.after(-0.49).after(1) == price
