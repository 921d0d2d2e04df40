"""The default method: its recursion, its prices, and networks near the edge of feasibility."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from shadowprice.agents.interference.interference_pricing import Link, Point
from shadowprice.agents.interference.pricing_user import PricingUser
from support import tight_links
from support.commands import payloads

GAIN, WEIGHT = np.array([[90, 1, 3], [2, 50, 0.5], [0.4, 4, 200]]), np.array([1, 3, 2])
LOOSE = {
    "protocol": "interference",
    "users": {"gain": GAIN.tolist(), "weight": WEIGHT.tolist(), "noise": 0.1, "max_power": 1},
}


def logged(result, kind, field):
    sent = sorted(payloads(result.folder, kind), key=lambda m: (m["round"], m["sender"]))
    return np.reshape([message[field] for message in sent], (-1, len(GAIN)))


def test_the_steps_before_the_first_extrapolation_follow_the_recursion(simulate):
    result = simulate(LOOSE, max_rounds=4, tolerance=1e-12)
    powers = logged(result, "transmission", "power")
    prices = logged(result, "interference-price", "price")
    own, cross, power = GAIN.diagonal(), GAIN - np.diag(GAIN.diagonal()), np.ones(3)
    price = WEIGHT / np.log(own / (cross @ power + 0.1)) / (cross @ power + 0.1)
    for k in (1, 2):
        assert prices[k] == pytest.approx(price)
        heard, cost = cross @ power + 0.1, price @ cross
        full_cost = np.maximum(cost, price * heard)
        worth = WEIGHT * own / (full_cost * heard)
        sir = np.exp([brentq(lambda x, w=w: x * math.exp(x) - w, 0, 20) for w in worth])
        aim = np.minimum(sir * heard / own * (sir * cost / own / price) ** -0.25, 1)
        power, price = power**0.4 * aim**0.6, price**0.4 * (sir * full_cost / own) ** 0.6
        assert powers[k] == pytest.approx(power)


@pytest.mark.parametrize("alpha", [0, 0.5, 10])
def test_a_link_demands_the_rate_whose_marginal_utility_is_what_it_pays(alpha):
    link = Link(weight=50, alpha=alpha, min_rate=1e-9, log_cap=300)
    response = link.best_response(Point(0, 0), gain=4, heard=2, cost=3)
    assert response.rate_price == pytest.approx(50 * response.rate**-alpha)
    assert response.rate_price == pytest.approx(3 * math.exp(response.rate) * 2 / 4)


@pytest.mark.slow
def test_powers_follow_a_price_that_is_frozen_too_low_or_too_high(simulate, monkeypatch):
    right = simulate(LOOSE)
    price, announce = logged(right, "interference-price", "price")[-1, 0], PricingUser._price

    def powers_when_user_0_asks(factor):
        def frozen(user, measurement):
            update = {"price": factor * price, "iterate": None} if user.id == "user-0" else {}
            return announce(user, measurement).model_copy(update=update)

        monkeypatch.setattr(PricingUser, "_price", frozen)
        return logged(simulate(LOOSE, max_rounds=40), "transmission", "power")[-1]

    low, same, high = map(powers_when_user_0_asks, (1e-3, 1, 1e3))
    assert same == pytest.approx(right.allocation["power"], rel=0.02)
    assert same[2] < 0.8
    assert low[2] == pytest.approx(1)
    assert np.all(high[1:] < 0.05 * same[1:])


@pytest.mark.sampled
@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("name", tight_links.CASES)
def test_near_the_edge_of_feasibility_every_rate_is_right(simulate, name, mode):
    scenario, rates = tight_links.CASES[name]
    result = simulate(scenario, mode=mode, max_rounds=500, log_level="none")
    assert result.status == "converged"
    assert result.allocation["rate"] == pytest.approx(rates, rel=5e-3, abs=1e-8)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_tight_pair_recovers_from_loss_and_a_crash(simulate, mode):
    scenario, rates = tight_links.CASES["noise and caps"]
    trouble = {
        "faults": {"loss": 0.2, "jitter": 20},
        "events": [{"round": 9, "crash": "user-1", "duration": 0.5}],
    }
    result = simulate(scenario | trouble, mode=mode, max_rounds=500, log_level="none")
    assert result.status == "converged"
    assert result.allocation["rate"] == pytest.approx(rates, rel=5e-3)


def test_async_links_wait_for_the_rounds_only_where_steps_stall(simulate):
    def stalls(scenario):
        folder = simulate(scenario, mode="async").folder
        return any("stalled" in price for price in payloads(folder, "interference-price"))

    assert not stalls(LOOSE)
    assert stalls(tight_links.CASES["weights far apart"][0])
