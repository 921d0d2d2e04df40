import numpy as np
import pytest

from shadowprice.oracles.network.certificate import certify


def test_it_scales_an_allocation_down_and_bounds_by_the_dual_function(load):
    problem = load(
        {
            "protocol": "end-to-end",
            "links": {"name": ["a"], "capacity": [3]},
            "sources": {"route": [["a"]], "weight": 2},
            "cells": {"route": [["a"]], "power": 2, "subcarrier_bandwidth": 1, "sharing": True},
            "users": {"gain": [[1.5, 1.5]]},
        }
    ).problem
    link_price, rate_price, power_price = 0.9, 0.5, 0.4
    prices = np.array([[link_price], [rate_price], [power_price]])
    rate, share, power = np.array([4.0, 9]), np.full((1, 2), 2.0), np.full((1, 2), 3.0)
    solution = certify(problem, rate, share, power, *prices)

    radio_rate = 2 * np.log2(1 + 1.5)
    rates = np.array([4, radio_rate]) * 3 / (4 + radio_rate)
    assert solution.allocation["power"] == pytest.approx(np.ones((1, 2)))
    assert solution.objective == pytest.approx(np.log(rates) @ [2, 1])

    x = np.linspace(1e-6, 3, 300_001)
    source = np.max(2 * np.log(x) - link_price * x)
    user = np.max(np.log(x) - (link_price + rate_price) * x)
    subcarrier = np.max(rate_price * np.log2(1 + 1.5 * x) - power_price * x)
    dual = source + user + 3 * link_price + 2 * power_price + 2 * subcarrier
    assert solution.bound == pytest.approx(dual)
