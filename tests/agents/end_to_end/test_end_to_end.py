import math

import pytest
from scipy.optimize import brentq

from shadowprice import api
from shadowprice.agents.ofdm.power_module import PowerModule
from support.commands import payloads

SCENARIO = {
    "protocol": "end-to-end",
    "links": {"name": ["a"], "capacity": [3]},
    "sources": {"route": [["a"]], "weight": 2},
    "cells": {"route": [["a"]], "power": 1, "subcarrier_bandwidth": 1, "sharing": True},
    "users": {"gain": [[3]], "weight": 6},
}


def test_a_user_pays_for_the_radio_and_for_the_route(simulate):
    """The radio holds the user to log2(1 + 3) = 2, which leaves the source 1, at a price of 2."""
    result = simulate(SCENARIO, tolerance=1e-7)
    assert result.allocation["rate"] == pytest.approx([2], rel=1e-3)
    assert result.allocation["source_rate"] == pytest.approx([1], rel=1e-3)
    last = {(m["sender"], m["kind"]): m for m in payloads(result.folder)}
    load = last["power-module-0", "demand"]["loads"]["link-0"]
    assert (load["rate"], load["bid"], load["path_price"]) == pytest.approx((2, 4, 3), rel=1e-2)
    for kind in ("price", "rate-grant"):
        assert last["power-module-0", kind]["price"] == pytest.approx(6 / 2, rel=1e-2)


def frozen(market):
    return market.price


def with_prices(link, power):
    links, cells = SCENARIO["links"], SCENARIO["cells"]
    return SCENARIO | {
        "links": links | {"initial_price": link},
        "cells": cells | {"initial_price": power},
    }


@pytest.mark.parametrize(("link", "power"), [(2, 0.05), (2, 20), (0.2, 1), (20, 1)])
def test_at_frozen_prices_the_demands_are_the_best_responses(simulate, link, power):
    """The user's rate x solves 6 / x = q + μ·P'(x), with P(x) = (2^x - 1) / 3."""
    algorithm = api.Algorithm(price=frozen, power_price=frozen)
    result = simulate(with_prices(link, power), method=algorithm, rounds=3)
    rate = brentq(lambda x: 6 / x - link - power * 2**x * math.log(2) / 3, 1e-3, 50)
    loads, rates = result.trace("load").iloc[-1], result.trace("rate").iloc[-1]
    assert rates["user-0"] == pytest.approx(rate, rel=1e-3)
    assert loads["cell-0"] == pytest.approx((2**rate - 1) / 3, rel=1e-3)
    assert loads["a"] == pytest.approx(2 / link + min(rate, 2), rel=1e-3)


@pytest.mark.parametrize("part", ["price", "power_price"])
def test_one_price_frozen_too_high_costs_the_user_its_rate(simulate, part):
    result = simulate(with_prices(20, 20), method=api.Algorithm(**{part: frozen}), rounds=30)
    assert result.trace("rate")["user-0"].iloc[-1] < 1
    assert result.status != "converged"


@pytest.mark.parametrize("protocol", ["ofdm", "end-to-end"])
@pytest.mark.parametrize("price", [0.5, 50])
def test_a_user_answers_a_frozen_price_of_rate(simulate, monkeypatch, protocol, price):
    quote = PowerModule.quote

    def frozen_quote(module, _, share, ceiling):
        return quote(module, dict.fromkeys(module.buyers, price), share, ceiling)

    monkeypatch.setattr(PowerModule, "quote", frozen_quote)
    cell = {"power": 1, "subcarrier_bandwidth": 1}
    alone = {"protocol": "ofdm", "cell": cell, "users": SCENARIO["users"]}
    result = simulate(alone if protocol == "ofdm" else SCENARIO, rounds=3)
    assert result.trace("rate")["user-0"].tolist() == pytest.approx([6 / price] * 3)


def test_a_rate_rule_drives_sources_and_users(simulate):
    algorithm = api.Algorithm(rate=lambda flow: 0.1 * flow.weight)
    result = simulate(with_prices(1, 1), method=algorithm, rounds=5)
    assert result.trace("rate").iloc[-1].to_dict() == pytest.approx(
        {"source-0": 0.2, "user-0": 0.6}
    )
    assert result.trace("load")["a"].iloc[-1] == pytest.approx(0.8)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_cell_that_pays_next_to_nothing_gets_its_exact_rate(simulate, mode):
    """The link's price is 2/3, at which the radio holds the user to 2."""
    scenario = SCENARIO | {
        "links": {"name": ["a"], "capacity": [3e8]},
        "sources": {"route": [["a"]], "weight": 2e8},
    }
    assert simulate(scenario, mode=mode).allocation["rate"] == pytest.approx([2], rel=2e-3)


def test_spare_power_becomes_free(simulate):
    result = simulate(SCENARIO | {"users": {"gain": [[3e3]], "weight": 6}})
    assert result.status == "converged"
    assert result.allocation["rate"] == pytest.approx([2.25], rel=2e-3)
    assert result.trace("price")["cell-0"].iloc[-1] < 1e-2
