"""Madan, Boyd and Lall's problem: two prices, the barrier method, and scheduling with memory."""

import tomllib

import numpy as np
import pytest
from scipy.special import lambertw

from shadowprice import api
from shadowprice.model.spectrum.best_response import Users, efficiency
from shadowprice.oracles.spectrum.barrier import Barrier
from shadowprice.oracles.spectrum.barrier_newton_step import newton_step
from support import judge, scenarios
from support.commands import read_slots


def test_the_best_efficiency_is_lamberts():
    cost = np.geomspace(1e-4, 1e60, 200)
    assert efficiency(cost) == pytest.approx(1 + lambertw((cost - 1) / np.e).real, rel=1e-11)


@pytest.mark.parametrize("family", ["spectrum", "bands"])
def test_a_users_slope_is_the_derivative_of_what_it_buys(load, family):
    problem = load(scenarios.draw(family, 3, "mixed")).problem
    users = Users(problem.radio, problem.utilities)
    price = users.at_equal_shares(1 / len(problem.gain))[0]
    nudges = np.exp(1e-6 * np.eye(len(price)))
    falls = [
        users.best_response(price / n, 0.1).amount - users.best_response(price * n, 0.1).amount
        for n in nudges
    ]
    assert users.best_response(price, 0.1).slope == pytest.approx(
        price * falls / 2e-6, rel=1e-5, abs=1e-7
    )


@pytest.mark.parametrize("family", ["spectrum", "bands"])
def test_the_barriers_step_is_that_of_a_dense_solve(load, family):
    problem = load(scenarios.draw(family, 5, "mixed")).problem
    barrier, t, shape = Barrier(problem), 7.0, problem.gain.shape
    share = np.random.default_rng(0).dirichlet(np.full(shape[0], 5), shape[1]).T
    rate = share * np.log1p(0.5 / shape[1] / barrier.cost)
    point = np.append(rate, share)

    def gradient(at):
        """By complex steps, from the paper's (3) alone."""
        x = at + 1e-30j * np.eye(len(at))
        r, b = (part.reshape(-1, *shape) for part in np.hsplit(x, 2))
        total, weight, alpha = r.sum(axis=2), problem.utilities.weight, problem.utilities.alpha
        utility = np.where(alpha == 1, np.log(total), total ** (1 - alpha) / (1 - alpha + 1e-300))
        power = (barrier.cost * b * (np.exp(r / b) - 1)).sum(axis=(1, 2))
        value = -t * utility @ weight - np.log(x).sum(axis=1) - barrier.weight * np.log(1 - power)
        return value.imag / 1e-30

    nudges = np.diag(1e-5 * point)
    hessian = [(gradient(point + h) - gradient(point - h)) / (2 * h.sum()) for h in nudges]
    bands = np.hstack([np.zeros((shape[1], rate.size)), np.tile(np.eye(shape[1]), shape[0])])
    system = np.block([[np.array(hessian), bands.T], [bands, np.zeros((shape[1],) * 2)]])
    dense = np.linalg.solve(system, np.append(-gradient(point), np.zeros(shape[1])))[: len(point)]
    step = newton_step(problem.utilities, barrier.cost, barrier.weight, rate, share, t)
    assert np.append(step.rate, step.share) == pytest.approx(dense, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("mix", scenarios.MIXES)
@pytest.mark.parametrize("family", ["spectrum", "bands"])
def test_the_barrier_method_agrees_with_the_prices(load, family, mix):
    for scenario in (scenarios.draw(family, seed, mix) for seed in range(3)):
        barrier, prices = (api.solve(load(scenario), method=m) for m in ("barrier", "default"))
        judge.check(scenario, barrier)
        assert barrier.status == "converged"
        assert barrier.objective <= prices.bound
        assert prices.objective <= barrier.bound


def test_two_hundred_users_take_few_steps_by_every_method():
    scenario = api.load("spectrum")
    run = api.run(scenario, broker="sim", cohort=50)
    barrier, water = (api.solve(scenario, method=m) for m in ("barrier", "water-filling"))
    paper = api.run(scenario, broker="sim", cohort=200, method="paper")
    assert {result.status for result in (run, barrier, water, paper)} == {"converged"}
    assert run.rounds <= 4
    assert 15 <= barrier.rounds <= 30
    assert water.objective == pytest.approx(barrier.objective, abs=2e-3)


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


def test_greedy_scheduling_beats_both_baselines():
    scenario = api.load("memory", {"time.slots": 150, "users.count": 60})
    greedy, *baselines = (
        api.solve(scenario, method=method) for method in ("default", "equal", "proportional-fair")
    )
    assert [result.status for result in baselines] == ["settled"] * 2
    assert all(greedy.time["mean_objective"] > b.time["mean_objective"] + 1 for b in baselines)
    assert np.count_nonzero(baselines[1].allocation["share"]) == 1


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
