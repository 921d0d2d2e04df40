"""The power module answers the base station's price. Own rules drive it and the users."""

import math

import numpy as np
import pytest

from shadowprice import api
from support import judge
from support.cells import small

GAIN = np.array([4.0, 1.0, 0.25])
LOG_USERS = {"gain": [[9, 1, 2, 4], [1, 5, 3, 1], [0.2, 0.4, 0.1, 0.9]], "weight": [1, 2, 3]}


def cell(users, **keys):
    keys = {"power": 2, "subcarrier_bandwidth": 1, "sharing": True} | keys
    return {"protocol": "ofdm", "cell": keys, "users": users}


def frozen(market):
    return market.price


def at_price(simulate, scenario, price, rounds=4, **settings):
    scenario = scenario | {"cell": scenario["cell"] | {"initial_price": price}}
    result = simulate(scenario, method=frozen, rounds=rounds, **settings)
    judge.check(scenario, result)
    return result.trace("load").iloc[-1, 0], result


@pytest.mark.parametrize("price", [0.05, 0.5, 3])
def test_at_a_frozen_price_a_linear_user_water_fills(simulate, price):
    scenario = cell({"gain": [GAIN.tolist()], "utility": "linear"})
    demand, _ = at_price(simulate, scenario, price, rounds=20)
    assert demand == pytest.approx(np.maximum(1 / (price * math.log(2)) - 1 / GAIN, 0).sum(), 1e-3)


@pytest.mark.parametrize("price", [1e-3, 0.3, 1e9])
def test_at_a_frozen_price_a_log_user_pays_its_marginal_utility(simulate, price):
    power, _ = at_price(simulate, cell({"gain": [[4]], "weight": 3}), price)
    assert 3 * 4 / (1 + 4 * power) / math.log1p(4 * power) == pytest.approx(price, rel=1e-3)


@pytest.mark.sampled
@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize(
    "scenario",
    [cell(LOG_USERS), cell(LOG_USERS, sharing=False), small(1, 0.4)],
    ids=["shared", "whole", "video"],
)
def test_a_wrong_price_of_power_gives_a_wrong_demand_and_allocation(simulate, scenario, mode):
    best, budget = simulate(scenario), scenario["cell"]["power"]
    right, payment = (
        best.resources[0]["price"],
        judge.payment(scenario["users"], best.allocation["rate"]),
    )
    (much, cheap), (little, dear) = (
        at_price(simulate, scenario, right * factor, rounds=12, mode=mode) for factor in (0.02, 5)
    )
    assert little < budget / 2 < 2 * budget < much
    assert dear.allocation["power"].sum() < budget / 2
    assert max(cheap.objective, dear.objective) < best.objective - 1e-3 * payment


def test_the_opening_round_does_not_solve_the_cell(simulate):
    dear = simulate(cell(LOG_USERS), rounds=2, method=lambda market: 1e3).objective
    opening = simulate(cell(LOG_USERS), rounds=1).objective
    equal_shares = np.log2(1 + np.array(LOG_USERS["gain"]) * 2 / 4).sum(axis=1) / 3
    assert opening == pytest.approx(LOG_USERS["weight"] @ np.log(equal_shares))
    assert max(opening, dear) < simulate(cell(LOG_USERS)).objective - 1e-3


def test_cell_solve_takes_one_round_and_ignores_the_price(simulate):
    default = simulate(cell(LOG_USERS))
    assert 1 < default.rounds <= 6
    central = simulate(cell(LOG_USERS, initial_price=1e9), method="cell-solve")
    assert (central.status, central.rounds) == ("converged", 1)
    assert central.allocation["rate"] == pytest.approx(default.allocation["rate"], rel=2e-3)


@pytest.mark.parametrize("start", [1e-9, 1e9])
def test_the_default_recovers_from_any_initial_price(simulate, start):
    result = simulate(cell(LOG_USERS, initial_price=start), max_rounds=20)
    assert (result.status, result.trace("price").iloc[0, 0]) == ("converged", start)


def test_a_user_who_pays_next_to_nothing_gets_its_exact_rate(simulate):
    """On its own subcarrier at high SNR, w / x = μ·2^x·ln 2 / g."""
    users = {"gain": [[1e3, 0], [0, 1e12]], "weight": [1, 1e-8]}
    result = simulate(cell(users))
    big, tiny = result.allocation["rate"]
    assert 1e-8 / tiny / 2**tiny * 1e12 == pytest.approx(1 / big / 2**big * 1e3, rel=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["accelerated", "newton"])
def test_a_textbook_method_finds_the_price_of_power(simulate, method):
    result = simulate(cell(LOG_USERS), method=method, max_rounds=100)
    assert result.status == "converged"


def test_an_own_price_rule_sees_the_iterates_of_its_for_loop(simulate):
    def rule(market):
        return market.price + 0.1 * (market.demand - market.supply)

    result = simulate(cell(LOG_USERS, initial_price=1), method=rule, rounds=4)
    price, load = (result.trace(quantity).iloc[:, 0].to_numpy() for quantity in ("price", "load"))
    assert price == pytest.approx([1, *(price + 0.1 * (load - 2))[:-1]])


def test_the_power_module_acts_on_the_rate_that_a_rule_returns(simulate):
    """Asking for half of the demand is what a user with half of the weight would do."""
    flows = []

    def half(flow):
        flows.append(flow)
        return flow.utility.demand(flow.path_price) / (2 if flow.weight == 3 else 1)

    result = simulate(cell(LOG_USERS), method=api.Algorithm(rate=half), rounds=12)
    halved = simulate(cell(LOG_USERS | {"weight": [1, 2, 1.5]})).allocation["rate"]
    assert result.trace("rate").iloc[-1].tolist() == pytest.approx(halved, rel=2e-3)
    assert {(flow.hops, *(flow.prices - flow.path_price)) for flow in flows} == {(1, 0)}


@pytest.mark.parametrize("sharing", [True, False])
def test_a_user_gets_no_more_than_its_rule_asks_for(simulate, sharing):
    algorithm = api.Algorithm(rate=lambda flow: 0.01 * flow.weight)
    result = simulate(cell(LOG_USERS, sharing=sharing, initial_price=1), method=algorithm, rounds=6)
    assert result.trace("rate").iloc[-1].tolist() == [0.01, 0.02, 0.03]
    assert result.allocation["rate"] == pytest.approx([0.01, 0.02, 0.03])
