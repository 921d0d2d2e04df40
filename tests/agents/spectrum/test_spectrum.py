"""Madan, Boyd and Lall's problem: whole runs, with fading and with memory."""

import tomllib

import numpy as np
import pytest

from shadowprice import api
from support import judge, scenarios
from support.commands import read_slots


def test_two_hundred_users_take_few_steps_by_every_method():
    scenario = api.load("spectrum")
    run = api.run(scenario, broker="sim", cohort=50)
    barrier, water = (api.solve(scenario, method=m) for m in ("barrier", "water-filling"))
    paper = api.run(scenario, broker="sim", cohort=200, method="paper")
    assert {result.status for result in (run, barrier, water, paper)} == {"converged"}
    assert run.rounds <= 4
    assert 15 <= barrier.rounds <= 30
    assert water.objective == pytest.approx(barrier.objective, abs=2e-3)


@pytest.mark.parametrize("seed", [6, 16, 38])
def test_the_prices_of_several_bands_stay_at_their_optimum(simulate, seed):
    result = simulate(scenarios.draw("bands", seed), cohort=20, rounds=120)
    assert result.stability == "stable"
    assert result.last.gap < 1e-5


def test_a_weight_on_power_is_a_weaker_channel(load):
    users = {"gain": [4, 1], "power_weight": [2, 0.5]}
    result = api.solve(load({"protocol": "spectrum", "users": users}))
    assert result.allocation["power"] == pytest.approx([0.25, 1])
    assert result.allocation["rate"] == pytest.approx([np.log(3) / 2] * 2)


def test_dead_users_and_dead_bands_do_no_harm(simulate):
    users = {"gain": [[2, 0, 1], [0, 0, 0], [1, 0, 3]], "utility": ["log", "linear", "log"]}
    scenario = {"protocol": "spectrum", "users": users}
    judge.check_against_oracle(scenario, simulate(scenario, oracle=True))
    users["utility"] = "log"
    assert "'user-1' has a gain of 0 in every band" in simulate(scenario).reason


def test_warm_starts_track_fading_channels():
    scenario = api.load("tracking", {"time.slots": 40})
    run, barrier = (
        api.run(scenario, broker="sim", cohort=200),
        api.solve(scenario, method="barrier"),
    )
    assert run.status == barrier.status == "converged"
    assert run.time["median_rounds"] <= 3
    assert barrier.time["median_rounds"] < 15
    assert run.time["mean_rate"] == pytest.approx(barrier.time["mean_rate"], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_users_memory_is_the_average_of_the_rates_that_stood(mode):
    changes = {"time.slots": 12, "time.memory": 5, "users.count": 9, "faults.loss": 0.2}
    scenario = api.load("memory", changes)
    result = api.run(scenario, broker="sim", cohort=4, mode=mode, oracle=True)
    weight = tomllib.loads(scenario.to_toml())["users"]["weight"]
    average = np.full(9, np.log(2) / 9)
    for slot in read_slots(result.folder):
        average = 0.2 * np.array(slot["allocation"]["rate"]) + 0.8 * average
        assert slot["allocation"]["average_rate"] == pytest.approx(average)
        assert slot["objective"] == pytest.approx(weight @ np.log(average))
    assert (result.status, slot["slot"]) == ("converged", 11)
    assert abs(result.oracle["difference"]) < 1e-4
