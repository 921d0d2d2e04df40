"""The central loop of `stdma`."""

import numpy as np
import pytest

from shadowprice import api


@pytest.mark.parametrize("method", ["default", "paper"])
def test_a_time_limit_leaves_a_schedule_and_a_true_bound(method):
    scenario = api.load("stdma", {"users.count": 40})
    early, best = api.solve(scenario, method=method, timeout=1e-9), api.solve(scenario)
    assert (early.status, early.reason[:14]) == ("stopped", "the time limit")
    assert 0 < early.bound <= best.objective <= early.objective
    assert np.all(early.allocation["slots"] >= scenario.problem.demand)
