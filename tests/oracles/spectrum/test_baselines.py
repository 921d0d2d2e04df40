"""The schedulers that Madan, Boyd and Lall compare theirs with."""

from dataclasses import replace

import numpy as np
import pytest

from shadowprice import api
from shadowprice.oracles.solution import Goal
from shadowprice.oracles.spectrum.baselines import proportional_fair


def test_proportional_fair_follows_their_rule_11(load):
    random = np.random.default_rng(0)
    gain, weight = 10 ** random.uniform(-1, 2, (8, 30)), random.uniform(1, 2, 8)
    users, average = {"gain": gain.tolist(), "weight": weight.tolist()}, random.uniform(1, 3, 8)
    problem = load({"protocol": "spectrum", "users": users}).problem
    solution = proportional_fair(replace(problem, average_rate=average), Goal(1e-4, np.inf))
    winners = np.argmax((weight / average)[:, None] * np.log(1 + gain / 30), axis=0)
    assert solution.allocation["share"] == pytest.approx(np.eye(8)[winners].T)
    assert solution.allocation["power"] == pytest.approx(np.eye(8)[winners].T / 30)


def test_equal_shares_report_their_gap_to_the_optimum(load):
    scenario = load({"protocol": "spectrum", "users": {"gain": [1, 9], "weight": [1, 5]}})
    equal, optimum = api.solve(scenario, method="equal"), api.solve(scenario)
    assert equal.allocation["rate"] == pytest.approx(np.log([2, 10]) / 2)
    assert equal.bound == optimum.bound > equal.objective


@pytest.mark.slow
def test_greedy_scheduling_beats_both_baselines():
    scenario = api.load("memory", {"time.slots": 150, "users.count": 60})
    greedy, *baselines = (
        api.solve(scenario, method=method) for method in ("default", "equal", "proportional-fair")
    )
    assert [result.status for result in baselines] == ["settled"] * 2
    assert all(greedy.time["mean_objective"] > b.time["mean_objective"] + 1 for b in baselines)
    assert np.count_nonzero(baselines[1].allocation["share"]) == 1
