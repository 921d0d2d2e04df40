import numpy as np
import pytest

from shadowprice import api


@pytest.mark.parametrize("method", ["default", "cvxpy"])
@pytest.mark.parametrize("sharing", [False, True])
@pytest.mark.parametrize("capacity", [1, 5])
def test_a_lone_user_gets_the_lesser_of_its_radio_and_its_link(load, method, sharing, capacity):
    scenario = {
        "protocol": "end-to-end",
        "links": {"name": ["a"], "capacity": [capacity]},
        "cells": {"route": [["a"]], "power": 1, "subcarrier_bandwidth": 1, "sharing": sharing},
        "users": {"gain": [[3]]},
    }
    result, best = api.solve(load(scenario), method=method), np.log(min(capacity, np.log2(1 + 3)))
    assert (result.objective, result.bound) == pytest.approx((best, best), abs=1e-3)
