"""`--method paper` against a for-loop."""

import numpy as np
import pytest

from support import judge

GAIN = np.array([[4.0, 1.0, 2.0], [1.0, 3.0, 2.5]])
WEIGHT, CAPACITY, POWER = np.array([2.0, 3.0]), np.array([4.0, 5.0]), 2.0
SCENARIO = {
    "protocol": "end-to-end",
    "links": {"name": ["a", "b"], "capacity": CAPACITY.tolist()},
    "sources": {"route": [["a"]]},
    "cells": {"route": [["a", "b"]], "power": POWER, "subcarrier_bandwidth": 1, "sharing": True},
    "users": {"gain": GAIN.tolist(), "weight": WEIGHT.tolist()},
}


def test_the_iterates_are_those_of_a_for_loop(simulate):
    step, result = 0.03, simulate(SCENARIO, method="paper", step=0.03, rounds=40)
    traced = result.trace("price")[["a", "b", "cell-0", "user-0", "user-1"]].to_numpy()
    link, power_price, rate_price = traced[1, :2], traced[1, 2], traced[1, 3:] - traced[1, :2].sum()
    for row in traced[1:]:
        assert row == pytest.approx([*link, power_price, *(rate_price + link.sum())], rel=1e-9)
        source, demand = 1 / link[0], WEIGHT / (rate_price + link.sum())
        power = np.maximum(rate_price[:, None] / (power_price * np.log(2)) - 1 / GAIN, 0)
        rate = np.log2(1 + GAIN * power)
        owns = np.arange(2)[:, None] == (rate_price[:, None] * rate - power_price * power).argmax(0)
        load = np.array([source + demand.sum(), demand.sum()])
        link = np.maximum(link + step * (load - CAPACITY), 0)
        power_price = max(power_price + step * ((power * owns).sum() - POWER), 0)
        rate_price = np.maximum(rate_price + step * (demand - (rate * owns).sum(axis=1)), 0)
    assert link[1] == 0 < link[0]


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_the_default_step_comes_near_the_optimum(simulate, mode):
    result = simulate(SCENARIO, method="paper", mode=mode, tolerance=1e-2, max_rounds=500)
    judge.check(SCENARIO, result)
    assert result.status == "converged"
    assert result.objective == pytest.approx(simulate(SCENARIO).objective, abs=0.06)
