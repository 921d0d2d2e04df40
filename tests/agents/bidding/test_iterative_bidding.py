"""Chiang and Bell's Algorithm 1."""

import numpy as np
import pytest
from scipy.optimize import brentq

from shadowprice.agents.bidding.base_station import BaseStationConfig
from shadowprice.agents.core.agent import Context, Timer
from shadowprice.protocol.bidding import Bid
from shadowprice.protocol.control import Call
from support.commands import payloads


def tell(agent, kind, sender, round, **fields):
    effects = agent.receive(kind(version=1, run="r", sender=sender, round=round, **fields), 0.0)
    return [effect for effect in effects if not isinstance(effect, Timer)]


def station(rule, users):
    buyers = {f"user-{n}": 1 for n in range(users)}
    config = BaseStationConfig(id="base-station-0", power=6, buyers=buyers, rule=rule)
    return config.build(Context("r", "host-0.0"))


def test_the_first_bids_are_those_of_the_papers_loop(simulate):
    gain, weight, alpha, budget = [80, 34, 13, 8], [1, 2, 3, 2], [1, 1, 2, 0.5], 6
    users = {"gain": gain, "weight": weight, "utility": "alpha-fair", "alpha": alpha}
    scenario = {"protocol": "bidding", "cell": {"power": budget}, "users": users}
    result = simulate(scenario, method="paper", max_rounds=3, tolerance=1e-12)

    def equation_9(bid, i, price):
        return np.log(gain[i] * bid / price) - (weight[i] / bid) ** (1 / alpha[i])

    bids, expected = np.ones(4), []
    for _ in range(3):
        for i in range(4):
            price = bids.sum() / budget
            bids[i] = brentq(equation_9, 1e-3, 1e3, (i, price), xtol=1e-14)
            expected.append((price, bids[i]))

    said = [(bid["price"], bid["bid"]) for bid in payloads(result.folder, "bid")]
    assert np.array(said[:12]) == pytest.approx(np.array(expected), rel=1e-9)
    assert result.allocation["power"] == pytest.approx(budget * bids / bids.sum(), rel=1e-9)


def test_each_user_is_passed_the_sum_of_the_latest_bids():
    seller = station("in-turn", users=3)
    offers = tell(seller, Call, "monitor-0", 1)
    offers += tell(seller, Bid, "user-0", 1, price=0.5, bid=4)
    offers += tell(seller, Bid, "user-1", 1, price=1, bid=7)
    assert [(o.to, o.price) for o in offers] == [("user-0", 0.5), ("user-1", 1), ("user-2", 2)]
    grant, _ = tell(seller, Bid, "user-2", 1, price=2, bid=7)
    assert grant.price == 3


def test_the_price_halves_when_nobody_bids():
    seller = station("in-turn", users=1)
    (first,) = tell(seller, Call, "monitor-0", 1)
    tell(seller, Bid, "user-0", 1, price=first.price, bid=0)
    (second,) = tell(seller, Call, "monitor-0", 2)
    assert 0 < second.price <= first.price / 2


def test_bids_made_at_once_set_the_price_from_the_first_round():
    seller = station("proportional", users=1)
    for round, bid in enumerate([3, 12], start=1):
        tell(seller, Call, "monitor-0", round)
        tell(seller, Bid, "user-0", round, price=1, bid=bid)
        assert seller.price == bid / 6


def test_firm_power_is_granted_first_and_the_rest_by_the_other_bids():
    seller = station("newton", users=2)
    tell(seller, Call, "monitor-0", 1)
    tell(seller, Bid, "user-0", 1, price=2, bid=10, firm=4)
    grant, _ = tell(seller, Bid, "user-1", 1, price=2, bid=6)
    assert (grant.firm, grant.price) == (1, (10 - 2 * 4 + 6) / (6 - 4))
