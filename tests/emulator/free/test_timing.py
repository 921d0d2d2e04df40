"""Free runs against the difference equations that they should be."""

import json
import math

import numpy as np
import pytest

from shadowprice import api
from support.commands import payloads
from support.one_link import CAPACITY, WEIGHT, edge, gradient, one_link

FREE = {"mode": "free", "period": 10}


def delayed_prices(step, m, ticks, first=0.3):
    """A tick sees the answer to the price of m ticks ago."""
    price = [first] * m
    while len(price) < ticks:
        price.append(max(price[-1] + step * (WEIGHT / price[-m] - CAPACITY), 0))
    return price


@pytest.mark.parametrize(("delay", "m"), [(0, 1), (4, 1), (4.5, 3), (10, 3), (20, 5), (40, 9)])
def test_one_links_prices_are_those_of_the_delayed_difference_equation(simulate, delay, m):
    step = 0.8 * edge(m)
    scenario = one_link(faults={"delay": delay})
    result = simulate(scenario, **FREE, duration=1.5, method=gradient, step=step)
    prices = result.trace("price")
    assert (prices.index.name, list(prices.index)) == ("tick", list(range(150)))
    assert prices["link"].to_numpy() == pytest.approx(delayed_prices(step, m, 150), rel=1e-9)
    assert result.rounds == 150
    assert result.resends == 0


def test_a_rate_reaches_a_link_after_those_before_it_and_the_price_after_the_rest(simulate):
    seen = {}

    def price(market):
        seen.setdefault(market.supply, []).append(market.demand)
        return market.iteration

    def rate(flow):
        seen.setdefault("flow", []).append((flow.rtt, flow.dt, *flow.prices))
        return flow.iteration

    scenario = {
        "protocol": "backbone",
        "links": {"name": ["a", "b"], "capacity": [1, 2], "latency": [30, 10], "initial_price": 0},
        "sources": {"route": ["a", "b"]},
    }
    result = simulate(scenario, **FREE, duration=0.5, method=api.Algorithm(price=price, rate=rate))
    # b's price takes 50 ms and a's 80, so the source first speaks at 85 ms. That takes 0 and 30 ms.
    first = result.trace("load").gt(0).idxmax()
    assert (result.trace("rate").first_valid_index(), first["a"], first["b"]) == (8, 9, 12)
    prices = result.trace("price")
    assert seen["flow"][-1] == pytest.approx((0.08, 0.01, prices["a"][41], prices["b"][44]))


def test_an_agent_that_buys_and_sells_ticks_between_the_others(simulate):
    result = api.run(api.load("ofdm"), **FREE, duration=0.1, broker="sim")
    phases = {}
    for message in payloads(result.folder):
        if not message["sender"].startswith("monitor"):
            key = message["sender"].rpartition("-")[0], message["kind"]
            phases.setdefault(key, set()).add(round(100 * message["time"] - message["round"], 6))
    assert phases == {
        ("base-station", "price"): {0},
        ("power-module", "price"): {0.25},
        ("user", "demand"): {0.5},
        ("power-module", "bid"): {0.75},
        ("power-module", "rate-grant"): {0.75},
    }


def times_of(result, sender):
    return np.array([m["time"] for m in payloads(result.folder) if m["sender"] == sender])


def test_an_agent_may_have_a_period_of_its_own(simulate):
    scenario = one_link()
    scenario["sources"]["period"] = [4, 50]
    result = simulate(scenario, **FREE, duration=3)
    assert np.diff(times_of(result, "source-0")) == pytest.approx(0.004)
    assert np.diff(times_of(result, "source-1")) == pytest.approx(0.05)
    assert (result.status, result.stability, result.rounds) == ("converged", "stable", 300)
    assert result.parameters["patience"] == 1.5


def test_phases_and_drifts_come_from_the_seed_and_one_seed_gives_one_log(simulate):
    faults = {"drift": 0.05, "loss": 0.2, "jitter": 20, "noise": 0.01}
    runs = [
        simulate(one_link(faults=faults, seed=seed), **FREE, duration=0.5, stagger=True)
        for seed in (1, 1, 2)
    ]
    first, same, other = ((run.folder / "messages.jsonl").read_bytes() for run in runs)
    assert first == same != other
    ticks = [times_of(runs[0], agent) for agent in ("link-0", "source-0", "source-1")]
    periods = [np.diff(times).mean() for times in ticks]
    assert len(set(periods)) == 3
    assert all(0.01 / 1.05 < period < 0.01 / 0.95 for period in periods)
    assert 0 < ticks[0][0] < 0.0106


