"""Section VI-B of Madan, Boyd and Lall."""

import numpy as np
import pytest
from scipy.optimize import brentq

from shadowprice import api


def test_it_meets_the_optimality_conditions_of_log_users(load):
    gain, weight, budget = np.array([0.5, 2, 9]), np.array([1, 4, 2]), 3
    users = {"gain": gain.tolist(), "weight": weight.tolist()}
    scenario = load({"protocol": "spectrum", "cell": {"power": budget}, "users": users})

    def shares(power_price):
        band_price = weight.sum() - power_price * budget
        ratios = band_price * gain / power_price
        s = np.array([brentq(lambda s, z=z: np.exp(s) * (s - 1) + 1 - z, 0, 50) for z in ratios])
        return weight / (band_price + power_price * np.expm1(s) / gain)

    power_price = brentq(lambda price: shares(price).sum() - 1, 1e-3, weight.sum() / budget - 1e-3)
    result = api.solve(scenario, method="water-filling", tolerance=1e-10)
    assert result.status == "converged"
    assert result.allocation["share"] == pytest.approx(shares(power_price), rel=1e-4)
