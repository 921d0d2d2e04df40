"""DIS, against Yang and Jordan's Table 2 as it is printed."""

import numpy as np
import pytest
from scipy.optimize import brentq

from shadowprice.agents.ofdm.dual_iteration_search import stands_still
from support import judge
from support.cells import TWO_TYPES, small, tangents
from support.commands import payloads


def marginal(users, k, rate):
    return (judge.utility(users, k, rate + 1e-5) - judge.utility(users, k, rate - 1e-5)) / 2e-5


def lowest_prices(users, snr, total_power):
    """U' with the user's best gain on all 24 subcarriers, and all the power."""
    most = 24 * 20 * np.log2(1 + snr.max(axis=1) * total_power / 24)
    return np.array([marginal(users, k, rate) for k, rate in enumerate(most)])


def table_2(scenario, step):
    """Yield λ, μ, R and d of each pass. The step and the lowest prices are as on our page."""
    users, total_power = scenario["users"], scenario["cell"]["power"]
    snr, (tangent_rate, highest) = np.array(users["gain"]) / 1.5, tangents(users)
    price = lowest = lowest_prices(users, snr, total_power)

    def allocate(mu):
        power = np.maximum(20 * price[:, None] / (mu * np.log(2)) - 1 / snr, 0)  # (15)
        phi = price[:, None] * 20 * np.log2(1 + snr * power) - mu * power
        return np.where(phi == phi.max(axis=0), power, 0)  # (16)

    def demand(k, rate):  # (11)
        if price[k] == highest[k]:
            return tangent_rate[k] if rate > 0 else 0
        return brentq(lambda d: marginal(users, k, d) - price[k], tangent_rate[k], 1e6)

    while True:
        low, high = 0, np.max(20 * highest[:, None] * snr / np.log(2))
        while high - low > 1e-10:  # (20)
            mu = (low + high) / 2
            low, high = (mu, high) if allocate(mu).sum() > total_power else (low, mu)  # (19)
        rate = 20 * np.log2(1 + snr * allocate(high)).sum(axis=1)
        wanted = np.array([demand(k, rate[k]) for k in range(5)])
        yield price, high, rate, wanted
        price = np.maximum(np.minimum(price + step * (wanted - rate), highest), lowest)  # (17)
        step *= 0.985


def logged(log, round):
    """λ, μ, R and d of one round."""
    said = [m for m in log if m["round"] == round]
    prices = {m.get("to"): m for m in said if m["kind"] == "price"}
    demands = {m["sender"]: m["loads"]["power-module-0"] for m in said if m["kind"] == "demand"}
    users = [f"user-{k}" for k in range(5)]
    price, rate = ([prices[user][key] for user in users] for key in ("price", "share"))
    return price, prices[None]["price"], rate, [demands[user]["rate"] for user in users]


@pytest.mark.parametrize(("power", "step"), [(0.15, 4e-3), (2, 3e-4), (2, 1e-2)])
def test_the_first_iterates_are_those_of_table_2(simulate, power, step):
    scenario = small(1, power, **TWO_TYPES)
    log = payloads(simulate(scenario, method="paper", step=step, max_rounds=9).folder)
    for round, printed in zip(range(2, 10), table_2(scenario, step), strict=False):
        for ours, theirs in zip(logged(log, round), printed, strict=True):
            assert ours == pytest.approx(theirs, rel=1e-3), round


def test_the_default_step_is_a_tenth_of_the_price_over_the_rate(simulate):
    cell = {"power": 6, "subcarrier_bandwidth": 1}
    scenario = {"protocol": "ofdm", "cell": cell, "users": {"gain": [[1, 0.5], [0.5, 1]]}}
    rate = np.log2(1 + 3)
    result = simulate(scenario, method="paper", max_rounds=1)
    assert result.parameters["step"] == pytest.approx(0.1 * (1 / rate) / rate)


def test_it_stops_when_all_prices_or_all_rates_stand_still():
    price, rate = np.array([1e-6, 1e3]), np.array([1.0, 2])
    assert stands_still(price, price * [1 + 5e-5, 1 - 5e-5], rate, None)
    assert not stands_still(price, price * [1 - 2e-4, 1], rate, np.array([1.0, 3]))
    assert stands_still(price, 2 * price, rate, rate)


@pytest.mark.slow
def test_dual_search_bisects_the_power_price_and_keeps_the_tie_rule(simulate):
    log = payloads(simulate(small(1, 0.15), method="paper").folder)
    asked = [m.get("price") for m in log if m["kind"] == "power-question" and m["round"] == 3]
    assert abs(asked[2] - asked[1]) == pytest.approx(asked[1] / 2)
    offers = {(m["round"], m["to"]): m for m in log if m["kind"] == "price" and "to" in m}
    at_tangent = set()
    for demand in (m for m in log if m["kind"] == "demand"):
        (load,), offer = demand["loads"].values(), offers[demand["round"], demand["sender"]]
        assert offer.get("price", 0) <= load["tangent"]["price"]
        if offer.get("price") == load["tangent"]["price"]:
            at_tangent.add((offer["share"] > 0, round(load["rate"], 9)))
    assert at_tangent == {(True, 6.25), (False, 0)}