def test_a_lost_message_leaves_the_older_value_in_force_and_a_rule_sees_its_own_price(simulate):
    markets = []

    def price(market):
        markets.append(market)
        return 1 + market.iteration / 100

    simulate(one_link(faults={"loss": 0.5, "jitter": 40}), **FREE, duration=2, method=price)
    assert [m.price for m in markets[1:]] == [1 + m.iteration / 100 for m in markets[:-1]]
    assert {m.dt for m in markets} == {0.01}
    demand = np.array([m.demand for m in markets[40:]])
    assert np.all(np.diff(demand) <= 0)  # An overtaken answer to a lower price never comes back.
    assert 0.1 < np.mean(np.diff(demand) == 0) < 0.6


def test_the_papers_step_is_not_shortened_for_stale_replies(simulate):
    result = simulate(one_link(faults={"delay": 20}), **FREE, duration=1, method="paper", step=0.01)
    assert result.trace("price")["link"].to_numpy() == pytest.approx(delayed_prices(0.01, 5, 100))


def test_a_queue_integrates_the_excess_up_to_its_buffer_and_drops_the_rest(simulate):
    queues = []

    def stuck(market):
        queues.append(market.queue)
        return 0.2 if market.iteration < 50 else 0.8

    scenario = one_link(initial_price=0.2)
    scenario["links"]["buffer"] = 3
    result = simulate(scenario, **FREE, duration=1.5, method=stuck)
    expected = [0.0]
    for load in result.trace("load")["link"][1:]:
        expected.append(min(max(expected[-1] + (load - CAPACITY) * 0.01, 0), 3))
    assert result.trace("queue")["link"].to_numpy() == pytest.approx(expected)
    assert queues == pytest.approx(expected[1:])
    assert expected[-1] == 0
    dynamics = result.dynamics
    assert (dynamics.peak_queue, dynamics.dropped) == pytest.approx((3, 50 * 0.1 - 3))
    assert (dynamics.overshoot, dynamics.settling_time) == pytest.approx((1, 0.5))
    assert dynamics.utilisation == pytest.approx((50 + 59 + 40 / 2) / 150, abs=0.004)
    assert dynamics.jain_index == pytest.approx(16 / 20)
    assert (result.status, result.stability) == ("settled", "stable")
    assert json.loads(result.to_json())["dynamics"] == dynamics


def test_the_price_of_queue_delay_is_the_delay_and_each_source_queues_its_weight(simulate):
    result = simulate(one_link(faults={"delay": 10}), **FREE, duration=10, method="queue-delay")
    price, queue = (result.trace(quantity)["link"][5:] for quantity in ("price", "queue"))
    assert price.to_numpy() == pytest.approx(queue.to_numpy() / CAPACITY)
    assert queue.iloc[-1] == pytest.approx(WEIGHT, rel=1e-4)
    assert (result.status, result.stability) == ("converged", "stable")


def has_bits(value, bits):
    return math.ldexp(math.frexp(value)[0], bits).is_integer()


def test_prices_and_rates_go_out_with_the_bits_that_they_are_allowed(simulate):
    scenario = one_link(faults={"price_bits": 5, "rate_bits": 7})
    result = simulate(scenario, **FREE, duration=0.5, method=gradient, step=0.01)
    prices, rates = (result.trace(quantity).to_numpy().ravel() for quantity in ("price", "rate"))
    assert all(has_bits(price, 5) for price in prices)
    assert all(has_bits(rate, 7) for rate in rates)
    assert not all(has_bits(rate, 6) for rate in rates)
    assert prices[-1] == pytest.approx(WEIGHT / CAPACITY, rel=2**-4)


def test_noise_is_in_what_a_link_measures_and_not_in_what_it_carries(simulate):
    measured = []
    scenario = one_link(initial_price=0.4, faults={"noise": 0.05})
    result = simulate(
        scenario, **FREE, duration=5, method=lambda m: measured.append(m.demand) or 0.4
    )
    assert (np.mean(measured), np.std(measured)) == pytest.approx((10, 0.5), rel=0.1)
    assert result.trace("load")["link"][1:].to_numpy() == pytest.approx(10)
