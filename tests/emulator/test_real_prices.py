"""A price that is frozen too low is overbought, and one that is frozen too high is underbought."""

import numpy as np
import pytest

from shadowprice import api

FACTORS = pytest.mark.parametrize("factor", [1 / 3, 3])


def last_loads(scenario, price_of):
    settings = {"broker": "sim", "log_level": "none", "rounds": 60}
    return api.run(scenario, method=price_of, **settings).trace("load").iloc[-1]


@FACTORS
def test_bidders_answer_the_price_of_power(factor):
    """A linear user with the weight w buys w/μ."""
    users = {"gain": [100, 400], "utility": "linear", "weight": [1, 3]}
    scenario = api.build("bidding", cell={"power": 2}, users=users)
    assert last_loads(scenario, lambda market: 2 * factor).item() == pytest.approx(2 / factor)


@FACTORS
@pytest.mark.parametrize("link", [0, 1])
def test_sources_answer_each_links_price(link, factor):
    links = {"name": ["a", "b"], "capacity": [3, 1.5]}
    scenario = api.build("backbone", links=links, sources={"route": [["a"], ["b"], ["a", "b"]]})
    price = api.solve(scenario).prices["link"]
    price[link] *= factor
    load = last_loads(scenario, lambda market: price[int(market.supply < 2)]).to_numpy()
    assert load == pytest.approx(1 / price + 1 / price.sum())
    assert (load[link] > links["capacity"][link]) == (factor < 1)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize(("price", "load"), [(1 / 3, np.log(9) / 2), (3, 0)])
def test_a_fading_cell_answers_its_links_price(direction, price, load):
    """Its user takes the whole channel below its reward of 1, and nothing above."""
    cell, users = {"theta": 1, "direction": direction}, {"gain": [[8]], "route": [["a"]]}
    (users if direction == "uplink" else cell)["power"] = 1
    links = {"name": ["a"], "capacity": [0.5]}
    scenario = api.build("backbone", links=links, cell=cell, users=users)
    assert last_loads(scenario, lambda market: price)["a"] == pytest.approx(load, abs=1e-3)


@FACTORS
@pytest.mark.parametrize("example", ["uplink", "downlink"])
def test_the_greedy_allocation_answers_a_fading_cells_power_prices(example, factor):
    """They never leave the base station's own program, so they are frozen there."""
    scenario = api.load(example, {"links.capacity": 1e3})
    cell, reward = scenario.problem.cell, scenario.problem.rewards.weight
    right = api.solve(scenario).prices["base-station" if cell.downlink else "user"]
    for row, budget in enumerate(cell.budget):
        price = np.where(np.arange(len(right)) == row, factor * right, right)
        spent = cell.spent(cell.greedy(reward, price)[1])[row].mean()
        assert spent > 1.5 * budget if factor < 1 else spent < budget / 1.5


@FACTORS
@pytest.mark.parametrize("frozen", ["band", "power"])
def test_spectrum_users_answer_the_price_of_a_band_and_of_power(frozen, factor):
    scenario = api.build("spectrum", cell={"power": 2}, users={"gain": [3, 20, 0.5]})
    (station,) = api.run(scenario, broker="sim", tolerance=1e-10).resources
    price = {"band": station["band_prices"][0], "power": station["price"]}
    price[frozen] *= factor
    filled = {}

    def rule(market):
        market_name = "power" if market.supply == 2 else "band"
        filled[market_name] = market.demand / market.supply
        return price[market_name]

    last_loads(scenario, rule)
    assert filled[frozen] > 1.5 if factor < 1 else filled[frozen] < 1 / 1.5
