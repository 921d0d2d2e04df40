import numpy as np
import pytest

from shadowprice import api

ROUTING = np.array([[1.0, 0, 0], [0, 1, 1]])
OWNER = np.array([0, 0, 1])


def scenario(**sources):
    links = {"name": ["a", "b"], "capacity": [5, 5], "initial_price": [0.3, 0.5]}
    sources = {"routes": [[["a"], ["b"]], [["b"]]], "weight": [3, 1], "initial_rate": 2} | sources
    return api.build("backbone", links=links, sources=sources)


def price(market):
    return market.price + market.step * (market.demand - market.supply)


def gradient(flow):
    return flow.path_rates + flow.utility.marginal(flow.rate) - flow.path_prices


def run(rate, sources=None, **settings):
    method = api.Algorithm(price=price, rate=rate, step=0.02)
    return api.run(scenario(**sources or {}), method=method, broker="sim", **settings)


@pytest.mark.parametrize("cohort", [1, 2])
def test_the_iterates_are_those_of_a_loop(cohort):
    prices, rates, expected = np.array([0.3, 0.5]), np.array([4 / 3, 2 / 3, 2]), []
    for _ in range(30):
        marginal = np.array([3, 1]) / np.bincount(OWNER, rates)
        rates = np.maximum(rates + marginal[OWNER] - prices @ ROUTING, 0)
        expected.append(ROUTING @ rates)
        prices = np.maximum(prices + 0.02 * (ROUTING @ rates - 5), 0)
    loads = run(gradient, rounds=30, cohort=cohort).trace("load")
    assert loads.to_numpy() == pytest.approx(np.array(expected))


def test_one_number_sets_the_sum_within_the_bounds():
    result = run(lambda flow: 100 * flow.path_price, {"max_rate": [6, 1]}, rounds=2)
    assert result.trace("rate").iloc[0].tolist() == pytest.approx([6, 1])


def test_a_price_rule_alone_finds_the_split():
    result = run(None, {"max_rate": [7, 9]}, tolerance=1e-3, hold=0)
    assert result.status == "converged"
    assert result.allocation["path_rate"] == pytest.approx([5, 2, 3], rel=0.05)


@pytest.mark.parametrize(
    ("answer", "cause"), [([1, 2, 3], "the source has 2 routes"), ([1, None], "which is no rate")]
)
def test_a_wrong_list_is_named(answer, cause):
    with pytest.raises(api.AgentError, match=cause):
        run(lambda flow: answer if len(flow.path_rates) == 2 else 1)
